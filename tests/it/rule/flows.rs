//! The recipes of `examples/flows.rs`, on digests that were computed in Python and on the mock.

use std::collections::BTreeMap;

use paysign::{
    Error, Problem, Secret,
    callback::{Inbound, Verified},
    http::{HeaderMap, HeaderName},
    rule::{Event, Rule, Signer, Verifier},
    scheme::{Outgoing, Scheme},
    testing::MockRule,
};
use serde::Deserialize;

use super::flow_recipes::*;
use crate::support::*;

#[derive(Clone, Deserialize)]
struct Vector {
    provider: String,
    direction: String,
    secret: String,
    method: String,
    url: String,
    headers: BTreeMap<String, String>,
    body: String,
    now: Option<u64>,
    signature: String,
}

fn vectors() -> Vec<Vector> {
    serde_json::from_str(include_str!("../../vectors/flows.json")).unwrap()
}

fn vector(provider: &str, direction: &str) -> Vector {
    vectors().into_iter().find(|v| v.provider == provider && v.direction == direction).unwrap()
}

impl Vector {
    fn rule(&self) -> Rule {
        match &*self.provider {
            "Cybersource" => cybersource(&self.headers["v-c-merchant-id"], "key-7"),
            "Redsys" => redsys(),
            "2Checkout" => two_checkout(),
            "ECPay" => ecpay(),
            other => panic!("no recipe for {other}"),
        }
    }

    fn secret(&self) -> Secret {
        match self.secret.split_once(':') {
            Some((key, iv)) => Secret::new(key).unwrap().with_second(Secret::new(iv).unwrap()),
            None => Secret::new(&self.secret).unwrap(),
        }
    }

    fn signer(&self) -> Signer {
        Signer::new(&self.rule(), self.secret()).unwrap().clock(clock_at(self.now.unwrap_or(NOW)))
    }

    /// Verifies the message as a webhook, whatever its direction.
    fn verify(&self) -> Result<Verified<Event>, Error> {
        let verifier = Verifier::new(&self.rule(), self.secret())?.clock(clock_at(NOW));
        Inbound::request(&self.method, &self.url, &self.headers, self.body.clone())
            .verify(&verifier)
    }

    /// Whether the recipe, given the message without its signature, makes exactly the message.
    fn is_reproduced(&self) -> Result<bool, Error> {
        if self.direction == "form" {
            let fields: Vec<_> =
                form_urlencoded::parse(self.body.as_bytes()).into_owned().collect();
            let unsigned = fields.iter().filter(|(_, value)| *value != self.signature);
            let unsigned: Vec<_> = unsigned.map(|(name, value)| (&**name, &**value)).collect();
            let form = self.signer().form(&self.url, &unsigned)?;
            return Ok(form.fields() == fields && form.action() == self.url);
        }
        let mut request =
            Outgoing::new(self.method.parse().unwrap(), &self.url, self.body.as_bytes());
        if let Some(content_type) = self.headers.get("Content-Type") {
            request.headers_mut().insert("content-type", content_type.parse().unwrap());
        }
        self.signer().sign(&mut request)?;
        let mut expected = HeaderMap::new();
        for (name, value) in &self.headers {
            expected.insert(name.parse::<HeaderName>().unwrap(), value.parse().unwrap());
        }
        Ok(*request.headers() == expected)
    }

    /// Whether the vector holds once `from` has become `to` wherever it appears.
    fn passes_with(&self, from: &str, to: &str) -> bool {
        let is_reply = self.direction == "reply";
        let mut changed = if is_reply { vector(&self.provider, "callback") } else { self.clone() };
        let headers = changed.headers.values_mut();
        for text in headers.chain([&mut changed.method, &mut changed.url, &mut changed.body]) {
            *text = text.replace(from, to);
        }
        match &*self.direction {
            "callback" => changed.verify().is_ok(),
            "reply" => {
                changed.verify().is_ok_and(|event| text(event.reply().unwrap().body()) == self.body)
            }
            "request" => {
                changed.is_reproduced().unwrap_or(false) || (from != to && changed.verify().is_ok())
            }
            _ => changed.is_reproduced().unwrap_or(false),
        }
    }

    /// A change to each signed part.
    fn changes(&self) -> Vec<(&'static str, &'static str)> {
        let of_any_request = [
            (".example/", ".test/"),
            ("C7", "C8"),
            ("14:13:20", "14:13:21"),
            ("cornershop", "other"),
        ];
        match (&*self.provider, &*self.direction, &*self.method) {
            ("Cybersource", _, "GET") => [&of_any_request[..], &[("GET", "DELETE")]].concat(),
            ("Cybersource", ..) => {
                [&of_any_request[..], &[("PATCH", "PUT"), ("ann@", "bob@"), ("Gmut", "Hmut")]]
                    .concat()
            }
            // In Base64: the amount, and the order from which the key is derived.
            ("Redsys", ..) => vec![("I0MjUw", "I0MjUx"), ("b3JkNDI", "b3JkNDM")],
            ("2Checkout", ..) => vec![
                ("9051", "9052"),
                ("EXT=", "EXT=1"),
                ("COMPLETE", "REFUND"),
                ("=11", "=13"),
                ("=12", "=13"),
                ("%A9", "%A8"),
                ("Cup", "Mug"),
                ("141300", "141301"),
            ],
            _ => vec![
                ("9900001", "9900002"),
                ("Ord42", "Ord43"),
                ("=425", "=1"),
                ("large", "small"),
                ("shop.", "other."),
                ("Type=1", "Type=0"),
                ("%3A20", "%3A21"),
                ("ItemName", "ItemNome"),
            ],
        }
    }
}

