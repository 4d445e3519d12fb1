//! The `paysign` command. It lives in the library to use the very code that signs; it is no API.

mod explain;
mod hmac_schemes;
mod http;
mod input;
mod mismatch_causes;
#[cfg(feature = "testing-own-tls")]
mod mock;
mod praxis;
mod reading;
mod restyle;
mod signatures;
#[cfg(feature = "testing-own-tls")]
mod with_testing;
#[cfg(not(feature = "testing-own-tls"))]
mod without_testing;

use std::{
    fmt::Display,
    io::{self, Write},
    process::ExitCode,
};

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::signatures::SignatureArgs;
#[cfg(feature = "testing-own-tls")]
use self::with_testing as tools;
#[cfg(not(feature = "testing-own-tls"))]
use self::without_testing as tools;

/// Checks signatures, serves mock providers, and tries your settings against your sandboxes.
///
/// sign, verify and explain work offline, on a captured message. Their secret comes from the
/// variable PAYSIGN_SECRET or from --secret-file, and is never printed. Their exit code is 0 for a
/// match, 1 for a mismatch and 2 for unusable input.
// Those three are a positional argument and not subcommands, so that options can stand before them.
#[derive(Parser)]
#[command(name = "paysign", version, disable_help_subcommand = true)]
#[command(override_usage = "paysign <sign|verify|explain> [OPTIONS] <SCHEME> [FILE]
       paysign mock [OPTIONS] <PROVIDER>
       paysign check <CONFIG>")]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
struct Cli {
    #[command(flatten)]
    signature: SignatureArgs,
}

#[derive(Subcommand)]
enum Tool {
    /// Serve a strict mock provider until Ctrl-C or SIGTERM
    ///
    /// It is for tests alone, and has no authentication. The routes under /_mock/ inject faults,
    /// decide orders and deliver webhooks.
    Mock(tools::MockArgs),
    /// Try a config file's settings against your sandboxes, with calls that move no money
    ///
    /// The exit code is 0 if every call passed, 1 if one failed, and 2 if the file cannot be used.
    Check(tools::CheckArgs),
}

/// Runs the command on the process's arguments.
pub fn main() -> ExitCode {
    let matches = Tool::augment_subcommands(Cli::command()).get_matches();
    let result = match matches.subcommand() {
        None => Cli::from_arg_matches(&matches).map(|cli| signatures::main(&cli.signature)),
        Some(_) => Tool::from_arg_matches(&matches).map(|tool| match tool {
            Tool::Mock(args) => tools::mock(args),
            Tool::Check(args) => tools::check(&args),
        }),
    };
    result.unwrap_or_else(|error| error.exit())
}

fn fail(reason: impl Display) -> ExitCode {
    warn(reason);
    ExitCode::from(2)
}

fn warn(note: impl Display) {
    let _reader_is_gone = writeln!(io::stderr(), "paysign: {note}");
}
