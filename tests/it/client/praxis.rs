//! What each Praxis call sends.

use paysign::{Environment, Secret, praxis::*};
use serde_json::{Value, json};
use wiremock::MockServer;

use crate::support::*;

pub const APPROVED: &str = r#"{"status":0,"description":"Ok","redirect_url":null,
    "customer":{"customer_token":"ct","avs_alert":0},
    "session":{"order_id":"o-1","session_status":"successful","amount":null},
    "transaction":{"transaction_type":"sale","transaction_status":"approved","tid":77,"currency":"EUR",
        "amount":2500,"conversion_rate":"1.080000","processed_currency":"USD","processed_amount":2700,
        "card":{"card_token":"tok","card_number":"411111******1111"},"wallet":null,"status_code":"0"},
    "version":"1.3","timestamp":9}"#;
pub const FULL: &str = "09ct77approvedUSD2700";
const TRANSACTION: &str = "0977approvedUSD2700";

pub struct Stub(pub MockServer, pub Client);

impl Stub {
    pub async fn new(body: &str, signed: &str) -> Self {
        let server =
            serve(answer(200, body).insert_header("Gt-Authentication", sha384(signed))).await;
        let client =
            Client::new(Environment::BaseUrl(server.uri()), Account::new("M", "A", secret()));
        Self(server, client.unwrap().with_transport(eager().clock(clock_at(NOW))))
    }

    /// The last request had these fields beside the common four, and signed `signed` after H.
    pub async fn sent(&self, path: &str, mut fields: Value, signed: &str) {
        let common =
            json!({"merchant_id": "M", "application_key": "A", "version": "1.3", "timestamp": NOW});
        fields.as_object_mut().unwrap().extend(common.as_object().unwrap().clone());
        let request = received(&self.0).await.pop().unwrap();
        assert_eq!((request.url.path(), request.body_json::<Value>().unwrap()), (path, fields));
        assert_eq!(request.headers["gt-authentication"], sha384(&format!("MA1790000000{signed}")));
        assert_eq!(request.headers["content-type"], "application/json; charset=utf-8");
    }
}

pub fn euros() -> Money {
    Money::from_minor(2500, "EUR")
}

pub fn known() -> Customer {
    Customer::new("c-1", "en-GB").token("ct")
}

pub fn data() -> CustomerData {
    CustomerData::new("Test", "Person", "t@shop.example", "GB")
}

pub fn card(cvv: &str) -> Source {
    Source::card(Card::new("4111111111111111", "12/2030", cvv))
}

pub fn urls() -> Urls {
    Urls::new("https://shop.example/n", "https://shop.example/r")
}

/// The fields of an order of the known customer, and `more`.
fn order(more: Value) -> Value {
    let mut fields = json!({"order_id": "o-1", "currency": "EUR", "amount": 2500, "cid": "c-1", "locale": "en-GB", "customer_token": "ct"});
    fields.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    fields
}

