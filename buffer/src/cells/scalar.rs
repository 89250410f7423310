//! One value of any type.

use super::{ColumnKind, Raw};
use jiff::fmt::temporal::Pieces;
use jiff::{SignedDuration, civil};
use std::borrow::Cow;
use std::fmt;

/// In a day without a leap second.
pub const NANOS_PER_DAY: i128 = 86_400_000_000_000;
const EPOCH: civil::DateTime = civil::datetime(1970, 1, 1, 0, 0, 0, 0);

/// A value for a column, or for a parameter of a condition. Make one from a number, a flag, a
/// string, or an `Option` of those.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Scalar<'a> {
    /// No value.
    Null,
    /// True or false.
    Boolean(bool),
    /// A signed or unsigned 64-bit integer.
    Integer(i128),
    /// A float.
    Float(f64),
    /// A string.
    String(Cow<'a, str>),
    /// Days since 1970.
    Date(i32),
    /// Nanoseconds since midnight.
    Time(i64),
    /// A date with a time.
    Timestamp {
        /// Since 1970.
        nanos: i128,
        /// It is an instant in UTC, and not what some clock showed.
        is_utc: bool,
    },
}

impl<'a> Scalar<'a> {
    /// Reads ISO 8601: `2024-01-31`, `12:30:05`, or both, with a space or a `T` and perhaps an offset.
    pub fn from_iso(text: &str) -> Option<Scalar<'static>> {
        if let Some(clock) = text.strip_suffix(" UTC") {
            return Self::from_iso(&format!("{clock}Z"));
        }
        // The standard has forms such as `1230` too, which people mean as numbers.
        match text.as_bytes() {
            [_, _, b':', rest @ ..] if rest.iter().all(|byte| b"0123456789:.".contains(byte)) => {
                let time = text.parse::<civil::Time>().ok()?;
                Some(Scalar::Time(time.duration_since(civil::Time::MIN).as_nanos() as i64))
            }
            [_, _, _, _, b'-', ..] => {
                let pieces = Pieces::parse(text).ok()?;
                let clock = pieces.date().to_datetime(pieces.time().unwrap_or(civil::Time::MIN));
                let (nanos, offset) =
                    (clock.duration_since(EPOCH).as_nanos(), pieces.to_numeric_offset());
                let ahead = offset.map_or(0, |it| i128::from(it.seconds()) * 1_000_000_000);
                match pieces.time() {
                    _ if pieces.time_zone_annotation().is_some() => None,
                    None => Some(Scalar::Date((nanos / NANOS_PER_DAY) as i32)),
                    Some(_) => {
                        Some(Scalar::Timestamp { nanos: nanos - ahead, is_utc: offset.is_some() })
                    }
                }
            }
            _ => None,
        }
    }

    /// The same value, borrowing nothing.
    pub fn into_owned(self) -> Scalar<'static> {
        match self {
            Self::Null => Scalar::Null,
            Self::Boolean(truth) => Scalar::Boolean(truth),
            Self::Integer(number) => Scalar::Integer(number),
            Self::Float(number) => Scalar::Float(number),
            Self::String(text) => Scalar::String(text.into_owned().into()),
            Self::Date(days) => Scalar::Date(days),
            Self::Time(nanos) => Scalar::Time(nanos),
            Self::Timestamp { nanos, is_utc } => Scalar::Timestamp { nanos, is_utc },
        }
    }

    /// The narrowest kind of column for it, unless it is null.
    pub fn kind(&self) -> Option<ColumnKind> {
        Some(match *self {
            Self::Null => return None,
            Self::Boolean(_) => ColumnKind::Boolean,
            Self::Integer(number) if number > i64::MAX.into() => ColumnKind::Unsigned,
            Self::Integer(_) => ColumnKind::Signed,
            Self::Float(_) => ColumnKind::Float,
            Self::String(_) => ColumnKind::String,
            Self::Date(_) => ColumnKind::Date,
            Self::Time(_) => ColumnKind::Time,
            Self::Timestamp { nanos, is_utc } => {
                ColumnKind::Timestamp { has_nanos: nanos % 1000 != 0, is_utc }
            }
        })
    }

    /// Not stable. The value as a column of `kind` holds it, if that loses nothing.
    #[doc(hidden)]
    #[inline]
    pub fn to_raw(&self, kind: ColumnKind) -> Option<Raw<'_>> {
        let ticks = |nanos: i128| {
            let ticks = nanos / kind.unit_nanos();
            i64::try_from(ticks).ok().filter(|_| ticks * kind.unit_nanos() == nanos)
        };
        Some(Raw::Word(match (kind, self) {
            (_, Self::Null) => return Some(Raw::Null),
            (ColumnKind::String, Self::String(text)) => return Some(Raw::Text(text.as_bytes())),
            (ColumnKind::Signed, &Self::Integer(number)) => i64::try_from(number).ok()? as u64,
            (ColumnKind::Unsigned, &Self::Integer(number)) => number.try_into().ok()?,
            (ColumnKind::Float, Self::Float(number)) => number.to_bits(),
            (ColumnKind::Float, &Self::Integer(number)) if number.unsigned_abs() <= 1 << 53 => {
                (number as i64 as f64).to_bits()
            }
            (ColumnKind::Boolean, &Self::Boolean(truth)) => truth.into(),
            (ColumnKind::Date, &Self::Date(days)) => i64::from(days) as u64,
            (ColumnKind::Time, &Self::Time(nanos)) => ticks(nanos.into())? as u64,
            (ColumnKind::Timestamp { is_utc: false, .. }, &Self::Date(days)) => {
                ticks(i128::from(days) * NANOS_PER_DAY)? as u64
            }
            (ColumnKind::Timestamp { is_utc: wanted, .. }, &Self::Timestamp { nanos, is_utc })
                if is_utc == wanted =>
            {
                ticks(nanos)? as u64
            }
            _ => return None,
        }))
    }

    /// Not stable. The reverse of [`Self::to_raw`].
    #[doc(hidden)]
    #[inline]
    pub fn of(kind: ColumnKind, raw: Raw<'a>) -> Self {
        let word = match raw {
            Raw::Null => return Self::Null,
            Raw::Text(text) => return Self::String(String::from_utf8_lossy(text)),
            Raw::Word(word) => word,
        };
        let scaled = i128::from(word as i64) * kind.unit_nanos();
        match kind {
            ColumnKind::Unsigned => Self::Integer(word.into()),
            ColumnKind::Float => Self::Float(f64::from_bits(word)),
            ColumnKind::Boolean => Self::Boolean(word != 0),
            ColumnKind::Date => Self::Date(word as i32),
            ColumnKind::Time => Self::Time(scaled as i64),
            ColumnKind::Timestamp { is_utc, .. } => Self::Timestamp { nanos: scaled, is_utc },
            _ => Self::Integer(scaled),
        }
    }
}

