//! Updates, compaction, faults and damage, against a graph in plain collections.

mod damage;
mod faults;
mod fixture;
mod history;
mod model;
mod programs;
mod sharing;
mod updates;
