//! An update's changes, waiting in scratch space between their sources and the commit.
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
use kwalk_storage::{Action, Batch, IdKind, Ids, MAX_KEY_BYTES, Sides, Store, varint};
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
pub(super) struct Stager {
    spool: SpoolWriter,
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
    spool: Spool,
    actions: Vec<Action>,
    text_ids: bool,
}

impl Stager {
    pub fn new(runtime: &Runtime, store: &Store) -> Result<Self> {
        let block_bytes = || Spool::block_bytes_for(runtime.plannable_bytes(), 64);
        let (facts, origin) = (store.facts(), store.origin());
        Ok(Self {
            spool: runtime.take_turn(|| SpoolWriter::new(runtime, block_bytes()))?,
            record: Vec::new(),
            actions: Vec::new(),
            text_ids: (facts.vertices > 0 || origin.sides.is_some())
                .then_some(facts.id_kind == IdKind::String || origin.sides.is_some()),
            sides: origin.sides.clone().map(|sides| (sides, origin.is_reversed && facts.directed)),
            converts_ids: store.origin().reading.converts_ids,
        })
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
        self.spool.push(&self.record)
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

    pub fn finish(mut self) -> Result<Staged> {
        let (spool, text_ids) = (self.spool.finish()?, self.text_ids == Some(true));
        Ok(Staged { spool, actions: self.actions, text_ids })
    }
}

impl Staged {
    /// The store's batch of the changes whose action is `wanted`. The caller has the graph's turn.
    pub fn batch<'a>(
        &self,
        runtime: &'a Runtime,
        wanted: impl Fn(Action) -> bool + Sync,
    ) -> Result<Batch<'a>> {
        let mut batch = Batch::new(runtime, self.text_ids);
        if !self.actions.iter().any(|&action| wanted(action)) {
            return Ok(batch);
        }
        let chunks_bytes = runtime.team().size() * CHUNK_BYTES;
        let _chunks = runtime.budget().reserve(chunks_bytes, "batches of changes")?;
        let blocks = SpoolReader::new(runtime, self.spool.whole())?;
        let cursor = Mutex::new(Cursor {
            staged: self,
            blocks,
            offset: 0,
            counts: vec![0; self.actions.len()],
        });
        batch.read(|feed| {
            let mut chunk = Chunk::default();
            while let Some(action) = { cursor.lock().fill(&mut chunk)? } {
                if wanted(action) {
                    feed.push(action, chunk.ids(self.text_ids)?, &chunk.values, chunk.first_row)?;
                }
            }
            Ok(())
        })?;
        Ok(batch)
    }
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
            match (text_ids, varint::take(bytes)?) {
                (true, len) => self.texts.push(bytes.split_off(..len as usize)?),
                (false, 0) => self.integers.push(varint::take(bytes)?.into()),
                (false, _) => self.integers.push(-i128::from(varint::take(bytes)?)),
            }
        }
        self.values.push(bytemuck::pod_read_unaligned(bytes.split_off(..size_of::<u64>())?));
        Some(())
    }
}

struct Cursor<'a> {
    staged: &'a Staged,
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
            let action = self.staged.actions[(code >> SIGN_BITS) as usize];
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
            chunk.take(&mut change, action, self.staged.text_ids).ok_or_else(cut_short)?;
            rest = change;
        }
        self.offset = self.blocks.block().len() - rest.len();
        Ok(taken)
    }
}
