//! A sweep for any budget and any ranks: each batch joins the vertices with their groups' masses, and
//! is then one round of a neighbourhood program.

use super::choice::{Batch, Choice};
use super::{Sweep, reduce_by_label};
use crate::api::{Data, Edges, FloatSum, Moves, NeighborValues, Neighborhood, Or, Reduce, Vertex};
use crate::data::{IdOrder, Values};
use crate::models::{map, neighborhood};
use crate::ops::lookup::follow;
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::Result;
use std::cmp::Ordering;

/// Returns the sum of the gains.
pub(super) fn sweep<P: Moves>(sweep: &Sweep<'_, P>, labels: &mut Values<u32>) -> Result<f64> {
    let Sweep { program, owns, bounds, seed, .. } = *sweep;
    let (job, refines) = (&sweep.job.without_checkpoints(), bounds.is_some());
    let mut gain = FloatSum::IDENTITY;
    for batch in Batch::all(seed).take(if job.is_explaining() { 1 } else { usize::MAX }) {
        let masses = reduce_by_label(job, labels, owns, |_, own| Mass(program.mass(own)))?;
        let masses = map::set_aside(job, masses)?;
        let all = ((&*labels, &masses), bounds.unwrap_or(labels), owns);
        let mut members = map::map(job, all, |_, ((label, Mass(mass)), bound, own)| Member {
            label,
            mass,
            bound: if refines { bound } else { 0 },
            own,
        })?;
        drop(masses);
        let acting = map::select(job, (&members, IdOrder), |_, (member, position)| {
            batch.turn_of(position as u32) == batch.turn
                && (!refines || member.mass == program.mass(member.own))
        })?;
        neighborhood::iterate(job, &Choose { program, batch }, &mut members, Some(&acting))?;
        drop(acting);

        if refines {
            // A vertex that is being joined stays, or its part would fall apart.
            let joined =
                map::group(job, (&*labels, &members), |_, (old, Member { label, .. })| {
                    (label != old).then(|| (job.numbering().vertex(label), Or(1u8)))
                })?;
            let is_joined = follow(job, labels, Some, &joined, |Or(it)| it, 0)?;
            map::apply_to(job, labels, (&members, &is_joined), |_, label, (member, is_joined)| {
                *label = if is_joined == 0 { member.label } else { *label };
                false
            })?;
        } else {
            gain = gain.reduce(map::fold(job, (&*labels, &members), |_, (old, member)| {
                let gain = if member.label == old { 0.0 } else { f32::from_bits(member.mass) };
                FloatSum::new(gain.into())
            })?);
            map::apply_to(job, labels, &members, |_, label, member| {
                *label = member.label;
                false
            })?;
        }
    }
    Ok(gain.get())
}

#[repr(transparent)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Mass(u32);

impl Reduce for Mass {
    const IDENTITY: Self = Self(0);

    #[inline]
    fn reduce(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}

/// A vertex in its group. Members compare as their labels do, so that sorting brings a group together.
#[repr(C, packed)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Member<Own> {
    label: u32,
    /// Of the group. Once the vertex has chosen another, the bits of its gain.
    mass: u32,
    bound: u32,
    own: Own,
}

struct Choose<'a, P> {
    program: &'a P,
    batch: Batch,
}

impl<P: Moves> Neighborhood<f64> for Choose<'_, P> {
    type Value = Member<P::Own>;

    fn edges(&self) -> Edges {
        self.program.edges()
    }

    #[inline]
    fn update(
        &self,
        _: Vertex,
        member: Self::Value,
        neighbors: &mut NeighborValues<Self::Value, f64>,
    ) -> Self::Value {
        let Self { program, batch } = *self;
        let mut choice = Choice::new(program, batch, member.own, member.label, member.mass);
        let within = |other: &(Self::Value, f64)| other.0.bound == member.bound;
        let mut sorted = neighbors.weighted_ascending().filter(within).peekable();
        while let Some((other, weight)) = sorted.next() {
            let mut links = program.link(weight);
            while let Some((_, weight)) = sorted.next_if(|next| next.0 == other) {
                links = links.saturating_add(program.link(weight));
            }
            choice.offer(other.label, links, other.mass);
        }
        choice.finish().map_or(member, |(label, gain)| Member {
            label,
            mass: gain.to_bits(),
            ..member
        })
    }
}

impl<Own: Data> Ord for Member<Own> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        { self.label }.cmp(&{ other.label })
    }
}

impl<Own: Data> PartialOrd for Member<Own> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<Own: Data> PartialEq for Member<Own> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.label == other.label
    }
}

impl<Own: Data> Eq for Member<Own> {}
