//! Random graphs as plain collections, and the settings that their results must not depend on.

use kwalk::program::{Data, Edges, IdOrder, Job};
use kwalk::{Graph, Id, Import, IoBackend, Options, Result, Rows, Values};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

const RAM_DIRECTORY: &str = "/dev/shm";

/// Seeded, and with `cases` cases times `KWALK_TEST_EFFORT`.
pub fn config(cases: u32) -> ProptestConfig {
    let effort: u32 = std::env::var("KWALK_TEST_EFFORT").map_or(1, |text| text.parse().unwrap());
    ProptestConfig {
        cases: cases * effort,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        max_shrink_iters: 100,
        ..Default::default()
    }
}

/// A file of the public test data.
pub fn data(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("KWALK_TEST_DATA").expect("KWALK_TEST_DATA is not set"))
        .join(path)
}

/// A graph as the user gave it: with duplicates, loops, hubs and isolated vertices.
#[derive(Debug, Clone)]
pub struct Model {
    pub directed: bool,
    pub weighted: bool,
    pub edges: Vec<(i64, i64, f64)>,
    pub extra_vertices: Vec<i64>,
}

/// Graphs of up to about `max_vertices` vertices and `max_edges` edges.
pub fn models(max_vertices: i64, max_edges: usize) -> impl Strategy<Value = Model> {
    (1..=max_vertices, 0..3i32, any::<bool>(), any::<bool>()).prop_flat_map(
        move |(count, skew, directed, weighted)| {
            // Scattered and partly negative, so that neither ids nor degrees follow the input's order.
            let id = move |place: f64| (place * count as f64) as i64 * 7919 % 100_003 - 500;
            let vertex = move || (0.0..1.0f64).prop_map(move |place| id(place.powi(1 + 2 * skew)));
            let weight = prop_oneof![
                (0..9u8).prop_map(f64::from),
                (1..4000u16).prop_map(|weight| f64::from(weight) / 7.0)
            ];
            let edge = (vertex(), (0.0..1.0f64).prop_map(id), weight, any::<bool>()).prop_map(
                move |(hub, other, weight, flip)| {
                    let weight = if weighted { weight } else { 1.0 };
                    if flip { (hub, other, weight) } else { (other, hub, weight) }
                },
            );
            (prop::collection::vec(edge, 0..=max_edges), prop::collection::vec(-600..600i64, 1..5))
                .prop_map(move |(edges, extra_vertices)| Model {
                    directed,
                    weighted,
                    edges,
                    extra_vertices,
                })
        },
    )
}

/// Budgets, threads and back ends. A small cap gives pages and windows of a few lists.
pub fn settings() -> impl Strategy<Value = Settings> {
    let cap = prop::sample::select(vec![Some(256), Some(600), Some(4096), Some(20_000), None]);
    let memory = prop::sample::select(vec![1 << 20, 5 << 20, 64 << 20, 64 << 20]);
    (cap, memory, 1..=4usize, any::<bool>()).prop_map(|(window_cap, memory, threads, pread)| {
        Settings { window_cap, memory, threads, pread }
    })
}

#[derive(Debug, Clone, Copy)]
pub struct Settings {
    pub window_cap: Option<usize>,
    pub memory: u64,
    pub threads: usize,
    pub pread: bool,
}

impl Settings {
    /// Everything in memory, on one thread.
    pub const ROOMY: Self = Self { window_cap: None, memory: 256 << 20, threads: 1, pread: false };

    pub fn options(self) -> Options {
        let io = if self.pread { IoBackend::Pread } else { IoBackend::Auto };
        let options = Options::new().memory(self.memory).threads(self.threads).io(io);
        let options = self.window_cap.into_iter().fold(options, Options::window_cap_for_tests);
        // The tiniest pages take thousands of reads, and would spend their time waiting for a disk.
        let is_tiny = self.window_cap.is_some_and(|cap| cap < 4096);
        if is_tiny && has_room(RAM_DIRECTORY) { options.temp_dir(RAM_DIRECTORY) } else { options }
    }
}

