//! The stress test's commits, which follow from their numbers, and a model of the graph that they make.
//!
//! Each commit records its number in a column, so whoever reads the graph can work out what it must be.

use kwalk::program::{Degree, Edges};
use kwalk::{Direction, Error, ErrorKind, Graph, Id, Import, Reader, Result, Scalar, Update};
use std::collections::BTreeSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

const IDS: u64 = 3000;
/// The column with the number of the last commit, at vertex 0.
const STEP: &str = "step";
/// Every so many commits is too large for the log.
const LARGE_EVERY: u64 = 256;

/// A number below `end` that follows from `step` and `salt`.
pub fn pick(step: u64, salt: u64, end: u64) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one((step, salt)) % end
}

/// What one commit does.
#[derive(Default)]
struct Changes {
    removed_vertices: Vec<u16>,
    removed_edges: Vec<(u16, u16)>,
    added_edges: Vec<(u16, u16)>,
}

impl Changes {
    fn of(step: u64) -> Self {
        // Vertex 0 is a hub.
        let edge = |step, nth: u64| {
            let end = |salt| pick(step, 2 * nth + salt, IDS) as u16;
            (if end(1) % 8 == 0 { 0 } else { end(0) }, end(1))
        };
        let count = if step.is_multiple_of(LARGE_EVERY) { 1500 } else { pick(step, IDS, 4) };
        let earlier = step.saturating_sub(pick(step, IDS + 1, 50));
        let vertex = pick(step, IDS + 2, IDS - 1) as u16 + 1;
        Self {
            removed_vertices: Vec::from_iter((step % 2 == 1).then_some(vertex)),
            removed_edges: vec![edge(earlier, 0)],
            added_edges: (0..count).map(|nth| edge(step, nth)).collect(),
        }
    }
}

/// The graph before the first commit, but for its column.
pub fn import() -> Import<'static> {
    Import::edges(Changes::of(0).added_edges)
}

/// The commit with this number. That with 0 makes the column.
pub fn update(step: u64) -> Update<'static> {
    let changes = Changes::of(step);
    Update::new()
        .remove_vertices(changes.removed_vertices)
        .remove_edges(changes.removed_edges)
        .add_edges(changes.added_edges)
        .set_values(STEP, [(0, step)])
}

/// The number of the last commit that `reader` sees.
pub fn step_of(reader: &Reader) -> Result<u64> {
    match reader.value(STEP, 0)? {
        Scalar::Integer(step) => Ok(step as u64),
        _ => Err(failure("the number of the last commit is lost")),
    }
}

/// The graph after some commits.
#[derive(Default)]
pub struct Model {
    next_step: u64,
    vertices: BTreeSet<u16>,
    /// Each edge from its source, and from its target.
    lists: [BTreeSet<(u16, u16)>; 2],
}

impl Model {
    fn list(&self, way: usize, vertex: u16) -> Vec<u16> {
        self.lists[way].range((vertex, 0)..(vertex + 1, 0)).map(|entry| entry.1).collect()
    }

    fn set(&mut self, (source, target): (u16, u16), is_there: bool) {
        for (list, entry) in self.lists.iter_mut().zip([(source, target), (target, source)]) {
            let _ = if is_there { list.insert(entry) } else { list.remove(&entry) };
        }
    }

    /// Moves on to the version of `reader`.
    fn follow(&mut self, reader: &Reader) -> Result<u64> {
        let last = step_of(reader)?;
        require(last + 1 >= self.next_step, "a commit that was seen has gone")?;
        for step in std::mem::replace(&mut self.next_step, last + 1)..=last {
            let changes = Changes::of(step);
            for vertex in changes.removed_vertices {
                self.vertices.remove(&vertex);
                self.list(0, vertex).into_iter().for_each(|to| self.set((vertex, to), false));
                self.list(1, vertex).into_iter().for_each(|from| self.set((from, vertex), false));
            }
            changes.removed_edges.into_iter().for_each(|edge| self.set(edge, false));
            for edge in changes.added_edges {
                self.vertices.extend([edge.0, edge.1]);
                self.set(edge, true);
            }
        }
        Ok(last)
    }

    /// Looks up the hub, what the last commit changed, and a few others. Returns that commit's number.
    pub fn check_look_ups(&mut self, reader: &Reader, round: u64) -> Result<u64> {
        let step = self.follow(reader)?;
        let changes = Changes::of(step);
        let edges =
            changes.removed_edges.into_iter().chain(changes.added_edges.into_iter().take(4));
        let mut vertices = [&[0], &*changes.removed_vertices].concat();
        for (source, target) in edges {
            let is_there = self.lists[0].contains(&(source, target));
            require(
                reader.has_edge(source, target)? == is_there,
                "an edge is wrongly there or gone",
            )?;
            vertices.extend([source, target]);
        }
        vertices.extend((0..8).map(|salt| pick(round, salt, IDS) as u16));
        for vertex in vertices {
            let is_there = self.vertices.contains(&vertex);
            require(reader.contains(vertex)? == is_there, "a vertex is wrongly there or gone")?;
            for (way, direction) in
                [Direction::Out, Direction::In].into_iter().enumerate().filter(|_| is_there)
            {
                let expected = Vec::from_iter(self.list(way, vertex).into_iter().map(Id::from));
                require(reader.neighbors(vertex, direction)? == expected, "a list is wrong")?;
                require(
                    reader.degree(vertex, direction)? == expected.len() as u64,
                    "a degree is wrong",
                )?;
            }
        }
        Ok(step)
    }

    /// Runs a job on the version that `graph` has now.
    pub fn check_job(&mut self, graph: &Graph) -> Result<()> {
        let graph = graph.snapshot();
        self.follow(&graph.reader()?)?;
        let degrees = graph.job().map(Degree(Edges::In), |_, degree| degree)?.to_vec()?;
        let expected =
            self.vertices.iter().map(|&it| (Id::from(it), self.list(1, it).len() as u64));
        require(degrees.into_iter().eq(expected), "a job found other degrees")?;
        require(graph.info().edges == self.lists[0].len() as u64, "the count of edges is wrong")
    }
}

pub fn failure(cause: &str) -> Error {
    Error::new(ErrorKind::Corrupt, format!("the stress test failed: {cause}"))
}

pub fn require(holds: bool, cause: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(failure(cause)) }
}
