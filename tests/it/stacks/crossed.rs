//! Every provider, on every stack, with a seeded run of faults. The server's side does the counting.

use std::{collections::HashSet, sync::atomic::Ordering::SeqCst, time::Duration};

use futures_util::StreamExt;
use paysign::{
    Outcome, Providers, Secret, Signing, Transport, bearer,
    http::Method,
    reqwest::Client,
    reqwest_middleware::ClientBuilder,
    testing::{self, Fault, MockBearer},
};
use serde_json::json;

use super::{
    default_retries, keyed_signer,
    middlewares::{
        AnonymousAudit, Audit, Fallback, FirstResponseWins, Hedge, KeepFirstError, LogBody,
        RaiseStatus, RetryOnTimeout, SideRequest, TraceAndMirror, When, Wrap,
    },
    payments::{Order, Provider, keyed_mock},
    relay::{Break, Relay, SIDE_PATHS},
    safe_retries, stock,
};
use crate::support::*;

/// The time-out where a response may stall, and where none does.
const SHORT: Duration = Duration::from_millis(700);
const AMPLE: Duration = Duration::from_secs(60);

#[rustfmt::skip]
const BREAKS: [Break; 10] = [
    Break::Nothing, Break::Down, Break::CloseBefore, Break::BadGatewayBefore, Break::CloseAfter,
    Break::StallAfter, Break::BadGatewayAfter, Break::RedirectAfter, Break::CutBody, Break::StallBody,
];

/// What a typed client runs on.
#[derive(Debug, Clone, Copy)]
enum Stack {
    DefaultClient,
    OwnClient,
    StockClient,
    DefaultRetries,
    SafeRetries,
    SafeRetriesOnStockClient,
    FailingAudit,
    FailingAuditOnStockClient,
    FailingAnonymousAudit,
    RaisedStatus,
    FallbackPath,
    WrappedErrors,
    FirstErrorKept,
    HedgeThatAwaitsBoth,
    HedgeThatDropsTheSlower,
    TimeoutThatRetries,
    MirrorToAnotherHost,
    MirrorUnderBodyLogger,
    SessionFirst { is_copy: bool, returns_it: bool },
    LimitsAfter { is_copy: bool, returns_it: bool },
}

impl Stack {
    fn all() -> Vec<Self> {
        let mut all = vec![
            Self::DefaultClient,
            Self::OwnClient,
            Self::StockClient,
            Self::DefaultRetries,
            Self::SafeRetries,
            Self::SafeRetriesOnStockClient,
            Self::FailingAudit,
            Self::FailingAuditOnStockClient,
            Self::FailingAnonymousAudit,
            Self::RaisedStatus,
            Self::FallbackPath,
            Self::WrappedErrors,
            Self::FirstErrorKept,
            Self::HedgeThatAwaitsBoth,
            Self::HedgeThatDropsTheSlower,
            Self::TimeoutThatRetries,
            Self::MirrorToAnotherHost,
            Self::MirrorUnderBodyLogger,
        ];
        for (is_copy, returns_it) in pairs(&[false, true], &[false, true]) {
            all.push(Self::SessionFirst { is_copy, returns_it });
            all.push(Self::LimitsAfter { is_copy, returns_it });
        }
        all
    }

