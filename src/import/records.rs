//! Hands the edges and vertices of the caller's iterators to the store's import.

use super::columns::{Columns, SidedKeys};
use super::files::texts;
use super::integers::Integers;
use super::{Meaning, origin};
use crate::{ColumnKind, Id, Ranks, Scalar};
use kwalk_buffer::cells::{Raw, Slice, Vector};
use kwalk_buffer::{Error, ErrorKind, KIB, Result, Runtime};
use kwalk_formats::{Schema, Texts};
use kwalk_storage::{Ids, Import, ImportOptions, Reading, Store};
use parking_lot::Mutex;
use std::iter::{Fuse, Peekable};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A batch ends at this many ids, or once its text is this long.
const BATCH_IDS: usize = 2 * KIB;
const BATCH_TEXT_BYTES: usize = 16 * KIB;
/// What a batch can hold when its vectors have doubled past those limits.
const BATCH_BYTES: usize = 128 * KIB;

pub(super) type BoxedIterator<'a, T> = Box<dyn Iterator<Item = Result<T>> + Send + 'a>;
/// A vertex, with any label and any values.
pub(super) type VertexRow<'a> = (Id<'a>, Option<String>, Vec<Scalar<'a>>);

/// An edge to import. Make one from `(source, target)` or `(source, target, weight)`.
#[derive(Debug, Clone, PartialEq)]
pub struct Edge<'a> {
    pub(crate) source: Id<'a>,
    pub(crate) target: Id<'a>,
    pub(crate) weight: Option<f64>,
    pub(crate) values: Vec<Scalar<'a>>,
}

impl<'a> Edge<'a> {
    /// Gives it a value for each of the edges' columns, in their order. Without any, they are null.
    #[must_use]
    pub fn with(self, values: impl IntoIterator<Item: Into<Scalar<'a>>>) -> Self {
        Self { values: values.into_iter().map(Into::into).collect(), ..self }
    }
}

/// Shows `push` the place of each of `columns` with its one of `values`. Messages call the row `whose`.
pub(crate) fn for_each_cell(
    columns: &[(String, ColumnKind)],
    values: &[Scalar<'_>],
    whose: impl Fn() -> String,
    mut push: impl FnMut(usize, Raw<'_>) -> Result<()>,
) -> Result<()> {
    if !values.is_empty() && values.len() != columns.len() {
        return Err(refusal(format!(
            "{} has {} values for {} columns",
            whose(),
            values.len(),
            columns.len()
        )));
    }
    columns.iter().enumerate().try_for_each(|(at, (name, kind))| {
        let value = values.get(at).unwrap_or(&Scalar::Null);
        let misfit = || {
            refusal(format!(
                "column {name:?} has {kind} values, but that of {} is {:.40?}",
                whose(),
                value.to_string()
            ))
        };
        push(at, value.to_raw(*kind).ok_or_else(misfit)?)
    })
}

impl<'a, I: Into<Id<'a>>> From<(I, I)> for Edge<'a> {
    fn from((source, target): (I, I)) -> Self {
        Self { source: source.into(), target: target.into(), weight: None, values: Vec::new() }
    }
}

impl<'a, I: Into<Id<'a>>> From<(I, I, f64)> for Edge<'a> {
    fn from((source, target, weight): (I, I, f64)) -> Self {
        Self { weight: Some(weight), ..(source, target).into() }
    }
}

pub(super) struct Records<'a> {
    edges: BoxedIterator<'a, Edge<'a>>,
    vertices: BoxedIterator<'a, VertexRow<'a>>,
    columns: Columns,
}

type Shared<'a, T> = Mutex<Peekable<Fuse<BoxedIterator<'a, T>>>>;

impl<'a> Records<'a> {
    pub fn new(edges: BoxedIterator<'a, Edge<'a>>) -> Self {
        Self { edges, vertices: Box::new(std::iter::empty()), columns: Columns::default() }
    }

    /// Sets those of the edges, which are list 0, or of the vertices.
    pub fn with_columns(
        mut self,
        list: usize,
        columns: impl IntoIterator<Item = (impl Into<String>, ColumnKind)>,
    ) -> Self {
        self.columns.kept[list] =
            columns.into_iter().map(|(name, kind)| (name.into(), Some(kind))).collect();
        self
    }

