//! Updates, compaction, faults and damage, against a graph in plain collections.

mod columns;
mod damage;
mod faults;
mod fixture;
mod history;
mod host;
mod log;
mod model;
mod programs;
mod readers;
mod rows;
mod serving;
mod sharing;
mod transactions;
mod updates;
mod weights;
