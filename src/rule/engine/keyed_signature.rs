//! A signature with its keys: it stamps a message, makes its digest and signs it.

use std::sync::Arc;

use http::{HeaderName, HeaderValue};
use zeroize::Zeroizing;

use super::{
    mistakes::{self, NO_SECOND_SECRET, NO_SECRET},
    string_to_sign::{Purpose, StringToSign},
    unsignable::Unsignable,
};
use crate::{
    Clock, Error, Problem, Secret,
    common::uuid::random_uuid,
    rule::{
        description::{Algorithm, AnyDigest, Hasher, Signature, Stamp},
        view::{Direction, Message},
    },
    scheme::Outgoing,
};

pub(in crate::rule) struct KeyedSignature {
    pub(in crate::rule) signature: Signature,
    pub(in crate::rule) current: SigningKey,
    /// The keys that still verify during a rotation.
    earlier: Vec<SigningKey>,
    /// The stamps that are always the same header, made once. They are not in `signature`.
    pub(in crate::rule) fixed_headers: Vec<(HeaderName, HeaderValue)>,
}

pub(in crate::rule) struct SigningKey {
    bytes: Zeroizing<Vec<u8>>,
    /// Kept for its second secret.
    secret: Secret,
    hasher: Arc<dyn Hasher>,
    /// One for each of the signature's other algorithms.
    other_hashers: Vec<Arc<dyn Hasher>>,
}

impl KeyedSignature {
    /// For messages of this `kind`.
    pub(in crate::rule) fn new(
        signature: &Signature,
        kind: Direction,
        secret: &Secret,
    ) -> Result<Self, Error> {
        Self::with_earlier(signature, kind, secret, &[])
    }

    /// The same during a key rotation.
    pub(in crate::rule) fn with_earlier(
        signature: &Signature,
        kind: Direction,
        secret: &Secret,
        earlier: &[&Secret],
    ) -> Result<Self, Error> {
        mistakes::check_settings(signature).map_err(Unsignable::Rule)?;
        let mut signature = signature.clone();
        let fixed_headers = take_fixed_headers(&mut signature)?;
        let current = SigningKey::new(&signature, secret)?;
        let earlier = earlier.iter().map(|secret| SigningKey::new(&signature, secret));
        let earlier = earlier.collect::<Result<_, _>>()?;
        let keyed = Self { signature, current, earlier, fixed_headers };
        mistakes::check_function(&keyed, kind).map_err(Unsignable::Rule)?;
        Ok(keyed)
    }

    /// The current key, and then the earlier ones.
    #[inline]
    pub(in crate::rule) fn keys(&self) -> impl Iterator<Item = &SigningKey> {
        [&self.current].into_iter().chain(&self.earlier)
    }

    #[inline]
    pub(in crate::rule) fn stamp(
        &self,
        message: &mut Outgoing<'_>,
        clock: &Clock,
    ) -> Result<(), Problem> {
        for (name, value) in &self.fixed_headers {
            message.headers.insert(name, value.clone());
        }
        for (place, stamp) in &self.signature.stamps {
            let value = match stamp {
                Stamp::Text(text) => text.clone(),
                Stamp::Method => message.method.to_string(),
                _ if Message::from(&*message).at(place).checked()?.is_some() => continue,
                Stamp::Nonce => random_uuid()?,
                Stamp::Time(format) => format
                    .write(clock.since_epoch())
                    .ok_or_else(|| Problem::invalid(&place.name, "has an unusable time pattern"))?,
            };
            place.write(message, value)?;
            // The exchange log needs the time and the nonce, and they give nothing away.
            if let Some(written) =
                place.header.as_ref().and_then(|name| message.headers.get_mut(name))
            {
                written.set_sensitive(matches!(stamp, Stamp::Text(_)));
            }
        }
        Ok(())
    }

