//! The frame of a mock's HTML pages.

use http::{HeaderValue, header::CACHE_CONTROL};

use super::HttpResponse;
use crate::common::checkout_form::escape_html;

/// `title` is text, and `content` is HTML.
pub(super) fn page(status: u16, title: &str, content: &str) -> HttpResponse {
    let (title, style) = (escape_html(title), include_str!("style.css"));
    let page = format!(
        r#"<!DOCTYPE html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
{style}</style>
<body onpageshow="event.persisted && location.reload()">
<main>
<h1>{title}</h1>
<small>This is a mock for tests. No money moves.</small>
{content}
</main>
</html>
"#
    );
    let mut response = HttpResponse::new(status);
    // Back must show the payment as it is now. Chromium keeps a page in memory even under this
    // header, which is what `onpageshow` is for.
    response.headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response.with_body(HeaderValue::from_static("text/html; charset=utf-8"), page)
}
