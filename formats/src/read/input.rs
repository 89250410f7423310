//! An input of one or more files: its schema, its memory plan and its closing checks.

use super::allowance::{Allowance, Lease};
use super::detect::{self, Body, Context};
use super::feed::Feed;
use super::files::{Listing, Role, Source};
use super::grammar::{Facts, Tally};
use super::number::IdLook;
use super::plan::Plan;
use super::sink::SinkShape;
use super::stream::file_error;
use super::{KeptColumn, Parser, ReadIds, ReadOptions, TableLayout, WeightUse};
use kwalk_buffer::cells::ColumnKind;
use kwalk_buffer::{Budget, Error, ErrorKind, Notice, Remedy, Result, Setting};
use parking_lot::{Condvar, Mutex};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::SystemTime;

/// What is kept about each file, beside its path.
const FILE_BYTES: usize = 512;
const MAX_NOTES: usize = 20;

/// What an input holds, as far as the starts of its files tell.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Schema {
    /// Ids are strings, not integers.
    pub text_ids: bool,
    /// Every edge has a weight.
    pub weighted: bool,
    /// The direction, if a file declares it.
    pub directed: Option<bool>,
    /// Some vertices have labels.
    pub labelled: bool,
    /// The format says that the weights of repeated edges add up.
    pub sums_repeats: bool,
    /// The format says that repeated edges are parallel, and stay apart.
    pub keeps_repeats: bool,
    /// The bits of the narrowest float type that weights have, if that is 16 or 32.
    pub narrow_weight_bits: Option<u8>,
}

pub(crate) struct InputFile {
    pub source: Source,
    pub body: Body,
    pub facts: Facts,
    /// The decoded bytes before the first record.
    pub header_bytes: u64,
    /// For each of its kept columns of edges, and of vertices, the place among the input's.
    pub kept_places: [Arc<[usize]>; 2],
    stamp: Option<Stamp>,
}

/// A regular file's size, and when it was last written.
type Stamp = (u64, Option<SystemTime>);

/// Files of edges and vertices, which several threads parse at once.
pub struct Input {
    pub(super) files: Vec<InputFile>,
    pub(super) feed: Mutex<Feed>,
    /// Tells that a parser has stopped reading a file.
    pub(super) released: Condvar,
    pub(super) allowance: Allowance,
    pub(super) shape: SinkShape,
    pub(super) chunk_bytes: usize,
    /// What the hungriest file makes each parser hold.
    pub(super) forced_bytes: usize,
    pub(super) free_parsers: AtomicUsize,
    pub(super) consumed_bytes: AtomicU64,
    /// Bit 0 is set once an id is negative, and bit 1 once one is above `i64::MAX`.
    pub(super) extremes: AtomicU8,
    /// The kept columns of edges, and those of vertices.
    pub(super) kept: [Arc<[KeptColumn]>; 2],
    /// Those of either that have turned out to need a wider kind.
    pub(super) widened: Mutex<Vec<(usize, (String, ColumnKind))>>,
    schema: Schema,
    layout: Option<TableLayout>,
    notes: Vec<Notice>,
    weights: WeightUse,
    _file_memory: Lease,
}

