//! A signature with its key: the one place where a rule's digests are made and compared.

use std::{borrow::Cow, sync::Arc, time::Duration};

use http::{HeaderMap, HeaderName, HeaderValue, Method};
use zeroize::Zeroizing;

use super::{
    algorithm::{Algorithm, AnyDigest, Encoding, Hasher},
    message::{Direction, Message},
    part::PartSource,
    path,
    signature::Signature,
    stamp::{Stamp, random_uuid},
    text::{Seen, Text},
};
use crate::{
    Clock, Error, Problem, Secret,
    scheme::{Incoming, Outgoing, Target, single_header},
};

pub(crate) struct KeyedSignature {
    pub(crate) signature: Signature,
    key: Zeroizing<Vec<u8>>,
    hasher: Arc<dyn Hasher>,
    others: Vec<Arc<dyn Hasher>>,
    /// The header that holds just an HMAC of the body. Such a message needs no view.
    bare: Option<HeaderName>,
    /// The stamps that are always the same header, made once. They are not in `signature`.
    pub(crate) fixed: Vec<(HeaderName, HeaderValue)>,
}

impl KeyedSignature {
    pub(crate) fn new(signature: &Signature, secret: &Secret) -> Result<Self, Error> {
        check(signature).map_err(|reason| Error::setting("rule", reason))?;
        let (mut signature, key) = (signature.clone(), signature.key.of(secret)?);
        let ready = |algorithm: Algorithm| {
            let usable =
                algorithm.with_key(&key).filter(|hasher| hasher.hash_all(&[]).bytes().len() >= 16);
            usable.ok_or_else(|| Error::setting("rule", "its digest must have 16 to 64 bytes"))
        };
        let hasher = ready(signature.algorithm)?;
        let others = signature
            .others
            .iter()
            .map(|(_, algorithm)| ready(*algorithm))
            .collect::<Result<_, _>>()?;

        let mut headers = Outgoing::post("/", &[]);
        for (place, stamp) in signature.stamps.extract_if(.., |(place, stamp)| {
            matches!(stamp, Stamp::Text(_)) && place.header.is_some() && !place.is_list()
        }) {
            if let Stamp::Text(text) = stamp {
                place
                    .write(&mut headers, text.as_bytes())
                    .map_err(|problem| Error::setting("rule", problem))?;
            }
        }
        let fixed =
            headers.headers.iter().map(|(name, value)| (name.clone(), value.clone())).collect();
        let Signature { is_of_body, algorithm, place, window, .. } = &signature;
        let is_bare = *is_of_body && algorithm.is_hmac && place.is_whole() && window.is_none();
        let bare = place.header.clone().filter(|_| is_bare && signature.others.is_empty());
        Ok(Self { signature, key, hasher, others, bare, fixed })
    }

    #[inline(always)]
    pub(crate) fn stamp(&self, request: &mut Outgoing<'_>, clock: &Clock) -> Result<(), Problem> {
        for (name, value) in &self.fixed {
            request.headers.insert(name, value.clone());
        }
        if self.signature.stamps.is_empty() { Ok(()) } else { self.stamp_anew(request, clock) }
    }

    fn stamp_anew(&self, request: &mut Outgoing<'_>, clock: &Clock) -> Result<(), Problem> {
        for (place, stamp) in &self.signature.stamps {
            let value = match stamp {
                Stamp::Text(text) => text.clone(),
                Stamp::Method => request.method.to_string(),
                _ if Message::from(&*request).at(place).checked()?.is_some() => continue,
                Stamp::Nonce => random_uuid()?,
                Stamp::Time(format) => format
                    .write(clock.since_epoch())
                    .ok_or_else(|| Problem::invalid(&place.name, "has an unusable time pattern"))?,
            };
            place.write(request, value.as_bytes())?;
            // Evidence needs the time and the nonce, and they give nothing away.
            if let Some(written) =
                place.header.as_ref().and_then(|name| request.headers.get_mut(name))
            {
                written.set_sensitive(matches!(stamp, Stamp::Text(_)));
            }
        }
        Ok(())
    }

    /// Signs a message that has its stamps, as one of that `kind`.
    #[inline(always)]
    pub(crate) fn sign(&self, request: &mut Outgoing<'_>, kind: Direction) -> Result<(), Problem> {
        let Signature { encoding, place, items, .. } = &self.signature;
        let digest = match self.bare {
            Some(_) => self.hasher.hash_all(request.body()),
            None if items.is_some() => return self.sign_items(request, kind),
            None => {
                self.digest(&self.signature.view(Message { kind, ..Message::from(&*request) }))?
            }
        };
        encoding.with(
            &digest,
            #[inline(always)]
            |text| place.write(request, text),
        )
    }

    /// Whether `response` has the right HMAC of its body. If not, [`matches`](Self::matches) decides.
    #[inline]
    pub(super) fn passes_bare(&self, response: &Incoming<'_>) -> bool {
        let claimed = self.bare.as_ref().and_then(|name| response.header(name).ok()?);
        claimed.is_some_and(|claimed| {
            self.signature.encoding.matches(&self.hasher.hash_all(response.body), claimed)
        })
    }