fn has_room(directory: &str) -> bool {
    rustix::fs::statvfs(directory).is_ok_and(|disk| disk.f_bavail * disk.f_frsize > 1 << 30)
}

impl Model {
    /// A seeded undirected graph. A `skew` above 1 gives it hubs, with a dense core among them.
    pub fn random(vertices: i64, edges: u64, skew: i32) -> Self {
        let end = |draw: u64| {
            let place = (Id::from(draw).stable_hash() >> 11) as f64 / (1u64 << 53) as f64;
            (place.powi(skew) * vertices as f64) as i64 * 7919 % 100_003
        };
        let edges = (0..edges).map(|edge| (end(2 * edge), end(2 * edge + 1), 1.0)).collect();
        Self { directed: false, weighted: false, edges, extra_vertices: vec![-1] }
    }

    pub fn import(&self, settings: Settings) -> Graph {
        self.import_with(&settings.options())
    }

    pub fn import_with(&self, options: &Options) -> Graph {
        self.to_import().run(options).unwrap()
    }

    pub fn to_import(&self) -> Import<'_> {
        let import = match self.weighted {
            true => Import::edges(self.edges.clone()),
            false => Import::edges(self.edges.iter().map(|&(source, target, _)| (source, target))),
        };
        let import = import.duplicates(kwalk::Duplicates::Min);
        import.vertices(self.extra_vertices.clone()).directed(self.directed)
    }

    pub fn vertices(&self) -> BTreeSet<i64> {
        self.edges
            .iter()
            .flat_map(|&(source, target, _)| [source, target])
            .chain(self.extra_vertices.clone())
            .collect()
    }

    /// Every vertex's out-neighbours with the smallest weight, loops included.
    pub fn out_lists(&self) -> BTreeMap<i64, BTreeMap<i64, f64>> {
        let mut lists: BTreeMap<_, BTreeMap<_, f64>> =
            self.vertices().into_iter().map(|vertex| (vertex, BTreeMap::new())).collect();
        for &(source, target, weight) in &self.edges {
            for (from, to) in [(source, target), (target, source)]
                .into_iter()
                .take(if self.directed { 1 } else { 2 })
            {
                let kept = lists.get_mut(&from).unwrap().entry(to).or_insert(weight);
                *kept = kept.min(weight);
            }
        }
        lists
    }

    /// Every vertex's neighbours in the simple undirected graph, with the smallest weight.
    pub fn simple_weights(&self) -> BTreeMap<i64, BTreeMap<i64, f64>> {
        let mut lists = Self { directed: false, ..self.clone() }.out_lists();
        lists.iter_mut().for_each(|(vertex, list)| _ = list.remove(vertex));
        lists
    }

    /// Every vertex's neighbours in the simple undirected graph.
    pub fn simple_lists(&self) -> BTreeMap<i64, BTreeSet<i64>> {
        let lists = self.simple_weights().into_iter();
        lists.map(|(vertex, list)| (vertex, list.into_keys().collect())).collect()
    }

    /// The lists of `Edges::Out`, `Edges::In` or `Edges::Simple`.
    pub fn lists(&self, edges: Edges) -> BTreeMap<i64, BTreeMap<i64, f64>> {
        let reversed = self.edges.iter().map(|&(source, target, weight)| (target, source, weight));
        match edges {
            Edges::Out => self.out_lists(),
            Edges::In => Self { edges: reversed.collect(), ..self.clone() }.out_lists(),
            _ => self.simple_weights(),
        }
    }

    /// The distance from `source` to each vertex that it reaches, in `lists` whose edges are `length` long.
    pub fn distances(
        lists: &BTreeMap<i64, BTreeMap<i64, f64>>,
        source: i64,
        length: impl Fn(f64) -> i64,
    ) -> BTreeMap<i64, i64> {
        let (mut found, mut waiting) = (BTreeMap::new(), BTreeSet::from([(0, source)]));
        while let Some((distance, vertex)) = waiting.pop_first() {
            found.entry(vertex).or_insert_with(|| {
                waiting.extend(
                    lists[&vertex].iter().map(|(&to, &weight)| (distance + length(weight), to)),
                );
                distance
            });
        }
        found
    }

    /// The same graph with whole weights from `least` to 4, whose sums are exact and often equal.
    pub fn with_small_weights(mut self, least: i64) -> Self {
        for edge in self.edges.iter_mut().filter(|_| self.weighted) {
            edge.2 = (least + sevenths(edge.2) % (5 - least)) as f64;
        }
        self
    }

    /// Imports it on `ranks` ranks, and has each of them `check` it.
    pub fn on_ranks(
        &self,
        ranks: usize,
        settings: Settings,
        check: impl Fn(&Graph) -> Result<()> + Sync,
    ) {
        let outcomes =
            crate::cluster::on_ranks(ranks, settings, |options| check(&self.import_with(&options)));
        outcomes.into_iter().for_each(Result::unwrap);
    }
}

