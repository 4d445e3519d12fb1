//! 10,000 payments for 100 tenants, 64 at once, with seeded random faults, all on loopback.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
    time::Duration,
};

use futures_util::{StreamExt, stream};
use paysign::{
    Error, Outcome, Secret, bearer,
    oxipay::{Decision, Terminal},
    praxis::{self, Payment},
    testing::{Fault, MockBearer, MockOxipay, MockPraxis, Received, Server},
};

use crate::{
    support::*,
    testing::{pay_bearer, pay_oxipay, pay_praxis},
};

const PAYMENTS: usize = 10_000;
const TENANTS: usize = 100;
const TIMEOUT: Duration = Duration::from_secs(5);

/// Orders a fault, or a harmless delay of zero, for each call that the mock could get. The mock
/// takes them in order of arrival, so they line up with what it received.
fn script(mock: &Server, seed: u64) -> Vec<Fault> {
    let mut random = fastrand::Rng::with_seed(seed);
    let fault = |_| match random.u32(..1000) {
        0..30 => Fault::Decline,
        30..60 => Fault::TamperedBody,
        60..90 => Fault::WrongSignature,
        90..120 => Fault::MissingSignature,
        120..150 => Fault::BadGateway,
        150..180 => Fault::TooManyRequests(Duration::ZERO),
        180..185 => Fault::Delay(TIMEOUT * 4),
        _ => Fault::Delay(Duration::ZERO),
    };
    let faults: Vec<_> = (0..PAYMENTS).map(fault).collect();
    faults.iter().for_each(|fault| mock.fail_next(*fault));
    faults
}

fn key(tenant: usize) -> String {
    format!("secret-{tenant}")
}

/// Whether the request names `tenant` and is signed with that tenant's key.
fn is_of_tenant(provider: usize, request: &Received, tenant: usize) -> bool {
    let field = |name: &str| request.field(name).unwrap_or_default();
    let (named, signature, expected) = match provider {
        0 => (
            "merchantId",
            request.headers()["signature"].to_str().unwrap().to_owned(),
            hmac_with(&key(tenant), request.body()),
        ),
        1 => {
            let list = "merchant_id application_key timestamp transaction_type cid order_id currency amount card_data.card_number";
            let text = list.split(' ').map(field).collect::<String>() + &key(tenant);
            let expected =
                hex::encode(aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA384, text.as_bytes()));
            (
                "merchant_id",
                request.headers()["gt-authentication"].to_str().unwrap().to_owned(),
                expected,
            )
        }
        _ => {
            let list = "x_device_id x_finance_amount x_firmware_version x_merchant_id x_operator_id \
                x_pos_transaction_ref x_pre_approval_code x_purchase_amount";
            let text: String =
                list.split(' ').map(|name| format!("{name}{}", field(name))).collect();
            ("x_merchant_id", field("signature"), hmac_with(&key(tenant), text))
        }
    };
    field(named) == tenant.to_string() && signature == expected
}

#[tokio::test(flavor = "multi_thread")]
async fn under_load_no_forgery_passes_no_key_strays_and_nothing_is_booked_twice() {
    let (gateway, cashier, store) =
        tokio::join!(MockBearer::start(), MockPraxis::start(), MockOxipay::start());
    let transport = eager().http(plain()).timeout(TIMEOUT);
    let clients = (
        gateway.client().with_transport(transport.clone()),
        cashier.client().with_transport(transport.clone()),
        store.pos_client().with_transport(transport),
    );
    let tenant = |tenant: usize| {
        let (name, secret) = (tenant.to_string(), Secret::new(key(tenant)).unwrap());
        let merchant =
            bearer::Account::new(&name, bearer::Bearer::new(&name, secret.clone()).unwrap());
        let site = praxis::Account::new(&name, "site", secret.clone());
        let till = Terminal::new(&name, "till", "op", "1").key(secret);
        gateway.add_account(merchant.clone());
        cashier.add_account(site.clone());
        store.add_terminal(till.clone());
        (clients.0.for_account(merchant), clients.1.for_account(site), clients.2.for_terminal(till))
    };
    let tenants: Vec<_> = (0..TENANTS).map(tenant).map(Arc::new).collect();
    let mocks = [&*gateway, &*cashier, &*store];
    let scripts = [0, 1, 2].map(|provider| script(mocks[provider], provider as u64));

    let pay = |order: usize| {
        let (clients, id) = (tenants[order % TENANTS].clone(), order.to_string());
        tokio::spawn(async move {
            match order % 3 {
                0 => pay_bearer(&clients.0, &id).await.map(|paid| assert_eq!(paid["order_id"], id)),
                1 => pay_praxis(&clients.1, &id, "568")
                    .await
                    .map(|paid| assert_matches!(paid, Payment::Approved(_))),
                _ => pay_oxipay(&clients.2, &id, "123456")
                    .await
                    .map(|paid| assert_matches!(paid, Decision::Approved(_))),
            }
            .map_or_else(|error| (order, Some(error)), |()| (order, None))
        })
    };
    let run = stream::iter(0..PAYMENTS).map(pay).buffer_unordered(64).map(Result::unwrap).collect();
    let errors: HashMap<usize, Option<Error>> =
        tokio::time::timeout(Duration::from_secs(600), run).await.unwrap();

    for (provider, (mock, script)) in mocks.into_iter().zip(scripts).enumerate() {
        let (mut last_fault, mut booked) = (HashMap::new(), HashSet::new());
        for (request, fault) in mock.received().iter().zip(script) {
            let id = request.field("order_id").or_else(|| request.field("x_pos_transaction_ref"));
            let order: usize = id.unwrap().parse().unwrap();
            assert!(is_of_tenant(provider, request, order % TENANTS), "order {order}");
            let is_repeat = last_fault.insert(order, fault).is_some();
            assert!(!is_repeat || provider == 2, "order {order} was sent twice");
            if !matches!(fault, Fault::Decline | Fault::BadGateway | Fault::TooManyRequests(_)) {
                booked.insert(order);
            }
        }
        assert_eq!(mock.payments_booked(), booked.len());
        assert_eq!(last_fault.len(), (provider..PAYMENTS).step_by(3).count());

        let mut forgeries = 0;
        for (order, fault) in last_fault {
            match (fault, &errors[&order]) {
                (Fault::Delay(Duration::ZERO), None) => {}
                (
                    Fault::TamperedBody | Fault::WrongSignature,
                    Some(Error::SignatureMismatch { .. }),
                )
                | (Fault::MissingSignature, Some(Error::SignatureMissing { .. })) => forgeries += 1,
                (Fault::Decline, Some(error)) if error.outcome() == Outcome::Refused => {}
                (
                    Fault::BadGateway | Fault::TooManyRequests(_),
                    Some(Error::Unauthenticated(_)),
                ) => {}
                // On a busy machine any call may time out, which claims nothing.
                (_, Some(Error::Timeout { .. })) => {}
                other => panic!("order {order}: {other:?}"),
            }
        }
        assert!(forgeries > 200 && booked.len() > 2500);
    }
}
