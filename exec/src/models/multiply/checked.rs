//! In a debug build, tests what a program's constants claim. A false claim would give a wrong result.

use crate::api::{MatrixVector, Reduce, Schedule, Vertex, is_identity};
use bytemuck::bytes_of;
use kwalk_buffer::{Error, ErrorKind, Result};
use std::sync::OnceLock;

/// Any weight but 1 would do. A smaller one overflows nothing.
const PROBE_WEIGHT: f64 = 0.5;

/// `P`, watched.
pub(super) struct Checked<'a, P: MatrixVector> {
    program: &'a mut P,
    has_weights: bool,
    /// The first update of the round.
    first: OnceLock<P::Update>,
    fault: OnceLock<&'static str>,
}

impl<'a, P: MatrixVector> Checked<'a, P> {
    pub fn new(program: &'a mut P, has_weights: bool) -> Self {
        Self { program, has_weights, first: OnceLock::new(), fault: OnceLock::new() }
    }

    pub fn verdict(&self) -> Result<()> {
        let Some(fault) = self.fault.get() else { return Ok(()) };
        let message = format!("the program {} {fault}", std::any::type_name::<P>());
        Err(Error::new(ErrorKind::InvalidArgument, message))
    }

    #[inline]
    fn check(&self, signal: P::Signal, update: P::Update) {
        let differs = |other: &P::Update| bytes_of(other) != bytes_of(&update);
        if !P::WEIGHTED && self.has_weights && differs(&self.program.combine(signal, PROBE_WEIGHT))
        {
            self.fault.get_or_init(|| "uses the weights, but does not set WEIGHTED");
        }
        if P::FIRST_UPDATE_SUFFICES
            && !is_identity(&update)
            && (differs(self.first.get_or_init(|| update)) || differs(&update.reduce(update)))
        {
            self.fault.get_or_init(
                || "sets FIRST_UPDATE_SUFFICES, but a second update can change the first",
            );
        }
    }
}

impl<P: MatrixVector> MatrixVector for Checked<'_, P> {
    type State = P::State;
    type Signal = P::Signal;
    type Update = P::Update;
    type Total = P::Total;

    const SCHEDULE: Schedule = P::SCHEDULE;
    const WEIGHTED: bool = P::WEIGHTED;
    const FIRST_UPDATE_SUFFICES: bool = P::FIRST_UPDATE_SUFFICES;

    fn edges(&self) -> crate::api::Edges {
        self.program.edges()
    }

    #[inline]
    fn starts(&self, vertex: Vertex, state: &P::State) -> bool {
        self.program.starts(vertex, state)
    }

    #[inline]
    fn signal(&self, vertex: Vertex, state: &P::State) -> P::Signal {
        self.program.signal(vertex, state)
    }

    #[inline]
    fn combine(&self, signal: P::Signal, weight: f64) -> Self::Update {
        let update = self.program.combine(signal, weight);
        self.check(signal, update);
        update
    }

    #[inline]
    fn assign(
        &self,
        vertex: Vertex,
        state: &mut P::State,
        update: Self::Update,
        total: &mut P::Total,
    ) -> bool {
        self.program.assign(vertex, state, update, total)
    }

    #[inline]
    fn priority(&self, state: &P::State) -> u64 {
        self.program.priority(state)
    }

    #[inline]
    fn is_settled(&self, state: &P::State) -> bool {
        self.program.is_settled(state)
    }

    #[inline]
    fn accepts(&self, state: &P::State, update: &Self::Update) -> bool {
        self.program.accepts(state, update)
    }

    fn is_brief(&self) -> bool {
        self.program.is_brief()
    }

    fn begin_round(&mut self, priority: u64) {
        self.first.take();
        self.program.begin_round(priority);
    }

    fn end_round(&mut self, total: P::Total) -> bool {
        self.program.end_round(total)
    }
}
