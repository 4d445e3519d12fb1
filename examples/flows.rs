//! Four providers that need more than a signature: a computed header, a key for each message, a
//! second secret, a browser form, a signed reply. They are recipes to copy, and **none was tried
//! against its provider**.
//!
//! `cargo run --example flows --features testing`

use cbc::cipher::{BlockModeEncrypt, KeyIvInit, block_padding::ZeroPadding};
use des::TdesEde3;
use paysign::rule::{
    Algorithm, ByteMap, Encoding, Event, Key, Message, Part, Place, Rule, Signature, Signer, Stamp,
    Time, Verdict,
};
use paysign::{Error, Secret, callback::Reply, testing::MockRule};
use percent_encoding::percent_decode;
use serde::Deserialize;

/// **Cybersource has deprecated this scheme**, HTTP Signature, and told merchants to move to JWT by
/// September 2026. The recipe covers REST calls, and no webhooks.
///
/// Responses are not signed. A payment is `Ok` only if it is `AUTHORIZED`. One that is partly
/// authorized, under review or waiting for 3-D Secure is `Inconclusive`: read the failure's body.
/// For a POST with nothing to say, send `{}`, as the SDK does.
pub fn cybersource(merchant_id: &str, key_id: &str) -> Rule {
    fn has_digest(m: &Message<'_>) -> bool {
        matches!(m.method().as_str(), "POST" | "PUT" | "PATCH")
    }
    let key_id = key_id.to_owned();
    let place = Place::header("Signature").among(',').after("signature=\"").before("\"");
    let signature = Signature::new(Algorithm::HMAC_SHA256, Encoding::Base64, place, |m, mut t| {
        t = t.push("host: ").push(m.host()).push("\ndate: ").push(m.time());
        t = t.push("\nrequest-target: ").push(m.method().map(<[u8]>::to_ascii_lowercase));
        t = t.push(" ").push(m.path());
        if !m.query().is_empty() {
            t = t.push("?").push(m.query());
        }
        if has_digest(m) {
            t = t.push("\ndigest: ").push(m.header("Digest"));
        }
        t.push("\nv-c-merchant-id: ").push(m.header("v-c-merchant-id"))
    })
    .key(Key::Base64)
    .stamp(Place::header("v-c-merchant-id"), merchant_id)
    .stamp(Place::header("Date"), Stamp::Time(Time::HttpDate))
    .computed_header("Digest", |m, text| {
        if !has_digest(m) {
            return text;
        }
        text.push("SHA-256=").digest(Algorithm::SHA256, Encoding::Base64, |t| t.push(m.body()))
    })
    .write_as(move |m, signature| {
        let digest = if has_digest(m) { " digest" } else { "" };
        let names = format!("host date request-target{digest} v-c-merchant-id");
        format!(r#"keyid="{key_id}", algorithm="HmacSHA256", headers="{names}", signature="{signature}""#)
    });
    Rule::new("cybersource", signature)
        .danger_accept_unsigned_responses()
        .verdict(cybersource_verdict)
}

/// Cybersource answers HTTP 201 to a decline too, so `status` decides.
fn cybersource_verdict(m: &Message<'_>) -> Verdict {
    let is_2xx = m.status().is_some_and(|status| status.is_success());
    if m.method().as_str() == "GET" {
        // A lookup that finds a decline has succeeded.
        return if is_2xx { Verdict::accepted() } else { Verdict::unknown() };
    }
    let is_payment = m.path().as_str().trim_end_matches('/').ends_with("/payments");
    let (status, reason) = (m.field("status"), m.field("reason"));
    match status.as_str() {
        "AUTHORIZED" if is_2xx => Verdict::accepted(),
        // A capture or a refund, a void, a reversal, and a call that has no status.
        "PENDING" | "VOIDED" | "REVERSED" | "" if is_2xx && !is_payment => Verdict::accepted(),
        "DECLINED" => Verdict::refused(status).saying(m.field("errorInformation.reason")),
        "INVALID_REQUEST" if reason.as_str() == "DUPLICATE_REQUEST" => Verdict::duplicate(status),
        "INVALID_REQUEST" => Verdict::refused(status).saying(reason),
        _ => Verdict::unknown().saying(status),
    }
}

/// **Redsys has a newer scheme**, `HMAC_SHA512_V2`, and this is `HMAC_SHA256_V1`. The recipe covers
/// the checkout form, REST calls, the notification and the buyer's return.
///
/// `Ds_MerchantParameters` is the Base64 of your JSON. Read a webhook's with `event.base64_json`:
/// its values may be percent-encoded, and a payment has succeeded only if `Ds_Response` is 0 to 99.
/// A response with no `Ds_Response` yet, as during 3-D Secure, is `Inconclusive`.
pub fn redsys() -> Rule {
    // The order has one name from the shop and another from Redsys. Keeping them apart means that
    // a buyer cannot post the shop's own form as a webhook.
    fn signature(encoding: Encoding, order: &'static str) -> Signature {
        let place = Place::field("Ds_Signature");
        Signature::new(Algorithm::HMAC_SHA256, encoding, place, |m, text| {
            text.push(m.field("Ds_MerchantParameters"))
        })
        .key(Key::Base64)
        .key_per_message(move |key, m| {
            let order = redsys_parameter(m, order);
            let cipher = cbc::Encryptor::<TdesEde3>::new_from_slices(key, &[0; 8]).ok()?;
            Some(cipher.encrypt_padded_vec::<ZeroPadding>(order.as_str().as_bytes()))
        })
    }
    let from_redsys = signature(Encoding::Base64Url, "Ds_Order");
    Rule::new("redsys", signature(Encoding::Base64, "Ds_Merchant_Order"))
        .responses(from_redsys.clone())
        .callbacks(from_redsys.event_id_parts(redsys_event_id))
        .verdict(redsys_verdict)
}

/// A parameter's name may be in capitals.
fn redsys_parameter<'a>(m: &Message<'a>, name: &str) -> Part<'a> {
    let parameters = m.field("Ds_MerchantParameters");
    let in_capitals = parameters.in_base64_json(&name.to_uppercase());
    if in_capitals.is_empty() { parameters.in_base64_json(name) } else { in_capitals }
}

