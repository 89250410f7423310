//! Lets workers share a budgeted array of numbers.
#![allow(unsafe_code)]

use std::sync::atomic::AtomicU32;

/// The same numbers, as atomics.
pub(crate) fn shared(numbers: &mut [u32]) -> &[AtomicU32] {
    const { assert!(align_of::<AtomicU32>() == align_of::<u32>()) };
    // SAFETY: the two types have one layout, and the exclusive borrow rules out plain accesses.
    unsafe { std::slice::from_raw_parts(numbers.as_mut_ptr().cast(), numbers.len()) }
}
