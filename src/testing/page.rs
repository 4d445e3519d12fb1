//! The page on which a mock's buyer approves or declines, and later sees the result.

use http::{Method, header::LOCATION};
use url::Url;

use super::{
    Delivery, FormRefusal, HttpResponse, MockProvider, Received, RefusalCause, Stage, Summary,
    html, service::Service,
};
use crate::common::checkout_form::escape_html;

/// Takes the buyer's decision if `request` has one, and otherwise shows the payment.
pub(super) async fn respond(service: &Service, payment: usize, request: &Received) -> HttpResponse {
    if let Some(page) = before_attempt(&mut *service.provider(), payment, request) {
        return page;
    }
    let verdict = service.webhooks.validate(payment).await;
    let mut provider = service.provider();
    if let Err(why) = verdict {
        let why = format!("The shop's validation blocked this attempt: {why}");
        return blocked(&*provider, payment, &why);
    }
    // Another click may have decided it while the app validated this one.
    if provider.decide_if_open(payment, request.text("decision") == "approve").is_err() {
        return of_payment(&*provider, payment);
    }
    // As in life, the webhook races the browser.
    service.webhooks.deliver_later(&*provider, payment);
    back_to_shop(provider.browser_return(payment))
}

/// Begins an attempt to pay, or gives the page that comes in its place.
fn before_attempt(
    provider: &mut dyn MockProvider,
    payment: usize,
    request: &Received,
) -> Option<HttpResponse> {
    let Some(summary) = provider.summary(payment).filter(|one| one.stage.offers_choice()) else {
        return Some(of_payment(provider, payment));
    };
    provider.visit(payment);
    if request.method() != Method::POST {
        return Some(of_payment(provider, payment));
    }
    if provider.is_strict() && !matches!(&*request.text("decision"), "approve" | "decline") {
        return Some(message(400, "Post a form with decision=approve or decision=decline."));
    }
    if request.field("amount").is_some_and(|shown| Some(shown) != summary.amount) {
        return Some(blocked(provider, payment, "The amount has changed. Please check it again."));
    }
    provider.begin_attempt(payment);
    None
}

/// The payment as it stands: with the choice while it is open, and then with its result.
fn of_payment(provider: &dyn MockProvider, payment: usize) -> HttpResponse {
    with_notice(provider, payment, 200, None)
}

/// The choice again, with the reason why a click has decided nothing.
fn blocked(provider: &dyn MockProvider, payment: usize, why: &str) -> HttpResponse {
    HttpResponse { summary: why.to_owned(), ..with_notice(provider, payment, 409, Some(why)) }
}

fn with_notice(
    provider: &dyn MockProvider,
    payment: usize,
    status: u16,
    text: Option<&str>,
) -> HttpResponse {
    let Some(summary) = provider.summary(payment) else { return not_found() };
    let mut content = what_is_paid(&summary);
    content.extend(text.or(result_of(summary.stage)).map(notice));
    if summary.stage.offers_choice() {
        content += &choice(&summary);
    }
    content.extend(provider.way_back(payment).as_ref().and_then(link_to_shop));
    html::page(status, provider.name(), &content)
}

/// The form says which amount the buyer saw, because the shop can change that meanwhile.
fn choice(summary: &Summary) -> String {
    format!(
        r#"<form method="post">
<button name="decision" value="approve">Approve</button>
<button name="decision" value="decline">Decline</button>
<input type="hidden" name="amount" value="{}">
</form>
"#,
        escape_html(summary.amount.as_deref().unwrap_or_default())
    )
}

fn result_of(stage: Stage) -> Option<&'static str> {
    Some(match stage {
        Stage::Open => return None,
        Stage::TryAgain => "Your last attempt was declined. You can try again, or go back.",
        Stage::Approved => "This payment was approved. There is nothing more to pay.",
        Stage::Declined => "This payment was declined. You have not been charged.",
        Stage::Expired => "This payment has expired. You have not been charged.",
        Stage::Returned => "This payment was approved, and some or all of it has been returned.",
    })
}

/// `None` for a URL such as `javascript:`, which would run on the mock's page.
fn link_to_shop(back: &Delivery) -> Option<String> {
    let url =
        Url::parse(&back.url()).ok().filter(|url| matches!(url.scheme(), "http" | "https"))?;
    let url = escape_html(url.as_str());
    Some(if back.method() == Method::POST {
        format!(r#"<form method="post" action="{url}"><button>Back to the shop</button></form>"#)
    } else {
        format!(r#"<a class="button" href="{url}">Back to the shop</a>"#)
    })
}

pub(super) fn not_found() -> HttpResponse {
    let text = "There is no payment here. The mock may have been restarted or reset since the page \
                was opened. Go back to the shop and order again.";
    message(404, text)
}

pub(super) fn message(status: u16, text: &str) -> HttpResponse {
    HttpResponse { summary: text.to_owned(), ..html::page(status, "Mock provider", &notice(text)) }
}

pub(super) fn refusal(refusal: FormRefusal) -> HttpResponse {
    let cause = match refusal {
        FormRefusal::Invalid(reason) => return message(400, &reason),
        FormRefusal::Unauthentic(cause) => cause,
    };
    let reason = match cause {
        RefusalCause::UnknownAccount(_) => "Unknown merchant.",
        RefusalCause::NoAccount(_) => "The form names no merchant.",
        _ => "The signature is wrong.",
    };
    HttpResponse { cause: Some(cause), ..message(400, reason) }
}

fn back_to_shop(back: Option<Delivery>) -> HttpResponse {
    match back {
        // A 307 has the browser repeat its POST. Unlike a form that posts itself, it needs no
        // script, so any HTTP client that follows redirects takes the buyer's way.
        Some(back) if back.method() == Method::POST => redirect(307, &back.url()),
        back => see_other(&back.map(|back| back.url()).unwrap_or_default()),
    }
}

pub(super) fn see_other(url: &str) -> HttpResponse {
    redirect(303, url)
}

fn redirect(status: u16, url: &str) -> HttpResponse {
    // Parsing escapes whatever could not stand in a header.
    let location = Url::parse(url).ok().and_then(|url| url.as_str().parse().ok());
    let Some(location) = location else {
        return message(200, "Done. The shop gave no URL to return to.");
    };
    let mut response = HttpResponse::new(status);
    response.headers.insert(LOCATION, location);
    response
}

fn what_is_paid(Summary { order_id, amount, .. }: &Summary) -> String {
    let text = match amount {
        Some(amount) => format!("{amount} for {order_id}"),
        None => format!("Payment for {order_id}"),
    };
    format!("<p class=\"payment\">{}</p>\n", escape_html(&text))
}

fn notice(text: &str) -> String {
    format!("<p class=\"notice\">{}</p>\n", escape_html(text))
}
