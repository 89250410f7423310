//! The small part of a graph that a report draws. It is the same under any budget, threads or ranks.

use crate::console::escaped;
use crate::summary::Value;
use kwalk::program::{
    Degree, Descending, Edges, IdOrder, Job, Or, Pair, Reduce, Source, Sum, TopK, Values, Vertex,
};
use kwalk::unstable::descriptor::{Cells, Order, VertexColumn};
use kwalk::{Graph, Ranks, Result};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A graph of up to this many vertices is drawn whole.
const MAX_DOTS: usize = 100;
const MAX_GROUPS: usize = 30;
const MAX_LEADERS: usize = 10;
const NEIGHBORS_PER_LEADER: usize = 4;
/// All links would hide each other, so each group shows its heaviest.
const LINKS_PER_GROUP: usize = 3;
const MAX_NAME_LETTERS: usize = 200;
const NOT_DRAWN: u8 = u8::MAX;

/// What a drawing is about.
pub enum Subject<'a> {
    /// Each vertex's group.
    Groups(&'a Values<Vertex>),
    /// The vertices of the top rows, and words such as `highest rank` for them.
    Leaders(Vec<Vertex>, String),
    /// The vertices of the highest degree.
    Hubs,
}

/// A vertex, or a group of them.
pub struct Dot {
    pub name: String,
    /// How many vertices it has, if it is a group.
    pub size: Option<u64>,
    /// Which of the drawing's groups it is, or is in.
    pub group: Option<usize>,
    pub is_leader: bool,
}

/// The edges from one dot to another.
pub struct Link {
    pub ends: [usize; 2],
    pub edges: u64,
    pub is_directed: bool,
}

/// Dots, their links, and a sentence that says what they are.
pub struct Sketch {
    pub caption: String,
    pub dots: Vec<Dot>,
    pub links: Vec<Link>,
}

impl Subject<'_> {
    /// The top rows' vertices, if `cells` has a number for each vertex to go by.
    pub fn leaders(graph: &Graph, cells: &Cells, order: Order) -> Result<Option<Self>> {
        let (sign, word) = match order {
            Order::Highest => (1.0, "highest"),
            Order::Lowest => (-1.0, "lowest"),
            _ => return Ok(None),
        };
        let Cells::PerVertex(columns) = cells else { return Ok(None) };
        let (job, score) = (graph.job(), |value: f64| value.is_finite().then_some(sign * value));
        let (name, leaders) = match columns.first() {
            Some((name, VertexColumn::Real(values))) => {
                (name, best::<_, MAX_LEADERS>(&job, values, score)?)
            }
            Some((name, VertexColumn::Count(values))) => {
                let score = |count: u64| score(count as f64).filter(|_| count != u64::MAX);
                (name, best::<_, MAX_LEADERS>(&job, values, score)?)
            }
            _ => return Ok(None),
        };
        Ok(Some(Self::Leaders(vertices_of(&leaders), format!("{word} {name}"))))
    }
}

impl Sketch {
    /// Every rank calls this. It takes at most two passes over the edges.
    pub fn of(graph: &Graph, ranks: &Ranks, subject: Subject<'_>) -> Result<Self> {
        let job = &graph.job();
        match subject {
            Subject::Groups(labels) if is_small(job) => Self::of_members(job, ranks, labels),
            Subject::Groups(labels) => Self::of_groups(job, ranks, labels),
            Subject::Leaders(leaders, words) => Self::around(job, ranks, &leaders, &words),
            Subject::Hubs => {
                let degrees = (Degree(Edges::Out), Degree(Edges::In));
                let sums = job.map(degrees, |_, (out, into)| out + into)?;
                let hubs = best::<_, MAX_LEADERS>(job, &sums, |degree| Some(degree as f64))?;
                drop(sums);
                Self::around(job, ranks, &vertices_of(&hubs), "highest degree")
            }
        }
    }

    /// The leaders, in the whole of a small graph or else with a few neighbours each.
    fn around(job: &Job, ranks: &Ranks, leaders: &[Vertex], words: &str) -> Result<Self> {
        let count = leaders.len();
        let (others, caption) = if is_small(job) {
            (all_vertices(job)?, format!("The whole graph. The {count} of {words} are in blue."))
        } else {
            let caption = format!(
                "The {count} vertices of {words}, in blue, with up to {NEIGHBORS_PER_LEADER} \
                 neighbours of each and all edges among them."
            );
            (first_neighbors(job, leaders)?, caption)
        };
        let mut vertices = leaders.to_vec();
        for vertex in others {
            place_among(&mut vertices, vertex);
        }
        let mut sketch = Self::of_vertices(job, ranks, &vertices, caption)?;
        sketch.dots.iter_mut().take(count).for_each(|dot| dot.is_leader = true);
        Ok(sketch)
    }

