//! The checks of form callbacks and redirects, forged and then correctly signed.
#![no_main]

use paysign::{
    Secret,
    callback::{Callback, Inbound},
    oxipay::{self, Oxipay},
    payment_assist::{self, PaymentAssist, Redirect},
    scheme::{Outgoing, Scheme},
};

fn signed(scheme: &dyn Scheme, body: &[u8]) -> Option<Inbound> {
    let mut request = Outgoing::post("/", body);
    scheme.sign(&mut request).ok()?;
    Some(Inbound::post(request.headers(), request.body().to_vec()))
}

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let secret = Secret::new("fuzz").unwrap();
    let forged = Inbound::redirect(&String::from_utf8_lossy(body));

    let verifier = oxipay::Verifier::new("1", secret.clone());
    drop(oxipay::Completion::tenant(&forged));
    assert!(forged.verify::<oxipay::Completion>(&verifier).is_err());
    assert!(
        Inbound::post([("a", "b")], body.to_vec()).verify::<oxipay::Completion>(&verifier).is_err()
    );
    if let Some(inbound) = signed(&Oxipay::online(secret.clone()), body)
        && let Ok(completion) = inbound.verify::<oxipay::Completion>(&verifier)
    {
        assert!(
            completion
                .check_order(&completion.reference, completion.amount, &completion.currency)
                .is_ok()
        );
        assert!(!completion.reference.contains("x_result"));
        assert!(completion.reply_with(true).body().starts_with(br#"{"x_reference":"#));
    }

    let verifier = payment_assist::Verifier::new(secret.clone());
    let inbound = signed(&PaymentAssist::new("key", secret), body);
    for verifier in [verifier.clone().own_parameters(&["own"]), verifier] {
        assert!(forged.verify::<Redirect>(&verifier).is_err());
        if let Some(Ok(redirect)) =
            inbound.as_ref().map(|inbound| inbound.verify::<Redirect>(&verifier))
        {
            assert!(!redirect.token.is_empty() && !redirect.status.as_str().is_empty());
            assert!(redirect.unsigned().text("token").is_none());
        }
    }
});
