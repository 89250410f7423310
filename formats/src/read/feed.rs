//! Hands out an input's work, and keeps the earliest failure.
//!
//! A file is read by one parser at a time, outside the lock. Another that finds it taken opens the
//! next file, so that several are decompressed at once.

use super::allowance::{Allowance, Lease};
use super::detect::Body;
use super::grammar::{Cut, Grammar, Place, Tally};
use super::input::{Input, InputFile};
use super::stream::Stream;
use crate::MAX_LINE_BYTES;
use kwalk_buffer::{Error, Result, checksum};
use parking_lot::MutexGuard;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Declared vertices per task: few enough that a failure elsewhere stops the work soon.
const VERTICES_PER_TASK: u64 = 1 << 16;
const LONG_LINE: &str = "the input's longest line";

/// A parser's buffer of whole records.
pub(crate) struct Chunk {
    pub bytes: Vec<u8>,
    usual_bytes: usize,
    memory: Lease,
}

impl Chunk {
    pub fn new(usual_bytes: usize, allowance: &Allowance) -> Result<Self> {
        Ok(Self { bytes: Vec::new(), usual_bytes, memory: allowance.lease(0, LONG_LINE)? })
    }

    fn resize(&mut self, bytes: usize) -> Result<()> {
        if bytes != self.bytes.len() {
            self.memory.resize(bytes, LONG_LINE)?;
            self.bytes.reserve_exact(bytes.saturating_sub(self.bytes.len()));
            self.bytes.resize(bytes, 0);
            self.bytes.shrink_to_fit();
        }
        Ok(())
    }
}

/// A piece of one file.
pub(crate) enum Work {
    /// The first `length` bytes of the parser's chunk.
    Records {
        length: usize,
        place: Place,
    },
    Vertices(Range<u64>),
    #[cfg(feature = "parquet")]
    Rows(super::parquet::RowGroup),
}

/// A place in the whole input.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Order {
    pub file: usize,
    pub task: u64,
}

pub(crate) struct Task {
    pub order: Order,
    pub work: Work,
}

pub(crate) struct Failure {
    pub order: Order,
    pub error: Error,
    pub wants_text_ids: bool,
}

/// How far one file has been handed out.
#[derive(Default)]
struct Position {
    tasks: u64,
    stream: Option<Stream>,
    #[cfg(feature = "parquet")]
    footer: Option<super::parquet::Footer>,
    /// The lists, or Parquet rows, handed out.
    lists: u64,
    counted_bytes: u64,
    /// A read error, held back so that a fault in the lines before it is found first.
    read_error: Option<Error>,
    vertices: Range<u64>,
}

/// The state that parsers share.
pub(crate) struct Feed {
    /// For each file, the stream that `open` could not close because it cannot be read again.
    pipes: Vec<Option<Box<Stream>>>,
    next_file: usize,
    /// The files that are begun and not ended, in order. A parser that reads one has its position.
    open: Vec<(usize, Option<Position>)>,
    /// How many those may be.
    pub max_open: usize,
    /// Which task in how many is for this process. The others are read past.
    pub share: (usize, usize),
    tasks_found: usize,
    /// Of all the chunks so far, if they are shared.
    pub digest: u32,
    pub tasks_in_flight: usize,
    /// For each file, those of the tasks that parse records.
    pub chunks_in_flight: Vec<usize>,
    pub failure: Option<Failure>,
    pub tallies: Vec<Tally>,
}

impl Feed {
    pub fn new(pipes: Vec<Option<Box<Stream>>>, max_open: usize) -> Self {
        Self {
            next_file: 0,
            open: Vec::new(),
            max_open,
            share: (0, 1),
            tasks_found: 0,
            digest: 0,
            tasks_in_flight: 0,
            chunks_in_flight: vec![0; pipes.len()],
            failure: None,
            tallies: vec![Tally::default(); pipes.len()],
            pipes,
        }
    }

    pub fn is_drained(&self) -> bool {
        self.next_file == self.pipes.len() && self.is_idle()
    }

