//! Memory and bytes for kwalk: the budget, direct I/O, the page pool, scratch space and workers.
//!
//! This crate knows no graphs. It is internal: only what the `kwalk` crate exports is stable.

#[cfg(target_endian = "big")]
compile_error!("kwalk's pages are little-endian and are used in place");
#[cfg(not(unix))]
compile_error!("kwalk needs Linux, macOS or another Unix");

mod budget;
pub mod cells;
mod disk;
mod error;
mod file;
mod io;
mod limits;
mod memory;
mod observer;
mod os_disk;
mod peers;
mod permissions;
mod pool;
mod remedy;
mod runtime;
mod scratch;
mod scratch_dirs;
mod serving;
mod simulated;
mod size;
mod spool;
mod standby;
mod sys;
mod team;
mod topology;
mod turn;

pub use budget::{Budget, Reservation};
pub use disk::{DirectoryLock, Disk, DiskFile, Inode, OpenMode, RemoteFile};
pub use error::{Error, ErrorKind, Result};
pub use file::{CHECKSUM_BYTES, File, checksum, is_sealed, seal, unique_tag};
pub use io::{Io, IoBackend, Landing, Pending, WriteBehind};
pub use limits::{memory_limit_bytes, require_open_files};
pub use memory::{Buffer, prefetch};
pub use observer::{Notice, Observer, Progress};
pub use os_disk::OsDisk;
pub use peers::{Dispatch, Peers, Post, Recipient, SharedFiles, Streams, diverged};
pub use permissions::copy_permissions;
pub use pool::{Access, PageFile, PageLocation, PageReader, PageSet, PageWriter, PoolStats};
pub use remedy::{Remedy, Setting, SettingValue};
pub use runtime::{MIN_BUDGET_BYTES, Runtime, RuntimeOptions};
pub use scratch::Extent;
pub use serving::Loan;
pub use simulated::{Fault, SimulatedDisk};
pub use size::{Bytes, KIB, MIB, parse_size};
pub use spool::{Spool, SpoolPart, SpoolReader, SpoolWriter};
pub use team::Team;
pub use topology::{Topology, is_bound_to_one_core};
pub use turn::{Activity, Cancellation, POLL_INTERVAL};

/// The unit of direct I/O: every offset, length and address is a multiple of it.
pub const SECTOR_BYTES: usize = 4 * KIB;
/// The size of a full page, and of a frame in the pool.
pub const PAGE_BYTES: usize = 64 * KIB;
