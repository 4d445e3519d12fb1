//! The shop's pages. Any text that is not the shop's own goes through `escape`.

use axum::extract::{Path, State};
use axum::http::{Method, StatusCode, Uri, header::CACHE_CONTROL};
use axum::response::{Html, IntoResponse, Redirect, Response};

use super::checkout::{MAX_GIFT_NOTE, PRICE, PROVIDERS, is_offered};
use super::order::Order;
use super::state::{Failed, Shop};

/// Reloads the page only once its headline has changed, because a reload takes the focus away.
const WATCH: &str = r#"<p>This page updates itself. You can also <a href="">check now</a>.<script>
setInterval(async () => {
  const now = await fetch(location.href);
  if (now.ok && !(await now.text()).includes(document.querySelector("h1").outerHTML)) location.reload();
}, 2000)</script>"#;

pub async fn home(State(shop): State<Shop>) -> Result<Response, Failed> {
    let form = purchase_form(&shop, "")?;
    // Whoever has an order's link can read its gift note. Put these lists behind your staff's login.
    let lists = list("For the staff: orders to check", shop.store.needing_a_person()?)
        + &list("For the staff: latest orders", shop.store.latest()?);
    Ok(page(&format!(
        "<section><h1>A teapot</h1>
        <p>Stoneware, for four cups. This is a test shop, so no money moves.{form}</section>{lists}"
    )))
}

