//! The time and the traffic of a command's work.

use crate::console::Console;
use crate::summary::Cost;
use kwalk::Graph;
use std::time::{Duration, Instant};

/// Measures work on a graph from some moment on.
pub struct Meter {
    start: Instant,
    before: Cost,
}

impl Meter {
    /// Starts before the graph is opened or imported, so that this counts too.
    pub fn start() -> Self {
        Self { start: Instant::now(), before: Cost::default() }
    }

    /// Starts once the graph is there. If it was imported, the command's time so far went to that.
    pub fn start_on(graph: &Graph, console: &Console) -> Self {
        let import_seconds =
            graph.import_report().map_or(0.0, |_| console.started.elapsed().as_secs_f64());
        Self { before: Cost { import_seconds, ..Self::start().read(graph) }, start: Instant::now() }
    }

    /// Goes on from `so_far`, and leaves out what has happened since.
    pub fn resume(graph: &Graph, so_far: Cost) -> Self {
        let now = Self::start().read(graph);
        let before = Cost {
            bytes_read: now.bytes_read - so_far.bytes_read,
            bytes_written: now.bytes_written - so_far.bytes_written,
            bytes_sent: now.bytes_sent - so_far.bytes_sent,
            supersteps: now.supersteps - so_far.supersteps,
            ..so_far
        };
        Self { before, start: Instant::now() - Duration::from_secs_f64(so_far.seconds) }
    }

    pub fn seconds(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    pub fn read(&self, graph: &Graph) -> Cost {
        let (usage, before) = (graph.usage(), self.before);
        Cost {
            seconds: self.seconds(),
            bytes_read: usage.bytes_read - before.bytes_read,
            bytes_written: usage.bytes_written - before.bytes_written,
            bytes_sent: usage.bytes_sent - before.bytes_sent,
            supersteps: usage.supersteps - before.supersteps,
            import_seconds: before.import_seconds,
            total_bytes_read: usage.bytes_read,
            total_bytes_written: usage.bytes_written,
        }
    }
}