    /// `limit` is the time for an attempt, and `dead` is a URL that refuses.
    fn transport(self, limit: Duration, dead: &str) -> Transport {
        let (transport, dead) = (eager().timeout(limit), dead.to_owned());
        let bare = ClientBuilder::new(plain());
        let stack = match self {
            Self::DefaultClient => return transport,
            Self::OwnClient => bare,
            Self::StockClient => ClientBuilder::new(stock()),
            Self::DefaultRetries => default_retries(plain()),
            Self::SafeRetries => safe_retries(plain()),
            Self::SafeRetriesOnStockClient => safe_retries(stock()),
            Self::FailingAudit => bare.with(Audit(dead)),
            Self::FailingAuditOnStockClient => default_retries(stock()).with(Audit(dead)),
            Self::FailingAnonymousAudit => default_retries(plain()).with(AnonymousAudit(dead)),
            Self::RaisedStatus => safe_retries(plain()).with(RaiseStatus),
            Self::FallbackPath => bare.with(Fallback),
            Self::WrappedErrors => default_retries(plain()).with(Wrap::Whole),
            Self::FirstErrorKept => bare.with(KeepFirstError),
            Self::HedgeThatAwaitsBoth => bare.with(Hedge),
            Self::HedgeThatDropsTheSlower => bare.with(FirstResponseWins),
            Self::TimeoutThatRetries => bare.with(RetryOnTimeout(limit / 2)),
            Self::MirrorToAnotherHost => bare.with(TraceAndMirror(dead)),
            Self::MirrorUnderBodyLogger => bare.with(LogBody).with(TraceAndMirror(dead)),
            Self::SessionFirst { is_copy, returns_it } => {
                default_retries(plain()).with(session_first(is_copy, returns_it))
            }
            Self::LimitsAfter { is_copy, returns_it } => {
                safe_retries(stock()).with(limits_after(is_copy, returns_it))
            }
        };
        transport.http(stack.build())
    }

    /// Whether the middleware itself keeps a payment to a healthy server from succeeding.
    fn spoils(self, provider: Provider) -> bool {
        match self {
            Self::FailingAudit | Self::FailingAuditOnStockClient | Self::FailingAnonymousAudit => {
                true
            }
            // The session counts as the call's one payment. But a humm sale is idempotent, and
            // Praxis's scheme cannot sign for that path. Both fail the session, though.
            Self::SessionFirst { returns_it, .. } => {
                returns_it || !matches!(provider, Provider::Humm | Provider::Praxis)
            }
            // Only the rule's mock has that path.
            Self::LimitsAfter { returns_it, .. } => returns_it && provider != Provider::KeyedRule,
            // Its scheme refuses a POST that has a query.
            Self::MirrorToAnotherHost | Self::MirrorUnderBodyLogger => {
                provider == Provider::PaymentAssist
            }
            _ => false,
        }
    }
}

fn session_first(is_copy: bool, returns_it: bool) -> SideRequest {
    let path = SIDE_PATHS[0];
    SideRequest { when: When::Before, method: Method::POST, path, is_copy, returns_it }
}

fn limits_after(is_copy: bool, returns_it: bool) -> SideRequest {
    let path = SIDE_PATHS[1];
    SideRequest { when: When::After, method: Method::GET, path, is_copy, returns_it }
}

/// Each of `left` with each of `right`.
fn pairs<L: Copy, R: Copy>(left: &[L], right: &[R]) -> Vec<(L, R)> {
    right.iter().flat_map(|&right| left.iter().map(move |&left| (left, right))).collect()
}

/// Pays with our own retries off, so that they cannot make up for a response that was dropped.
async fn assert_paid(provider: Provider, stack: Stack, limit: Duration, breaks: Vec<Break>) {
    let ((_port, dead), order) = (closed_port(), Order::open(provider).await);
    let relay = Relay::start(order.mock.url(), dead.clone(), breaks).await;
    let result = order.pay(&relay.url, stack.transport(limit, &dead).max_retries(0)).await;
    assert!(result.is_ok(), "{provider:?}, {stack:?}: {result:?}");
    assert_eq!(order.bookings().await, 1, "{provider:?}, {stack:?}");
}

#[tokio::test]
async fn a_payment_to_a_healthy_server_succeeds() {
    for (provider, stack) in pairs(&Provider::ALL, &Stack::all()) {
        if !stack.spoils(provider) {
            assert_paid(provider, stack, AMPLE, Vec::new()).await;
        }
    }
}

#[tokio::test]
async fn an_idempotent_payment_succeeds_if_middleware_resends_it_after_a_stall() {
    let stacks = [Stack::HedgeThatDropsTheSlower, Stack::TimeoutThatRetries, Stack::SafeRetries];
    let cases = pairs(&[Provider::Humm, Provider::KeyedRule], &stacks).into_iter();
    let cases = cases.map(|(provider, stack)| {
        assert_paid(provider, stack, Duration::from_secs(4), vec![Break::StallAfter])
    });
    futures_util::future::join_all(cases).await;
}

