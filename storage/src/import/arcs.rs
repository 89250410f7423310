//! Replaces the codes in the spooled edges by vertex numbers, and sorts the edges as arcs.

use super::Context;
use super::feed::Intake;
use super::rows::{self, ENDS, Rows};
use crate::property::RowWriter;
use crate::{Lane, Record, Router, Sort, Stripes, shuffle};
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::PageFile;
use kwalk_buffer::cells::Raw;
use kwalk_buffer::{Result, Runtime, Spool, SpoolReader};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// An edge in one direction: its source above its target, and perhaps a weight.
pub(crate) trait Arc: Record {
    const HAS_WEIGHT: bool = size_of::<Self>() > size_of::<u64>();

    fn new(source: u32, target: u32, weight: Option<f64>) -> Self;
    /// Reads a spooled edge, which has an arc's size, as its two codes and its weight.
    fn unspool(self) -> (u32, u32, Option<f64>);
    fn ends(&self) -> u64;
    fn weight(&self) -> Option<f64>;
    /// The least key of the arcs from `source`.
    fn first_key(source: u32) -> Self::Key;
    fn source_of(key: Self::Key) -> u32;
}

impl Arc for u64 {
    #[inline]
    fn new(source: u32, target: u32, _: Option<f64>) -> Self {
        u64::from(source) << 32 | u64::from(target)
    }

    #[inline]
    fn unspool(self) -> (u32, u32, Option<f64>) {
        (self as u32, (self >> 32) as u32, None)
    }

    #[inline]
    fn ends(&self) -> u64 {
        *self
    }

    #[inline]
    fn weight(&self) -> Option<f64> {
        None
    }

    fn first_key(source: u32) -> u64 {
        u64::from(source) << 32
    }

    fn source_of(key: u64) -> u32 {
        (key >> 32) as u32
    }
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(crate) struct WeightedArc {
    ends: u64,
    weight: f64,
}

impl Record for WeightedArc {
    type Key = u128;

    /// Duplicates come out in the order of their weights' bits, so that their sum is always the same.
    #[inline]
    fn key(&self) -> u128 {
        u128::from(self.ends) << 64 | u128::from(self.weight.to_bits())
    }

    #[inline]
    fn prefix(&self) -> u64 {
        self.ends
    }
}

impl Arc for WeightedArc {
    #[inline]
    fn new(source: u32, target: u32, weight: Option<f64>) -> Self {
        Self { ends: u64::new(source, target, None), weight: weight.unwrap_or(1.0) }
    }

    #[inline]
    fn unspool(self) -> (u32, u32, Option<f64>) {
        (self.ends as u32, (self.ends >> 32) as u32, Some(self.weight))
    }

    #[inline]
    fn ends(&self) -> u64 {
        self.ends
    }

    #[inline]
    fn weight(&self) -> Option<f64> {
        Some(self.weight)
    }

    fn first_key(source: u32) -> u128 {
        u128::from(source) << 96
    }

    fn source_of(key: u128) -> u32 {
        (key >> 96) as u32
    }
}

/// The sorts that the records go to.
pub(crate) struct Sorts<A: Arc> {
    pub forward: Sort<A>,
    /// Only for a directed graph; otherwise reversed arcs go to `forward` too.
    pub backward: Option<Sort<A>>,
    /// A vertex number above a label number.
    pub labels: Option<Sort<u64>>,
}

struct Translator<'a, 'f, 'b, A: Arc> {
    homes: &'a Stripes,
    intake: Intake,
    way_bits: u32,
    run_numbers: Vec<Spool>,
    forward: &'a mut Router<'f, A>,
    backward: Option<&'a mut Router<'b, A>>,
    labels: Option<&'a mut Lane<u64>>,
    /// For the ends of the rows of edges, and for the vertices that have rows.
    ends: Option<RowWriter<'a>>,
    owners: Option<RowWriter<'a>>,
}

/// Each worker translates its own epochs. The arcs end in the sorts of the ranks that `homes` names.
pub(crate) fn translate<A: Arc>(
    context: &Context<'_>,
    homes: &Stripes,
    intakes: (Vec<Intake>, &PageFile),
    run_numbers: Vec<Spool>,
    sorts: &mut Sorts<A>,
) -> Result<Vec<Rows>> {
    let mut rows = Vec::new();
    let forward = sorts.forward.lanes();
    let backward = sorts.backward.as_mut().map_or(&mut [][..], Sort::lanes);
    let labels = sorts.labels.as_mut().map_or(&mut [][..], Sort::lanes);
    shuffle(context.runtime, forward, |forward| {
        shuffle(context.runtime, backward, |backward| {
            rows = translate_into(context, homes, intakes, run_numbers, forward, backward, labels)?;
            Ok(())
        })
    })?;
    Ok(rows)
}

