//! The two subcommands that need the feature `testing`.

use std::{path::PathBuf, process::ExitCode};

use clap::Args;

pub(super) use super::mock::MockArgs;
use super::{fail, mock};

#[derive(Args)]
pub(super) struct CheckArgs {
    /// The TOML file with your sandbox accounts
    config: PathBuf,
}

pub(super) fn mock(args: MockArgs) -> ExitCode {
    block_on(mock::run(args))
}

pub(super) fn check(args: &CheckArgs) -> ExitCode {
    block_on(crate::sandbox_check(&args.config))
}

fn block_on(task: impl Future<Output = ExitCode>) -> ExitCode {
    match tokio::runtime::Builder::new_current_thread().enable_all().build() {
        Ok(runtime) => runtime.block_on(task),
        Err(error) => fail(error),
    }
}