    /// Signs a message that has its stamps. `check` can still refuse its string to sign.
    pub(in crate::rule) fn sign(
        &self,
        message: &mut Outgoing<'_>,
        kind: Direction,
        check: impl Fn(&StringToSign, &Message<'_>) -> Result<(), Unsignable>,
    ) -> Result<(), Problem> {
        let Some(items) = &self.signature.items else {
            self.write_placeholder(message)?;
            self.write_computed_headers(message, kind)?;
            let value = self.value_for(Message { kind, ..Message::from(&*message) }, &check)?;
            return self.write_value(message, value);
        };
        let (mut body, mut copied) = (Vec::new(), 0);
        for span in super::path::items(message.body(), items)? {
            // Only this copy's body is kept, so the rule must see the headers of the message.
            let mut item =
                Outgoing::post("/", message.body().get(span.clone()).unwrap_or_default());
            self.write_placeholder(&mut item)?;
            let view = Message { kind, body: item.body(), ..Message::from(&*message) };
            let value = self.value_for(view, &check)?;
            self.write_value(&mut item, value)?;

            body.extend_from_slice(message.body().get(copied..span.start).unwrap_or_default());
            body.extend_from_slice(item.body());
            copied = span.end;
        }
        body.extend_from_slice(message.body().get(copied..).unwrap_or_default());
        message.set_body(body);
        Ok(())
    }

    /// Writing into a body or a query can change more than the one field: it may add a parent
    /// object, or use up a final `&`. With a placeholder, we sign what the receiver will see.
    #[inline]
    fn write_placeholder(&self, message: &mut Outgoing<'_>) -> Result<(), Problem> {
        let place = &self.signature.place;
        if place.header.is_none() { place.write(message, b"0") } else { Ok(()) }
    }

    /// The encoded signature of `message`, or the whole value that `write_as` makes of it.
    #[inline]
    fn value_for(
        &self,
        message: Message<'_>,
        check: &impl Fn(&StringToSign, &Message<'_>) -> Result<(), Unsignable>,
    ) -> Result<Vec<u8>, Unsignable> {
        let Signature { place, encoding, write_as, .. } = &self.signature;
        let view = self.signature.view(message);
        let string = self.signature.string_to_sign(&view);
        let digest = self.digest(&self.current, &string, &view)?;
        check(&string, &view)?;
        let signature = encoding.encode(digest.as_bytes());
        let Some(write_as) = write_as else { return Ok(signature) };
        let whole = write_as(&view, &String::from_utf8_lossy(&signature));
        if !place.values(whole.as_bytes()).any(|value| value == signature) {
            return Err(Unsignable::Rule("writes its signature where its place does not find it"));
        }
        Ok(whole.into())
    }

    #[inline]
    fn write_value(&self, message: &mut Outgoing<'_>, value: Vec<u8>) -> Result<(), Problem> {
        match self.signature.write_as {
            Some(_) => self.signature.place.write_whole(message, value),
            None => self.signature.place.write(message, value),
        }
    }

    /// The digest of `string`, which was written for `view`.
    #[inline]
    pub(in crate::rule) fn digest(
        &self,
        key: &SigningKey,
        string: &StringToSign,
        view: &Message<'_>,
    ) -> Result<AnyDigest, Unsignable> {
        check_signable(string, view)?;
        let (algorithm, hasher) = self.choose_algorithm(key, view);
        if !algorithm.is_hmac && !string.has_secret() {
            return Err(Unsignable::Rule(NO_SECRET));
        }
        let Some(derived) = self.derived_key(key, view)? else {
            let purpose = key.for_hashing(None, string)?;
            return Ok(hasher.hash(&|out| string.write(view.body, purpose, out)));
        };
        // The prepared hasher has the account's key, so a derived key needs a new one.
        let purpose = key.for_hashing(Some(&derived), string)?;
        let hasher = algorithm.with_key(&derived).ok_or_else(underivable)?;
        Ok(hasher.hash(&|out| string.write(view.body, purpose, out)))
    }

    /// The first of the other algorithms whose test the message passes, or else the usual one. It
    /// comes with its hasher for `key`.
    #[inline]
    fn choose_algorithm<'k>(
        &self,
        key: &'k SigningKey,
        view: &Message<'_>,
    ) -> (Algorithm, &'k dyn Hasher) {
        for ((test, algorithm), hasher) in self.signature.others.iter().zip(&key.other_hashers) {
            if test(view) {
                return (*algorithm, &**hasher);
            }
        }
        (self.signature.algorithm, &*key.hasher)
    }

    /// The same digest in the signature's encoding.
    pub(in crate::rule) fn encoded_digest(
        &self,
        key: &SigningKey,
        string: &StringToSign,
        view: &Message<'_>,
    ) -> Result<String, Unsignable> {
        let encoded = self.signature.encoding.encode(self.digest(key, string, view)?.as_bytes());
        Ok(String::from_utf8_lossy(&encoded).into_owned())
    }

    /// The key for this message, if the signature derives one for each.
    #[inline]
    pub(super) fn derived_key(
        &self,
        key: &SigningKey,
        view: &Message<'_>,
    ) -> Result<Option<Zeroizing<Vec<u8>>>, Problem> {
        let Some(derive) = &self.signature.derive_key else { return Ok(None) };
        match derive(&key.bytes, view) {
            // Anyone could sign with an empty key, which an absent value easily leads to.
            Some(derived) if !derived.is_empty() => Ok(Some(Zeroizing::new(derived))),
            _ => Err(underivable()),
        }
    }
}

fn underivable() -> Problem {
    Problem::invalid("key", "cannot be derived from this message")
}

impl SigningKey {
    fn new(signature: &Signature, secret: &Secret) -> Result<Self, Error> {
        let bytes = signature.key.of(secret)?;
        let hasher = prepare_hasher(signature.algorithm, &bytes)?;
        let mut other_hashers = Vec::new();
        for (_, algorithm) in &signature.others {
            other_hashers.push(prepare_hasher(*algorithm, &bytes)?);
        }
        Ok(Self { bytes, secret: secret.clone(), hasher, other_hashers })
    }

