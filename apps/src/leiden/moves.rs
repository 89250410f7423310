//! The moves on one level of the Leiden method.
//!
//! A sweep deals the vertices into a few random batches. Those of one batch choose at once, all seeing
//! the groups as they were before it. So the outcome depends on the seed, and not on any schedule.

use crate::bfs;
use crate::modularity::Links;
use crate::random::{Shuffle, draw};
use bytemuck::{Pod, Zeroable};
use kwalk_exec::{
    Edges, FixedSum, IdOrder, Job, NeighborValues, Neighborhood, Or, Pair, Reduce, Result, Sum,
    Values, Vertex,
};
use std::cmp::Ordering;

/// More batches make fewer choices on stale groups, but each passes over all vertices.
const BATCHES: u64 = 4;
const MAX_SWEEPS: u64 = 10;
/// Sweeps end once no more than one in so many vertices moves. The next level can still move their parts.
const VERTICES_PER_MOVE: u64 = 100;
/// A gain that is less than this share of its terms may be their rounding.
const NOISE: f64 = 1e-6;

/// The graph of one level.
pub(super) struct Level {
    pub job: Job,
    pub links: Links,
    pub resolution: f64,
    pub seed: u64,
}

/// A vertex in its group: a community, or while those are refined, a part of one.
#[repr(C, packed)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Member {
    /// The vertex that the group started from. It may have left a community, but never a part.
    founder: Vertex,
    /// The founder's place in a random order, which breaks ties.
    name: u32,
    /// The shares of all edges' ends that the group has, and the vertex.
    volume: f32,
    strength: f32,
    /// The name of the community that a part must stay in.
    bound: u32,
    flags: u8,
}

/// It is alone in its group, and chooses in this batch.
const ROAMS: u8 = 1;
/// It has changed its group in this sweep.
const MOVED: u8 = 2;

/// Of a group: its volume, how many members it has, and whether its founder is among them.
type Tally = Pair<FixedSum, Pair<Sum<u32>, Or<u8>>>;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Moving,
    /// Only a vertex that is alone moves, and only to a neighbour's part, so parts stay connected.
    Refining,
}

impl Level {
    /// Improves the communities that `starts` names. Returns them, and each vertex's part of its own.
    pub fn partition(
        &self,
        starts: Values<Vertex>,
        strengths: &Values<FixedSum>,
    ) -> Result<(Values<Vertex>, Values<Vertex>)> {
        let (job, names) = (&self.job, self.names());
        let positions =
            job.lookup(&starts, &job.map(IdOrder, |_, position| position as u32)?, 0)?;
        let members =
            job.map((&starts, &positions, strengths), |_, (founder, position, strength)| Member {
                founder,
                name: names.place_of(position.into()),
                volume: 0.0,
                strength: strength.get() as f32,
                bound: 0,
                flags: MOVED,
            })?;
        drop((starts, positions));

        let mut state = (members, 0u64);
        job.repeat(&mut state, |(members, sweeps)| {
            self.sweep(members, Phase::Moving, *sweeps)?;
            *sweeps += 1;
            let Sum(moved) = job.fold(&*members, |_, it| Sum(u64::from(it.flags & MOVED > 0)))?;
            Ok(*sweeps < MAX_SWEEPS && moved > job.vertex_count() / VERTICES_PER_MOVE)
        })?;
        let founders = |members: &Values<Member>| job.map(members, |_, member| member.founder);
        let (mut members, _) = state;
        let communities = job.set_aside(founders(&members)?)?;

        job.apply(&mut members, IdOrder, |vertex, member, position| {
            let name = names.place_of(position);
            *member = Member { founder: vertex, name, bound: member.name, flags: MOVED, ..*member };
            false
        })?;
        job.repeat(&mut members, |members| {
            self.sweep(members, Phase::Refining, MAX_SWEEPS).map(|()| false)
        })?;
        Ok((communities, founders(&members)?))
    }

    fn names(&self) -> Shuffle {
        Shuffle::new(self.job.vertex_count(), self.seed)
    }

