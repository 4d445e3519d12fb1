//! Settles a POS request by sending it again, and runs humm's pending flow.

use std::time::{Duration, Instant};

use tokio::time;

use super::{
    DECLINES,
    pos::{PosClient, is_pending, reply},
    prepared::{Prepared, PreparedKind},
};
use crate::{
    Error, Outcome,
    callback::repeat_key,
    money::Cents,
    oxipay::{Adjustment, Authorisation, PosReply, models::REFERENCE, scheme::POS_FIELD},
    settlement::{Reason, Settlement},
};

/// humm's default for `retry_duration`.
const WAIT_SECONDS: u64 = 5;

/// A POS request and humm's reply to it, which itself names no sale.
#[derive(Debug, Clone)]
pub struct PosRecord {
    request: Prepared,
    reply: PosReply,
}

impl PosRecord {
    /// The reply, with an approved sale's purchase number.
    pub fn reply(&self) -> &PosReply {
        &self.reply
    }
}

impl Settlement<PosRecord> {
    /// Whether it is the approved sale `reference`, of which humm pays exactly `finance`.
    pub fn pays(&self, reference: &str, finance: Cents) -> bool {
        let is_it = |PosRecord { request, .. }: &PosRecord| {
            request.text(REFERENCE) == reference && financed(request) == Some(finance)
        };
        self.reason() == Reason::Approved && self.record().is_ok_and(is_it)
    }
}

impl PosClient {
    /// Finds out what became of a stored request by sending it again, byte for byte. That is
    /// humm's only lookup, so **a request that never arrived takes effect now**.
    ///
    /// The client needs the key that signed it, and may have any operator and firmware.
    pub async fn settle(&self, prepared: &Prepared) -> Settlement<PosRecord> {
        self.ask(prepared, false).await
    }

    /// Asks for a sale to be paid, and sees it through: while it is pending or unanswered, this
    /// waits `retry_duration` and sends it again. At `deadline` it gives the sale up with an
    /// adjustment of its whole amount, as humm documents, which takes one more call. The result is
    /// then [`Reason::GivenUp`] or [`Reason::NotGivenUp`]. Set `buyer_confirms` on the sale.
    ///
    /// Dropping the future gives nothing up, and the buyer can still confirm. So store the
    /// [`prepare`](Self::prepare)d sale first, and resume with [`settle_by`](Self::settle_by).
    pub async fn authorise_by(
        &self,
        sale: &Authorisation,
        deadline: Instant,
    ) -> Settlement<PosRecord> {
        match self.prepare(sale) {
            Ok(prepared) => self.see_through(&prepared, true, deadline).await,
            Err(error) => Settlement::new(Reason::NotSent, Err(error), None),
        }
    }

    /// [`authorise_by`](Self::authorise_by) for a stored sale that may have been sent before. An
    /// adjustment is just [settled](Self::settle).
    pub async fn settle_by(&self, prepared: &Prepared, deadline: Instant) -> Settlement<PosRecord> {
        match prepared.operation {
            PreparedKind::Authorisation => self.see_through(prepared, false, deadline).await,
            PreparedKind::Adjustment => self.settle(prepared).await,
        }
    }

    async fn see_through(
        &self,
        sale: &Prepared,
        mut is_new: bool,
        deadline: Instant,
    ) -> Settlement<PosRecord> {
        let deadline = time::Instant::from_std(deadline);
        let is_open = |settlement: &Settlement<_>| {
            matches!(settlement.reason(), Reason::Waiting | Reason::NoAnswer)
        };
        let poll = async {
            loop {
                let settlement = self.ask(sale, std::mem::take(&mut is_new)).await;
                if !is_open(&settlement) {
                    return settlement;
                }
                let asked = settlement.record().ok().and_then(|record| record.reply.retry_duration);
                time::sleep(Duration::from_secs(asked.unwrap_or(WAIT_SECONDS).max(1))).await;
            }
        };
        // However late it is, a sale is asked about before it is given up.
        let last = match time::Instant::now() < deadline {
            true => time::timeout_at(deadline, poll).await.ok(),
            false => {
                drop(poll);
                Some(self.ask(sale, is_new).await)
            }
        };
        match last.filter(|settlement| !is_open(settlement)) {
            Some(settlement) => settlement,
            None => self.give_up(sale).await,
        }
    }

    async fn give_up(&self, sale: &Prepared) -> Settlement<PosRecord> {
        // The same reference each time, so that giving up twice is a retry and no second refund.
        let reference = format!("give-up-{:.40}", sale.text(POS_FIELD));
        let refund = Adjustment::new(
            &reference,
            &sale.text(REFERENCE),
            financed(sale).unwrap_or(Cents::new(0)),
        );
        let mut result = self.process_sales_adjustment(&refund).await;
        if result.as_ref().is_err_and(|error| error.outcome() == Outcome::Unknown) {
            result = self.process_sales_adjustment(&refund).await;
        }
        settlement(sale, if result.is_ok() { Reason::GivenUp } else { Reason::NotGivenUp }, result)
    }

    /// Unless the request `is_new`, a refusal may be about the resend alone.
    async fn ask(&self, prepared: &Prepared, is_new: bool) -> Settlement<PosRecord> {
        let scheme = match self.check_prepared(prepared).and(self.scheme()) {
            Ok(scheme) => scheme,
            Err(error) => return Settlement::failed(error, Some(Reason::BadCredentials)),
        };
        let (operation, body) = (prepared.operation(), Ok(prepared.body.clone().into_bytes()));
        let result = self
            .send(operation.0, operation.0, scheme, body, |answer| reply(answer, operation))
            .await;
        let is_sale = prepared.operation == PreparedKind::Authorisation;
        let reason = match &result {
            Ok(reply) if is_pending(reply) => Reason::Waiting,
            Ok(_) if is_sale => Reason::Approved,
            Ok(_) => Reason::PaidOut,
            Err(error) => match (error, error.failure().and_then(|failure| failure.code())) {
                (_, Some("EAUT01" | "ESIG01")) => Reason::BadCredentials,
                _ if error.is_duplicate() => Reason::Unclear,
                _ if is_new && error.outcome() == Outcome::NotSent => Reason::NotSent,
                (Error::Refused(_), Some(code))
                    if is_new || (is_sale && DECLINES.contains(&code)) =>
                {
                    Reason::Declined
                }
                (Error::Refused(_) | Error::Inconclusive(_), Some(code)) if code != "EISE01" => {
                    Reason::Unclear
                }
                _ => Reason::NoAnswer,
            },
        };
        settlement(prepared, reason, result)
    }
}

fn financed(sale: &Prepared) -> Option<Cents> {
    sale.text("x_finance_amount").parse().ok().map(Cents::new)
}

fn settlement(
    request: &Prepared,
    reason: Reason,
    result: Result<PosReply, Error>,
) -> Settlement<PosRecord> {
    let word =
        if matches!(reason, Reason::Approved | Reason::PaidOut) { "paid" } else { "not paid" };
    let [merchant, device, reference] =
        ["x_merchant_id", "x_device_id", REFERENCE].map(|name| request.text(name));
    let key =
        repeat_key("oxipay.pos", &[&*merchant, &device, request.operation().0, &reference, word]);
    Settlement::new(
        reason,
        result.map(|reply| PosRecord { request: request.clone(), reply }),
        Some(key),
    )
}
