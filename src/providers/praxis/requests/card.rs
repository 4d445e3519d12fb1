use std::fmt;

use aes::Aes256;
use base64::{Engine, engine::general_purpose::STANDARD};
use cbc::cipher::{BlockModeEncrypt, KeyIvInit, block_padding::Pkcs7};
use zeroize::Zeroizing;

use crate::{
    Problem, Secret,
    client::params::{ANY_LENGTH, Params, has_shape},
    common::saved_text::is_digits,
};

/// A payment card. It cannot be printed, is wiped on drop, and is sent only encrypted.
///
/// Handling raw card data puts your server in PCI DSS scope. The cashier avoids that.
#[derive(Clone)]
pub struct Card {
    number: Zeroizing<String>,
    expiry: Zeroizing<String>,
    cvv: Zeroizing<String>,
}

impl Card {
    /// `number` is digits only, and `expiry` is `MM/YYYY`. A payout ignores `cvv`.
    pub fn new(number: &str, expiry: &str, cvv: &str) -> Self {
        let [number, expiry, cvv] =
            [number, expiry, cvv].map(|text| Zeroizing::new(text.to_owned()));
        Self { number, expiry, cvv }
    }

    pub(super) fn encrypted(&self, cipher: &Cipher, payout: bool) -> Params {
        let params = cipher
            .add_digits(Params::new(), "card_number", &self.number)
            .text("card_exp", &cipher.encrypt(&self.expiry), ANY_LENGTH)
            .rule("card_exp", has_shape(&self.expiry, "MM/YYYY"), "must be MM/YYYY");
        if payout { params.json("cvv", &()) } else { cipher.add_digits(params, "cvv", &self.cvv) }
    }
}

impl fmt::Debug for Card {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Card(..)")
    }
}

/// AES-256-CBC as Praxis prescribes: the secret is the key and the request's timestamp the IV,
/// each padded on the left with the character `0`.
pub(crate) struct Cipher {
    key: Zeroizing<[u8; 32]>,
    iv: [u8; 16],
}

impl Cipher {
    pub(crate) fn new(secret: &Secret, timestamp: u64) -> Result<Self, Problem> {
        let key = padded(secret.expose()).ok_or_else(|| {
            Problem::invalid("card_data", "cannot be encrypted with a secret of over 32 bytes")
        })?;
        let iv = padded(&timestamp.to_string())
            .ok_or_else(|| Problem::invalid("timestamp", "is too large"))?;
        Ok(Self { key, iv: *iv })
    }

    fn add_digits(&self, params: Params, name: &'static str, digits: &str) -> Params {
        let params = params.text(name, &self.encrypt(digits), ANY_LENGTH);
        params.rule(name, is_digits(digits), "must be digits only")
    }

    fn encrypt(&self, text: &str) -> String {
        let cipher = cbc::Encryptor::<Aes256>::new((&*self.key).into(), (&self.iv).into());
        STANDARD.encode(cipher.encrypt_padded_vec::<Pkcs7>(text.as_bytes()))
    }

    #[cfg(feature = "testing-own-tls")]
    pub(crate) fn decrypt(&self, base64: &str) -> Option<String> {
        use cbc::cipher::BlockModeDecrypt;

        let cipher = cbc::Decryptor::<Aes256>::new((&*self.key).into(), (&self.iv).into());
        String::from_utf8(cipher.decrypt_padded_vec::<Pkcs7>(&STANDARD.decode(base64).ok()?).ok()?)
            .ok()
    }
}

fn padded<const N: usize>(text: &str) -> Option<Zeroizing<[u8; N]>> {
    let mut block = Zeroizing::new([b'0'; N]);
    block.get_mut(N.checked_sub(text.len())?..)?.copy_from_slice(text.as_bytes());
    Some(block)
}
