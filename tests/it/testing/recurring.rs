use paysign::{praxis::*, testing::MockPraxis};

use super::{customer, euros, pay_praxis};
use crate::support::*;

#[tokio::test]
async fn a_subscription_is_created_found_cancelled_and_notified() {
    let (mock, shop) = (MockPraxis::start().await.strict(), serve(answer(200, "")).await);
    let client = mock.client();
    let subscribe = async |token| {
        let (plan, price) = (MockPraxis::PLAN_ID, MockPraxis::PRICE_ID);
        client
            .create_subscription(&NewSubscription::new(plan, price, "c-1", token, &shop.uri()))
            .await
    };
    assert_eq!(subscribe("unknown").await.unwrap_err().failure().unwrap().code(), Some("400"));

    let _ = pay_praxis(&client, "o", "568").await.unwrap();
    let token = client.saved_cards("c-1", true).await.unwrap().cards.remove(0).card_token.unwrap();
    let id = subscribe(&token).await.unwrap().subscription_id;
    let status = async || {
        client.subscriptions("c-1", Some(&id)).await.unwrap().subscriptions.remove(0).status
    };
    assert_eq!(status().await, Some(SubscriptionStatus::Active));
    assert!(client.subscriptions("c-2", None).await.unwrap().subscriptions.is_empty());
    assert!(client.subscription_payments("c-1", &id, None).await.unwrap().payments.is_empty());
    client.change_subscription_card(&id, &token).await.unwrap();
    client.add_plan_price(MockPraxis::PLAN_ID, &euros(1)).await.unwrap();
    assert_eq!(client.plans(&PlanQuery::new()).await.unwrap().plans.len(), 1);

    client.cancel_subscription(&id).await.unwrap();
    assert_eq!(status().await, Some(SubscriptionStatus::Canceled));
    let _ = mock.subscription_notification("ended", &id, "canceled").deliver().await.unwrap();
    let request = only_request(&shop).await;
    let inbound = paysign::callback::Inbound::post(&request.headers, request.body);
    let event = inbound.verify::<SubscriptionNotification>(&mock.verifier()).unwrap();
    assert_eq!((&event.subscription_id, event.cid.as_deref()), (&id, Some("c-1")));
}

#[tokio::test]
async fn only_an_initial_payment_can_be_followed_up() {
    let mock = MockPraxis::start().await.strict();
    let client = mock.client();
    let pay = async |id, source, initial| {
        let sale = Direct::sale(id, &euros(2500), &customer(), source);
        let sale = if initial { sale.device(device()).initial_mit(None) } else { sale };
        client.direct(&sale).await.map(|paid| paid.details().transaction.as_ref().unwrap().tid)
    };
    let first = pay("1", Source::card(Card::new("4111111111111111", "12/2030", "568")), true).await;
    let second = pay("2", Source::subsequent_mit(first.unwrap()), false).await;
    pay("3", Source::subsequent_mit(second.unwrap()), false).await.unwrap_err();
    assert_eq!(mock.payments_booked(), 2);
}

#[tokio::test]
async fn a_removed_wallet_is_gone() {
    let mock = MockPraxis::start().await.strict();
    let client = mock.client();
    let sale = Direct::sale("o", &euros(2500), &customer(), Source::apm(&serde_json::json!({})));
    let _ = client.direct(&sale).await.unwrap();
    let token = client.wallet_tokens("c-1").await.unwrap().wallets.remove(0).wallet_token.unwrap();
    client.remove_wallet_token("c-1", &token).await.unwrap();
    assert!(client.wallet_tokens("c-1").await.unwrap().wallets.is_empty());
}
