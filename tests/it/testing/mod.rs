//! The mock providers, as a merchant's tests would use them.

mod attempts;
mod bearer;
pub mod control;
mod corrected_lists;
mod faults;
mod own_endpoints;
mod own_server;
mod oxipay;
mod paused_time;
mod payment_assist;
mod payouts;
mod praxis;
mod recurring;
mod results;
mod set_ups;
mod strict;
mod tenants;

use paysign::{
    Error,
    money::{Cents, Pence},
    oxipay::{Authorisation, Decision, PosClient},
    payment_assist::{Applicant, Begin},
    praxis::{Card, Customer, Direct, Money, Payment, Source},
};
use serde_json::{Value, json};

use crate::support::device;

pub fn euros(minor: u64) -> Money {
    Money::from_minor(minor, "EUR")
}

pub fn customer() -> Customer {
    Customer::new("c-1", "en-GB").token("ct")
}

pub async fn pay_bearer(client: &paysign::bearer::Client, id: &str) -> Result<Value, Error> {
    client.post("/payments", &json!({"order_id": id, "amount": 2500})).await
}

pub async fn pay_praxis(
    client: &paysign::praxis::Client,
    id: &str,
    cvv: &str,
) -> Result<Payment, Error> {
    let card = Source::card(Card::new("4111111111111111", "12/2030", cvv));
    client.direct(&Direct::sale(id, &euros(2500), &customer(), card).device(device())).await
}

pub async fn pay_oxipay(client: &PosClient, id: &str, code: &str) -> Result<Decision, Error> {
    client
        .process_authorisation(&Authorisation::new(id, code, Cents::new(2500), Cents::new(2500)))
        .await
}

pub fn application(id: &str) -> Begin {
    Begin::new(id, Pence::new(2501), &Applicant::new("Test", "Person", "1 Test St", "AB1 2CD"))
}

/// Begins an application that waits for its capture, and gives the token.
pub async fn hold(client: &paysign::payment_assist::Client, id: &str) -> Result<String, Error> {
    Ok(client.begin(&application(id).auto_capture(false)).await?.token)
}
