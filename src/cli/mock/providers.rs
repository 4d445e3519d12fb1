//! Starts each provider's mock for the command.

use std::{io, net::TcpListener, ops::Deref};

use clap::ValueEnum;

use crate::{
    check::config::Config,
    testing::{MockBearer, MockOxipay, MockPaymentAssist, MockPraxis, Server, options::Options},
};

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Provider {
    Bearer,
    Praxis,
    Oxipay,
    PaymentAssist,
}

impl Provider {
    pub(super) fn is_in(self, config: &Config) -> bool {
        match self {
            Self::Bearer => config.bearer.is_some(),
            Self::Praxis => config.praxis.is_some(),
            Self::Oxipay => config.oxipay.is_some() || config.oxipay_pos.is_some(),
            Self::PaymentAssist => config.payment_assist.is_some(),
        }
    }

    /// Starts the mock. It takes no request before it is strict and has the accounts of `config`.
    pub(super) fn serve(
        self,
        listener: TcpListener,
        options: Options,
        config: Config,
    ) -> io::Result<Box<dyn Deref<Target = Server>>> {
        let mock: Box<dyn Deref<Target = Server>> = match self {
            Self::Bearer => {
                let mock = MockBearer::before_serving(&listener, options)?.strict();
                config.bearer.into_iter().for_each(|ours| mock.add_account(ours.account));
                Box::new(mock)
            }
            Self::Praxis => {
                let mock = MockPraxis::before_serving(&listener, options)?.strict();
                if let Some(ours) = config.praxis {
                    mock.set_lists(ours.scheme().custom, ours.webhooks);
                    mock.add_account(ours.account);
                }
                Box::new(mock)
            }
            Self::Oxipay => {
                let mock = MockOxipay::before_serving(&listener, options)?.strict();
                config.oxipay.into_iter().for_each(|ours| mock.add_account(ours.account));
                config.oxipay_pos.into_iter().for_each(|ours| mock.add_terminal(ours.terminal));
                Box::new(mock)
            }
            Self::PaymentAssist => {
                let mock = MockPaymentAssist::before_serving(&listener, options)?.strict();
                config.payment_assist.into_iter().for_each(|ours| mock.add_account(ours.account));
                Box::new(mock)
            }
        };
        mock.serve(listener)?;
        Ok(mock)
    }
}
