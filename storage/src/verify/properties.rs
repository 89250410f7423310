//! Checks properties against their bounds, and the table of edges against the lists.

use super::{Verifier, damaged_row};
use crate::delta::pack;
use crate::property::{Bounds, Scan};
use crate::{ColumnKind, EdgePage, EdgeRows, FlatEdges, Property, Sort, rows_of_lists};
use kwalk_buffer::cells::Raw;
use kwalk_buffer::{Access, PageReader, Result};

impl Verifier<'_> {
    pub(super) fn check_property(&self, property: &Property) -> Result<()> {
        let mut scan = Scan::new(self.runtime, &[property], self.runtime.plannable_bytes() / 4)?;
        scan.for_each(0..property.row_count(), |rows, slices| {
            let (values, (_, Bounds { least, greatest })) =
                (&slices[0], property.bounds_at(rows.start));
            let key = |row| match values.get(row) {
                Raw::Null => None,
                Raw::Text(text) => str::from_utf8(text).ok().map(|_| Bounds::text_key(text)),
                Raw::Word(word)
                    if values.kind == ColumnKind::Vertex && word >= self.store.facts.vertices =>
                {
                    None
                }
                Raw::Word(word) if values.kind == ColumnKind::Float => {
                    Some(Bounds::number_key(f64::from_bits(word)))
                }
                Raw::Word(_) => Some(Bounds::number_key(EdgeRows::weight_at(values, row))),
            };
            let is_sound = |row| {
                values.nulls[row] || key(row).is_some_and(|key| (least..=greatest).contains(&key))
            };
            match (0..rows.len()).all(is_sound) {
                true => Ok(()),
                false => {
                    Err(damaged_row(&property.table, rows.start, "holds a value out of range"))
                }
            }
        })
    }

    pub(super) fn check_row_index(&self) -> Result<()> {
        let (runtime, store) = (self.runtime, self.store);
        let Some((rows, index)) = store.edge_rows.as_ref().zip(store.row_index.as_ref()) else {
            return Ok(());
        };
        let (mut balance, directed) = (0u64, store.facts.directed);
        let mut scan = Scan::new(runtime, &rows.ends.each_ref(), runtime.plannable_bytes() / 4)?;
        EdgeRows::for_each_edge(&mut scan, 0..rows.row_count(), |row, [source, target], _| {
            let back = (directed || source != target).then(|| self.hash((directed, target, row)));
            balance = balance
                .wrapping_add(self.hash((false, source, row)))
                .wrapping_add(back.unwrap_or(0));
            Ok(())
        })?;
        drop(scan);
        let (mut reader, mut flat) =
            (PageReader::new(runtime, runtime.plannable_bytes() / 4)?, FlatEdges::new());
        for (table, is_inward) in
            std::iter::once(&index.outgoing).chain(&index.incoming).zip([false, true])
        {
            reader.stream(table.pages(), 0..table.index().len(), Access::Scan, |page, bytes| {
                let mut last = None;
                EdgePage::read(table, page, bytes, |view| {
                    flat.scan(view, view.vertices(), false, &mut |run| {
                        for (vertex, row, _) in run.edges() {
                            balance = balance.wrapping_sub(self.hash((is_inward, vertex, row)));
                            let (entry, summary) = (pack(vertex, row), &table.index()[page]);
                            if last.replace(entry) >= Some(entry)
                                || !(summary.start()..=summary.end()).contains(&entry)
                            {
                                view.reject();
                            }
                        }
                        Ok(())
                    })
                })
            })?;
        }
        self.require(balance == 0, "its table of edges and the index of that disagree")
    }

    /// Parallel edges must count once, so this check alone sorts.
    pub(super) fn check_rows(&self) -> Result<()> {
        let (runtime, directed) = (self.runtime, self.store.facts.directed);
        let Some(rows) = &self.store.edge_rows else { return Ok(()) };
        rows.all().try_for_each(|column| self.check_property(column))?;
        let listed = rows_of_lists(runtime, &self.store.outgoing.lists, directed, false)?;
        let for_each_pair = |rows: &EdgeRows, visit: &mut dyn FnMut(u64) -> Result<()>| {
            let mut scan =
                Scan::new(runtime, &rows.ends.each_ref(), runtime.plannable_bytes() / 4)?;
            EdgeRows::for_each_edge(&mut scan, 0..rows.row_count(), |_, [one, other], _| {
                let [high, low] =
                    if directed || one <= other { [one, other] } else { [other, one] };
                visit(u64::from(high) << 32 | u64::from(low))
            })
        };
        let mut pairs = Sort::<u64>::new(runtime, 1, runtime.plannable_bytes() / 2, rows.edges)?;
        for_each_pair(rows, &mut |pair| pairs.lanes()[0].push(pair))?;
        pairs.finish(1)?;
        let (mut balance, mut counts, mut last) = (0u64, (0, 0), None);
        pairs.merge(None, None)?.try_for_each(|pair| {
            counts = (counts.0 + 1, counts.1 + u64::from(pair >> 32 == pair & 0xffff_ffff));
            if last.replace(pair) != Some(pair) {
                balance = balance.wrapping_add(self.hash(pair));
            }
            Ok(())
        })?;
        for_each_pair(&listed, &mut |pair| {
            balance = balance.wrapping_sub(self.hash(pair));
            Ok(())
        })?;
        self.require(
            balance == 0 && counts == (rows.edges, rows.self_loops),
            "its table of edges and its lists disagree",
        )
    }
}
