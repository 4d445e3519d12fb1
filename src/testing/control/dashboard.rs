//! The page at `/_mock/`, for a developer who opens the mock's address in a browser.

use http::{
    HeaderValue, Method,
    header::{ACCEPT, LOCATION},
};

use super::{PREFIX, ROUTES};
use crate::{
    common::checkout_form::escape_html,
    testing::{HttpResponse, MockProvider, Received, html, lock, service::Service},
};

/// How many orders it shows, and how many requests.
pub(in crate::testing) const ROWS: usize = 20;

pub(in crate::testing) fn is_from_browser(request: &Received) -> bool {
    let accepted = request.headers().get(ACCEPT).and_then(|types| types.to_str().ok());
    request.route_method() == Method::GET && accepted.is_some_and(|all| all.contains("text/html"))
}

pub(in crate::testing) fn redirect() -> HttpResponse {
    let mut response = HttpResponse::new(303);
    response.headers.insert(LOCATION, HeaderValue::from_static(PREFIX));
    response
}

pub(super) fn page(service: &Service) -> HttpResponse {
    let provider = service.provider();
    let mut content = String::new();
    if let Some(credentials) = provider.credentials(&service.url) {
        content += &format!("<h2>Credentials</h2>\n<pre>{}</pre>\n", escape_html(&credentials));
    }
    let orders = provider.latest(ROWS).into_iter();
    content += &table("Latest orders", orders.filter_map(|one| order(service, &*provider, one)));

    let (lines, redaction) = (lock(&service.latest_lines), provider.redaction());
    let requests = lines.iter().map(|line| vec![code(&redaction.text(line.as_bytes()))]);
    content += &table("Latest requests", requests);

    let routes = ROUTES.into_iter().map(|(method, path, effect)| {
        vec![code(&format!("{method} {PREFIX}{path}")), escape_html(effect)]
    });
    content += &table("Control routes", routes);
    html::page(200, provider.name(), &content)
}

fn order(service: &Service, provider: &dyn MockProvider, payment: usize) -> Option<Vec<String>> {
    let (summary, path) = (provider.summary(payment)?, service.pages.path_of(payment));
    Some(vec![
        format!(r#"<a href="{path}">{}</a>"#, escape_html(&summary.order_id)),
        escape_html(&summary.amount.unwrap_or_default()),
        escape_html(provider.state(payment)?),
    ])
}

fn code(text: &str) -> String {
    format!("<code>{}</code>", escape_html(text))
}

/// Each row is a list of cells in HTML.
fn table(heading: &str, rows: impl Iterator<Item = Vec<String>>) -> String {
    let rows: String = rows.map(|cells| format!("<tr><td>{}\n", cells.join("<td>"))).collect();
    if rows.is_empty() {
        return format!("<h2>{heading}</h2>\n<p>None yet.</p>\n");
    }
    format!("<h2>{heading}</h2>\n<table>\n{rows}</table>\n")
}
