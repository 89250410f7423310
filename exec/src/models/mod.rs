//! One driver for each programming model.

pub(crate) mod components;
pub(crate) mod join;
pub(crate) mod levels;
pub(crate) mod map;
pub(crate) mod moves;
pub(crate) mod multiply;
pub(crate) mod neighborhood;
pub(crate) mod random_walk;
pub(crate) mod reach;
pub(crate) mod strong;
pub(crate) mod walk;
pub(crate) mod wedges;

pub use walk::{EdgeList, ListedEdge, LocalGraph, Neighbors};

use crate::api::{Driver, Drives, Walk};

impl Drives for Driver {
    type Step<'a, P: Walk + ?Sized + 'a> = walk::Frame<'a, P>;
    type Uses<'a> = walk::Declared<'a>;
    type NeighborValues<T, W> = neighborhood::Surroundings<T, W>;
}
