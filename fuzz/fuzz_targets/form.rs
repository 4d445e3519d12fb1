//! The form reader against form_urlencoded, and signing on top of it.
#![no_main]

use paysign::{
    Secret,
    http::StatusCode,
    oxipay::Oxipay,
    payment_assist::PaymentAssist,
    scheme::{Fields, Incoming, Outgoing, Scheme},
};

fn pairs(body: &[u8]) -> Vec<(String, String)> {
    form_urlencoded::parse(body).into_owned().collect()
}

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let Ok(fields) = Fields::form(body) else { return };
    let ours = fields.iter().map(|(name, value)| (name.to_owned(), value.text().into_owned()));
    assert_eq!(ours.collect::<Vec<_>>(), pairs(body));

    let secret = Secret::new("fuzz").unwrap();
    let assist = PaymentAssist::new("key &=", secret.clone());
    for scheme in [&assist as &dyn Scheme, &Oxipay::online(secret)] {
        let mut request = Outgoing::post("/", body);
        let form = "application/x-www-form-urlencoded".parse().unwrap();
        request.headers_mut().insert("content-type", form);
        if scheme.sign(&mut request).is_err() {
            continue;
        }
        let others = |body| {
            let ours = ["api_key", "signature", "x_signature"];
            let mut pairs = pairs(body);
            pairs.retain(|(name, _)| !ours.contains(&&*name.to_ascii_lowercase()));
            pairs
        };
        let once = request.body().to_vec();
        assert_eq!(others(&once), others(body));
        scheme.sign(&mut request).unwrap();
        assert_eq!(request.body(), once);

        let echo = [b"a=&", &*once, b"&"].concat();
        scheme.verify(&Incoming::new("/", StatusCode::OK, request.headers(), &echo)).unwrap();
    }
});