pub async fn order(State(shop): State<Shop>, Path(id): Path<String>) -> Result<Response, Failed> {
    let Some(order) = shop.store.get(&id)? else {
        return Ok(StatusCode::NOT_FOUND.into_response());
    };
    let (headline, advice, way_on) = tell_buyer(&order);
    let way_on = match (way_on, &order.link) {
        (WayOn::NewOrder, _) => {
            format!("<h2>Try again</h2>{}", purchase_form(&shop, &order.gift_note)?)
        }
        (WayOn::SamePayment(label), Some(link)) => {
            format!(r#"<p><a class="button" href="{}">{label}</a>{WATCH}"#, escape(link))
        }
        _ if order.is_open() => WATCH.to_owned(),
        _ => String::new(),
    };
    let gift_note = match escape(&order.gift_note) {
        text if text.is_empty() => text,
        text => format!("<p>Gift note:</p><blockquote>{text}</blockquote>"),
    };
    let (class, provider, parcels) =
        (label(&order).replace(' ', "-"), title(&order), order.parcels);
    let price = shop.price(&order.provider, order.amount);
    Ok(page(&format!(
        r#"<section class="{class}"><h1>{headline}</h1><p>{advice}{way_on}</section>
        <section><h2>A teapot, {price}</h2>
        <p>Reference: {id}<br>Provider: {provider}<br>Parcels sent: {parcels}</p>{gift_note}
        <p><a href="/">Back to the shop</a></section>"#
    )))
}

/// Turns every failure that a buyer can meet into a page. A provider gets the bare status.
pub async fn explain_failure(method: Method, uri: Uri, response: Response) -> Response {
    let (status, path) = (response.status(), uri.path().trim_start_matches('/'));
    let is_webhook = method == Method::POST && PROVIDERS.iter().any(|(name, _)| *name == path);
    let headline = match status.as_u16() {
        code if code < 400 || is_webhook => return response,
        404 | 405 => "There is no such page",
        500.. => "Something went wrong on our side",
        _ => "We could not accept that link or form",
    };
    let page = page(&format!(
        r#"<section><h1>{headline}</h1><p>If you have just paid, please do not pay again.
        <p><a class="button" href="/">Back to the shop</a></section>"#
    ));
    (status, page).into_response()
}

enum WayOn {
    /// A link with this text, to the provider's page of this order.
    SamePayment(&'static str),
    /// Only for an order that the buyer can no longer pay, or they might pay twice.
    NewOrder,
    Nothing,
}

/// What has happened, what that means for the buyer's money, and what they can do.
fn tell_buyer(order: &Order) -> (String, &'static str, WayOn) {
    const NO_CHARGE: &str = "You have not been charged.";
    let provider = title(order);
    let (headline, advice, way_on) = match (&*order.state, &*order.progress) {
        ("paid", _) => ("Your order is paid", "Thank you. It is on its way.", WayOn::Nothing),
        (_, "unreached") => {
            (&*format!("We could not reach {provider}"), NO_CHARGE, WayOn::NewOrder)
        }
        (_, "refused") => {
            (&*format!("{provider} declined to start the payment"), NO_CHARGE, WayOn::NewOrder)
        }
        ("not paid", "declined") => ("Your payment was declined", NO_CHARGE, WayOn::NewOrder),
        ("not paid", "expired") => ("The time to pay has run out", NO_CHARGE, WayOn::NewOrder),
        ("not paid", _) => ("This order was not paid", NO_CHARGE, WayOn::NewOrder),
        ("pending", "opening") => {
            (&*format!("We are contacting {provider}"), "This can take a moment.", WayOn::Nothing)
        }
        ("pending", "declined") => (
            "Your last attempt was declined",
            "You have not been charged for it.",
            WayOn::SamePayment("Try again"),
        ),
        ("pending", _) => (
            "We are waiting for your payment",
            "If you have just paid, please wait here, and do not pay again.",
            WayOn::SamePayment("Continue to payment"),
        ),
        _ => ("We are checking your payment", "Please do not pay again.", WayOn::Nothing),
    };
    (headline.to_owned(), advice, way_on)
}

fn purchase_form(shop: &Shop, gift_note: &str) -> Result<String, Failed> {
    let mut buttons = String::new();
    for (name, title) in PROVIDERS.into_iter().filter(|(name, _)| is_offered(shop, name)) {
        let price = shop.price(name, PRICE);
        buttons += &format!(
            r#"<button name="provider" value="{name}">{title} <small>{price}</small></button>"#
        );
    }
    let (form_key, gift_note) = (shop.store.new_form_key()?, escape(gift_note));
    Ok(format!(
        r#"<form method="post" action="/buy"><input type="hidden" name="form_key" value="{form_key}">
        <label>Gift note <textarea name="note" maxlength="{MAX_GIFT_NOTE}">{gift_note}</textarea></label>
        <fieldset><legend>Pay with</legend>{buttons}</fieldset></form>"#
    ))
}

fn list(heading: &str, orders: Vec<Order>) -> String {
    match orders.iter().map(row).collect::<String>() {
        rows if rows.is_empty() => rows,
        rows => format!("<section><h2>{heading}</h2><ul>{rows}</ul></section>"),
    }
}

fn row(order: &Order) -> String {
    let (id, provider, label, note) = (&order.id, title(order), label(order), escape(&order.note));
    let class = label.replace(' ', "-");
    format!(
        r#"<li><a href="/orders/{id}">{id}</a> <span>{provider}</span>
        <strong class="{class}">{label}</strong><small>{note}</small>"#
    )
}

fn label(order: &Order) -> &str {
    if order.state == "in need of a person" { "being checked" } else { &order.state }
}

fn title(order: &Order) -> &'static str {
    PROVIDERS.iter().find(|(name, _)| *name == order.provider).map_or("", |(_, title)| title)
}

/// Makes text safe between tags, and in an attribute in double quotes.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// On Back, Chromium shows a page from its memory whatever `Cache-Control` says, so it reloads.
fn page(content: &str) -> Response {
    uncached(format!(
        r#"<!DOCTYPE html><html lang="en"><meta name="viewport" content="width=device-width">
        <title>Teapots</title><style>{}</style>
        <body onpageshow="event.persisted && location.reload()"><main>{content}</main>"#,
        include_str!("style.css")
    ))
}

/// Back must show an order as it is now, and not as the buyer left it.
pub fn uncached(html: String) -> Response {
    ([(CACHE_CONTROL, "no-store")], Html(html)).into_response()
}

pub fn to_order(id: &str) -> Redirect {
    Redirect::to(&format!("/orders/{}", paysign::path_segment(id)))
}
