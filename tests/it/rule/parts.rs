//! Browser forms, replies, form responses and computed headers, under rules of other shapes than
//! the recipes'.

use paysign::{
    Error, Secret,
    callback::{Inbound, Keys, Reply},
    rule::{Algorithm, Client, Encoding, Event, Place, Rule, Signature, Signer, Verifier},
    testing::{Fault, MockRule},
};
use serde::Deserialize;
use serde_json::json;

use super::{gateways, signature};
use crate::support::*;

/// Signs `order|note` into `place`.
fn listed(place: Place) -> Rule {
    let signature = Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, place, |m, text| {
        text.join(m.listed(&["order", "note"]), "|")
    });
    Rule::new("listed", signature)
}

fn signer(rule: &Rule) -> Signer {
    Signer::new(rule, secret()).unwrap()
}

#[test]
fn a_form_is_signed_as_a_browser_posts_it_and_is_escaped() {
    let fields = [("order", "7"), ("note", "a\r\nb\"><script>")];
    let digest = hmac("7|a b\"><script>");
    let form = signer(&listed(Place::field("sig")))
        .form("https://pay.example/go?a=1#top", &fields)
        .unwrap();
    assert_eq!(form.fields().last().unwrap(), &("sig".to_owned(), digest.clone()));
    assert_eq!(form.action(), "https://pay.example/go?a=1#top");
    assert!(form.to_html().contains(r#"value="a b&quot;&gt;&lt;script&gt;""#));

    let form =
        signer(&listed(Place::param("sig"))).form("https://pay.example/go", &fields).unwrap();
    assert_eq!(form.action(), format!("https://pay.example/go?sig={digest}"));
}

#[test]
fn a_stamp_of_a_form_is_signed_as_a_browser_posts_it() {
    let form = |name: &str, stamp: &str| {
        let signature = Signature::new(
            Algorithm::HMAC_SHA256,
            Encoding::Hex,
            Place::field("sig"),
            |m, text| text.join(m.listed(&["order", "note"]), "|"),
        );
        let rule = Rule::new("r", signature.stamp(Place::field(name), stamp));
        signer(&rule).form("https://pay.example/", &[("order", "7")])
    };
    let expected = [("order", "7"), ("note", "a b c d"), ("sig", &hmac("7|a b c d"))];
    let expected = expected.map(|(name, value)| (name.to_owned(), value.to_owned()));
    assert_eq!(form("note", "a\nb\r\nc\rd").unwrap().fields(), expected);
    for (name, stamp) in [("note", "\0"), ("a\nb", "1"), ("_charset_", "1")] {
        assert_matches!(form(name, stamp), Err(Error::InvalidRequest(_)));
    }
}

#[test]
fn a_redirect_url_keeps_its_own_query_and_fragment() {
    let url = signer(&listed(Place::field("sig")))
        .redirect_url("https://pay.example/go?order=7#top", &[("note", "a&b é")]);
    let expected =
        format!("https://pay.example/go?order=7&note=a%26b+%C3%A9&sig={}#top", hmac("7|a&b é"));
    assert_eq!(url.unwrap(), expected);
}

#[test]
fn what_a_browser_cannot_carry_is_refused() {
    let (in_field, url) = (signer(&listed(Place::field("sig"))), "https://pay.example/");
    for action in ["http://pay.example/", "javascript:alert(1)", "/relative"] {
        assert_matches!(
            in_field.form(action, &[("order", "7")]),
            Err(Error::InvalidSetting { .. })
        );
        assert_matches!(
            in_field.redirect_url(action, &[("order", "7")]),
            Err(Error::InvalidSetting { .. })
        );
    }
    for other in [("note", "\0"), ("", "1"), ("a\nb", "1"), ("_charset_", ""), ("order", "8")] {
        assert_matches!(
            in_field.form(url, &[("order", "7"), other]),
            Err(Error::InvalidRequest(_))
        );
    }
    assert_matches!(in_field.form(url, &[]), Err(Error::InvalidRequest(_)));

    let over_a_header =
        Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, Place::field("sig"), |m, text| {
            text.push(m.header("account")).push(m.field("order"))
        });
    for rule in [listed(Place::header("sig")), Rule::new("header", over_a_header)] {
        let error = signer(&rule).form(url, &[("order", "7")]).unwrap_err();
        assert!(error.to_string().contains("a browser will not send"), "{error}");
    }
}

#[tokio::test]
async fn a_signed_url_opens_the_hosted_checkout_and_a_changed_one_does_not() {
    let signature =
        Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, Place::param("sig"), |m, text| {
            text.push(m.query())
        });
    let signer = signer(&Rule::new("redirect", signature));
    let mock = MockRule::start(signer.clone()).await;
    mock.hosted_checkout(
        "/checkout",
        |request| request.field("order"),
        |_, _| (String::new(), String::new()),
    );
    let url = signer.redirect_url(&format!("{}/checkout", mock.url()), &[("order", "7")]).unwrap();

    let refused = plain().get(url.replace("order=7", "order=8")).send().await.unwrap();
    assert!(refused.text().await.unwrap().contains("The signature is wrong."));
    assert!(!mock.approve("8"));

    plain().get(url).send().await.unwrap();
    assert!(mock.approve("7"));
    assert_eq!(mock.payments_booked(), 1);
}

