//! The table of a graph's edges, which keeps their columns and tells parallel ones apart.
//!
//! Rows stay in the order in which they came, so import sorts no column and pages keep whatever order
//! the input had. The lists hold each pair of ends once, and know nothing of the rows.

use crate::property::{self, Order, Property, Scan, gather, transform};
use crate::{ColumnKind, Table};
use kwalk_buffer::cells::{Raw, Schema, Slice};
use kwalk_buffer::{PageFile, Result, Runtime};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A row for each edge.
#[derive(Clone)]
pub struct EdgeRows {
    /// The numbers of the sources and of the destinations. A row in which one is null is no edge.
    pub ends: [Property; 2],
    /// Without one, each edge weighs 1. A null is a missing weight.
    pub weight: Option<Property>,
    /// The column that has the same values as the weight, if one has.
    pub weight_name: Option<String>,
    /// The users' columns.
    pub columns: Vec<(String, Property)>,
    /// How many of the rows are edges.
    pub edges: u64,
    /// How many of those are loops.
    pub self_loops: u64,
}

/// Is given rows and which of them are edges, and takes out those to drop.
pub type Choose<'a> = &'a (dyn Fn(Range<u32>, &[Slice<'_>], &mut Vec<u32>) -> Result<()> + Sync);

impl EdgeRows {
    /// How many rows there are, edges or not.
    pub fn row_count(&self) -> u32 {
        self.ends[0].row_count()
    }

    /// The names and kinds of the users' columns.
    pub fn schema(&self) -> Schema {
        self.columns.iter().map(|(name, column)| (name.clone(), column.kind)).collect()
    }

    /// The ends, any weight, and the users' columns.
    pub fn all(&self) -> impl Iterator<Item = &Property> {
        self.ends.iter().chain(&self.weight).chain(self.columns.iter().map(|column| &column.1))
    }

    pub(crate) fn all_mut(&mut self) -> impl Iterator<Item = &mut Property> {
        let columns = self.columns.iter_mut().map(|column| &mut column.1);
        self.ends.iter_mut().chain(&mut self.weight).chain(columns)
    }

    /// A table without rows.
    pub(crate) fn empty(runtime: &Runtime, is_weighted: bool, schema: &Schema) -> Result<Self> {
        let table = Table::empty(runtime)?;
        let none = |kind| Property::new(kind, table.clone());
        Ok(Self {
            ends: [ColumnKind::Vertex; 2].map(none),
            weight: is_weighted.then(|| none(ColumnKind::Float)),
            weight_name: None,
            columns: schema.iter().map(|(name, kind)| (name.clone(), none(*kind))).collect(),
            edges: 0,
            self_loops: 0,
        })
    }

    /// The weight in a row of the weight's column. A missing one is NaN.
    #[inline]
    pub fn weight_at(weights: &Slice<'_>, row: usize) -> f64 {
        let word = weights.words[row];
        match weights.kind {
            _ if weights.nulls[row] => f64::NAN,
            ColumnKind::Float => f64::from_bits(word),
            ColumnKind::Unsigned => word as f64,
            _ => word as i64 as f64,
        }
    }

    /// The reverse of [`Self::weight_at`], for a column of floats.
    #[inline]
    pub fn weight_cell(weight: f64) -> Raw<'static> {
        if weight.is_nan() { Raw::Null } else { Raw::Word(weight.to_bits()) }
    }

    /// Gives `picked` the rows that are edges, among those of the first two `slices`.
    #[inline]
    pub fn pick_edges(slices: &[Slice<'_>], picked: &mut Vec<u32>) {
        picked.clear();
        picked.extend(0..slices[0].len() as u32);
        let nulls = slices[0].nulls.iter().zip(slices[1].nulls).map(|(&one, &other)| one | other);
        if nulls.clone().fold(false, |any, is_null| any | is_null) {
            let (rows, mut len) = (&mut picked[..], 0);
            for (row, is_null) in (0..).zip(nulls) {
                rows[len] = row;
                len += usize::from(!is_null);
            }
            picked.truncate(len);
        }
    }

    /// The same rows, of which only those that `choose` leaves are edges. It sees the ends, and then
    /// the `inputs`. `wanted` is given rows, and returns the first stretch of them that needs a look.
    pub fn keeping(
        &self,
        runtime: &Runtime,
        file: Option<&PageFile>,
        inputs: &[&Property],
        wanted: &(dyn Fn(Range<u32>) -> Range<u32> + Sync),
        choose: Choose<'_>,
    ) -> Result<Self> {
        let (edges, loops) = (AtomicU64::new(0), AtomicU64::new(0));
        let inputs = [&self.ends.each_ref()[..], inputs].concat();
        let outputs = (&[ColumnKind::Vertex; 2][..], Order::Aligned);
        let mut ends = transform(
            runtime,
            file,
            (&inputs, self.row_count()),
            outputs,
            &|scan, mut task, writer| {
                let mut picked = Vec::new();
                while !task.is_empty() {
                    let stretch = wanted(task.clone());
                    (0..2).try_for_each(|end| writer.skip_to(end, stretch.start))?;
                    task.start = stretch.end;
                    scan.for_each(stretch, |rows, slices| {
                        Self::pick_edges(slices, &mut picked);
                        choose(rows, slices, &mut picked)?;
                        let is_loop = |&&row: &&u32| {
                            slices[0].words[row as usize] == slices[1].words[row as usize]
                        };
                        edges.fetch_add(picked.len() as u64, Relaxed);
                        loops.fetch_add(picked.iter().filter(is_loop).count() as u64, Relaxed);
                        let kept = Some(&picked[..]).filter(|kept| kept.len() < slices[0].len());
                        (0..2).try_for_each(|end| writer.push_all(end, slices[end], kept))
                    })?;
                }
                Ok(())
            },
        )?;
        let ends = [ends.remove(0), ends.remove(0)];
        Ok(Self { ends, edges: edges.into_inner(), self_loops: loops.into_inner(), ..self.clone() })
    }

    /// The same rows with the ends that `successors` has for theirs. An edge that loses one is dropped.
    pub(crate) fn renumbered(
        &self,
        runtime: &Runtime,
        file: Option<&PageFile>,
        successors: &Property,
    ) -> Result<Self> {
        let end = |end: usize| gather(runtime, None, &self.ends[end], successors);
        let moved = Self { ends: [end(0)?, end(1)?], ..self.clone() };
        moved.keeping(runtime, file, &[], &|rows| rows, &|_, _, _| Ok(()))
    }

    /// Without the rows that are no edges.
    pub(crate) fn compacted(&self, runtime: &Runtime, file: &PageFile) -> Result<Self> {
        let mut compacted = self.clone();
        for column in compacted.all_mut().filter(|_| self.edges < self.row_count().into()) {
            *column = property::copy(runtime, Some(file), column, &self.ends.each_ref())?;
        }
        Ok(compacted)
    }

    /// Shows `visit` the row, the ends and the weight of each edge among `rows`.
    ///
    /// `scan` is of the ends, and then of the weight if that is wanted.
    #[inline]
    pub fn for_each_edge(
        scan: &mut Scan<'_>,
        rows: Range<u32>,
        mut visit: impl FnMut(u32, [u32; 2], f64) -> Result<()>,
    ) -> Result<()> {
        let mut picked = Vec::new();
        scan.for_each(rows, |rows, slices| {
            Self::pick_edges(slices, &mut picked);
            picked.iter().try_for_each(|&row| {
                let weight =
                    slices.get(2).map_or(1.0, |weights| Self::weight_at(weights, row as usize));
                visit(
                    rows.start + row,
                    [0, 1].map(|end| slices[end].words[row as usize] as u32),
                    weight,
                )
            })
        })
    }

    /// What [`Self::for_each_edge`] scans to show weights.
    pub fn ends_and_weight(&self) -> Vec<&Property> {
        self.ends.iter().chain(&self.weight).collect()
    }
}
