//! Divides the parsing of one input among ranks that all see it.

use super::Input;
use super::grammar::Tally;
use super::input::InputFile;
use kwalk_buffer::{Error, ErrorKind, KIB, Peers, Result, checksum};
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

impl Input {
    /// Collective. Has each rank parse its turn of the chunks, and returns true, if all have opened
    /// files of the same names, sizes and ends. Otherwise rank 0 should read alone.
    pub fn share(own: Option<&mut Self>, peers: &dyn Peers) -> Result<bool> {
        // Labels get their numbers from the one rank that reads them.
        let own = own.filter(|input| input.progress().1.is_some() && !input.schema().labelled);
        // Parallel edges are kept in a table, which one rank writes.
        let own = own.filter(|input| !input.schema().keeps_repeats);
        let own = own.filter(|input| !input.files.iter().any(declares_more_than_it_holds));
        let views = peers
            .gather(own.as_ref().map_or([0; 2], |input| [input.digest(), input.chunk_bytes]))?;
        let Some(input) =
            own.filter(|_| views.iter().all(|view| view[0] == views[0][0] && view[1] > 0))
        else {
            return Ok(false);
        };
        input.chunk_bytes = views.iter().map(|view| view[1]).fold(input.chunk_bytes, usize::min);
        // All ranks must meet the chunks in one order.
        let feed = input.feed.get_mut();
        (feed.share, feed.max_open) = ((peers.rank(), peers.size()), 1);
        Ok(true)
    }

    /// Collective. Adds up what the ranks have counted, for [`Self::finish`] to check.
    pub fn merge_counts(&self, peers: &dyn Peers) -> Result<()> {
        const FILES_AT_ONCE: usize = 16;
        let mut feed = self.feed.lock();
        if peers.gather(feed.digest)?.iter().any(|&digest| digest != feed.digest) {
            let message = "the ranks' copies of the input differ; give all the same files, or only rank 0 any";
            return Err(Error::new(ErrorKind::Input, message));
        }
        for tallies in feed.tallies.chunks_mut(FILES_AT_ONCE) {
            let parts = peers.gather_bytes(bytemuck::cast_slice(tallies))?;
            tallies.fill(Tally::default());
            for part in parts {
                let theirs =
                    part.chunks_exact(size_of::<Tally>()).map(bytemuck::pod_read_unaligned);
                tallies.iter_mut().zip(theirs).for_each(|(tally, theirs)| tally.add(&theirs));
            }
        }
        Ok(())
    }

    fn digest(&self) -> usize {
        let start = checksum(0, 0, format!("{:?}", self.schema()).as_bytes());
        self.files.iter().fold(start, |digest, file| {
            let name = file.source.path.file_name().unwrap_or_default().as_encoded_bytes();
            let size_bytes = file.source.size_bytes.unwrap_or(0);
            let end = end_of(file.source.stored_path()).unwrap_or_default();
            checksum(checksum(digest.into(), size_bytes, name).into(), 0, &end)
        }) as usize
    }
}

/// Only a rank that parses all of such a file can check it before its vertices are added.
fn declares_more_than_it_holds(file: &InputFile) -> bool {
    const HARMLESS_VERTICES: u64 = 1 << 24;
    file.facts.vertices.end > file.source.size_bytes.unwrap_or(0).max(HARMLESS_VERTICES)
}

/// No rank reads all of a Parquet file, but its end sums up the rest.
fn end_of(path: &Path) -> std::io::Result<Vec<u8>> {
    const END_BYTES: u64 = 32 * KIB as u64;
    let (mut file, mut end) = (std::fs::File::open(path)?, Vec::new());
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(END_BYTES)))?;
    file.take(END_BYTES).read_to_end(&mut end).map(|_| end)
}
