//! Settles a POS request by sending it again, and runs humm's pending flow.

use std::time::{Duration, Instant};

use tokio::time;

use super::{
    DECLINES,
    pos::PosClient,
    prepared::{Prepared, PreparedKind},
    verdict::{is_pending, reply},
};
use crate::{
    Cause, Error, Failure, Outcome,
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
        let Ok(PosRecord { request, .. }) = self.record() else { return false };
        self.reason() == Reason::Approved
            && request.text(REFERENCE) == reference
            && request.amount() == Some(finance)
    }
}

impl PosClient {
    /// Reconciles a stored request by sending it again, byte for byte. humm has no other lookup, so
    /// **this moves money**: a sale that never arrived is charged now, and a refund that was
    /// refused can be paid out. Never call it for a request that you have closed.
    ///
    /// The client needs the key that signed the request. Its operator and firmware may differ.
    ///
    /// ```
    /// # use paysign::{Error, money::Cents, oxipay::*};
    /// # async fn after_a_restart(till: &PosClient, stored: &Prepared) {
    /// let settlement = till.settle(stored).await;
    /// println!("{:?}: {}", stored.reference(), settlement.next_step());
    /// # }
    /// ```
    #[doc(alias = "reconcile")]
    pub async fn settle(&self, prepared: &Prepared) -> Settlement<PosRecord> {
        self.send_prepared(prepared, false).await
    }

    /// Requests payment for a sale, and polls until it is decided. While the sale is pending or
    /// unanswered, this waits `retry_duration` and sends it again. Set `buyer_confirms` on the
    /// sale.
    ///
    /// If the sale is still pending at `deadline`, it is given up with an adjustment of its whole
    /// amount, as humm documents. The reason is then [`Reason::GivenUp`] or [`Reason::NotGivenUp`].
    /// If the last request got no response, the sale may have been approved, so it is not given up.
    /// The reason is then [`Reason::NoAnswer`]; resume with [`settle_by`](Self::settle_by).
    ///
    /// If you drop the future, the sale stays open and the buyer can still confirm it. So store the
    /// [`prepare`](Self::prepare)d sale first.
    ///
    /// ```
    /// # use paysign::{Error, money::Cents, oxipay::*};
    /// # use std::time::{Duration, Instant};
    /// # async fn sell(till: &PosClient, barcode: &str, store: impl Fn(Prepared)) -> Result<(), Error> {
    /// let price = Cents::new(5000);
    /// let sale = Authorisation::new("sale-7", barcode, price, price).buyer_confirms(true);
    /// store(till.prepare(&sale)?);
    /// let settlement = till.authorise_by(&sale, Instant::now() + Duration::from_secs(120)).await;
    /// if settlement.pays("sale-7", price) {
    ///     println!("hand over the goods");
    /// } else {
    ///     println!("{settlement}");
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn authorise_by(
        &self,
        sale: &Authorisation,
        deadline: Instant,
    ) -> Settlement<PosRecord> {
        match self.prepare(sale) {
            Ok(prepared) => self.poll_until(&prepared, true, deadline).await,
            Err(error) => Settlement::new(Reason::NotSent, Err(error), None),
        }
    }

    /// [`authorise_by`](Self::authorise_by) for a stored sale that may have been sent before. An
    /// adjustment is just [settled](Self::settle). Like `settle`, **this moves money**.
    ///
    /// ```
    /// # use paysign::{Error, money::Cents, oxipay::*};
    /// # use std::time::{Duration, Instant};
    /// # async fn resume(till: &PosClient, stored: &Prepared) {
    /// let settlement = till.settle_by(stored, Instant::now() + Duration::from_secs(60)).await;
    /// println!("{settlement}");
    /// # }
    /// ```
    pub async fn settle_by(&self, prepared: &Prepared, deadline: Instant) -> Settlement<PosRecord> {
        match prepared.operation {
            PreparedKind::Authorisation => self.poll_until(prepared, false, deadline).await,
            PreparedKind::Adjustment => self.settle(prepared).await,
        }
    }

    async fn poll_until(
        &self,
        sale: &Prepared,
        mut is_new: bool,
        deadline: Instant,
    ) -> Settlement<PosRecord> {
        let deadline = time::Instant::from_std(deadline);
        // However late it is, the sale is asked about once.
        let started_late = time::Instant::now() >= deadline;
        loop {
            let asking = self.send_prepared(sale, std::mem::take(&mut is_new));
            let answered = if started_late {
                Ok(asking.await)
            } else {
                time::timeout_at(deadline, asking).await
            };
            let settlement = answered.unwrap_or_else(|elapsed| {
                Settlement::failed(Error::Timeout { source: Cause::new(elapsed) }, None)
            });
            if !matches!(settlement.reason(), Reason::Waiting | Reason::NoAnswer) {
                return settlement;
            }
            let asked = settlement.record().ok().and_then(|record| record.reply.retry_duration);
            let pause = Duration::from_secs(asked.unwrap_or(WAIT_SECONDS).max(1));
            let left = deadline.saturating_duration_since(time::Instant::now());
            time::sleep(pause.min(left)).await;
            if pause >= left {
                return if settlement.reason() == Reason::Waiting {
                    self.give_up(sale).await
                } else {
                    settlement
                };
            }
        }
    }

