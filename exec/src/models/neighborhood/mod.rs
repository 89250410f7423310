//! Neighbourhood programs: each vertex's new value from its neighbours' values.
//!
//! A round has three steps. Values on disk are *joined* with the vertices that need them, by
//! sorting. The vertices are *updated* on all workers, and their changes set aside. The changes are
//! then *committed*, which wakes the vertices for the next round.

mod active;
mod agenda;
mod commit;
mod ghosts;
mod plan;
mod run;
mod stream;
mod update;

pub(crate) use stream::Surroundings;

use crate::api::{Neighborhood, Weight};
use crate::context::JobContext;
use crate::data::{Values, VertexSet};
use kwalk_buffer::Result;

/// With `acting`, there is one round, for those vertices alone.
pub(crate) fn iterate<P: Neighborhood<W>, W: Weight>(
    job: &JobContext,
    program: &P,
    values: &mut Values<P::Value>,
    acting: Option<&VertexSet>,
) -> Result<u64> {
    const { assert!(size_of::<P::Value>() > 0, "a neighbourhood program needs a value") };
    values.check_owner(job)?;
    job.operate(|| values.change(|values| run::run(job, program, values, acting)))
}
