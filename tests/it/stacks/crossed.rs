//! Every provider, on every stack, with a seeded run of faults. The server's side does the counting.

use std::{
    collections::HashSet,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use futures_util::StreamExt;
use paysign::{
    Environment::BaseUrl,
    Error, Outcome, Secret, Signing, Transport, bearer,
    http::Method,
    oxipay, payment_assist, praxis,
    reqwest_middleware::ClientBuilder,
    rule::{self, Algorithm, Encoding, Place, Rule, Signature, Signer, Verdict},
    testing::{
        self, Fault, MockBearer, MockOxipay, MockPaymentAssist, MockPraxis, MockRule, Server,
    },
};
use serde_json::{Value, json};

use super::{
    default_retries,
    middlewares::{
        AnonymousAudit, Audit, Fallback, Hedge, KeepFirstError, RaiseStatus, SideRequest, When,
        Wrap,
    },
    relay::{Break, Relay, SIDE_PATHS},
    safe_retries, stock,
};
use crate::{mocks::*, support::*};

/// The four providers, and a rule with an idempotency key.
const PROVIDERS: usize = 5;
const STACKS: usize = 22;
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
        13 => transport.http(wrap(KeepFirstError)),
        14..18 => transport.http(default_retries(plain()).with(session_first(stack)).build()),
        _ => transport.http(safe_retries(stock()).with(limits_after(stack)).build()),
    }
}

fn session_first(variant: usize) -> SideRequest {
    SideRequest::all(When::Before, Method::POST, SIDE_PATHS[0])[variant % 4].clone()
}

fn limits_after(variant: usize) -> SideRequest {
    SideRequest::all(When::After, Method::GET, SIDE_PATHS[1])[variant % 4].clone()
}

fn keyed_signer() -> Signer {
    let signature = Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, Place::header("sig"));
    let rule = Rule::new("keyed", signature).idempotency_header("Idempotency-Key");
    let rule = rule.verdict(|response| match response.status().map(|status| status.as_u16()) {
        Some(200) => Verdict::accepted(),
        Some(402) => Verdict::refused("51"),
        _ => Verdict::unknown(),
    });
    Signer::new(&rule, secret()).unwrap()
}

/// The mock, and its payments. Its own count would include each new session.
async fn keyed_mock() -> (MockRule, Arc<AtomicUsize>) {
    let (mock, booked) = (MockRule::start(keyed_signer()).await, Arc::new(AtomicUsize::new(0)));
    for path in ["/pay", "/v1/pay"] {
        let booked = booked.clone();
        mock.answer(path, move |_| json!({"booking": booked.fetch_add(1, SeqCst)}));
    }
    SIDE_PATHS.into_iter().for_each(|path| mock.answer(path, |_| json!({})));
    (mock, booked)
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
        3 => {
            let account = payment_assist::PaymentAssist::new(MockPaymentAssist::API_KEY, secret);
            let client = payment_assist::Client::new(BaseUrl(url), account)?;
            client.with_transport(transport).capture(token).await.map(drop)
        }
        _ => {
            let client = rule::Client::new(&url, keyed_signer())?.with_transport(transport);
            client.post::<Value>("/pay", &json!({"order": "o"})).await.map(drop)
        }
    }
}

async fn run(provider: usize, stack: usize, first: Break, seed: u64) -> Option<Outcome> {
    let (_port, dead) = closed_port();
    let mut random = fastrand::Rng::with_seed(seed);
    let (mut token, mut lender, mut keyed_bookings) = (String::new(), None, None);
    let mock: Box<dyn std::ops::Deref<Target = Server>> = match provider {
        0 => Box::new(MockBearer::start().await.strict()),
        1 => Box::new(MockPraxis::start().await.strict()),
        2 => Box::new(MockOxipay::start().await.strict()),
        3 => {
            let mock = MockPaymentAssist::start().await.strict();
            token = hold(lender.insert(mock.client()), "o").await.unwrap();
            mock.approve("o");
            Box::new(mock)
        }
        _ => {
            let (mock, booked) = keyed_mock().await;
            keyed_bookings = Some(booked);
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
        None => keyed_bookings.map_or(mock.payments_booked(), |booked| booked.load(SeqCst)),
    };
    // The mocks refuse a second booking, so count arrivals too. Only Oxipay and the keyed rule
    // allow a resend.
    assert!(booked <= 1 && (matches!(provider, 2 | 4) || relay.arrivals() <= 1), "{case}");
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
    let cases = (0..PROVIDERS * STACKS * BREAKS.len()).map(|n| {
        let (provider, rest) = (n % PROVIDERS, n / PROVIDERS);
        run(provider, rest % STACKS, BREAKS[rest / STACKS], n as u64)
    });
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
    let order = json!({"merchantId": MockBearer::MERCHANT_ID, "order_id": order, "amount": 1});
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

/// One keyed payment through the raw middleware. Tells whether it succeeded.
async fn run_raw_keyed(stack: usize, is_guarded: bool, breaks: Vec<Break>) -> bool {
    let ((_port, dead), (mock, booked)) = (closed_port(), keyed_mock().await);
    let case = format!("stack {stack}, guarded: {is_guarded}, from the last: {breaks:?}");
    let relay = Relay::start(mock.url(), dead, breaks).await;
    let signing = Signing::new(&relay.url, keyed_signer()).unwrap();
    let http = match stack {
        0 => safe_retries(plain()).with(Fallback),
        1 => default_retries(plain()).with(session_first(0)),
        2 => safe_retries(plain()).with(session_first(2)),
        _ => safe_retries(plain()).with(limits_after(0)),
    };
    let http = http.with(if is_guarded { signing.never_pay_twice() } else { signing }).build();
    let request = http.post(relay.url.clone() + "/pay").json(&json!({"order": "o"}));
    let result = send(request.timeout(Duration::from_millis(700))).await;
    let booked = booked.load(SeqCst);
    match &result {
        Ok(_) => assert_eq!(booked, 1, "{case}"),
        Err(error) if error.outcome() == Outcome::NotSent => {
            assert_eq!(relay.arrivals(), 0, "{case}")
        }
        Err(_) => assert!(booked <= 1, "{case}"),
    }
    result.is_ok()
}

#[tokio::test]
async fn a_keyed_payment_through_the_raw_middleware_succeeds_only_if_it_is_booked_once() {
    let cases = (0..3 * 8 * BREAKS.len()).map(|n| {
        let second = BREAKS[fastrand::Rng::with_seed(n as u64).usize(..10)];
        run_raw_keyed(n % 4, n / 4 % 2 == 0, vec![second, BREAKS[n / 8 % 10]])
    });
    let successes: HashSet<_> =
        futures_util::stream::iter(cases).buffer_unordered(12).collect().await;
    assert_eq!(successes.len(), 2, "some succeed, and some do not");
}
