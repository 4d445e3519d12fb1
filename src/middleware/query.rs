//! Keeps queries out of errors. A signed Payment Assist query holds all that a capture needs.

use std::error::Error as StdError;

use url::Url;

use crate::Cause;

pub(super) fn without_query(url: &Url) -> Url {
    let mut url = url.clone();
    url.set_query(None);
    url.set_fragment(None);
    url
}

/// A replacement for another crate's `error`, if that quotes `known_query` or any URL's query.
///
/// Such an error cannot be edited, so the replacement holds only its messages, without the queries.
pub(super) fn replacement(error: &dyn StdError, known_query: Option<&str>) -> Option<Cause> {
    let links = std::iter::successors(Some(error), |link| (*link).source());
    let quotes_a_query = links.clone().any(|link| {
        let shown = format!("{link} {link:?}");
        remove_queries(&shown, known_query) != shown
    });
    quotes_a_query.then(|| {
        let messages: Vec<_> = links.map(ToString::to_string).collect();
        Cause::new(remove_queries(&messages.join(": "), known_query))
    })
}

fn remove_queries(text: &str, known_query: Option<&str>) -> String {
    let text = match known_query {
        // A query with no value, such as `?v`, could match any text.
        Some(query) if query.contains('=') => text.replace(query, ""),
        _ => text.to_owned(),
    };
    let mut kept = String::with_capacity(text.len());
    for word in text.split_inclusive([' ', '\n', '"']) {
        match word.split_once('?') {
            Some((url, query)) if url.contains("://") => {
                kept.push_str(url);
                kept.extend(query.matches([' ', '\n', '"']));
            }
            _ => kept.push_str(word),
        }
    }
    kept
}
