//! Keeps a damaged file from making the parquet crate panic aloud or allocate without bound.

use parquet::basic::Encoding;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Turns the library's errors and panics into causes.
///
/// The panic hook is wrapped, once, to stay silent here. Every other panic reaches it as before.
pub(super) fn guarded<T>(action: impl FnOnce() -> Result<T>) -> Result<T, String> {
    static WRAP_HOOK: Once = Once::new();
    if !std::thread::panicking() {
        WRAP_HOOK.call_once(|| {
            let hook = panic::take_hook();
            panic::set_hook(Box::new(move |info| {
                if !IS_GUARDED.get() {
                    hook(info)
                }
            }));
        });
    }
    IS_GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(action));
    IS_GUARDED.set(false);
    let cause = match outcome {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => error.to_string().replace(char::is_control, " "),
        Err(_) => "its pages make no sense".to_owned(),
    };
    let cause = cause.trim_start_matches("Parquet error: ");
    Err(format!("the Parquet file is damaged or unsupported: {cause}"))
}

/// Refuses a page whose string lengths outnumber its values, as the library would allocate them.
pub(super) struct CheckedPages<R> {
    pub pages: R,
    pub is_nullable: bool,
}

impl<R> CheckedPages<R> {
    fn check(&self, page: &Page) -> Option<()> {
        let runs = match page.encoding() {
            Encoding::DELTA_LENGTH_BYTE_ARRAY => 1,
            Encoding::DELTA_BYTE_ARRAY => 2,
            _ => return Some(()),
        };
        let level_bytes = match page {
            Page::DataPageV2 {
                def_levels_byte_len: defined,
                rep_levels_byte_len: repeated,
                ..
            } => *defined as usize + *repeated as usize,
            Page::DataPage { buf, def_level_encoding: Encoding::RLE, .. } if self.is_nullable => {
                4 + u32::from_le_bytes(*buf.first_chunk()?) as usize
            }
            _ if self.is_nullable => page.num_values().div_ceil(8) as usize,
            _ => 0,
        };
        let mut rest = page.buffer().get(level_bytes..)?;
        (0..runs).try_for_each(|_| skip_deltas(&mut rest, page.num_values().into()))
    }
}

fn varint(rest: &mut &[u8]) -> Option<u64> {
    let length = 1 + rest.iter().take(10).position(|&byte| byte < 0x80)?;
    let groups = rest.split_off(..length)?.iter().rev();
    Some(groups.fold(0, |value, &byte| value << 7 | u64::from(byte & 0x7f)))
}

/// Skips a run of at most `most` integers in the `DELTA_BINARY_PACKED` encoding.
fn skip_deltas(rest: &mut &[u8], most: u64) -> Option<()> {
    let [block_values, miniblocks, count, _first] = [(); 4].map(|()| varint(rest));
    let miniblock_values = block_values?.checked_div(miniblocks?).filter(|&values| values > 0)?;
    let mut left = count.filter(|&count| count <= most)?.saturating_sub(1);
    while left > 0 {
        let _least_delta = varint(rest)?;
        for &bits in rest.split_off(..usize::try_from(miniblocks?).ok()?)? {
            let bytes = if left > 0 { miniblock_values.checked_mul(bits.into())? / 8 } else { 0 };
            // Some writers leave the last miniblock unpadded.
            *rest = rest.get(usize::try_from(bytes).ok()?..).unwrap_or_default();
            left = left.saturating_sub(miniblock_values);
        }
    }
    Some(())
}

impl<R: PageReader> PageReader for CheckedPages<R> {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        match self.pages.get_next_page()? {
            Some(page) if self.check(&page).is_none() => {
                Err(ParquetError::General("a page's string lengths are malformed".into()))
            }
            page => Ok(page),
        }
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.pages.skip_next_page()
    }
}

impl<R: PageReader> Iterator for CheckedPages<R> {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
