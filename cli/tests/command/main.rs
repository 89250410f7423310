//! The `kwalk` command, run as users run it.

mod algorithms;
mod answers;
mod checkpoint;
mod cluster;
mod communities;
mod export;
mod fallback;
mod generated;
mod known_faults;
mod limits;
mod listings;
mod manual;
mod overwrite;
mod permissions;
mod personalize;
mod process;
mod properties;
mod report;
mod same_bytes;
#[path = "../../../tests/common/samples.rs"]
mod samples;
mod support;
mod tables;
mod usage;
mod weights;
