//! Dictionaries: distinct keys in ascending order, one per row.
//!
//! The index has a *fence* for each page, so a search mostly reads one page, and little of that.

mod builder;
mod page;

pub(crate) use builder::DictionaryBuilder;
pub(crate) use page::{KeyPage, KeyReader};

use crate::{PageSummary, Table};
use kwalk_buffer::{Access, PageReader, Result, Runtime};
use page::{count_early, sign_of, signed_key, text_fence};
use std::ops::Range;

/// A table of ascending keys.
#[derive(Clone)]
pub struct Dictionary(pub(crate) Table);

impl Dictionary {
    /// The pages and their index.
    pub fn table(&self) -> &Table {
        &self.0
    }

    #[inline]
    pub(crate) fn page<'a>(&'a self, page: usize, bytes: &'a [u8]) -> Result<KeyPage<'a>> {
        KeyPage::new(&self.0, page, self.0.body(page, bytes)?)
    }

    /// Shows `visit` each of `rows` and its key, in order.
    #[inline]
    pub fn read(
        &self,
        reader: &mut PageReader,
        rows: Range<u32>,
        mut visit: impl FnMut(u32, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let access = if rows.len() == 1 { Access::Lookup } else { Access::Scan };
        let mut keys = KeyReader::default();
        reader.stream(self.0.pages(), self.0.pages_of(rows.clone()), access, |page, bytes| {
            let (present, page) = (self.0.index()[page].rows(), self.page(page, bytes)?);
            keys.restart();
            (rows.start.max(present.start)..rows.end.min(present.end)).try_for_each(|row| {
                visit(row, page.key(&mut keys, (row - present.start) as usize)?)
            })
        })
    }

    /// Shows `visit` each run of `wanted` that has one row, with the key there. They ascend by
    /// `row_of`. Only the pages with those rows are read, and only their keys decoded.
    #[inline]
    pub fn read_each<T>(
        &self,
        reader: &mut PageReader,
        mut wanted: &[T],
        row_of: impl Fn(&T) -> u32,
        mut visit: impl FnMut(&[T], &[u8]),
    ) -> Result<()> {
        let (index, mut keys, mut ahead) = (self.0.index(), KeyReader::default(), wanted);
        let count_on = |page: &PageSummary, wanted: &[T]| {
            wanted.partition_point(|item| row_of(item) <= page.last_row)
        };
        let pages = std::iter::from_fn(|| {
            let row = row_of(ahead.first()?);
            let page = index.partition_point(|page| page.last_row < row);
            ahead = &ahead[count_on(index.get(page)?, ahead)..];
            Some(page)
        });
        reader.stream(self.0.pages(), pages, Access::Scan, |number, bytes| {
            let (summary, page) = (&index[number], self.page(number, bytes)?);
            let here = wanted.split_off(..count_on(summary, wanted)).unwrap_or_default();
            keys.restart();
            here.chunk_by(|left, right| row_of(left) == row_of(right)).try_for_each(|same| {
                let place = (row_of(&same[0]) - summary.first_row) as usize;
                page.key(&mut keys, place).map(|key| visit(same, key))
            })
        })
    }

    /// The key in `row`; empty past the last row.
    pub fn key(&self, reader: &mut PageReader, row: u32) -> Result<Vec<u8>> {
        let mut found = Vec::new();
        self.read(reader, row..row.saturating_add(1), |_, key| {
            found.extend_from_slice(key);
            Ok(())
        })?;
        Ok(found)
    }

    /// The row that holds `key`.
    pub fn find(&self, reader: &mut PageReader, key: &[u8]) -> Result<Option<u32>> {
        let page = self.page_for(key, |row| Ok(*self.key(reader, row)? <= *key))?;
        let Some(summary) = self.0.index().get(page) else { return Ok(None) };
        let search = |bytes: &[u8]| self.page(page, bytes)?.search(&mut KeyReader::default(), key);
        let place = reader.with_page(self.0.pages(), page, search)?;
        Ok(place.ok().map(|place| summary.first_row + place as u32))
    }

    /// The page where `key` would be. Where fences do not tell, it asks whether a row is `no_later`.
    #[inline]
    pub(crate) fn page_for(
        &self,
        key: &[u8],
        mut no_later: impl FnMut(u32) -> Result<bool>,
    ) -> Result<usize> {
        let (later_pages, fence) = (self.0.index().get(1..).unwrap_or_default(), text_fence(key));
        count_early(later_pages.len(), |page| {
            let page = &later_pages[page];
            match sign_of(page) {
                Some(sign) => Ok(signed_key(sign, page.fence())[..] <= *key),
                None if page.encoding == PageSummary::TEXT_KEYS && page.fence() != fence => {
                    Ok(page.fence() < fence)
                }
                None => no_later(page.first_row),
            }
        })
    }

    /// A point read of `rows`, which ascend. `visit` gets the place and the key of those that it has.
    #[inline]
    pub(crate) fn keys_at(
        &self,
        runtime: &Runtime,
        rows: &[u32],
        mut visit: impl FnMut(usize, &[u8]),
    ) -> Result<()> {
        let mut keys = KeyReader::default();
        self.0.read_rows(runtime, rows, |page, bytes, mut places| {
            let (first, page) = (self.0.index()[page].first_row, self.page(page, bytes)?);
            keys.restart();
            places.try_for_each(|place| {
                page.key(&mut keys, (rows[place] - first) as usize).map(|key| visit(place, key))
            })
        })
    }

    /// A point read of `keys`, which ascend: the row of each, or else how many rows come before it.
    pub(crate) fn search_all(
        &self,
        runtime: &Runtime,
        keys: &[&[u8]],
    ) -> Result<Vec<Result<u32, u32>>> {
        if self.0.index().is_empty() {
            return Ok(vec![Err(0); keys.len()]);
        }
        let page_for = |&key: &&[u8]| {
            self.page_for(key, |row| {
                let mut no_later = false;
                self.keys_at(runtime, &[row], |_, first| no_later = first <= key).map(|()| no_later)
            })
        };
        let pages: Vec<_> = keys.iter().map(page_for).collect::<Result<_>>()?;
        let (mut found, mut reader) = (Vec::with_capacity(keys.len()), KeyReader::default());
        let distinct = pages.chunk_by(usize::eq).map(|same| same[0]);
        self.0.pages().read_points(runtime, distinct, |page, bytes| {
            let (first, keys_here) = (self.0.index()[page].first_row, self.page(page, bytes)?);
            let row = |place: usize| first + place as u32;
            reader.restart();
            while pages.get(found.len()) == Some(&page) {
                let place = keys_here.search(&mut reader, keys[found.len()])?;
                found.push(place.map(row).map_err(row));
            }
            Ok(())
        })?;
        Ok(found)
    }
}
