//! Reads an update's files and iterators, the way that the graph's import read its own.

use super::cells::{CellWriter, Cells, Spill};
use super::staged::{Staged, Stager};
use crate::import::columns::{no_side, side_named};
use crate::import::files::reading_bytes;
use crate::import::origin;
use crate::import::records::for_each_cell;
use crate::{ColumnKind, Format, Id, Keep, ReadIds, Scalar};
use kwalk_buffer::cells::{Raw, Schema, Vector};
use kwalk_buffer::{Error, ErrorKind, Result, Runtime};
use kwalk_formats::{Batch, Ids, Input, ReadOptions, WeightUse};
use kwalk_storage::{Action, NO_WEIGHT, Rules, Store};
use std::path::{Path, PathBuf};

/// One change.
pub(super) struct Item<'a> {
    /// A vertex, or an edge's source.
    pub id: Id<'a>,
    pub target: Option<Id<'a>>,
    /// The bits of its value or weight.
    pub value: Option<u64>,
    pub cells: Vec<Scalar<'a>>,
}

impl<'a> Item<'a> {
    pub fn vertex(id: Id<'a>) -> Self {
        Self { id, target: None, value: None, cells: Vec::new() }
    }
}

type Items<'a> = Box<dyn Iterator<Item = Item<'a>> + Send + 'a>;

/// Changes that share an action.
pub(super) enum Part<'a> {
    Items(Items<'a>),
    /// Vertices, with values for the columns of these names.
    Rows(Vec<String>, Items<'a>),
    File(PathBuf),
}

/// An update that is being read. It takes the graph's turn only to get memory.
struct Reading<'a> {
    runtime: &'a Runtime,
    store: &'a Store,
    options: &'a ReadOptions,
    stager: Stager<'a>,
    /// The columns of edges, and those of vertices, that the update may have values for.
    columns: &'a [Schema; 2],
    /// For all of those.
    cells: CellWriter<'a>,
    /// What stands for the weight of an edge that has none.
    no_weight: u64,
    /// The bits of the narrowest float type that the files' weights had, if that is 16 or 32.
    narrow_weight_bits: Option<u8>,
}

