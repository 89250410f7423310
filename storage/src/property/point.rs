//! Point reads of a property, which decode only the blocks that have a wanted row.

use super::Property;
use super::blocks::Block;
use super::text::{read_strings, take_compressed, take_length};
use crate::column::PageValues;
use crate::{ColumnKind, named};
use kwalk_buffer::cells::{MAX_TEXT_BYTES, Raw, Vector};
use kwalk_buffer::{Result, Runtime};
use std::ops::Range;

impl Property {
    /// The values in `rows`, which ascend.
    pub(crate) fn get_all(&self, runtime: &Runtime, rows: &[u32]) -> Result<Vector> {
        let (table, index) = (&self.table, self.table.index());
        let has_next_part =
            |page: usize| index.get(page + 1).is_some_and(|it| it.rows() == index[page].rows());
        let parts =
            |first| std::iter::successors(Some(first), |&it| has_next_part(it).then_some(it + 1));
        let (mut found, mut long) = (Vector::with_capacity(self.kind, rows.len()), Vec::new());
        table.pages().read_points(
            runtime,
            table.pages_with(rows).flat_map(parts),
            |page, bytes| {
                let (body, summary, rest) =
                    (table.body(page, bytes)?, &index[page], &rows[found.words.len()..]);
                let (wanted, is_text) =
                    (&rest[..summary.count_among(rest)], self.kind == ColumnKind::String);
                if !summary.is_property() && !is_text {
                    let values = PageValues::of(table, page, body)?;
                    for row in wanted {
                        let stored = values.get((row - summary.first_row) as usize);
                        found.push(named::word_of(self.kind, stored).map_or(Raw::Null, Raw::Word));
                    }
                    return Ok(());
                }
                let Some(mut part) = body.strip_prefix(&[0; 4]).filter(|_| is_text) else {
                    return pick(body, summary.rows(), wanted, &mut found)
                        .ok_or_else(|| table.malformed(page));
                };
                let taken =
                    take_compressed(&mut part, &mut long).filter(|()| long.len() <= MAX_TEXT_BYTES);
                taken.ok_or_else(|| table.malformed(page))?;
                if !has_next_part(page) {
                    wanted.iter().for_each(|_| found.push(Raw::Text(&long)));
                    long.clear();
                }
                Ok(())
            },
        )?;
        (found.words.len()..rows.len()).for_each(|_| found.push(Raw::Null));
        Ok(found)
    }
}

/// Gives `found` the `wanted` values of the page that has this `body` and these `rows`.
fn pick(mut body: &[u8], rows: Range<u32>, mut wanted: &[u32], found: &mut Vector) -> Option<()> {
    let (mut values, mut spans) = (Vector::with_capacity(found.kind, 0), Vec::new());
    if found.kind == ColumnKind::String {
        read_strings(body.get(take_length(&mut { body })?..)?, &mut values, &mut spans)?;
        body = &body[4..];
    }
    let mut end = rows.start;
    while !wanted.is_empty() {
        let (block, start) = (Block::take(&mut body)?, end);
        end = Some(start + block.rows as u32).filter(|&end| end <= rows.end)?;
        let here = wanted.split_off(..wanted.partition_point(|&row| row < end))?;
        if !here.is_empty() {
            block.decode(&mut values.words, &mut values.nulls);
        }
        for place in here.iter().map(|row| (row - start) as usize) {
            let word = values.words[place];
            if found.kind == ColumnKind::String && !values.nulls[place] {
                values.words[place] = *spans.get(word as usize)?;
            }
            found.push(values.all().get(place));
            values.words[place] = word;
        }
    }
    Some(())
}