    /// Lets each vertex choose that has moved in the last sweep, or has a neighbour that has.
    fn sweep(&self, members: &mut Values<Member>, phase: Phase, number: u64) -> Result<()> {
        let (job, names, seed) = (&self.job, self.names(), draw(self.seed, number));
        let batches = {
            let mut depths = job.map(&*members, |_, it| bfs::start_if(it.flags & MOVED > 0))?;
            bfs::search(job, self.links.edges, &mut depths, bfs::Limit::Depth(1))?;
            job.map((&depths, IdOrder), |_, (depth, position)| match depth {
                bfs::UNREACHED => u8::MAX,
                _ => (draw(seed, position) % BATCHES) as u8,
            })?
        };
        // Refining takes one more turn, in which nobody chooses, to check the last batch's moves.
        for batch in 0..BATCHES as u8 + u8::from(phase == Phase::Refining) {
            let tallies = self.tallies(members)?;
            let acting =
                job.apply(members, (&tallies, &batches, IdOrder), |vertex, member, seen| {
                    let (Pair(volume, Pair(Sum(mut size), Or(has_founder))), own_batch, position) =
                        seen;
                    member.volume = volume.get() as f32;
                    if phase == Phase::Refining && has_founder == 0 {
                        // The vertex that it joined has left at the same time.
                        (member.founder, member.name) = (vertex, names.place_of(position));
                        (member.volume, size) = (member.strength, 1);
                    }
                    let acts = own_batch == batch && (phase == Phase::Moving || size == 1);
                    let moved = if batch == 0 { 0 } else { member.flags & MOVED };
                    member.flags = moved | if acts && size == 1 { ROAMS } else { 0 };
                    acts
                })?;
            drop(tallies);
            // An explained job has empty sets, and its plan should show the choosing once.
            if !acting.is_empty() || batch == 0 {
                job.iterate_once(
                    &acting,
                    &Choose { links: self.links, resolution: self.resolution },
                    members,
                )?;
            }
        }
        Ok(())
    }

    /// The tally of each vertex's group.
    fn tallies(&self, members: &Values<Member>) -> Result<Values<Tally>> {
        let by_founder = self.job.group(members, |vertex, Member { founder, strength, .. }| {
            let counts = Pair(Sum(1), Or(u8::from(vertex == founder)));
            Some((founder, Pair(FixedSum::new(strength.into()), counts)))
        })?;
        self.job.lookup_by(members, |member| member.founder, &by_founder, Tally::IDENTITY)
    }
}

/// Moves a vertex to the neighbouring group that raises modularity most.
struct Choose {
    links: Links,
    resolution: f64,
}

impl Neighborhood<f64> for Choose {
    type Value = Member;

    fn edges(&self) -> Edges {
        self.links.edges
    }

    #[inline]
    fn update(
        &self,
        _: Vertex,
        own: Member,
        neighbors: &mut NeighborValues<Member, f64>,
    ) -> Member {
        // The weight that chance would put between the vertex and a group, for each unit of volume.
        let chance = self.resolution * f64::from(own.strength);
        let (mut to_own, mut best) = (0.0, None::<(f64, Member)>);
        let mut sorted = neighbors.weighted_ascending().peekable();
        while let Some((other, weight)) = sorted.next() {
            let mut sum = self.links.weight(weight);
            while let Some((_, weight)) = sorted.next_if(|next| next.0 == other) {
                sum += self.links.weight(weight);
            }
            let shared = sum / self.links.total;
            // Two that roam would otherwise just swap places.
            let would_swap = own.flags & other.flags & ROAMS > 0 && other > own;
            let gain = shared - chance * f64::from(other.volume);
            if other == own {
                to_own = shared;
            } else if other.bound == own.bound && !would_swap && best.is_none_or(|it| gain > it.0) {
                best = Some((gain, other));
            }
        }
        let cost = chance * f64::from(own.volume - own.strength).max(0.0);
        let staying = to_own - cost + NOISE * (to_own + cost);
        match best {
            Some((gain, other)) if gain > staying => {
                Member { founder: other.founder, name: other.name, flags: own.flags | MOVED, ..own }
            }
            _ => own,
        }
    }
}

/// Members compare as their groups' names do, so that sorting brings a group together.
impl Ord for Member {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        { self.name }.cmp(&{ other.name })
    }
}

impl PartialOrd for Member {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Member {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Member {}