impl Input {
    /// Opens files and folders (`-` is standard input) and settles their schema.
    ///
    /// Reserves from `budget`, now, all that up to `threads` parsers will use. That is at most
    /// `memory_bytes` (given 256 KiB or more), plus what the files force, such as a zstd window.
    pub fn open(
        paths: &[PathBuf],
        options: &ReadOptions,
        budget: &Budget,
        memory_bytes: usize,
        threads: usize,
    ) -> Result<Self> {
        let allowance = Allowance::new(budget)?;
        let Listing { sources, mut notes } = Listing::new(paths, options, &allowance)?;
        let file_bytes = sources.iter().map(|source| FILE_BYTES + source.path.as_os_str().len());
        let file_memory = allowance.lease(file_bytes.sum(), "the list of input files")?;
        let (mut files, mut pipes, mut layout) = (Vec::new(), Vec::new(), None);
        for source in sources {
            let stamp = stamp(source.stored_path());
            let context = Context { options, allowance: &allowance, first_layout: layout.as_ref() };
            let (opened, stream) = detect::open(&source, &context)?;
            let (body, mut facts, header_bytes) = (opened.body, opened.facts, stream.skipped_bytes);
            add_notes(&mut notes, &source, std::mem::take(&mut facts.notes));
            layout = layout.or(facts.layout.take());
            pipes.push(source.size_bytes.is_none().then(|| Box::new(stream)));
            files.push(InputFile {
                source,
                body,
                facts,
                header_bytes,
                kept_places: Default::default(),
                stamp,
            });
        }
        super::strays::refuse(&files, options)?;
        let look = id_look(&files, options.ids);
        if look == IdLook::LiteralDigits {
            notes.push(literal_digits_note());
        }
        let schema = schema(&files, look)?;
        let kept = super::kept_columns::of_all(&mut files, options)?;
        let shape = SinkShape {
            kept_columns: kept[0].len() + kept[1].len(),
            records: 0,
            text_ids: schema.text_ids,
            labelled: schema.labelled,
            ids: options.ids,
            is_update: options.is_update,
            allows_padded_ids: options.ids == ReadIds::Integer
                && (!options.is_update || options.converts_ids),
        };
        let plan = Plan::reserve(&files, shape, &allowance, memory_bytes, threads)?;

        Ok(Self {
            files,
            feed: Mutex::new(Feed::new(pipes, plan.streams)),
            released: Condvar::new(),
            allowance,
            shape: plan.shape(),
            chunk_bytes: plan.chunk_bytes,
            forced_bytes: plan.forced_bytes,
            free_parsers: AtomicUsize::new(plan.parsers),
            consumed_bytes: AtomicU64::new(0),
            extremes: AtomicU8::new(0),
            kept,
            widened: Mutex::default(),
            schema,
            layout,
            notes,
            weights: options.weights,
            _file_memory: file_memory,
        })
    }

    /// What the input holds.
    pub fn schema(&self) -> Schema {
        self.schema
    }

    /// The columns of the first table of edges, if there is one.
    pub fn layout(&self) -> Option<&TableLayout> {
        self.layout.as_ref()
    }

    /// The name of the one file and how many vertices it lists, if its format must list each once.
    pub fn listed_vertices(&self) -> Option<(String, u64)> {
        let [file] = &self.files[..] else { return None };
        Some((file.source.name().to_string(), file.facts.listed_vertices?))
    }

    /// The kept columns of the edges, and those of the vertices. One that has no kind is of strings.
    pub fn kept(&self) -> [&[KeptColumn]; 2] {
        [&self.kept[0], &self.kept[1]]
    }

    /// If parsing failed on a value that its column's first rows did not foretell, and no file is a
    /// pipe: `options`, changed so that the files can be read again.
    pub fn with_wider_columns(&self, options: &ReadOptions) -> Option<ReadOptions> {
        let (widened, mut options) = (self.widened.lock(), options.clone());
        for (whose, (name, kind)) in widened.iter() {
            [&mut options.keep, &mut options.keep_vertex][*whose].widen(name, *kind);
        }
        (!widened.is_empty() && self.progress().1.is_some()).then_some(options)
    }

    /// The bytes of the files consumed so far, and their total unless one is a pipe.
    pub fn progress(&self) -> (u64, Option<u64>) {
        let total_bytes = self.files.iter().map(|file| file.source.size_bytes).sum();
        (self.consumed_bytes.load(Relaxed), total_bytes)
    }

