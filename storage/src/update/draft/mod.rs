//! Works out what a small batch does to a snapshot, by point reads, as entries for the delta and the log.
//!
//! A draft *declines* what the delta cannot hold: too much, or a change to the graph's kind, such as its
//! first weight or a new column. Such a batch is then written into pages, with the same outcome.

mod edges;
mod rows;
mod vertices;

use super::{Action, Rules, UpdateReport};
use crate::delta::{ByPart, Entries};
use crate::{Points, Snapshot, log};
use kwalk_buffer::cells::Vector;
use kwalk_buffer::{Error, ErrorKind, Notice, Result, Runtime};

/// What one change takes while it is drafted, besides its keys and cells.
const EDIT_BYTES: usize = 192;

/// One change by id.
pub struct Edit {
    /// What it does.
    pub action: Action,
    /// The keys of the ids that it [names](Action::id_count).
    pub keys: [Vec<u8>; 2],
    /// As the action says.
    pub value: u64,
}

/// A batch that is held in memory.
#[derive(Default)]
pub struct Edits {
    /// The changes, in the order in which they came.
    pub edits: Vec<Edit>,
    /// As [`Rules::cells`].
    pub cells: Vec<Vector>,
    /// As [`Rules::vertex_cells`].
    pub vertex_cells: Vec<(String, Vector)>,
}

/// A snapshot with batches that are not committed yet.
#[derive(Clone)]
pub struct Draft {
    /// What a reader would see after them.
    pub snapshot: Snapshot,
    /// What the log needs to have of them.
    pub effects: Vec<u8>,
    /// They are true only once it is committed.
    pub warnings: Vec<Notice>,
}

enum Stop {
    Declined,
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

type Step<T = ()> = Result<T, Stop>;

fn decline_if(condition: bool) -> Step {
    if condition { Err(Stop::Declined) } else { Ok(()) }
}

/// One batch on its way. Each step writes its entries, so that the next one reads them.
struct Drafting<'a> {
    runtime: &'a Runtime,
    batch: &'a Edits,
    rules: &'a Rules,
    draft: Draft,
    report: UpdateReport,
    /// The most entries of lists that it may touch besides those that it names.
    max_entries: usize,
}

impl Edits {
    fn memory_bytes(&self) -> usize {
        let keys = self.edits.iter().flat_map(|edit| &edit.keys).map(|key| 4 * key.len());
        let cells = self.cells.iter().chain(self.vertex_cells.iter().map(|it| &it.1));
        EDIT_BYTES * self.edits.len()
            + keys.chain(cells.map(|it| 4 * it.memory_bytes())).sum::<usize>()
    }

    fn of(&self, action: Action) -> impl Iterator<Item = &Edit> {
        self.edits.iter().filter(move |edit| edit.action == action)
    }
}

impl From<Snapshot> for Draft {
    fn from(snapshot: Snapshot) -> Self {
        Self { snapshot, effects: Vec::new(), warnings: Vec::new() }
    }
}

impl Draft {
    /// Adds a `batch`, unless that must go into pages. On an error, too, it stays as it is.
    pub fn apply(
        &mut self,
        runtime: &Runtime,
        batch: &Edits,
        rules: &Rules,
    ) -> Result<Option<UpdateReport>> {
        let origin = &self.snapshot.store.origin;
        let known_bits = origin.reading.narrow_weight_bits;
        if self.snapshot.store.facts.vertices == 0
            || rules.narrow_weight_bits.into_iter().chain(known_bits).min() != known_bits
        {
            return Ok(None);
        }
        let removes =
            |edit: &Edit| matches!(edit.action, Action::RemoveVertex | Action::RemoveEdge);
        let lists_bytes = if batch.edits.iter().any(removes) { runtime.spare_bytes() } else { 0 };
        let bytes = batch.memory_bytes();
        let mut drafting = Drafting {
            runtime,
            batch,
            rules,
            draft: self.snapshot.clone().into(),
            report: UpdateReport::default(),
            max_entries: lists_bytes.max(runtime.serving_bytes() / 16) / EDIT_BYTES,
        };
        // A merge of the delta's runs may copy all of it.
        let outcome =
            runtime.beside_jobs(self.snapshot.delta_bytes() + bytes + lists_bytes, || {
                let _memory = runtime.budget().reserve(bytes, "a batch of changes")?;
                match drafting.run() {
                    Ok(()) => Ok(true),
                    Err(Stop::Declined) => Ok(false),
                    Err(Stop::Failed(error)) => Err(error),
                }
            });
        let Drafting { draft, report, .. } = drafting;
        match outcome {
            Ok(true) if self.effects.len() + draft.effects.len() <= runtime.serving_bytes() => {
                self.snapshot = draft.snapshot;
                self.effects.extend(draft.effects);
                self.warnings.extend(draft.warnings);
                Ok(Some(report))
            }
            Err(error) if error.kind() != ErrorKind::TooLarge => Err(error),
            _ => Ok(None),
        }
    }
}

impl Drafting<'_> {
    fn run(&mut self) -> Step {
        self.remove_vertices()?;
        let ends = self.number_ends()?;
        self.change_edges(&ends)?;
        self.set_values(&ends)
    }

    fn points(&self) -> Points<'_> {
        self.draft.snapshot.points(self.runtime)
    }

    fn write(&mut self, mut entries: ByPart<Entries>) -> Step {
        let delta = &mut self.draft.snapshot.delta;
        decline_if(delta.memory_bytes() + entries.memory_bytes() > self.runtime.serving_bytes())?;
        delta.insert(self.runtime.budget(), &mut entries)?;
        log::put_entries(&mut self.draft.effects, &entries);
        Ok(())
    }
}