#[tokio::test]
async fn cashier_opens_a_session_for_each_intent() {
    let body = r#"{"status":0,"redirect_url":"https:\/\/c.example\/1","customer":{"customer_token":"ct"},
        "session":{"session_status":"created"},"timestamp":9}"#;
    let stub = Stub::new(body, "09https://c.example/1ct").await;
    for (intent, word) in [
        (Intent::Payment, "payment"),
        (Intent::Withdrawal, "withdrawal"),
        (Intent::Authorization, "authorization"),
    ] {
        let cashier = Cashier::new(intent, "o-1", &euros(), &known(), &urls())
            .gateway("")
            .variable1("v")
            .extra("new", [1]);
        assert_eq!(stub.1.cashier(&cashier).await.unwrap().redirect_url, "https://c.example/1");
        let fields = json!({"intent": word, "notification_url": "https://shop.example/n",
            "return_url": "https://shop.example/r", "variable1": "v", "new": [1]});
        stub.sent("/cashier/cashier", order(fields), &format!("{word}c-1o-1")).await;
    }
    let open =
        Cashier::new(Intent::Payment, "o-1", &euros(), &known(), &urls()).customer_chooses_amount();
    stub.1.cashier(&open).await.unwrap();
    assert!(text(&received(&stub.0).await[3].body).contains(r#""amount":null"#));
}

// From `openssl enc -aes-256-cbc`, with the secret and the timestamp padded as Praxis prescribes.
const NUMBER: &str = "iO79H3oIrKKHwnoOcMKt+t5fOE8APvTREs/iqoORXhk=";
const EXPIRY: &str = "iDBWRbrHkmvfF0RxfJasRw==";
pub const CVV: &str = "e2uV9xPbiE9E4CzXw9PfPw==";

#[tokio::test]
async fn a_card_is_encrypted_and_its_ciphertext_signed() {
    let stub = Stub::new(APPROVED, FULL).await;
    let data =
        data().dob("01/31/1990").phone("4477").city("London").address("1 Test St").profile(1);
    let device = Device::new([127, 0, 0, 1].into())
        .timezone_offset(-60)
        .java_enabled(false)
        .color_depth("24");
    let sale = Direct::sale("o-1", &euros(), &known().data(data), card("568"));
    let sale = sale.device(device).gateway("g").notification_url("n").return_url("r");
    assert_matches!(stub.1.direct(&sale).await, Ok(Payment::Approved(_)));
    let fields = json!({
        "transaction_type": "sale", "gateway": "g", "notification_url": "n", "return_url": "r",
        "card_data": {"card_number": NUMBER, "card_exp": EXPIRY, "cvv": CVV},
        "device_data": {"ip_address": "127.0.0.1", "timezone_offset": -60, "java_enabled": 0, "color_depth": "24"},
        "customer_data": {"first_name": "Test", "last_name": "Person", "email": "t@shop.example", "country": "GB",
            "dob": "01/31/1990", "phone": "4477", "city": "London", "address": "1 Test St", "profile": 1},
    });
    stub.sent("/api/direct-process", order(fields), &format!("salec-1o-1EUR2500gnr{NUMBER}")).await;
    assert!(!format!("{sale:?}").contains("4111") && !format!("{sale:?}").contains("Person"));

    let payout =
        Direct::payout("o-1", &euros(), &known(), card("")).gateway("g").withdrawal_request_id(5);
    assert_matches!(stub.1.direct(&payout).await, Ok(Payment::Approved(_)));
    let fields = json!({"transaction_type": "payout", "gateway": "g", "withdrawal_request_id": 5,
        "card_data": {"card_number": NUMBER, "card_exp": EXPIRY, "cvv": null}});
    stub.sent("/api/direct-process", order(fields), &format!("payoutc-1o-1EUR2500g{NUMBER}")).await;
}

#[tokio::test]
async fn tokens_and_wallets_go_to_their_own_paths() {
    let stub = Stub::new(APPROVED, FULL).await;
    for (direct, path, fields, signed) in [
        (
            Direct::authorization("o-1", &euros(), &known(), Source::card_token("tok")),
            "/api/direct-process",
            json!({"transaction_type": "authorization", "card_token": "tok"}),
            "authorizationc-1o-1EUR2500tok",
        ),
        (
            Direct::sale("o-1", &euros(), &known(), Source::apm(&json!({"account": "a"}))),
            "/direct/apm",
            json!({"transaction_type": "sale", "wallet_data": {"account": "a"}}),
            "salec-1o-1EUR2500",
        ),
        (
            Direct::payout("o-1", &euros(), &known(), Source::wallet_token("w")),
            "/direct/wallet-token",
            json!({"transaction_type": "payout", "wallet_token": "w"}),
            "payoutc-1o-1EUR2500w",
        ),
    ] {
        assert_matches!(stub.1.direct(&direct).await, Ok(Payment::Approved(_)));
        stub.sent(path, order(fields), signed).await;
    }
}

#[tokio::test]
async fn refund_split_and_lookups_use_the_full_response_list() {
    let stub = Stub::new(APPROVED, FULL).await;
    let refund = Refund::new("o-2", 70, &euros(), &known()).withdrawal_request_id(5);
    assert_matches!(stub.1.refund(&refund).await, Ok(Payment::Approved(_)));
    let fields = json!({"transaction_type": "refund", "order_id": "o-2", "currency": "EUR", "amount": 2500,
        "cid": "c-1", "locale": "en-GB", "reference_id": 70, "withdrawal_request_id": 5});
    stub.sent("/direct/refund", fields, "refundc-1o-2EUR2500705").await;

    stub.1.split_withdrawal(5, "o-3", &euros(), "g").await.unwrap();
    let fields = json!({"withdrawal_request_id": 5, "order_id": "o-3", "currency": "EUR", "amount": 2500, "gateway": "g"});
    stub.sent("/agent/split-withdrawal-request", fields, "5").await;

    assert_eq!(
        stub.1.find_transaction(77).await.unwrap().transaction.unwrap().money(),
        Some(euros())
    );
    stub.sent("/agent/find-transaction", json!({"tid": 77}), "77").await;

    assert_eq!(stub.1.find_order("o-1").await.unwrap().transaction.unwrap().tid, 77);
    stub.sent("/agent/find-order", json!({"order_id": "o-1"}), "o-1").await;
}

#[tokio::test]
async fn a_withdrawal_that_is_split_on_completion_is_neither_paid_nor_refused() {
    let stub = Stub::new(&APPROVED.replace("approved", "split"), "0977splitUSD2700").await;
    let result = stub.1.complete_withdrawal(77, Some("g")).await;
    let Ok(Payment::Pending(details)) = result else { panic!("{result:?}") };
    assert_eq!(details.transaction.unwrap().status, TransactionStatus::Split);
}

#[tokio::test]
async fn authorizations_and_withdrawals_are_managed_by_intent() {
    let stub = Stub::new(APPROVED, TRANSACTION).await;
    let (transaction, withdrawal) =
        ("/agent/manage-transaction", "/agent/manage-withdrawal-request");
    assert_matches!(stub.1.capture(77).await, Ok(Payment::Approved(_)));
    stub.sent(
        transaction,
        json!({"intent": "capture-authorization", "tid": 77}),
        "capture-authorization77",
    )
    .await;
    assert_matches!(stub.1.complete_withdrawal(77, Some("g")).await, Ok(Payment::Approved(_)));
    let fields = json!({"intent": "complete-withdrawal-request", "withdrawal_request_id": 77, "gateway": "g"});
    stub.sent(withdrawal, fields, "complete-withdrawal-request77").await;

    assert_matches!(stub.1.cancel(77).await, Err(paysign::Error::Inconclusive(_)));
    assert_matches!(stub.1.cancel_withdrawal(77).await, Err(paysign::Error::Inconclusive(_)));

    let stub = Stub::new(&APPROVED.replace("approved", "canceled"), "0977canceledUSD2700").await;
    assert_eq!(
        stub.1.cancel(77).await.unwrap().transaction.unwrap().status,
        TransactionStatus::Cancelled
    );
    stub.sent(
        transaction,
        json!({"intent": "cancel-authorization", "tid": 77}),
        "cancel-authorization77",
    )
    .await;
    stub.1.cancel_withdrawal(77).await.unwrap();
    let fields = json!({"intent": "cancel-withdrawal-request", "withdrawal_request_id": 77, "gateway": null});
    stub.sent(withdrawal, fields, "cancel-withdrawal-request77").await;
}

async fn listing(fields: &str) -> Stub {
    Stub::new(&format!(r#"{{"status":0,"description":"Ok","timestamp":9,{fields}}}"#), "09").await
}

#[tokio::test]
async fn gateways_come_as_a_list_or_keyed_by_hash() {
    let option = r#"{"gateway":"g","deposit_supported":1,"payout_supported":0,"is_3d":null,"input_fields":[]}"#;
    for options in [format!("[{option}]"), format!(r#"{{"g":{option}}}"#)] {
        let stub = listing(&format!(r#""gateway_options":{options}"#)).await;
        let found =
            stub.1.gateway_options(Some("g"), Some(TransactionType::Sale)).await.unwrap().gateways;
        assert_eq!(
            (found[0].deposit_supported, found[0].payout_supported),
            (Some(true), Some(false))
        );
        assert_eq!(found[0].extra.json("input_fields"), Some("[]"));
        stub.sent(
            "/agent/get-gateway-options",
            json!({"gateway": "g", "transaction_type": "sale"}),
            "",
        )
        .await;
    }

    let stub = listing(r#""gateway_list":[{"gateway":"g","gateway_type":"card","display_name":"Visa","bdcc":null}]"#).await;
    let query = GatewayQuery::new(TransactionType::Sale)
        .gateway_types(&["card"])
        .include_payment_information(true);
    let found = stub.1.available_gateways(&query.saved_card("c-1", "tok", &euros())).await.unwrap();
    assert_eq!(found.gateways[0].display_name.as_deref(), Some("Visa"));
    let fields = json!({"transaction_type": "sale", "gateway_type": ["card"], "include_payment_information": 1,
        "cid": "c-1", "card_token": "tok", "currency": "EUR", "amount": 2500});
    stub.sent("/agent/get-available-gateways", fields, "").await;
}

#[tokio::test]
async fn saved_cards_and_wallets_are_listed_and_removed() {
    let stub = listing(r#""customer_cards":[{"card_token":"tok","card_exp":"12\/2030"}]"#).await;
    assert_eq!(
        stub.1.saved_cards("c-1", true).await.unwrap().cards[0].card_exp.as_deref(),
        Some("12/2030")
    );
    stub.sent("/agent/get-customer-cards", json!({"cid": "c-1", "is_verified": 1}), "c-1").await;

    let stub = Stub::new(r#"{"status":0,"description":"Ok"}"#, "0").await;
    stub.1.remove_card("c-1", "tok").await.unwrap();
    stub.sent("/agent/remove-customer-card", json!({"cid": "c-1", "card_token": "tok"}), "c-1tok")
        .await;

    let wallets = r#""wallet_tokens":[{"wallet_token":"w","data":[]},{"wallet_token":"1bl8c8BxAd7vRbMWy0ahh71qDH_7CebB"}]"#;
    let stub = listing(wallets).await;
    let wallets = stub.1.wallet_tokens("c-1").await.unwrap().wallets;
    assert_eq!(wallets.iter().map(Wallet::is_reusable).collect::<Vec<_>>(), [true, false]);
    stub.sent("/agent/get-customer-wallet-tokens", json!({"cid": "c-1"}), "c-1").await;
}

#[tokio::test]
async fn a_hosted_fields_session_gives_its_token() {
    let stub = listing(r#""session_token":"st""#).await;
    let session = HostedFields::new(
        Intent::Payment,
        "shop.example",
        &Customer::new("c-1", "en-GB").data(data()),
    );
    assert_eq!(stub.1.open_hosted_fields(&session).await.unwrap().session_token, "st");
    let fields = json!({"intent": "payment", "domain": "shop.example", "cid": "c-1", "locale": "en-GB", "override_styles": 0,
        "customer_data": {"first_name": "Test", "last_name": "Person", "email": "t@shop.example", "country": "GB"}});
    stub.sent("/api/open-hpf-session", fields, "paymentc-1").await;
}

#[tokio::test]
async fn an_endpoint_that_is_not_modelled_is_still_signed_and_verified() {
    let stub = listing(r#""answer":"yes""#).await;
    let list = ["merchant_id", "application_key", "timestamp", "question"];
    let client = stub.1.clone().with_endpoint("/agent/new", &list, &["status", "timestamp"]);
    let answer: Value = client.call("/agent/new", &json!({"question": "q"})).await.unwrap();
    assert_eq!(answer["answer"], "yes");
    stub.sent("/agent/new", json!({"question": "q"}), "q").await;

    assert_eq!(
        faulty_field(client.call::<_, Value>("/agent/new", &json!({"timestamp": 1})).await),
        "timestamp"
    );
    let stricter = client.with_endpoint("/agent/new", &list, &["status", "timestamp", "answer"]);
    assert_matches!(
        stricter.call::<_, Value>("/agent/new", &json!({})).await,
        Err(paysign::Error::SignatureMismatch { .. })
    );
}

#[tokio::test]
async fn a_broken_rule_names_its_field_and_sends_nothing() {
    let Stub(server, client) = Stub::new("", "").await;
    let cashier = |order_id: &str, customer| {
        Cashier::new(Intent::Payment, order_id, &euros(), &customer, &urls())
    };
    let new = |data| Customer::new("c-1", "en-GB").data(data);
    for (cashier, field) in [
        (cashier("", known()), "order_id"),
        (cashier(&"é".repeat(51), known()), "order_id"),
        (cashier("o", Customer::new("c-1", "en-GB")), "customer_data"),
        (cashier("o", new(CustomerData::new(&"a".repeat(26), "b", "c", "GB"))), "first_name"),
        (cashier("o", new(data().dob("1990-01-31"))), "dob"),
        (cashier("o", new(data().phone("44 ext 1"))), "phone"),
        (cashier("o", known()).balance(u64::MAX), "balance"),
        (cashier("o", known()).extra("amount", 1), "amount"),
    ] {
        assert_eq!(faulty_field(client.cashier(&cashier).await), field);
    }
    let american = CustomerData::new("a", "b", "c", "us")
        .dob("01/31/1990")
        .phone("1")
        .city("c")
        .address("a")
        .profile(1);
    for (direct, field) in [
        (Direct::sale("o", &euros(), &new(data()), card("568")), "dob"),
        (Direct::sale("o", &euros(), &new(american), card("568")), "zip"),
        (Direct::sale("o", &euros(), &known(), card("")), "cvv"),
        (
            Direct::sale("o", &euros(), &known(), Source::card(Card::new("4111", "12/30", "1"))),
            "card_exp",
        ),
        (Direct::payout("o", &euros(), &known(), card("")), "gateway"),
        (
            Direct::authorization("o", &euros(), &known(), Source::apm(&json!({}))),
            "transaction_type",
        ),
    ] {
        assert_eq!(faulty_field(client.direct(&direct).await), field);
    }
    let long_secret =
        client.for_account(Account::new("M", "A", Secret::new("k".repeat(33)).unwrap()));
    assert_eq!(
        faulty_field(long_secret.direct(&Direct::sale("o", &euros(), &known(), card("1"))).await),
        "card_data"
    );
    assert!(received(&server).await.is_empty());
}
