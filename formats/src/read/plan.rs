//! How an input's memory is divided.

use super::allowance::Allowance;
use super::input::InputFile;
use super::sink::SinkShape;
use super::stream::SAMPLE_BYTES;
use crate::{MAX_ID_BYTES, MAX_LINE_BYTES};
use kwalk_buffer::{KIB, Result};

const MIN_CHUNK_BYTES: usize = 32 * KIB;
/// A chunk and its batch stay in a core's own cache.
const MAX_CHUNK_BYTES: usize = 256 * KIB;
const CHUNK_BYTES_PER_RECORD: usize = 32;

/// How many parsers run, and with how much.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    pub parsers: usize,
    /// How many files are read at once.
    pub streams: usize,
    pub chunk_bytes: usize,
    shape: SinkShape,
    /// The list of files and the hungriest stream.
    shared_bytes: usize,
    /// What a file forces on each parser.
    pub forced_bytes: usize,
}

impl Plan {
    /// Plans for `files`, whose opening has left its peak in `allowance`, and holds the memory.
    pub fn reserve(
        files: &[InputFile],
        shape: SinkShape,
        allowance: &Allowance,
        memory_bytes: usize,
        threads: usize,
    ) -> Result<Self> {
        let hungriest = files.iter().max_by_key(|file| file.body.forced_bytes());
        let forced_bytes = hungriest.map_or(0, |file| file.body.forced_bytes());
        let mut plan =
            Self::fitting(memory_bytes, threads, shape, allowance.held_bytes(), forced_bytes);
        // Parquet is decompressed by the parsers anyway.
        let most_streams = if forced_bytes > 0 { 1 } else { plan.parsers.min(files.len()) };
        let more = (1..=most_streams).map(|streams| Self { streams, ..plan });
        plan = more.take_while(|plan| plan.total_bytes() <= memory_bytes).last().unwrap_or(plan);
        let purpose = match hungriest {
            Some(file) if forced_bytes > 0 => {
                format!("the Parquet pages of {}", file.source.name())
            }
            _ => "reading the input".to_owned(),
        };
        allowance.hold(plan.total_bytes(), &purpose)?;
        // Room for one long line is welcome, but not worth a refusal.
        allowance.hold(memory_bytes.min(plan.total_bytes() + MAX_LINE_BYTES), &purpose).ok();
        Ok(plan)
    }

    /// Gives up chunk size first, then parsers.
    fn fitting(
        memory_bytes: usize,
        threads: usize,
        shape: SinkShape,
        shared_bytes: usize,
        forced_bytes: usize,
    ) -> Self {
        let mut plan = Self {
            parsers: threads.max(1),
            streams: 1,
            chunk_bytes: MAX_CHUNK_BYTES,
            shape,
            shared_bytes,
            forced_bytes,
        };
        while plan.total_bytes() > memory_bytes && plan.chunk_bytes > MIN_CHUNK_BYTES {
            plan.chunk_bytes /= 2;
        }
        while plan.total_bytes() > memory_bytes && plan.parsers > 1 {
            plan.parsers -= 1;
        }
        plan
    }

    pub fn shape(&self) -> SinkShape {
        SinkShape {
            records: (self.chunk_bytes / (CHUNK_BYTES_PER_RECORD + 8 * self.shape.kept_columns))
                .max(1),
            ..self.shape
        }
    }

    fn total_bytes(&self) -> usize {
        // The stream's sample buffer goes on to hold the record cut off the end of each chunk.
        let carried_bytes = self.chunk_bytes + MAX_ID_BYTES - SAMPLE_BYTES;
        let parser_bytes =
            (self.chunk_bytes + self.shape().memory_bytes()).saturating_add(self.forced_bytes);
        parser_bytes
            .saturating_mul(self.parsers)
            .saturating_add(self.streams * (self.shared_bytes + carried_bytes))
    }
}
