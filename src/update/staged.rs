//! An update's changes, waiting between their sources and the commit: in memory while they are few, and
//! else in scratch space.
//!
//! A source may be slow, or may itself read the graph. So it is read to its end while the update
//! holds nothing that another call on the graph needs.
//!
//! A change is its action's code with its ids' signs, one or two ids, and eight bytes of value. A string is its length
//! and its bytes, and an integer is its sign and its magnitude. All numbers are varints.

use crate::Id;
use crate::import::files::texts;
use crate::import::integers::Integers;
use kwalk_buffer::{Error, ErrorKind, KIB, Result, Runtime, Spool, SpoolReader, SpoolWriter};
use kwalk_formats::Texts;
use kwalk_storage::{
    Action, Batch, Edit, IdKind, Ids, MAX_KEY_BYTES, Sides, Store, integer_key, varint,
};
use parking_lot::Mutex;

/// A chunk ends at this many changes, or once its text is this long.
const CHUNK_CHANGES: usize = KIB;
const CHUNK_TEXT_BYTES: usize = 16 * KIB;
/// What a chunk can hold when its vectors have doubled past those limits.
const CHUNK_BYTES: usize = 96 * KIB;
/// No 64-bit type holds ids of both these kinds, so a chunk must not have both.
const NEGATIVE: u64 = 1;
const HUGE: u64 = 2;
const SIGN_BITS: u32 = 2;

/// Takes changes, and gives their ids the graph's kind.
pub(super) struct Stager<'a> {
    runtime: &'a Runtime,
    held: Held,
    spool: Option<SpoolWriter>,
    record: Vec<u8>,
    /// Each action that has come, at the place of its code.
    actions: Vec<Action>,
    /// Unknown in a graph without vertices, until the first id decides it.
    pub text_ids: Option<bool>,
    converts_ids: bool,
    /// Those of a bipartite graph, and whether its edges go from the second to the first.
    sides: Option<(Sides, bool)>,
}

/// What a [`Stager`] has taken.
pub(super) struct Staged {
    held: Held,
    /// If there is one, it has all the changes.
    spool: Option<Spool>,
    actions: Vec<Action>,
    text_ids: bool,
}

/// Changes in memory.
#[derive(Default)]
struct Held {
    bytes: Vec<u8>,
    ends: Vec<u32>,
}

impl Held {
    fn records(&self) -> impl Iterator<Item = &[u8]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.bytes[start as usize..end as usize])
    }

    /// A spool that starts with them. The caller has the graph's turn.
    fn spill(self, runtime: &Runtime) -> Result<SpoolWriter> {
        let mut spool =
            SpoolWriter::new(runtime, Spool::block_bytes_for(runtime.plannable_bytes(), 64))?;
        self.records().try_for_each(|record| spool.push(record)).map(|()| spool)
    }
}

impl<'a> Stager<'a> {
    pub fn new(runtime: &'a Runtime, store: &Store) -> Self {
        let (facts, origin) = (store.facts(), store.origin());
        Self {
            runtime,
            held: Held::default(),
            spool: None,
            record: Vec::new(),
            actions: Vec::new(),
            text_ids: (facts.vertices > 0 || origin.sides.is_some())
                .then_some(facts.id_kind == IdKind::String || origin.sides.is_some()),
            sides: origin.sides.clone().map(|sides| (sides, origin.is_reversed && facts.directed)),
            converts_ids: store.origin().reading.converts_ids,
        }
    }

    /// Adds a change to the vertex or the edge that `ids` name.
    pub fn push(&mut self, action: Action, ids: &[Id<'_>], value: u64) -> Result<()> {
        let code = self.actions.iter().take_while(|&&known| known != action).count();
        self.actions.extend((code == self.actions.len()).then_some(action));
        self.record.clear();
        let signs = |id: &Id<'_>| match id.to_integer(self.converts_ids) {
            Some(..0) => NEGATIVE,
            Some(id) if id > i64::MAX.into() => HUGE,
            _ => 0,
        };
        let signs = ids.iter().fold(0, |all, id| all | signs(id));
        self.put((code as u64) << SIGN_BITS | if self.text_ids == Some(true) { 0 } else { signs });
        ids.iter().enumerate().try_for_each(|(end, id)| match self.sides.is_some() {
            true => self.put_sided(id, (ids.len() == 2).then_some(end)),
            false => self.put_id(id),
        })?;
        self.record.extend(value.to_le_bytes());
        if let Some(spool) = &mut self.spool {
            return spool.push(&self.record);
        }
        self.held.bytes.extend(&self.record);
        self.held.ends.push(self.held.bytes.len() as u32);
        if self.held.bytes.len() > self.runtime.serving_bytes() / 16 {
            let (runtime, held) = (self.runtime, std::mem::take(&mut self.held));
            self.spool = Some(runtime.take_turn(|| held.spill(runtime))?);
        }
        Ok(())
    }

