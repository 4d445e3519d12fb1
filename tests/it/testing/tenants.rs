//! Two accounts on one mock, each with an order of the same id.

use paysign::{
    bearer::{self, Bearer},
    oxipay::{self, Checkout, Completion, Terminal},
    praxis::{self, Cashier, Intent, Notification},
    testing::{MockBearer, MockOxipay, MockPaymentAssist, MockPraxis, Server},
};

use super::*;
use crate::support::*;

/// `all` sees both accounts, and `first` the one whose order `7` is the earlier.
#[track_caller]
fn decide_both(all: &Server, first: &Server, stranger: &Server) {
    assert!(!stranger.approve("7"));
    assert!(all.decline("7") && !all.approve("7"), "only the later one is reached");
    assert!(first.approve("7") && !first.approve("7"));
    assert_eq!([all, first, stranger].map(Server::payments_booked), [1, 1, 0]);
}

#[tokio::test]
async fn bearer() {
    let mock = MockBearer::start().await.strict();
    let ours = bearer::Account::new("m-2", Bearer::new("key-2", secret()).unwrap());
    mock.add_account(ours.clone());
    for client in [mock.client().for_account(ours.clone()), mock.client()] {
        let order = json!({"order_id": "7", "amount": 1, "return_url": "https://shop.example"});
        client.post::<_, Value>("/payments", &order).await.unwrap();
    }
    decide_both(&mock, &mock.orders_of("m-2"), &mock.orders_of("m-3"));
    let webhook = mock.orders_of("m-2").callback("7").unwrap().inbound();
    let webhook = webhook.verify::<bearer::Notification>(&ours.verifier()).unwrap();
    webhook.check_order(&[("state", "paid")]).unwrap();
}

#[tokio::test]
async fn praxis() {
    let mock = MockPraxis::start().await.strict();
    let ours = praxis::Account::new("M", "A", secret());
    mock.add_account(ours.clone());
    let urls = praxis::Urls::new("n", "r");
    for client in [mock.client().for_account(ours.clone()), mock.client()] {
        for id in ["7", "8"] {
            let cashier = Cashier::new(Intent::Payment, id, &euros(1), &customer(), &urls);
            client.cashier(&cashier).await.unwrap();
        }
    }
    decide_both(&mock, &mock.orders_of("M"), &mock.orders_of("N"));
    let expired = mock.orders_of("M").expire("8").unwrap().inbound();
    expired.verify::<Notification>(&ours.verifier()).unwrap();
    assert!(mock.approve("8"));
}

#[tokio::test]
async fn oxipay_online() {
    let mock = MockOxipay::start().await.strict();
    let ours = oxipay::Account::new("2", secret());
    mock.add_account(ours.clone());
    let shop = "https://shop.example/";
    let checkout =
        Checkout::new("7", Cents::new(100).into(), "Shop", &oxipay::Urls::new(shop, shop, shop));
    for client in [mock.online_client().for_account(ours.clone()), mock.online_client()] {
        mock.submit(&client.checkout(&checkout).unwrap()).await.unwrap().unwrap();
    }
    decide_both(&mock, &mock.orders_of("2"), &mock.orders_of("3"));
    let back = mock.orders_of("2").redirect("7").unwrap().inbound();
    back.verify::<Completion>(&ours.verifier()).unwrap();
}

#[tokio::test]
async fn oxipay_in_store() {
    let mock = MockOxipay::start().await.strict();
    let ours = Terminal::new("2", "till", "cashier", "1").key(secret());
    mock.add_terminal(ours.clone());
    let tills = [(mock.pos_client().for_terminal(ours), "111111"), (mock.pos_client(), "222222")];
    for (till, barcode) in tills {
        let sale = Authorisation::new("7", barcode, Cents::new(100), Cents::new(100));
        let decision = till.process_authorisation(&sale.buyer_confirms(true)).await;
        assert_matches!(decision, Ok(Decision::Pending(_)));
    }
    decide_both(&mock, &mock.orders_of("2"), &mock.orders_of("3"));
}

#[tokio::test]
async fn payment_assist() {
    let mock = MockPaymentAssist::start().await.strict();
    mock.add_account(assist());
    for client in [mock.client().for_account(assist()), mock.client()] {
        client.begin(&application("7")).await.unwrap();
    }
    decide_both(&mock, &mock.orders_of("key-1"), &mock.orders_of("key-2"));
}
