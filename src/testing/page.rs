//! The page on which a mock's buyer approves or declines.

use http::{HeaderValue, header::LOCATION};

use super::{FormRefusal, HttpResponse, RefusalCause};
use crate::common::checkout_form::escape_html;

pub(super) const PREFIX: &str = "/hosted/";

pub(super) fn choice(summary: &str) -> HttpResponse {
    let form = "<form method=\"post\">\n<button name=\"decision\" value=\"approve\">Approve</button>\n\
                <button name=\"decision\" value=\"decline\">Decline</button>\n</form>";
    html(200, summary, form)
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

pub(super) fn see_other(url: &str) -> HttpResponse {
    // Parsing escapes whatever could not stand in a header.
    let location = url::Url::parse(url).ok().and_then(|url| url.as_str().parse().ok());
    let Some(location) = location else {
        return message(200, "Done. The shop gave no URL to return to.");
    };
    let mut response = HttpResponse::new(303);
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