    pub fn with_vertices(self, vertices: BoxedIterator<'a, VertexRow<'a>>) -> Self {
        Self { vertices: Box::new(self.vertices.chain(vertices)), ..self }
    }

    pub fn import(self, runtime: &Runtime, ranks: &Ranks, meaning: &Meaning) -> Result<Store> {
        let (mut edges, mut vertices) =
            (self.edges.fuse().peekable(), self.vertices.fuse().peekable());
        let first_edge = edges.peek().and_then(|edge| edge.as_ref().ok());
        let first_id = first_edge
            .map(|edge| &edge.source)
            .or_else(|| Some(&vertices.peek()?.as_ref().ok()?.0));
        let schema = Schema {
            weighted: first_edge.is_some_and(|edge| edge.weight.is_some()),
            text_ids: matches!(first_id, Some(Id::String(_))),
            ..Schema::default()
        };
        let reading = Reading {
            table: meaning.layout.as_ref().map(origin::edge_table),
            narrow_weight_bits: meaning.narrow_weight_bits,
            ..Reading::default()
        };
        let mut options = meaning.options(schema, reading);
        let unnamed =
            || (meaning.bipartite == Some(true)).then(|| ["src", "dst"].map(String::from));
        let sides =
            meaning.layout.as_ref().map_or_else(unnamed, |layout| layout.sides(meaning.bipartite));
        Columns { sides, ..self.columns }.settle(ranks, meaning, false, &mut options)?;
        let (edges, vertices) = (
            own_share(
                edges,
                runtime.rank(),
                if options.keeps_rows() { 1 } else { runtime.ranks() },
            ),
            own_share(vertices, runtime.rank(), 1),
        );
        let (edges, vertices, done) = (Mutex::new(edges), Mutex::new(vertices), AtomicU64::new(0));
        let width = options.edge_columns.len() + options.vertex_columns.len();
        let batch_bytes = BATCH_BYTES * if width == 0 { 1 } else { 2 };
        let batches =
            runtime.budget().reserve(runtime.team().size() * batch_bytes, "batches of edges")?;
        let import = Import::read(runtime, &options, meaning.store.as_deref(), 0, |feed| {
            let (mut batch, mut keys) = (Batch::default(), SidedKeys::default());
            let vectors = |schema: &[(String, ColumnKind)]| {
                schema.iter().map(|it| Vector::with_capacity(it.1, 0)).collect()
            };
            batch.columns = vectors(&options.edge_columns);
            while batch.take_edges(&edges, &options)? {
                let ends = match &options.sides {
                    Some(sides) => keys.of(sides, batch.ids()?, |at| Ok(Some(at % 2)))?,
                    None => batch.ids()?,
                };
                feed.add_edge_rows(ends, &batch.weights, &batch.slices())?;
                runtime.progress(
                    "reading edges",
                    done.fetch_add(batch.id_count() as u64 / 2, Relaxed),
                    None,
                )?;
            }
            batch.columns = vectors(&options.vertex_columns);
            while batch.take_vertices(&vertices, &options)? {
                let ids = match &options.sides {
                    Some(sides) => keys.of(sides, batch.ids()?, |_| Ok(None))?,
                    None => batch.ids()?,
                };
                feed.add_vertex_rows(ids, texts(&batch.labels), &batch.slices())?;
            }
            Ok(())
        })?;
        drop(batches);
        import.build()
    }
}

/// Every rank's iterator gives all the items, and the first `readers` ranks take turns with them.
fn own_share<'a, T: 'a>(
    items: impl Iterator<Item = Result<T>> + Send + 'a,
    rank: usize,
    readers: usize,
) -> Peekable<Fuse<BoxedIterator<'a, T>>> {
    let turns = (0..readers).cycle().take_while(move |_| rank < readers);
    let own = turns
        .zip(items)
        .filter_map(move |(turn, item)| (turn == rank || item.is_err()).then_some(item));
    (Box::new(own) as BoxedIterator<'a, T>).fuse().peekable()
}

