//! A graph in plain collections, random batches for it, and the same graph as a store holds it.

use kwalk::{Duplicates, Graph, Id, Import, Options, Result, Update};
use kwalk_buffer::{Access, Disk, PageReader, Runtime, RuntimeOptions};
use kwalk_storage::{Column, EdgePage, NeighborBuffer, Store, key_integer};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ bits >> 31) % end as u64) as usize
    }

    pub fn pick<T: Clone>(&mut self, values: &[T]) -> T {
        values[self.below(values.len())].clone()
    }

    fn sample<T: Clone>(&mut self, values: &[T], most: usize) -> Vec<T> {
        let count = if values.is_empty() { 0 } else { self.below(2) * self.below(most + 1) };
        (0..count).map(|_| self.pick(values)).collect()
    }
}

/// The column that batches set values in.
pub const SCORE: &str = "score";

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Model {
    pub directed: bool,
    pub text_ids: bool,
    pub vertices: BTreeSet<i64>,
    /// An undirected edge is here twice.
    pub arcs: BTreeMap<(i64, i64), f64>,
    pub labels: BTreeMap<i64, String>,
    pub scores: BTreeMap<i64, i64>,
}

#[derive(Debug, Clone, Default)]
pub struct Batch {
    pub removed_vertices: Vec<i64>,
    pub removed_edges: Vec<(i64, i64)>,
    pub added_vertices: Vec<i64>,
    pub added_edges: Vec<(i64, i64, f64)>,
    pub weights: Vec<(i64, i64, f64)>,
    pub scores: Vec<(i64, i64)>,
    pub duplicates: Duplicates,
}

