//! The memory of one level of a walk.

use super::batch::ListBatch;
use super::extras::{EdgeUpdates, Extras};
use super::held::Place;
use super::plan::LevelSizes;
use super::streamed::Chunk;
use crate::ops::edges::View;
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{Buffer, PageReader, Result, Runtime};
use kwalk_storage::NeighborBuffer;
use std::cell::RefCell;

/// A step: its vertex, its list in the window, and its parent in the window above.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Node {
    pub vertex: u32,
    pub list: Place,
    pub parent: u32,
}

/// The lists of a level, and the steps that the next level points back to.
pub(super) struct Window<'g> {
    pub view: View<'g>,
    pub nodes: Buffer<Node>,
    pub lists: Buffer<u32>,
    pub extras: Option<Box<Extras<'g>>>,
    pub chunk: RefCell<Chunk>,
}

impl<'g> Window<'g> {
    /// One for lists and nothing else.
    pub fn plain(
        runtime: &Runtime,
        view: View<'g>,
        nodes: usize,
        neighbors: usize,
    ) -> Result<Self> {
        let (budget, purpose) = (runtime.budget(), "the windows of a walk");
        let nodes = Buffer::with_capacity(budget, nodes, purpose)?;
        let lists = Buffer::with_capacity(budget, neighbors, purpose)?;
        Ok(Self { view, nodes, lists, extras: None, chunk: RefCell::default() })
    }

    pub fn has_weights(&self) -> bool {
        self.extras.as_ref().is_some_and(|extras| extras.weights.is_some())
    }

    #[inline(always)]
    pub fn updates(&self) -> Option<&EdgeUpdates> {
        self.extras.as_ref()?.updates.as_ref()
    }

    #[inline(always)]
    pub fn updates_mut(&mut self) -> Option<&mut EdgeUpdates> {
        self.extras.as_mut()?.updates.as_mut()
    }
}

/// The windows above a step, innermost first.
pub(super) struct Above<'a> {
    pub window: &'a Window<'a>,
    /// The window's own, unless the workers share them.
    pub lists: &'a [u32],
    pub level: usize,
    pub above: Option<&'a Above<'a>>,
}

impl<'a> Above<'a> {
    #[inline(always)]
    pub fn new(window: &'a Window<'a>, above: Option<&'a Self>) -> Self {
        Self { window, lists: &window.lists, level: above.map_or(0, |it| it.level + 1), above }
    }
}

pub(super) struct Level<'g> {
    pub window: Window<'g>,
    /// The parent list: a vertex of interest above the number of the step that named it.
    pub entries: Buffer<u64>,
    pub sorting: Buffer<u64>,
    /// A deep walk in a small budget cannot afford these for every level.
    pub pages: Option<(PageReader, Box<NeighborBuffer>)>,
    /// On the second level of two: the lists that the first is going through.
    pub batch: Option<ListBatch<'g>>,
}

impl<'g> Level<'g> {
    pub fn new(
        runtime: &Runtime,
        view: View<'g>,
        sizes: &LevelSizes,
        extras: Option<Extras<'g>>,
    ) -> Result<Self> {
        let (budget, purpose) = (runtime.budget(), "the windows of a walk");
        let window = Window::plain(runtime, view, sizes.nodes, sizes.neighbors)?;
        let reader = (sizes.reader_bytes > 0).then(|| PageReader::new(runtime, sizes.reader_bytes));
        Ok(Self {
            window: Window { extras: extras.map(Box::new), ..window },
            entries: Buffer::with_capacity(budget, sizes.entries, purpose)?,
            sorting: Buffer::with_capacity(budget, sizes.entries, purpose)?,
            pages: reader.transpose()?.map(|reader| (reader, Box::default())),
            batch: sizes.has_batch.then(|| ListBatch::new(runtime, view)).transpose()?,
        })
    }
}
