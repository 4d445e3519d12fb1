//! Messages of the size and shape that the providers' field tables give.

pub const CASHIER: &str = concat!(
    r#"{"merchant_id":"Example-Merchant","application_key":"Example-Site","version":"1.3","#,
    r#""timestamp":1790000000,"intent":"payment","currency":"EUR","amount":2500,"cid":"c-48211","#,
    r#""locale":"en-GB","order_id":"order-2026-000177","customer_data":{"country":"GB","#,
    r#""first_name":"Test","last_name":"Person","email":"test.person@shop.example","#,
    r#""dob":"01/31/1990","phone":"447700900123","zip":"AB1 2CD","city":"London","#,
    r#""address":"1 Test Street"},"notification_url":"https://shop.example/praxis/notify","#,
    r#""return_url":"https://shop.example/orders/177","variable1":"campaign-7"}"#,
);
pub const CASHIER_LIST: &[&str] =
    &["/merchant_id", "/application_key", "/timestamp", "/intent", "/cid", "/order_id"];

pub const FOUND: &str = concat!(
    r#"{"status":0,"description":"Ok","customer":{"customer_token":"87cfb23a8f1e68e162c276b754d9c061","#,
    r#""country":"GB","first_name":"Test","last_name":"Person","avs_alert":0,"verification_alert":null},"#,
    r#""session":{"auth_token":"8a7sd87a8sd778ac961062c6bedddb8","intent":"payment","#,
    r#""session_status":"successful","order_id":"order-2026-000177","currency":"EUR","amount":2500,"#,
    r#""conversion_rate":"1.000000","processed_currency":"EUR","processed_amount":2500,"#,
    r#""payment_method":"Credit Card","gateway":null,"cid":"c-48211","variable1":null},"#,
    r#""transaction":{"transaction_type":"sale","transaction_status":"approved","tid":756850,"#,
    r#""transaction_id":"13348","currency":"EUR","amount":2500,"conversion_rate":"1.000000","#,
    r#""processed_currency":"EUR","processed_amount":2500,"fee":0,"fee_included":0,"fee_type":"flat","#,
    r#""payment_method":"Credit Card","payment_processor":"TestCardProcessor","#,
    r#""gateway":"6e34d1f0a9b8c7d6e5f4a3b2c1d0e9f8","card":{"card_token":"J-4-a0vPhjZ9R75JP98VDUFgbh9y8sYr","#,
    r#""card_type":"VISA","card_number":"411111******1111","card_exp":"12\/2030"},"wallet":null,"#,
    r#""is_async":0,"is_cascade":0,"cascade_level":null,"reference_id":null,"created_by":"INTERNET","#,
    r#""status_code":"SC-002","status_details":"Transaction approved"},"version":"1.3","timestamp":1790000001}"#,
);
pub const FOUND_LIST: &[&str] = &[
    "/status",
    "/timestamp",
    "/customer/customer_token",
    "/transaction/tid",
    "/transaction/transaction_status",
    "/transaction/processed_currency",
    "/transaction/processed_amount",
];

pub const AUTHORISATION: &str = concat!(
    r#"{"x_merchant_id":"30200001","x_device_id":"store-12-till-3","x_operator_id":"cashier-41","#,
    r#""x_firmware_version":"4.12.0","x_pos_transaction_ref":"sale-2026-000177","#,
    r#""x_pre_approval_code":"6199123456","x_purchase_amount":50000,"x_finance_amount":40000,"#,
    r#""purchase_items":"{\"PurchaseItems\":[\"Tyre\",\"Fitting\"]}"}"#,
);

pub const APPROVAL: &str = concat!(
    r#"{"x_purchase_number":"52011595","x_status":"Success","x_code":"SPRA01","#,
    r#""x_message":"Approved","tracking_data":null}"#,
);

pub const BEGIN: &str = concat!(
    r#"{"order_id":"order-2026-000177","amount":50000,"f_name":"Test","s_name":"Person","#,
    r#""addr1":"1 Test Street","town":"London","postcode":"AB1 2CD","#,
    r#""email":"test.person@shop.example","telephone":"07700900123","#,
    r#""success_url":"https://shop.example/orders/177/yes","failure_url":"https://shop.example/orders/177/no","#,
    r#""webhook_url":"https://shop.example/assist/hook","reg_no":"AB12 CDE","description":"Four tyres, fitted"}"#,
);

/// A JSON object of exactly `size` bytes, nearly all of them in two fields.
pub fn of_size(size: usize) -> String {
    let frame = r#"{"x_a":"","cid":""}"#.len();
    let half = (size - frame) / 2;
    format!(r#"{{"x_a":"{}","cid":"{}"}}"#, "a".repeat(half), "b".repeat(size - frame - half))
}

/// A JSON object of `count` fields of one length, in no order.
pub fn with_fields(count: u32) -> String {
    let field = |index: u32| format!(r#""x_{:08x}":"some value""#, index.wrapping_mul(0x9e37_79b9));
    format!("{{{}}}", (0..count).map(field).collect::<Vec<_>>().join(","))
}

/// A merchant's own model, which serves as request and as answer.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Order {
    pub status: bool,
    order_id: String,
    amount: u64,
    currency: String,
    items: Vec<Item>,
}

#[derive(serde::Serialize, serde::Deserialize)]
struct Item {
    sku: String,
    name: String,
    quantity: u32,
    unit_price: u64,
}

impl Order {
    pub fn of_1_kib() -> Self {
        let item = |at| Item {
            sku: format!("sku-{at:06}"),
            name: "Winter tyre, 205/55 R16, fitted".into(),
            quantity: 1,
            unit_price: 12_500,
        };
        let (order_id, currency) = ("order-2026-000177".into(), "EUR".into());
        Self {
            status: true,
            order_id,
            amount: 125_000,
            currency,
            items: (0..10).map(item).collect(),
        }
    }
}
