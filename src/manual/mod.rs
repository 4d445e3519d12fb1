//! The manual. It is the folder `docs/` of the crate's source, and holds no code to call.
//!
//! | To | Read |
//! |---|---|
//! | Take a first payment | [`praxis`], [`oxipay`], [`payment_assist`], [`bearer`] or [`add_a_provider`] |
//! | Handle what follows | [`callbacks`] and [`failures`] |
//! | Set up your client | [`clients`] or [`middleware`] |
//! | Test | [`testing`], [`mock_server`] and [`cli`] |
//! | Go to production | [`going_live`], [`security`] and [`sources`] |

// This module exists only for rustdoc, which also runs the pages' samples as tests.
//
// A page links to others by label, and ends with the files that the labels stand for. Here
// `links.md` comes first and gives each label a path in the reference, because Markdown uses the
// first definition of a label. `tests/it/manual.rs` checks that it has them all.

macro_rules! pages {
    ($($name:ident: $file:literal, $summary:literal;)*) => {$(
        #[doc = $summary]
        #[doc = ""]
        #[doc = include_str!("links.md")]
        #[doc = ""]
        #[doc = include_str!(concat!("../../", $file))]
        pub mod $name {}
    )*};
}

pages! {
    add_a_provider: "docs/add-a-provider.md", "One rule for calls, checkouts, webhooks and tests.";
    bearer: "docs/bearer.md", "A Bearer gateway, from credentials to reconciliation.";
    callbacks: "docs/callbacks.md", "Webhooks: what is signed, deduplication and key rotation.";
    cli: "docs/cli.md", "The command that finds out why a signature does not match.";
    clients: "docs/clients.md", "The typed clients: settings, retries, your own TLS and tracing.";
    contributing: "docs/contributing.md", "The layers, and where a change belongs.";
    failures: "docs/failures.md", "Outcomes, reconciliation, the exchange log and redaction.";
    glossary: "docs/glossary.md", "The crate's names, and the usual words for them.";
    going_live: "docs/going-live.md", "From the sandbox check to production.";
    middleware: "docs/middleware.md", "Providers on your app's client, many tenants and reqwest-retry.";
    mock_server: "docs/mock-server.md", "A mock provider for tests in any language.";
    oxipay: "docs/oxipay.md", "Oxipay and humm, from credentials to reconciliation.";
    payment_assist: "docs/payment-assist.md", "Payment Assist, from credentials to reconciliation.";
    performance: "docs/performance.md", "Current figures and their method.";
    praxis: "docs/praxis.md", "Praxis, from credentials to reconciliation.";
    security: "docs/security.md", "The guarantees, their conditions, and each scheme's weaknesses.";
    security_policy: "SECURITY.md", "How to report a vulnerability.";
    sources: "docs/sources.md", "Where each provider's rules come from, and which are unconfirmed.";
    testing: "docs/testing.md", "The mock providers, their test values and their faults.";
}

// Cargo builds the examples itself.
#[cfg(not(doctest))]
pub mod examples;

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;
