//! One level of contraction, by min-hash labels.
//!
//! Each cluster takes as its label the one with the least hash among itself and its neighbours, and
//! those with one label become one cluster. A neighbour's hash is divided by the length of the
//! border with it, so clusters stay round.

use super::Memory;
use crate::delta::{pack, unpack};
use crate::{EdgePage, FlatEdges, Lane, Merge, Record, Sort, Store};
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{Access, PageReader, Result, Spool, SpoolWriter};
use std::hash::BuildHasher;

/// A label is chosen among so many of a cluster's neighbours at most.
const MAX_CANDIDATES: usize = 256;

/// The arcs from one cluster to another, or else a heading that comes before all of the first's.
#[repr(C, packed)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Border {
    ends: u64,
    /// How many arcs, or what a heading says of its cluster.
    pub value: u32,
}

impl Border {
    #[inline]
    pub fn new(owner: u32, other: u32, value: u32) -> Self {
        Self { ends: pack(owner, other + 1), value }
    }

    #[inline]
    pub fn heading(owner: u32, value: u32) -> Self {
        Self { ends: pack(owner, 0), value }
    }

    #[inline]
    pub fn owner(self) -> u32 {
        unpack(self.ends).0
    }

    /// Absent in a heading.
    #[inline]
    pub fn other(self) -> Option<u32> {
        unpack(self.ends).1.checked_sub(1)
    }
}

impl Record for Border {
    type Key = u64;

    #[inline]
    fn key(&self) -> u64 {
        self.ends
    }

    #[inline]
    fn prefix(&self) -> u64 {
        self.ends
    }
}

/// A graph of clusters, each of which goes by the number of some vertex.
pub(super) struct Level {
    /// Each border is listed from both sides, perhaps in several parts.
    pub borders: Sort<Border>,
    /// How many of the graph's arcs cross them.
    pub arcs: u64,
}

/// The vertices, and their edges that have no hub.
pub(super) fn first_level(memory: Memory<'_>, store: &Store) -> Result<Level> {
    let (runtime, table, facts) = (memory.runtime, &store.outgoing.lists, &store.facts);
    let plain = facts.locality.hubs..store.vertex_count();
    let (mut borders, pages) = (memory.sort(2 * facts.edges)?, table.pages_of(plain.clone()));
    let mut workers: Vec<_> = borders.lanes().iter_mut().map(|lane| (lane, 0)).collect();
    runtime.team().run(&mut workers, |worker, (lane, arcs)| {
        let (mut reader, mut flat) =
            (PageReader::new(runtime, memory.stream_bytes)?, FlatEdges::new());
        let start = |worker: usize| pages.start + pages.len() * worker / memory.workers;
        reader.stream(
            table.pages(),
            start(worker)..start(worker + 1),
            Access::Scan,
            |page, bytes| {
                runtime.check_cancelled()?;
                EdgePage::read(table, page, bytes, |page| {
                    flat.scan(page, plain.clone(), false, &mut |run| {
                        let counts =
                            |edge: &(u32, u32, f64)| edge.0 != edge.1 && plain.contains(&edge.1);
                        for (source, target, _) in run.edges().filter(counts) {
                            lane.push(Border::new(source, target, 1))?;
                            if facts.directed {
                                lane.push(Border::new(target, source, 1))?;
                            }
                            *arcs += 1 + u64::from(facts.directed);
                        }
                        Ok(())
                    })
                })
            },
        )
    })?;
    let arcs = workers.iter().map(|worker| worker.1).sum();
    Ok(Level { borders, arcs })
}

/// The next level, and in a spool for each worker, pairs of its clusters and their members.
pub(super) fn contract(
    memory: Memory<'_>,
    level: Level,
    depth: usize,
) -> Result<(Level, Vec<Spool>)> {
    let (Level { mut borders, arcs }, runtime) = (level, memory.runtime);
    let whole_lists = |key: u64| pack(unpack(key).0, 0);
    let mut labelled = memory.sort(2 * arcs)?;
    borders.share(labelled.lanes(), whole_lists, |lane, borders, _| {
        send_labels(borders, lane, depth)
    })?;
    drop(borders);

    let (mut borders, block_bytes) =
        (memory.sort(arcs)?, Spool::block_bytes_for(memory.stream_bytes, 1));
    let equip = |lane| Ok((lane, SpoolWriter::new(runtime, block_bytes)?, 0));
    let mut workers: Vec<_> = borders.lanes().iter_mut().map(equip).collect::<Result<_>>()?;
    labelled.share(&mut workers, whole_lists, |(lane, members, arcs), mut labelled, _| {
        let mut label = 0;
        labelled.try_for_each(|border| match border.other() {
            None => {
                label = border.value;
                members.push(bytemuck::bytes_of(&[label, border.owner()]))
            }
            Some(other) if other == label => Ok(()),
            Some(other) => {
                *arcs += u64::from(border.value);
                lane.push(Border::new(label, other, border.value))
            }
        })
    })?;
    let arcs = workers.iter().map(|worker| worker.2).sum();
    let members = workers.into_iter().map(|mut worker| worker.1.finish()).collect::<Result<_>>()?;
    Ok((Level { borders, arcs }, members))
}

/// Chooses each cluster's label. It goes to the cluster as a heading, and to its neighbours as the
/// other side of their borders.
fn send_labels(
    mut borders: Merge<'_, Border>,
    lane: &mut Lane<Border>,
    depth: usize,
) -> Result<()> {
    let hasher = foldhash::quality::FixedState::with_seed(depth as u64);
    let draw = |cluster: u32| (hasher.hash_one(cluster) >> 32) + 1;
    let mut candidates: Vec<(u32, u32)> = Vec::with_capacity(MAX_CANDIDATES);
    while let Some(owner) = borders.peek().map(Border::owner) {
        candidates.clear();
        while let Some(border) = borders.next_if(|next| {
            let goes_on = next.other() == candidates.last().map(|last| last.0);
            next.owner() == owner && (candidates.len() < MAX_CANDIDATES || goes_on)
        })? {
            let other = border.other().unwrap_or(owner);
            match candidates.last_mut() {
                Some((last, arcs)) if *last == other => *arcs = arcs.saturating_add(border.value),
                _ => candidates.push((other, border.value)),
            }
        }
        let longest = candidates.iter().map(|candidate| candidate.1).max().unwrap_or(1);
        let (mut label, mut least) = (owner, draw(owner) as f32 / longest as f32);
        for &(other, arcs) in &candidates {
            let score = draw(other) as f32 / arcs as f32;
            (label, least) = if score < least { (other, score) } else { (label, least) };
        }
        lane.push(Border::heading(owner, label))?;
        candidates
            .iter()
            .try_for_each(|&(other, arcs)| lane.push(Border::new(other, label, arcs)))?;
        while let Some(border) = borders.next_if(|next| next.owner() == owner)? {
            lane.push(Border::new(border.other().unwrap_or(owner), label, border.value))?;
        }
    }
    Ok(())
}