    pub fn is_idle(&self) -> bool {
        self.open.is_empty() && self.tasks_in_flight == 0
    }

    /// The files before the failure's are still read, as one of them may have an earlier one.
    pub fn fail(&mut self, failure: Failure) {
        if self.failure.as_ref().is_none_or(|earliest| failure.order < earliest.order) {
            self.open.retain(|(file, position)| *file < failure.order.file || position.is_none());
            self.failure = Some(failure);
        }
    }

    /// A file that no other parser is reading, unless the input has ended or failed.
    fn claim(feed: &mut MutexGuard<'_, Self>, input: &Input) -> Option<(usize, Option<Position>)> {
        loop {
            if let Some((file, position)) = feed.open.iter_mut().find(|open| open.1.is_some()) {
                return Some((*file, position.take()));
            }
            let file = feed.next_file;
            if feed.failure.is_none() && file < feed.pipes.len() && feed.open.len() < feed.max_open
            {
                feed.open.push((file, None));
                feed.next_file += 1;
                return Some((file, None));
            }
            if feed.open.is_empty() {
                return None;
            }
            input.released.wait(feed);
        }
    }

    /// Lets others read `file` on from `position`, if it has one and is still wanted.
    fn release(&mut self, file: usize, mut position: Option<Position>) {
        position.take_if(|_| self.failure.as_ref().is_some_and(|it| it.order.file <= file));
        self.open.retain_mut(|open| {
            if open.0 == file {
                open.1 = position.take();
            }
            open.0 != file || open.1.is_some()
        });
    }

    /// The next task, unless the input has ended or failed.
    pub fn take(feed: &mut MutexGuard<'_, Self>, input: &Input, chunk: &mut Chunk) -> Option<Task> {
        loop {
            let (number, mut position) = Self::claim(feed, input)?;
            let (file, pipe) = (&input.files[number], feed.pipes[number].take());
            let order = Order { file: number, task: position.as_ref().map_or(0, |it| it.tasks) };
            let read = MutexGuard::unlocked(feed, || {
                let position = match &mut position {
                    Some(position) => position,
                    none => none.insert(Position::start(file, pipe, &input.allowance)?),
                };
                position.next_work(file, chunk, input)
            });
            let work = read.and_then(|work| match (work, &mut position) {
                (None, Some(position)) => feed.declared_vertices(file, number, position),
                (work, _) => Ok(work),
            });
            let work = work.unwrap_or_else(|error| {
                feed.fail(Failure { order, error, wants_text_ids: false });
                None
            });
            feed.release(number, position.filter(|_| work.is_some()));
            input.released.notify_all();
            if let Some(work) = work.filter(|work| feed.is_ours(work, chunk)) {
                feed.tasks_in_flight += 1;
                feed.chunks_in_flight[number] += usize::from(matches!(work, Work::Records { .. }));
                return Some(Task { order, work });
            }
        }
    }

    fn is_ours(&mut self, work: &Work, chunk: &Chunk) -> bool {
        if let (Work::Records { length, .. }, 2..) = (work, self.share.1) {
            self.digest = checksum(self.digest.into(), 0, &chunk.bytes[..*length]);
        }
        self.tasks_found += 1;
        (self.tasks_found - 1) % self.share.1 == self.share.0
    }

    fn declared_vertices(
        &self,
        file: &InputFile,
        number: usize,
        position: &mut Position,
    ) -> Result<Option<Work>> {
        // A damaged header may declare billions of vertices, so the body is checked as soon as
        // its last chunk is parsed. Ranks that share a file each have only part of its tally.
        if let (Body::Records(grammar), 0, 1) =
            (&file.body, self.chunks_in_flight[number], self.share.1)
            && !position.vertices.is_empty()
        {
            grammar.check(&self.tallies[number]).map_err(|fault| fault.at(file.source.name()))?;
        }
        Ok(position.next_vertices())
    }
}

