//! The transport over MPI. Only the communication thread calls it, from start to end.
//!
//! It is in this crate so that the feature `mpi` changes none of those that are slow to compile.
#![allow(unsafe_code)]

use kwalk_buffer::{Error, ErrorKind, KIB, MIB, Result};
use kwalk_net::{Cluster, Launch, Spares, Transport};
use mpi::environment::Universe;
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Equivalence, Source};
use mpi::{Rank, Threading};
use std::mem::ManuallyDrop;
use std::time::Duration;

struct Mpi {
    /// Dropping it waits for all ranks.
    universe: ManuallyDrop<Universe>,
    world: SimpleCommunicator,
    sending: Vec<Transfer>,
    receiving: Vec<Transfer>,
    /// The ranks whose last message has yet to come.
    open_peers: usize,
}

/// A message that MPI is reading or writing. One that never completes is leaked.
struct Transfer {
    peer: usize,
    request: ManuallyDrop<Request<'static, [u8]>>,
    bytes: ManuallyDrop<Vec<u8>>,
}

impl Transfer {
    fn start(
        peer: usize,
        bytes: Vec<u8>,
        start: impl FnOnce(&'static mut [u8]) -> Request<'static, [u8]>,
    ) -> Self {
        let mut bytes = ManuallyDrop::new(bytes);
        // SAFETY: the vector's heap memory is neither used nor freed until the request is over.
        let lent = unsafe { std::slice::from_raw_parts_mut(bytes.as_mut_ptr(), bytes.len()) };
        Self { peer, request: ManuallyDrop::new(start(lent)), bytes }
    }

    /// Takes the first of `transfers` that is over.
    fn take_complete(transfers: &mut Vec<Self>) -> Option<(usize, Vec<u8>)> {
        for index in 0..transfers.len() {
            let Self { peer, request, bytes } = transfers.remove(index);
            match ManuallyDrop::into_inner(request).test().map_err(ManuallyDrop::new) {
                Ok(_) => return Some((peer, ManuallyDrop::into_inner(bytes))),
                Err(request) => transfers.insert(index, Self { peer, request, bytes }),
            }
        }
        None
    }
}

/// Starts MPI, which the launcher has said has `size` ranks.
pub(super) fn join(size: usize) -> Result<Cluster> {
    extern "C" fn leave() {
        Cluster::leave_world();
    }
    let cluster = Cluster::start(move || {
        let refuse = |message: String| Err(Error::new(ErrorKind::Unsupported, message));
        let Some((universe, threading)) = mpi::initialize_with_threading(Threading::Funneled)
        else {
            return refuse("this program has started MPI itself; open its graphs `alone`".into());
        };
        let (world, universe) = (universe.world(), ManuallyDrop::new(universe));
        if threading < Threading::Funneled {
            return refuse("this MPI was built without support for threads".into());
        }
        if world.size() as usize != size {
            return refuse(format!(
                "{size} ranks were started, but MPI sees {}; use the launcher of the MPI that \
                 kwalk was built with, or `srun --mpi=pmix`",
                world.size()
            ));
        }
        Ok(Box::new(Mpi {
            universe,
            world,
            sending: Vec::new(),
            receiving: Vec::new(),
            open_peers: size - 1,
        }))
    })?;
    // SAFETY: the handler takes no argument and does not unwind. Registered after MPI's own
    // handlers, it runs before them.
    unsafe { libc::atexit(leave) };
    Ok(cluster)
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        self.world.rank() as usize
    }

    fn size(&self) -> usize {
        self.world.size() as usize
    }

    /// Smaller with more ranks, so that the memory for messages stays about the same.
    fn message_bytes(&self) -> usize {
        1 << (MIB / 2 / (self.size() - 1)).clamp(16 * KIB, 256 * KIB).ilog2()
    }

    fn crosses_machines(&self) -> bool {
        Launch::of_this_process().local_ranks < self.size()
    }

    fn send(&mut self, to: usize, message: Vec<u8>) {
        let peer = self.world.process_at_rank(to as Rank);
        let start = |bytes: &'static mut [u8]| peer.immediate_send(StaticScope, &*bytes);
        self.sending.push(Transfer::start(to, message, start));
    }

    fn receive(&mut self, spares: &Spares) -> Option<(usize, Vec<u8>)> {
        while let Some((_, sent)) = Transfer::take_complete(&mut self.sending) {
            spares.give(sent);
        }
        // A probe that finds nothing moves MPI along, so a second one may find something.
        let any = self.world.any_process();
        while let Some((message, status)) =
            any.immediate_matched_probe().or_else(|| any.immediate_matched_probe())
        {
            let len = status.count(u8::equivalent_datatype()) as usize;
            let bytes = spares.take(len, len);
            let start = |bytes| message.immediate_matched_receive_into(StaticScope, bytes);
            self.receiving.push(Transfer::start(status.source_rank() as usize, bytes, start));
        }
        loop {
            match Transfer::take_complete(&mut self.receiving)? {
                (_, last) if last.is_empty() => self.open_peers -= 1,
                received => return Some(received),
            }
        }
    }

    fn is_busy(&self) -> bool {
        !self.sending.is_empty() || !self.receiving.is_empty()
    }

    /// MPI may end only when no message is under way. It matches each rank's messages in order, so
    /// an empty one marks the last. Without that, the launcher sees a rank fail and ends the rest.
    fn close(mut self: Box<Self>, all_left: bool) {
        if !all_left {
            return;
        }
        let rank = self.rank();
        (0..self.size()).filter(|&to| to != rank).for_each(|to| self.send(to, Vec::new()));
        while self.open_peers > 0 || self.is_busy() {
            if self.receive(&Spares::new(0)).is_none() {
                std::thread::sleep(Duration::from_micros(100));
            }
        }
        drop(ManuallyDrop::into_inner(self.universe));
    }
}
