//! The source of the examples that the manual refers to.

macro_rules! listings {
    ($($name:ident: $language:literal, $file:literal;)*) => {$(
        #[doc = concat!("`examples/", $file, "`\n\n```", $language)]
        #[doc = include_str!(concat!("../../examples/", $file))]
        #[doc = "```"]
        pub mod $name {}
    )*};
}

listings! {
    custom_scheme: "rust", "custom_scheme.rs";
    flows: "rust", "flows.rs";
    gateways: "rust", "gateways.rs";
}

/// A shop on SQLite that takes payments through the four providers. Start at [`main`](shop::main).
pub mod shop {
    listings! {
        checkout: "rust", "shop/checkout.rs";
        config: "rust", "shop/config.rs";
        config_file: "toml", "shop/config.example.toml";
        main: "rust", "shop/main.rs";
        order: "rust", "shop/order.rs";
        pages: "rust", "shop/pages.rs";
        state: "rust", "shop/state.rs";
        store: "rust", "shop/store.rs";
        sweep: "rust", "shop/sweep.rs";
        webhooks: "rust", "shop/webhooks.rs";
    }
}