async fn run(provider: Provider, stack: Stack, first: Break, seed: u64) -> Option<Outcome> {
    let ((_port, dead), order) = (closed_port(), Order::open(provider).await);
    let mut random = fastrand::Rng::with_seed(seed);
    let faults =
        [Fault::Decline, Fault::WrongSignature, Fault::TamperedBody, Fault::MissingSignature];
    if let Some(fault) = faults.get(random.usize(..8)) {
        order.mock.fail_next(*fault);
    }
    let breaks = vec![BREAKS[random.usize(2..10)], BREAKS[random.usize(..10)], first];
    let case = format!("{provider:?}, {stack:?}, seed {seed}, from the last: {breaks:?}");
    let relay = Relay::start(order.mock.url(), dead.clone(), breaks).await;

    let result = order.pay(&relay.url, stack.transport(SHORT, &dead)).await;
    let booked = order.bookings().await;
    // The mocks refuse a second booking, so count arrivals too.
    assert!(booked <= 1 && (provider.allows_a_resend() || relay.arrivals() <= 1), "{case}");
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
    let cases = pairs(&pairs(&Provider::ALL, &Stack::all()), &BREAKS).into_iter().zip(0..);
    let cases = cases.map(|(((provider, stack), first), seed)| run(provider, stack, first, seed));
    let outcomes: HashSet<_> =
        futures_util::stream::iter(cases).buffer_unordered(12).collect().await;
    assert_eq!(outcomes.len(), 4, "success and all three outcomes occur");
}

/// The raw middleware that signs.
#[derive(Debug, Clone, Copy)]
enum Layer {
    Signing,
    NeverPayTwice,
    Providers,
}

impl Layer {
    /// The client that the manual asks for.
    fn client(self) -> Client {
        match self {
            Self::Signing | Self::NeverPayTwice => plain(),
            Self::Providers => stock(),
        }
    }

    fn add_to(self, stack: ClientBuilder, signing: Signing) -> ClientBuilder {
        match self {
            Self::Signing => stack.with(signing),
            Self::NeverPayTwice => stack.with(signing.never_pay_twice()),
            Self::Providers => stack.with(Providers::new().with(signing)),
        }
    }
}

#[derive(Debug, Clone, Copy)]
enum RawStack {
    RaisedStatus,
    DefaultRetriesOnStockClient,
    DefaultRetriesOnOwnClient,
    TimeoutThatRetries,
    FallbackPath,
    AuditAfterSigning,
    WrapperAfterSigning,
}

/// One payment through the raw middleware, which other middleware precedes and follows.
async fn run_raw(stack: RawStack, layer: Layer, first: Break, mock: &MockBearer, order: usize) {
    let (_port, dead) = closed_port();
    let relay = Relay::start(mock.url(), dead.clone(), vec![first]).await;
    let keys = bearer::Bearer::new(MockBearer::PUBLIC_KEY, Secret::new(testing::SECRET).unwrap());
    let signing = Signing::new(&relay.url, keys.unwrap()).unwrap();
    let limit = if first == Break::Nothing { AMPLE } else { SHORT };
    let client = layer.client();
    let before = match stack {
        RawStack::RaisedStatus => safe_retries(client).with(RaiseStatus),
        RawStack::DefaultRetriesOnStockClient => default_retries(stock()),
        RawStack::DefaultRetriesOnOwnClient => default_retries(plain()),
        RawStack::TimeoutThatRetries => ClientBuilder::new(client).with(RetryOnTimeout(limit / 2)),
        RawStack::FallbackPath => ClientBuilder::new(client).with(Fallback),
        RawStack::AuditAfterSigning => safe_retries(client),
        RawStack::WrapperAfterSigning => default_retries(client),
    };
    let http = layer.add_to(before, signing);
    let http = match stack {
        RawStack::AuditAfterSigning => http.with(AnonymousAudit(dead)),
        RawStack::WrapperAfterSigning => http.with(Wrap::Whole),
        _ => http,
    };
    let order = json!({"merchantId": MockBearer::MERCHANT_ID, "order_id": order, "amount": 1});
    let request = http.build().post(relay.url.clone() + "/payments").json(&order);
    let result = send(request.timeout(limit)).await;
    let case = format!("{stack:?}, {layer:?}, {first:?}: {result:?}");
    if first == Break::Nothing && !matches!(stack, RawStack::AuditAfterSigning) {
        assert!(result.is_ok(), "{case}");
    }
    let is_not_sent = result.is_err_and(|error| error.outcome() == Outcome::NotSent);
    assert!(relay.arrivals() <= usize::from(!is_not_sent), "{case}");
}

