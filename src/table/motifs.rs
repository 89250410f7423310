//! The counts of motifs, as a table.

use crate::table::{self, Visit};
use crate::{Cell, CellKind, Graph, Motif, Result, Table, TableColumn};
use std::ops::Range;

impl Graph {
    /// The table of `motif`, `pattern`, `subgraphs` and `induced`. If a count is past 64 bits, which a
    /// hub of five million neighbours brings about, the counts are given exactly as text.
    pub fn table_of_motifs(&self, counts: &[Motif]) -> Table {
        let are_small = counts.iter().all(|motif| motif.subgraphs <= u64::MAX.into());
        let (text, count) =
            (CellKind::String, if are_small { CellKind::Unsigned } else { CellKind::String });
        let columns =
            [("motif", text), ("pattern", text), ("subgraphs", count), ("induced", count)];
        let columns = columns.map(|(name, kind)| TableColumn::new(name, kind)).into();
        Table::new(
            self,
            columns,
            counts.len() as u64,
            Counts { counts: counts.to_vec(), are_small },
        )
    }
}

struct Counts {
    counts: Vec<Motif>,
    are_small: bool,
}

impl table::Rows for Counts {
    fn read(&self, rows: Range<u64>, visit: Visit<'_>) -> Result<()> {
        self.counts[rows.start as usize..rows.end as usize].iter().try_for_each(|motif| {
            let counts = [motif.subgraphs, motif.induced].map(|count| (count, count.to_string()));
            let [subgraphs, induced] =
                counts.each_ref().map(|(count, text)| match self.are_small {
                    true => Cell::Unsigned(*count as u64),
                    false => Cell::String(text),
                });
            visit(&[Cell::String(motif.name), Cell::String(motif.pattern), subgraphs, induced])
        })
    }
}