/// Mostly one.
pub fn ranks() -> impl Strategy<Value = usize> {
    prop::sample::select(vec![1, 1, 1, 2, 3])
}

/// The kinds that [`Model::lists`] knows.
pub fn edge_kinds() -> impl Strategy<Value = Edges> {
    prop::sample::select(vec![Edges::Out, Edges::In, Edges::Simple])
}

/// Every vertex's id, as its value.
pub fn id_values(job: &Job, model: &Model) -> Result<Values<i64>> {
    let ids = Vec::from_iter(model.vertices());
    job.map(IdOrder, |_, position| ids[position as usize])
}

/// Each row's ids, and then its numbers. A float comes as its bits.
pub fn cells(rows: &Rows) -> Result<Vec<Vec<i64>>> {
    let mut all = Vec::new();
    rows.for_each(|ids, numbers| {
        all.push(
            ids.iter().map(integer).chain(numbers.iter().map(|&number| number as i64)).collect(),
        );
        Ok(())
    })?;
    Ok(all)
}

/// Weights are sevenths, so that a test can add them up exactly.
pub fn sevenths(weight: f64) -> i64 {
    (weight * 7.0).round() as i64
}

pub fn integer(id: &Id<'_>) -> i64 {
    match id {
        Id::Integer(id) => *id as i64,
        Id::String(id) => panic!("{id} is no integer id"),
    }
}

/// The values by id, after checking that they came in ascending order.
pub fn by_id<T: Data>(values: &Values<T>) -> BTreeMap<i64, T> {
    let rows: Vec<_> =
        values.to_vec().unwrap().into_iter().map(|(id, value)| (integer(&id), value)).collect();
    assert!(rows.is_sorted_by(|left, right| left.0 < right.0));
    rows.into_iter().collect()
}

/// Each id with the id of the vertex that it points to.
pub fn id_pairs(graph: &Graph, values: &Values<kwalk::Vertex>) -> BTreeMap<i64, Option<i64>> {
    let rows = graph.ids(values).unwrap().to_vec().unwrap();
    assert!(rows.is_sorted_by(|left, right| left.0 < right.0));
    rows.iter().map(|(id, target)| (integer(id), target.as_ref().map(integer))).collect()
}

/// Checks that two columns have the same ids, and values that differ by under `tolerance` of the greatest.
#[track_caller]
pub fn assert_close(found: &BTreeMap<i64, f64>, expected: &BTreeMap<i64, f64>, tolerance: f64) {
    assert!(found.keys().eq(expected.keys()));
    let limit = tolerance * expected.values().fold(0.0, |most, value| value.abs().max(most));
    for (id, value) in expected {
        assert!((found[id] - value).abs() <= limit, "vertex {id} has {}, not {value}", found[id]);
    }
}

/// The message of the refusal that `outcome` must be.
#[track_caller]
pub fn refusal<T: std::fmt::Debug>(outcome: Result<T>) -> String {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), kwalk::ErrorKind::InvalidArgument, "{error}");
    error.to_string()
}

/// A graph of these edges, with the default options.
pub fn graph_of(edges: impl IntoIterator<Item = (i64, i64, f64)>, directed: bool) -> Graph {
    Import::edges(Vec::from_iter(edges)).directed(directed).run(&Options::new()).unwrap()
}