impl Model {
    pub fn id(&self, vertex: i64) -> Id<'static> {
        if self.text_ids { format!("v{vertex}").into() } else { vertex.into() }
    }

    fn arcs_of(&self, source: i64, target: i64) -> BTreeSet<(i64, i64)> {
        [(source, target), if self.directed { (source, target) } else { (target, source) }].into()
    }

    pub fn edges(&self) -> Vec<(i64, i64, f64)> {
        let once = self.arcs.iter().filter(|(ends, _)| self.directed || ends.0 <= ends.1);
        once.map(|(ends, &weight)| (ends.0, ends.1, weight)).collect()
    }

    pub fn import(&self) -> Import<'_> {
        let edges =
            self.edges().into_iter().map(|(from, to, weight)| (self.id(from), self.id(to), weight));
        let import = match self.arcs.values().all(|&weight| weight == 1.0) {
            true => Import::edges(edges.map(|(from, to, _)| (from, to))),
            false => Import::edges(edges),
        };
        import
            .directed(self.directed)
            .vertices(self.vertices.iter().map(|&vertex| self.id(vertex)))
            .labels(self.labels.iter().map(|(&vertex, label)| (self.id(vertex), label)))
    }

    /// Applies and returns a batch of up to about `size` changes of each kind, among `span` ids.
    pub fn step(&mut self, random: &mut Random, span: usize, size: usize) -> Batch {
        let any = |random: &mut Random| random.below(span) as i64 * 7919 % 100_003 - 500;
        let (weights, hub) = (1 + random.below(2) * 4, random.below(2) as i64 * 7919 - 500);
        let weight =
            |random: &mut Random| random.pick(&[1.0, 7.0, 0.5, 0.0, 16_777_217.0][..weights]);
        let edge = |random: &mut Random| {
            let (first, second) =
                (if random.below(2) == 0 { hub } else { any(random) }, any(random));
            if random.below(4) == 0 { (second, first) } else { (first, second) }
        };
        let duplicates = random.pick(&[Duplicates::Min, Duplicates::Max, Duplicates::Sum]);
        let mut batch = Batch { duplicates, ..Batch::default() };
        if random.below(4) == 0 {
            batch.removed_vertices = (0..=random.below(size)).map(|_| any(random)).collect();
        }
        batch.removed_edges = random.sample(&Vec::from_iter(self.arcs.keys().copied()), 2 * size);
        batch.removed_edges.extend((0..random.below(3)).map(|_| edge(random)));
        batch.added_vertices = (0..random.below(3)).map(|_| any(random)).collect();
        for _ in 0..random.below(size + 1) {
            let (source, target) = edge(random);
            batch.added_edges.push((source, target, weight(random)));
        }
        self.apply(&batch);
        if weights > 1 {
            let reweighed = |(from, to, _): (i64, i64, f64)| (to, from, ((from + to) & 511) as f64);
            batch.weights = random.sample(&self.edges(), size).into_iter().map(reweighed).collect();
            batch.weights.retain(|&(from, to, _)| self.arcs.contains_key(&(from, to)));
        }
        let scored = random.sample(&Vec::from_iter(self.vertices.iter().copied()), size);
        let shift = random.below(40);
        batch.scores = scored.into_iter().map(|vertex| (vertex, vertex << shift)).collect();
        self.apply(&Batch {
            weights: batch.weights.clone(),
            scores: batch.scores.clone(),
            ..Batch::default()
        });
        batch
    }

    pub fn apply(&mut self, batch: &Batch) {
        let removed = BTreeSet::from_iter(&batch.removed_vertices);
        self.vertices.retain(|vertex| !removed.contains(vertex));
        self.labels.retain(|vertex, _| !removed.contains(vertex));
        self.scores.retain(|vertex, _| !removed.contains(vertex));
        self.arcs.retain(|(from, to), _| !removed.contains(from) && !removed.contains(to));
        for &(source, target) in &batch.removed_edges {
            self.arcs_of(source, target).iter().for_each(|arc| _ = self.arcs.remove(arc));
        }
        self.vertices.extend(&batch.added_vertices);
        for &(source, target, weight) in &batch.added_edges {
            self.vertices.extend([source, target]);
            let merge = |held: &mut f64| match batch.duplicates {
                Duplicates::Max => *held = held.max(weight),
                Duplicates::Sum => *held += weight,
                _ => *held = held.min(weight),
            };
            for arc in self.arcs_of(source, target) {
                self.arcs.entry(arc).and_modify(merge).or_insert(weight);
            }
        }
        for &(source, target, weight) in &batch.weights {
            self.arcs.extend(self.arcs_of(source, target).into_iter().map(|arc| (arc, weight)));
        }
        self.scores.extend(batch.scores.iter().copied());
    }

    /// The parts come in an order that is not the one in which they take effect.
    pub fn update<'a>(&'a self, batch: &'a Batch) -> Update<'a> {
        let weighted = |&(from, to, weight): &(i64, i64, f64)| (self.id(from), self.id(to), weight);
        Update::new()
            .set_values(SCORE, batch.scores.iter().map(|&(vertex, score)| (self.id(vertex), score)))
            .set_weights(batch.weights.iter().map(weighted))
            .add_edges(batch.added_edges.iter().map(weighted))
            .remove_vertices(batch.removed_vertices.iter().map(|&vertex| self.id(vertex)))
            .add_vertices(batch.added_vertices.iter().map(|&vertex| self.id(vertex)))
            .remove_edges(
                batch.removed_edges.iter().map(|&(from, to)| (self.id(from), self.id(to))),
            )
            .duplicates(batch.duplicates)
    }

    /// A graph with labels and about `size` edges, but no scores.
    pub fn random(random: &mut Random, span: usize, size: usize) -> Self {
        let (directed, text_ids) = (random.below(2) == 0, random.below(3) == 0);
        let mut model = Self { directed, text_ids, ..Self::default() };
        for _ in 0..3 {
            model.step(random, span, size);
        }
        let labelled = random.sample(&Vec::from_iter(model.vertices.iter().copied()), 9);
        let labels = labelled.into_iter().map(|vertex| (vertex, format!("l{}", vertex % 3)));
        Self { labels: labels.collect(), scores: BTreeMap::new(), ..model }
    }

    /// What the store at `path` holds, read page by page.
    pub fn stored(&self, disk: Arc<dyn Disk>, path: &Path) -> Result<Self> {
        let runtime = Runtime::new(RuntimeOptions {
            disk,
            scratch_dirs: path.parent().into_iter().map(Into::into).collect(),
            ..RuntimeOptions::new(4 << 20, 1)
        })?;
        let (store, mut reader) = (Store::open(&runtime, path)?, PageReader::new(&runtime, 0)?);
        let mut by_position = Vec::new();
        store.vertices().ids.read(&mut reader, 0..u32::MAX, |_, key| {
            let number = || str::from_utf8(&key[1..]).unwrap().parse().unwrap();
            by_position.push(if self.text_ids {
                number()
            } else {
                key_integer(key).unwrap() as i64
            });
            Ok(())
        })?;
        let positions = values(&mut reader, &store.vertices().positions)?;
        let ids: Vec<i64> =
            positions.iter().map(|&position| by_position[position as usize]).collect();
        let (directed, vertices) = (store.facts().directed, ids.iter().copied().collect());
        let mut found = Self { directed, vertices, text_ids: self.text_ids, ..Self::default() };
        let (lists, mut buffer) = (&store.outgoing().lists, NeighborBuffer::default());
        reader.stream(lists.pages(), 0..lists.index().len(), Access::Scan, |page, bytes| {
            EdgePage::read(lists, page, bytes, |page| {
                for source in page.vertices() {
                    for segment in page.list(source) {
                        let arcs =
                            segment.neighbors().map(|to| (ids[source as usize], ids[to as usize]));
                        found
                            .arcs
                            .extend(arcs.zip(buffer.decode_weights(&segment).iter().copied()));
                    }
                }
                Ok(())
            })
        })?;
        if let Some(labels) = store.labels() {
            for (&id, label) in ids.iter().zip(values(&mut reader, &labels.of_vertex)?) {
                if let Some(row) = label.checked_sub(1) {
                    let name = labels.names.key(&mut reader, row as u32)?;
                    found.labels.insert(id, String::from_utf8(name).unwrap());
                }
            }
        }
        if let Some(column) = store.columns().get(SCORE) {
            let stored = ids.iter().zip(values(&mut reader, &column.values)?).filter(|it| it.1 > 0);
            let score = |stored: u64| {
                if stored % 2 == 1 { (stored / 2) as i64 } else { -((stored / 2) as i64) }
            };
            found.scores = stored.map(|(&id, stored)| (id, score(stored))).collect();
        }
        Ok(found)
    }
}

fn values(reader: &mut PageReader, column: &Column) -> Result<Vec<u64>> {
    let mut values = Vec::new();
    column.read(reader, 0..u32::MAX, |_, value| values.push(value)).map(|()| values)
}

/// The least budget.
pub fn small() -> Options {
    Options::new().memory(1 << 20).threads(1)
}

/// The rows of a column, as text.
pub fn column(graph: &Graph, name: &str) -> Vec<String> {
    let mut rows = Vec::new();
    let add = |row: &[kwalk::Cell<'_>]| {
        rows.push(format!("{:?} {:?}", row[0], row[1]));
        Ok(())
    };
    graph.column(name).unwrap().read(0..u64::MAX, add).unwrap();
    rows
}

pub fn files_in(directory: &Path) -> usize {
    directory.read_dir().unwrap().count()
}
