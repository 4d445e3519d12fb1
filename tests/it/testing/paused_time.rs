//! The set-up that docs/testing.md gives for a test whose clock is paused.

use std::time::Duration;

use paysign::{
    Transport, reqwest,
    testing::{Fault, MockBearer, MockOxipay, MockPaymentAssist, MockPraxis},
};
use tokio::time::Instant;

use super::*;

fn without_timers() -> Transport {
    let http = reqwest::Client::builder().no_proxy().pool_idle_timeout(None);
    Transport::new().http(http.build().unwrap())
}

#[tokio::test(start_paused = true)]
async fn every_call_to_a_healthy_mock_succeeds_and_no_time_passes() {
    let (bearer, praxis) = (MockBearer::start().await.strict(), MockPraxis::start().await.strict());
    let oxipay = MockOxipay::start().await.strict();
    let assist = MockPaymentAssist::start().await.strict();
    let (transport, start) = (without_timers(), Instant::now());
    for id in (100_000..100_100).map(|number| number.to_string()) {
        pay_bearer(&bearer.client().with_transport(transport.clone()), &id).await.unwrap();
        let client = praxis.client().with_transport(transport.clone());
        let _paid = pay_praxis(&client, &id, "568").await.unwrap();
        let till = oxipay.pos_client().with_transport(transport.clone());
        let _paid = pay_oxipay(&till, &id, &id).await.unwrap();
        hold(&assist.client().with_transport(transport.clone()), &id).await.unwrap();
    }
    assert_eq!(start.elapsed(), Duration::ZERO);
    let booked = [bearer.payments_booked(), praxis.payments_booked(), oxipay.payments_booked()];
    assert_eq!(booked, [100; 3]);
}

#[tokio::test(start_paused = true)]
async fn the_pause_before_a_retry_is_skipped() {
    let (mock, backoff) = (MockPraxis::start().await.strict(), Duration::from_secs(30));
    let client = mock.client().with_transport(without_timers().backoff(backoff));
    let _paid = pay_praxis(&client, "7", "568").await.unwrap();
    mock.fail_next(Fault::BadGateway);
    let start = Instant::now();
    assert!(client.settle("7", &euros(2500)).await.pays("7", &euros(2500)));
    assert!(start.elapsed() >= backoff / 2);
}