impl Position {
    fn start(file: &InputFile, pipe: Option<Box<Stream>>, allowance: &Allowance) -> Result<Self> {
        let mut stream = pipe.map(|stream| *stream);
        if stream.is_none() && matches!(file.body, Body::Records(_)) {
            let reopened = Stream::open(&file.source, file.facts.binary, allowance)?;
            stream.insert(reopened).skip_to(file.header_bytes)?;
        }
        if let (Some(stream), Body::Records(grammar)) = (&mut stream, &file.body) {
            grammar.prepare(stream, allowance)?;
        }
        Ok(Self { stream, vertices: file.facts.vertices.clone(), ..Self::default() })
    }

    /// The next piece of the file's body.
    fn next_work(
        &mut self,
        file: &InputFile,
        chunk: &mut Chunk,
        input: &Input,
    ) -> Result<Option<Work>> {
        self.tasks += 1;
        match &file.body {
            Body::Empty => {
                input.consumed_bytes.fetch_add(file.source.size_bytes.unwrap_or(0), Relaxed);
                Ok(None)
            }
            #[cfg(feature = "parquet")]
            Body::Parquet(table) => {
                let footer = match &mut self.footer {
                    Some(footer) => footer,
                    none => {
                        none.insert(super::parquet::Footer::read(&file.source, &input.allowance)?)
                    }
                };
                Ok(footer.next_group(table, &file.source, &mut self.lists)?.map(Work::Rows))
            }
            Body::Records(grammar) => {
                self.next_records(grammar.as_ref(), chunk, &input.consumed_bytes)
            }
        }
    }

    fn next_vertices(&mut self) -> Option<Work> {
        let Range { start, end } = self.vertices;
        self.vertices.start = end.min(start + VERTICES_PER_TASK);
        (start < end).then_some(Work::Vertices(start..self.vertices.start))
    }

    fn next_records(
        &mut self,
        grammar: &dyn Grammar,
        chunk: &mut Chunk,
        consumed_bytes: &AtomicU64,
    ) -> Result<Option<Work>> {
        if let Some(error) = self.read_error.take() {
            return Err(error);
        }
        let Some(stream) = &mut self.stream else { return Ok(None) };
        let (cut, filled) = read_chunk(stream, grammar, chunk, &mut self.read_error)?;
        let place = Place { line: stream.line, list: self.lists, ..Place::default() };
        stream.push_back(&chunk.bytes[cut.end..filled])?;
        stream.push_back(&chunk.bytes[..cut.repeat_bytes])?;
        stream.line += memchr::memchr_iter(b'\n', &chunk.bytes[..cut.end]).count() as u64;
        self.lists += cut.lists;
        let raw_bytes = stream.raw_bytes.load(Relaxed);
        consumed_bytes.fetch_add(raw_bytes - self.counted_bytes, Relaxed);
        self.counted_bytes = raw_bytes;
        if cut.end == 0 {
            self.stream = None;
        }
        Ok((cut.end > 0).then_some(Work::Records { length: cut.end, place }))
    }
}

/// Fills `chunk`, growing it for a long line, and returns where to cut it and how much it holds.
fn read_chunk(
    stream: &mut Stream,
    grammar: &dyn Grammar,
    chunk: &mut Chunk,
    read_error: &mut Option<Error>,
) -> Result<(Cut, usize)> {
    let (mut filled, mut size) = (0, chunk.usual_bytes);
    loop {
        chunk.resize(size)?;
        if let Err(error) = stream.fill(&mut chunk.bytes, &mut filled) {
            let Some(cut) = grammar.cut(&chunk.bytes[..filled]) else { return Err(error) };
            *read_error = Some(error);
            return Ok((cut, filled));
        }
        if filled < size {
            return Ok((Cut::at(filled), filled));
        }
        if let Some(cut) = grammar.cut(&chunk.bytes) {
            return Ok((cut, filled));
        }
        if size > MAX_LINE_BYTES {
            return Err(stream.line_too_long());
        }
        size = (size + chunk.usual_bytes).min(MAX_LINE_BYTES + 1);
    }
}
