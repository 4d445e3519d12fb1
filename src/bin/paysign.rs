//! The `paysign` command.

fn main() -> std::process::ExitCode {
    paysign::cli::main()
}