    async fn give_up(&self, sale: &Prepared) -> Settlement<PosRecord> {
        // The same reference each time, so that giving up twice is a retry and no second refund.
        let reference = format!("give-up-{:.40}", sale.text(POS_FIELD));
        let refund = Adjustment::new(
            &reference,
            &sale.text(REFERENCE),
            sale.amount().unwrap_or(Cents::new(0)),
        );
        let mut result = self.process_sales_adjustment(&refund).await;
        if result.as_ref().is_err_and(|error| error.outcome() == Outcome::Unknown) {
            result = self.process_sales_adjustment(&refund).await;
        }
        settlement(sale, if result.is_ok() { Reason::GivenUp } else { Reason::NotGivenUp }, result)
    }

    async fn send_prepared(&self, prepared: &Prepared, is_new: bool) -> Settlement<PosRecord> {
        if let Err(problem) = prepared.check_intact() {
            return Settlement::failed(Error::InvalidRequest(problem), Some(Reason::Damaged));
        }
        let scheme = match self.check_prepared(prepared).and(self.scheme()) {
            Ok(scheme) => scheme,
            Err(error) => return Settlement::failed(error, Some(Reason::BadCredentials)),
        };
        let (operation, body) = (prepared.operation(), Ok(prepared.body.clone().into_bytes()));
        let result = self
            .send(operation.name, operation.name, scheme, body, |response| {
                reply(response, operation)
            })
            .await;
        let is_sale = prepared.operation == PreparedKind::Authorisation;
        let reason = match &result {
            Ok(reply) if is_pending(reply) => Reason::Waiting,
            Ok(_) if is_sale => Reason::Approved,
            Ok(_) => Reason::PaidOut,
            Err(error) => reason_of_failure(error, is_sale, is_new),
        };
        settlement(prepared, reason, result)
    }
}

/// Unless the request `is_new`, a refusal may be about the resend and not about the first request.
fn reason_of_failure(error: &Error, is_sale: bool, is_new: bool) -> Reason {
    match (error, error.failure().and_then(Failure::code)) {
        (_, Some("EAUT01" | "ESIG01")) => Reason::BadCredentials,
        _ if error.is_duplicate() => Reason::Unclear,
        _ if is_new && error.outcome() == Outcome::NotSent => Reason::NotSent,
        (Error::Refused(_), Some(code)) if is_new || (is_sale && DECLINES.contains(&code)) => {
            Reason::Declined
        }
        (Error::Refused(_) | Error::Inconclusive(_), Some(code)) if code != "EISE01" => {
            Reason::Unclear
        }
        _ => Reason::of_failed_call(error),
    }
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
    let key = repeat_key(
        "oxipay.pos",
        &[&*merchant, &device, request.operation().name, &reference, word],
    );
    Settlement::new(
        reason,
        result.map(|reply| PosRecord { request: request.clone(), reply }),
        Some(key),
    )
}

#[cfg(test)]
mod tests {
    use super::{Reason::*, *};

    fn failure(code: &str) -> Box<Failure> {
        let mut failure = Failure::new(http::StatusCode::OK, bytes::Bytes::new());
        failure.code = Some(code.to_owned());
        failure
    }

    #[test]
    fn a_resend_closes_an_order_only_on_a_decline_of_the_sale_itself() {
        let stopped = Error::Stopped { source: Cause::new("stopped") };
        // The reasons are for a new sale, a resent sale and a resent refund.
        for (error, expected) in [
            (Error::Refused(failure("FPRA01")), [Declined, Declined, Unclear]),
            (Error::Refused(failure("FPRA21")), [Declined, Unclear, Unclear]),
            (Error::Refused(failure("FPRA22")).flag_duplicate_if(|_| true), [Unclear; 3]),
            (Error::Refused(failure("ESIG01")), [BadCredentials; 3]),
            (Error::Inconclusive(failure("ENEW01")), [Unclear; 3]),
            (Error::Inconclusive(failure("EISE01")), [NoAnswer; 3]),
            (Error::Unauthenticated(failure("FPRA01")), [NoAnswer; 3]),
            (stopped, [NotSent, NoAnswer, NoAnswer]),
        ] {
            let reasons = [(true, true), (true, false), (false, false)]
                .map(|(is_sale, is_new)| reason_of_failure(&error, is_sale, is_new));
            assert_eq!(reasons, expected, "{error}");
        }
    }
}
