//! What a simulated disk holds: for each file and directory, what is seen and what is durable.

use super::Fault;
use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::path::{Component, Path};

/// The unit in which a write may be torn.
const TEAR_BYTES: usize = 512;

#[derive(Clone, Default)]
pub(super) struct Contents {
    pub bytes: Vec<u8>,
    /// In the order of their making, which unlike that of their random names is the same each run.
    pub entries: Vec<(OsString, usize)>,
}

#[derive(Clone)]
pub(super) enum Edit {
    Write(usize, Vec<u8>),
    Resize(usize),
    /// Names that are linked or unlinked in one step.
    Entries(Vec<(OsString, Option<usize>)>),
}

#[derive(Clone, Default)]
pub(super) struct Node {
    pub is_directory: bool,
    pub is_unnamed: bool,
    pub is_locked: bool,
    pub now: Contents,
    pub durable: Contents,
    pub unsynced: Vec<Edit>,
}

pub(super) struct State {
    /// The root comes first.
    pub nodes: Vec<Node>,
    pub plan: Option<(u64, Fault)>,
    pub struck: Option<Fault>,
    pub free_bytes: Option<u64>,
    was_short: bool,
    random: Random,
}

/// SplitMix64.
struct Random(u64);

impl Random {
    fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ bits >> 31) % end as u64) as usize
    }
}

impl Contents {
    fn apply(&mut self, edit: &Edit) {
        match edit {
            Edit::Write(offset, bytes) => self.write(*offset, bytes),
            Edit::Resize(bytes) => self.bytes.resize(*bytes, 0),
            Edit::Entries(changes) => changes.iter().for_each(|(name, node)| {
                self.entries.retain(|entry| entry.0 != *name);
                self.entries.extend(node.map(|node| (name.clone(), node)));
            }),
        }
    }

    fn write(&mut self, offset: usize, bytes: &[u8]) {
        self.bytes.resize(self.bytes.len().max(offset + bytes.len()), 0);
        self.bytes[offset..][..bytes.len()].copy_from_slice(bytes);
    }
}

impl Node {
    pub fn sync(&mut self) {
        self.unsynced.drain(..).for_each(|edit| self.durable.apply(&edit));
    }
}

impl State {
    pub fn new(seed: u64) -> Self {
        let root = Node { is_directory: true, ..Node::default() };
        Self {
            nodes: vec![root],
            plan: None,
            struck: None,
            free_bytes: None,
            was_short: false,
            random: Random(seed),
        }
    }

    pub fn copy(&self, seed: u64) -> Self {
        let unlocked = |node: &Node| Node { is_locked: false, ..node.clone() };
        Self { nodes: self.nodes.iter().map(unlocked).collect(), ..Self::new(seed) }
    }

    pub fn step(&mut self, needs_space: bool) -> io::Result<()> {
        let strikes = matches!(self.plan, Some((0, _)));
        self.struck = self.struck.or(self.plan.filter(|_| strikes).map(|plan| plan.1));
        self.plan = self.plan.and_then(|(steps, fault)| Some((steps.checked_sub(1)?, fault)));
        match self.struck {
            Some(Fault::Error) if strikes => Err(io::Error::other("a simulated error")),
            Some(Fault::Halt) => Err(io::Error::other("a simulated halt")),
            Some(Fault::Full) if needs_space => {
                Err(io::Error::new(ErrorKind::StorageFull, "a simulated full disk"))
            }
            _ => Ok(()),
        }
    }

    /// How much of a transfer of `bytes` is done.
    pub fn transfer_bytes(&mut self, bytes: usize) -> usize {
        self.was_short = self.struck == Some(Fault::Short) && !self.was_short;
        if self.was_short { bytes.min(1 + self.random.below(bytes.max(1))) } else { bytes }
    }

    pub fn cut_power(&mut self) {
        for node in &mut self.nodes {
            for edit in node.unsynced.drain(..) {
                match (&edit, self.random.below(4)) {
                    (Edit::Write(offset, bytes), 0) => {
                        let pieces = bytes.chunks(TEAR_BYTES).zip((*offset..).step_by(TEAR_BYTES));
                        let kept = pieces.filter(|_| self.random.below(2) == 0);
                        kept.for_each(|(piece, offset)| node.durable.write(offset, piece));
                    }
                    (_, 0 | 1) => {}
                    _ => node.durable.apply(&edit),
                }
            }
            node.now = node.durable.clone();
        }
    }

    pub fn add(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub fn edit(&mut self, node: usize, edit: Edit) {
        let node = &mut self.nodes[node];
        node.now.apply(&edit);
        if !node.is_unnamed {
            node.unsynced.push(edit);
        }
    }

    pub fn find(&self, path: &Path) -> io::Result<usize> {
        path.components().try_fold(0, |node, component| match component {
            Component::Normal(_) if !self.nodes[node].is_directory => {
                Err(ErrorKind::NotADirectory.into())
            }
            Component::Normal(name) => {
                let entry = self.nodes[node].now.entries.iter().find(|entry| entry.0 == name);
                entry.map(|entry| entry.1).ok_or(ErrorKind::NotFound.into())
            }
            _ => Ok(node),
        })
    }

    pub fn find_directory(&self, path: &Path) -> io::Result<usize> {
        let node = self.find(path)?;
        if self.nodes[node].is_directory { Ok(node) } else { Err(ErrorKind::NotADirectory.into()) }
    }

    pub fn find_parent(&self, path: &Path) -> io::Result<(usize, OsString)> {
        let (parent, name) = path.parent().zip(path.file_name()).ok_or(ErrorKind::InvalidInput)?;
        Ok((self.find_directory(parent)?, name.to_owned()))
    }

    pub fn require_no_entries(&self, node: usize) -> io::Result<()> {
        match self.nodes[node].now.entries.is_empty() {
            true => Ok(()),
            false => Err(ErrorKind::DirectoryNotEmpty.into()),
        }
    }
}
