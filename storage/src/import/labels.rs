//! Vertex labels on their way into a store. The distinct labels must fit in memory.

use super::{Context, tables};
use crate::dictionary::DictionaryBuilder;
use crate::{Column, ColumnBuilder, Dictionary, Labels, MAX_KEY_BYTES, PageSink, Sort, Table};
use kwalk_buffer::{Budget, Error, ErrorKind, Reservation, Result};
use parking_lot::Mutex;
use std::collections::BTreeMap;

/// A map entry's cost besides its text, and its later place in two arrays.
const ENTRY_BYTES: usize = 96;

/// Numbers the labels in the order that workers meet them.
pub(crate) struct LabelNames(Mutex<(Numbers, Reservation)>);

type Numbers = BTreeMap<Box<[u8]>, u32>;

impl LabelNames {
    pub fn new(budget: &Budget) -> Result<Self> {
        Ok(Self(Mutex::new((BTreeMap::new(), budget.reserve(0, "the distinct labels")?))))
    }

    pub fn is_empty(&self) -> bool {
        self.0.lock().0.is_empty()
    }

    pub fn number(&self, label: &[u8]) -> Result<u32> {
        let (numbers, memory) = &mut *self.0.lock();
        if let Some(&number) = numbers.get(label) {
            return Ok(number);
        }
        if label.len() > MAX_KEY_BYTES {
            return Err(Error::new(
                ErrorKind::Input,
                format!("a label is longer than {MAX_KEY_BYTES} bytes"),
            ));
        }
        memory.resize(memory.bytes() + label.len() + ENTRY_BYTES)?;
        numbers.insert(label.into(), numbers.len() as u32);
        Ok(numbers.len() as u32 - 1)
    }

    /// Writes the tables, from records of a vertex number above a label number.
    pub fn write(&self, context: &Context<'_>, mut labelled: Sort<u64>) -> Result<Labels> {
        let (runtime, numbers) = (context.runtime, &self.0.lock().0);
        let mut sink = PageSink::new(runtime, context.file, 0)?;
        let mut names = DictionaryBuilder::new(runtime, tables::LABEL_NAMES)?;
        let mut rows = vec![0; numbers.len()];
        for (row, (name, &number)) in numbers.iter().enumerate() {
            rows[number as usize] = row;
            names.push(&mut sink, name)?;
        }
        names.finish(&mut sink)?;
        drop(names);

        let mut of_vertex = ColumnBuilder::new(runtime, tables::LABELS, 0)?;
        labelled.finish(1)?;
        let mut sorted = labelled.merge(None, None)?;
        while let Some(record) = sorted.next_if(|_| true)? {
            let (vertex, row) = ((record >> 32) as u32, |record: u64| rows[record as u32 as usize]);
            while sorted.next_if(|&next| next == record)?.is_some() {}
            if let Some(other) = sorted.next_if(|next| next >> 32 == record >> 32)? {
                let name = |record| {
                    String::from_utf8_lossy(
                        numbers.keys().nth(row(record)).map_or(&[], |name| name),
                    )
                };
                let message = format!(
                    "vertex {} has two labels, {:?} and {:?}",
                    context.describe(vertex)?,
                    name(record),
                    name(other)
                );
                return Err(Error::new(ErrorKind::Input, message));
            }
            of_vertex.skip_to(&mut sink, vertex)?;
            of_vertex.push(&mut sink, row(record) as u64 + 1)?;
        }
        of_vertex.skip_to(&mut sink, context.vertices)?;
        of_vertex.finish(&mut sink)?;
        let written = [sink.finish()?];
        let table = |id| Table::assemble(runtime, context.file.file(), &written, id);
        Ok(Labels {
            names: Dictionary(table(tables::LABEL_NAMES)?),
            of_vertex: Column(table(tables::LABELS)?),
        })
    }
}
