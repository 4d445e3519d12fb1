//! Whatever a buyer writes into a checkout form, it does not verify as a webhook.

use fastrand::Rng;
use paysign::{
    callback::Inbound,
    rule::{
        Algorithm, ByteMap, Encoding, Event, Message, Place, Rule, Signature, Signer, Text,
        Verifier,
    },
};

use crate::support::secret;

type Write = for<'t> fn(&Message<'_>, Text<'t>) -> Text<'t>;

#[rustfmt::skip]
const PIECES: &[&str] = &[
    "Ann", "&", "=", "paid", " ", "%", "\n", "&txn:status=paid", "&TXN:Status=paid", "txn:status",
    "txn:statuspaid", "txn:", "status", "&txn%3Astatus=paid", "&txn: status=paid",
];

/// The ways to post a form's `note` back: as it is, and with its text cut into two fields.
fn cuts(note: &str) -> Vec<String> {
    let encode = |text: &str| form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>();
    let mut cuts = vec![encode(note), note.to_owned(), note.replace(' ', "")];
    for (before, after) in note.match_indices("txn:status").map(|(at, _)| note.split_at(at)) {
        let value = after.trim_start_matches("txn:status");
        cuts.push(format!("{}&txn:status={}", encode(before), encode(value)));
    }
    cuts
}

fn joined<'t>(m: &Message<'_>, text: Text<'t>) -> Text<'t> {
    let pairs = m.fields().rename(str::to_lowercase).sorted();
    text.each(pairs, "&", |t, name, value| t.push(name).push("=").push(value))
}

fn run_together<'t>(m: &Message<'_>, text: Text<'t>) -> Text<'t> {
    text.each(m.fields().sorted(), "", |t, name, value| t.push(name).push(value))
}

fn hashed<'t>(m: &Message<'_>, text: Text<'t>) -> Text<'t> {
    text.digest(Algorithm::SHA256, Encoding::Hex, |text| joined(m, text))
}

/// It drops spaces and changes the name's colon, so only the encoded string shows the name.
fn encoded<'t>(m: &Message<'_>, text: Text<'t>) -> Text<'t> {
    let map = ByteMap::new(|byte| match byte {
        b' ' => Vec::new(),
        b':' => b"%3a".to_vec(),
        _ => vec![byte.to_ascii_lowercase()],
    });
    text.mapped(&map, |text| joined(m, text))
}

/// How many forms and URLs were signed, and how many of them came back with a signed status.
fn signed_and_forged(rule: &Rule) -> (usize, usize) {
    let signer = Signer::new(rule, secret()).unwrap();
    let verifier = Verifier::new(rule, secret()).unwrap();
    let (mut random, mut signed, mut forged) = (Rng::with_seed(23), 0, 0);
    for _ in 0..500 {
        let count = random.usize(1..4);
        let note: String = (0..count).map(|_| PIECES[random.usize(..PIECES.len())]).collect();
        let fields = [("amount", "990"), ("note", &note)];
        let form = signer.form("https://pay.example/", &fields).ok();
        let url = signer.redirect_url("https://pay.example/", &fields).ok();
        let signatures = [
            form.map(|form| form.fields().last().unwrap().1.clone()),
            url.map(|url| url.rsplit_once("sig=").unwrap().1.to_owned()),
        ];
        for signature in signatures.into_iter().flatten() {
            signed += 1;
            for cut in cuts(&note) {
                let text = format!("amount=990&note={cut}&sig={signature}");
                for inbound in [Inbound::redirect(&text), Inbound::post([("a", "b")], text)] {
                    let event = inbound.verify::<Event>(&verifier);
                    forged += usize::from(event.is_ok_and(|e| e.field("txn:status").is_some()));
                }
            }
        }
    }
    (signed, forged)
}

#[test]
fn a_form_or_url_that_is_posted_back_is_no_webhook() {
    for write in [joined as Write, run_together, hashed, encoded] {
        let signature =
            Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, Place::field("sig"), write);
        let open = Rule::new("r", signature);
        let (_, forged) = signed_and_forged(&open);
        assert!(forged > 50, "the attack must work on the open rule: {forged}");

        let (signed, forged) = signed_and_forged(&open.webhook_only_field("txn:status"));
        assert!(signed > 300, "harmless notes must still be signed: {signed}");
        assert_eq!(forged, 0);
    }
}
