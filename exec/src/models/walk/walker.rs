//! What one worker keeps during a walk, besides its windows.

use super::intersect::Marks;
use super::kernels::{CHUNK_LEN, Kernels};
use super::step::Steps;
use super::uses::Declared;
use crate::api::{Numbering, Pair, Vertex, Walk};
use crate::context::JobContext;
use crate::data::spill_buffer::{MAX_ROW_LEN, SpillWriter};
use crate::data::values::foreign_vertex;
use crate::ops::gather::Outlet;
use kwalk_buffer::{Error, ErrorKind, PageReader, Result, Runtime};
use kwalk_storage::NeighborBuffer;
use std::cell::{Cell, OnceCell, RefCell};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

#[repr(align(128))]
pub(super) struct Walker<'o, 'w, 'x, P: Walk + ?Sized> {
    pub program: &'o P,
    pub outlet: RefCell<&'o mut Outlet<'w, 'x, P::Update>>,
    pub total: Cell<P::Total>,
    pub rows: RefCell<SpillWriter<u32>>,
    pub sent_to_edges: RefCell<SpillWriter<Pair<[Vertex; 2], P::Update>>>,
    /// Whether each level lists edges at their targets.
    pub reversed: Vec<bool>,
    pub stopped: &'o AtomicBool,
    pub lookups: Lookups<'o>,
}

/// What lists need to answer questions. It also keeps the first error, as steps return nothing.
pub(super) struct Lookups<'a> {
    pub declared: &'a Declared<'a>,
    runtime: Runtime,
    vertex_count: usize,
    pub numbering: Numbering,
    pub kernels: Kernels,
    pub marks: RefCell<Marks>,
    /// Room for a chunk of common neighbours, so that a step need not clear some.
    pub kept: RefCell<[u32; CHUNK_LEN]>,
    pub pages: RefCell<(PageReader, Box<NeighborBuffer>)>,
    error: OnceCell<Error>,
}

impl<'a> Lookups<'a> {
    pub fn new(job: &JobContext, declared: &'a Declared<'a>, marks_words: usize) -> Result<Self> {
        let runtime = job.runtime().clone();
        let pages = RefCell::new((PageReader::new(&runtime, 0)?, Box::default()));
        Ok(Self {
            declared,
            marks: RefCell::new(Marks::new(runtime.budget(), marks_words)?),
            kept: RefCell::new([0; CHUNK_LEN]),
            pages,
            vertex_count: job.engine().vertex_count(),
            numbering: job.numbering(),
            kernels: Kernels::best(),
            error: OnceCell::new(),
            runtime,
        })
    }

    #[inline]
    pub fn unmark(&self) {
        self.marks.borrow_mut().clear();
    }

    /// The number of `vertex`. It is an error if that is of another graph or numbering.
    #[inline]
    pub fn number(&self, vertex: Vertex) -> u32 {
        let number = self.numbering.number(vertex);
        if number == u32::MAX && vertex != Vertex::NONE {
            self.noted::<()>(Err(foreign_vertex()));
        }
        number
    }

    /// The first error, which may be that the work has been cancelled.
    #[inline]
    pub fn failure(&self) -> Option<&Error> {
        self.noted(self.runtime.check_cancelled());
        self.error.get()
    }

    /// Notes that a step used `what` its program has not named with the `method` of `Uses`.
    #[cold]
    pub fn undeclared<T: Default>(&self, what: &str, method: &str) -> T {
        let message =
            format!("a walk used {what}, which its `uses` must name with `Uses::{method}`");
        self.noted(Err(Error::new(ErrorKind::InvalidArgument, message)))
    }

    /// The value, or after noting the error, a stand-in.
    #[inline]
    pub fn noted<T: Default>(&self, outcome: Result<T>) -> T {
        outcome.unwrap_or_else(|error| {
            self.error.get_or_init(|| error);
            T::default()
        })
    }
}

impl<P: Walk> Walker<'_, '_, '_, P> {
    /// Sets aside an update for an edge in the list of `vertex` at `level`.
    #[inline]
    pub fn send_to_edge(
        &self,
        level: usize,
        vertex: u32,
        neighbor: u32,
        update: P::Update,
    ) -> Result<()> {
        let ends = if self.reversed[level] { [neighbor, vertex] } else { [vertex, neighbor] };
        let ends = ends.map(|end| self.lookups.numbering.vertex(end));
        self.sent_to_edges.borrow_mut().push(&[Pair(ends, update)])
    }

    pub fn emit(&self, row: &[Vertex]) -> Result<()> {
        let (mut words, wanted) = ([0; MAX_ROW_LEN], self.program.row_len());
        if row.len() != wanted || row.is_empty() {
            let message = format!("a walk with rows of {wanted} vertices emitted {}", row.len());
            return Err(Error::new(ErrorKind::InvalidArgument, message));
        }
        words
            .iter_mut()
            .zip(row)
            .for_each(|(word, vertex)| *word = self.lookups.numbering.number(*vertex));
        if words[..wanted].iter().any(|&vertex| vertex as usize >= self.lookups.vertex_count) {
            return Err(foreign_vertex());
        }
        self.rows.borrow_mut().push(&words[..wanted])
    }
}

/// A worker's walker, behind a type that is the same for all programs.
pub(super) trait Walks: Send {
    fn walking(&self) -> Walking<'_>;
}

impl<P: Walk> Walks for Walker<'_, '_, '_, P> {
    fn walking(&self) -> Walking<'_> {
        Walking { steps: self, lookups: &self.lookups, stopped: self.stopped }
    }
}

/// A walker as its levels see it, so that they are compiled once for all programs.
#[derive(Clone, Copy)]
pub(super) struct Walking<'a> {
    pub steps: &'a dyn Steps,
    pub lookups: &'a Lookups<'a>,
    stopped: &'a AtomicBool,
}

impl Walking<'_> {
    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }

    /// Fails, and stops the other workers, after an error or a cancellation.
    pub fn check(&self) -> Result<()> {
        let Some(error) = self.lookups.failure() else { return Ok(()) };
        self.stopped.store(true, Relaxed);
        Err(error.clone())
    }
}
