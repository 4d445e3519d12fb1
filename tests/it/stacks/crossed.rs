//! Every provider, on every stack, with a seeded run of faults. The server's side does the counting.

use std::{collections::HashSet, time::Duration};

use futures_util::StreamExt;
use paysign::{
    Environment::BaseUrl,
    Error, Outcome, Secret, Signing, Transport, bearer, oxipay, payment_assist, praxis,
    reqwest_middleware::ClientBuilder,
    testing::{self, Fault, MockBearer, MockOxipay, MockPaymentAssist, MockPraxis, Server},
};

use super::{
    default_retries,
    middlewares::{AnonymousAudit, Audit, Fallback, Hedge, KeepFirstError, RaiseStatus, Wrap},
    relay::{Break, Relay},
    safe_retries, stock,
};
use crate::{mocks::*, support::*};

const STACKS: usize = 14;
#[rustfmt::skip]
const BREAKS: [Break; 10] = [
    Break::Nothing, Break::Down, Break::CloseBefore, Break::BadGatewayBefore, Break::CloseAfter,
    Break::StallAfter, Break::BadGatewayAfter, Break::RedirectAfter, Break::CutBody, Break::StallBody,
];

fn transport(stack: usize, dead: &str) -> Transport {
    let (transport, audit) = (eager().timeout(Duration::from_millis(700)), Audit(dead.to_owned()));
    match stack {
        0 => transport,
        1 => transport.http(plain()),
        2 => transport.http(stock()),
        3 => transport.http(default_retries(plain()).build()),
        4 => transport.http(safe_retries(plain()).build()),
        5 => transport.http(ClientBuilder::new(plain()).with(audit).build()),
        6 => transport.http(default_retries(stock()).with(audit).build()),
        7 => transport.http(safe_retries(stock()).build()),
        8 => transport.http(safe_retries(plain()).with(RaiseStatus).build()),
        9 => transport.http(wrap(Fallback)),
        10 => transport.http(default_retries(plain()).with(AnonymousAudit(audit.0)).build()),
        11 => transport.http(default_retries(plain()).with(Wrap::Whole).build()),
        12 => transport.http(wrap(Hedge)),
        _ => transport.http(wrap(KeepFirstError)),
    }
}

async fn pay(provider: usize, url: String, transport: Transport, token: &str) -> Result<(), Error> {
    let secret = Secret::new(testing::SECRET)?;
    match provider {
        0 => {
            let keys = bearer::Bearer::new(MockBearer::PUBLIC_KEY, secret)?;
            let client =
                bearer::Client::new(&url, bearer::Account::new(MockBearer::MERCHANT_ID, keys))?;
            pay_bearer(&client.with_transport(transport), "o").await.map(drop)
        }
        1 => {
            let account =
                praxis::Account::new(MockPraxis::MERCHANT_ID, MockPraxis::APPLICATION_KEY, secret);
            let client = praxis::Client::new(BaseUrl(url), account)?;
            pay_praxis(&client.with_transport(transport), "o", "568").await.map(drop)
        }
        2 => {
            let till = oxipay::Terminal::new(
                MockOxipay::MERCHANT_NUMBER,
                MockOxipay::DEVICE_ID,
                "op",
                "1",
            );
            let url = BaseUrl(url + "/webapi/v1/");
            let client = oxipay::PosClient::new(oxipay::Market::HummAu, url, till.key(secret))?;
            pay_oxipay(&client.with_transport(transport), "o", "123456").await.map(drop)
        }
        _ => {
            let account = payment_assist::PaymentAssist::new(MockPaymentAssist::API_KEY, secret);
            let client = payment_assist::Client::new(BaseUrl(url), account)?;
            client.with_transport(transport).capture(token).await.map(drop)
        }
    }
}