/// The notification and the return are one event, but they escape their values differently. The
/// time and the authorisation tell two equal refunds of one order apart.
fn redsys_event_id<'a>(m: &Message<'a>) -> Vec<Part<'a>> {
    const NAMES: [&str; 8] = [
        "Ds_Terminal",
        "Ds_Order",
        "Ds_TransactionType",
        "Ds_Response",
        "Ds_Amount",
        "Ds_Date",
        "Ds_Hour",
        "Ds_AuthorisationCode",
    ];
    // The `=` makes each part optional.
    fn unescaped(value: &[u8]) -> String {
        format!("={}", percent_decode(value).decode_utf8_lossy().replace('+', " "))
    }
    NAMES.iter().map(|name| redsys_parameter(m, name).map(unescaped)).collect()
}

fn redsys_verdict(m: &Message<'_>) -> Verdict {
    // `errorCode` is not signed, so it counts only where nothing is. The error is then
    // `Unauthenticated`, with this code.
    if m.field("Ds_MerchantParameters").is_empty() {
        let code = m.field("errorCode");
        return match code.as_str() {
            "" => Verdict::unknown(),
            "SIS0051" => Verdict::duplicate(code),
            _ => Verdict::refused(code),
        };
    }
    let code = redsys_parameter(m, "Ds_Response");
    match code.as_str().parse() {
        Ok(0..=99 | 400 | 900) => Verdict::accepted(),
        Ok(100..=299) => Verdict::refused(code),
        Ok(913) => Verdict::duplicate(code),
        // A system error, for one, does not prove that nothing was booked.
        _ => Verdict::unknown().saying(code),
    }
}

