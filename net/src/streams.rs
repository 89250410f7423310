//! Streams of bytes between ranks, carried by one channel.

use crate::Cluster;
use crate::channel::{Receiver, Sender};
use kwalk_buffer::{Peers, Result, Streams, diverged};

pub(crate) struct ChannelStreams {
    sender: Sender,
    receiver: Receiver,
    batch_bytes: usize,
    unsent: Vec<Vec<u8>>,
    /// Each rank's current batch, and how much of it has been read.
    arrived: Vec<(Vec<u8>, usize)>,
}

impl ChannelStreams {
    pub fn new(cluster: &Cluster) -> Self {
        let ((sender, receiver), size) = (cluster.channel(), cluster.size());
        Self {
            sender,
            receiver,
            batch_bytes: cluster.batch_bytes(),
            unsent: vec![Vec::new(); size],
            arrived: vec![(Vec::new(), 0); size],
        }
    }

    fn send(&mut self, to: usize) -> Result<()> {
        if !self.unsent[to].is_empty() {
            self.sender.send(to, &self.unsent[to])?;
            self.unsent[to].clear();
        }
        Ok(())
    }
}

impl Streams for ChannelStreams {
    fn write(&mut self, to: usize, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let unsent = &mut self.unsent[to];
            let room = self.batch_bytes - unsent.len();
            let (now, later) = bytes.split_at(bytes.len().min(room));
            unsent.reserve_exact(room);
            unsent.extend_from_slice(now);
            if now.len() == room {
                self.send(to)?;
            }
            bytes = later;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        (0..self.unsent.len()).try_for_each(|to| self.send(to))
    }

    fn read(&mut self, from: usize, mut bytes: &mut [u8]) -> Result<()> {
        let (batch, taken) = &mut self.arrived[from];
        while !bytes.is_empty() {
            if *taken == batch.len() {
                (*batch, *taken) = (self.receiver.receive_from(from)?.ok_or_else(diverged)?, 0);
            }
            let (now, later) = bytes.split_at_mut(bytes.len().min(batch.len() - *taken));
            now.copy_from_slice(&batch[*taken..][..now.len()]);
            *taken += now.len();
            bytes = later;
        }
        Ok(())
    }
}
