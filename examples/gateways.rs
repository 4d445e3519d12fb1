//! Ten providers, each as one [`Rule`]. They are recipes to copy, and **none was tried live**:
//! each reproduces the digests that its provider or an SDK has published, and no more.
//!
//! `cargo run --example gateways --features testing`

use std::time::Duration;

use paysign::rule::{
    Algorithm, Encoding, Event, Key, Message, Pairs, Place, Rule, Signature, Signer, Stamp, Text,
    Time, Verdict,
};
use paysign::{Error, Secret, testing::MockRule};
use serde_json::{Value, json};

const FIVE_MINUTES: Duration = Duration::from_secs(300);

/// Covers Stripe's webhooks. The key keeps its `whsec_`.
pub fn stripe() -> Rule {
    let header = Place::header("Stripe-Signature").among(',');
    let (time, place) = (header.clone().after("t="), header.after("v1="));
    let signature = Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, place, |m, text| {
        text.push(m.time()).push(".").push(m.body())
    });
    // A second delivery can differ in `pending_webhooks`, so the event's id is what counts.
    let signature = signature.event_id(Place::field("id"));
    Rule::new("stripe", signature.window(time, Time::UnixSeconds, FIVE_MINUTES))
}

/// Covers the webhooks of any sender of Standard Webhooks.
pub fn standard_webhooks() -> Rule {
    let place = Place::header("webhook-signature").among(' ').after("v1,");
    let signature = Signature::new(Algorithm::HMAC_SHA256, Encoding::Base64, place, |m, text| {
        text.join([m.header("webhook-id"), m.time(), m.body()], ".")
    })
    .key(Key::Base64After("whsec_"))
    .stamp(Place::header("webhook-id"), Stamp::Nonce)
    .window(Place::header("webhook-timestamp"), Time::UnixSeconds, FIVE_MINUTES);
    Rule::new("standard-webhooks", signature)
}

/// Covers GoCardless's webhooks.
pub fn gocardless() -> Rule {
    Rule::new("gocardless", of_body("Webhook-Signature", Encoding::Hex))
}

/// Covers Square's webhooks. Give `Verifier::url` the URL as you registered it.
pub fn square() -> Rule {
    let place = Place::header("x-square-hmacsha256-signature");
    let signature = Signature::new(Algorithm::HMAC_SHA256, Encoding::Base64, place, |m, text| {
        text.push(m.url()).push(m.body())
    });
    Rule::new("square", signature)
}

/// Covers Adyen's standard webhooks. Each item signs eight fields; read them from `Event::items`.
pub fn adyen() -> Rule {
    const SIGNED: &[&str] = &[
        "pspReference",
        "originalReference",
        "merchantAccountCode",
        "merchantReference",
        "amount.value",
        "amount.currency",
        "eventCode",
        "success",
    ];
    let place = Place::field("additionalData.hmacSignature");
    let signature = Signature::new(Algorithm::HMAC_SHA256, Encoding::Base64, place, |m, text| {
        text.join(m.listed(SIGNED), ":")
    });
    let items = "notificationItems.*.NotificationRequestItem";
    Rule::new("adyen", signature.key(Key::Hex).for_each(items))
}

/// Covers Adyen's management and banking webhooks.
pub fn adyen_management() -> Rule {
    Rule::new("adyen-management", of_body("HmacSignature", Encoding::Base64).key(Key::Hex))
}

