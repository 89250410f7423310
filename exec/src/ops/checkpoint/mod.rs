//! Saves the state of long operations, so that the same work can resume after a kill.
//!
//! Work is deterministic, so a resumed run simply starts again. Its long operations are numbered as
//! they come, and each that finds a file of its own takes its state from there. Saved state is by
//! vertex number, so the budget, the threads and the ranks may differ between the runs.

mod file;
mod fingerprint;
mod growing;
mod ranges;
mod repeat;
mod round_log;
mod state;

pub(crate) use growing::{SavedRecords, take_records};
pub(crate) use ranges::{RangeFold, Ranges};
pub use repeat::LoopState;
pub(crate) use repeat::repeat;
pub(crate) use round_log::RoundLog;
pub(crate) use state::{Reader, Writer};

use crate::api::{Max, Min, Pair};
use crate::context::journal::{SAVED, UNFINISHED};
use crate::context::{Checkpoint, Engine, JobContext, Journal};
use file::{FileReader, FileWriter};
use kwalk_buffer::{Error, ErrorKind, Result, Runtime};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// The journal in the directory of `settings`, which is refused if it is of another graph or version.
pub fn open_journal(engine: &Engine, settings: &Checkpoint) -> Result<Arc<Journal>> {
    let (runtime, directory) = (&engine.runtime, &settings.directory);
    let open = || {
        let mut journal = Journal::new(runtime, settings);
        if runtime.rank() == 0 {
            create_directory(runtime, directory).map_err(|cause| {
                Error::io(format_args!("cannot create {}", directory.display()), &cause)
            })?;
            journal.graph = fingerprint::fingerprint(engine)?;
        }
        journal.remove(journal.files(UNFINISHED)?)?;
        for path in journal.files(SAVED)? {
            let mut file = FileReader::open(runtime, &path, file::memory_bytes(0))?;
            let steps = read_header(&journal, &mut file)?;
            if steps.len() > journal.earlier_steps.len() {
                journal.earlier_steps = steps;
            }
        }
        Ok(Arc::new(journal))
    };
    runtime.take_turn(|| engine.together("open a journal", open))
}

fn read_header(journal: &Journal, reader: &mut FileReader<'_>) -> Result<Vec<String>> {
    if reader.take::<u64>()? != journal.graph {
        return Err(journal.refusal("another graph, or another version of this one"));
    }
    (0..reader.take::<u64>()?).map(|_| reader.take_text()).collect()
}

fn create_directory(runtime: &Runtime, directory: &Path) -> std::io::Result<()> {
    match runtime.disk().list(directory) {
        _ if directory.as_os_str().is_empty() => return Ok(()),
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => {}
        listed => return listed.map(drop),
    }
    let parent = directory.parent().unwrap_or(Path::new(""));
    create_directory(runtime, parent)?;
    runtime.disk().create_dir(directory)?;
    runtime.disk().sync_dir(if parent.as_os_str().is_empty() { Path::new(".") } else { parent })
}

/// One operation's checkpoints.
pub(crate) struct Saver<'a> {
    journal: &'a Journal,
    engine: &'a Engine,
    /// Has the memory that saving takes.
    runtime: Runtime,
    buffer_bytes: usize,
    name: String,
    /// How many of the journal's steps lead up to it.
    steps: usize,
    path: PathBuf,
    has_file: bool,
    is_part: bool,
    rounds: u64,
}

impl<'a> Saver<'a> {
    /// Collective. That of the next long operation, which runs a `P`, if the job has checkpoints.
    ///
    /// It sets its memory aside before the operation plans, so that saving is never refused.
    /// `cache_bytes` is what a cache of the operation's widest values takes.
    pub fn new<P>(job: &'a JobContext, cache_bytes: usize) -> Result<Option<Self>> {
        let Some(mut saver) = Self::without_memory::<P>(job)? else { return Ok(None) };
        saver.runtime = job.runtime().share(saver.buffer_bytes + cache_bytes, "checkpoints")?;
        Ok(Some(saver))
    }

