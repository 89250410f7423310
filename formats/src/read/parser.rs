//! One thread's view of an input.

use super::allowance::Lease;
use super::detect::Body;
use super::feed::{Chunk, Failure, Feed, Order, Task, Work};
use super::grammar::Fault;
use super::input::Input;
use super::number::text_ids_remedy;
use super::sink::Sink;
use crate::Batch;
use kwalk_buffer::{Error, ErrorKind, Result};
use std::sync::atomic::Ordering::Relaxed;

/// Turns an [`Input`]'s chunks into batches, on one thread.
pub struct Parser<'a> {
    input: &'a Input,
    /// Absent when the input's memory suffices for fewer parsers than were made.
    worker: Option<Worker>,
    batch: Option<Batch>,
}

struct Worker {
    chunk: Chunk,
    sink: Sink,
    task: Option<Task>,
    memory: Lease,
}

impl<'a> Parser<'a> {
    pub(super) fn new(input: &'a Input) -> Result<Self> {
        let mut parser = Self { input, worker: None, batch: None };
        if input.free_parsers.fetch_update(Relaxed, Relaxed, |free| free.checked_sub(1)).is_ok() {
            parser.worker = Some(Worker {
                memory: input
                    .allowance
                    .lease(input.shape.memory_bytes() + input.forced_bytes, "parsing the input")?,
                chunk: Chunk::new(input.chunk_bytes, &input.allowance)?,
                sink: Sink::new(input.shape, &input.kept),
                task: None,
            });
        }
        Ok(parser)
    }

    /// The next batch, which is never empty, or `None` when there is no more for this parser.
    ///
    /// After a failure, the last parser at work returns the error that comes first in the input,
    /// and so does [`Input::finish`]. No parser waits for another's batch.
    pub fn next_batch(&mut self) -> Result<Option<&Batch>> {
        let Some(worker) = &mut self.worker else { return Ok(None) };
        if let Some(batch) = self.batch.take() {
            worker.sink.take_back(batch);
        }
        while worker.task.is_some() || worker.take_task(self.input)? {
            worker.advance(self.input);
            if !worker.sink.is_empty() {
                return Ok(Some(self.batch.insert(worker.sink.lend())));
            }
        }
        Ok(None)
    }
}

impl Drop for Parser<'_> {
    fn drop(&mut self) {
        let Some(mut worker) = self.worker.take() else { return };
        if worker.task.is_some() {
            let error = Error::new(ErrorKind::Cancelled, "the input was not read to its end");
            worker.end_task(
                self.input,
                Some(Failure {
                    order: Order { file: usize::MAX, task: 0 },
                    error,
                    wants_text_ids: false,
                }),
            );
        }
        drop(worker);
        self.input.free_parsers.fetch_add(1, Relaxed);
    }
}

impl Worker {
    fn take_task(&mut self, input: &Input) -> Result<bool> {
        let mut feed = input.feed.lock();
        self.task = Feed::take(&mut feed, input, &mut self.chunk);
        match &feed.failure {
            Some(failure) if feed.is_idle() => Err(failure.error.clone()),
            _ => Ok(self.task.is_some()),
        }
    }

    fn end_task(&mut self, input: &Input, failure: Option<Failure>) {
        let Some(task) = self.task.take() else { return };
        let mut feed = input.feed.lock();
        feed.tasks_in_flight -= 1;
        feed.chunks_in_flight[task.order.file] -=
            usize::from(matches!(task.work, Work::Records { .. }));
        feed.tallies[task.order.file].add(&self.sink.take_tally());
        failure.into_iter().for_each(|failure| feed.fail(failure));
    }

    /// Fills the sink from the current task, and returns whether that is done.
    fn fill(&mut self, input: &Input) -> Result<bool, Failure> {
        let Some(Task { order, work }) = &mut self.task else { return Ok(true) };
        let file = &input.files[order.file];
        for (cells, places) in self.sink.cells.iter_mut().zip(&file.kept_places) {
            cells.places = places.clone();
        }
        let failure = |mut fault: Fault, place: String| {
            input.widened.lock().extend(fault.wider.take().map(|wider| *wider));
            let wants_text_ids = fault.wants_text_ids;
            Failure { order: *order, error: fault.at(file.source.name() + &place), wants_text_ids }
        };
        match (work, &file.body) {
            (Work::Records { length, place }, Body::Records(grammar)) => {
                match grammar.parse(&self.chunk.bytes[..*length], place, &mut self.sink) {
                    Ok(()) => Ok(place.at >= *length),
                    Err(fault) if file.facts.binary => Err(failure(fault, String::new())),
                    Err(fault) => Err(failure(fault, format!(", line {}", place.line))),
                }
            }
            #[cfg(feature = "parquet")]
            (Work::Rows(group), _) => {
                let start_bytes = group.offset_bytes();
                let parsed = group.parse(file.source.role, &mut self.sink);
                parsed
                    .map_err(|fault| failure(fault, format!(", row {}", group.rows.start + 1)))?;
                input.consumed_bytes.fetch_add(group.offset_bytes() - start_bytes, Relaxed);
                Ok(group.rows.is_empty())
            }
            (Work::Vertices(ids), _) => {
                while !self.sink.is_full()
                    && let Some(id) = ids.next()
                {
                    self.sink.vertices.push_integer(id);
                }
                Ok(ids.is_empty())
            }
            (Work::Records { .. }, _) => unreachable!("only a grammar cuts records"),
        }
    }

    /// Fills the sink, and ends the task if it is done or has failed. A failure empties the sink.
    fn advance(&mut self, input: &Input) {
        let filled = self.fill(input).and_then(|is_done| self.check_signs(input).map(|()| is_done));
        match filled.and_then(|is_done| self.count_strings(input).map(|()| is_done)) {
            Ok(false) => {}
            Ok(true) => self.end_task(input, None),
            Err(failure) => {
                let spoiled = self.sink.lend();
                self.sink.take_back(spoiled);
                self.end_task(input, Some(failure));
            }
        }
    }

    /// Nothing says how long the strings of kept columns are, so they are counted as they come.
    fn count_strings(&mut self, input: &Input) -> Result<(), Failure> {
        let bytes = input.shape.memory_bytes() + input.forced_bytes + self.sink.grown_bytes();
        let grown = (bytes > self.memory.bytes())
            .then(|| self.memory.resize(bytes, "the strings of kept columns"));
        grown.unwrap_or(Ok(())).map_err(|error| Failure {
            order: self.order(),
            error,
            wants_text_ids: false,
        })
    }

    fn order(&self) -> Order {
        self.task.as_ref().map_or(Order { file: 0, task: 0 }, |task| task.order)
    }

    /// No 64-bit type holds both negative ids and those above `i64::MAX`.
    fn check_signs(&self, input: &Input) -> Result<(), Failure> {
        let (negative, huge) = self.sink.extremes();
        let seen = u8::from(negative) | u8::from(huge) << 1;
        if seen == 0 || input.extremes.fetch_or(seen, Relaxed) | seen != 0b11 {
            return Ok(());
        }
        let message = format!("the input has both negative ids and ids above {}", i64::MAX);
        let error = Error::new(ErrorKind::Input, message).with_remedy(text_ids_remedy());
        Err(Failure { order: self.order(), error, wants_text_ids: false })
    }
}
