//! Cells that have a type, as in Parquet, Arrow and Python, and what they are as ids and weights.

use crate::read::grammar::shown;
use kwalk_buffer::cells::{ColumnKind, Scalar};
use kwalk_buffer::{Remedy, Setting};
use std::borrow::Cow;
use std::fmt::Display;

/// The size of a floating-point type.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum FloatWidth {
    /// 16 bits.
    Half,
    /// 32 bits.
    Single,
    /// 64 bits.
    Double,
}

impl FloatWidth {
    /// The bits of a type that is narrower than the weights of a graph.
    pub fn narrow_bits(self) -> Option<u8> {
        match self {
            Self::Half => Some(16),
            Self::Single => Some(32),
            Self::Double => None,
        }
    }

    /// The type holds every integer up to 2 to this power.
    fn exact_bits(self) -> u32 {
        match self {
            Self::Half => 11,
            Self::Single => f32::MANTISSA_DIGITS,
            Self::Double => f64::MANTISSA_DIGITS,
        }
    }
}

/// A cell of a user's table.
#[derive(Debug, Clone, PartialEq)]
pub enum Value<'a> {
    /// No value.
    Null,
    /// True or false.
    Boolean(bool),
    /// An integer of any type.
    Integer(i128),
    /// A float, and the type that it had.
    Float(f64, FloatWidth),
    /// An exact number that has a point or too many digits for an integer, such as `-1.50`.
    Decimal(String),
    /// A string, or bytes that should be UTF-8.
    Text(Cow<'a, [u8]>),
    /// A date, a time or a timestamp. Nothing stands for a duration, or for one that was not read.
    Time(Option<Scalar<'static>>),
    /// The name of any other type.
    Other(Cow<'a, str>),
}

/// Why a cell cannot be used.
#[derive(Debug)]
pub struct Flaw {
    /// What follows "the id" or "the weight" in a sentence.
    pub cause: String,
    /// What the user can do about it.
    pub remedy: Option<Remedy>,
    /// The cell is a good id if ids are strings, and shows that they are.
    pub wants_text_ids: bool,
}

impl Flaw {
    /// The cell is null, NaN or an empty string.
    pub fn missing() -> Self {
        Self::new("is missing (null, NaN or empty)".into(), None)
    }

    /// The flaw that `cause` describes.
    #[cold]
    pub fn new(cause: String, remedy: Option<Remedy>) -> Self {
        Self { cause, remedy, wants_text_ids: false }
    }

    fn of_wrong_column(cause: String) -> Self {
        Self::new(cause, Some(Remedy::new("choose others with {}", [Setting::open("columns")])))
    }

    fn too_wide(digits: impl Display) -> Self {
        let remedy = Remedy::new("to read ids as text, use {}", [Setting::word("ids", "string")]);
        let flaw = Self::new(format!("{digits} does not fit in 64 bits"), Some(remedy));
        Self { wants_text_ids: true, ..flaw }
    }
}

impl<'a> Value<'a> {
    /// The integer `digits` with `scale` of them after the point.
    pub fn decimal(digits: impl Display, scale: i32) -> Self {
        let (digits, places) = (digits.to_string(), scale.unsigned_abs() as usize);
        let (sign, digits) = digits.split_at(usize::from(digits.starts_with('-')));
        if scale <= 0 {
            let zeros = "0".repeat(if digits == "0" { 0 } else { places });
            return Self::Decimal(format!("{sign}{digits}{zeros}"));
        }
        let digits = "0".repeat((places + 1).saturating_sub(digits.len())) + digits;
        let (whole, fraction) = digits.split_at(digits.len() - places);
        Self::Decimal(format!("{sign}{whole}.{fraction}"))
    }

    /// [`Self::decimal`], which is quick for a whole number.
    #[inline]
    pub fn narrow_decimal(digits: i128, scale: i32) -> Self {
        if scale == 0 { Self::Integer(digits) } else { Self::decimal(digits, scale) }
    }

    /// A UUID, as it is written.
    pub fn uuid(bytes: [u8; 16]) -> Self {
        let hex = format!("{:032x}", u128::from_be_bytes(bytes));
        let text = [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-");
        Self::Text(text.into_bytes().into())
    }

    /// Whether it is null, or what stands for null in pandas and in text: NaN and the empty string.
    #[inline]
    pub fn is_missing(&self) -> bool {
        match self {
            Self::Null => true,
            Self::Float(float, _) => float.is_nan(),
            Self::Text(text) => text.is_empty(),
            _ => false,
        }
    }

    /// The cell as a text file would hold it, for choosing columns. A long one is cut short.
    pub fn preview(&self) -> String {
        const MAX_BYTES: usize = 64;
        match self {
            _ if self.is_missing() => String::new(),
            Self::Null => String::new(),
            Self::Boolean(truth) => truth.to_string(),
            Self::Integer(integer) => integer.to_string(),
            Self::Float(float, _) => format!("{float:?}"),
            // With its point, a long whole number would look like a float that has lost digits.
            Self::Decimal(digits) => match self.integer() {
                Ok(whole) if whole.unsigned_abs() > 1 << f64::MANTISSA_DIGITS => whole.to_string(),
                _ => digits.clone(),
            },
            Self::Text(text) => String::from_utf8_lossy(&text[..text.len().min(MAX_BYTES)]).into(),
            // Only the form matters.
            Self::Time(_) => "0000-00-00".to_owned(),
            Self::Other(kind) => format!("<{kind}>"),
        }
    }

    /// The cell as a whole number.
    #[inline]
    pub fn integer(&self) -> Result<i128, Flaw> {
        let fraction =
            |number: &dyn Display| Flaw::new(format!("{number} is not a whole number"), None);
        match *self {
            Self::Integer(integer) => Ok(integer),
            _ if self.is_missing() => Err(Flaw::missing()),
            Self::Float(float, _) if float.fract() != 0.0 => Err(fraction(&float)),
            Self::Float(float, width) if float.abs() > (1u64 << width.exact_bits()) as f64 => {
                let bits = width.exact_bits();
                let cause =
                    format!("{float:e} is a float above 2^{bits}, so its last digits may be lost");
                Err(Flaw::new(cause, Some("keep ids as integers or strings".into())))
            }
            Self::Float(float, _) => Ok(float as i128),
            Self::Decimal(ref digits) => match digits.split_once('.').unwrap_or((digits, "")) {
                (_, places) if places.bytes().any(|digit| digit != b'0') => Err(fraction(digits)),
                (whole, _) => whole.parse().map_err(|_| Flaw::too_wide(digits)),
            },
            Self::Text(ref text) => parsed(text)
                .ok_or_else(|| Flaw::new(format!("{} is not an integer", shown(text)), None)),
            _ => Err(Flaw::new(format!("{}, not an integer or a string", self.kind()), None)),
        }
    }

    /// The cell as the id of a graph whose ids are integers.
    #[inline]
    pub fn integer_id(&self) -> Result<i128, Flaw> {
        let id = self.integer()?;
        let fits = (i64::MIN.into()..=u64::MAX.into()).contains(&id);
        if fits { Ok(id) } else { Err(Flaw::too_wide(id)) }
    }

    /// The cell as the id of a graph whose ids are strings. A decimal keeps its places.
    #[inline]
    pub fn text_id(&self) -> Result<Cow<'_, str>, Flaw> {
        match self {
            Self::Text(text) if !text.is_empty() => {
                str::from_utf8(text).map(Cow::from).map_err(|_| {
                    let advice = "turn binary ids into text, such as hexadecimal, or into UUIDs";
                    Flaw::new(format!("{} is not valid UTF-8", shown(text)), Some(advice.into()))
                })
            }
            Self::Decimal(digits) => Ok(digits.into()),
            other => other.integer().map(|id| id.to_string().into()),
        }
    }

    /// The cell as a vertex's label.
    pub fn label(&self) -> Result<Cow<'_, str>, Flaw> {
        match self {
            Self::Boolean(truth) => Ok(truth.to_string().into()),
            Self::Float(float, _) if !float.is_nan() => Ok(float.to_string().into()),
            other => other.text_id(),
        }
    }

    /// The cell as a weight, which is NaN if it is missing. A decimal is rounded once, as in text.
    #[inline]
    pub fn weight(&self) -> Result<f64, Flaw> {
        let no_number = |what: String| Flaw::of_wrong_column(format!("{what}, not a number"));
        match self {
            Self::Float(weight, _) => Ok(*weight),
            Self::Integer(weight) => Ok(*weight as f64),
            _ if self.is_missing() => Ok(f64::NAN),
            Self::Boolean(truth) => Ok(u8::from(*truth).into()),
            Self::Decimal(digits) => digits.parse().map_err(|_| no_number(format!("is {digits}"))),
            Self::Text(text) => {
                parsed(text).ok_or_else(|| no_number(format!("is {}", shown(text))))
            }
            _ => Err(no_number(self.kind())),
        }
    }

    /// The cell as the value of a kept column. A decimal becomes a float, if that gives it back.
    #[inline]
    pub fn scalar(&self) -> Result<Scalar<'_>, Flaw> {
        let as_strings = || Some("leave the column out, or turn it into strings first".into());
        Ok(match self {
            Self::Null => Scalar::Null,
            Self::Boolean(truth) => (*truth).into(),
            Self::Integer(number) => Scalar::Integer(*number),
            // By way of its shortest text, so that 0.9 equals 0.9 in a condition.
            &Self::Float(number, FloatWidth::Single) if number.is_finite() => {
                ryu::Buffer::new().format_finite(number as f32).parse().unwrap_or(number).into()
            }
            Self::Float(number, _) => (*number).into(),
            Self::Decimal(digits) => {
                let figures =
                    digits.trim_matches(['-', '0', '.']).bytes().filter(u8::is_ascii_digit).count();
                let float = digits.parse::<f64>().ok().filter(|_| figures <= f64::DIGITS as usize);
                float
                    .ok_or_else(|| {
                        Flaw::new(
                            format!("{digits} has more digits than a float holds"),
                            as_strings(),
                        )
                    })?
                    .into()
            }
            Self::Text(text) => str::from_utf8(text)
                .map_err(|_| {
                    Flaw::new(format!("{} is not valid UTF-8", shown(text)), as_strings())
                })?
                .into(),
            Self::Time(Some(time)) => time.clone(),
            Self::Time(None) => {
                return Err(Flaw::new("is a duration, which cannot be kept".into(), as_strings()));
            }
            Self::Other(_) => {
                return Err(Flaw::new(
                    format!("{}, which cannot be kept", self.kind()),
                    as_strings(),
                ));
            }
        })
    }

    /// The value that is so many `ticks` of `tick_nanos`, in a column of dates or times.
    #[inline]
    pub fn time(kind: ColumnKind, ticks: i64, tick_nanos: i128) -> Self {
        let nanos = i128::from(ticks) * tick_nanos;
        Self::Time(Some(match kind {
            ColumnKind::Timestamp { is_utc, .. } => Scalar::Timestamp { nanos, is_utc },
            ColumnKind::Date => Scalar::Date(nanos.div_euclid(kind.unit_nanos()) as i32),
            _ => Scalar::Time(nanos as i64),
        }))
    }

    fn kind(&self) -> String {
        match self {
            Self::Other(kind) => format!("is of type {kind}"),
            Self::Time(_) => "is a date or time".to_owned(),
            _ => "is a boolean".to_owned(),
        }
    }
}

fn parsed<T: std::str::FromStr>(text: &[u8]) -> Option<T> {
    str::from_utf8(text).ok()?.trim().parse().ok()
}