#[derive(Default)]
struct Batch {
    integers: Integers,
    texts: Texts,
    weights: Vec<f64>,
    labels: Texts,
    columns: Vec<Vector>,
    /// What the values in those take.
    cell_bytes: usize,
}

impl Batch {
    fn slices(&self) -> Vec<Slice<'_>> {
        self.columns.iter().map(Vector::all).collect()
    }

    #[inline]
    fn push_values(
        &mut self,
        columns: &[(String, ColumnKind)],
        values: &[Scalar<'_>],
        whose: impl Fn() -> String,
    ) -> Result<()> {
        for_each_cell(columns, values, whose, |at, cell| {
            self.cell_bytes +=
                Vector::ROW_BYTES + if let Raw::Text(text) = cell { text.len() } else { 0 };
            self.columns[at].push(cell);
            Ok(())
        })
    }

    fn take_edges<'a>(
        &mut self,
        edges: &Shared<'a, Edge<'a>>,
        options: &ImportOptions,
    ) -> Result<bool> {
        self.fill(edges, |_| true, |batch, Edge { source, target, weight, values }| {
            if weight.is_some() != options.weighted {
                return Err(refusal(format!("the edge {source} → {target} differs from the first in having a weight or not")));
            }
            batch.weights.extend(weight);
            batch.push(&source);
            batch.push(&target);
            batch.push_values(&options.edge_columns, &values, || format!("the edge {source} → {target}"))
        })
    }

    /// The vertices of a batch all have a label, or none has.
    fn take_vertices<'a>(
        &mut self,
        vertices: &Shared<'a, VertexRow<'a>>,
        options: &ImportOptions,
    ) -> Result<bool> {
        let mut labelled = None;
        let alike = |(_, label, _): &VertexRow<'_>| {
            *labelled.get_or_insert(label.is_some()) == label.is_some()
        };
        self.fill(vertices, alike, |batch, (id, label, values)| {
            batch.push(&id);
            label.inspect(|label| batch.labels.push(label.as_bytes()));
            batch.push_values(&options.vertex_columns, &values, || format!("vertex {id}"))
        })
    }

    fn fill<'a, T: 'a>(
        &mut self,
        items: &Shared<'a, T>,
        mut belongs: impl FnMut(&T) -> bool,
        add: impl Fn(&mut Self, T) -> Result<()>,
    ) -> Result<bool> {
        self.integers.clear();
        self.texts.clear();
        self.weights.clear();
        self.labels.clear();
        self.columns.iter_mut().for_each(Vector::clear);
        self.cell_bytes = 0;
        let mut items = items.lock();
        while self.id_count() < BATCH_IDS
            && self.cell_bytes < BATCH_BYTES / 4
            && self.texts.bytes.len() + self.labels.bytes.len() < BATCH_TEXT_BYTES
        {
            let Some(item) = items.next_if(|item| item.as_ref().map_or(true, &mut belongs)) else {
                break;
            };
            if let Err(error) = item.and_then(|item| add(self, item)) {
                // The other workers must not go on to read a source that has failed.
                *items = (Box::new(std::iter::empty()) as BoxedIterator<'_, T>).fuse().peekable();
                return Err(error);
            }
        }
        Ok(self.id_count() > 0)
    }

    fn id_count(&self) -> usize {
        self.integers.len() + self.texts.len()
    }

    fn push(&mut self, id: &Id<'_>) {
        match id {
            Id::String(id) => self.texts.push(id.as_bytes()),
            &Id::Integer(id) => self.integers.push(id),
        }
    }

    fn ids(&self) -> Result<Ids<'_>> {
        let ids = match (self.integers.len(), self.texts.len()) {
            (0, _) => Ok(Ids::Text(texts(&self.texts))),
            (_, 0) => self.integers.ids(),
            _ => Err(refusal("the ids are a mix of integers and strings".into())),
        };
        ids.map_err(|error| error.with_remedy("give them all as strings"))
    }
}

fn refusal(message: String) -> Error {
    Error::new(ErrorKind::Input, message)
}
