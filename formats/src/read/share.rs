//! Divides the parsing of one input among ranks that all see it.

use super::Input;
use super::grammar::Tally;
use kwalk_buffer::{Peers, Result, checksum};

impl Input {
    /// Collective. Has each rank parse its turn of the chunks, and returns true, if all have opened
    /// files of the same names and sizes. Otherwise rank 0 should read alone.
    pub fn share(own: Option<&mut Self>, peers: &dyn Peers) -> Result<bool> {
        // Labels get their numbers from the one rank that reads them.
        let own = own.filter(|input| input.progress().1.is_some() && !input.schema().labelled);
        let views = peers
            .gather(own.as_ref().map_or([0; 2], |input| [input.digest(), input.chunk_bytes]))?;
        let Some(input) =
            own.filter(|_| views.iter().all(|view| view[0] == views[0][0] && view[1] > 0))
        else {
            return Ok(false);
        };
        input.chunk_bytes = views.iter().map(|view| view[1]).fold(input.chunk_bytes, usize::min);
        input.feed.get_mut().share = (peers.rank(), peers.size());
        Ok(true)
    }

    /// Collective. Adds up what the ranks have counted, for [`Self::finish`] to check.
    pub fn merge_counts(&self, peers: &dyn Peers) -> Result<()> {
        const FILES_AT_ONCE: usize = 16;
        for tallies in self.feed.lock().tallies.chunks_mut(FILES_AT_ONCE) {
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
            checksum(digest.into(), file.source.size_bytes.unwrap_or(0), name)
        }) as usize
    }
}
