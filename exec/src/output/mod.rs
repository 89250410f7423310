//! Results and whole graphs in the order of the users' ids.

mod by_id;
mod by_position;
mod id_order;
pub(crate) mod ids;
pub(crate) mod listing;
pub(crate) mod rows;

pub use id_order::{EdgeVisitor, read_in_id_order};
pub use ids::{AddWeight, VertexIds};
pub use listing::Listing;
pub use rows::Rows;
