//! The time of a payment on a mock that was first given 10,000, over that on one that started
//! empty. See `docs/performance.md`.

#[expect(dead_code, reason = "only its report is used here")]
#[path = "speed/measure.rs"]
mod measure;

use std::time::Instant;

use paysign::{
    money::{Cents, Pence},
    oxipay::{self, Authorisation, Checkout},
    payment_assist::{Applicant, Begin},
    praxis::{Cashier, Customer, Intent, Money, Urls},
    testing::{MockBearer, MockOxipay, MockPaymentAssist, MockPraxis},
};
use serde_json::{Value, json};

use self::measure::{Target, is_wanted, report};

const HELD: usize = 10_000;
const ROUNDS: usize = 101;
const PAYMENTS_IN_A_ROUND: usize = 10;
const SHOP: &str = "https://shop.example/";

// Each of these starts a mock, and gives a function that makes one payment on it and looks it up.

async fn bearer() -> impl AsyncFn(&str) {
    let mock = MockBearer::start().await.strict();
    let client = mock.client();
    async move |id| {
        let order = json!({"order_id": id, "amount": 2500, "return_url": SHOP});
        client.post::<_, Value>("/payments", &order).await.unwrap();
        assert!(mock.approve(id));
        client.get::<Value>("/payments", &[("order_id", id)]).await.unwrap();
    }
}

async fn praxis() -> impl AsyncFn(&str) {
    let mock = MockPraxis::start().await.strict();
    let (client, price) = (mock.client(), Money::from_minor(2500, "EUR"));
    let (customer, urls) = (Customer::new("c-1", "en-GB").token("t"), Urls::new(SHOP, SHOP));
    async move |id| {
        client.cashier(&Cashier::new(Intent::Payment, id, &price, &customer, &urls)).await.unwrap();
        assert!(mock.approve(id));
        let tid = client.find_order(id).await.unwrap().transaction.unwrap().tid;
        client.find_transaction(tid).await.unwrap();
    }
}

async fn oxipay_in_store() -> impl AsyncFn(&str) {
    let mock = MockOxipay::start().await.strict();
    let (till, price) = (mock.pos_client(), Cents::new(2500));
    async move |id| {
        let sale = Authorisation::new(id, id, price, price).buyer_confirms(true);
        let _pending = till.process_authorisation(&sale).await.unwrap();
        assert!(mock.approve(id));
        let _approved = till.process_authorisation(&sale).await.unwrap();
    }
}

async fn oxipay_online() -> impl AsyncFn(&str) {
    let mock = MockOxipay::start().await.strict();
    let (client, urls) = (mock.online_client(), oxipay::Urls::new(SHOP, SHOP, SHOP));
    let browser = paysign::http_client().no_proxy().tls_certs_only([]).build().unwrap();
    async move |id| {
        let checkout = Checkout::new(id, Cents::new(2500).into(), "Shop", &urls);
        let form = client.checkout(&checkout).unwrap();
        browser.post(form.action()).form(form.fields()).send().await.unwrap();
        assert!(mock.approve(id));
    }
}

async fn payment_assist() -> impl AsyncFn(&str) {
    let mock = MockPaymentAssist::start().await.strict();
    let client = mock.client();
    let applicant = Applicant::new("Test", "Person", "1 Test Street", "AB1 2CD");
    async move |id| {
        let begun = client.begin(&Begin::new(id, Pence::new(50_000), &applicant)).await.unwrap();
        assert!(mock.approve(id));
        client.status(&begun.token).await.unwrap();
    }
}

async fn compare<Pay: AsyncFn(&str)>(name: &str, start: impl AsyncFn() -> Pay) {
    let name = format!("{name}: after 10,000 payments / from empty");
    if !is_wanted(&name) {
        return;
    }
    // Both live through all rounds. A mock for each round would reuse freed memory, which is
    // quicker.
    let (full, new, mut next_id) = (start().await, start().await, 100_000);
    seconds(&full, HELD, &mut next_id).await;

    let mut ratios = Vec::new();
    for _ in 0..ROUNDS {
        let on_new = seconds(&new, PAYMENTS_IN_A_ROUND, &mut next_id).await;
        ratios.push(seconds(&full, PAYMENTS_IN_A_ROUND, &mut next_id).await / on_new);
    }
    report(&name, ratios, Target::AtMost(1.1));
}

async fn seconds(pay: &impl AsyncFn(&str), payments: usize, next_id: &mut u32) -> f64 {
    let start = Instant::now();
    for _ in 0..payments {
        *next_id += 1;
        pay(&next_id.to_string()).await;
    }
    start.elapsed().as_secs_f64()
}

/// The mocks' threads inherit this. Otherwise the scheduler moves the busier one to another core,
/// and waking that core can take longer than the call.
#[cfg(target_os = "linux")]
fn stay_on_this_core() {
    use rustix::thread::{CpuSet, sched_getcpu, sched_setaffinity};

    let mut cores = CpuSet::new();
    cores.set(sched_getcpu());
    sched_setaffinity(None, &cores).unwrap();
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    #[cfg(target_os = "linux")]
    stay_on_this_core();
    compare("Bearer", bearer).await;
    compare("Praxis", praxis).await;
    compare("Oxipay in store", oxipay_in_store).await;
    compare("Oxipay online", oxipay_online).await;
    compare("Payment Assist", payment_assist).await;
}
