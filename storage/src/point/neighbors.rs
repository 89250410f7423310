//! The neighbours of vertices, as keys and in the order of their ids.
//!
//! Lists are in the order of numbers, which differs between stores of one graph. So each neighbour is
//! *ranked* by its id's position, sorted, and only then *named*. A hub's list is sorted out of core.

use super::sample::Reservoir;
use super::{Lists, Points, Way, order_by};
use crate::delta::{keys_of, pack, unpack};
use crate::store::RowIndex;
use crate::{Record, Sort};
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{Result, Runtime};
use std::ops::Range;

/// The most neighbours that one read holds without asking the budget.
const SHORT_LINKS: usize = 4096;
/// What a neighbour takes on its way, with a key of usual length.
const LINK_BYTES: usize = 128;

/// What to find for each vertex.
#[derive(Clone, Copy)]
pub enum Wanted<'a> {
    /// Each neighbour once.
    Neighbors,
    /// Each edge. A loop is found once.
    Edges,
    /// At most so many neighbours, chosen by the vertex's one of these seeds.
    Sample(usize, &'a [u64]),
}

/// Some vertices, and what is wanted of them. Edges are wanted of one vertex at a time.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Query<'a> {
    pub vertices: &'a [u32],
    pub ways: &'a [Way],
    pub wanted: Wanted<'a>,
}

/// What a query has found.
pub struct Neighbor<'a> {
    /// The place among the query's vertices of the one whose neighbour it is.
    pub of: usize,
    /// The key of its id.
    pub key: &'a [u8],
    /// Which way the edge goes.
    pub way: Way,
    /// The edge's row if edges were wanted and have a table, and otherwise its weight's bits.
    pub value: u64,
}

type Visit<'v> = &'v mut dyn FnMut(Neighbor<'_>) -> Result<()>;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Link {
    /// How many stored ids are less, above a number that orders the new ids among those.
    pub rank: u64,
    value: u64,
    neighbor: u32,
    /// Twice the place of the vertex whose link it is, plus 1 if the edge enters that.
    owner: u32,
}

impl Link {
    #[inline]
    fn order(&self) -> (u32, u64, u32) {
        (self.owner / 2, self.rank, self.owner)
    }

    /// Whether a query for `wanted` drops it, given the one before. A loop is found both ways.
    #[inline]
    fn repeats(&self, before: &Self, wanted: Wanted<'_>, vertex: u32) -> bool {
        (self.owner / 2, self.rank) == (before.owner / 2, before.rank)
            && (!matches!(wanted, Wanted::Edges)
                || self.neighbor == vertex && self.owner != before.owner)
    }
}

impl Record for Link {
    type Key = (u64, u32);

    #[inline]
    fn key(&self) -> Self::Key {
        (self.rank, self.owner)
    }

    #[inline]
    fn prefix(&self) -> u64 {
        self.rank
    }
}

/// One query on its way.
struct Search<'a> {
    points: Points<'a>,
    runtime: &'a Runtime,
    query: Query<'a>,
    /// If the edges' rows are wanted.
    index: Option<&'a RowIndex>,
    short_links: usize,
}

impl<'a> Points<'a> {
    /// Shows `visit` what `query` finds, vertex by vertex. No page is held meanwhile.
    pub fn neighbors(&self, query: Query<'a>, visit: Visit<'_>) -> Result<()> {
        let ways = if self.store.facts.directed { query.ways } else { &query.ways[..1] };
        let search = Search {
            points: *self,
            runtime: self.runtime,
            query: Query { ways, ..query },
            index: if matches!(query.wanted, Wanted::Edges) {
                self.snapshot.row_index(self.runtime)?
            } else {
                None
            },
            short_links: SHORT_LINKS.min(self.runtime.serving_bytes() / LINK_BYTES).max(2),
        };
        match query.vertices {
            [_] => search.one(0, visit),
            _ => search.batch(visit),
        }
    }
}