    /// The secrets to write `string` with. A `derived` key takes the place of the account's.
    #[inline]
    pub(super) fn for_hashing<'k>(
        &'k self,
        derived: Option<&'k [u8]>,
        string: &StringToSign,
    ) -> Result<Purpose<'k>, Unsignable> {
        let second_secret = match self.secret.expose_second() {
            None if string.needs_second_secret => return Err(Unsignable::Rule(NO_SECOND_SECRET)),
            second => second.unwrap_or_default().as_bytes(),
        };
        Ok(Purpose::Hashing { key: derived.unwrap_or(&self.bytes), second_secret })
    }
}

fn prepare_hasher(algorithm: Algorithm, key: &[u8]) -> Result<Arc<dyn Hasher>, Unsignable> {
    match algorithm.with_key(key) {
        // A digest of more than 64 bytes comes out empty.
        Some(hasher) if hasher.hash(&|_| {}).as_bytes().len() >= 16 => Ok(hasher),
        _ => Err(Unsignable::Rule("must use a digest of 16 to 64 bytes")),
    }
}

fn take_fixed_headers(signature: &mut Signature) -> Result<Vec<(HeaderName, HeaderValue)>, Error> {
    let mut message = Outgoing::post("/", &[]);
    let fixed = signature.stamps.extract_if(.., |(place, stamp)| {
        matches!(stamp, Stamp::Text(_)) && place.header.is_some() && !place.is_list()
    });
    for (place, stamp) in fixed {
        if let Stamp::Text(text) = stamp {
            let written = place.write(&mut message, text);
            written.map_err(|problem| Error::setting("rule", problem))?;
        }
    }
    Ok(message.headers.iter().map(|(name, value)| (name.clone(), value.clone())).collect())
}

#[inline]
fn check_signable(string: &StringToSign, view: &Message<'_>) -> Result<(), Problem> {
    if let Some(fault) = &string.fault {
        return Err(Problem::clone(fault));
    }
    // A bare GET may have nothing to sign. A message that is to be trusted must have something.
    if !string.has_message && !is_bare_request(view) {
        let empty = Problem::invalid("signed text", "holds nothing of the message");
        return Err(string.cause_of_failure().unwrap_or(empty));
    }
    Ok(())
}

fn is_bare_request(view: &Message<'_>) -> bool {
    view.kind == Direction::Request && view.body.is_empty() && view.query().value.is_empty()
}
