//! Conditions that are bound to a graph's columns, and tested on its rows.

mod bind;
mod columns;
mod conjunct;
mod like;
mod scope;
mod term;

pub(crate) use bind::{Binder, Subject};
pub(crate) use columns::VertexFields;
pub(crate) use conjunct::{Conjunct, stretch_to_read};
pub use scope::Scope;
pub(crate) use scope::{Field, Owner, Slot};
pub(crate) use term::Term;
