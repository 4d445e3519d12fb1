use crate::client::params::{ANY_LENGTH, Params, phone_digits, setters};

/// Your customer: an id, a language, and for most calls their data or Praxis's token for them.
#[derive(Debug, Clone)]
pub struct Customer {
    pub(super) params: Params,
    token: Params,
    data: Option<CustomerData>,
}

impl Customer {
    /// `cid` is your id for them and must hold no personal data. `locale` is like `en-GB`.
    pub fn new(cid: &str, locale: &str) -> Self {
        let params = Params::new().required("cid", cid, 50).required("locale", locale, 5);
        Self { params, token: Params::new(), data: None }
    }

    /// The customer's details. Send them on the first call, and the [`token`](Self::token) later.
    #[must_use]
    pub fn data(mut self, data: CustomerData) -> Self {
        self.data = Some(data);
        self
    }

    /// The `customer_token` of an earlier response.
    #[must_use]
    pub fn token(mut self, customer_token: &str) -> Self {
        self.token = self.token.text("customer_token", customer_token, 32);
        self
    }

    pub(super) fn identified(&self, for_card: bool) -> Params {
        let params = self.params.clone().merge(&self.token);
        match &self.data {
            Some(data) if for_card => params.object("customer_data", data.for_card()),
            Some(data) => params.object("customer_data", data.params.clone()),
            None if params.has("customer_token") => params,
            None => params.rule("customer_data", false, "or `customer_token` is required"),
        }
    }
}

/// A customer's personal details.
///
/// A direct card call also needs the date of birth, phone, city, address and profile; the zip
/// code in the US and Canada; and the state there and in Australia.
#[derive(Debug, Clone)]
pub struct CustomerData {
    params: Params,
}

impl CustomerData {
    /// The fields that every call needs. `country` has two letters.
    pub fn new(first_name: &str, last_name: &str, email: &str, country: &str) -> Self {
        let params = Params::new()
            .required("first_name", first_name, 25)
            .required("last_name", last_name, 25)
            .required("email", email, 50)
            .required("country", &country.to_ascii_uppercase(), 2);
        Self { params }
    }

    /// The phone number with its country code, such as `+44 7700 900123`. Its digits are sent.
    #[must_use]
    pub fn phone(mut self, number: &str) -> Self {
        let digits = &phone_digits(number);
        let is_digits = digits.bytes().all(|byte| byte.is_ascii_digit());
        self.params = self.params.text("phone", digits, ANY_LENGTH);
        self.params = self.params.rule("phone", is_digits, "must be digits only");
        self
    }

    /// The customer's profile level, from 0 (blocked) to 5.
    #[must_use]
    pub fn profile(mut self, level: u8) -> Self {
        self.params =
            self.params.int("profile", level).rule("profile", level <= 5, "must be 0 to 5");
        self
    }

    setters! {
        /// The date of birth, as `MM/DD/YYYY`.
        dob(&str) => date("dob", "MM/DD/YYYY", "must be MM/DD/YYYY");
        /// The postal code.
        zip(&str) => text("zip", 12);
        /// The state's code.
        state(&str) => text("state", 3);
        /// The city.
        city(&str) => text("city", 50);
        /// The street address.
        address(&str) => text("address", 100);
    }

    fn for_card(&self) -> Params {
        let by_country: &[_] = match self.params.get("country") {
            Some("US" | "CA") => &["zip", "state"],
            Some("AU") => &["state"],
            _ => &[],
        };
        let required = ["dob", "phone", "city", "address", "profile"].iter().chain(by_country);
        required.fold(self.params.clone(), |params, name| params.require(name))
    }
}

/// The customer's browser, which 3-D Secure asks about.
///
/// Praxis refuses a card sale without the IP address, `user_agent`, `accept_header`, `language`,
/// `color_depth`, `pixel_depth` and `pixel_ratio`.
#[derive(Debug, Clone)]
pub struct Device {
    pub(super) params: Params,
}

impl Device {
    /// A browser at `ip_address`. An IPv4-mapped address, such as `::ffff:192.0.2.1`, is sent as
    /// IPv4.
    pub fn new(ip_address: std::net::IpAddr) -> Self {
        let address = ip_address.to_canonical().to_string();
        Self { params: Params::new().text("ip_address", &address, ANY_LENGTH) }
    }

    setters! {
        /// Its `User-Agent` header.
        user_agent(&str) => text("user_agent", ANY_LENGTH);
        /// Its `Accept` header.
        accept_header(&str) => text("accept_header", ANY_LENGTH);
        /// Its language.
        language(&str) => text("language", ANY_LENGTH);
        /// The screen's colour depth.
        color_depth(&str) => text("color_depth", ANY_LENGTH);
        /// The screen's pixel depth.
        pixel_depth(&str) => text("pixel_depth", ANY_LENGTH);
        /// The screen's pixel ratio.
        pixel_ratio(&str) => text("pixel_ratio", ANY_LENGTH);
        /// Its time zone's offset in minutes.
        timezone_offset(i32) => int("timezone_offset");
        /// The screen's height.
        screen_height(u32) => int("screen_height");
        /// The screen's width.
        screen_width(u32) => int("screen_width");
        /// The window's height.
        viewport_height(u32) => int("viewport_height");
        /// The window's width.
        viewport_width(u32) => int("viewport_width");
        /// Whether it runs Java.
        java_enabled(bool) => int("java_enabled");
        /// Whether it runs JavaScript.
        javascript_enabled(bool) => int("javascript_enabled");
    }
}
