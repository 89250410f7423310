//! The fast path: lines of two plain integers and perhaps a plain weight.

use crate::read::grammar::Place;
use crate::read::number::{plain_integer, plain_weight};
use crate::read::sink::Sink;

/// Lines that need no tokenizer.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PlainLines {
    /// Either may stand between two fields, once.
    pub separators: [u8; 2],
    pub weighted: bool,
    /// The least and greatest id.
    pub bounds: (u64, u64),
}

impl PlainLines {
    /// Parses lines until one is not plain or the sink is full.
    #[inline]
    pub fn parse(&self, data: &[u8], place: &mut Place, sink: &mut Sink) {
        if sink.shape.text_ids {
            return;
        }
        let count = if self.weighted {
            self.run::<true>(data, &mut place.at, sink)
        } else {
            self.run::<false>(data, &mut place.at, sink)
        };
        place.line += count;
        sink.tally.edges += count;
    }

    fn run<const WEIGHTED: bool>(self, data: &[u8], start: &mut usize, sink: &mut Sink) -> u64 {
        let (mut at, mut count, room) = (*start, 0, sink.edge_room());
        while count < room {
            let Some((ends, weight, next)) = self.line::<WEIGHTED>(data, at) else { break };
            sink.endpoints.numbers.extend_from_slice(&ends);
            if WEIGHTED {
                sink.weights.push(weight);
            }
            (at, count) = (next, count + 1);
        }
        *start = at;
        count as u64
    }

    #[inline(always)]
    fn line<const WEIGHTED: bool>(&self, data: &[u8], at: usize) -> Option<([u64; 2], f64, usize)> {
        let [one, other] = self.separators;
        let separated = |at: usize| ((data[at] == one) | (data[at] == other)).then_some(at + 1);
        let (source, at) = plain_integer(data, at)?;
        let (destination, at) = plain_integer(data, separated(at)?)?;
        let (weight, at) = if WEIGHTED { plain_weight(data, separated(at)?)? } else { (1.0, at) };
        let next = match data[at..] {
            [b'\n', ..] => at + 1,
            [b'\r' | b' ', b'\n', ..] => at + 2,
            _ => return None,
        };
        let in_bounds =
            source.min(destination) >= self.bounds.0 && source.max(destination) <= self.bounds.1;
        in_bounds.then_some(([source, destination], weight, next))
    }
}