    fn sign_items(&self, request: &mut Outgoing<'_>, kind: Direction) -> Result<(), Problem> {
        let Signature { encoding, place, .. } = &self.signature;
        let (mut body, mut rest) = (Vec::new(), request.body());
        for view in self.signature.views(Message { kind, ..Message::from(&*request) })? {
            let mut item = Outgoing::post("/", view.body);
            encoding.with(&self.digest(&view)?, |text| place.write(&mut item, text))?;
            let (before, after) = path::around(rest, view.body);
            body.extend([before, item.body()].concat());
            rest = after;
        }
        body.extend_from_slice(rest);
        request.set_body(body);
        Ok(())
    }

    pub(crate) fn digest(&self, view: &Message<'_>) -> Result<AnyDigest, Problem> {
        let mut others = self.signature.others.iter().zip(&self.others);
        let other = others
            .find(|((test, _), _)| test(view))
            .map(|((_, algorithm), hasher)| (algorithm, hasher));
        let (algorithm, hasher) = other.unwrap_or((&self.signature.algorithm, &self.hasher));
        let mut seen = Seen::default();
        let digest = hasher.hash(&mut |feed| {
            drop((self.signature.write)(view, Text { feed, key: Some(&self.key), seen: &mut seen }))
        });
        match seen.fault {
            Some(fault) => Err(*fault),
            // A bare GET may have nothing to sign. A message that is to be trusted must.
            None if !seen.has_message && !is_bare_request(view) => {
                Err(Problem::invalid("signed text", "holds nothing of the message"))
            }
            None if !algorithm.is_hmac && !seen.has_secret => {
                Err(Problem::invalid("signed text", "must hold the secret, as its hash has no key"))
            }
            None => Ok(digest),
        }
    }

    /// Whether the signature is right; `None` if there is none.
    #[inline]
    pub(crate) fn matches(&self, view: &Message<'_>) -> Result<Option<bool>, Problem> {
        let Signature { encoding, place, .. } = &self.signature;
        let whole = match &place.header {
            Some(name) => single_header(view.headers, name)?.map(Cow::Borrowed),
            None => view.whole(place).checked()?,
        };
        let Some(whole) = whole else { return Ok(None) };
        if place.is_whole() {
            return Ok(Some(encoding.matches(&self.digest(view)?, &whole)));
        } else if place.values(&whole).next().is_none() {
            return Ok(place.is_garbled(&whole).then_some(false));
        }
        let digest = self.digest(view)?;
        Ok(Some(place.values(&whole).any(|claimed| encoding.matches(&digest, claimed))))
    }

    /// Holds a verified message's time against the window, if there is one.
    #[inline]
    pub(crate) fn check_time(&self, view: &Message<'_>, clock: &Clock) -> Result<(), Error> {
        let (Some((place, format)), Some(tolerance)) =
            (&self.signature.time, self.signature.window)
        else {
            return Ok(());
        };
        let (time, mut seen) =
            (view.at(place), Seen { values: Some(Vec::new()), ..Seen::default() });
        self.signature.shown(view, &mut seen);
        let covers = |source, name: &str| match (time.source, source) {
            (PartSource::Field, PartSource::Body) | (PartSource::Param, PartSource::Query) => true,
            _ => source == time.source && (name == time.name || name == place.name),
        };
        if !seen.values.iter().flatten().any(|signed| covers(signed.source, &signed.name)) {
            return Err(Error::setting(
                "rule",
                "its window goes by a time that is not in the signed text",
            ));
        }
        let text = time.checked()?.ok_or_else(|| Problem::missing(&place.label()))?;
        let then = format
            .read(&String::from_utf8_lossy(&text))
            .ok_or_else(|| Problem::invalid(&place.label(), "is not a time"))?;
        clock.check_window(Duration::from_secs(then.as_secs()), tolerance, tolerance)
    }
}

fn is_bare_request(view: &Message<'_>) -> bool {
    view.kind == Direction::Request && view.body.is_empty() && view.query.is_empty()
}

/// Finds the mistakes that show without a message.
fn check(signature: &Signature) -> Result<(), &'static str> {
    let mut places = signature.stamps.iter().map(|(place, _)| place).chain([&signature.place]);
    let headers = HeaderMap::new();
    let probe = signature.view(Message::new(
        Direction::Request,
        &Method::POST,
        Target::split("/"),
        &headers,
        b"{}",
    ));
    signature.shown(&probe, &mut Seen::default());
    if places.any(|place| {
        place.name.is_empty() || (place.source == PartSource::Header && place.header.is_none())
    }) {
        Err("a place has an unusable name")
    } else if signature.encoding == Encoding::Raw {
        Err("a signature cannot travel as raw bytes")
    } else if signature.items.is_some() && signature.place.source != PartSource::Field {
        Err("an item's signature must travel in one of its fields")
    } else if !probe.was_read.get() {
        Err("its signed text reads nothing of the message")
    } else {
        Ok(())
    }
}
