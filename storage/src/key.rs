//! Ids as keys: byte strings that sort as the ids do, stored as changes to the key before.

use crate::varint;
use kwalk_buffer::Buffer;

/// The longest string id or label.
pub const MAX_KEY_BYTES: usize = 8000;
/// What an entry takes besides the new part of its key.
pub(crate) const ENTRY_OVERHEAD_BYTES: usize = 4;

/// A sign byte, then the two's complement, most significant byte first.
pub fn integer_key(id: i128) -> [u8; 9] {
    let mut key = [u8::from(id >= 0); 9];
    key[1..].copy_from_slice(&(id as u64).to_be_bytes());
    key
}

/// The integer that [`integer_key`] made `key` from.
#[inline]
pub fn key_integer(key: &[u8]) -> Option<i128> {
    let (&sign, bits) = key.split_first()?;
    let bits = u64::from_be_bytes(bits.try_into().ok()?);
    Some(if sign == 0 { i128::from(bits as i64) } else { i128::from(bits) })
}

/// Appends the entry that turns `previous` into `key`, and does so.
#[inline]
pub(crate) fn put_entry(bytes: &mut Buffer<u8>, previous: &mut Vec<u8>, key: &[u8]) {
    let shared = previous.iter().zip(key).take_while(|(old, new)| old == new).count();
    varint::put(bytes, shared as u64);
    varint::put(bytes, (key.len() - shared) as u64);
    bytes.extend_from_slice(&key[shared..]);
    previous.truncate(shared);
    previous.extend_from_slice(&key[shared..]);
}

/// Takes an entry off the front of `bytes` and applies it to `key`.
#[inline]
pub(crate) fn take_entry(bytes: &mut &[u8], key: &mut Vec<u8>) -> Option<()> {
    let shared = varint::take(bytes).filter(|&shared| shared <= key.len() as u64)? as usize;
    let added =
        varint::take(bytes).filter(|&added| added <= (MAX_KEY_BYTES - shared) as u64)? as usize;
    key.truncate(shared);
    // Exactly, because merges plan for no more than the longest key from each run.
    key.reserve_exact(added);
    key.extend_from_slice(bytes.split_off(..added)?);
    Some(())
}
