//! The names under which the manifest lists a store's tables.

use crate::store::RowIndex;
use crate::{
    Adjacency, Column, ColumnKind, Dictionary, EdgeRows, Facts, Labels, NamedColumn, Origin,
    PageSummary, Property, Store, Table, Version, VertexTables,
};
use std::collections::BTreeMap;

impl Store {
    /// Every table, under its name.
    pub(crate) fn tables(&self) -> Vec<(String, &Table)> {
        let mut tables = vec![
            ("ids", &self.vertices.ids.0),
            ("numbers", &self.vertices.numbers.0),
            ("positions", &self.vertices.positions.0),
            ("out", &self.outgoing.lists),
            ("out_degrees", &self.outgoing.degrees.0),
        ];
        if let Some(incoming) = &self.incoming {
            tables.extend([("in", &incoming.lists), ("in_degrees", &incoming.degrees.0)]);
        }
        if let Some(RowIndex { outgoing, incoming }) = &self.row_index {
            tables.push(("out_rows", outgoing));
            tables.extend(incoming.iter().map(|incoming| ("in_rows", incoming)));
        }
        if let Some(labels) = &self.labels {
            tables.extend([("label_names", &labels.names.0), ("labels", &labels.of_vertex.0)]);
        }
        let mut tables =
            Vec::from_iter(tables.into_iter().map(|(name, table)| (name.to_owned(), table)));
        for (name, NamedColumn { kind, values }) in &self.columns {
            tables.push((format!("column/{kind}/{name}"), &values.0));
        }
        if let Some(EdgeRows { ends, weight, columns, .. }) = &self.edge_rows {
            tables.extend([
                ("sources".into(), &ends[0].table),
                ("destinations".into(), &ends[1].table),
            ]);
            tables.extend(weight.iter().map(|weight| ("weights".into(), &weight.table)));
            for (place, (name, Property { kind, table, .. })) in columns.iter().enumerate() {
                tables.push((format!("edge/{place}/{kind}/{name}"), table));
            }
        }
        tables
    }

    /// Every table, to replace.
    pub(crate) fn tables_mut(&mut self) -> Vec<&mut Table> {
        let VertexTables { ids, numbers, positions } = &mut self.vertices;
        let mut tables = vec![&mut ids.0, &mut numbers.0, &mut positions.0];
        for adjacency in std::iter::once(&mut self.outgoing).chain(&mut self.incoming) {
            tables.extend([&mut adjacency.lists, &mut adjacency.degrees.0]);
        }
        if let Some(RowIndex { outgoing, incoming }) = &mut self.row_index {
            tables.extend(std::iter::once(outgoing).chain(incoming));
        }
        if let Some(labels) = &mut self.labels {
            tables.extend([&mut labels.names.0, &mut labels.of_vertex.0]);
        }
        tables.extend(self.columns.values_mut().map(|column| &mut column.values.0));
        tables
            .extend(self.edge_rows.iter_mut().flat_map(EdgeRows::all_mut).map(|it| &mut it.table));
        tables
    }

