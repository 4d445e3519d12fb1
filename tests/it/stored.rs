//! Settings from a config file, and the forms that merchants store. A literal here is a released
//! format: it must go on being read.

use paysign::{
    Environment, Outcome, bearer,
    money::{Cents, Dollars, MinorUnits, Pence},
    oxipay, payment_assist as assist, praxis,
    settlement::{NextStep, Reason, State},
};
use serde::{Serialize, de::DeserializeOwned};

use crate::{
    client::{oxipay_pos, payment_assist::lender},
    providers::verdicts::approved,
    support::*,
};

#[track_caller]
fn pinned<T: Serialize + DeserializeOwned>(value: &T, literal: &str) -> T {
    let literal: String = literal.lines().map(str::trim).collect();
    assert_eq!(serde_json::to_string(value).unwrap(), literal);
    let read: T = serde_json::from_str(&literal).unwrap();
    assert_eq!(serde_json::to_string(&read).unwrap(), literal);
    read
}

#[tokio::test]
async fn accounts_come_from_a_config_file() {
    #[derive(Debug, serde::Deserialize)]
    struct Config {
        environments: Vec<Environment>,
        market: oxipay::Market,
        praxis: praxis::Account,
        #[serde(rename = "rest")]
        _rest: (bearer::Account, oxipay::Account, oxipay::Terminal, assist::PaymentAssist),
    }
    let config: Config = toml::from_str(r#"
        environments = ["sandbox", "live", { base_url = "https://proxy.example" }]
        market = "humm_nz"
        praxis = { merchant_id = "M\n", application_key = "A", secret = "test-secret" }
        rest = [
            { merchant_id = "m", public_key = "p", secret = "test-secret" },
            { merchant_number = "302", api_key = "test-secret" },
            { merchant_id = "302", device_id = "d", operator_id = "o", firmware_version = "1", key = "test-secret" },
            { api_key = "k", secret = "test-secret" },
        ]"#).unwrap();
    assert!(!format!("{config:?}").contains(SECRET));
    assert_eq!((&config.environments[1], config.market.currency()), (&Environment::Live, "NZD"));
    let (server, client) = praxis_at(praxis_answer(&approved())).await;
    client.for_account(config.praxis).find_transaction(77).await.unwrap();
    assert!(text(&only_request(&server).await.body).contains(r#""merchant_id":"M""#));
}

#[test]
fn a_bad_setting_is_refused_and_a_secret_is_not_quoted() {
    fn refused<T: DeserializeOwned + std::fmt::Debug>(json: &str, cause: &str) {
        let reason = serde_json::from_str::<T>(json).unwrap_err().to_string();
        assert!(reason.contains(cause) && !reason.contains("8675"), "{reason}");
    }
    refused::<paysign::Secret>(r#""8675 ""#, "white space");
    refused::<paysign::Secret>("8675", "as a string");
    refused::<Environment>(r#"{"base_url":"http://gateway.example"}"#, "https");
    refused::<bearer::Account>(
        r#"{"merchant_id":"m","public_key":"a b","secret":"8675"}"#,
        "public key",
    );
    refused::<praxis::Account>(
        r#"{"merchant_id":"","application_key":"A","secret":"8675"}"#,
        "merchant_id",
    );
    refused::<oxipay::Terminal>(r#"{"device_key":"8675"}"#, "device_key");
    refused::<Dollars>(r#""1.999""#, "whole number");
}

#[test]
fn amounts_and_statuses_have_their_stored_forms() {
    let amounts = (
        Pence::new(1),
        Cents::new(2),
        MinorUnits::new(3),
        Dollars::from(Cents::new(9990)),
        praxis::Money::from_minor(2500, "EUR"),
    );
    assert_eq!(pinned(&amounts, r#"[1,2,3,"99.90",{"amount":2500,"currency":"EUR"}]"#), amounts);
    let others =
        ["JPY", "KWD", "XYZ"].map(|code| praxis::Money::from_minor(2500, code).to_string());
    assert_eq!(
        format!("{} {} {}", amounts.0, amounts.4, others.join(" ")),
        "1 25.00 EUR 2500 JPY 2.500 KWD 2500 minor units of XYZ"
    );

    let statuses = (
        praxis::TransactionStatus::PartialApproved,
        praxis::TransactionType::from("new"),
        praxis::SessionStatus::ActionRequired,
        oxipay::PosStatus::Failed,
        oxipay::CheckoutResult::Completed,
        assist::Status::InProgress,
        assist::RedirectStatus::Success,
    );
    assert_eq!(
        pinned(
            &statuses,
            r#"["partial_approved","new","action required","Failed","completed","in_progress","success"]"#
        ),
        statuses
    );
    pinned(
        &[Outcome::NotSent, Outcome::Refused, Outcome::Unknown],
        r#"["not_sent","refused","unknown"]"#,
    );
    pinned(
        &(State::CannotTell, Reason::NotGivenUp, NextStep::AskAPerson),
        r#"["cannot_tell","not_given_up","ask_a_person"]"#,
    );
    pinned(&(Environment::Sandbox, oxipay::Market::OxipayAu), r#"["sandbox","oxipay_au"]"#);
}

#[tokio::test]
async fn praxis_records_have_their_stored_forms() {
    let (_server, client) = praxis_at(praxis_answer(&approved())).await;
    let mut details = client.find_transaction(77).await.unwrap();
    details.extra = paysign::Extra::default();
    let read = pinned(
        &praxis::Payment::Approved(details),
        r#"{"approved":{
        "transaction":{"tid":77,"status":"approved","transaction_type":"sale","amount":2500,"currency":"EUR",
        "conversion_rate":"1.080000","processed_amount":2700,"processed_currency":"USD","transaction_id":null,
        "reference_id":null,"withdrawal_request_id":null,"payment_method":null,"gateway":null,"redirect_url":null,
        "card":{"card_token":"tok","card_type":null,"card_number":"411111******1111","card_exp":null,"extra":[]},
        "wallet":null,"status_code":"0","status_details":null,"extra":[]},
        "session":{"status":"successful","order_id":"o-1","cid":null,"intent":null,"amount":null,"currency":null,
        "auth_token":null,"extra":[]},
        "customer":{"customer_token":"ct","country":null,"first_name":null,"last_name":null,"extra":[["avs_alert","0"]]},
        "redirect_url":null,"extra":[]}}"#,
    );
    assert_eq!(read.details().customer.as_ref().unwrap().extra.text("avs_alert").unwrap(), "0");
}

#[tokio::test]
async fn oxipay_and_payment_assist_records_have_their_stored_forms() {
    let plan =
        r#"{"status":"ok","data":{"plans":[{"plan_id":1,"apr":12.900,"new":{"rate":1.10}}]}}"#;
    let (_server, client) = lender(answer(200, plan)).await;
    pinned(
        &client.account().await.unwrap(),
        r#"{"legal_name":null,"display_name":null,"plans":[{"plan_id":1,"name":null,
        "instalments":null,"frequency":null,"deposit":null,"apr":"12.900","min_amount":null,"max_amount":null,
        "commission_rate":null,"commission_fixed_fee":null,"extra":[["new","{\"rate\":1.10}"]]}],"extra":[]}"#,
    );

    let (_server, till) = oxipay_pos::till(oxipay_pos::reply("Success", "SPRA01")).await;
    let decision = till.process_authorisation(&oxipay_pos::sale()).await.unwrap();
    let literal = r#"{"approved":{"status":"Success","code":"SPRA01","message":"Text","purchase_number":null,
        "retry_duration":null,"tracking_data":null,"extra":[["signature","\"HEX\""]]}}"#;
    let _read = pinned(
        &decision,
        &literal.replace("HEX", &hmac("x_codeSPRA01x_messageTextx_statusSuccess")),
    );

    let signed = "x_amount5x_device_idtillx_firmware_version1.0x_merchant_id302x_operator_idopx_pos_transaction_refrx_purchase_refs";
    let literal = r#"{"operation":"adjustment","body":"{\"x_merchant_id\":\"302\",\"x_device_id\":\"till\",
        \"x_operator_id\":\"op\",\"x_firmware_version\":\"1.0\",\"x_pos_transaction_ref\":\"r\",
        \"x_purchase_ref\":\"s\",\"x_amount\":5,\"signature\":\"HEX\"}"}"#;
    let prepared =
        till.prepare_adjustment(&oxipay::Adjustment::new("r", "s", Cents::new(5))).unwrap();
    pinned(&prepared, &literal.replace("HEX", &hmac(signed)));
}

/// A unit test writes such JSON by hand.
#[test]
fn a_model_is_read_without_its_extra_and_stored_with_it() {
    fn stored<T: Serialize + DeserializeOwned>(json: &str) -> String {
        serde_json::to_string(&serde_json::from_str::<T>(json).unwrap()).unwrap()
    }
    let begun = stored::<assist::Begun>(r#"{"token":"t","url":"u"}"#);
    assert_eq!(begun, r#"{"token":"t","url":"u","extra":[]}"#);
    let nested = r#"{"approved":{"transaction":{"tid":7,"status":"approved","card":{}}}}"#;
    assert_eq!(stored::<praxis::Payment>(nested).matches(r#""extra":[]"#).count(), 3);
    let sale = stored::<oxipay::Decision>(r#"{"approved":{"status":"Success","code":"SPRA01"}}"#);
    assert!(sale.ends_with(r#""extra":[]}}"#), "{sale}");
}

/// Each field of each other model, by its stored name.
#[test]
fn the_other_records_have_their_stored_forms() {
    fn read<T: Serialize + DeserializeOwned>(literal: &str) {
        pinned::<T>(&serde_json::from_str(literal).unwrap(), literal);
    }
    read::<praxis::CashierSession>(
        r#"{"redirect_url":"u","customer":null,"session":null,"extra":[]}"#,
    );
    read::<praxis::SavedCards>(r#"{"cards":[],"extra":[]}"#);
    read::<praxis::Wallets>(
        r#"{"wallets":[{"wallet_token":"w","account_identifier":"a","data":[["k","1"]],"extra":[]}],"extra":[]}"#,
    );
    read::<praxis::AvailableGateways>(r#"{"gateways":[],"extra":[]}"#);
    read::<praxis::GatewayOptions>(
        r#"{"gateways":[{"gateway":"g","gateway_type":"card","payment_method":"m","display_name":"d",
        "system_name":"s","image":"i","deposit_supported":true,"authorization_supported":false,"payout_supported":true,
        "refund_supported":true,"mit_supported":null,"extra":[]}],"extra":[]}"#,
    );
    read::<praxis::HostedFieldsSession>(r#"{"session_token":"t","extra":[]}"#);
    read::<assist::Quote>(
        r#"{"plan":"p","amount":2,"interest":1,"repayable":3,
        "schedule":[{"date":"2026-01-01","amount":3,"extra":[]}],"summary":null,"extra":[]}"#,
    );
    read::<assist::Preapproval>(r#"{"approved":true,"extra":[]}"#);
    read::<assist::Begun>(r#"{"token":"t","url":"u","extra":[]}"#);
    read::<assist::Application>(
        r#"{"token":"t","status":"completed","amount":1,"pa_ref":"r","requires_invoice":true,
        "has_invoice":false,"expires_at":"e","last_accessed_at":null,"extra":[]}"#,
    );
    read::<assist::Updated>(
        r#"{"token":"t","order_id":"o","amount":1,"expiry_seconds":0,"extra":[]}"#,
    );
    read::<assist::Captured>(
        r#"{"token":"t","status":"completed","deposit_captured":true,"extra":[]}"#,
    );
    read::<assist::Invoiced>(r#"{"token":"t","upload_status":"success","extra":[]}"#);
}

#[tokio::test]
async fn subscriptions_have_their_stored_forms() {
    let body = r#"{"status":0,"subscriptions":[{"subscription_id":"s","subscription_status":"Active"}],
        "plans":[{"plan_id":"p","prices":[]}],"payments":[],"page":1}"#;
    let client = crate::client::praxis::Stub::new(body, "0").await;
    let mut all = (
        client.1.subscriptions("c", None).await.unwrap(),
        client.1.plans(&praxis::PlanQuery::new()).await.unwrap(),
        client.1.subscription_payments("c", "s", None).await.unwrap(),
        praxis::BillingCycle::Every6Months,
    );
    (all.0.extra, all.1.extra, all.2.extra) = Default::default();
    pinned(
        &all,
        r#"[{"subscriptions":[{"subscription_id":"s","status":"active","plan_id":null,"cid":null,
            "card_token":null,"extra":[]}],"extra":[]},
            {"plans":[{"plan_id":"p","plan_name":null,"extra":[["prices","[]"]]}],"extra":[]},
            {"payments":[],"page":1,"pages_count":null,"records_count":null,"extra":[]},
            "every_6_months"]"#,
    );
}
