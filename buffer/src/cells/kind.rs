//! The types of columns.

use super::NANOS_PER_DAY;
use crate::{Error, ErrorKind, Result};
use std::fmt;

/// What a column holds. Any column may also hold nulls.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnKind {
    /// 64-bit integers, none negative.
    Unsigned,
    /// 64-bit integers.
    Signed,
    /// 64-bit floats.
    Float,
    /// Vertices of the graph.
    Vertex,
    /// True or false.
    Boolean,
    /// UTF-8, of up to 1 MiB.
    String,
    /// Days since 1970.
    Date,
    /// Microseconds since midnight.
    Time,
    /// Dates with a time.
    Timestamp {
        /// They count nanoseconds since 1970, and not microseconds.
        has_nanos: bool,
        /// They are instants in UTC, and not what some clock showed.
        is_utc: bool,
    },
}

impl ColumnKind {
    /// Each kind with its name.
    const NAMES: [(Self, &str); 13] = [
        (Self::Unsigned, "unsigned"),
        (Self::Signed, "signed"),
        (Self::Signed, "integer"),
        (Self::Float, "float"),
        (Self::Vertex, "vertex"),
        (Self::Boolean, "boolean"),
        (Self::String, "string"),
        (Self::Date, "date"),
        (Self::Time, "time"),
        (Self::Timestamp { has_nanos: false, is_utc: false }, "timestamp"),
        (Self::Timestamp { has_nanos: true, is_utc: false }, "timestamp_ns"),
        (Self::Timestamp { has_nanos: false, is_utc: true }, "timestamp_utc"),
        (Self::Timestamp { has_nanos: true, is_utc: true }, "timestamp_ns_utc"),
    ];

    /// Not stable. The nanoseconds that a date or time counts in, and otherwise 1.
    #[doc(hidden)]
    #[inline]
    pub fn unit_nanos(self) -> i128 {
        match self {
            Self::Date => NANOS_PER_DAY,
            Self::Time | Self::Timestamp { has_nanos: false, .. } => 1000,
            _ => 1,
        }
    }

    /// Not stable. The kind that a column becomes if it meets a value of `other` that it cannot hold.
    ///
    /// It is always a later one, so that a column widens only a few times.
    #[doc(hidden)]
    pub fn widened_for(self, other: Self) -> Self {
        match (self, other) {
            (Self::Signed, Self::Unsigned) => other,
            (Self::Signed, Self::Float) | (Self::Date, Self::Timestamp { is_utc: false, .. }) => {
                other
            }
            (
                Self::Timestamp { has_nanos: false, is_utc },
                Self::Timestamp { has_nanos: true, is_utc: other_is_utc },
            ) if is_utc == other_is_utc => other,
            _ => Self::String,
        }
    }

    /// Not stable. The kind for the values of two columns.
    #[doc(hidden)]
    pub fn merged(self, other: Self) -> Self {
        match (self.widened_for(other), other.widened_for(self)) {
            _ if self == other => self,
            (Self::String, wider) | (wider, _) => wider,
        }
    }

    /// Not stable. A number that ascends with the value in `word`. As in SQL, NaN is the greatest
    /// float, and the two zeros are equal.
    #[doc(hidden)]
    #[inline(always)]
    pub fn rank(self, word: u64) -> u64 {
        match self {
            Self::Unsigned => word,
            Self::Float if f64::from_bits(word).is_nan() => u64::MAX,
            Self::Float => {
                let bits = (f64::from_bits(word) + 0.0).to_bits();
                bits ^ ((bits as i64 >> 63) as u64 | 1 << 63)
            }
            _ => word ^ 1 << 63,
        }
    }
}

impl fmt::Display for ColumnKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let found = Self::NAMES.iter().find(|(kind, _)| kind == self);
        formatter.write_str(found.map_or("", |(_, name)| name))
    }
}

impl std::str::FromStr for ColumnKind {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let found = Self::NAMES.iter().find(|(_, name)| *name == text);
        let unknown = || Error::new(ErrorKind::InvalidArgument, format!("{text:?} is no type"));
        found.map(|&(kind, _)| kind).ok_or_else(unknown)
    }
}
