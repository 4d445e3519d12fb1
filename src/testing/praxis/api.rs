//! Checks a call, routes it and signs the response.

use serde_json::{Value, json};

use super::{
    order::{GATEWAY, Order},
    signed::{check, signature, stamped},
    state::{AuthenticatedCall, MockState, Rejection},
};
use crate::{
    praxis::{Account, lists, scheme::SIGNATURE, values::VERSION},
    rule::Place,
    scheme::Route,
    testing::{MockResponse, PageUrls, Received, RefusalCause},
};

const BAD_TIMESTAMP: &str = "Timestamp is missing or in the future";
const BAD_VERSION: &str = "Unsupported version";

impl MockState {
    pub(super) fn api_call(
        &mut self,
        request: &Received,
        decline: bool,
        pages: &PageUrls,
    ) -> MockResponse {
        let lists = self.lists.clone();
        let Ok(response_list) = lists.response_list(Route::new(request.path())) else {
            if self.routes.contains_key(request.path()) {
                let cause = "This path has no field lists; give them to the mock's `with_endpoint`";
                return MockResponse::unsigned(500, json!({"status": -1, "description": cause}));
            }
            return MockResponse::no_endpoint();
        };
        let call = match self.authenticate(request) {
            Ok(account) => AuthenticatedCall { account, request, decline, pages },
            Err(refusal) => return *refusal,
        };
        let json = match self.respond(&call) {
            Ok(json) => json,
            Err(Rejection { status, description, signed, cause }) => {
                let json = json!({"status": status, "description": description});
                match cause {
                    _ if signed => json,
                    Some(cause) => {
                        return MockResponse::unsigned(200, json).because(cause);
                    }
                    None => return MockResponse::unsigned(200, json),
                }
            }
        };
        MockResponse::signed_by(json, Place::known_header(&SIGNATURE), |body| {
            signature(&call.account.secret, &response_list, body)
        })
        .with_verdict_in("status")
    }

    fn authenticate(&self, request: &Received) -> Result<Account, Box<MockResponse>> {
        if !request.headers().contains_key(&SIGNATURE) {
            let json = json!({"status": 400, "description": "Missing Gt-Authentication header"});
            return Err(MockResponse::unsigned(400, json)
                .because(RefusalCause::NoSignature)
                .into());
        }
        let ids = (request.text("merchant_id"), request.text("application_key"));
        let is_theirs = |a: &&Account| (&a.merchant_id, &a.application_key) == (&ids.0, &ids.1);
        let Some(account) = self.accounts.iter().rfind(is_theirs) else {
            let json = json!({"status": 401, "description": "User not found"});
            let cause = RefusalCause::of_account(request, &["merchant_id", "application_key"]);
            return Err(MockResponse::unsigned(200, json).because(cause).into());
        };
        if let Err(cause) = check(request, Route::new(request.path()), &self.lists, &account.secret)
        {
            return Err(invalid(request, "merchant_id", "Invalid signature").because(cause).into());
        }
        let now = self.clock.unix_seconds();
        let age = request.required_number("timestamp").map(|sent| now.checked_sub(sent));
        let refusal = match age {
            Err(field) => invalid(request, "timestamp", BAD_TIMESTAMP).because(field),
            Ok(None) => invalid(request, "timestamp", BAD_TIMESTAMP)
                .because("the timestamp is in the future"),
            Ok(Some(age @ 61..)) => {
                let fault = format!("Timestamp expired: {age}s old");
                invalid(request, "timestamp", &fault).because(RefusalCause::Other(fault))
            }
            Ok(Some(_)) => match request.required("version") {
                Ok(version) if version == VERSION => return Ok(account.clone()),
                Ok(_) => invalid(request, "version", BAD_VERSION).because(BAD_VERSION),
                Err(field) => invalid(request, "version", BAD_VERSION).because(field),
            },
        };
        Err(refusal.into())
    }