    fn without_memory<P>(job: &'a JobContext) -> Result<Option<Self>> {
        let Some(journal) = job.settings.journal.as_deref().filter(|_| !job.is_explaining()) else {
            return Ok(None);
        };
        let (parameters, version) =
            (&job.settings.description, job.engine().store.version().number);
        if parameters.is_empty() {
            let message = "a job with checkpoints must say what it is, so that it never resumes from \
                           a run with other parameters; name all of them with `Job::described`";
            return Err(Error::new(ErrorKind::InvalidArgument, message));
        }
        if journal.open_writers.load(Relaxed) > 0 {
            job.note_no_checkpoints("work that pushes records");
            return Ok(None);
        }
        // A digest keeps the header small however long the options are.
        let identity = format!("{parameters} {version} {}", std::any::type_name::<P>());
        let digest = kwalk_buffer::checksum(0, 0, identity.as_bytes());
        let name = journal.name_next(parameters.trim(), digest)?;
        let path = journal.settings.directory.join(format!("{name}.{SAVED}"));
        let has_file = Max(u8::from(journal.files(SAVED)?.contains(&path)));
        let steps = journal.steps.lock().len();
        Ok(Some(Self {
            journal,
            engine: job.engine(),
            runtime: job.runtime().clone(),
            buffer_bytes: file::memory_bytes(job.memory().part(32)),
            name,
            steps,
            path,
            has_file: job.engine().combine(has_file)? == Max(1),
            is_part: false,
            rounds: 0,
        }))
    }

    /// That of a further file of the operation's, for state that only grows. It counts only once the
    /// operation's own file says so.
    pub fn part(&self, number: u64) -> Self {
        let name = format!("{}-{number}", self.name);
        let path = self.path.with_file_name(format!("{name}.{SAVED}"));
        Self { runtime: self.runtime.clone(), name, path, has_file: true, is_part: true, ..*self }
    }

    /// Gives `restore` what the operation last saved, if it did.
    pub fn restore<R>(
        &self,
        restore: impl FnOnce(&mut Reader<'_>) -> Result<R>,
    ) -> Result<Option<R>> {
        if !self.has_file {
            return Ok(None);
        }
        let open = || {
            let mut file = FileReader::open(&self.runtime, &self.path, self.buffer_bytes)?;
            if !self.is_part {
                self.runtime.note(&format!("resuming from {}", self.path.display()));
            }
            read_header(self.journal, &mut file).map(|_| file)
        };
        let file = (self.runtime.rank() == 0).then(open).transpose()?;
        let streams = self.runtime.peers().map(|peers| peers.streams());
        let mut reader = Reader { file, streams, ranks: self.runtime.ranks() };
        let restored = restore(&mut reader)?;
        reader.flush()?;
        Ok(Some(restored))
    }

    /// Whether it will be time to save after this many more rounds.
    pub fn is_due_after(&self, rounds: u64) -> bool {
        self.journal.is_due_after(self.rounds + rounds)
    }

    /// Collective. Counts a round, and returns whether to save now. The end, which comes when it
    /// `is_last` on all ranks, is saved if anything was before, since the work after it may be long too.
    pub fn count_round(&mut self, is_last: bool) -> Result<bool> {
        let own = Pair(Max(u8::from(self.is_due_after(1))), Min(u8::from(is_last)));
        let Pair(Max(due), Min(is_last)) = self.engine.combine(own)?;
        self.rounds += 1;
        Ok(due == 1 || is_last == 1 && self.has_file)
    }

    /// Collective. Replaces the operation's checkpoint by what `write` writes.
    pub fn save(&mut self, write: impl FnOnce(&mut Writer<'_>) -> Result<()>) -> Result<()> {
        let create = || {
            let mut file = FileWriter::create(
                &self.runtime,
                self.path.with_extension(UNFINISHED),
                self.buffer_bytes,
            )?;
            file.put([self.journal.graph, self.steps as u64])?;
            self.journal.steps.lock()[..self.steps]
                .iter()
                .try_for_each(|step| file.put_text(step))
                .map(|()| file)
        };
        let file = (self.runtime.rank() == 0).then(create).transpose()?;
        let mut writer =
            Writer { file, streams: self.runtime.peers().map(|peers| peers.streams()) };
        write(&mut writer)?;
        writer
            .file
            .map_or(Ok(()), |file| file.publish(&self.journal.settings.directory, &self.path))?;
        (self.has_file, self.rounds) = (true, 0);
        self.journal.note_saved();
        Ok(())
    }
}
