//! The calls that open or change an order.

use serde_json::{Value, json};

use super::{
    order::Order,
    sandbox::{self, TransactionState},
    state::{AuthenticatedCall, MockState, Rejection},
};
use crate::{
    praxis::{
        TransactionStatus::{self, *},
        lists::DIRECT_PROCESS,
        requests::Cipher,
    },
    testing::{InvalidField, Received},
};

const WRONG_STATE: &str = "The transaction is in the wrong state";

impl MockState {
    pub(super) fn cashier(&mut self, call: &AuthenticatedCall<'_>) -> Result<Value, Rejection> {
        let kind = match &*call.request.required("intent")? {
            "payment" => "sale",
            "withdrawal" => "payout",
            "authorization" => "authorization",
            _ => return Err("Unknown intent".into()),
        };
        let order = self.order(call, kind, &["cid", "locale", "notification_url", "return_url"])?;
        Ok(self.book(order))
    }

    pub(super) fn direct(&mut self, call: &AuthenticatedCall<'_>) -> Result<Value, Rejection> {
        let (request, kind) = (call.request, call.request.text("transaction_type"));
        let mut order = self.order(call, &kind, &["transaction_type", "cid", "amount"])?;
        if self.strict {
            check_types(request)?;
        }
        let mut cvv = None;
        let is_subsequent = request.text("mit.type") == "subsequent";
        if is_subsequent {
            let first = self.by_tid(call, "mit.mit_reference_id")?;
            if !first.booked || first.request.text("mit.type") != "initial" {
                return Err("The reference is not an initial MIT payment".into());
            }
        } else if request.has_all(&["card_token"]) {
            self.by_card_token(call)?;
        } else if request.path() == DIRECT_PROCESS {
            request.require(&["card_data.card_number"])?;
            let timestamp = request.number("timestamp").unwrap_or_default();
            let cipher = Cipher::new(&call.account.secret, timestamp);
            let decrypt = |name| cipher.as_ref().ok()?.decrypt(&request.text(name));
            let number = decrypt("card_data.card_number").ok_or("The card does not decrypt")?;
            order.save_card(&number);
            cvv = decrypt("card_data.cvv");
            if self.strict && kind != "payout" && cvv.is_none() {
                request.require(&["card_data.cvv"])?;
                return Err(InvalidField::unreadable("card_data.cvv", "encrypted").into());
            }
        } else if request.path() == "/direct/apm" {
            order.save_wallet();
        } else if self.strict {
            self.by_wallet_token(call)?;
        }
        if self.strict && !order.is_apm() && !is_subsequent {
            check_card_call(&order)?;
        }

        let transaction = match cvv.and_then(|cvv| sandbox::cvv(&cvv, self.strict)) {
            _ if call.decline => TransactionState::of(Rejected),
            Some(transaction) => transaction,
            None if self.strict => by_amount(&mut order),
            None => TransactionState::of(order.approval()),
        };
        order.set(transaction);
        Ok(self.book(order))
    }

    pub(super) fn refund(&mut self, call: &AuthenticatedCall<'_>) -> Result<Value, Rejection> {
        let strict = self.strict;
        let deposit = self.by_tid(call, "reference_id")?;
        if strict && deposit.is_apm() {
            return Err(Rejection::signed(1, "The gateway does not allow refunding"));
        } else if !deposit.booked {
            return Err(WRONG_STATE.into());
        }
        let transaction = match call.request.number("amount") {
            _ if call.decline => TransactionState::of(Rejected),
            Some(amount) if strict => sandbox::card_refund_or_payout(amount),
            _ => TransactionState::of(Approved),
        };
        self.spend(call, ("reference_id", "refund"), transaction, [Approved, PartialRefund, Refund])
    }

    pub(super) fn split(&mut self, call: &AuthenticatedCall<'_>) -> Result<Value, Rejection> {
        let (payout, partly) = if self.strict {
            call.request.require(&["gateway"])?;
            (Approved, PartialPayout)
        } else {
            (Requested, SplitPartial)
        };
        let source = ("withdrawal_request_id", "payout");
        self.spend(call, source, TransactionState::of(payout), [Requested, partly, Split])
    }

    /// A new transaction out of an old one, which goes from `whole` through `partly` to `fully`.
    fn spend(
        &mut self,
        call: &AuthenticatedCall<'_>,
        (tid, kind): (&str, &str),
        transaction: TransactionState,
        [whole, partly, fully]: [TransactionStatus; 3],
    ) -> Result<Value, Rejection> {
        let mut order = self.order(call, kind, &["amount"])?;
        let old = self.by_tid(call, tid)?;
        let left =
            (old.amount - old.spent).checked_sub(order.amount).ok_or("The amount is too large")?;
        if ![Some(&whole), Some(&partly)].contains(&old.status()) {
            return Err(WRONG_STATE.into());
        } else if old.request.text("currency") != call.request.text("currency") {
            return Err("The currency differs".into());
        } else if transaction.status != Rejected {
            old.spent += order.amount;
            old.move_to(if left == 0 { fully } else { partly });
        }
        // A split names no customer.
        if order.cid.is_empty() {
            order.cid.clone_from(&old.cid);
        }
        order.set(transaction);
        Ok(self.book(order))
    }