fn translate_into<A: Arc>(
    context: &Context<'_>,
    homes: &Stripes,
    (intakes, vertex_file): (Vec<Intake>, &PageFile),
    run_numbers: Vec<Spool>,
    forward: &mut [Router<'_, A>],
    backward: &mut [Router<'_, A>],
    labels: &mut [Lane<u64>],
) -> Result<Vec<Rows>> {
    let runtime = context.runtime;
    let total = intakes.iter().map(|intake| intake.edge_count).sum();
    let mut run_numbers = run_numbers.into_iter();
    let (mut backward, mut labels) = (backward.iter_mut(), labels.iter_mut());
    let writer = |file, kinds| rows::writer(runtime, file, kinds, ends_bytes(runtime));
    let translator = |(intake, forward): (Intake, _)| {
        Ok(Translator {
            homes,
            run_numbers: run_numbers.by_ref().take(intake.epoch_ids.len()).collect(),
            ends: writer(intake.rows.cells.as_ref().map(|_| context.file), &ENDS[..])?,
            owners: writer(intake.owners.as_ref().map(|_| vertex_file), &ENDS[..1])?,
            intake,
            way_bits: context.way_bits(),
            forward,
            backward: backward.next(),
            labels: labels.next(),
        })
    };
    let mut translators: Vec<_> =
        intakes.into_iter().zip(forward).map(translator).collect::<Result<_>>()?;
    let done = AtomicU64::new(0);
    let progress = |edges: usize| {
        runtime.progress(
            "sorting edges",
            done.fetch_add(edges as u64, Relaxed) + edges as u64,
            Some(total),
        )
    };
    runtime.team().run(&mut translators, |_, translator| {
        for (epoch, run_numbers) in
            std::mem::take(&mut translator.run_numbers).into_iter().enumerate()
        {
            let numbers = translator.intake.begin_epoch(runtime, epoch, run_numbers)?;
            translator.translate_epoch(runtime, epoch, &numbers, &progress)?;
        }
        Ok(())
    })?;
    let finish = |Translator { intake, ends, owners, .. }: Translator<'_, '_, '_, A>| {
        let [ends, owners] = [ends, owners].map(|it| it.map(RowWriter::finish).transpose());
        Ok(Rows { ends: ends?, owners: owners?, ..intake.rows })
    };
    translators.into_iter().map(finish).collect()
}

/// What each worker may take to write the ends of rows.
pub(super) fn ends_bytes(runtime: &Runtime) -> usize {
    (runtime.usable_bytes() / 16 / runtime.team().size()).min(kwalk_buffer::MIB)
}

impl<A: Arc> Translator<'_, '_, '_, A> {
    fn translate_epoch(
        &mut self,
        runtime: &Runtime,
        epoch: usize,
        numbers: &[u32],
        progress: &impl Fn(usize) -> Result<()>,
    ) -> Result<()> {
        let (way_bits, homes) = (self.way_bits, self.homes);
        let home = |vertex| move || homes.part_of(vertex);
        let mut blocks = SpoolReader::new(runtime, self.intake.edges.part(epoch))?;
        while blocks.advance()? {
            let edges: &[A] = bytemuck::cast_slice(blocks.block());
            for edge in edges {
                let (source, target, weight) = edge.unspool();
                let (source, target) = (numbers[source as usize], numbers[target as usize]);
                self.forward.send(home(source), A::new(source, target << way_bits, weight))?;
                match &mut self.backward {
                    Some(backward) => {
                        backward.send(home(target), A::new(target, source, weight))?
                    }
                    None if source != target => self.forward.send(
                        home(target),
                        A::new(target, source << way_bits | way_bits, weight),
                    )?,
                    None => {}
                }
            }
            if let Some(ends) = &mut self.ends {
                for (source, target, _) in edges.iter().map(|edge| edge.unspool()) {
                    ends.push(0, Raw::Word(numbers[source as usize].into()))?;
                    ends.push(1, Raw::Word(numbers[target as usize].into()))?;
                    self.intake.rows.self_loops += u64::from(source == target);
                }
            }
            progress(edges.len())?;
        }
        drop(blocks);
        if let Some((owners, codes)) = self.owners.as_mut().zip(self.intake.owners.as_ref()) {
            let mut blocks = SpoolReader::new(runtime, codes.part(epoch))?;
            while blocks.advance()? {
                let codes: &[u32] = bytemuck::cast_slice(blocks.block());
                codes.iter().try_for_each(|&code| {
                    owners.push(0, Raw::Word(numbers[code as usize].into()))
                })?;
            }
        }
        let Some(labels) = &mut self.labels else { return Ok(()) };
        let mut blocks = SpoolReader::new(runtime, self.intake.labels.part(epoch))?;
        while blocks.advance()? {
            for &[code, label] in bytemuck::cast_slice::<u8, [u32; 2]>(blocks.block()) {
                labels.push(u64::new(numbers[code as usize], label, None))?;
            }
        }
        Ok(())
    }
}