    /// A parser for one thread. Those beyond what the memory allows yield no batch.
    pub fn parser(&self) -> Result<Parser<'_>> {
        Parser::new(self)
    }

    /// A note for the user if parsing failed on an id such as `007`, and opening the files again with
    /// [`ReadIds::String`] is both right and possible (no file is a pipe).
    pub fn reason_for_text_ids(&self) -> Option<Notice> {
        let helps = self.feed.lock().failure.as_ref().is_some_and(|failure| failure.wants_text_ids);
        (helps && self.progress().1.is_some()).then(literal_digits_note)
    }

    /// Once every parser is done, checks that the files are unchanged and hold what their headers
    /// declared. Returns the warnings and notes for the user.
    pub fn finish(&self) -> Result<Vec<Notice>> {
        if let Some(file) =
            self.files.iter().find(|file| file.stamp != stamp(file.source.stored_path()))
        {
            let error = file_error(&file.source.name(), "the file changed while it was being read");
            return Err(error.with_remedy("try again once it is complete"));
        }
        let feed = self.feed.lock();
        if let Some(failure) = &feed.failure {
            return Err(failure.error.clone());
        }
        if !feed.is_drained() {
            return Err(Error::new(ErrorKind::Cancelled, "the input was not read to its end"));
        }
        let (mut notes, mut total) = (self.notes.clone(), Tally::default());
        for (file, tally) in self.files.iter().zip(&feed.tallies) {
            if let Body::Records(grammar) = &file.body {
                grammar.check(tally).map_err(|fault| fault.at(file.source.name()))?;
            }
            total.add(tally);
        }
        if self.weights == WeightUse::Unused {
            total.missing_weights = 0;
        }
        notes.extend(total.warnings());
        Ok(notes)
    }
}

fn stamp(path: &Path) -> Option<Stamp> {
    // Standard input may be a file too.
    let path = if path == Path::new("-") { Path::new("/dev/stdin") } else { path };
    let metadata = path.metadata().ok().filter(|metadata| metadata.is_file())?;
    Some((metadata.len(), metadata.modified().ok()))
}

fn literal_digits_note() -> Notice {
    Notice::note("ids are strings and sort as text, as some are like 007 or +7, or beyond 64 bits")
        .with_remedy(Remedy::new("for numbers, use {}", [Setting::word("ids", "integer")]))
}

/// Adds what has not been said of an earlier file. Notes do not crowd out warnings.
fn add_notes(notes: &mut Vec<Notice>, source: &Source, fresh: Vec<Notice>) {
    for note in fresh {
        let mut alike = notes.iter().filter(|earlier| earlier.is_warning == note.is_warning);
        if alike.clone().count() < MAX_NOTES
            && !alike.any(|earlier| earlier.message.ends_with(&note.message))
        {
            notes.push(note.at(source.name()));
        }
    }
}

fn id_look(files: &[InputFile], wanted: ReadIds) -> IdLook {
    if wanted != ReadIds::Auto {
        return IdLook::declared(wanted == ReadIds::String);
    }
    // A word in a list of vertices does not outvote the integers of the edges: it is an error.
    let has_edges = files.iter().any(|file| file.facts.weighted.is_some());
    let voters = files.iter().filter(|file| file.source.role == Role::Edges || !has_edges);
    voters.map(|file| file.facts.ids).max().unwrap_or_default()
}

fn schema(files: &[InputFile], ids: IdLook) -> Result<Schema> {
    let agreed = |fact: fn(&Facts) -> Option<bool>, word: &str| {
        let with = |value| files.iter().find(|file| fact(&file.facts) == Some(value));
        match (with(true), with(false)) {
            (Some(one), Some(other)) => {
                let cause = format!("it is {word} but {} is not", other.source.name());
                Err(file_error(&one.source.name(), &cause))
            }
            (yes, no) => Ok(yes.map(|_| true).or(no.map(|_| false))),
        }
    };
    let same_columns =
        Remedy::new("choose the same columns in both with {}", [Setting::open("columns")]);
    let weighted = agreed(|facts| facts.weighted, "weighted")
        .map_err(|error| error.with_remedy(same_columns))?;
    Ok(Schema {
        text_ids: ids != IdLook::Integers,
        weighted: weighted == Some(true),
        directed: agreed(|facts| facts.directed, "directed")?,
        labelled: files.iter().any(|file| file.facts.labelled),
        sums_repeats: files.iter().any(|file| file.facts.sums_repeats),
        keeps_repeats: files.iter().any(|file| file.facts.keeps_repeats),
        narrow_weight_bits: files.iter().filter_map(|file| file.facts.narrow_weight_bits).min(),
    })
}
