//! A log's frames: each is one write and one sync, with the commits that were waiting for it.
//!
//! A frame is written only once the one before is durable. So a crash can spoil the last frame alone,
//! and a bad one with a good one after it is damage.

use kwalk_buffer::{Error, ErrorKind, File, KIB, Reservation, Result, Runtime, is_sealed, seal};

/// A checksum, the length of the rest, and a mark.
const HEADER_BYTES: usize = 12;
const WINDOW_BYTES: usize = 32 * KIB;

/// How far a log has been read or written.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct LogEnd {
    pub(super) offset: u64,
    /// Where the last frame starts, and its header.
    pub(super) last: (u64, [u8; HEADER_BYTES]),
    /// Whether this process has seen the last frame synced.
    pub(super) is_synced: bool,
    pub(crate) file_bytes: u64,
}

impl LogEnd {
    /// The same after `frame`.
    pub(super) fn after(self, frame: &[u8]) -> Self {
        let header = frame.first_chunk().copied().unwrap_or_default();
        let offset = self.offset + frame.len() as u64;
        Self { offset, last: (self.offset, header), is_synced: false, ..self }
    }

    /// How much of the log is known to be durable.
    pub(super) fn durable_bytes(&self) -> u64 {
        if self.is_synced { self.offset } else { self.last.0 }
    }

    /// Whether `file` still has the last frame. One whose sync failed may have been written over.
    pub(super) fn is_in(&self, file: &File) -> Result<bool> {
        let mut header = [0; HEADER_BYTES];
        Ok(self.offset == 0
            || file.read_cached(self.last.0, &mut header).map(|_| header == self.last.1)?)
    }
}

/// Lets a search for frames pass most places without working out a checksum. It is never zero.
fn mark(tag: u64, offset: u64) -> [u8; 4] {
    ((tag ^ offset) as u32 | 1 << 31).to_le_bytes()
}

pub(super) fn encode(tag: u64, offset: u64, commits: &[u8]) -> Vec<u8> {
    let len = (commits.len() as u32).to_le_bytes();
    let mut frame = [&[0; 4], &len[..], &mark(tag, offset), commits].concat();
    seal(tag, offset, &mut frame);
    frame
}

/// Reads the frames from some place on.
pub(super) struct Frames<'a> {
    file: &'a File,
    pub end: LogEnd,
    window: Vec<u8>,
    window_start: u64,
    memory: Reservation,
}

impl<'a> Frames<'a> {
    pub fn new(runtime: &Runtime, file: &'a File, end: LogEnd) -> Result<Self> {
        Ok(Self {
            file,
            end: LogEnd { file_bytes: file.size_bytes()?, ..end },
            window: Vec::new(),
            window_start: 0,
            memory: runtime.budget().reserve(0, "reading the store's log")?,
        })
    }

    /// Whether no frame has been begun since the last, which takes no more than a sector to tell.
    pub fn is_idle(&mut self) -> Result<bool> {
        let mut rest = [0; 2 * kwalk_buffer::SECTOR_BYTES];
        let len = self.end.file_bytes.saturating_sub(self.end.offset);
        let Some(rest) = rest.get_mut(..len as usize) else { return Ok(false) };
        self.file.read_cached(self.end.offset, rest)?;
        Ok(rest.iter().fold(0, |any, byte| any | byte) == 0)
    }

    /// The commits in the next frame, unless the log ends here.
    pub fn next(&mut self) -> Result<Option<&[u8]>> {
        let offset = self.end.offset;
        let mut len = self.frame_at(offset)?;
        if len.is_none() && self.has_frame_after(offset)? {
            // A writer may have finished this one since it was read.
            self.window.clear();
            self.end.file_bytes = self.file.size_bytes()?;
            len = self.frame_at(offset)?;
            len.ok_or_else(|| damaged(self.file, offset, "fails its checksum"))?;
        }
        let Some(len) = len else { return Ok(None) };
        let frame = &self.window[(offset - self.window_start) as usize..][..len];
        self.end = self.end.after(frame);
        Ok(Some(&frame[HEADER_BYTES..]))
    }

    /// The length of the frame at `offset`, if there is a sound one. It is then in the window.
    fn frame_at(&mut self, offset: u64) -> Result<Option<usize>> {
        let tag = self.file.tag();
        let header = self.bytes(offset, HEADER_BYTES)?.filter(|it| it[8..] == mark(tag, offset));
        let Some(header) = header else { return Ok(None) };
        let len = HEADER_BYTES + bytemuck::pod_read_unaligned::<u32>(&header[4..8]) as usize;
        Ok(self.bytes(offset, len)?.filter(|frame| is_sealed(tag, offset, frame)).map(|_| len))
    }

    fn has_frame_after(&mut self, offset: u64) -> Result<bool> {
        for later in offset + 1..self.end.file_bytes {
            if self.frame_at(later)?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Those of the file, if it has them all.
    #[inline]
    fn bytes(&mut self, offset: u64, len: usize) -> Result<Option<&[u8]>> {
        let (end, file_bytes) = (offset + len as u64, self.end.file_bytes);
        if end > file_bytes {
            return Ok(None);
        }
        if offset < self.window_start || end > self.window_start + self.window.len() as u64 {
            let wanted_bytes = len.max(WINDOW_BYTES.min((file_bytes - offset) as usize));
            self.window = Vec::new();
            self.memory.resize(wanted_bytes)?;
            (self.window, self.window_start) = (vec![0; wanted_bytes], offset);
            let read_bytes = self.file.read_cached(offset, &mut self.window)?;
            self.window.truncate(read_bytes);
        }
        Ok(self.window[(offset - self.window_start) as usize..].get(..len))
    }
}

pub(super) fn damaged(file: &File, offset: u64, cause: &str) -> Error {
    let message = format!("{} is damaged: the commit at byte {offset} {cause}", file.name());
    Error::new(ErrorKind::Corrupt, message)
}
