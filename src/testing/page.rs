//! The page on which a mock's buyer approves or declines.

use http::{Method, header::LOCATION};

use super::{Delivery, FormRefusal, HttpResponse, RefusalCause, Summary, html};
use crate::common::checkout_form::escape_html;

const BUTTONS: &str = "<form method=\"post\">\n<button name=\"decision\" value=\"approve\">Approve</button>\n\
                       <button name=\"decision\" value=\"decline\">Decline</button>\n</form>";

pub(super) fn choice(provider: &str, summary: &Summary) -> HttpResponse {
    html::page(200, provider, &(payment(summary) + BUTTONS))
}

/// The choice again, after the app's validation has blocked an attempt.
pub(super) fn blocked(provider: &str, summary: &Summary, why: &str) -> HttpResponse {
    let text = format!("The shop's validation blocked this attempt: {why}");
    let page = html::page(409, provider, &(payment(summary) + &notice(&text) + BUTTONS));
    HttpResponse { summary: text, ..page }
}

pub(super) fn nothing_to_decide() -> HttpResponse {
    message(404, "No payment awaits a decision here.")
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
    let location = url::Url::parse(url).ok().and_then(|url| url.as_str().parse().ok());
    let Some(location) = location else {
        return message(200, "Done. The shop gave no URL to return to.");
    };
    let mut response = HttpResponse::new(status);
    response.headers.insert(LOCATION, location);
    response
}

fn payment(Summary { order_id, amount }: &Summary) -> String {
    let text = match amount {
        Some(amount) => format!("{amount} for {order_id}"),
        None => format!("Payment for {order_id}"),
    };
    format!("<p class=\"payment\">{}</p>\n", escape_html(&text))
}

fn notice(text: &str) -> String {
    format!("<p class=\"notice\">{}</p>\n", escape_html(text))
}
