//! Who parses an import's files, and what follows when that fails.
//!
//! Ranks that all see the files take turns with the chunks. Otherwise rank 0 reads them alone.

use super::columns::Columns;
use super::files::reading_bytes;
use crate::Ranks;
use kwalk_buffer::{Error, Result, Runtime, diverged};
use kwalk_formats::{Batch, Input, KeptColumn, ReadIds, ReadOptions, Schema, stored_path};
use kwalk_net::StopFlag;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;

pub(super) struct Reading<'a> {
    runtime: &'a Runtime,
    paths: &'a [PathBuf],
    options: &'a ReadOptions,
    pub schema: Schema,
    /// Absent on a rank that does not read.
    input: Option<Input>,
    is_shared: bool,
    stop: Option<StopFlag>,
    failure: OnceLock<Error>,
}

fn open(runtime: &Runtime, paths: &[PathBuf], options: &ReadOptions) -> Result<Input> {
    let parsers = runtime.team().size();
    Input::open(paths, options, runtime.budget(), reading_bytes(runtime, parsers), parsers)
}

fn can_be_read_again(paths: &[PathBuf], options: &ReadOptions) -> bool {
    let is_stored =
        |path: &PathBuf| path != Path::new("-") && (stored_path(path).is_file() || path.is_dir());
    paths.iter().chain(&options.vertices).chain(&options.labels).all(is_stored)
}

/// Collective.
fn of_first_rank(runtime: &Runtime, own: Schema) -> Result<Schema> {
    let Schema {
        text_ids,
        weighted,
        directed,
        labelled,
        sums_repeats,
        keeps_repeats,
        narrow_weight_bits,
    } = own;
    let flags = [
        text_ids,
        weighted,
        labelled,
        sums_repeats,
        keeps_repeats,
        directed.is_some(),
        directed == Some(true),
    ];
    let [text_ids, weighted, labelled, sums_repeats, keeps_repeats, is_declared, directed] =
        runtime.gather(flags.map(u8::from))?[0].map(|flag| flag == 1);
    let bits = runtime.gather(narrow_weight_bits.unwrap_or(0))?[0];
    let (directed, narrow_weight_bits) =
        (is_declared.then_some(directed), (bits > 0).then_some(bits));
    Ok(Schema {
        text_ids,
        weighted,
        directed,
        labelled,
        sums_repeats,
        keeps_repeats,
        narrow_weight_bits,
    })
}

