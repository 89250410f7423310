//! WebGraph's compressed form: `NAME.graph`, with its parameters in `NAME.properties`.
//!
//! A first pass checks the file and finds how much memory its longest lists take. The second
//! decodes it into pairs of 32-bit ids, which parsers take in chunks.

mod bits;
mod lists;

use super::allowance::{Allowance, Lease};
use super::binary::Pairs;
use super::counted::{MAX_DECLARED_VERTICES, too_many};
use super::decode::{Bytestream, LOOKAHEAD_BYTES};
use super::detect::{Context, Opened};
use super::files::Source;
use super::grammar::{Cut, Facts, Fault, Grammar, Place, shown};
use super::properties::Properties;
use super::sink::Sink;
use super::stream::{Stream, file_error, read_error};
use bits::{Code, damaged};
use kwalk_buffer::Result;
use lists::{Lists, Part};
use std::io::{self, Read};

const MAX_WINDOW: u64 = 1 << 16;
/// A slot keeps this much room for its next list. A longer list gets exactly what it needs.
const SPARE_IDS: usize = 256;
const SLOT_BYTES: usize = SPARE_IDS * size_of::<u32>() + 64;
const PAIR_BYTES: usize = 2 * size_of::<u32>();
const PURPOSE: &str = "the longest lists of a WebGraph file";

#[derive(Clone, Copy)]
struct Parameters {
    vertices: u64,
    arcs: u64,
    /// How far back a list may copy from.
    window: u64,
    min_interval: u64,
    outdegrees: Code,
    references: Code,
    block_counts: Code,
    blocks: Code,
    intervals: Code,
    residuals: Code,
}

impl Parameters {
    fn new(properties: &Properties) -> Result<Self, Fault> {
        let unsupported = |key: &str, value: &str| {
            Fault::from(format!(
                "its .properties give {} for `{key}`, which cannot be read",
                shown(value.as_bytes())
            ))
        };
        let number = |key: &str, most: u64| {
            let value = properties.get(key).ok_or(format!("its .properties have no `{key}`"))?;
            value.parse().ok().filter(|&it| it <= most).ok_or_else(|| unsupported(key, value))
        };
        for (key, ending) in [("graphclass", "bvgraph"), ("version", "0"), ("endianness", "big")] {
            if let Some(value) =
                properties.get(key).filter(|it| it.rsplit('.').next() != Some(ending))
            {
                return Err(unsupported(key, value));
            }
        }
        let factor = properties.get("zetak").map_or(Ok(3), |_| number("zetak", 16))?;
        let zeta =
            Code::Zeta(Some(factor).filter(|&it| it > 0).ok_or_else(|| unsupported("zetak", "0"))?);
        let mut parameters = Self {
            vertices: number("nodes", u64::MAX)?,
            arcs: number("arcs", u64::MAX - 1)?,
            window: number("windowsize", MAX_WINDOW)?,
            min_interval: number("minintervallength", u32::MAX.into())?,
            outdegrees: Code::Gamma,
            references: Code::Unary,
            block_counts: Code::Gamma,
            blocks: Code::Gamma,
            intervals: Code::Gamma,
            residuals: zeta,
        };
        if parameters.vertices > MAX_DECLARED_VERTICES {
            return Err(too_many(parameters.vertices).into());
        }
        let flags =
            properties.get("compressionflags").unwrap_or_default().split('|').map(str::trim);
        for flag in flags.filter(|flag| !flag.is_empty() && !flag.starts_with("offsets_")) {
            let (part, code) = flag.rsplit_once('_').unwrap_or_default();
            let code = match code {
                "unary" => Code::Unary,
                "gamma" => Code::Gamma,
                "delta" => Code::Delta,
                "zeta" => zeta,
                "nibble" => Code::Nibble,
                _ => return Err(unsupported("compressionflags", flag)),
            };
            match part {
                "outdegrees" => parameters.outdegrees = code,
                "references" => parameters.references = code,
                "block_count" => parameters.block_counts = code,
                "blocks" => parameters.blocks = code,
                "intervals" => parameters.intervals = code,
                "residuals" => parameters.residuals = code,
                _ => return Err(unsupported("compressionflags", flag)),
            }
        }
        Ok(parameters)
    }

    /// The window, and the list that is being made.
    fn slots(&self) -> usize {
        self.window as usize + 1
    }

    fn fixed_bytes(&self) -> usize {
        LOOKAHEAD_BYTES + self.slots() * SLOT_BYTES
    }
}

/// Whether WebGraph wrote the `.properties` beside `source`.
pub(crate) fn recognises(source: &Source, allowance: &Allowance) -> Result<bool> {
    let properties = Properties::beside(source, allowance)?;
    let class = properties.as_ref().and_then(|it| it.get("graphclass"));
    Ok(class.is_some_and(|class| !class.contains("ascii")))
}

