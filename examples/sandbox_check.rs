//! `paysign check`, for a checkout in which the command is not installed.
//!
//!     cargo run --example sandbox_check --features testing [-- config.toml]
//!
//! With no file it runs against the mocks, which shows how it works and confirms nothing.

#[allow(dead_code, reason = "only its mocks are used here")]
#[path = "shop/config.rs"]
mod config;

use std::{io, process::ExitCode};

#[tokio::main]
async fn main() -> io::Result<ExitCode> {
    if let Some(path) = std::env::args_os().nth(1) {
        return Ok(paysign::sandbox_check(path.as_ref()).await);
    }
    println!(
        "No config file was given. These are mocks, so nothing below is about a real provider.\n"
    );
    let (mocks, file) = (config::Mocks::start().await, tempfile::NamedTempFile::new()?);
    std::fs::write(&file, mocks.config())?;
    Ok(paysign::sandbox_check(file.path()).await)
}
