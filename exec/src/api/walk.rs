//! Programs that look at several lists at once.

use crate::api::{Edges, Reduce, Step, Uses};

/// A program that explores from each start vertex, up to a fixed number of vertices deep.
///
/// [`Self::step`] is called at level 0 for each of those. Each vertex that a step
/// [follows](Step::follow) gets a step at the next level, which sees the vertices and lists of
/// the whole walk so far. Steps run in no particular order. Run it with
/// [`Job::walk`](crate::Job::walk) or [`Job::walk_from`](crate::Job::walk_from).
pub trait Walk: Sync {
    /// What steps [send](Step::send) to vertices or edges; `()` if nothing.
    type Update: Reduce;
    /// What steps [add](Step::add) up; `()` if nothing.
    type Total: Reduce;

    /// The edges in the list at each level. Their number is the walk's length, k.
    fn levels(&self) -> Vec<Edges>;

    /// The values, weights and state that steps use. It is an error to use any other.
    fn uses(&self) -> Uses<'_> {
        Uses::default()
    }

    /// One step of one walk.
    fn step(&self, at: &Step<'_, Self>);

    /// A hint: a step at level 0 does nothing unless its list is at least this long.
    fn least_first_len(&self) -> u64 {
        0
    }

    /// A promise that lets the engine cut lists apart, and so read far less. Both of two levels are
    /// [`Edges::Oriented`], the first only follows its list, and the second does nothing but for
    /// each common neighbour of the two lists.
    ///
    /// The engine may then leave out steps that would find none, and those at level 0. It may also
    /// run a step several times on parts of its lists, which between them have each common neighbour once.
    fn only_finds_triangles(&self) -> bool {
        false
    }

    /// How many vertices are in each row that steps [emit](Step::emit), up to 32.
    fn row_len(&self) -> usize {
        0
    }

    /// May reorder an emitted row before the rows are sorted, so that it depends on the ids alone.
    /// It is given the vertices' [`IdOrder`](crate::IdOrder), and must only swap those around.
    fn arrange(&self, _id_orders: &mut [u64]) {}
}
