//! One rank's handle on all ranks.

use crate::link::{BATCHES_AHEAD, Link, READS_AHEAD, State};
use crate::message::Header;
use crate::spares::Spares;
use crate::{Transport, offer, pump};
use kwalk_buffer::{Error, ErrorKind, KIB, Peers, Result, diverged};
use parking_lot::{Condvar, Mutex};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock, mpsc};
use std::thread::{self, JoinHandle};

/// So that one can wait for the disk while the other copies.
const SERVERS: usize = 2;
/// An import sends out-edges and in-edges at the same time.
const OPEN_CHANNELS: usize = 2;
const THREAD_BYTES: usize = 32 * KIB;

/// This rank's connection to the others. Clones share it.
///
/// Methods that are *collective* must be called by all ranks in the same order. After a failure on
/// any rank they fail on all.
#[derive(Clone)]
pub struct Cluster {
    pub(crate) link: Arc<Link>,
    threads: Arc<Mutex<Vec<JoinHandle<()>>>>,
}

impl Cluster {
    /// Runs `connect` on the communication thread.
    pub fn start(
        connect: impl FnOnce() -> Result<Box<dyn Transport>> + Send + 'static,
    ) -> Result<Self> {
        let (report, started) = mpsc::channel();
        let pump = spawn("kwalk-net", move || match connect() {
            Err(error) => drop(report.send(Err(error))),
            Ok(transport) => {
                let link = Arc::new(Link {
                    rank: transport.rank(),
                    size: transport.size(),
                    message_bytes: transport.message_bytes(),
                    compresses: transport.crosses_machines(),
                    spares: Spares::new(transport.message_bytes() / 4),
                    state: Mutex::new(State::new(transport.size())),
                    changed: Condvar::new(),
                    asked: Condvar::new(),
                    failure: Arc::default(),
                    bytes_sent: AtomicU64::new(0),
                    pump: thread::current(),
                });
                drop(report.send(Ok(link.clone())));
                pump::run(&link, transport);
                link.close_reads();
            }
        })?;
        let lost = |_| Error::new(ErrorKind::Cluster, "cannot connect to the other ranks");
        let (link, mut threads) = (started.recv().map_err(lost)??, vec![pump]);
        for link in std::iter::repeat_n(link.clone(), SERVERS) {
            threads.push(spawn("kwalk-serve", move || offer::serve(&link))?);
        }
        Ok(Self { link, threads: Arc::new(Mutex::new(threads)) })
    }

    /// The most that messages can hold, with the threads that move them, if `workers` send them.
    pub fn memory_bytes(&self, workers: usize) -> usize {
        let (read_bytes, batch_bytes) = (self.link.message_bytes, self.batch_bytes());
        let peer_bytes =
            2 * (READS_AHEAD * read_bytes + OPEN_CHANNELS * BATCHES_AHEAD * batch_bytes);
        // A batch being filled for each rank, one being packed, and a thread that unpacks one.
        let worker_bytes = OPEN_CHANNELS * ((self.size() + 3) * batch_bytes + THREAD_BYTES);
        (self.size() - 1) * peer_bytes
            + OPEN_CHANNELS * BATCHES_AHEAD * batch_bytes
            + workers * worker_bytes
            + SERVERS * (read_bytes + THREAD_BYTES)
            + THREAD_BYTES
            + self.link.spares.memory_bytes()
    }

    /// What this rank has sent to the others so far.
    pub fn bytes_sent(&self) -> u64 {
        self.link.bytes_sent.load(Relaxed)
    }

    /// Holds the first error of any rank, once this one has heard of it.
    pub fn failure(&self) -> &Arc<OnceLock<Error>> {
        &self.link.failure
    }

    /// Collective. Waits for all ranks, which must name the same `place`, and then frees the offers
    /// that this one had dropped.
    pub fn meet(&self, place: u64) -> Result<()> {
        let retired = std::mem::take(&mut self.link.state.lock().reads.retired);
        if self
            .gather_bytes(&place.to_le_bytes())?
            .iter()
            .any(|other| *other != place.to_le_bytes())
        {
            return Err(diverged());
        }
        retired.into_iter().for_each(|offer| self.link.withdraw(offer));
        Ok(())
    }

    /// Runs `work`, whose error or panic ends the work of every rank.
    pub fn guard<R>(&self, work: impl FnOnce() -> Result<R>) -> Result<R> {
        struct OnPanic<'a>(&'a Cluster);
        impl Drop for OnPanic<'_> {
            fn drop(&mut self) {
                if thread::panicking() {
                    self.0.fail(&Error::new(
                        ErrorKind::Cluster,
                        format!("rank {} panicked", self.0.rank()),
                    ));
                }
            }
        }
        let _on_panic = OnPanic(self);
        work().inspect_err(|error| self.fail(error))
    }

    /// Ends the work of every rank with `error`, unless an earlier one has.
    pub fn fail(&self, error: &Error) {
        self.link.fail(&mut self.link.state.lock(), error);
    }

    /// Collective, but does not wait. A flag that any rank can raise for all, until the next is made.
    pub fn stop_flag(&self) -> StopFlag {
        let mut state = self.link.state.lock();
        let step = state.next_step();
        let raised = Arc::new(AtomicBool::new(state.stopped == Some(step)));
        state.flag = Some((step, raised.clone()));
        StopFlag { link: self.link.clone(), step, raised }
    }

    /// Answers the others' reads until all have left, and disconnects. After a failure it waits
    /// only a few seconds.
    pub fn leave(&self) {
        let mut threads = self.threads.lock();
        if !threads.is_empty() {
            let mut state = self.link.state.lock();
            for to in 0..self.size() {
                let header = Header::Leave { messages: state.posted[to] };
                self.link.post(&mut state, to, header, self.link.failure_text().into_bytes());
            }
        }
        threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

/// Tells all ranks that a piece of work should end early.
pub struct StopFlag {
    link: Arc<Link>,
    step: u64,
    /// This rank's copy, which [`Self::share`] passes on.
    pub raised: Arc<AtomicBool>,
}

impl StopFlag {
    /// Raises the flag on all ranks, if it is raised here.
    pub fn share(&self) {
        let mut state = self.link.state.lock();
        if self.raised.load(Relaxed) && state.stopped < Some(self.step) {
            self.link.post_to_all(&mut state, Header::Stop { step: self.step }, &[]);
        }
    }
}

fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>> {
    let started = thread::Builder::new().name(name.to_owned()).spawn(work);
    started.map_err(|cause| Error::io("cannot start a thread", &cause))
}
