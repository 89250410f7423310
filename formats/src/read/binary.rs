//! Raw pairs of little-endian unsigned integers, with no header.

use super::detect::Opened;
use super::grammar::{Cut, Facts, Fault, Grammar, Place};
use super::sink::Sink;

pub(super) struct Pairs<const ID_BYTES: usize>;

pub(crate) fn open<const ID_BYTES: usize>() -> Opened {
    Opened::records(
        Pairs::<ID_BYTES>,
        Facts { weighted: Some(false), binary: true, ..Facts::default() },
    )
}

impl<const ID_BYTES: usize> Grammar for Pairs<ID_BYTES> {
    fn cut(&self, data: &[u8]) -> Option<Cut> {
        Some(Cut::at(data.len() - data.len() % (2 * ID_BYTES))).filter(|cut| cut.end > 0)
    }

    fn parse(&self, data: &[u8], place: &mut Place, sink: &mut Sink) -> Result<(), Fault> {
        let id = |bytes: &[u8]| {
            let mut word = [0; 8];
            word[..ID_BYTES].copy_from_slice(bytes);
            u64::from_le_bytes(word)
        };
        while place.at < data.len() && !sink.is_full() {
            let Some(pair) = data[place.at..].get(..2 * ID_BYTES) else {
                let (left, bits) = (data.len() - place.at, 8 * ID_BYTES);
                return Err(format!(
                    "{left} bytes are left after the last pair of {bits}-bit ids; is it cut off?"
                )
                .into());
            };
            sink.push_numbered_edge(id(&pair[..ID_BYTES]), id(&pair[ID_BYTES..]), None);
            place.at += pair.len();
        }
        Ok(())
    }
}
