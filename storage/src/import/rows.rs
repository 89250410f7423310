//! The rows of edges and of vertices, on their way into a store.
//!
//! An edge's cells go straight into pages. Its ends follow once they have numbers, in the same order.

use super::{Context, ImportOptions};
use crate::property::{RowWriter, WrittenRows, concatenate};
use crate::view::for_each_by_place;
use crate::{
    Column, ColumnBuilder, ColumnKind, EdgeRows, NamedColumn, PageSink, Property, Table, TableId,
    named,
};
use kwalk_buffer::cells::{Raw, Scalar, Schema};
use kwalk_buffer::{Error, ErrorKind, PageFile, Result, Runtime};
use std::collections::BTreeMap;

pub(crate) const ENDS: [ColumnKind; 2] = [ColumnKind::Vertex; 2];

/// The files that rows go to: the store's for those of edges, and one in scratch space for vertices'.
#[derive(Clone, Copy)]
pub(crate) struct RowFiles<'a> {
    pub edges: &'a PageFile,
    pub vertices: &'a PageFile,
}

/// What one worker has written.
#[derive(Default)]
pub(crate) struct Rows {
    /// The weights and the columns of edges.
    pub cells: Option<WrittenRows>,
    pub ends: Option<WrittenRows>,
    pub self_loops: u64,
    pub vertex_cells: Option<WrittenRows>,
    /// The vertex that each row of those is for.
    pub owners: Option<WrittenRows>,
}

pub(crate) fn kinds(schema: &Schema) -> Vec<ColumnKind> {
    schema.iter().map(|column| column.1).collect()
}

impl ImportOptions {
    /// Whether the edges get a table.
    pub fn keeps_rows(&self) -> bool {
        self.duplicates == crate::Duplicates::Keep || !self.edge_columns.is_empty()
    }

    /// Those of any weight, and of the columns.
    pub(crate) fn cell_kinds(&self) -> Vec<ColumnKind> {
        self.weighted
            .then_some(ColumnKind::Float)
            .into_iter()
            .chain(kinds(&self.edge_columns))
            .collect()
    }
}

/// A writer of `kinds`, if there is a `file`.
pub(crate) fn writer<'a>(
    runtime: &'a Runtime,
    file: Option<&'a PageFile>,
    kinds: &[ColumnKind],
    memory_bytes: usize,
) -> Result<Option<RowWriter<'a>>> {
    file.map(|file| RowWriter::new(runtime, file, kinds, memory_bytes)).transpose()
}

pub(crate) fn edge_rows(context: &Context<'_>, parts: &mut [Rows]) -> Result<EdgeRows> {
    let Context { runtime, options, file, .. } = *context;
    let mut rows = EdgeRows::empty(runtime, options.weighted, &options.edge_columns)?;
    let ends = Vec::from_iter(parts.iter_mut().filter_map(|part| part.ends.take()));
    let cells = Vec::from_iter(parts.iter_mut().filter_map(|part| part.cells.take()));
    let written = [
        concatenate(runtime, file, &ENDS, &ends)?,
        concatenate(runtime, file, &options.cell_kinds(), &cells)?,
    ];
    rows.all_mut().zip(written.concat()).for_each(|(column, written)| *column = written);
    let own = [rows.row_count().into(), parts.iter().map(|part| part.self_loops).sum::<u64>()];
    [rows.edges, rows.self_loops] = runtime.gather(own)?[0];
    let table = options.reading.table.as_ref();
    let weight = table.and_then(|table| table.names.get(table.weight?));
    rows.weight_name = weight.filter(|&name| rows.columns.iter().any(|it| it.0 == *name)).cloned();
    Ok(rows)
}

/// Puts the rows of vertices, which are in `file`, in the order of their numbers.
pub(crate) fn vertex_columns(
    context: &Context<'_>,
    file: &PageFile,
    parts: &mut [Rows],
) -> Result<BTreeMap<String, NamedColumn>> {
    let (runtime, schema) = (context.runtime, &context.options.vertex_columns);
    let owners = Vec::from_iter(parts.iter_mut().filter_map(|part| part.owners.take()));
    let cells = Vec::from_iter(parts.iter_mut().filter_map(|part| part.vertex_cells.take()));
    let owners = concatenate(runtime, file, &ENDS[..1], &owners)?.remove(0);
    let column = |((name, kind), values): (&(String, ColumnKind), Property)| {
        let values = match runtime.rank() {
            0 => write_column(context, name, &owners, &values)?,
            _ => Table::empty(runtime)?,
        };
        Ok((name.clone(), NamedColumn { kind: *kind, values: Column(values) }))
    };
    schema.iter().zip(concatenate(runtime, file, &kinds(schema), &cells)?).map(column).collect()
}

/// A vertex column from `values`, each for the vertex in its row of `owners`.
pub(crate) fn write_column(
    context: &Context<'_>,
    name: &str,
    owners: &Property,
    values: &Property,
) -> Result<Table> {
    let (runtime, kind) = (context.runtime, values.kind);
    let refusal = |vertex, cause: String| match context.describe(vertex) {
        Ok(id) => {
            Error::new(ErrorKind::Input, format!("vertex {id} has {cause} in column {name:?}"))
        }
        Err(error) => error,
    };
    // A vertex may be listed again with the same value, or with none.
    let for_each = |visit: &mut dyn FnMut(u32, Raw<'_>) -> Result<()>| {
        let mut last = (u32::MAX, Scalar::Null);
        for_each_by_place(runtime, owners, values, |vertex, value| {
            if last.0 != vertex {
                last = (vertex, Scalar::of(kind, value).into_owned());
                return visit(vertex, value);
            }
            let both = || {
                format!(
                    "two values, {:.40} and {:.40},",
                    last.1.to_string(),
                    Scalar::of(kind, value).to_string()
                )
            };
            if last.1.to_raw(kind) == Some(value) { Ok(()) } else { Err(refusal(vertex, both())) }
        })
    };
    if kind == ColumnKind::String {
        let mut written =
            crate::property::write_rows(runtime, Some(context.file), &[kind], |writer| {
                for_each(&mut |vertex, value| {
                    writer.skip_to(0, vertex).and_then(|()| writer.push(0, value))
                })
            })?;
        return Ok(written.remove(0).table);
    }
    let (mut sink, mut column) =
        (PageSink::new(runtime, context.file, 0)?, ColumnBuilder::new(runtime, TableId(0), 0)?);
    for_each(&mut |vertex, value| {
        let stored = named::stored_of(kind, value);
        let reserved =
            || format!("the value {}, which stands for no value", Scalar::of(kind, value));
        column.skip_to(&mut sink, vertex)?;
        column.push(&mut sink, stored.ok_or_else(|| refusal(vertex, reserved()))?)
    })?;
    column.skip_to(&mut sink, context.vertices)?;
    column.finish(&mut sink)?;
    Table::assemble(runtime, context.file.file(), &[sink.finish()?], TableId(0))
}