pub(crate) fn open(stream: &mut Stream, source: &Source, context: &Context) -> Result<Opened> {
    let (name, allowance) = (source.name(), context.allowance);
    let properties = Properties::beside(source, allowance)?.filter(|_| source.size_bytes.is_some());
    let properties = properties.ok_or_else(|| file_error(&name, NEEDS_PROPERTIES))?;
    let parameters = Parameters::new(&properties).map_err(|fault| fault.at(&name))?;
    let mut memory =
        allowance.lease(parameters.fixed_bytes(), PURPOSE).map_err(|it| it.at(&name))?;
    let held_ids = most_held_ids(stream.rest(), parameters).map_err(|it| read_error(&name, &it))?;
    let graph = BvGraph { parameters, held_ids };
    memory.resize(graph.memory_bytes(), PURPOSE).map_err(|error| error.at(&name))?;
    let facts = Facts {
        weighted: Some(false),
        vertices: 0..parameters.vertices,
        binary: true,
        ..Facts::default()
    };
    Ok(Opened::records(graph, facts))
}

pub(crate) const NEEDS_PROPERTIES: &str =
    "WebGraph's compressed form must be a file, with the .properties file of its name beside it";

/// The most ids that the window ever holds in lists that outgrow their slots.
fn most_held_ids(input: impl Read, parameters: Parameters) -> io::Result<usize> {
    let mut lists = Lists::new(input, parameters);
    let (mut lengths, mut held, mut most) = (vec![0; parameters.slots()], 0, 0);
    loop {
        let slot = lists.slot(lists.vertex);
        let has_list = lists.next(|part| {
            if let Part::Length(length) = part {
                let length = if length > SPARE_IDS { length } else { 0 };
                held = held - std::mem::replace(&mut lengths[slot], length) + length;
                most = held.max(most);
            }
        })?;
        if !has_list {
            return Ok(most);
        }
    }
}

struct BvGraph {
    parameters: Parameters,
    held_ids: usize,
}

impl BvGraph {
    fn memory_bytes(&self) -> usize {
        self.parameters.fixed_bytes() + self.held_ids * size_of::<u32>()
    }
}

impl Grammar for BvGraph {
    fn prepare(&self, stream: &mut Stream, allowance: &Allowance) -> Result<()> {
        let memory = allowance.lease(self.memory_bytes(), PURPOSE)?;
        stream.decode_with(|input| {
            Ok(Box::new(Decoder {
                lists: Lists::new(input, self.parameters),
                window: vec![Vec::new(); self.parameters.slots()],
                longest: self.held_ids.max(SPARE_IDS),
                slot: 0,
                done_bytes: 0,
                _memory: memory,
            }))
        })
    }

    fn cut(&self, data: &[u8]) -> Option<Cut> {
        Pairs::<4>.cut(data)
    }

    fn parse(&self, data: &[u8], place: &mut Place, sink: &mut Sink) -> Result<(), Fault> {
        Pairs::<4>.parse(data, place, sink)
    }
}

/// A graph as the bytes of its pairs.
struct Decoder {
    lists: Lists<Bytestream>,
    window: Vec<Vec<u32>>,
    /// No list is longer, unless the file has changed.
    longest: usize,
    /// That of the last list, and how much of its pairs has been read.
    slot: usize,
    done_bytes: usize,
    _memory: Lease,
}

impl Decoder {
    fn next_list(&mut self) -> io::Result<bool> {
        let (vertex, slot) = (self.lists.vertex, self.lists.slot(self.lists.vertex));
        let (mut list, mut fits) = (std::mem::take(&mut self.window[slot]), true);
        list.clear();
        let has_list = self.lists.next(|part| match part {
            Part::Length(length) if length > self.longest => fits = false,
            Part::Length(length) if list.capacity() != length.max(SPARE_IDS) => {
                list = Vec::new();
                list.reserve_exact(length.max(SPARE_IDS));
            }
            Part::Copy(slot, places) if fits => list.extend_from_slice(&self.window[slot][places]),
            Part::Vertices(ids) if fits => list.extend(ids.start as u32..ids.end as u32),
            _ => {}
        })?;
        list.sort_unstable();
        if !fits {
            return Err(io::Error::other("it changed while it was being read"));
        } else if !list.is_sorted_by(|one, next| one < next) {
            return Err(damaged(&format!("the list of vertex {vertex} has a vertex twice")));
        }
        (self.window[slot], self.slot, self.done_bytes) = (list, slot, 0);
        Ok(has_list)
    }
}

impl Read for Decoder {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while self.done_bytes == self.window[self.slot].len() * PAIR_BYTES {
            if !self.next_list()? {
                return Ok(0);
            }
        }
        let source = self.lists.vertex - 1;
        let pair = |target: u32| (source | u64::from(target) << 32).to_le_bytes();
        let targets = &self.window[self.slot][self.done_bytes / PAIR_BYTES..];
        let count = match (self.done_bytes % PAIR_BYTES, into.len() / PAIR_BYTES) {
            (0, room @ 1..) => {
                for (bytes, &target) in into.chunks_exact_mut(PAIR_BYTES).zip(targets) {
                    bytes.copy_from_slice(&pair(target));
                }
                room.min(targets.len()) * PAIR_BYTES
            }
            (done, _) => (&pair(targets[0])[done..]).read(into)?,
        };
        self.done_bytes += count;
        Ok(count)
    }
}