impl<'a> Reading<'a> {
    /// Collective.
    pub fn open(
        runtime: &'a Runtime,
        ranks: &Ranks,
        paths: &'a [PathBuf],
        (options, keeps_duplicates): (&'a ReadOptions, bool),
    ) -> Result<Self> {
        let has_rows =
            keeps_duplicates || !options.keep.is_empty() || !options.keep_vertex.is_empty();
        let mut input = match runtime.rank() {
            0 => Some(open(runtime, paths, options)?),
            _ => (can_be_read_again(paths, options) && !has_rows)
                .then(|| open(runtime, paths, options).ok())
                .flatten(),
        };
        let is_shared =
            runtime.peers().map_or(Ok(false), |peers| Input::share(input.as_mut(), peers))?;
        input.take_if(|_| !is_shared && runtime.rank() > 0);
        if !is_shared && runtime.ranks() > 1 {
            runtime.note(
                "rank 0 parses the input alone, as it has labels, kept columns or parallel edges, \
                 declares a great many vertices, or the others do not see the same files",
            );
        }
        let schema = of_first_rank(runtime, input.as_ref().map(Input::schema).unwrap_or_default())?;
        let stop = ranks.0.as_ref().map(|cluster| cluster.stop_flag());
        Ok(Self {
            runtime,
            paths,
            options,
            schema,
            input,
            is_shared,
            stop,
            failure: OnceLock::new(),
        })
    }

    /// The columns of the table of edges, on a rank that reads one.
    pub fn layout(&self) -> Option<&kwalk_formats::TableLayout> {
        self.input.as_ref()?.layout()
    }

    /// On rank 0, as [`Input::listed_vertices`].
    pub fn listed_vertices(&self) -> Option<(String, u64)> {
        self.input.as_ref().filter(|_| self.runtime.rank() == 0)?.listed_vertices()
    }

    /// Collective.
    pub fn columns(&self) -> Result<Columns> {
        let named =
            |kept: &[KeptColumn]| kept.iter().map(|it| (it.name.clone(), it.kind)).collect();
        let unnamed =
            || (self.options.bipartite == Some(true)).then(|| ["src", "dst"].map(String::from));
        let sides =
            self.layout().map_or_else(unnamed, |layout| layout.sides(self.options.bipartite));
        let kept = self.input.as_ref().map(|input| input.kept().map(named)).unwrap_or_default();
        Columns { kept, sides }.of_first_rank(self.runtime)
    }

    /// One worker's part. Bad input ends it on all ranks, and is reported by [`Self::finish`].
    pub fn for_each_batch(&self, mut visit: impl FnMut(&Batch) -> Result<()>) -> Result<()> {
        let Some(input) = &self.input else { return Ok(()) };
        let mut parser = input.parser()?;
        // Alone, the workers finish their chunks, so that the earliest fault is the one reported.
        while !(self.is_shared && self.stop.as_ref().is_some_and(|stop| stop.raised.load(Relaxed)))
        {
            match parser.next_batch() {
                Ok(Some(batch)) => visit(batch)?,
                Ok(None) => break,
                Err(error) => {
                    self.fail(error);
                    break;
                }
            }
            let (done, total) = input.progress();
            self.runtime.progress("reading edges", done, total)?;
        }
        Ok(())
    }

    fn fail(&self, error: Error) {
        self.failure.get_or_init(|| error);
        if let Some(stop) = &self.stop {
            stop.raised.store(true, Relaxed);
            stop.share();
        }
    }

    /// Collective. Returns `read` if the input was whole, or else the options to read it again with.
    pub fn finish<T>(mut self, read: T) -> Result<Result<T, ReadOptions>> {
        let runtime = self.runtime;
        if runtime.gather(u8::from(self.failure.get().is_some()))?.contains(&1) {
            drop(read);
            let wider =
                self.input.as_ref().and_then(|input| input.with_wider_columns(self.options));
            if runtime.rank() == 0 && wider.is_none() {
                self.require_text_ids_to_help()?;
            }
            let again = wider
                .unwrap_or_else(|| ReadOptions { ids: ReadIds::String, ..self.options.clone() });
            runtime.gather(0u8)?;
            return Ok(Err(again));
        }
        if let Some((input, peers)) =
            self.input.as_ref().zip(runtime.peers()).filter(|_| self.is_shared)
        {
            input.merge_counts(peers)?;
        }
        if let Some(input) = self.input.filter(|_| runtime.rank() == 0) {
            input.finish()?.iter().for_each(|notice| runtime.tell(notice));
        }
        Ok(Ok(read))
    }

    /// Fails with the earliest fault in the input, unless that is an id like `007`.
    fn require_text_ids_to_help(&mut self) -> Result<()> {
        if self.is_shared {
            // Another rank may have stopped short of an earlier fault.
            (self.input, self.failure, self.is_shared) = (None, OnceLock::new(), false);
            self.input = Some(open(self.runtime, self.paths, self.options)?);
            self.for_each_batch(|_| Ok(()))?;
        }
        let can_retry = !self.schema.text_ids && can_be_read_again(self.paths, self.options);
        let reason = self.input.as_ref().and_then(Input::reason_for_text_ids).filter(|_| can_retry);
        self.runtime.tell(&reason.ok_or_else(|| self.failure.take().unwrap_or_else(diverged))?);
        Ok(())
    }
}
