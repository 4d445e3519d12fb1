//! Genuine webhooks, and what can be read as signed in a changed copy of each.
//! The property test and the fuzz target `tampering` share this file.

use paysign::{
    Secret, bearer,
    callback::Inbound,
    http::{HeaderMap, Method},
    oxipay, payment_assist, praxis,
    rule::{self, Algorithm, Encoding, Event, Message, Place, Rule, Signature, Signer, Text},
    scheme::{Outgoing, Scheme},
};

/// Gives the values that count as signed, or `None` if the webhook is refused.
type Reader = Box<dyn Fn(&Inbound) -> Option<Vec<Option<String>>> + Send + Sync>;

pub struct Genuine {
    pub name: &'static str,
    headers: HeaderMap,
    pub query: Vec<u8>,
    pub body: Vec<u8>,
    read: Reader,
}

impl Genuine {
    /// Panics if a changed copy verifies and gives a signed value that is not the genuine one.
    /// Tells whether the copy verified.
    pub fn check(&self, query: &[u8], body: &[u8]) -> bool {
        let genuine = self.read(&self.query, &self.body).expect(self.name);
        let Some(changed) = self.read(query, body) else { return false };
        assert_eq!(changed, genuine, "{}: {}", self.name, body.escape_ascii());
        true
    }

    fn read(&self, query: &[u8], body: &[u8]) -> Option<Vec<Option<String>>> {
        let url = format!("https://shop.example/hook?{}", String::from_utf8_lossy(query));
        let method = if self.body.is_empty() { "GET" } else { "POST" };
        (self.read)(&Inbound::request(method, &url, &self.headers, body.to_vec()))
    }

    fn new(name: &'static str, scheme: &dyn Scheme, query: &str, body: &str, read: Reader) -> Self {
        let url = format!("https://shop.example/hook?{query}");
        let method = if body.is_empty() { Method::GET } else { Method::POST };
        let mut message = Outgoing::new(method, &url, body.as_bytes());
        scheme.sign(&mut message).expect(name);
        let (query, body) = (message.query().into(), message.body().into());
        Self { name, headers: message.headers().clone(), query, body, read }
    }
}

pub fn all() -> Vec<Genuine> {
    let mut all = vec![of_bearer(), of_praxis(), of_oxipay(), of_payment_assist()];
    all.extend(of_rules());
    all
}

fn secret() -> Secret {
    Secret::new("tampering").unwrap()
}