    /// The reverse of [`Self::tables`], or `None` if one is missing, unknown or has the wrong rows.
    pub(super) fn from_tables(
        version: Version,
        origin: Origin,
        facts: Facts,
        row_counts: [u64; 3],
        mut tables: BTreeMap<String, Table>,
    ) -> Option<Self> {
        let edge_rows = match tables.contains_key("sources") {
            true => Some(take_edge_rows(&mut tables, row_counts)?),
            false => None,
        };
        let dense =
            |table: &Table| is_gapless(table) && u64::from(table.end_row()) == facts.vertices;
        let within = |table: &Table| u64::from(table.end_row()) <= facts.vertices;
        let is_plain = |table: &Table| table.index().iter().all(|page| page.encoding == 0);
        let is_column = |table: &Table| is_plain(table) && dense(table);
        let is_lists = |table: &Table| {
            table.index().iter().all(|page| page.encoding <= PageSummary::PACKED) && within(table)
        };
        let is_keys = |table: &Table| {
            let has_keys = |page: &PageSummary| !page.is_packed() && !page.is_property();
            table.index().iter().all(has_keys) && is_gapless(table)
        };
        let has_row_index = edge_rows.is_some() && tables.contains_key("out_rows");
        let has_labels = tables.contains_key("label_names");
        let mut take = |name, fits: &dyn Fn(&Table) -> bool| tables.remove(name).filter(fits);
        let mut adjacency = |lists, degrees| {
            Some(Adjacency {
                lists: take(lists, &is_lists)?,
                degrees: Column(take(degrees, &is_column)?),
            })
        };
        let outgoing = adjacency("out", "out_degrees")?;
        let incoming = if facts.directed { Some(adjacency("in", "in_degrees")?) } else { None };
        let vertices = VertexTables {
            ids: Dictionary(take("ids", &is_keys).filter(dense)?),
            numbers: Column(take("numbers", &is_column)?),
            positions: Column(take("positions", &is_column)?),
        };
        let (mut labels, mut row_index) = (None, None);
        if has_labels {
            let names = Dictionary(take("label_names", &is_keys)?);
            labels = Some(Labels { names, of_vertex: Column(take("labels", &is_column)?) });
        }
        if has_row_index {
            let incoming = if facts.directed { Some(take("in_rows", &is_lists)?) } else { None };
            row_index = Some(RowIndex { outgoing: take("out_rows", &is_lists)?, incoming });
        }
        let column = |(name, table): (String, Table)| {
            let (kind, name) = kind_and_name(name.strip_prefix("column/")?)?;
            let fits = match kind {
                ColumnKind::String => is_property(&table) && within(&table),
                _ => is_column(&table),
            };
            fits.then_some((name, NamedColumn { kind, values: Column(table) }))
        };
        Some(Self {
            directory: None,
            format_version: super::FORMAT_VERSION,
            version,
            origin: origin.into(),
            columns: tables.into_iter().map(column).collect::<Option<_>>()?,
            facts,
            stripes: Default::default(),
            sharing: None,
            files: Vec::new(),
            vertices,
            outgoing,
            incoming,
            labels,
            edge_rows,
            is_listed: true,
            whole: None,
            manifest_bytes: 0,
            manifest_head: Default::default(),
            log_tag: None,
            closed_log_bytes: 0,
            row_index,
        })
    }
}

fn is_gapless(table: &Table) -> bool {
    table.index().first().is_none_or(|first| first.first_row == 0)
        && table.index().windows(2).all(|pair| pair[0].last_row + 1 == pair[1].first_row)
}

/// A long string has several pages for its one row.
fn is_property(table: &Table) -> bool {
    let follows = |pair: &[PageSummary]| {
        pair[0].last_row + 1 == pair[1].first_row || pair[0].rows() == pair[1].rows()
    };
    table.index().first().is_none_or(|first| first.first_row == 0)
        && table.index().iter().all(PageSummary::is_property)
        && table.index().windows(2).all(follows)
}

fn kind_and_name(text: &str) -> Option<(ColumnKind, String)> {
    let (kind, name) = text.split_once('/')?;
    Some((kind.parse().ok()?, name.to_owned()))
}

fn take_edge_rows(
    tables: &mut BTreeMap<String, Table>,
    [edges, self_loops, weight_place]: [u64; 3],
) -> Option<EdgeRows> {
    let rows = tables.get("sources")?.end_row();
    let (has_weights, names) =
        (tables.contains_key("weights"), Vec::from_iter(tables.keys().cloned()));
    let mut take = |name: &str, kind| {
        let table =
            tables.remove(name).filter(|table| is_property(table) && table.end_row() == rows);
        Some(Property::new(kind, table?))
    };
    let ends = [take("sources", ColumnKind::Vertex)?, take("destinations", ColumnKind::Vertex)?];
    let weight = if has_weights { Some(take("weights", ColumnKind::Float)?) } else { None };
    let mut by_place = BTreeMap::new();
    for (whole, rest) in names.iter().filter_map(|name| Some((name, name.strip_prefix("edge/")?))) {
        let (place, rest) = rest.split_once('/')?;
        let (kind, name) = kind_and_name(rest).filter(|(kind, _)| *kind != ColumnKind::Vertex)?;
        by_place.insert(place.parse::<u64>().ok()?, (name, take(whole, kind)?));
    }
    let weight_name =
        weight_place.checked_sub(1).and_then(|place| Some(by_place.get(&place)?.0.clone()));
    let columns = by_place.into_values().collect();
    (edges <= rows.into()).then_some(EdgeRows {
        ends,
        weight,
        weight_name,
        columns,
        edges,
        self_loops,
    })
}
