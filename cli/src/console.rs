//! Standard error: notes, and a progress bar when it is a terminal.

use crate::process;
use indicatif::{ProgressBar, ProgressStyle};
use kwalk::{Observer, Progress};
use parking_lot::Mutex;
use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Work that ends sooner never shows a bar.
const BAR_DELAY: Duration = Duration::from_millis(250);
const BAR: &str = "{msg:24} [{bar:30}] {percent:>3}%  {eta} left";
const SPINNER: &str = "{msg:24} {spinner} {elapsed}";

/// Hears from the engine and tells the user.
pub struct Console {
    quiet: bool,
    /// When bars may first be drawn, if ever.
    bars_from: Option<Instant>,
    bar: Mutex<Option<(Progress, ProgressBar)>>,
}

impl Console {
    pub fn start(quiet: bool) -> Arc<Self> {
        let has_bars = !quiet && io::stderr().is_terminal();
        let bars_from = has_bars.then(|| Instant::now() + BAR_DELAY);
        Arc::new(Self { quiet, bars_from, bar: Mutex::new(None) })
    }

    /// Takes the bar off the screen, until there is progress again.
    pub fn stop(&self) {
        if let Some((_, bar)) = self.bar.lock().take() {
            bar.finish_and_clear();
        }
    }

    /// Prints `text` on standard error, unless the user wants quiet.
    pub fn say(&self, text: &str) {
        if !self.quiet {
            self.stop();
            io::stderr().write_all(text.as_bytes()).ok();
        }
    }
}

fn new_bar(progress: Progress) -> ProgressBar {
    let template = if progress.total.is_some() { BAR } else { SPINNER };
    let style = ProgressStyle::with_template(template).expect("the templates are valid");
    let bar = progress.total.map_or_else(ProgressBar::new_spinner, ProgressBar::new);
    let bar = bar.with_style(style.progress_chars("=> ")).with_message(progress.stage);
    let bar = bar.with_position(progress.done);
    bar.reset_eta();
    bar
}

impl Observer for Console {
    fn progress(&self, progress: Progress) {
        if self.bars_from.is_none_or(|start| Instant::now() < start) {
            return;
        }
        let Some(mut shown) = self.bar.try_lock() else { return };
        match &*shown {
            Some((last, bar)) if (last.stage, last.total) == (progress.stage, progress.total) => {
                bar.set_position(progress.done);
            }
            _ => {
                if let Some((_, old)) = shown.take() {
                    old.finish_and_clear();
                }
                *shown = Some((progress, new_bar(progress)));
            }
        }
    }

    fn note(&self, message: &str) {
        self.say(&format!("note: {}\n", escaped(message)));
    }

    fn is_cancelled(&self) -> bool {
        process::is_stopping()
    }
}

/// `text` with everything spelled out that could steer a terminal or reorder a line.
pub fn escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for letter in text.chars() {
        let reorders = matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if letter.is_control() || reorders {
            safe.extend(letter.escape_default());
        } else {
            safe.push(letter);
        }
    }
    safe
}