async fn run(provider: usize, stack: usize, first: Break, seed: u64) -> Option<Outcome> {
    let (_port, dead) = closed_port();
    let mut random = fastrand::Rng::with_seed(seed);
    let (mut token, mut lender) = (String::new(), None);
    let mock: Box<dyn std::ops::Deref<Target = Server>> = match provider {
        0 => Box::new(MockBearer::start().await.strict()),
        1 => Box::new(MockPraxis::start().await.strict()),
        2 => Box::new(MockOxipay::start().await.strict()),
        _ => {
            let mock = MockPaymentAssist::start().await.strict();
            token = hold(lender.insert(mock.client()), "o").await.unwrap();
            mock.approve("o");
            Box::new(mock)
        }
    };
    let faults =
        [Fault::Decline, Fault::WrongSignature, Fault::TamperedBody, Fault::MissingSignature];
    if let Some(fault) = faults.get(random.usize(..8)) {
        mock.fail_next(*fault);
    }
    let breaks = vec![BREAKS[random.usize(2..10)], BREAKS[random.usize(..10)], first];
    let case =
        format!("provider {provider}, stack {stack}, seed {seed}, from the last: {breaks:?}");
    let relay = Relay::start(mock.url(), dead.clone(), breaks).await;

    let result = pay(provider, relay.url.clone(), transport(stack, &dead), &token).await;
    let booked = match lender {
        Some(lender) => {
            let _spends_a_fault_that_is_left = lender.account().await;
            usize::from(
                lender.status(&token).await.unwrap().status == payment_assist::Status::Completed,
            )
        }
        None => mock.payments_booked(),
    };
    // The mocks refuse a second booking, so count arrivals too. Only Oxipay documents a resend.
    assert!(booked <= 1 && (provider == 2 || relay.arrivals() <= 1), "{case}");
    let outcome = result.err().map(|error| error.outcome());
    match outcome {
        None => assert_eq!(booked, 1, "{case}"),
        Some(Outcome::NotSent) => assert_eq!(relay.arrivals(), 0, "{case}"),
        Some(Outcome::Refused) => assert_eq!(booked, 0, "{case}"),
        Some(Outcome::Unknown) => {}
    }
    outcome
}

#[tokio::test]
async fn a_payment_is_booked_at_most_once_and_its_outcome_is_true() {
    let cases = (0..4 * STACKS * BREAKS.len())
        .map(|n| run(n % 4, n / 4 % STACKS, BREAKS[n / 4 / STACKS], n as u64));
    let outcomes: HashSet<_> =
        futures_util::stream::iter(cases).buffer_unordered(12).collect().await;
    assert_eq!(outcomes.len(), 4, "success and all three outcomes occur");
}

/// One payment through the raw middleware, which other middleware precedes and follows.
async fn run_raw(stack: usize, first: Break, mock: &MockBearer, order: usize) {
    let (_port, dead) = closed_port();
    let relay = Relay::start(mock.url(), dead.clone(), vec![first]).await;
    let keys = bearer::Bearer::new(MockBearer::PUBLIC_KEY, Secret::new(testing::SECRET).unwrap());
    let signing = Signing::new(&relay.url, keys.unwrap()).unwrap().never_pay_twice();
    let http = match stack {
        0 => safe_retries(plain()).with(RaiseStatus).with(signing),
        1 => default_retries(stock()).with(signing),
        2 => ClientBuilder::new(plain()).with(Fallback).with(signing),
        3 => safe_retries(plain()).with(signing).with(AnonymousAudit(dead)),
        _ => default_retries(plain()).with(signing).with(Wrap::Whole),
    };
    let order =
        serde_json::json!({"merchantId": MockBearer::MERCHANT_ID, "order_id": order, "amount": 1});
    let request = http.build().post(relay.url.clone() + "/payments").json(&order);
    let result = send(request.timeout(Duration::from_millis(700))).await;
    let is_not_sent = result.is_err_and(|error| error.outcome() == Outcome::NotSent);
    assert!(relay.arrivals() <= usize::from(!is_not_sent), "stack {stack}, {first:?}");
}

#[tokio::test]
async fn a_payment_through_the_raw_middleware_arrives_at_most_once() {
    let mock = MockBearer::start().await.strict();
    let cases = (0..4 * 5 * BREAKS.len()).map(|n| run_raw(n % 5, BREAKS[n / 5 % 10], &mock, n));
    futures_util::stream::iter(cases).buffer_unordered(12).count().await;
    assert!(mock.payments_booked() > 0);
}
