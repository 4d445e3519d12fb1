//! The page on which a mock's buyer approves or declines.

use wiremock::ResponseTemplate;

use crate::common::checkout_form::escape_html;

pub(super) const PREFIX: &str = "/hosted/";

pub(super) fn choice(summary: &str) -> ResponseTemplate {
    let form = "<form method=\"post\">\n<button name=\"decision\" value=\"approve\">Approve</button>\n\
                <button name=\"decision\" value=\"decline\">Decline</button>\n</form>";
    html(200, summary, form)
}

pub(super) fn message(status: u16, text: &str) -> ResponseTemplate {
    html(status, text, "")
}

pub(super) fn see_other(url: &str) -> ResponseTemplate {
    // Parsing escapes whatever could not stand in a header.
    match url::Url::parse(url) {
        Ok(url) => ResponseTemplate::new(303).insert_header("Location", url.as_str()),
        Err(_) => message(200, "Done. The shop gave no URL to return to."),
    }
}

fn html(status: u16, text: &str, rest: &str) -> ResponseTemplate {
    let page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<title>Mock provider</title>\n<h1>Mock provider</h1>\n\
         <p>{}</p>\n{rest}\n</html>\n",
        escape_html(text)
    );
    ResponseTemplate::new(status).set_body_raw(page, "text/html; charset=utf-8")
}
