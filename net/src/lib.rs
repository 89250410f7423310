//! Bytes between kwalk's ranks: one transport trait, and on it channels, gathers and remote reads.
//!
//! This crate knows no graphs. It is internal: only what the `kwalk` crate exports is stable.

mod channel;
mod cluster;
mod in_process;
mod launch;
mod link;
mod message;
mod offer;
mod peers;
mod pump;
mod spares;
mod streams;

pub use cluster::{Cluster, StopFlag};
pub use launch::Launch;
pub use offer::{Offer, Offering};
pub use spares::Spares;

/// Carries messages between ranks, in any order, on the one thread that made it.
pub trait Transport {
    /// This rank's number, from 0.
    fn rank(&self) -> usize;
    /// How many ranks there are.
    fn size(&self) -> usize;
    /// The most that a remote read asks for at once. Batches are a quarter of it.
    fn message_bytes(&self) -> usize;
    /// Whether a link is slower than memory, so that compressing may pay.
    fn crosses_machines(&self) -> bool;
    /// Starts sending a message, which is never empty, without waiting.
    fn send(&mut self, to: usize, message: Vec<u8>);
    /// Moves transfers along, and returns a message with its sender if one has come.
    fn receive(&mut self, spares: &Spares) -> Option<(usize, Vec<u8>)>;
    /// Whether a transfer is under way, which needs [`Self::receive`] to be called soon.
    fn is_busy(&self) -> bool;
    /// Ends the connection. Only if `all_left` will the other ranks do so too.
    fn close(self: Box<Self>, all_left: bool);
}
