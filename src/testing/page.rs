//! The page on which a mock's buyer approves or declines, and later sees the result.

use http::{Method, header::LOCATION};
use url::Url;

use super::{
    Delivery, FormRefusal, HttpResponse, MockProvider, RefusalCause, Stage, Summary, html,
};
use crate::common::checkout_form::escape_html;

const BUTTONS: &str = "<form method=\"post\">\n<button name=\"decision\" value=\"approve\">Approve</button>\n\
                       <button name=\"decision\" value=\"decline\">Decline</button>\n</form>";

/// The payment as it stands: with the choice while it is open, and then with its result.
pub(super) fn of_payment(provider: &dyn MockProvider, payment: usize) -> HttpResponse {
    with_notice(provider, payment, 200, None)
}

/// The choice again, with the reason why a click has decided nothing.
pub(super) fn blocked(provider: &dyn MockProvider, payment: usize, why: &str) -> HttpResponse {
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
        content += BUTTONS;
    }
    content.extend(provider.way_back(payment).as_ref().and_then(link_to_shop));
    html::page(status, provider.name(), &content)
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

pub(super) fn back_to_shop(back: Option<Delivery>) -> HttpResponse {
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
