//! An update that has been read to its end, and the two ways to apply it.

use super::cells::Cells;
use super::staged::Staged;
use super::{Step, Update, parts};
use crate::{Error, ErrorKind, Result, UpdateReport};
use kwalk_buffer::Runtime;
use kwalk_storage::{Action, Draft, Edits, Rules, Snapshot, Store, Transaction};

pub(super) struct Prepared<'a> {
    column_steps: Vec<Step<'a>>,
    staged: Staged,
    /// Those of the edges, and then those of the vertex columns with these names.
    cells: Cells,
    vertex_columns: Vec<String>,
    rules: Rules,
    if_version: Option<u64>,
}

impl<'a> Prepared<'a> {
    /// Reads `update` for a graph like `store`. It holds nothing that another call on the graph needs.
    pub fn read(runtime: &Runtime, store: &Store, update: Update<'a>) -> Result<Self> {
        let Update { column_steps, parts, checks, read, mut rules, if_version } = update;
        let (staged, cells, vertex_columns) =
            parts::read(runtime, store, &read, parts, &mut rules)?;
        checks.into_iter().try_for_each(|check| check())?;
        Ok(Self { column_steps, staged, cells, vertex_columns, rules, if_version })
    }

    /// Fails if it was meant for another version than `latest`.
    pub fn require_version(&self, latest: &Snapshot) -> Result<()> {
        let Some(wanted) = self.if_version.filter(|&wanted| wanted != latest.version()) else {
            return Ok(());
        };
        let message = format!(
            "the graph is at version {}, and this update is for version {wanted}",
            latest.version()
        );
        Err(Error::new(ErrorKind::Conflict, message).with_remedy("read it again, and decide anew"))
    }

    /// Adds it to `draft`, unless it must go into pages.
    pub fn draft(&self, runtime: &Runtime, draft: &mut Draft) -> Result<Option<UpdateReport>> {
        let (Cells::Held(cells), []) = (&self.cells, &self.column_steps[..]) else {
            return Ok(None);
        };
        let Some(edits) = self.staged.edits() else { return Ok(None) };
        let (cells, vertex_cells) = split(cells.clone(), &self.vertex_columns);
        draft.apply(runtime, &Edits { edits, cells, vertex_cells }, &self.rules)
    }

    /// Writes it into pages. The caller has the graph's turn.
    pub fn write(self, runtime: &Runtime, transaction: &mut Transaction<'_>) -> Result<()> {
        let Self { column_steps, mut staged, cells, vertex_columns, mut rules, .. } = self;
        (rules.cells, rules.vertex_cells) = split(cells.into_properties(runtime)?, &vertex_columns);
        column_steps.into_iter().try_for_each(|step| step(transaction))?;
        let removes = |action| action == Action::RemoveVertex;
        transaction.apply_batch(staged.batch(runtime, removes)?, &Rules::default())?;
        let others = staged.batch(runtime, |action| !removes(action))?;
        drop(staged);
        transaction.apply_batch(others, &rules)
    }
}

/// The first of `columns`, and the last with their `names`.
fn split<T>(mut columns: Vec<T>, names: &[String]) -> (Vec<T>, Vec<(String, T)>) {
    let named = names.iter().cloned().zip(columns.split_off(columns.len() - names.len())).collect();
    (columns, named)
}