#[tokio::test]
async fn a_custom_redirect_leaves_out_the_fragment_as_a_browser_does() {
    let mock = MockRule::start(signer(&listed(Place::field("sig")))).await;
    let params = [("order", "7"), ("note", "paid")];
    let redirect = mock.custom_redirect("https://shop.example/back?own=1#top", &params).unwrap();
    let expected =
        format!("https://shop.example/back?own=1&order=7&note=paid&sig={}", hmac("7|paid"));
    assert_eq!(redirect.url(), expected);
}

#[tokio::test]
async fn the_hosted_checkout_sends_the_buyer_back() {
    let signer = signer(&listed(Place::field("sig")));
    let mock = MockRule::start(signer.clone()).await;
    mock.hosted_checkout("/go", |form| form.field("order"), |_, _| Default::default());
    mock.checkout_return(|form, is_approved| {
        let query = format!("order={}&note=paid", form.field("order").unwrap());
        (form.field("back").unwrap(), if is_approved { query } else { String::new() })
    });
    let back = "https://shop.example/back?own=1";
    let signed = format!("{back}&order=7&note=paid&sig={}", hmac("7|paid"));
    for (order, decision, expected) in [("7", "approve", &*signed), ("8", "decline", back)] {
        let fields = [("order", order), ("back", &format!("{back}#top"))];
        let form = signer.form(&(mock.url() + "/go"), &fields).unwrap();
        let page = mock.submit(&form).await.unwrap().unwrap();
        assert!(mock.redirect(order).is_none());

        let click = plain().post(page).form(&[("decision", decision)]).send().await.unwrap();
        assert_eq!(click.headers()["location"], expected);
        assert_eq!(mock.redirect(order).unwrap().url(), expected);
    }
}

#[test]
fn a_reply_is_signed_with_the_key_that_verified_the_webhook() {
    let rule = listed(Place::field("sig")).reply(|event, signer| {
        let signature =
            signer.sign(|text| text.push("ack:").push(event.field("order").unwrap()))?;
        Reply::text("{}")
            .with_header("Content-Type", "application/json")?
            .with_header("sig", &signature)
    });
    let keys = Keys::new(Secret::new("new-secret").unwrap()).or_earlier(secret());
    let webhook = Inbound::post([("a", "b")], format!("order=7&sig={}", hmac("7|")));
    let reply =
        webhook.verify::<Event>(&Verifier::new(&rule, keys).unwrap()).unwrap().reply().unwrap();
    assert_eq!(reply.headers()["sig"], hmac("ack:7"));
    assert_eq!(reply.headers()["content-type"], "application/json");

    let plain = Verifier::new(&listed(Place::field("sig")), secret()).unwrap();
    let reply = webhook.verify::<Event>(&plain).unwrap().reply().unwrap();
    assert_eq!((reply.status().as_u16(), reply.body()), (200, &b""[..]));
    assert_matches!(Reply::ok().with_header("sig", "a\nb"), Err(Error::InvalidSetting { .. }));
}

#[test]
fn a_reply_derives_its_key_from_the_registered_url_as_the_webhook_did() {
    let signature = signature(|m, text| text.push(m.body()))
        .key_per_message(|key, m| Some([key, m.host().as_str().as_bytes()].concat()));
    let rule = Rule::new("by-host", signature)
        .reply(|_, signer| Ok(Reply::text(signer.sign(|text| text.push("ack"))?)));
    let verifier = Verifier::new(&rule, secret()).unwrap().url("https://shop.example/hook");

    let key = format!("{SECRET}shop.example");
    let headers = [("sig", hmac_with(&key, "order=7"))];
    let behind_a_proxy = Inbound::request("POST", "http://localhost/hook", headers, "order=7");
    let reply = behind_a_proxy.verify::<Event>(&verifier).unwrap().reply().unwrap();
    assert_eq!(reply.body(), hmac_with(&key, "ack").as_bytes());
}

#[derive(Debug, PartialEq, Deserialize)]
struct Order {
    order: u32,
    note: String,
}

