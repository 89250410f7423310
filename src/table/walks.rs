//! Random walks as a table, which a `.txt` file holds as a line of ids for each.

use crate::{Cell, Graph, Output, Result, Rows, Table};
use kwalk_formats::WalkWriter;

impl Graph {
    /// The table of the [rows of random walks](crate::Walks::rows): `walk`, `step` and `id`.
    ///
    /// Written to a file named `.txt`, it has a line of ids for each walk, as word2vec reads them.
    pub fn table_of_walks(&self, rows: Rows) -> Result<Table> {
        Ok(Table { holds_walks: true, ..self.table_of_rows(&["walk", "step", "id"], rows)? })
    }
}

impl Table {
    /// In a bipartite graph, a vertex is written `side:id`.
    pub(super) fn write_walks(&self, output: &Output) -> Result<()> {
        let create = || WalkWriter::create(output.target.clone(), self.runtime.budget());
        let mut writer = self.runtime.take_turn(create)?;
        self.rows.read(0..self.row_count, &mut |row| match *row {
            [_, Cell::Unsigned(step), id] => writer.write(step, id),
            _ => Ok(()),
        })?;
        writer.finish()
    }
}