/// As a CSV file has it. Past the year 9999, a date or a timestamp is SQL's `infinity`.
impl fmt::Display for Scalar<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (nanos, is_utc) = match *self {
            Self::Null => return Ok(()),
            Self::Boolean(truth) => return truth.fmt(out),
            Self::Integer(number) => return number.fmt(out),
            Self::Float(number) => return write!(out, "{number:?}"),
            Self::String(ref text) => return text.fmt(out),
            Self::Date(days) => (i128::from(days) * NANOS_PER_DAY, false),
            Self::Time(nanos) => (nanos.into(), false),
            Self::Timestamp { nanos, is_utc } => (nanos, is_utc),
        };
        let since = SignedDuration::try_from_nanos_i128(nanos);
        match (since.and_then(|since| EPOCH.checked_add(since).ok()), self) {
            (None, _) => out.write_str(if nanos < 0 { "-infinity" } else { "infinity" }),
            (Some(clock), Self::Date(_)) => clock.date().fmt(out),
            (Some(clock), Self::Time(_)) => clock.time().fmt(out),
            (Some(clock), _) => {
                write!(out, "{} {}{}", clock.date(), clock.time(), if is_utc { "Z" } else { "" })
            }
        }
    }
}

macro_rules! conversions {
    ($($variant:ident: $($from:ty),*;)*) => {$($(
        impl<'a> From<$from> for Scalar<'a> {
            fn from(value: $from) -> Self {
                Self::$variant(value.into())
            }
        }
    )*)*};
}

conversions! {
    Boolean: bool;
    Integer: i32, i64, u32, u64;
    Float: f64;
    String: &'a str, String;
}

impl<T: Into<Self>> From<Option<T>> for Scalar<'_> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}
