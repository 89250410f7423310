//! Named vertex columns: how values are stored in them, saved to them and read from them.

use crate::api::{Data, Vertex};
use crate::context::{Engine, JobContext};
use crate::data::source::{Reader, column_reader};
use crate::data::values::foreign_vertex;
use crate::data::{Source, Values};
use kwalk_buffer::{Error, ErrorKind, Result};
use kwalk_storage::{Column, ColumnKind, NamedColumn, Transaction};
use std::fmt;
use std::marker::PhantomData;

mod private {
    pub trait Sealed {}
}
use private::Sealed;

/// A value that a vertex column can take. Only kwalk implements it.
///
/// The greatest `u32` or `u64`, the least `i64` and [`Vertex::NONE`] are stored as "no value".
pub trait Storable: Data + Sealed {
    /// The kind of column that holds it.
    #[doc(hidden)]
    const KIND: ColumnKind;

    /// Zero means no value.
    #[doc(hidden)]
    fn to_stored(self) -> u64;
}

/// What a vertex column is read as: `u64`, `i64`, `f64` or [`Vertex`].
///
/// True and false are read as 1 and 0, and dates and times as the `i64` that their [`ColumnKind`] counts.
pub trait ColumnValue: Storable {
    #[doc(hidden)]
    fn from_stored(stored: u64) -> Option<Self>;
}

macro_rules! storable {
    ($($type:ty: $kind:ident, $value:ident => $bits:expr $(, $stored:ident => $read:expr)?;)*) => {$(
        impl Sealed for $type {}

        impl Storable for $type {
            const KIND: ColumnKind = ColumnKind::$kind;

            #[inline]
            fn to_stored(self) -> u64 {
                let $value = self;
                u64::wrapping_add($bits, 1)
            }
        }

        $(impl ColumnValue for $type {
            #[inline]
            fn from_stored(stored: u64) -> Option<Self> {
                stored.checked_sub(1).map(|$stored| $read)
            }
        })?
    )*};
}

storable! {
    u8: Unsigned, value => value.into();
    u32: Unsigned, value => if value == u32::MAX { u64::MAX } else { value.into() };
    u64: Unsigned, value => value, bits => bits;
    // The sign goes to the lowest bit, so that small negative numbers take few bytes.
    i64: Signed, value => (value << 1 ^ value >> 63) as u64, bits => (bits >> 1) as i64 ^ -((bits & 1) as i64);
    f64: Float, value => value.to_bits(), bits => f64::from_bits(bits);
    Vertex: Vertex, value => bytemuck::cast(value), bits => bytemuck::cast(bits);
}

/// `value` as a column holds it. A vertex is held as its number.
#[inline]
pub(crate) fn to_stored<T: Storable>(engine: &Engine, value: T) -> Result<u64> {
    let stored = value.to_stored();
    if T::KIND != ColumnKind::Vertex || stored == 0 {
        return Ok(stored);
    }
    let number = u64::from(engine.numbering.number(bytemuck::cast(stored - 1)));
    if number < engine.store.facts().vertices { Ok(number + 1) } else { Err(foreign_vertex()) }
}

/// The reverse of [`to_stored`].
#[inline]
fn value_of<T: ColumnValue>(engine: &Engine, stored: u64) -> Option<T> {
    T::from_stored(match stored.checked_sub(1).filter(|_| T::KIND == ColumnKind::Vertex) {
        Some(number) => engine.numbering.vertex(number as u32).to_stored(),
        None => stored,
    })
}

/// A named column of the graph. As a [`Source`] it gives each vertex's value, if it has one.
pub struct SavedColumn<'a, T> {
    job: &'a JobContext,
    column: &'a Column,
    values: PhantomData<T>,
}

impl<T> Clone for SavedColumn<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for SavedColumn<'_, T> {}

impl<T> fmt::Debug for SavedColumn<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("SavedColumn").finish_non_exhaustive()
    }
}

pub(super) fn named_column<'a>(job: &'a JobContext, name: &str) -> Result<&'a NamedColumn> {
    let missing = || Error::new(ErrorKind::NotFound, format!("there is no column {name:?}"));
    job.engine().store.columns().get(name).ok_or_else(missing)
}

pub(crate) fn column<'a, T: ColumnValue>(
    job: &'a JobContext,
    name: &str,
) -> Result<SavedColumn<'a, T>> {
    let column = named_column(job, name)?;
    let read_as = match column.kind {
        ColumnKind::Boolean => ColumnKind::Unsigned,
        ColumnKind::Date | ColumnKind::Time | ColumnKind::Timestamp { .. } => ColumnKind::Signed,
        kind => kind,
    };
    if read_as != T::KIND {
        let (held, wanted) = (column.kind, T::KIND);
        let message = format!("column {name:?} holds {held} values, not {wanted} ones");
        return Err(Error::new(ErrorKind::InvalidArgument, message));
    }
    Ok(SavedColumn { job, column: &column.values, values: PhantomData })
}

impl<T: ColumnValue> Source for SavedColumn<'_, T> {
    type Item = Option<T>;

    fn open<'a>(&'a self, job: &'a JobContext) -> Result<impl Reader<Item = Option<T>> + 'a> {
        if job.engine().store.version() != self.job.engine().store.version() {
            let message = "this column belongs to another graph, or another version of it";
            return Err(Error::new(ErrorKind::InvalidArgument, message));
        }
        column_reader(job, Some(self.column), |stored| value_of(job.engine(), stored))
    }
}

impl<T: Storable> Values<T> {
    /// Not stable. Writes the values as a column. The caller has the graph's turn.
    #[doc(hidden)]
    pub fn save(&self, transaction: &mut Transaction<'_>, name: &str) -> Result<()> {
        let engine = self.engine();
        self.check_owner(&JobContext::new(engine.clone(), Default::default()))?;
        let mut reader = self.reader()?;
        transaction.save_column(&engine.store, (name, T::KIND), |push| {
            engine.whole.blocks(0..engine.vertex_count()).try_for_each(|mut block| {
                engine.runtime.check_cancelled()?;
                block.vertices.try_for_each(|vertex| push(to_stored(engine, reader.read(vertex)?)?))
            })
        })
    }
}