#[tokio::test]
async fn a_form_response_is_deserialized() {
    let server = serve(answer(200, format!("order=7&note=a+b&sig={}", hmac("7|a b")))).await;
    let client = Client::new(&server.uri(), signer(&listed(Place::field("sig")))).unwrap();
    let order: Order = client.patch("/orders", &json!({"order": 7})).await.unwrap();
    assert_eq!(order, Order { order: 7, note: "a b".into() });
    assert_eq!(only_request(&server).await.method, "PATCH");
}

#[tokio::test]
async fn a_latin_1_value_of_a_form_reaches_the_callers_type() {
    let rule = listed(Place::field("sig"));
    let form = format!("order=7&note=Zo%E9&sig={}", hmac(b"7|Zo\xe9"));
    let expected = Order { order: 7, note: "Zoé".into() };

    let server = serve(answer(200, &form)).await;
    let client = Client::new(&server.uri(), signer(&rule)).unwrap();
    let response: Order = client.post_form("/orders", &[("order", "7")]).await.unwrap();
    assert_eq!(response, expected);

    let verifier = Verifier::new(&rule, secret()).unwrap();
    let event = Inbound::post([("a", "b")], form).verify::<Event>(&verifier).unwrap();
    assert_eq!(event.parse::<Order>().unwrap(), expected);
}

#[tokio::test]
async fn the_mock_can_respond_with_forms() {
    for rule in [listed(Place::field("sig")), super::timed()] {
        let mock = MockRule::start(signer(&rule)).await;
        mock.respond_with_forms();
        mock.answer("/pay", |_| json!({"order": 7, "note": "a b"}));
        let client = mock.client();
        let body = client.send("POST".parse().unwrap(), "/pay", b"order=7".into()).await.unwrap();
        assert!(text(&body).contains("note=a+b"), "{body:?}");

        mock.fail_next(Fault::TamperedBody);
        assert_matches!(
            client.post_form::<Order>("/pay", &[("order", "7")]).await,
            Err(Error::SignatureMismatch { .. })
        );
    }
}

#[test]
fn a_computed_header_that_is_not_signed_vouches_for_nothing() {
    let signature = signature(|m, text| text.push(m.field("order")))
        .computed_header("sum", |m, text| {
            text.digest(Algorithm::SHA256, Encoding::Hex, |t| t.push(m.body()))
        });
    let verifier = Verifier::new(&Rule::new("sum", signature), secret()).unwrap();
    let body = "order=7&status=paid";
    let sum = hex::encode(aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA256, body.as_bytes()));
    let event =
        Inbound::post([("sig", hmac("7")), ("sum", sum)], body).verify::<Event>(&verifier).unwrap();
    assert_eq!((event.field("order").as_deref(), event.field("status")), (Some("7"), None));
    assert_matches!(
        Inbound::post([("sig", hmac("7"))], body).verify::<Event>(&verifier),
        Err(Error::SignatureMismatch { .. })
    );
}

#[tokio::test]
async fn a_computed_header_cannot_send_the_secret() {
    let leaky =
        signature(|m, text| text.push(m.body())).computed_header("key", |_, text| text.secret());
    let server = serve(answer(200, "{}")).await;
    let client = Client::new(&server.uri(), signer(&Rule::new("leaky", leaky))).unwrap();
    assert_matches!(client.post::<()>("/pay", &json!({})).await, Err(Error::InvalidRequest(_)));
    assert!(received(&server).await.is_empty());
}

#[test]
fn amazon_leaves_out_the_shops_parameters_and_a_tokenizations_card() {
    let rule = gateways::amazon(Algorithm::SHA256, &["cart"]);
    let sha256 = |pairs: &str| {
        let text = format!("{SECRET}{pairs}{SECRET}");
        hex::encode(aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA256, text.as_bytes()))
    };
    let card = [("card_number", "4111"), ("expiry_date", "2901"), ("remember_me", "NO")];
    for (command, signed) in [
        (("service_command", "TOKENIZATION"), "service_command=TOKENIZATION"),
        (("command", "PURCHASE"), "card_number=4111command=PURCHASEexpiry_date=2901remember_me=NO"),
    ] {
        let form = signer(&rule).form("https://pay.example/", &[&card[..], &[command]].concat());
        assert_eq!(form.unwrap().fields().last().unwrap().1, sha256(signed));
    }

    // The masked card in the result is signed.
    let signed = sha256("card_number=41**service_command=TOKENIZATION");
    let back =
        format!("/back?cart=9&service_command=TOKENIZATION&card_number=41**&signature={signed}");
    let inbound = Inbound::request("GET", &back, [("a", "b")], "");
    let event = inbound.verify::<Event>(&Verifier::new(&rule, secret()).unwrap()).unwrap();
    assert_eq!((event.param("card_number").as_deref(), event.param("cart")), (Some("41**"), None));
}
