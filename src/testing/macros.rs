//! What every mock's public type has in common.

/// Declares a mock: a [`Server`](super::Server) with its provider's state.
macro_rules! mock_type {
    ($(#[$doc:meta])* $name:ident($state:ty)) => {
        $(#[$doc])*
        pub struct $name {
            server: $crate::testing::Server,
            state: std::sync::Arc<std::sync::Mutex<$state>>,
        }

        impl std::ops::Deref for $name {
            type Target = $crate::testing::Server;

            fn deref(&self) -> &Self::Target {
                &self.server
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_tuple(stringify!($name)).field(&self.server).finish()
            }
        }
    };
}

/// Declares the mock of a built-in provider. Its state needs a `new` function and a `strict` field.
macro_rules! mock {
    ($(#[$doc:meta])* $name:ident($state:ty)) => {
        $crate::testing::macros::mock_type!($(#[$doc])* $name($state));

        impl $name {
            /// Starts the mock on a free loopback port, with one account.
            pub async fn start() -> Self {
                let state = std::sync::Arc::new(std::sync::Mutex::new(<$state>::new()));
                Self { server: $crate::testing::Server::start(state.clone()), state }
            }

            /// Starts the mock on a listener of your own, such as one with a fixed port.
            ///
            /// # Errors
            ///
            /// [`Error::InvalidSetting`](crate::Error::InvalidSetting) unless the listener is on
            /// loopback or on all addresses. The clients speak plain HTTP only to loopback.
            pub async fn start_on(listener: std::net::TcpListener) -> Result<Self, $crate::Error> {
                let state = std::sync::Arc::new(std::sync::Mutex::new(<$state>::new()));
                Ok(Self { server: $crate::testing::Server::start_on(listener, state.clone())?, state })
            }

            #[cfg(feature = "cli")]
            pub(crate) fn before_serving(
                listener: &std::net::TcpListener,
                options: $crate::testing::options::Options,
            ) -> std::io::Result<Self> {
                let state = std::sync::Arc::new(std::sync::Mutex::new(<$state>::new()));
                let server = $crate::testing::Server::before_serving(listener, state.clone(), options)?;
                Ok(Self { server, state })
            }

            /// Makes the mock refuse or delay the calls that its provider does. Use it in all new
            /// tests: the default is more lenient.
            #[must_use]
            pub fn strict(self) -> Self {
                $crate::testing::lock(&self.state).strict = true;
                self
            }

            /// The same mock, for a test with several tenants. Its counts, and its methods that
            /// take an order id, see only the orders of one account.
            ///
            /// `account` is the merchant's id or number; for Payment Assist, the API key.
            #[must_use]
            #[doc(alias = "tenant")]
            pub fn orders_of(&self, account: &str) -> Self {
                Self { server: self.server.orders_of(account), state: self.state.clone() }
            }
        }
    };
}

pub(super) use mock;
pub(super) use mock_type;
