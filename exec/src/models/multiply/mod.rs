//! Matrix-vector programs: rounds of signal, combine, reduce and assign.
//!
//! A round takes one of three forms, all with the same result. A *sparse* round pushes and
//! sorts its few updates. A *push* round reads only the acting vertices' pages and
//! gathers their updates. A *pull* round reads the other ends' lists and looks up signals in a
//! window of the highest-degree vertices, while the vertices past that window still push. In a
//! cluster that window is the *hubs*, whose signals go to every rank.
//!
//! Where every vertex acts and hubs have few of the edges, all rounds take another form: [`sliding`]
//! if most edges are short, and otherwise [`grid`].

#[cfg(debug_assertions)]
mod checked;
mod delivered;
mod dense;
mod ghosts;
mod grid;
mod placement;
mod plan;
mod pull;
mod push;
mod resume;
mod run;
mod signals;
mod sliding;
mod sparse;

use crate::api::{MatrixVector, Reduce, Schedule};
use crate::context::JobContext;
use crate::data::{Values, VertexSet};
use kwalk_buffer::Result;

/// The program's own `starts` decides who is awake at first, unless there are `seeds`.
pub(crate) fn multiply<P: MatrixVector>(
    job: &JobContext,
    program: &mut P,
    states: &mut Values<P::State>,
    seeds: Option<&VertexSet>,
) -> Result<()> {
    states.check_owner(job)?;
    seeds.map_or(Ok(()), |seeds| seeds.check_owner(job))?;
    #[cfg(debug_assertions)]
    let program = &mut checked::Checked::new(program, job.is_weighted());
    if const { P::Update::IDENTITY_IS_A_VALUE && !matches!(P::SCHEDULE, Schedule::Everyone) } {
        run_rounds(job, &mut delivered::Delivered(program), states, seeds)?;
    } else {
        run_rounds(job, program, states, seeds)?;
    }
    #[cfg(debug_assertions)]
    job.operate(|| program.verdict())?;
    Ok(())
}

fn run_rounds<P: MatrixVector>(
    job: &JobContext,
    program: &mut P,
    states: &mut Values<P::State>,
    seeds: Option<&VertexSet>,
) -> Result<()> {
    job.operate(|| {
        states.change(|states| {
            let mut checkpoints = resume::Checkpoints::new(job, states)?;
            // Signals of no size are all resident anyway.
            if const { matches!(P::SCHEDULE, Schedule::Everyone) && size_of::<P::Signal>() > 0 }
                && job.is_alone()
                && (sliding::try_rounds(job, program, states, &mut checkpoints)?
                    || !program.is_brief()
                        && grid::try_rounds(job, program, states, &mut checkpoints)?)
            {
                return Ok(());
            }
            run::Run::new(job, program, states)?
                .map_or(Ok(()), |run| run.rounds(checkpoints, seeds))
        })
    })
}
