//! A captured message under one scheme.

use clap::ValueEnum;

use super::{Source, Unusable, input::Input};
use crate::{
    Problem, Secret,
    fields::{Fields, Format},
    oxipay::scheme as oxipay,
    payment_assist::scheme as assist,
    praxis::{
        lists::{self, List},
        scheme as praxis,
    },
    scheme::HmacKey,
};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum SchemeName {
    Bearer,
    Praxis,
    OxipayPos,
    OxipayOnline,
    PaymentAssist,
}

pub(super) enum Message<'a> {
    Bearer(&'a [u8]),
    Praxis {
        body: &'a [u8],
        list: Vec<&'a str>,
        signed: praxis::Signed<'a>,
    },
    Oxipay {
        fields: Fields<'a>,
        signature_in: &'static [&'static str],
    },
    /// `only` names the signed parameters where not all are.
    PaymentAssist {
        fields: Fields<'a>,
        only: Option<Vec<&'a str>>,
    },
}

impl<'a> Message<'a> {
    pub(super) fn read(source: &'a Source, input: &'a Input) -> Result<Self, Unusable> {
        use SchemeName::*;
        let body = &*input.bytes;
        let listed =
            source.fields.as_ref().map(|list| list.iter().map(|name| name.trim()).collect());
        let fields = || {
            Fields::received(if source.form { Format::Form } else { Format::Json }, body, |_| true)
        };
        match (source.scheme, &source.message, listed) {
            (Bearer | Praxis, ..) if source.form => {
                Err("--form does not apply to this scheme".into())
            }
            (Praxis, Some(name), _) => named(name, body),
            (Praxis, None, Some(list)) => listed_in(list, body),
            (Praxis, None, None) => {
                Err(format!("praxis needs --fields, or --message with one of: {}", names()).into())
            }
            (_, Some(_), _) => Err("--message applies to praxis only".into()),
            (PaymentAssist, None, listed) => {
                let fields = fields()?;
                // Only a webhook may nest, and the merchant's own part of a redirect is not signed.
                fields.refuse_nested(|name| name != "event_data")?;
                let is_redirect = input.from_url && fields.get("status")?.is_some();
                let only = listed.or_else(|| is_redirect.then(|| vec!["token", "status"]));
                Ok(Self::PaymentAssist { fields, only })
            }
            (_, None, Some(_)) => Err("--fields applies to praxis and payment-assist only".into()),
            (Bearer, ..) => Ok(Self::Bearer(body)),
            (OxipayPos, ..) => {
                Ok(Self::Oxipay { fields: fields()?, signature_in: &[oxipay::POS_FIELD] })
            }
            // An online refund uses the POS API's field.
            (OxipayOnline, ..) => Ok(Self::Oxipay {
                fields: fields()?,
                signature_in: &[oxipay::ONLINE_FIELD, oxipay::POS_FIELD],
            }),
        }
    }

    /// The signature in the body.
    pub(super) fn signature(&self) -> Result<Option<String>, Problem> {
        let value = match self {
            Self::Bearer(_) | Self::Praxis { .. } => None,
            Self::Oxipay { fields, signature_in } => {
                signature_in.iter().find_map(|name| fields.get(name).transpose()).transpose()?
            }
            Self::PaymentAssist { fields, .. } => fields
                .find(|name| name.eq_ignore_ascii_case(assist::SIGNATURE))?
                .map(|field| field.value),
        };
        Ok(value.and_then(|value| value.scalar()))
    }

    /// The signed text. Praxis appends the secret to it.
    pub(super) fn text(&self) -> Result<Vec<u8>, Problem> {
        let mut text = Vec::new();
        match self {
            Self::Bearer(body) => text.extend_from_slice(body),
            Self::Praxis { signed, .. } => signed.write(false, &mut text),
            Self::Oxipay { fields, .. } => oxipay::Signed::of(fields)?.write(false, &mut text),
            Self::PaymentAssist { fields, only } => {
                assist_signed(fields, only.as_deref())?.write(&mut text)
            }
        }
        Ok(text)
    }

    pub(super) fn digest(&self, secret: &Secret) -> Result<String, Problem> {
        Ok(match self {
            Self::Praxis { signed, .. } => signed.digest(secret).to_hex(),
            _ => HmacKey::new(secret).digest(&self.text()?).to_hex(),
        })
    }

    pub(super) fn matches(&self, secret: &Secret, claimed: &str) -> Result<bool, Problem> {
        Ok(match self {
            Self::Praxis { signed, .. } => signed.matches(secret, claimed.as_bytes()),
            Self::Oxipay { fields, .. } => {
                oxipay::Signed::of(fields)?.matches(&HmacKey::new(secret), claimed)
            }
            _ => HmacKey::new(secret).digest(&self.text()?).matches(claimed),
        })
    }
}

pub(super) fn assist_signed<'f, 'a>(
    fields: &'f Fields<'a>,
    only: Option<&[&str]>,
) -> Result<assist::Signed<'f, 'a>, Problem> {
    assist::Signed::of(fields, |name| {
        only.is_none_or(|only| only.iter().any(|one| one.eq_ignore_ascii_case(name)))
    })
}

const WEBHOOKS: [(&str, List); 4] = [
    ("notification", lists::NOTIFICATION),
    ("validation", lists::VALIDATION),
    ("customer-sync", lists::CUSTOMER_SYNC),
    ("subscription-notification", lists::SUBSCRIPTION_NOTIFICATION),
];

fn names_of(endpoint: &lists::Endpoint) -> Vec<&'static str> {
    match endpoint.path {
        lists::DIRECT_PROCESS => vec!["card", "card-token", "direct-process"],
        path => path.rsplit('/').take(1).collect(),
    }
}

fn names() -> String {
    let calls: Vec<_> = lists::ENDPOINTS.iter().flat_map(names_of).collect();
    let webhooks = WEBHOOKS.map(|(name, _)| name);
    format!(
        "{} (each also with -response); {} (each also with -reply)",
        calls.join(", "),
        webhooks.join(", ")
    )
}

fn named<'a>(name: &str, body: &'a [u8]) -> Result<Message<'a>, Unusable> {
    let endpoint =
        |name: &str| lists::ENDPOINTS.iter().find(|endpoint| names_of(endpoint).contains(&name));
    let webhook =
        |name: &str| WEBHOOKS.iter().find(|(other, _)| *other == name).map(|(_, list)| *list);
    if let Some(endpoint) = endpoint(name) {
        let signed = praxis::Signed::request(body, endpoint)?;
        return Ok(Message::Praxis { body, list: lists::paths(endpoint.request), signed });
    }
    let list =
        (name.strip_suffix("-response").and_then(endpoint).map(|endpoint| endpoint.response))
            .or_else(|| name.strip_suffix("-reply").and_then(webhook).map(|_| lists::REPLY))
            .or_else(|| webhook(name))
            .ok_or_else(|| {
                format!("no Praxis message is called {name}; use --fields, or one of: {}", names())
            })?;
    listed_in(lists::paths(list), body)
}

fn listed_in<'a>(list: Vec<&'a str>, body: &'a [u8]) -> Result<Message<'a>, Unusable> {
    Ok(Message::Praxis { body, signed: praxis::Signed::read(body, list.iter().copied())?, list })
}
