//! In a bipartite graph a vertex is `side:id`. A table shows the id in its place, and the side after all else.

use super::Visit;
use crate::{Cell, CellKind, Result, TableColumn};
use kwalk_storage::Sides;

/// `columns` with ids of the sides' own type, and then a column for the side of each.
pub(super) fn columns(sides: &Sides, columns: &[TableColumn]) -> Vec<TableColumn> {
    let kind = if sides.text_ids { CellKind::String } else { CellKind::Signed };
    let own = |it: &TableColumn| {
        if it.holds_ids { TableColumn::of_ids(&it.name, kind) } else { it.clone() }
    };
    let side = |it: &TableColumn| match &*it.name {
        "id" => TableColumn::new("side", CellKind::String),
        name => TableColumn::new(&format!("{name}_side"), CellKind::String),
    };
    columns.iter().map(own).chain(columns.iter().filter(|it| it.holds_ids).map(side)).collect()
}

/// Shows `visit` a `row` of `columns` in that form.
pub(super) fn show(
    sides: &Sides,
    columns: &[TableColumn],
    row: &[Cell<'_>],
    visit: Visit<'_>,
) -> Result<()> {
    let mut cells = row.to_vec();
    for at in (0..row.len()).filter(|&at| columns[at].holds_ids) {
        let split = if let Cell::String(vertex) = row[at] { sides.split(vertex) } else { None };
        cells.push(split.map_or(Cell::Null, |(side, _)| Cell::String(&sides.names[side])));
        cells[at] = match split {
            Some((_, id)) if sides.text_ids => Cell::String(id),
            _ => split.and_then(|(_, id)| id.parse().ok()).map_or(Cell::Null, Cell::Signed),
        };
    }
    visit(&cells)
}