impl Search<'_> {
    fn lists(&self, way: Way) -> Lists<'_> {
        match (self.index, self.query.wanted) {
            (Some(index), _) => self.points.rows_in(index, way),
            (_, Wanted::Edges) => self.points.arcs(way),
            _ => Lists { has_weights: false, ..self.points.arcs(way) },
        }
    }

    /// Adds what the vertex at `place` has one `way`, from the entry `from` on. If that would make
    /// `links` long, it returns where to go on.
    #[inline]
    fn collect(
        &self,
        place: usize,
        way: Way,
        from: u32,
        links: &mut Vec<Link>,
    ) -> Result<Option<u32>> {
        let (vertex, start, mut next) = (self.query.vertices[place], links.len(), None);
        let (owner, range) =
            (2 * place as u32 + way as u32, pack(vertex, from)..keys_of(vertex).end);
        self.points.entries(self.lists(way), &[range], |entry, weight| {
            if links.len() >= self.short_links {
                next = Some(entry as u32);
            } else {
                links.push(Link {
                    rank: 0,
                    value: weight.to_bits(),
                    neighbor: entry as u32,
                    owner,
                });
            }
            next.is_none()
        })?;
        if self.index.is_some() {
            let rows = Vec::from_iter(links[start..].iter().map(|link| link.neighbor));
            for (link, neighbor) in
                links[start..].iter_mut().zip(self.points.other_ends(vertex, &rows)?)
            {
                (link.value, link.neighbor) = (link.neighbor.into(), neighbor);
            }
        }
        Ok(next)
    }

    fn one(&self, place: usize, visit: Visit<'_>) -> Result<()> {
        let mut links = Vec::with_capacity(32);
        for &way in self.query.ways {
            if self.collect(place, way, 0, &mut links)?.is_some() {
                return self.hub(place, links, visit);
            }
        }
        self.rank(&mut links, None)?;
        self.settle(&mut links)?;
        self.name(&links, visit)
    }

    /// Sorts ranked `links`, and leaves those that are wanted.
    #[inline]
    fn settle(&self, links: &mut Vec<Link>) -> Result<()> {
        let Query { vertices, ways, wanted } = self.query;
        links.sort_unstable_by_key(Link::order);
        if ways.len() > 1 {
            links.dedup_by(|link, before| {
                link.repeats(before, wanted, vertices[link.owner as usize / 2])
            });
        }
        let Wanted::Sample(fanout, seeds) = wanted else { return Ok(()) };
        let (mut reservoir, mut kept) =
            (Reservoir::new(self.runtime, fanout.min(links.len()))?, Vec::new());
        for own in links.chunk_by(|one, other| one.owner / 2 == other.owner / 2) {
            own.iter().for_each(|&link| reservoir.offer(seeds[link.owner as usize / 2], link));
            reservoir.drain(|chosen| kept.extend_from_slice(chosen));
        }
        *links = kept;
        Ok(())
    }

    /// How many links each of `vertices` has, not counting parallel edges.
    fn sizes(&self, vertices: &[u32]) -> Result<Vec<u64>> {
        let order = order_by(vertices, |vertex| vertex);
        let sorted = Vec::from_iter(order.iter().map(|&place| vertices[place as usize]));
        let mut sizes = vec![0; vertices.len()];
        for &way in self.query.ways {
            let lengths = self.points.lengths(&sorted, way)?;
            order.iter().zip(lengths).for_each(|(&place, (len, _))| sizes[place as usize] += len);
        }
        Ok(sizes)
    }

    fn batch(&self, visit: Visit<'_>) -> Result<()> {
        let (runtime, sizes) = (self.runtime, self.sizes(self.query.vertices)?);
        let most = (runtime.spare_bytes() / LINK_BYTES).max(self.short_links);
        let bytes = LINK_BYTES * sizes.iter().sum::<u64>().min(most as u64) as usize;
        let _memory =
            runtime.borrow(bytes, || runtime.budget().reserve(bytes, "a batch of neighbours"))?;
        let mut start = 0;
        while start < sizes.len() {
            runtime.check_cancelled()?;
            let mut room = Some(most as u64);
            let fits = |&&size: &&u64| {
                room = room.and_then(|room| room.checked_sub(size));
                room.is_some()
            };
            match sizes[start..].iter().take_while(fits).count() {
                0 => self.one(start, visit).map(|()| start += 1)?,
                count => self.several(start..start + count, visit).map(|()| start += count)?,
            }
        }
        Ok(())
    }

    /// The vertices at `places`, all of whose links fit in memory.
    fn several(&self, places: Range<usize>, visit: Visit<'_>) -> Result<()> {
        let mut owners =
            Vec::from_iter(places.map(|place| (self.query.vertices[place], place as u32)));
        owners.sort_unstable();
        let mut ranges = Vec::from_iter(owners.iter().map(|&(vertex, _)| keys_of(vertex)));
        ranges.dedup();
        let mut links = Vec::new();
        for &way in self.query.ways {
            let mut rest = &owners[..];
            self.points.entries(self.lists(way), &ranges, |entry, _| {
                let (vertex, neighbor) = unpack(entry);
                rest = &rest[rest.iter().take_while(|owner| owner.0 < vertex).count()..];
                let link = |&(_, place): &(u32, u32)| Link {
                    rank: 0,
                    value: 0,
                    neighbor,
                    owner: 2 * place + way as u32,
                };
                links.extend(rest.iter().take_while(|owner| owner.0 == vertex).map(link));
                true
            })?;
        }
        self.rank(&mut links, None)?;
        self.settle(&mut links)?;
        self.name(&links, visit)
    }

    /// The vertex at `place`, whose links pass through the room of `links` a part at a time.
    #[cold]
    fn hub(&self, place: usize, mut links: Vec<Link>, visit: Visit<'_>) -> Result<()> {
        let (runtime, Query { vertices, ways, wanted }) = (self.runtime, self.query);
        let (vertex, mut new) = (vertices[place], Vec::new());
        let newer = pack(vertex, self.points.store.vertex_count())..keys_of(vertex).end;
        for &way in ways {
            self.points.entries(
                self.points.arcs(way),
                std::slice::from_ref(&newer),
                |entry, _| {
                    new.push(entry as u32);
                    true
                },
            )?;
        }
        let new = self.new_ranks(new)?;
        let size = self.sizes(&[vertex])?[0];
        // Parallel edges may be many more than the neighbours.
        let records = if self.index.is_some() { 16 * size.max(SHORT_LINKS as u64) } else { size };
        let bytes = runtime.spare_bytes().max(Sort::<Link>::MIN_LANE_BYTES);
        let ((mut sort, mut reservoir), _loan) = runtime.borrow(bytes, || {
            let fanout = if let Wanted::Sample(fanout, _) = wanted { fanout } else { 0 };
            let reservoir = Reservoir::new(runtime, fanout.min(size as usize))?;
            Ok((Sort::<Link>::new(runtime, 1, bytes, records)?, reservoir))
        })?;
        for &way in ways {
            let mut next = Some(0);
            while let Some(from) = next {
                runtime.check_cancelled()?;
                links.clear();
                next = self.collect(place, way, from, &mut links)?;
                if next.is_some_and(|next| next <= from) {
                    return Err(self.points.snapshot.damaged());
                }
                self.rank(&mut links, Some(&new))?;
                links.iter().try_for_each(|&link| sort.lanes()[0].push(link))?;
            }
        }
        sort.finish(1)?;
        links.clear();
        let mut before: Option<Link> = None;
        sort.merge(None, None)?.try_for_each(|link| {
            if before.is_some_and(|before| link.repeats(&before, wanted, vertex)) {
                return Ok(());
            }
            before = Some(link);
            match wanted {
                Wanted::Sample(_, seeds) => reservoir.offer(seeds[place], link),
                _ => links.push(link),
            }
            if links.len() >= self.short_links {
                self.name(&links, visit)?;
                links.clear();
            }
            Ok(())
        })?;
        self.name(&links, visit)?;
        reservoir.drain(|chosen| {
            chosen.chunks(self.short_links).try_for_each(|part| self.name(part, visit))
        })
    }

    /// These `vertices`, which the pages do not have, in ascending order and each with its rank.
    fn new_ranks(&self, mut vertices: Vec<u32>) -> Result<Vec<(u32, u64)>> {
        vertices.sort_unstable();
        vertices.dedup();
        let keys = vertices.iter().map(|&vertex| self.points.new_key(vertex));
        let keys: Vec<_> = keys.collect::<Result<_>>()?;
        let (order, mut ranks) =
            (order_by(&keys, |key| key), Vec::from_iter(vertices.iter().map(|&it| (it, 0))));
        let sorted = Vec::from_iter(order.iter().map(|&place| keys[place as usize]));
        let rows = self.points.store.vertices.ids.search_all(self.runtime, &sorted)?;
        for ((place, Ok(row) | Err(row)), nth) in order.into_iter().zip(rows).zip(0..) {
            ranks[place as usize].1 = pack(row, nth);
        }
        Ok(ranks)
    }

    /// Gives `links` their ranks. Those of `new` vertices may be known, for a list that comes in parts.
    #[inline]
    fn rank(&self, links: &mut [Link], new: Option<&[(u32, u64)]>) -> Result<()> {
        let (store, damaged) = (self.points.store, || self.points.snapshot.damaged());
        links.sort_unstable_by_key(|link| link.neighbor);
        let mut numbers = Vec::from_iter(links.iter().map(|link| link.neighbor));
        let stored = numbers.partition_point(|&number| number < store.vertex_count());
        store.vertices.positions.get_all(self.runtime, &numbers[..stored], |place, position| {
            links[place].rank = pack(position as u32, u32::MAX);
        })?;
        if stored == links.len() {
            return Ok(());
        }
        let found = new.is_none().then(|| self.new_ranks(numbers.split_off(stored))).transpose()?;
        let new = new.or(found.as_deref()).unwrap_or_default();
        links[stored..].iter_mut().try_for_each(|link| {
            let place = new.binary_search_by_key(&link.neighbor, |it| it.0).map_err(|_| damaged());
            place.map(|place| link.rank = new[place].1)
        })
    }

    /// Shows `visit` each of `links` with its key.
    fn name(&self, links: &[Link], visit: Visit<'_>) -> Result<()> {
        let store = self.points.store;
        let stored = links.iter().zip(0..).filter(|(link, _)| link.neighbor < store.vertex_count());
        let mut places = Vec::with_capacity(links.len());
        places.extend(stored.map(|(link, place)| pack(unpack(link.rank).0, place)));
        places.sort_unstable();
        let positions = Vec::from_iter(places.iter().map(|&both| unpack(both).0));
        let limit_bytes = LINK_BYTES / 2 * links.len().max(self.short_links);
        let (mut keys, mut spans) = (Vec::with_capacity(9 * links.len()), vec![None; links.len()]);
        store.vertices.ids.keys_at(self.runtime, &positions, |at, key| {
            if keys.len() <= limit_bytes {
                spans[places[at] as u32 as usize] = Some((keys.len() as u32, key.len() as u32));
                keys.extend_from_slice(key);
            }
        })?;
        if keys.len() > limit_bytes && links.len() > 1 {
            drop((keys, spans, places, positions));
            return links
                .chunks(links.len().div_ceil(4))
                .try_for_each(|part| self.name(part, visit));
        }
        links.iter().zip(spans).try_for_each(|(link, span)| {
            let key = match span {
                Some((start, len)) => &keys[start as usize..][..len as usize],
                None => self.points.new_key(link.neighbor)?,
            };
            let way = if link.owner % 2 == 0 { Way::Out } else { Way::In };
            visit(Neighbor { of: link.owner as usize / 2, key, way, value: link.value })
        })
    }
}
