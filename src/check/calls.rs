//! Each provider's calls that move no money.

use super::{
    config::{BearerConfig, Config, OxipayPosConfig, PaymentAssistConfig, PraxisConfig},
    diagnosis::{PRAXIS, accepts_account},
    field_lists,
    recorder::Recorder,
    report::Report,
};
use crate::{
    Error, bearer,
    money::Pence,
    oxipay,
    payment_assist::{self as assist, Applicant, Begin, PlanQuery, Update},
    praxis::{self, Cashier, Customer, CustomerData, Details, Intent, Money, Urls},
};

pub(super) async fn all(config: Config, report: &mut Report) -> Result<(), Error> {
    // Providers remember order ids, so each run needs a new one.
    let order_id = format!("sandbox-check-{:016x}", fastrand::u64(..));
    let shop_url = config.public_url.as_deref().unwrap_or("https://shop.example");
    if let Some(settings) = config.praxis {
        check_praxis(settings, &order_id, shop_url, report).await?;
    }
    if let Some(settings) = config.payment_assist {
        check_payment_assist(settings, &order_id, report).await?;
    }
    if let Some(settings) = config.oxipay_pos {
        check_oxipay_pos(settings, &order_id, report).await?;
    }
    if config.oxipay.is_some() {
        report.not_checked(
            "oxipay online: only a browser can open a checkout, and a refund moves money",
        );
    }
    if let Some(settings) = config.bearer {
        check_bearer(settings, report).await?;
    }
    report.not_checked("webhooks, payments and refunds: run the shop with this config file");
    Ok(())
}

async fn check_praxis(
    settings: PraxisConfig,
    order_id: &str,
    shop_url: &str,
    report: &mut Report,
) -> Result<(), Error> {
    let (scheme, mut recorder) = (settings.scheme(), Recorder::default());
    let client = praxis::Client::new(settings.environment, settings.account)?;
    let client = client.with_lists(scheme.custom.clone()).with_transport(recorder.transport());
    let data = CustomerData::new("Test", "Person", "test@shop.example", "GB");
    let customer = Customer::new("sandbox-check", "en-GB").data(data);
    let urls = Urls::new(&format!("{}/praxis", shop_url.trim_end_matches('/')), shop_url);
    let price = Money::from_minor(1000, "EUR");

    let opened =
        client.cashier(&Cashier::new(Intent::Payment, order_id, &price, &customer, &urls)).await;
    recorder.add("cashier", opened.map(|_| Some("the cashier's response list")));
    if accepts_account(PRAXIS, &recorder.calls) {
        let found = client.find_order(order_id).await;
        recorder.add("find-order", found.map(confirmed_by));
    } else {
        report.not_checked("praxis find-order: no session was opened");
    }
    match &settings.paid_order_id {
        Some(paid) => {
            let found = client.find_order(paid).await;
            recorder.add("find-paid-order", found.map(confirmed_by));
        }
        None => report.not_checked(
            "praxis find-order with a transaction, which `settle` depends on: set `paid_order_id`",
        ),
    }
    let listed = client.gateway_options(None, None).await;
    recorder.add("get-gateway-options", listed.map(|_| Some("get-gateway-options' response list")));
    report.add(PRAXIS, &recorder.calls);
    report.add_findings(field_lists::corrections(&recorder.calls, &scheme));

    let called: Vec<_> = recorder.calls.iter().filter_map(field_lists::endpoint).collect();
    for path in settings.endpoints.keys() {
        if !called
            .iter()
            .any(|one| one.path.trim_start_matches('/') == path.trim_start_matches('/'))
        {
            report.not_checked(format!("praxis lists of {path}: the check did not call this path"));
        }
    }
    for name in settings.webhooks.names() {
        report.not_checked(format!("praxis list of {name}: the check receives no webhooks"));
    }
    Ok(())
}

/// An absent value adds nothing to the string to sign, so its place in the list is not tested.
fn confirmed_by(found: Details) -> Option<&'static str> {
    if found.transaction.is_some_and(|paid| paid.processed_amount.is_some()) {
        Some("find-order's whole response list")
    } else {
        Some("find-order's response list, except for the transaction's fields")
    }
}

async fn check_payment_assist(
    settings: PaymentAssistConfig,
    order_id: &str,
    report: &mut Report,
) -> Result<(), Error> {
    let mut recorder = Recorder::default();
    let client = assist::Client::new(settings.environment, settings.account)?;
    let client = client.with_transport(recorder.transport());
    let amount = Pence::new(50_000);

    let account = client.account().await;
    let plan_id = account.as_ref().ok().and_then(|account| Some(account.plans.first()?.plan_id));
    recorder.add("account", account.map(|_| None));

    let applicant = Applicant::new("Test", "Person", "1 Test Street", "AB1 2CD");
    let mut query = PlanQuery::new(amount);
    let mut begin = Begin::new(order_id, amount, &applicant).email("test@shop.example");
    if let Some(plan_id) = plan_id {
        (query, begin) = (query.plan_id(plan_id), begin.plan_id(plan_id));
    }
    recorder.add("plan", client.plan(&query).await.map(|_| None));

    let begun = client.begin(&begin.send_email(false).send_sms(false)).await;
    recorder.add("begin", begun.clone().map(|_| None));
    if let Ok(begun) = begun {
        recorder.add("status", client.status(&begun.token).await.map(|_| None));
        let expired = client.update(&Update::new(&begun.token).expiry_seconds(0)).await;
        recorder.add("expire", expired.map(|_| None));
    } else {
        report.not_checked("payment-assist status and expire: no application was begun");
    }
    report.add("payment-assist", &recorder.calls);
    Ok(())
}

/// A receipt moves no money. For a sale that does not exist, the signed answer is `FSER01`.
async fn check_oxipay_pos(
    settings: OxipayPosConfig,
    order_id: &str,
    report: &mut Report,
) -> Result<(), Error> {
    let mut recorder = Recorder::default();
    let till = oxipay::PosClient::new(settings.market, settings.environment, settings.terminal)?;
    let result =
        match till.with_transport(recorder.transport()).send_receipt(order_id, order_id).await {
            Err(Error::Refused(why)) if why.code() == Some("FSER01") => Ok(None),
            other => other.map(|_| None),
        };
    recorder.add("send-receipt", result);
    report.add("oxipay-pos", &recorder.calls);
    Ok(())
}

async fn check_bearer(settings: BearerConfig, report: &mut Report) -> Result<(), Error> {
    let mut recorder = Recorder::default();
    let client = bearer::Client::new(&settings.base_url, settings.account)?;
    let client = client.with_transport(recorder.transport());
    report.not_checked("bearer base_url: whether it is a sandbox or production cannot be checked");
    if settings.read_only_paths.is_empty() {
        report.not_checked("bearer: these gateways share no endpoints, so set `read_only_paths`");
    }
    for (index, path) in settings.read_only_paths.iter().enumerate() {
        let result = match client.get::<serde_json::Value>(path, &[]).await {
            // A signed "not found" shows that both sides have the same secret.
            Err(Error::Refused(why)) if why.status() == 404 || why.code() == Some("404") => {
                Ok(None)
            }
            other => other.map(|_| None),
        };
        recorder.add(&format!("get-{}", index + 1), result);
    }
    report.add("bearer", &recorder.calls);
    Ok(())
}
