//! `MockPraxis` with the field lists that a merchant has corrected.

use paysign::{
    Environment,
    praxis::{Account, Client, Notification},
    testing::MockPraxis,
};

use super::*;
use crate::support::*;

const FIND_ORDER: &str = "/agent/find-order";
const REQUEST: [&str; 4] = ["order_id", "merchant_id", "application_key", "timestamp"];

fn words(list: &str) -> Vec<&str> {
    list.split_whitespace().collect()
}

#[tokio::test]
async fn the_mock_follows_a_calls_corrected_lists() {
    let list = FULL_LIST.replace("transaction.tid", "session.order_id transaction.tid");
    let mock =
        MockPraxis::start().await.strict().with_endpoint(FIND_ORDER, &REQUEST, &words(&list));
    let account = Account::new("M", "A", secret());
    mock.add_account(account.clone());
    let built_in = Client::new(Environment::BaseUrl(mock.url()), account).unwrap();
    let _approved = pay_praxis(&built_in, "o", "568").await.unwrap();
    assert_matches!(built_in.find_order("o").await, Err(Error::Unauthenticated(_)));

    let half = built_in.clone().with_endpoint(FIND_ORDER, &REQUEST, &words(FULL_LIST));
    let mismatch = half.find_order("o").await.unwrap_err();
    let response = mismatch.untrusted_response().unwrap();
    let body = serde_json::from_slice(response.body()).unwrap();
    assert_eq!(response.headers()["gt-authentication"], praxis_digest(&body, &list));

    let corrected = built_in.with_endpoint(FIND_ORDER, &REQUEST, &words(&list));
    assert!(corrected.settle("o", &euros(2500)).await.pays("o", &euros(2500)));
    let _approved = pay_praxis(&mock.client(), "p", "568").await.unwrap();
    mock.client().find_order("p").await.unwrap();
}

#[tokio::test]
async fn the_mock_follows_a_webhooks_corrected_list() {
    let list = format!("{NOTIFICATION_LIST} transaction.transaction_status");
    let mock = MockPraxis::start().await.with_webhook_list("notification", &words(&list)).unwrap();
    let mock = mock.with_webhook_list("reply", &["timestamp", "status"]).unwrap();
    let account = Account::new("M", "A", secret());
    mock.add_account(account.clone());
    let _approved =
        pay_praxis(&mock.client().for_account(account.clone()), "o", "568").await.unwrap();

    let webhook = mock.callback("o").unwrap().inbound();
    let body = serde_json::from_slice(webhook.payload().unwrap()).unwrap();
    let claimed = webhook.header(&"gt-authentication".parse().unwrap()).unwrap().unwrap();
    assert_eq!(text(claimed), praxis_digest(&body, &list));

    let _approved = pay_praxis(&mock.client(), "p", "568").await.unwrap();
    mock.callback("p").unwrap().inbound().verify::<Notification>(&mock.verifier()).unwrap();
    assert_eq!(mock.check_reply(&mock.verifier().accept()).unwrap(), 0);
    assert_matches!(
        mock.check_reply(&account.verifier().accept()),
        Err(Error::SignatureMismatch { .. })
    );
}
