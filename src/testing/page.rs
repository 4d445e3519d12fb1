//! The page on which a mock's buyer approves or declines.

use http::{HeaderValue, Method, header::LOCATION};

use super::{Delivery, FormRefusal, HttpResponse, RefusalCause};
use crate::common::checkout_form::escape_html;

const BUTTONS: &str = "<form method=\"post\">\n<button name=\"decision\" value=\"approve\">Approve</button>\n\
                       <button name=\"decision\" value=\"decline\">Decline</button>\n</form>";

pub(super) fn choice(summary: &str) -> HttpResponse {
    html(200, summary, BUTTONS)
}

/// The choice again, after the app's validation has blocked an attempt.
pub(super) fn blocked(summary: &str, why: &str) -> HttpResponse {
    let notice = format!("The shop's validation blocked this attempt: {why}");
    let page = html(409, summary, &format!("<p>{}</p>\n{BUTTONS}", escape_html(&notice)));
    HttpResponse { summary: notice, ..page }
}

pub(super) fn nothing_to_decide() -> HttpResponse {
    message(404, "No payment awaits a decision here.")
}

pub(super) fn message(status: u16, text: &str) -> HttpResponse {
    HttpResponse { summary: text.to_owned(), ..html(status, text, "") }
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

fn html(status: u16, text: &str, rest: &str) -> HttpResponse {
    let page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<title>Mock provider</title>\n<h1>Mock provider</h1>\n\
         <p>{}</p>\n{rest}\n</html>\n",
        escape_html(text)
    );
    HttpResponse::new(status).with_body(HeaderValue::from_static("text/html; charset=utf-8"), page)
}