#[test]
fn the_flow_vectors_pass_and_fail_once_a_signed_part_is_changed() {
    assert_eq!(vectors().len(), 7);
    for vector in vectors() {
        let name = format!("{} {} {}", vector.provider, vector.direction, vector.method);
        assert!(vector.passes_with("", ""), "{name}");
        for (from, to) in vector.changes() {
            assert!(!vector.passes_with(from, to), "{name} passes with {from} changed");
        }
    }
}

#[test]
fn a_computed_header_is_checked_on_receipt_and_vouches_for_the_body() {
    let request = vector("Cybersource", "request");
    let event = request.verify().unwrap();
    assert_eq!(event.field("buyerInformation.email").unwrap(), "ann@shop.example");

    // The signature covers only the header, which is unchanged.
    let changed = Vector { body: request.body.replace("ann", "bob"), ..request.clone() };
    assert_matches!(changed.verify(), Err(Error::SignatureMismatch { .. }));
    assert_matches!(
        Vector { body: String::new(), ..request }.verify(),
        Err(Error::Malformed(Problem::NoBody))
    );
}

#[test]
fn the_recipes_give_typed_events() {
    #[derive(Debug, PartialEq, Deserialize)]
    struct Notification {
        #[serde(rename = "REFNO")]
        reference: u32,
        #[serde(rename = "IPN_PID[]")]
        products: Vec<u32>,
    }
    let event = vector("2Checkout", "callback").verify().unwrap();
    assert_eq!(
        event.parse::<Notification>().unwrap(),
        Notification { reference: 9051, products: vec![11, 12] }
    );

    let event = vector("Redsys", "callback").verify().unwrap();
    let result: BTreeMap<String, String> = event.base64_json("Ds_MerchantParameters").unwrap();
    assert_eq!((&*result["Ds_Order"], &*result["Ds_Amount"]), ("2609ord42", "4250"));
}

#[test]
fn the_shops_own_form_is_not_a_webhook() {
    for (provider, cause) in [("Redsys", "cannot be derived"), ("ECPay", "`RtnCode` is missing")] {
        let error = vector(provider, "form").verify().unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_second_secret_is_required_and_never_shown() {
    let form = vector("ECPay", "form");
    let error = Signer::new(&ecpay(), secret()).unwrap_err();
    assert!(error.to_string().contains("Secret::with_second"), "{error}");

    let shown = ecpay().signed_text(&Inbound::post(&form.headers, form.body.clone())).unwrap();
    assert!(shown.starts_with("hashkey%3d<secret>%26") && shown.ends_with("%3d<second secret>"));
    let debug = format!("{:?} {:?} {:?}", form.secret(), form.signer(), form.verify());
    assert!(!debug.contains("MadeUp"), "{debug}");

    let other_iv = Vector { secret: form.secret.replace("IV0016", "IV0017"), ..form };
    assert_matches!(other_iv.verify(), Err(Error::SignatureMismatch { .. }));
}

#[cfg(feature = "axum")]
#[tokio::test]
async fn a_hosted_checkout_runs_from_the_form_to_the_reply() {
    let signer = vector("ECPay", "form").signer();
    let mock = MockRule::start(signer.clone()).await;
    open_checkout(&mock);

    let (results, mut received) = tokio::sync::mpsc::unbounded_channel();
    let webhook = async move |event: Verified<Event>| {
        results.send(event.parse::<PaymentResult>().unwrap()).unwrap();
        event.reply().unwrap()
    };
    let shop = axum::Router::new()
        .route("/hook", axum::routing::post(webhook))
        .with_state(mock.verifier().unwrap());
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let hook = format!("http://{}/hook", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, shop).into_future());

    for (order, decision, rtn_code) in [("order1", "approve", 1), ("order2", "decline", 0)] {
        let fields = [("MerchantTradeNo", order), ("TotalAmount", "425"), ("ReturnURL", &hook)];
        let form = signer.form(&format!("{}/checkout", mock.url()), &fields).unwrap();
        let page = mock.submit(&form).await.unwrap().unwrap();
        plain().post(page).form(&[("decision", decision)]).send().await.unwrap();

        let [reply] = mock.delivered().await.try_into().unwrap();
        assert_eq!(reply.unwrap().body(), b"1|OK");
        let expected = PaymentResult {
            merchant_trade_no: order.into(),
            trade_amt: 425,
            rtn_code,
            simulate_paid: false,
        };
        assert_eq!(received.recv().await.unwrap(), expected);
        assert_eq!(mock.payments_booked(), 1);
    }

    let stranger = Signer::new(&ecpay(), secret().with_second(secret())).unwrap();
    let form = stranger.form(&format!("{}/checkout", mock.url()), &[("MerchantTradeNo", "3")]);
    assert_eq!(mock.submit(&form.unwrap()).await.unwrap(), None);
}

#[test]
fn the_example_runs() {
    assert_matches!(main(), Ok(()));
}
