//! Memory and bytes for kwalk. Internal: only what the `kwalk` crate exports is stable.
#![allow(dead_code)]

mod budget;
mod error;
mod memory;
mod size;

pub use budget::{Budget, Reservation};
pub use error::{Error, ErrorKind, Result};
pub use memory::{Buffer, prefetch};
pub use size::{Bytes, KIB, MIB, parse_size};

/// The unit of direct I/O: every offset, length and address is a multiple of it.
pub const SECTOR_BYTES: usize = 4 * KIB;
