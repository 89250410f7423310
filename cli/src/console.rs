//! Standard error: warnings, notes, and a progress bar when it is a terminal.

use crate::args::UsedOptions;
use crate::signals;
use crate::wording::sentence;
use indicatif::{ProgressBar, ProgressStyle};
use kwalk::{Notice, Observer, Progress};
use parking_lot::Mutex;
use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

const BAR: &str = "{msg:26} [{bar:30}] {percent:>3}%  {eta} left";
const ROUNDS: &str = "round {human_pos:20} {spinner} {elapsed}";
const SPINNER: &str = "{msg:26} {spinner} {elapsed}";
/// The engine's name for the stage whose units are rounds.
const ROUNDS_STAGE: &str = "rounds";

/// Hears from the engine and tells the user.
pub struct Console {
    /// When the command began, and with which options. Every summary tells both.
    pub started: Instant,
    pub options: UsedOptions,
    /// Rank 0 speaks for all.
    speaks: bool,
    /// Hides notes and bars, but no warning.
    quiet: bool,
    warnings: Mutex<Vec<String>>,
    has_bars: AtomicBool,
    /// Workers only leave this here, so that they never wait for the terminal.
    latest: Mutex<Option<Progress>>,
    expected_rounds: Mutex<Option<u64>>,
    bar: Mutex<Option<(Progress, ProgressBar)>>,
}

impl Console {
    pub fn start(speaks: bool, quiet: bool, options: UsedOptions) -> Arc<Self> {
        Arc::new(Self {
            started: Instant::now(),
            options,
            speaks,
            quiet,
            warnings: Mutex::default(),
            has_bars: AtomicBool::new(speaks && !quiet && io::stderr().is_terminal()),
            latest: Mutex::default(),
            expected_rounds: Mutex::default(),
            bar: Mutex::default(),
        })
    }

    /// The warnings so far.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.lock().clone()
    }

    pub fn expect_rounds(&self, rounds: Option<u64>) {
        *self.expected_rounds.lock() = rounds;
    }

    /// Draws the latest progress.
    pub fn tick(&self) {
        let mut shown = self.bar.lock();
        let Some(mut progress) = *self.latest.lock() else { return };
        if progress.stage == ROUNDS_STAGE {
            progress.total = progress.total.or(*self.expected_rounds.lock());
        }
        let is_over = |last: Progress| (last.stage, last.total) != (progress.stage, progress.total);
        if let Some((_, bar)) = shown.take_if(|(last, _)| is_over(*last)) {
            bar.finish_and_clear();
        }
        let (_, bar) = shown.get_or_insert_with(|| (progress, new_bar(progress)));
        bar.set_position(progress.done);
    }

    /// Takes the bar off the screen, until there is progress again.
    pub fn stop(&self) {
        let mut shown = self.bar.lock();
        *self.latest.lock() = None;
        if let Some((_, bar)) = shown.take() {
            bar.finish_and_clear();
        }
    }

    /// Takes the bar off the screen for good.
    pub fn hide_bars(&self) {
        self.has_bars.store(false, Relaxed);
        self.stop();
    }
}

fn new_bar(progress: Progress) -> ProgressBar {
    let (bar, template) = match progress.total {
        Some(total) => (ProgressBar::new(total), BAR),
        None if progress.stage == ROUNDS_STAGE => (ProgressBar::new_spinner(), ROUNDS),
        None => (ProgressBar::new_spinner(), SPINNER),
    };
    let style = ProgressStyle::with_template(template).expect("the templates are valid");
    let bar = bar.with_style(style.progress_chars("=> ")).with_message(progress.stage);
    let bar = bar.with_position(progress.done);
    bar.reset_eta();
    bar
}

impl Observer for Console {
    fn progress(&self, progress: Progress) {
        if self.has_bars.load(Relaxed)
            && let Some(mut latest) = self.latest.try_lock()
        {
            *latest = Some(progress);
        }
    }

    fn notice(&self, notice: &Notice) {
        let text = sentence(&notice.message, notice.remedy.as_ref());
        if self.speaks && (notice.is_warning || !self.quiet) {
            self.stop();
            let kind = if notice.is_warning { "warning" } else { "note" };
            io::stderr().write_all(format!("{kind}: {}\n", escaped(&text)).as_bytes()).ok();
        }
        self.warnings.lock().extend(notice.is_warning.then_some(text));
    }

    fn is_cancelled(&self) -> bool {
        signals::is_stopping()
    }

    fn turn_began(&self) {
        crate::release_code();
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
