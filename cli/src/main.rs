//! The `kwalk` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    kwalk_cli::run(std::env::args_os()).into()
}
