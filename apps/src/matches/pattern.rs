//! The small graph to look for.

use kwalk_exec::{Condition, Error, ErrorKind, Query, QueryEdge, Result};

/// A set of a pattern's vertices, a bit for each.
pub(super) type Mask = u32;

/// The members of `mask`, ascending.
#[inline]
pub(super) fn members(mut mask: Mask) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let first = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        first
    })
}

pub(super) fn mask_of(vertices: impl Iterator<Item = usize>) -> Mask {
    vertices.fold(0, |mask, vertex| mask | 1 << vertex)
}

/// A connected graph of up to 32 named vertices, each of which may ask for a label.
///
/// Parse one from text such as `a-b,b-c,c-a`, or [read it from a file](Self::from_file). `a-b-c`
/// is two edges. `a:Label`, alone or in an edge, makes `a` match only vertices with that label,
/// which needs double quotes if it has a dash, a comma or a space in it.
///
/// `a->b` and `b<-a` have a direction. `a-[e]->b` and `a-[e]-b` name an edge: each parallel edge is
/// then a match of its own, and a [condition](crate::MatchOptions::such_that) may use its columns.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pattern {
    names: Vec<String>,
    pub(super) labels: Vec<Option<String>>,
    pub(super) neighbors: Vec<Mask>,
    /// Those of its edges that have a direction or a name.
    marked: Vec<QueryEdge>,
    /// Whether its file gave labels to edges, which graphs do not have.
    pub(super) had_edge_labels: bool,
}

impl Pattern {
    /// The most vertices in a pattern.
    pub const MAX_VERTICES: usize = Mask::BITS as usize;

    /// The vertices' names in the order of their first mention, which is that of a row of matches.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub(super) fn empty() -> Self {
        Self {
            names: vec![],
            labels: vec![],
            neighbors: vec![],
            marked: vec![],
            had_edge_labels: false,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.names.len()
    }

    pub(super) fn all(&self) -> Mask {
        mask_of(0..self.len())
    }

    pub(super) fn find(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|known| known == name)
    }

    /// The vertex with this name, which is added if it is new.
    pub(super) fn vertex(&mut self, name: &str, label: Option<&str>) -> Result<usize, String> {
        let vertex = self.find(name).unwrap_or(self.len());
        if vertex == Self::MAX_VERTICES {
            return Err(format!("it has more than {} vertices", Self::MAX_VERTICES));
        } else if vertex == self.len() {
            self.names.push(name.into());
            self.labels.push(None);
            self.neighbors.push(0);
        }
        match (label, &mut self.labels[vertex]) {
            (Some(new), Some(old)) if new != old => {
                return Err(format!("vertex {name} has two labels, {old:?} and {new:?}"));
            }
            (Some(new), old) => *old = Some(new.into()),
            (None, _) => {}
        }
        Ok(vertex)
    }

    pub(super) fn join(&mut self, first: usize, second: usize) -> Result<(), String> {
        if first == second {
            return Err(format!("vertex {} has a loop, and loops never match", self.names[first]));
        }
        self.neighbors[first] |= 1 << second;
        self.neighbors[second] |= 1 << first;
        Ok(())
    }

    pub(super) fn add(&mut self, edge: QueryEdge) -> Result<(), String> {
        self.join(edge.ends[0], edge.ends[1])?;
        if let Some(name) =
            edge.name.as_ref().filter(|_| self.marked.iter().any(|it| it.name == edge.name))
        {
            return Err(format!("two edges are called {name}"));
        }
        let is_marked = edge.is_directed || edge.name.is_some();
        self.marked.extend((is_marked && !self.marked.contains(&edge)).then_some(edge));
        Ok(())
    }

    /// The same pattern for a join, if it has what only a join can match.
    pub(crate) fn query(&self, condition: Option<Condition>) -> Option<Query> {
        let mut query = Query::default();
        query.vertices = self.names.iter().cloned().zip(self.labels.iter().cloned()).collect();
        query.edges.clone_from(&self.marked);
        for later in 0..self.len() {
            let is_plain = |first: &usize| {
                !self.marked.iter().any(|it| it.ends.contains(first) && it.ends.contains(&later))
            };
            let plain = members(self.neighbors[later] & mask_of(0..later)).filter(is_plain);
            query.edges.extend(plain.map(|first| QueryEdge {
                ends: [first, later],
                is_directed: false,
                name: None,
            }));
        }
        query.condition = condition;
        (query.condition.is_some() || !self.marked.is_empty()).then_some(query)
    }

    pub(super) fn checked(self) -> Result<Self, String> {
        if let Some(name) =
            self.marked.iter().filter_map(|it| it.name.as_ref()).find(|it| self.names.contains(it))
        {
            return Err(format!("both a vertex and an edge are called {name}"));
        }
        if self.len() == 0 {
            return Err("it has no vertices".into());
        }
        match members(self.cut_off(self.all())).next() {
            Some(lost) => Err(format!(
                "it is not connected: no edges lead from {} to {}",
                self.names[0], self.names[lost]
            )),
            None => Ok(self),
        }
    }

    /// Those of `vertices` that cannot be reached from the first without leaving them.
    pub(super) fn cut_off(&self, vertices: Mask) -> Mask {
        let grow = |reached, _| {
            members(reached).fold(reached, |all, vertex| all | self.neighbors[vertex] & vertices)
        };
        vertices & !(0..self.len()).fold(mask_of(members(vertices).take(1)), grow)
    }

    pub(super) fn has_labels(&self) -> bool {
        self.labels.iter().any(Option::is_some)
    }

    pub(super) fn is_clique(&self) -> bool {
        self.neighbors.iter().all(|neighbors| neighbors.count_ones() as usize + 1 == self.len())
    }

    /// If it is two vertices and their common neighbours, and those are at least two: how many.
    pub(super) fn shared_neighbors(&self) -> Option<u32> {
        let middles = self.neighbors.iter().copied().max_by_key(|mask| mask.count_ones())?;
        let ends = self.all() & !middles;
        let fits = |vertex: usize| {
            self.neighbors[vertex] == if ends >> vertex & 1 == 1 { middles } else { ends }
        };
        (ends.count_ones() == 2 && self.len() >= 4 && members(self.all()).all(fits))
            .then(|| middles.count_ones())
    }

    /// Its edges as they would be typed, without the labels.
    pub(super) fn edges_text(&self) -> String {
        let edges = (0..self.len()).flat_map(|later| {
            let earlier = members(self.neighbors[later] & mask_of(0..later));
            earlier.map(move |first| format!("{}-{}", self.names[first], self.names[later]))
        });
        edges.reduce(|all, edge| all + "," + &edge).unwrap_or_else(|| self.names[0].clone())
    }

    /// Whether swapping just these two vertices leaves the pattern as it was.
    pub(super) fn are_twins(&self, first: usize, second: usize) -> bool {
        let differing = self.neighbors[first] ^ self.neighbors[second];
        differing & !(1 << first | 1 << second) == 0 && self.labels[first] == self.labels[second]
    }
}

impl std::str::FromStr for Pattern {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        super::parse::edges(text).map_err(|cause| {
            Error::new(ErrorKind::InvalidArgument, format!("cannot use the pattern: {cause}"))
        })
    }
}