    pub(super) fn manage_transaction(
        &mut self,
        call: &AuthenticatedCall<'_>,
    ) -> Result<Value, Rejection> {
        let strict = self.strict;
        let order = self.by_tid(call, "tid")?;
        let held = order.transaction.clone().filter(|held| held.status == Authorized);
        let held = held.ok_or(WRONG_STATE)?;
        order.set(match &*call.request.required("intent")? {
            "capture-authorization" => {
                let status = if strict { sandbox::capture(order.amount) } else { Approved };
                TransactionState { details: held.details, ..TransactionState::of(status) }
            }
            "cancel-authorization" => TransactionState {
                status: Rejected,
                details: "Transaction status: Cancelled",
                ..held
            },
            _ => return Err("Unknown intent".into()),
        });
        Ok(json!({"transaction": order.transaction()}))
    }

    pub(super) fn manage_withdrawal(
        &mut self,
        call: &AuthenticatedCall<'_>,
    ) -> Result<Value, Rejection> {
        let (strict, intent) = (self.strict, call.request.required("intent")?);
        let needs_gateway = strict && !call.request.has_all(&["gateway"]);
        let order = self.by_tid(call, "withdrawal_request_id")?;
        let is_paid_out =
            order.status() == Some(&Approved) || (strict && order.status() == Some(&Split));
        let status = match (order.status(), &*intent) {
            _ if is_paid_out => return Err("The payout is already processed".into()),
            (Some(Cancelled), _) => return Err("Payout is already cancelled.".into()),
            (Some(Requested | PartialPayout), "complete-withdrawal-request") => Approved,
            (Some(Requested), "cancel-withdrawal-request") => Cancelled,
            (Some(PartialPayout), "cancel-withdrawal-request") => {
                return Err("A part of the withdrawal has been paid".into());
            }
            (Some(Requested | PartialPayout), _) => return Err("Unknown intent".into()),
            _ => return Err(WRONG_STATE.into()),
        };
        if status == Approved && needs_gateway && order.is_apm() {
            return Err(Rejection::signed(400, "The gateway field is required"));
        }
        order.move_to(status);
        Ok(json!({"transaction": order.transaction()}))
    }

    fn order(
        &mut self,
        call: &AuthenticatedCall<'_>,
        kind: &str,
        required: &[&str],
    ) -> Result<Order, Rejection> {
        call.request.require(&[required, &["order_id", "currency"]].concat())?;
        if self.by_order_id(call).is_some() {
            return Err("The order_id value is not unique!".into());
        }
        Ok(Order {
            account: call.account.clone(),
            order_id: call.request.text("order_id"),
            cid: call.request.text("cid"),
            request: call.request.clone(),
            tid: self.next_tid(),
            declined_attempts: Vec::new(),
            kind: kind.to_owned(),
            transaction: None,
            // Where the customer chooses, this one chooses 1000.
            amount: call.request.number("amount").unwrap_or(1000),
            spent: 0,
            booked: false,
            expired: false,
            page: call.pages.url_of(self.orders.next_position()),
            card: None,
            wallet_token: None,
        })
    }

    fn book(&mut self, order: Order) -> Value {
        let mut json = order.objects();
        if order.kind != "refund" {
            json["redirect_url"] = json!(order.redirect_url());
        }
        self.tids_given += 1;
        self.orders.push(order.keys(), order);
        json
    }
}

fn check_types(request: &Received) -> Result<(), InvalidField> {
    if !matches!(&*request.text("transaction_type"), "sale" | "authorization" | "payout") {
        return Err(InvalidField::unreadable("transaction_type", "sale, authorization or payout"));
    }
    match request.field("mit.type").as_deref() {
        None | Some("initial" | "subsequent") => Ok(()),
        Some(_) => Err(InvalidField::unreadable("mit.type", "initial or subsequent")),
    }
}

fn check_card_call(Order { kind, request, .. }: &Order) -> Result<(), Rejection> {
    let device = sandbox::DEVICE.iter().filter(|_| kind != "payout");
    let address = sandbox::ADDRESS.iter().filter(|_| !request.has_all(&["customer_token"]));
    let blank = device.chain(address).filter(|(path, _)| !request.has_all(&[path]));
    let messages: Vec<_> = blank.map(|(_, name)| format!("{name} cannot be blank.")).collect();
    match &**kind {
        _ if !messages.is_empty() => Err(messages.join(",").as_str().into()),
        "authorization" => Err(Rejection::signed(1, "The gateway does not allow authorizations")),
        _ => Ok(()),
    }
}

/// The result of a direct call that its CVV lets through.
fn by_amount(order: &mut Order) -> TransactionState {
    match (&*order.kind, order.is_apm(), sandbox::changed_amount(order.amount)) {
        ("payout", true, _) => sandbox::apm_payout(order.amount),
        ("payout", false, _) => sandbox::card_refund_or_payout(order.amount),
        (_, true, _) if order.wallet_token.is_some() => TransactionState::of(Initialized),
        (_, false, Some((amount, transaction))) => {
            order.amount = amount;
            transaction
        }
        _ => TransactionState::of(order.approval()),
    }
}