fn of_bearer() -> Genuine {
    let verifier = bearer::Verifier::new(secret());
    let read: Reader = Box::new(move |inbound| {
        let webhook = inbound.verify::<bearer::Notification>(&verifier).ok()?;
        Some(vec![Some(webhook.body().escape_ascii().to_string())])
    });
    let scheme = bearer::Bearer::new("key", secret()).unwrap();
    Genuine::new("bearer", &scheme, "", r#"{"order":"7","status":"failed"}"#, read)
}

/// Praxis joins its values with nothing between them, so characters can move from one to the next.
/// Its signature vouches only for the joined text, which is why `confirm` exists.
fn of_praxis() -> Genuine {
    let verifier = praxis::Verifier::new("M", "A", secret());
    let read: Reader = Box::new(move |inbound| {
        let webhook = inbound.verify::<praxis::Notification>(&verifier).ok()?;
        let token = webhook.customer_token.as_deref().unwrap_or_default();
        let joined = format!("{}{token}{}", webhook.timestamp, webhook.order_id);
        // With no more than these values, a transaction cannot be made out of the joined text.
        Some(vec![Some(joined), webhook.transaction.as_ref().map(|found| found.tid.to_string())])
    });
    let list = ["merchant_id", "application_key", "timestamp", "session.order_id"];
    let scheme = praxis::Praxis::new(secret()).with_endpoint("/hook", &list, &[]);
    let body = r#"{"merchant_id":"M","application_key":"A","timestamp":9,"customer":{"customer_token":null},"session":{"order_id":7}}"#;
    Genuine::new("praxis", &scheme, "", body, read)
}

fn of_oxipay() -> Genuine {
    let verifier = oxipay::Verifier::new("302", secret());
    let read: Reader = Box::new(move |inbound| {
        let result = inbound.verify::<oxipay::Completion>(&verifier).ok()?;
        let oxipay::Completion { reference, amount, currency, result, test, extra, .. } = &*result;
        Some(vec![Some(format!("{reference} {amount} {currency} {result} {test:?} {extra:?}"))])
    });
    let body = "x_account_id=302&x_amount=9.90&x_currency=AUD&x_reference=7&x_result=failed&own=1";
    Genuine::new("oxipay", &oxipay::Oxipay::online(secret()), "", body, read)
}

fn of_payment_assist() -> Genuine {
    let scheme = payment_assist::PaymentAssist::new("key", secret());
    let verifier = scheme.verifier();
    let read: Reader = Box::new(move |inbound| {
        let back = inbound.verify::<payment_assist::Redirect>(&verifier).ok()?;
        Some(vec![Some(format!("{} {} {:?}", back.token, back.status, back.extra))])
    });
    Genuine::new("payment assist", &scheme, "token=t&status=failed", "", read)
}

fn of_rules() -> Vec<Genuine> {
    let (header, field) = (Place::header("sig"), Place::field("sig"));
    let form = "order=7&status=failed&note=x";
    let json = r#"{"order":7,"status":"failed","data":{"status":"failed"},"note":"x"}"#;
    let items = r#"{"list":[{"order":7,"status":"failed","note":"x"}]}"#;
    let whole = |place| Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, place);
    vec![
        of_rule("listed form", hmac(field.clone(), listed), "", form),
        of_rule("listed json", hmac(header.clone(), listed), "", json),
        of_rule("listed query", hmac(field.clone(), listed), form, ""),
        of_rule("items", hmac(field.clone(), listed).for_each("list.*"), "", items),
        of_rule("renamed", hmac(field.clone(), renamed), "", form),
        of_rule("object", hmac(field.clone(), |m, text| text.push(m.json("data"))), "", json),
        of_rule("query", hmac(Place::param("sig"), |m, text| text.push(m.query())), form, json),
        of_rule("host", hmac(header.clone(), host_and_body), form, json),
        of_rule("whole form", whole(field.among(',').after("v1:")), form, form),
        of_rule("whole xml", whole(header), "", "<a>x&status=paid&y</a>"),
    ]
}

fn hmac(place: Place, write: for<'t> fn(&Message<'_>, Text<'t>) -> Text<'t>) -> Signature {
    Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, place, write)
}

fn listed<'t>(m: &Message<'_>, text: Text<'t>) -> Text<'t> {
    text.join(m.listed(&["order", "status", "data.order"]), "|")
}

fn renamed<'t>(m: &Message<'_>, text: Text<'t>) -> Text<'t> {
    let pairs = m.fields().non_empty().rename(str::to_uppercase).sorted();
    text.each(pairs, "", |t, name, value| t.push(name).push("=").push(value).secret())
}

fn host_and_body<'t>(m: &Message<'_>, text: Text<'t>) -> Text<'t> {
    text.push(m.url().map(|url| url[..20].to_vec())).push(m.body())
}

fn of_rule(name: &'static str, signature: Signature, query: &str, body: &str) -> Genuine {
    let rule = Rule::new("r", signature);
    let verifier = rule::Verifier::new(&rule, secret()).unwrap();
    let read: Reader = Box::new(move |inbound| {
        let event = inbound.verify::<Event>(&verifier).ok()?;
        let mut all = vec![Some(event.repeat_key().to_owned())];
        for values in [&**event].into_iter().chain(event.items().map(|(item, _)| item)) {
            for name in ["order", "status", "note", "sig", "data.status", "data.order"] {
                // With no body, a field is a parameter, so a value may move between the two.
                all.push(values.field(name).or(values.param(name)));
            }
            all.push(values.body().map(|body| body.escape_ascii().to_string()));
        }
        Some(all)
    });
    Genuine::new(name, &Signer::new(&rule, secret()).unwrap(), query, body, read)
}