    /// All of a small graph, with each vertex's group.
    fn of_members(job: &Job, ranks: &Ranks, labels: &Values<Vertex>) -> Result<Self> {
        let members = job.fold((labels, IdOrder), |vertex, (label, position)| {
            TopK::<_, MAX_DOTS>::new(Pair(Descending(position), [vertex, label]))
        })?;
        let (vertices, labels): (Vec<_>, Vec<_>) =
            members.iter().map(|Pair(_, [vertex, label])| (vertex, label)).unzip();
        let caption = "The whole graph, with a colour for each group.".into();
        let (mut sketch, mut groups) = (Self::of_vertices(job, ranks, &vertices, caption)?, vec![]);
        for ((dot, vertex), label) in sketch.dots.iter_mut().zip(vertices).zip(labels) {
            (dot.group, dot.is_leader) = (Some(place_among(&mut groups, label)), vertex == label);
        }
        Ok(sketch)
    }

    fn of_vertices(job: &Job, ranks: &Ranks, vertices: &[Vertex], caption: String) -> Result<Self> {
        let dot = |&vertex| {
            Ok(Dot { name: name(job, vertex)?, size: None, group: None, is_leader: false })
        };
        let place = places_of(vertices);
        let places = job.map((), |vertex, ()| place(vertex))?;
        let links = links(job, ranks, &places, vertices.len(), job.is_directed())?;
        Ok(Self { caption, dots: vertices.iter().map(dot).collect::<Result<_>>()?, links })
    }

    /// The largest groups, and how many edges run between them.
    fn of_groups(job: &Job, ranks: &Ranks, labels: &Values<Vertex>) -> Result<Self> {
        let sizes = job.group(labels, |_, label| Some((label, Sum(1u64))))?;
        let largest =
            best::<_, MAX_GROUPS>(job, &sizes, |Sum(size)| (size > 0).then_some(size as f64))?;
        drop(sizes);
        let place = places_of(&vertices_of(&largest));
        let places = job.map(labels, |_, label| place(label))?;
        let mut links = links(job, ranks, &places, largest.len(), false)?;
        links.sort_by_key(|link| std::cmp::Reverse(link.edges));
        let (all_links, mut met) = (links.len(), [0; MAX_GROUPS]);
        links.retain(|link| {
            link.ends.iter().for_each(|&end| met[end] += 1);
            link.ends.iter().any(|&end| met[end] <= LINKS_PER_GROUP)
        });
        let of_links = match all_links {
            0 => "No edge runs between them.".into(),
            _ if all_links == links.len() => "A wider line stands for more edges.".into(),
            _ => format!(
                "The lines are the {LINKS_PER_GROUP} heaviest links of each, of {all_links} in all."
            ),
        };
        let dot = |(place, &(label, size)): (usize, &(Vertex, f64))| {
            let (name, size) = (name(job, label)?, Some(size as u64));
            Ok(Dot { name, size, group: Some(place), is_leader: true })
        };
        let members = largest.iter().map(|&(_, size)| size as u64).sum::<u64>();
        let [members, all] = [members, job.vertex_count()].map(|it| Value::from(it).readable());
        let caption = format!(
            "The largest groups, sized by their vertices: {members} of the {all}. {of_links}"
        );
        Ok(Self {
            caption,
            dots: largest.iter().enumerate().map(dot).collect::<Result<_>>()?,
            links,
        })
    }
}

fn is_small(job: &Job) -> bool {
    job.vertex_count() <= MAX_DOTS as u64
}

fn name(job: &Job, vertex: Vertex) -> Result<String> {
    Ok(shortened(&escaped(&job.id(vertex)?.to_string()), MAX_NAME_LETTERS))
}

/// `text`, or its start and end around an ellipsis. Ids often differ only at one of them.
pub fn shortened(text: &str, most_letters: usize) -> String {
    let letters = Vec::from_iter(text.chars());
    if letters.len() <= most_letters {
        return text.into();
    }
    let (start, end) = (most_letters / 3, letters.len() + 1 + most_letters / 3 - most_letters);
    letters[..start].iter().chain(&['…']).chain(&letters[end..]).collect()
}

