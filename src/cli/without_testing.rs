//! What stands in for the subcommands that need the feature `testing`, in a build without it.

use std::{ffi::OsString, process::ExitCode};

use clap::Args;

use super::fail;

/// Takes any arguments, so that the missing feature is the first thing that the user hears of.
#[derive(Args)]
#[command(disable_help_flag = true)]
pub(super) struct AnyArgs {
    #[arg(hide = true, allow_hyphen_values = true, trailing_var_arg = true)]
    arguments: Vec<OsString>,
}

pub(super) type MockArgs = AnyArgs;
pub(super) type CheckArgs = AnyArgs;

pub(super) fn mock(_: MockArgs) -> ExitCode {
    needs_testing("mock")
}

pub(super) fn check(_: &CheckArgs) -> ExitCode {
    needs_testing("check")
}

fn needs_testing(subcommand: &str) -> ExitCode {
    fail(format!(
        "`{subcommand}` needs the feature `testing`; install paysign with --features cli,testing"
    ))
}
