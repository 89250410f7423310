//! Programs that send values along edges and reduce them.

use crate::api::{Data, Edges, Reduce, Vertex};

/// Which vertices act in a round of a [`MatrixVector`] program.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Schedule {
    /// All signal and all are assigned, until the program says stop.
    Everyone,
    /// Those that were woken signal, and those that get an update are assigned, until none is awake.
    Woken,
    /// Like `Woken`, but only vertices with priorities up to a limit act. The limit starts at zero
    /// and never falls. When no vertex is within it, it rises to the least priority that waits.
    ByPriority,
}

/// A program that sends values along edges and reduces them at the other end, round after round.
///
/// The engine chooses for each round whether to push or to pull, and skips the pages that nobody
/// needs. Run it with [`Job::multiply`](crate::Job::multiply).
pub trait MatrixVector: Send + Sync {
    /// What each vertex keeps.
    type State: Data;
    /// What an acting vertex shows to its edges.
    type Signal: Data;
    /// What an edge delivers. An update equal to the identity counts as none, unless that
    /// [is a value](Reduce::IDENTITY_IS_A_VALUE).
    type Update: Reduce;
    /// What [`Self::assign`] adds up over a round.
    type Total: Reduce;

    /// Which vertices act in a round.
    const SCHEDULE: Schedule = Schedule::Woken;
    /// Whether [`Self::combine`] needs the weights. If not, it is given 1. In a debug build, it
    /// is an error to use the weights of a weighted graph without saying so.
    const WEIGHTED: bool = false;
    /// Whether all the updates of a round are equal and repeats change nothing, as in a search.
    /// A vertex then stops looking at the first. A debug build checks it.
    const FIRST_UPDATE_SUFFICES: bool = false;

    /// The edges along which a vertex sends.
    fn edges(&self) -> Edges {
        Edges::Out
    }

    /// Whether the vertex is awake at the start.
    fn starts(&self, _vertex: Vertex, _state: &Self::State) -> bool {
        true
    }

    /// What an acting vertex shows to its edges.
    fn signal(&self, vertex: Vertex, state: &Self::State) -> Self::Signal;

    /// What an edge of this weight makes of a signal.
    fn combine(&self, signal: Self::Signal, weight: f64) -> Self::Update;

    /// Takes in a vertex's reduced updates, and returns whether to wake it.
    fn assign(
        &self,
        vertex: Vertex,
        state: &mut Self::State,
        update: Self::Update,
        total: &mut Self::Total,
    ) -> bool;

    /// A waiting vertex's place under [`Schedule::ByPriority`]. Smaller goes first.
    /// It must depend on the state alone.
    fn priority(&self, _state: &Self::State) -> u64 {
        0
    }

    /// A hint: true if no update can change this state or wake its vertex any more.
    fn is_settled(&self, _state: &Self::State) -> bool {
        false
    }

    /// A hint: false if leaving this update out changes nothing.
    fn accepts(&self, state: &Self::State, _update: &Self::Update) -> bool {
        !self.is_settled(state)
    }

    /// A hint: true if the run has so few rounds that laying the edges out for it would not pay.
    fn is_brief(&self) -> bool {
        false
    }

    /// Called before each round, with the priority that has been reached.
    fn begin_round(&mut self, _priority: u64) {}

    /// Called after each round with its total. Returns whether to go on.
    fn end_round(&mut self, _total: Self::Total) -> bool {
        true
    }
}