#[tokio::test]
async fn a_payment_through_the_raw_middleware_arrives_at_most_once() {
    let mock = MockBearer::start().await.strict();
    let stacks = [
        RawStack::RaisedStatus,
        RawStack::DefaultRetriesOnStockClient,
        RawStack::DefaultRetriesOnOwnClient,
        RawStack::TimeoutThatRetries,
        RawStack::FallbackPath,
        RawStack::AuditAfterSigning,
        RawStack::WrapperAfterSigning,
    ];
    let stacks = pairs(&stacks, &[Layer::NeverPayTwice, Layer::Providers]);
    let cases = pairs(&stacks, &BREAKS.repeat(4)).into_iter().enumerate();
    let cases =
        cases.map(|(order, ((stack, layer), first))| run_raw(stack, layer, first, &mock, order));
    futures_util::stream::iter(cases).buffer_unordered(12).count().await;
    assert!(mock.payments_booked() > 0);
}

#[derive(Debug, Clone, Copy)]
enum KeyedStack {
    FallbackPath,
    NewSessionFirst,
    CopiedSessionFirst,
    LimitsAfter,
}

/// One keyed payment through the raw middleware. Tells whether it succeeded.
async fn run_raw_keyed(stack: KeyedStack, layer: Layer, breaks: Vec<Break>) -> bool {
    let ((_port, dead), (mock, booked)) = (closed_port(), keyed_mock().await);
    let case = format!("{stack:?}, {layer:?}, from the last: {breaks:?}");
    let relay = Relay::start(mock.url(), dead, breaks).await;
    let signing = Signing::new(&relay.url, keyed_signer()).unwrap();
    let client = layer.client();
    let before = match stack {
        KeyedStack::FallbackPath => safe_retries(client).with(Fallback),
        KeyedStack::NewSessionFirst => default_retries(client).with(session_first(false, false)),
        KeyedStack::CopiedSessionFirst => safe_retries(client).with(session_first(true, false)),
        KeyedStack::LimitsAfter => safe_retries(client).with(limits_after(false, false)),
    };
    let http = layer.add_to(before, signing).build();
    let request = http.post(relay.url.clone() + "/pay").json(&json!({"order": "o"}));
    let result = send(request.timeout(SHORT)).await;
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
    let stacks = [
        KeyedStack::FallbackPath,
        KeyedStack::NewSessionFirst,
        KeyedStack::CopiedSessionFirst,
        KeyedStack::LimitsAfter,
    ];
    let layers = [Layer::Signing, Layer::NeverPayTwice, Layer::Providers];
    let cases = pairs(&pairs(&stacks, &layers), &BREAKS.repeat(3)).into_iter().zip(0..);
    let cases = cases.map(|(((stack, layer), first), seed)| {
        let second = BREAKS[fastrand::Rng::with_seed(seed).usize(..10)];
        run_raw_keyed(stack, layer, vec![second, first])
    });
    let successes: HashSet<_> =
        futures_util::stream::iter(cases).buffer_unordered(12).collect().await;
    assert_eq!(successes.len(), 2, "some succeed, and some do not");
}