    fn put(&mut self, number: u64) {
        varint::encode(number, |byte| self.record.push(byte));
    }

    /// An `end` of an edge is on its side. A vertex alone is written `side:id`.
    fn put_sided(&mut self, id: &Id<'_>, end: Option<usize>) -> Result<()> {
        let (mut key, text) = (Vec::new(), id.to_string());
        match (&self.sides, end) {
            (Some((sides, is_reversed)), Some(end)) => {
                sides.put_text(end ^ usize::from(*is_reversed), text.as_bytes(), &mut key)?
            }
            (Some((sides, _)), None) => sides.put_vertex(&text, &mut key)?,
            (None, _) => {}
        }
        if key.len() > MAX_KEY_BYTES {
            let message = format!(
                "the id that starts {id:.40} is longer than {MAX_KEY_BYTES} bytes with its side"
            );
            return Err(Error::new(ErrorKind::Input, message));
        }
        self.put(key.len() as u64);
        self.record.extend(key);
        Ok(())
    }

    fn put_id(&mut self, id: &Id<'_>) -> Result<()> {
        let refuse = |message: String| Error::new(ErrorKind::Input, message);
        match (*self.text_ids.get_or_insert(matches!(id, Id::String(_))), id) {
            (true, Id::Integer(id)) => self.put_id(&id.to_string().into())?,
            (true, Id::String(id)) if id.len() > MAX_KEY_BYTES => {
                let message =
                    format!("the id that starts {id:.40} is longer than {MAX_KEY_BYTES} bytes");
                return Err(refuse(message));
            }
            (true, Id::String(id)) => {
                self.put(id.len() as u64);
                self.record.extend(id.as_bytes());
            }
            (false, _) => {
                let integer = id.to_integer(self.converts_ids);
                let magnitude = integer.and_then(|id| u64::try_from(id.unsigned_abs()).ok());
                let none =
                    || format!("the graph's ids are integers, and {:?} is none", id.to_string());
                self.put((integer < Some(0)).into());
                self.put(magnitude.ok_or_else(|| refuse(none()))?);
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Staged> {
        let spool = self.spool.map(|mut spool| spool.finish()).transpose()?;
        Ok(Staged {
            held: self.held,
            spool,
            actions: self.actions,
            text_ids: self.text_ids == Some(true),
        })
    }
}

impl Staged {
    /// The changes, if they are all in memory and their ids are such as a graph can have.
    pub fn edits(&self) -> Option<Vec<Edit>> {
        let edit = |mut bytes: &[u8]| {
            let action = self.actions[(varint::take(&mut bytes)? >> SIGN_BITS) as usize];
            let mut keys: [Vec<u8>; 2] = Default::default();
            for key in &mut keys[..action.id_count()] {
                *key = match take_id(&mut bytes, self.text_ids)? {
                    StagedId::Text(text) => text.to_vec(),
                    StagedId::Integer(id) if id < i64::MIN.into() => return None,
                    StagedId::Integer(id) => integer_key(id).to_vec(),
                };
            }
            Some(Edit { action, keys, value: u64::from_le_bytes(*bytes.first_chunk()?) })
        };
        self.spool.is_none().then(|| self.held.records().map(edit).collect())?
    }

    /// The store's batch of the changes whose action is `wanted`. The caller has the graph's turn.
    pub fn batch<'a>(
        &mut self,
        runtime: &'a Runtime,
        wanted: impl Fn(Action) -> bool + Sync,
    ) -> Result<Batch<'a>> {
        let mut batch = Batch::new(runtime, self.text_ids);
        if !self.actions.iter().any(|&action| wanted(action)) {
            return Ok(batch);
        }
        let chunks_bytes = runtime.team().size() * CHUNK_BYTES;
        let _chunks = runtime.budget().reserve(chunks_bytes, "batches of changes")?;
        let spool = match &mut self.spool {
            Some(spool) => spool,
            none => none.insert(std::mem::take(&mut self.held).spill(runtime)?.finish()?),
        };
        let (blocks, text_ids) = (SpoolReader::new(runtime, spool.whole())?, self.text_ids);
        let cursor = Mutex::new(Cursor {
            actions: &self.actions,
            text_ids,
            blocks,
            offset: 0,
            counts: vec![0; self.actions.len()],
        });
        batch.read(|feed| {
            let mut chunk = Chunk::default();
            while let Some(action) = { cursor.lock().fill(&mut chunk)? } {
                if wanted(action) {
                    feed.push(action, chunk.ids(text_ids)?, &chunk.values, chunk.first_row)?;
                }
            }
            Ok(())
        })?;
        Ok(batch)
    }
}

enum StagedId<'a> {
    Text(&'a [u8]),
    Integer(i128),
}

#[inline]
fn take_id<'a>(bytes: &mut &'a [u8], text_ids: bool) -> Option<StagedId<'a>> {
    Some(match (text_ids, varint::take(bytes)?) {
        (true, len) => StagedId::Text(bytes.split_off(..len as usize)?),
        (false, 0) => StagedId::Integer(varint::take(bytes)?.into()),
        (false, _) => StagedId::Integer(-i128::from(varint::take(bytes)?)),
    })
}