/// Reads all `parts`. It returns their changes, the values that came with them, and the names of those
/// columns that are the vertices'. They come last.
pub(super) fn read(
    runtime: &Runtime,
    store: &Store,
    options: &ReadOptions,
    parts: Vec<(Action, Part<'_>)>,
    rules: &mut Rules,
) -> Result<(Staged, Cells, Vec<String>)> {
    let has_edges = parts.iter().any(|part| part.0 == Action::AddEdge);
    let has_rows = parts
        .iter()
        .any(|part| matches!(part, (Action::AddVertex, Part::Rows(..) | Part::File(_))));
    let of_vertices =
        store.columns().iter().filter(|it| has_rows && it.1.kind != ColumnKind::Vertex);
    let columns = &[
        store.edge_rows().filter(|_| has_edges).map(|rows| rows.schema()).unwrap_or_default(),
        of_vertices.map(|(name, column)| (name.clone(), column.kind)).collect(),
    ];
    let (kinds, spill) = (columns.iter().flatten().map(|it| it.1).collect(), Spill::new());
    let mut reading = Reading {
        runtime,
        store,
        options,
        stager: Stager::new(runtime, store),
        columns,
        cells: CellWriter::new(runtime, kinds, &spill),
        // Whoever names the columns and leaves out the weight means weights of 1.
        no_weight: if options.columns.is_some() { 1f64.to_bits() } else { NO_WEIGHT },
        narrow_weight_bits: rules.narrow_weight_bits,
    };
    parts.into_iter().try_for_each(|(action, part)| reading.read(action, part))?;
    rules.narrow_weight_bits = reading.narrow_weight_bits;
    let names = columns[1].iter().map(|it| it.0.clone()).collect();
    Ok((reading.stager.finish()?, reading.cells.finish()?, names))
}

impl Reading<'_> {
    fn read(&mut self, action: Action, part: Part<'_>) -> Result<()> {
        let (names, mut items) = match part {
            Part::Items(items) => (Vec::new(), items),
            Part::Rows(names, items) => (names, items),
            Part::File(path) => return self.read_file(action, &path),
        };
        let known = |name: &String| self.columns[1].iter().find(|it| it.0 == *name).cloned();
        let missing = |name: &String| {
            Error::new(ErrorKind::NotFound, format!("there is no column {name:?} to set"))
        };
        let given: Schema = match action {
            Action::AddEdge => self.columns[0].clone(),
            _ => names
                .iter()
                .map(|name| known(name).ok_or_else(|| missing(name)))
                .collect::<Result<_>>()?,
        };
        let places = self.places(action, given.iter().map(|it| &*it.0));
        items.try_for_each(|Item { id, target, value, mut cells }| {
            let value = value.unwrap_or(self.no_weight);
            cells.truncate(if matches!(action, Action::AddEdge | Action::AddVertex) {
                usize::MAX
            } else {
                0
            });
            let whose = || {
                target
                    .as_ref()
                    .map_or(format!("vertex {id}"), |target| format!("the edge {id} → {target}"))
            };
            for_each_cell(&given, &cells, whose, |at, cell| self.push_cell(places[at], cell))?;
            match target {
                Some(target) => self.stager.push(action, &[id, target], value),
                None => self.push_vertex(action, id, value, &places),
            }
        })
    }

    /// Where the columns with these `names` are among all that are written.
    fn places<'n>(&self, action: Action, names: impl Iterator<Item = &'n str>) -> Vec<usize> {
        let (list, first) =
            if action == Action::AddEdge { (0, 0) } else { (1, self.columns[0].len()) };
        let place = |name: &str| {
            let all = self.columns[list].iter().map(|it| &it.0);
            all.clone().position(|it| it == name).or_else(|| {
                { all }.position(|it| it.to_lowercase().trim() == name.to_lowercase().trim())
            })
        };
        names.map(|name| place(name).map_or(usize::MAX, |at| first + at)).collect()
    }

    fn push_cell(&mut self, place: usize, cell: Raw<'_>) -> Result<()> {
        if place == usize::MAX { Ok(()) } else { self.cells.push(place, cell) }
    }

    /// The vertex has been given a cell at each of `places`.
    fn push_vertex(
        &mut self,
        action: Action,
        id: Id<'_>,
        value: u64,
        places: &[usize],
    ) -> Result<()> {
        let (ids, first) = ([id], self.columns[0].len());
        self.stager.push(action, &ids, value)?;
        if places.is_empty() {
            return Ok(());
        }
        let mut others =
            (first..first + self.columns[1].len()).filter(|place| !places.contains(place));
        others.try_for_each(|place| self.push_cell(place, Raw::Null))?;
        self.stager.push(Action::SetRow, &ids, 0)
    }

    fn read_file(&mut self, action: Action, path: &Path) -> Result<()> {
        let runtime = self.runtime;
        let (memory_bytes, share) = runtime.take_turn(|| {
            let bytes = reading_bytes(runtime, 1);
            Ok((bytes, runtime.share(bytes, "reading the input")?))
        })?;
        let (paths, options) = self.how_to_read(action, path);
        let input = Input::open(&paths, &options, share.budget(), memory_bytes, 1)?;
        let schema = input.schema();
        let refuse = |cause| Err(Error::new(ErrorKind::Input, cause).at(path.display()));
        if schema.labelled && matches!(action, Action::AddEdge | Action::AddVertex) {
            return refuse("it has vertex labels, which only an import can take");
        }
        // An undirected file lists each edge once, so a directed graph needs the way back too.
        let mirrored = self.store.facts().directed && schema.directed == Some(false);
        if mirrored && self.store.origin().sides.is_some() {
            return refuse("its edges go both ways, and those of this bipartite graph go one way");
        }
        let kept = input.kept()[usize::from(action != Action::AddEdge)];
        let places = self.places(action, kept.iter().map(|column| &*column.name));
        if let Some((name, _)) = (self.columns[0].iter().enumerate()).find_map(|(at, it)| {
            (action == Action::AddEdge && input.layout().is_some() && !places.contains(&at))
                .then_some(it)
        }) {
            return Err(Error::new(
                ErrorKind::Input,
                format!("the graph's column {name:?} has another use in it"),
            )
            .at(path.display()));
        }
        let mut parser = input.parser()?;
        while let Some(batch) = parser.next_batch()? {
            if action == Action::SetWeight && batch.weights.len() < batch.endpoints.len() / 2 {
                return refuse("it has no weights to set");
            }
            self.stage(action, batch, mirrored, &places)?;
            let (done, total) = input.progress();
            runtime.progress("reading changes", done, total)?;
        }
        drop(parser);
        input.finish()?.iter().for_each(|notice| runtime.tell(notice));
        let narrow_bits = schema.narrow_weight_bits.filter(|_| action != Action::RemoveEdge);
        self.narrow_weight_bits = narrow_bits.into_iter().chain(self.narrow_weight_bits).min();
        Ok(())
    }

    fn how_to_read(&self, action: Action, path: &Path) -> (Vec<PathBuf>, ReadOptions) {
        let imported = &self.store.origin().reading;
        let ids = match self
            .store
            .origin()
            .sides
            .as_ref()
            .map(|sides| sides.text_ids)
            .or(self.stager.text_ids)
        {
            None => ReadIds::Auto,
            Some(true) => ReadIds::String,
            Some(false) => ReadIds::Integer,
        };
        let (header, converts_ids) = (self.options.header, imported.converts_ids);
        let remembered = origin::table_layout(imported);
        let keep = |list: usize, wanted| {
            let columns = self.columns[list].iter().filter(|_| action == wanted);
            columns
                .fold(Keep::default(), |keep, (name, kind)| keep.with(name, Some(*kind), list == 0))
        };
        let common = ReadOptions {
            keep: keep(0, Action::AddEdge),
            keep_vertex: keep(1, Action::AddVertex),
            sides: self.store.origin().sides.as_ref().map(|sides| sides.names.clone()),
            ids,
            is_update: true,
            directed: Some(self.store.facts().directed),
            header,
            converts_ids,
            remembered,
            ..Default::default()
        };
        let weights = match action {
            Action::AddEdge => WeightUse::Unknown,
            Action::SetWeight => WeightUse::Needed,
            Action::RemoveEdge => WeightUse::Unused,
            _ => return (vec![], ReadOptions { vertices: Some(path.to_owned()), ..common }),
        };
        let format = match self.options.format {
            Format::Auto => origin::format_of(imported, path),
            given => given,
        };
        let columns = self.options.columns.clone();
        (vec![path.to_owned()], ReadOptions { format, columns, weights, ..common })
    }

    fn stage(
        &mut self,
        action: Action,
        batch: &Batch,
        mirrored: bool,
        places: &[usize],
    ) -> Result<()> {
        let on_vertices = match action {
            Action::AddEdge | Action::AddVertex => Some(Action::AddVertex),
            Action::RemoveVertex => Some(action),
            _ => None,
        };
        let push_cells = |reading: &mut Self, columns: &[Vector], row: usize| {
            places
                .iter()
                .zip(columns)
                .try_for_each(|(&place, values)| reading.push_cell(place, values.all().get(row)))
        };
        for (at, action) in (0..batch.vertices.len()).zip(on_vertices.into_iter().cycle()) {
            let mut id = id_at(&batch.vertices, at);
            if let Some(sides) = &self.store.origin().sides {
                let name = (at < batch.sides.len())
                    .then(|| batch.sides.get(at))
                    .ok_or_else(|| no_side(sides))?;
                id = format!("{}:{id}", sides.names[side_named(sides, name)?]).into();
            }
            let has_row = batch.vertex_columns.first().is_some_and(|it| at < it.words.len());
            push_cells(self, if has_row { &batch.vertex_columns } else { &[] }, at)?;
            self.push_vertex(action, id, 0, if has_row { places } else { &[] })?;
        }
        for edge in 0..batch.endpoints.len() / 2 {
            let mut ends = [2 * edge, 2 * edge + 1].map(|at| id_at(&batch.endpoints, at));
            let weight = batch.weights.get(edge).map_or(self.no_weight, |weight| weight.to_bits());
            for _ in 0..1 + usize::from(mirrored && ends[0] != ends[1]) {
                push_cells(self, &batch.edge_columns, edge)?;
                self.stager.push(action, &ends, weight)?;
                ends.reverse();
            }
        }
        Ok(())
    }
}

fn id_at(ids: &Ids, index: usize) -> Id<'_> {
    match ids {
        Ids::Unsigned(ids) => ids[index].into(),
        Ids::Signed(ids) => ids[index].into(),
        Ids::Text(ids) => Id::String(String::from_utf8_lossy(ids.get(index))),
    }
}