    fn respond(&mut self, call: &AuthenticatedCall<'_>) -> Result<Value, Rejection> {
        if let Some(respond) = self.routes.get_mut(call.request.path()) {
            return if call.decline { Err(declined()) } else { Ok(respond(call.request)) };
        }
        if self.strict {
            let numbers = ["amount", "reference_id", "withdrawal_request_id"];
            call.request.check_readable(&numbers, &["activate", "include_payment_information"])?;
        }
        let mut json = self.route(call)?;
        (json["status"], json["description"]) = (0.into(), "Ok".into());
        Ok(stamped(json, &self.clock))
    }

    fn route(&mut self, call: &AuthenticatedCall<'_>) -> Result<Value, Rejection> {
        let endpoint = lists::endpoint(Route::new(call.request.path()));
        let path = endpoint.map_or("", |endpoint| endpoint.path);
        Ok(match path.rsplit('/').next().unwrap_or_default() {
            "direct-process" | "apm" | "wallet-token" => self.direct(call)?,
            "refund" => self.refund(call)?,
            _ if call.decline => return Err(declined()),
            _ if path.starts_with(lists::SUBSCRIPTIONS) => {
                self.subscription_call(call, &path[lists::SUBSCRIPTIONS.len()..])?
            }
            "cashier" => self.cashier(call)?,
            "split-withdrawal-request" => self.split(call)?,
            "manage-transaction" => self.manage_transaction(call)?,
            "manage-withdrawal-request" => self.manage_withdrawal(call)?,
            "find-transaction" => self.find_transaction(call)?,
            "find-order" => self.find_order(call)?,
            "get-gateway-options" => json!({"gateway_options": [gateway_option()]}),
            "get-available-gateways" => json!({"gateway_list": [available_gateway(call.request)]}),
            "get-customer-cards" => {
                let orders = self.of_customer(call).into_iter().filter(|o| o.kind != "payout");
                json!({"customer_cards": orders.filter_map(Order::card).collect::<Vec<_>>()})
            }
            "get-customer-wallet-tokens" => {
                let wallets = self.of_customer(call).into_iter().filter_map(Order::wallet);
                json!({"wallet_tokens": wallets.collect::<Vec<_>>()})
            }
            "remove-customer-card" => {
                self.by_card_token(call)?.card = None;
                json!({})
            }
            "remove-customer-wallet-token" => {
                self.by_wallet_token(call)?.wallet_token = None;
                json!({})
            }
            "open-hpf-session" => json!({"session_token": "mock-session-token"}),
            _ => return Err("The mock does not offer this method".into()),
        })
    }
}

/// The lookups word a validation error differently from the other calls.
fn invalid(request: &Received, field: &str, fault: &str) -> MockResponse {
    let json = if request.path().starts_with("/agent/find-") {
        json!({"status": 1, "description": "Validation Error", "errors": {field: [fault]}})
    } else {
        json!({"status": 400, "description": fault})
    };
    MockResponse::unsigned(200, json)
}

fn declined() -> Rejection {
    Rejection::signed(400, "Declined on the test's order")
}

fn gateway_option() -> Value {
    json!({
        "gateway": GATEWAY, "gateway_type": "card", "payment_method": "Credit Card", "payment_processor": "Mock Processor",
        "system_name": "Mock Processor", "image": "", "status": "active", "is_3d": "no", "input_fields": null,
        "deposit_supported": 1, "authorization_supported": 0, "payout_supported": 1, "refund_supported": 1,
    })
}

fn available_gateway(request: &Received) -> Value {
    let information = (request.flag("include_payment_information") == Some(true)).then(|| {
        json!({
            "deposit_supported": 1, "authorization_supported": 0, "payout_supported": 1,
            "mit_supported": 0, "input_fields": [], "card_types": [],
        })
    });
    json!({
        "gateway": GATEWAY, "gateway_type": "card", "payment_method": "Credit Card", "display_name": "Mock Processor",
        "system_name": "Mock Processor", "image": "", "bdcc": 0, "payment_information": information,
    })
}
