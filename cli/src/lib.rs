//! The `kwalk` command as a function, so that other packages can ship it.

mod algorithms;
mod args;
mod code;
mod commands;
mod console;
mod failure;
mod meter;
mod output;
mod overwrite;
mod process;
mod report;
mod session;
mod signals;
mod store;
mod subgraph;
mod summary;
mod top;
mod view;
mod wording;

pub use code::{limit_code, release_code};

use console::Console;
use failure::Failure;
use kwalk::Ranks;
use std::ffi::OsString;

/// Runs the command line `args`, whose first item is the program's name.
///
/// Returns the exit status: 0 when done, 1 on a failure and 2 on wrong usage. The call acts for
/// the whole process: it prints, and handles the signals that ask a program to stop.
pub fn run(args: impl IntoIterator<Item = OsString>) -> u8 {
    let ranks = Ranks::join();
    // Rank 0 speaks for all.
    let is_silent = ranks.as_ref().is_ok_and(|ranks| ranks.rank() > 0);
    let (command, options) = match args::parse(args) {
        Ok(parsed) => parsed,
        Err(refusal) => {
            if !is_silent {
                refusal.print().ok();
            }
            return if refusal.use_stderr() { Failure::USAGE_STATUS } else { 0 };
        }
    };
    let ranks = match ranks {
        Ok(ranks) => ranks,
        Err(error) => return Failure::from(error).report(),
    };
    let console = Console::start(
        !is_silent,
        command.resources().is_none_or(|resources| resources.quiet),
        options,
    );
    process::allow_more_open_files();
    let outcome = signals::watch(&console, || commands::run(command, &console));
    outcome.map_or_else(|failure| failure.end(&ranks), |()| 0)
}
