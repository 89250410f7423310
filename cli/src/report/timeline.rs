//! What the process used of the machine, moment by moment.

use crate::process::{self, Used};
use kwalk::Graph;
use parking_lot::Mutex;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// At this many, every other sample goes and the interval doubles.
const MAX_SAMPLES: usize = 400;
const FIRST_INTERVAL: Duration = Duration::from_millis(20);

/// The totals at one moment.
#[derive(Clone, Copy, Default)]
pub struct Sample {
    pub seconds: f64,
    pub used: Used,
    pub sent_bytes: u64,
    pub resident_bytes: u64,
}

/// A named part of the run.
pub struct Phase {
    pub name: &'static str,
    pub start: Sample,
    pub end: Sample,
}

/// A finished recording.
pub struct Timeline {
    pub samples: Vec<Sample>,
    pub phases: Vec<Phase>,
}

struct Recording {
    start: Instant,
    samples: Vec<Sample>,
    phases: Vec<(&'static str, Sample)>,
    /// Counts the bytes sent, once it is open.
    graph: Option<Graph>,
}

impl Recording {
    fn now(&self) -> Sample {
        Sample {
            seconds: self.start.elapsed().as_secs_f64(),
            used: process::used(),
            sent_bytes: self.graph.as_ref().map_or(0, |graph| graph.usage().bytes_sent),
            resident_bytes: process::resident_bytes().unwrap_or(0),
        }
    }
}

/// Takes samples on a thread of its own until it is dropped.
pub struct Recorder(Arc<Mutex<Recording>>);

impl Recorder {
    pub fn start(phase: &'static str) -> Self {
        let mut recording = Recording {
            start: Instant::now(),
            samples: Vec::new(),
            phases: Vec::new(),
            graph: None,
        };
        let first = Sample { seconds: 0.0, ..recording.now() };
        (recording.samples, recording.phases) = (vec![first], vec![(phase, first)]);
        let recording = Arc::new(Mutex::new(recording));
        let (watched, mut interval) = (Arc::downgrade(&recording), FIRST_INTERVAL);
        let record = move || {
            loop {
                std::thread::sleep(interval);
                let Some(recording) = watched.upgrade() else { return };
                let mut recording = recording.lock();
                let sample = recording.now();
                recording.samples.push(sample);
                if recording.samples.len() > MAX_SAMPLES {
                    recording.samples = recording.samples.iter().copied().step_by(2).collect();
                    interval *= 2;
                }
            }
        };
        // Without the thread, the timeline has only its two ends.
        std::thread::Builder::new().spawn(record).ok();
        Self(recording)
    }

    pub fn begin(&self, phase: &'static str, graph: &Graph) {
        let mut recording = self.0.lock();
        recording.graph = Some(graph.clone());
        let sample = recording.now();
        recording.phases.push((phase, sample));
    }

    /// The run up to now.
    pub fn timeline(&self) -> Timeline {
        let recording = self.0.lock();
        let (mut samples, last) = (recording.samples.clone(), recording.now());
        // A very short last interval would show as a spike.
        samples.truncate((samples.len() - 1).max(1));
        samples.push(last);
        let ends = recording.phases.iter().skip(1).map(|phase| phase.1).chain([last]);
        let phases = recording.phases.iter().zip(ends);
        let phases = phases.map(|(&(name, start), end)| Phase { name, start, end }).collect();
        Timeline { samples, phases }
    }
}

impl Phase {
    pub fn seconds(&self) -> f64 {
        self.end.seconds - self.start.seconds
    }

    /// How much `total` grew.
    pub fn growth(&self, total: impl Fn(&Sample) -> u64) -> u64 {
        total(&self.end).saturating_sub(total(&self.start))
    }

    /// How many processors were busy, on average.
    pub fn busy_processors(&self) -> f64 {
        (self.end.used.processor_seconds - self.start.used.processor_seconds) / self.seconds()
    }

    /// What most likely set the pace. Idle time is blamed on a device only if that was in use.
    pub fn bound(&self, threads: usize) -> &'static str {
        const BUSY_DEVICE_BYTES_PER_SECOND: f64 = 20e6;
        let is_busy = |bytes: u64| bytes as f64 > BUSY_DEVICE_BYTES_PER_SECOND * self.seconds();
        let disk_bytes = self.growth(|at| at.used.disk_read_bytes + at.used.disk_written_bytes);
        match self.busy_processors() {
            _ if self.seconds() < 0.05 => "too short to tell",
            busy if busy >= 0.75 * threads as f64 => "CPU",
            0.9..1.1 => "CPU, one thread",
            _ if is_busy(self.growth(|at| at.sent_bytes)) => "network",
            _ if is_busy(disk_bytes) => "disk, or other programs",
            _ => "waiting for input or other programs",
        }
    }
}
