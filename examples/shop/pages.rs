//! The shop's pages. Any text that is not the shop's own goes through `escape`.

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::Html;
use paysign::money::{Cents, Dollars};

use super::checkout::{MAX_GIFT_NOTE, PRICE, PROVIDERS, is_offered};
use super::order::Order;
use super::state::{Failed, Shop};

pub async fn home(State(shop): State<Shop>) -> Result<Html<String>, Failed> {
    let offered = PROVIDERS.into_iter().filter(|(name, _)| is_offered(&shop, name));
    let buttons: String = offered
        .map(|(name, title)| format!(r#"<button name="provider" value="{name}">{title}</button>"#))
        .collect();
    let orders = match shop.store.latest()?.into_iter().map(row).collect::<String>() {
        rows if rows.is_empty() => rows,
        rows => format!("<section><h2>Orders</h2><table>{rows}</table></section>"),
    };
    let price = Dollars::from(Cents::new(PRICE));
    Ok(page(&format!(
        r#"<section><h1>A teapot <small>{price}</small></h1>
        <p>Stoneware, for four cups. This is a test shop, so no money moves.
        <form method="post" action="/buy">
        <label>Gift note <textarea name="note" maxlength="{MAX_GIFT_NOTE}"></textarea></label>
        <fieldset><legend>Pay with</legend>{buttons}</fieldset></form></section>{orders}"#
    )))
}

pub async fn order(
    State(shop): State<Shop>,
    Path(id): Path<String>,
) -> Result<(StatusCode, Html<String>), Failed> {
    let Some(order) = shop.store.get(&id)? else {
        return Ok((
            StatusCode::NOT_FOUND,
            page("<section><h1>There is no such order</h1></section>"),
        ));
    };
    let (Order { id, state, note, parcels, .. }, provider) = (&order, title(&order));
    let refresh =
        if state == "pending" { r#"<meta http-equiv="refresh" content="2">"# } else { "" };
    let note = if note.is_empty() {
        String::new()
    } else {
        format!("<p>Check with the provider: {note}.")
    };
    let (price, gift_note) = (shop.price(&order.provider, order.amount), escape(&order.gift_note));
    let class = state.replace(' ', "-");
    Ok((
        StatusCode::OK,
        page(&format!(
            r#"{refresh}<section class="{class}"><h1>{id} is {state}</h1>{note}
        <p>A teapot, {price}<br>Gift note: {gift_note}<br>Provider: {provider}<br>Parcels sent: {parcels}<p><a href="/">Back to the shop</a></section>"#
        )),
    ))
}

fn row(order: Order) -> String {
    let (id, provider, state) = (&order.id, title(&order), badge(&order));
    let alert = if order.note.is_empty() {
        ""
    } else {
        r#" <span class="in-need-of-a-person">check</span>"#
    };
    format!(r#"<tr><td><a href="/orders/{id}">{id}</a><td>{provider}<td>{state}{alert}"#)
}

fn title(order: &Order) -> &'static str {
    PROVIDERS.iter().find(|(name, _)| *name == order.provider).map_or("", |(_, title)| title)
}

fn badge(order: &Order) -> String {
    format!(r#"<span class="{}">{}</span>"#, order.state.replace(' ', "-"), order.state)
}

/// Makes text safe between tags, and in an attribute in double quotes.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn page(content: &str) -> Html<String> {
    Html(format!(
        r#"<!DOCTYPE html><html lang="en"><meta name="viewport" content="width=device-width">
        <title>Teapots</title><style>{}</style>{content}"#,
        include_str!("style.css")
    ))
}
