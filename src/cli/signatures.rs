//! `sign`, `verify` and `explain`, which work offline on a captured message.

use std::{
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
};

use clap::{Args, ValueEnum};

use super::{
    explain,
    hmac_schemes::HmacMessage,
    input, mismatch_causes,
    praxis::PraxisMessage,
    reading::{Capture, Reading, Unusable},
};
use crate::Secret;

#[derive(Args)]
pub(super) struct SignatureArgs {
    #[arg(value_enum)]
    command: Command,
    #[command(flatten)]
    source: InputArgs,
    /// The signature to check; it wins over one in the message
    #[arg(long, value_name = "HEX")]
    signature: Option<String>,
    /// A file that holds the secret; it wins over PAYSIGN_SECRET
    #[arg(long, value_name = "PATH")]
    secret_file: Option<PathBuf>,
    /// Take the secret byte for byte, with any quotes or line end
    #[arg(long)]
    verbatim_secret: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Command {
    /// Print the digest
    Sign,
    /// Check the signature, but not the message's age
    Verify,
    /// Show what is signed, and look for the cause of a mismatch
    Explain,
}

#[derive(Args)]
pub(super) struct InputArgs {
    #[arg(value_enum)]
    pub(super) scheme: SchemeName,
    /// The message: a body, or HTTP text as from `curl -i`; standard input if left out
    pub(super) file: Option<PathBuf>,
    /// Read a URL-encoded form, a query string or a whole redirect URL, not JSON
    #[arg(long)]
    pub(super) form: bool,
    /// Take the input as a body, even if it looks like HTTP text
    #[arg(long)]
    pub(super) raw: bool,
    /// Of a request and its response, take the request
    #[arg(long, conflicts_with = "raw")]
    pub(super) request: bool,
    /// The Praxis list: cashier, cashier-response, notification, notification-reply and so on
    #[arg(long, value_name = "NAME", conflicts_with = "fields")]
    pub(super) message: Option<String>,
    /// The signed fields: Praxis's in order, nested ones dotted; or Payment Assist's
    #[arg(long, value_name = "a,b.c", value_delimiter = ',')]
    pub(super) fields: Option<Vec<String>>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum SchemeName {
    Bearer,
    Praxis,
    OxipayPos,
    OxipayOnline,
    PaymentAssist,
}

impl SchemeName {
    pub(super) fn read<'a>(
        self,
        capture: &'a Capture<'a>,
    ) -> Result<Box<dyn Reading + 'a>, Unusable> {
        Ok(match self {
            Self::Bearer => Box::new(HmacMessage::bearer(capture)),
            Self::Praxis => Box::new(PraxisMessage::read(capture)?),
            Self::OxipayPos => Box::new(HmacMessage::oxipay_pos(capture)?),
            Self::OxipayOnline => Box::new(HmacMessage::oxipay_online(capture)?),
            Self::PaymentAssist => Box::new(HmacMessage::payment_assist(capture)?),
        })
    }
}

struct Report {
    out: String,
    notes: Vec<String>,
    /// `None` if no signature was compared.
    is_match: Option<bool>,
}

pub(super) fn main(args: &SignatureArgs) -> ExitCode {
    let (out, notes, code) = match run(args) {
        Ok(Report { out, notes, is_match }) => (out, notes, u8::from(is_match == Some(false))),
        Err(reason) => (String::new(), vec![reason.to_string()], 2),
    };
    let notes: String = notes.iter().map(|note| format!("paysign: {note}\n")).collect();
    match io::stdout()
        .write_all(out.as_bytes())
        .and_then(|()| io::stderr().write_all(notes.as_bytes()))
    {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => ExitCode::from(2),
        _ => code.into(),
    }
}

fn run(cli: &SignatureArgs) -> Result<Report, Unusable> {
    if cli.command == Command::Sign && cli.signature.is_some() {
        return Err("--signature goes with verify and explain".into());
    }
    let InputArgs { scheme, form, message, fields, .. } = &cli.source;
    if *form && *scheme == SchemeName::Bearer {
        return Err("--form does not apply to this scheme".into());
    } else if message.is_some() && *scheme != SchemeName::Praxis {
        return Err("--message applies to praxis only".into());
    } else if fields.is_some() && !matches!(scheme, SchemeName::Praxis | SchemeName::PaymentAssist)
    {
        return Err("--fields applies to praxis and payment-assist only".into());
    }
    let secret = match &cli.secret_file {
        Some(path) if cli.verbatim_secret => Secret::verbatim(std::fs::read_to_string(path)?)?,
        None if cli.verbatim_secret => {
            Secret::verbatim(std::env::var("PAYSIGN_SECRET").unwrap_or_default())?
        }
        Some(path) => Secret::from_file(path)?,
        None => Secret::from_env("PAYSIGN_SECRET")?,
    };
    let readings = input::read(&cli.source, cli.command)?;
    let mut reports = readings.iter().map(|input| report(cli, input, &secret));
    let first = reports.next().ok_or("there is no input")?;
    if is_match(&first) { first } else { reports.find(is_match).unwrap_or(first) }
}

fn is_match(report: &Result<Report, Unusable>) -> bool {
    report.as_ref().is_ok_and(|report| report.is_match == Some(true))
}

fn report(cli: &SignatureArgs, capture: &Capture<'_>, secret: &Secret) -> Result<Report, Unusable> {
    let message =
        &*cli.source.scheme.read(capture).map_err(|reason| input::locate(capture, reason))?;
    let given = cli.signature.as_deref().map(str::trim).map(str::to_owned);
    let claimed = given.map_or_else(|| message.signature(), |given| Ok(Some(given)))?;

    let mut report = Report { out: String::new(), notes: Vec::new(), is_match: None };
    if cli.command == Command::Explain {
        report.out = explain::describe(message, secret);
    }
    match (cli.command, claimed.filter(|claimed| !claimed.is_empty())) {
        (Command::Sign, _) => {
            report.out = message.digest(secret) + "\n";
            report.notes = mismatch_causes::warnings(message);
        }
        (Command::Verify, None) => {
            return Err("there is no signature to check; pass --signature".into());
        }
        (Command::Explain, None) => report.notes = mismatch_causes::warnings(message),
        (_, Some(claimed)) if message.matches(secret, &claimed) => {
            report.is_match = Some(true);
            report.out += "match\n";
        }
        (command, Some(claimed)) => {
            report.is_match = Some(false);
            report.out += "mismatch\n";
            let cause =
                mismatch_causes::diagnose(cli.source.scheme, capture, message, secret, &claimed);
            if command == Command::Explain {
                report.out += &format!("{cause}\n");
            } else {
                report.notes.push(cause);
            }
        }
    }
    Ok(report)
}