/// Covers Paytrail's calls, its webhook and the buyer's return. A call about one payment also needs
/// `with_header("checkout-transaction-id", id)`.
///
/// It has no verdict, so **`Ok` means only verified, and not paid**. Read the response.
pub fn paytrail(account: &str) -> Rule {
    let (sha256, sha512) = (Algorithm::HMAC_SHA256, Algorithm::HMAC_SHA512);
    let calls = Signature::new(sha256, Encoding::Hex, Place::header("signature"), |m, text| {
        lines(text, m.headers().starting_with("checkout-")).push(m.body())
    })
    .or_algorithm(sha512, |m| m.header("checkout-algorithm").as_str() == "sha512")
    .stamp(Place::header("checkout-account"), account)
    .stamp(Place::header("checkout-algorithm"), "sha256")
    .stamp(Place::header("checkout-method"), Stamp::Method)
    .stamp(Place::header("checkout-nonce"), Stamp::Nonce)
    .stamp(Place::header("checkout-timestamp"), Stamp::Time(Time::Rfc3339));
    let callbacks = Signature::new(sha256, Encoding::Hex, Place::param("signature"), |m, text| {
        lines(text, m.params().rename(str::to_lowercase).starting_with("checkout-"))
    })
    .or_algorithm(sha512, |m| m.param("checkout-algorithm").as_str() == "sha512");
    Rule::new("paytrail", calls).callbacks(callbacks)
}

/// Covers Worldline's calls under GCS v1HMAC, which does not sign a request's body, and its
/// webhooks, which have their own secret.
///
/// It has no verdict, and responses are not signed. **`Ok` means only HTTP 2xx: not verified, and
/// not paid.** Read the response.
pub fn worldline(key_id: &str) -> Rule {
    let place = Place::header("Authorization").after(&format!("GCS v1HMAC:{key_id}:"));
    let calls = Signature::new(Algorithm::HMAC_SHA256, Encoding::Base64, place, |m, text| {
        let text = text.join([m.method(), m.header("Content-Type"), m.time()], "\n").push("\n");
        let mark = if m.query().is_empty() { "" } else { "?" };
        let text = lines(text, m.headers().starting_with("x-gcs"));
        text.push(m.path()).push(mark).push(m.decoded_query()).push("\n")
    })
    .stamp(Place::header("Date"), Stamp::Time(Time::HttpDate));
    Rule::new("worldline", calls)
        .callbacks(of_body("X-GCS-Signature", Encoding::Base64))
        .danger_accept_unsigned_responses()
}

/// Covers Amazon Payment Services' calls, checkout form, webhooks and returns, unless they have a
/// nested value, as Apple Pay's do. `hash` is the account's. Responses and webhooks have a second
/// phrase: see `Signer::response_secret`. **Make the two differ**, or your own form verifies as a
/// webhook. An empty field is signed, as the PHP SDK does.
///
/// A payment that is on hold is `Inconclusive`: read the failure's body. From a status check, or
/// with no `status`, **`Ok` means only verified, and not paid**.
///
/// `yours` names the parameters that you add to a return URL, which Amazon does not sign.
pub fn amazon(hash: Algorithm, yours: &'static [&'static str]) -> Rule {
    // The buyer types these into a `TOKENIZATION` form after it has been signed.
    const CARD: [&str; 5] =
        ["card_number", "expiry_date", "card_security_code", "card_holder_name", "remember_me"];
    fn between_secrets<'t>(text: Text<'t>, pairs: Pairs<'_>) -> Text<'t> {
        let text = text
            .secret()
            .each(pairs.sorted(), "", |t, name, value| t.push(name).push("=").push(value));
        text.secret()
    }
    let place = Place::field("signature");
    let requests = Signature::new(hash, Encoding::Hex, place.clone(), |m, text| {
        let is_tokenization = m.field("service_command").as_str() == "TOKENIZATION";
        between_secrets(text, m.fields().filter(|name| !(is_tokenization && CARD.contains(&name))))
    });
    let from_amazon = Signature::new(hash, Encoding::Hex, place, |m, text| {
        between_secrets(text, m.fields().filter(|name| !yours.contains(&name)))
    });
    Rule::new("amazon", requests)
        .responses(from_amazon.clone())
        .callbacks(from_amazon)
        .verdict(amazon_verdict)
}

/// For an authorization, a capture, a refund, a void, a status check, a purchase and a
/// tokenization, in that order. Add the statuses of any other command that you use.
fn amazon_verdict(m: &Message<'_>) -> Verdict {
    let (code, message) = (m.field("response_code"), m.field("response_message"));
    match m.field("status").as_str() {
        "02" | "04" | "06" | "08" | "12" | "14" | "18" => Verdict::accepted(),
        // The last is an invalid request.
        "03" | "05" | "07" | "09" | "11" | "13" | "17" | "00" => {
            Verdict::refused(code).saying(message)
        }
        // With no status, the HTTP status decides, as it does by default.
        "" if m.status().is_some_and(|status| status.is_success()) => Verdict::accepted(),
        _ => Verdict::unknown().saying(message),
    }
}

