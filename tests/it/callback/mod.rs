#[cfg(feature = "axum")]
mod axum;
mod bearer;
mod oxipay;
mod payment_assist;
mod praxis;
mod traces;
