//! One payment to each provider's mock, and the count of its bookings on the server's side.

use std::{
    ops::Deref,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
};

use paysign::{
    Environment::BaseUrl,
    Error, Secret, Transport, bearer, oxipay, payment_assist, praxis, rule,
    testing::{self, MockBearer, MockOxipay, MockPaymentAssist, MockPraxis, MockRule, Server},
};
use serde_json::{Value, json};

use super::{keyed_signer, relay::SIDE_PATHS};
use crate::testing::*;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Provider {
    Bearer,
    Praxis,
    Humm,
    PaymentAssist,
    /// A rule with an idempotency key.
    KeyedRule,
}

impl Provider {
    pub const ALL: [Self; 5] =
        [Self::Bearer, Self::Praxis, Self::Humm, Self::PaymentAssist, Self::KeyedRule];

    pub fn allows_a_resend(self) -> bool {
        matches!(self, Self::Humm | Self::KeyedRule)
    }
}

/// A mock that is ready for its payment.
pub struct Order {
    provider: Provider,
    pub mock: Box<dyn Deref<Target = Server>>,
    /// Payment Assist's own client, and the application that awaits its capture.
    held: Option<(payment_assist::Client, String)>,
    keyed_bookings: Option<Arc<AtomicUsize>>,
}

impl Order {
    pub async fn open(provider: Provider) -> Self {
        let (mut held, mut keyed_bookings) = (None, None);
        let mock: Box<dyn Deref<Target = Server>> = match provider {
            Provider::Bearer => Box::new(MockBearer::start().await.strict()),
            Provider::Praxis => Box::new(MockPraxis::start().await.strict()),
            Provider::Humm => Box::new(MockOxipay::start().await.strict()),
            Provider::PaymentAssist => {
                let mock = MockPaymentAssist::start().await.strict();
                let lender = mock.client();
                let token = hold(&lender, "o").await.unwrap();
                mock.approve("o");
                held = Some((lender, token));
                Box::new(mock)
            }
            Provider::KeyedRule => {
                let (mock, booked) = keyed_mock().await;
                keyed_bookings = Some(booked);
                Box::new(mock)
            }
        };
        Self { provider, mock, held, keyed_bookings }
    }

    /// Pays through `url`, which leads to the mock.
    pub async fn pay(&self, url: &str, transport: Transport) -> Result<(), Error> {
        let token = self.held.as_ref().map_or("", |(_, token)| token);
        pay(self.provider, url.to_owned(), transport, token).await
    }

    pub async fn bookings(&self) -> usize {
        if let Some((lender, token)) = &self.held {
            let _spends_a_fault_that_is_left = lender.account().await;
            let status = lender.status(token).await.unwrap().status;
            return usize::from(status == payment_assist::Status::Completed);
        }
        match &self.keyed_bookings {
            Some(booked) => booked.load(SeqCst),
            None => self.mock.payments_booked(),
        }
    }
}

/// The mock, and its payments. Its own count would include each new session.
pub async fn keyed_mock() -> (MockRule, Arc<AtomicUsize>) {
    let (mock, booked) = (MockRule::start(keyed_signer()).await, Arc::new(AtomicUsize::new(0)));
    for path in ["/pay", "/v1/pay"] {
        let booked = booked.clone();
        mock.answer(path, move |_| json!({"booking": booked.fetch_add(1, SeqCst)}));
    }
    SIDE_PATHS.into_iter().for_each(|path| mock.answer(path, |_| json!({})));
    (mock, booked)
}

async fn pay(
    provider: Provider,
    url: String,
    transport: Transport,
    token: &str,
) -> Result<(), Error> {
    let secret = Secret::new(testing::SECRET)?;
    match provider {
        Provider::Bearer => {
            let keys = bearer::Bearer::new(MockBearer::PUBLIC_KEY, secret)?;
            let client =
                bearer::Client::new(&url, bearer::Account::new(MockBearer::MERCHANT_ID, keys))?;
            pay_bearer(&client.with_transport(transport), "o").await.map(drop)
        }
        Provider::Praxis => {
            let account =
                praxis::Account::new(MockPraxis::MERCHANT_ID, MockPraxis::APPLICATION_KEY, secret);
            let client = praxis::Client::new(BaseUrl(url), account)?;
            pay_praxis(&client.with_transport(transport), "o", "568").await.map(drop)
        }
        Provider::Humm => {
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
        Provider::PaymentAssist => {
            let account = payment_assist::PaymentAssist::new(MockPaymentAssist::API_KEY, secret);
            let client = payment_assist::Client::new(BaseUrl(url), account)?;
            client.with_transport(transport).capture(token).await.map(drop)
        }
        Provider::KeyedRule => {
            let client = rule::Client::new(&url, keyed_signer())?.with_transport(transport);
            client.post::<Value>("/pay", &json!({"order": "o"})).await.map(drop)
        }
    }
}