/// Covers Ogone's checkout form, requests, webhooks and returns. `hash` is the account's. Webhooks
/// have a second phrase. **Make the two differ**, or your own form verifies as a webhook. Ogone
/// signs only the names on its own lists, so `yours` names the parameters that you add to a return
/// URL, in capitals.
///
/// It has no verdict, and responses are not signed. **`Ok` means only HTTP 2xx: not verified, and
/// not paid.** Read the response.
///
/// Requests are sent and signed in UTF-8, so set the account to UTF-8 and use its `_utf8` pages. A
/// webhook in Latin-1 still verifies, but `Event::field` gives `None` for a value that is not
/// UTF-8.
pub fn ogone(hash: Algorithm, yours: &'static [&'static str]) -> Rule {
    let place = Place::field("SHASIGN");
    let signature = Signature::new(hash, Encoding::UpperHex, place, |m, text| {
        let pairs = m.fields().non_empty().rename(str::to_uppercase).sorted();
        let pairs = pairs.filter(|name| !yours.contains(&name));
        text.each(pairs, "", |t, name, value| t.push(name).push("=").push(value).secret())
    });
    Rule::new("ogone", signature).danger_accept_unsigned_responses()
}

/// Covers LiqPay's calls, checkout form and webhook. `data` is the Base64 of your JSON. SHA-1 comes
/// from the `sha1` crate.
///
/// It has no verdict, and responses are not signed. **`Ok` means only HTTP 2xx: not verified, and
/// not paid.** Read the response.
///
/// **Your own form verifies as a webhook.** So require `status` in the type that you give to
/// `event.base64_json`, and write your JSON with a serializer.
pub fn liqpay() -> Rule {
    let (sha1, place) = (Algorithm::plain::<sha1::Sha1>(), Place::field("signature"));
    let signature = Signature::new(sha1, Encoding::Base64, place, |m, text| {
        text.secret().push(m.field("data")).secret()
    });
    Rule::new("liqpay", signature).danger_accept_unsigned_responses()
}

fn of_body(header: &str, encoding: Encoding) -> Signature {
    Signature::of_body(Algorithm::HMAC_SHA256, encoding, Place::header(header))
}

/// `name:value` and a line feed for each, in the order of their names.
fn lines<'t>(text: Text<'t>, pairs: Pairs<'_>) -> Text<'t> {
    text.each(pairs.sorted(), "", |t, name, value| t.push(name).push(":").push(value).push("\n"))
}

/// A signed call and a webhook, against a mock of Paytrail.
#[tokio::main]
pub async fn main() -> Result<(), Error> {
    let rule = paytrail("123456");
    let mock = MockRule::start(Signer::new(&rule, Secret::new("example-secret")?)?).await;
    mock.answer("/payments", |request| json!({"reference": request.field("reference")}));

    let order = json!({"reference": "order-1", "amount": 1525});
    let payment: Value = mock.client().post("/payments", &order).await?;
    println!("verified answer: {payment}");

    let params = [("checkout-reference", "order-1"), ("checkout-status", "ok")];
    let delivery = mock.custom_redirect("https://shop.example/paid?from=mail", &params)?;
    println!("signed text: {:?}", rule.signed_text(&delivery.inbound())?);

    let event = delivery.inbound().verify::<Event>(&mock.verifier()?)?;
    println!("signed status: {:?}", event.param("checkout-status"));
    println!("unsigned: {:?}", event.unsigned().param("from"));

    let forged = delivery.tampered("order-1", "order-2").inbound();
    let refusal = forged.verify::<Event>(&mock.verifier()?).expect_err("a changed callback");
    println!("a changed callback: {refusal}");
    Ok(())
}