/// The vertices with the `LEN` highest scores, and those scores. Ties go by id.
fn best<S: Source, const LEN: usize>(
    job: &Job,
    source: S,
    score: impl Fn(S::Item) -> Option<f64> + Sync,
) -> Result<Vec<(Vertex, f64)>> {
    let top = job.fold((source, IdOrder), |vertex, (item, position)| match score(item) {
        Some(score) => TopK::<_, LEN>::new(Pair(score, Pair(Descending(position), vertex))),
        None => TopK::IDENTITY,
    })?;
    Ok(top.iter().map(|Pair(score, Pair(_, vertex))| (vertex, score)).collect())
}

fn vertices_of(scored: &[(Vertex, f64)]) -> Vec<Vertex> {
    scored.iter().map(|&(vertex, _)| vertex).collect()
}

fn all_vertices(job: &Job) -> Result<Vec<Vertex>> {
    Ok(vertices_of(&best::<_, MAX_DOTS>(job, (), |()| Some(0.0))?))
}

/// For each leader, those of its other neighbours that have the least ids.
fn first_neighbors(job: &Job, leaders: &[Vertex]) -> Result<Vec<Vertex>> {
    let place = places_of(leaders);
    let leaders_beside =
        job.edges(Edges::Out).group(|edge| match (place(edge.source), place(edge.target)) {
            (NOT_DRAWN, NOT_DRAWN) => None,
            (leader, NOT_DRAWN) => Some((edge.target, Or(1u32 << leader))),
            (NOT_DRAWN, leader) => Some((edge.source, Or(1u32 << leader))),
            _ => None,
        })?;
    let first = job.fold((&leaders_beside, IdOrder), |vertex, (Or(bits), position)| {
        std::array::from_fn::<_, MAX_LEADERS, _>(|leader| match bits >> leader & 1 {
            1 => TopK::<_, NEIGHBORS_PER_LEADER>::new(Pair(Descending(position), vertex)),
            _ => TopK::IDENTITY,
        })
    })?;
    Ok(first.into_iter().flat_map(TopK::iter).map(|Pair(_, vertex)| vertex).collect())
}

/// The place of `vertex` in `list`, at whose end it is put if it is new.
fn place_among(list: &mut Vec<Vertex>, vertex: Vertex) -> usize {
    list.iter().position(|&other| other == vertex).unwrap_or_else(|| {
        list.push(vertex);
        list.len() - 1
    })
}

/// Tells a vertex's place among `vertices`, or else [`NOT_DRAWN`].
fn places_of(vertices: &[Vertex]) -> impl Fn(Vertex) -> u8 + use<> {
    let mut places = Vec::from_iter(vertices.iter().copied().zip(0u8..));
    places.sort_unstable();
    move |vertex| {
        places.binary_search_by_key(&vertex, |entry| entry.0).map_or(NOT_DRAWN, |at| places[at].1)
    }
}

/// Counts the edges between each two of `count` places.
fn links(
    job: &Job,
    ranks: &Ranks,
    places: &Values<u8>,
    count: usize,
    is_directed: bool,
) -> Result<Vec<Link>> {
    // A total of this size would be copied for every edge, so the workers share one.
    let counts = Vec::from_iter((0..count).map(|_| [const { AtomicU64::new(0) }; MAX_DOTS]));
    let meets_twice = !job.is_directed();
    job.edges(Edges::Out).with_ends(places).fold(|edge| {
        let (from, to) = (edge.source_value, edge.target_value);
        if from != to && from.max(to) != NOT_DRAWN && !(meets_twice && from > to) {
            let (from, to) = if is_directed { (from, to) } else { (from.min(to), from.max(to)) };
            counts[usize::from(from)][usize::from(to)].fetch_add(1, Relaxed);
        }
    })?;
    let mut links = Vec::new();
    for (from, row) in counts.into_iter().enumerate() {
        let row = ranks.combine(row.map(|edges| Sum(edges.into_inner())))?;
        let link = |(to, Sum(edges))| Link { ends: [from, to], edges, is_directed };
        links.extend(row.into_iter().enumerate().map(link).filter(|link| link.edges > 0));
    }
    Ok(links)
}
