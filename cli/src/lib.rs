//! The `kwalk` command as a function, so that other packages can ship it.

mod algorithms;
mod args;
mod commands;
mod console;
mod failure;
mod output;
mod process;
mod report;
mod session;
mod signals;
mod store;
mod summary;
mod top;

use clap::Parser;
use console::Console;
use failure::Failure;
use std::ffi::OsString;

/// Runs the command line `args`, whose first item is the program's name.
///
/// Returns the exit status: 0 when done, 1 on a failure and 2 on wrong usage. The call acts for
/// the whole process: it prints, and handles the signals that ask a program to stop.
pub fn run(args: impl IntoIterator<Item = OsString>) -> u8 {
    let command = match args::Arguments::try_parse_from(args) {
        Ok(arguments) => arguments.command,
        Err(refusal) => {
            refusal.print().ok();
            return if refusal.use_stderr() { Failure::USAGE_STATUS } else { 0 };
        }
    };
    let console = Console::start(command.resources().is_none_or(|resources| resources.quiet));
    let outcome = signals::watch(&console, || commands::run(command, &console));
    outcome.map_or_else(Failure::report, |()| 0)
}
