//! Search in sorted slices, for answers that are probably near the front.

/// Like `partition_point`, in time logarithmic in the answer rather than in the length.
#[inline]
pub(crate) fn gallop<T>(items: &[T], before: impl Fn(&T) -> bool) -> usize {
    let (mut start, mut step) = (0, 1);
    while items.get(start + step - 1).is_some_and(&before) {
        start += step;
        step *= 2;
    }
    start + items[start..items.len().min(start + step - 1)].partition_point(before)
}