/// Covers 2Checkout's instant payment notifications and their reply, and no calls. Choose SHA2 for
/// the notification URL in your account.
///
/// It signs the values and **not their names**, so anyone who has seen a notification can rename
/// its fields. Compare the order, the amount and the currency with your own before you ship.
/// **A resend may get a new deduplication key**, because `IPN_DATE` seems to be the time of
/// sending. So let an order become paid only once.
pub fn two_checkout() -> Rule {
    const SIGNATURES: [&str; 3] = ["HASH", "SIGNATURE_SHA2_256", "SIGNATURE_SHA3_256"];
    fn with_length(value: &[u8]) -> Vec<u8> {
        [value.len().to_string().as_bytes(), value].concat()
    }
    let place = Place::field("SIGNATURE_SHA2_256");
    let signature = Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, place, |m, text| {
        let pairs = m.fields().filter(|name| !SIGNATURES.contains(&name));
        let pairs = pairs.with_lists(|name| name.ends_with("[]"));
        text.each(pairs, "", |t, _name, value| t.push(value.map(with_length)))
    });
    Rule::new("2checkout", signature).reply(|event, signer| {
        let time = signer.time(Time::Pattern("%Y%m%d%H%M%S"))?;
        let mut signed = Vec::new();
        for name in ["IPN_PID[]", "IPN_PNAME[]", "IPN_DATE"] {
            signed.extend(with_length(event.list(name).first().unwrap_or(&&[][..])));
        }
        signed.extend(with_length(time.as_bytes()));
        let signature = signer.sign(|text| text.push(signed.as_slice()))?;
        Ok(Reply::text(format!(r#"<sig algo="sha256" date="{time}">{signature}</sig>"#)))
    })
}

/// Covers ECPay's all-in-one checkout form and its webhook. It does not cover lookups, whose
/// answers are not escaped. Its secret is `hash_key.with_second(hash_iv)`.
///
/// The string to sign is lower-cased, so **the case of a value is not signed**: do not use order
/// ids that differ only in case. Values are joined without escaping, so a buyer who has seen a
/// webhook can split it in another way and get a new deduplication key. So require all of
/// [`PaymentResult`], and let an order become paid only once.
pub fn ecpay() -> Rule {
    let encoded_in_lower_case = ByteMap::new(|byte| match byte {
        b' ' => "+".to_owned(),
        _ if byte.is_ascii_alphanumeric() || b"-_.!*()".contains(&byte) => {
            char::from(byte.to_ascii_lowercase()).to_string()
        }
        _ => format!("%{byte:02x}"),
    });
    let place = Place::field("CheckMacValue");
    let signature = Signature::new(Algorithm::SHA256, Encoding::UpperHex, place, move |m, text| {
        let pairs = m.fields().rename(str::to_lowercase).sorted();
        text.mapped(&encoded_in_lower_case, |text| {
            let text = text.push("HashKey=").secret().push("&");
            let text = text.each(pairs, "&", |t, name, value| t.push(name).push("=").push(value));
            text.push("&HashIV=").second_secret()
        })
    });
    // A resend has another `RtnMsg`. `TradeNo` alone will not do: the notice that an account number
    // was issued has it too, and would use up the payment's key.
    let signature = signature.event_id_parts(|m| {
        let [trade, order] = ["TradeNo", "MerchantTradeNo"]
            .map(|name| m.field(name).map(<[u8]>::to_ascii_lowercase));
        // Nor may a simulated payment use it up. The `=` makes this part optional.
        let simulated = m.field("SimulatePaid").map(|value| [b"=", value].concat());
        vec![trade, order, m.field("RtnCode"), simulated]
    });
    Rule::new("ecpay", signature)
        .webhook_only_field("RtnCode")
        .reply(|_, _| Ok(Reply::text("1|OK")))
}

/// The signed values of an ECPay webhook that a shop acts on.
#[derive(Debug, PartialEq, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct PaymentResult {
    /// The shop's order id.
    pub merchant_trade_no: String,
    /// The amount.
    pub trade_amt: u64,
    /// 1 if it is paid.
    pub rtn_code: u32,
    /// Whether it is only a simulated payment. Do not ship those.
    pub simulate_paid: bool,
}

/// Makes `mock` a hosted checkout at `/checkout` that reports in ECPay's fields.
pub fn open_checkout(mock: &MockRule) {
    mock.hosted_checkout(
        "/checkout",
        |form| form.field("MerchantTradeNo"),
        |form, is_approved| {
            let [url, order, amount] = ["ReturnURL", "MerchantTradeNo", "TotalAmount"]
                .map(|name| form.field(name).unwrap_or_default());
            let code = u8::from(is_approved);
            let ids = format!("MerchantTradeNo={order}&TradeNo=T{order}");
            (url, format!("{ids}&TradeAmt={amount}&RtnCode={code}&SimulatePaid=0"))
        },
    );
}

/// A hosted checkout against a mock: form, buyer, webhook, typed event, reply.
#[tokio::main]
pub async fn main() -> Result<(), Error> {
    let secret = Secret::new("example-hash-key")?.with_second(Secret::new("example-hash-iv")?);
    let signer = Signer::new(&ecpay(), secret)?;
    let mock = MockRule::start(signer.clone()).await;
    open_checkout(&mock);

    let fields = [
        ("MerchantTradeNo", "order1"),
        ("TotalAmount", "425"),
        ("ReturnURL", "https://shop.example/hook"),
    ];
    let form = signer.form(&format!("{}/checkout", mock.url()), &fields)?;
    println!("the page for the buyer:\n{}", form.to_html());

    mock.submit(&form).await?;
    mock.approve("order1");
    let webhook = mock.callback("order1").expect("the buyer has decided");
    let event = webhook.inbound().verify::<Event>(&mock.verifier()?)?;
    println!("signed values: {:?}", event.parse::<PaymentResult>()?);
    println!("reply: {}", String::from_utf8_lossy(event.reply()?.body()));
    Ok(())
}