/// Changes of one action, which one worker takes at a time.
#[derive(Default)]
struct Chunk {
    integers: Integers,
    texts: Texts,
    values: Vec<u64>,
    /// How many changes of its action came before it.
    first_row: u32,
}

impl Chunk {
    fn ids(&self, text_ids: bool) -> Result<Ids<'_>> {
        if text_ids { Ok(Ids::Text(texts(&self.texts))) } else { self.integers.ids() }
    }

    /// Takes the ids and the value of a change off the front of `bytes`.
    fn take(&mut self, bytes: &mut &[u8], action: Action, text_ids: bool) -> Option<()> {
        for _ in 0..action.id_count() {
            match take_id(bytes, text_ids)? {
                StagedId::Text(text) => self.texts.push(text),
                StagedId::Integer(id) => self.integers.push(id),
            }
        }
        self.values.push(bytemuck::pod_read_unaligned(bytes.split_off(..size_of::<u64>())?));
        Some(())
    }
}

struct Cursor<'a> {
    actions: &'a [Action],
    text_ids: bool,
    blocks: SpoolReader<'a>,
    offset: usize,
    /// How many changes of each action have been taken.
    counts: Vec<u32>,
}

impl Cursor<'_> {
    /// Returns the action of the next changes, unless there are no more.
    fn fill(&mut self, chunk: &mut Chunk) -> Result<Option<Action>> {
        if self.offset >= self.blocks.block().len() {
            self.offset = 0;
            self.blocks.advance()?;
        }
        let (mut rest, mut taken, mut signs) = (&self.blocks.block()[self.offset..], None, 0);
        chunk.integers.start_over();
        chunk.texts.clear();
        chunk.values.clear();
        while chunk.values.len() < CHUNK_CHANGES && chunk.texts.bytes.len() < CHUNK_TEXT_BYTES {
            let mut change = rest;
            let Some(code) = varint::take(&mut change) else { break };
            let action = self.actions[(code >> SIGN_BITS) as usize];
            signs |= code & (NEGATIVE | HUGE);
            if taken.is_some_and(|taken| taken != action || signs == NEGATIVE | HUGE) {
                break;
            }
            let count = &mut self.counts[(code >> SIGN_BITS) as usize];
            if taken.replace(action).is_none() {
                chunk.first_row = *count;
            }
            *count = count.saturating_add(1);
            let cut_short =
                || Error::new(ErrorKind::Corrupt, "a change in scratch space is cut short");
            chunk.take(&mut change, action, self.text_ids).ok_or_else(cut_short)?;
            rest = change;
        }
        self.offset = self.blocks.block().len() - rest.len();
        Ok(taken)
    }
}
