//! Conditions in the language of SQL's `WHERE`, as they are written.

mod parse;
mod tokens;

pub(crate) use parse::interval;

use kwalk_buffer::cells::Scalar;
use kwalk_buffer::{Error, ErrorKind, Result};
use std::ops::Range;
use std::sync::Arc;

/// A message shows so many characters on each side of a fault.
const SHOWN_CHARS: usize = 30;

/// A condition on columns, such as `amount > 100 AND src.country <> 'DE'`. Parse one from text.
///
/// It is SQL's `WHERE`, with its nulls. Which columns there are is checked where it is used.
#[derive(Debug, Clone, PartialEq)]
pub struct Condition {
    text: Arc<str>,
    pub(crate) root: Arc<Expression>,
}

impl Eq for Condition {}

/// A part of a condition, and where it stands in the text.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Expression {
    pub place: Range<usize>,
    pub form: Form,
    /// How deep it is, which bounds every recursion over it.
    height: usize,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Form {
    /// A column, and what stands before its dot.
    Name(Option<String>, String),
    Literal(Scalar<'static>),
    /// In nanoseconds.
    Interval(i128),
    Apply(Operator, Vec<Expression>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operator {
    Or,
    And,
    Not,
    IsNull,
    IsTrue,
    Compare(Comparison),
    /// A value, and then its candidates.
    In,
    /// A value, its pattern and any escape. The flag says whether case is ignored.
    Like(bool),
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Negate,
    Abs,
}

/// The outcomes that it accepts: less, equal and greater.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Comparison(pub [bool; 3]);

impl Comparison {
    pub const EQUAL: Self = Self([false, true, false]);
    pub const UNEQUAL: Self = Self([true, false, true]);
    pub const LESS: Self = Self([true, false, false]);

    #[inline(always)]
    pub fn accepts(self, order: std::cmp::Ordering) -> bool {
        self.0[(order as i8 + 1) as usize]
    }

    /// The same with its sides swapped.
    pub fn flipped(self) -> Self {
        Self([self.0[2], self.0[1], self.0[0]])
    }
}

impl Condition {
    /// Parses `text`, in which `$name` stands for the parameter of that name.
    ///
    /// A value is never read as text of the condition, so it may come from anyone. A name that is
    /// given several times is a list, as in `country IN ($countries)`.
    pub fn with_parameters<'a, N: AsRef<str>, V: Into<Scalar<'a>>>(
        text: &str,
        parameters: impl IntoIterator<Item = (N, V)>,
    ) -> Result<Self> {
        let owned = |(name, value): (N, V)| (name.as_ref().to_owned(), value.into().into_owned());
        let root = parse::parse(text, &Vec::from_iter(parameters.into_iter().map(owned)));
        Ok(Self { text: text.into(), root: root.map_err(|fault| fault.in_text(text))?.into() })
    }

    /// Not stable. Each column that it names, with what stands before its dot.
    #[doc(hidden)]
    pub fn names(&self) -> Vec<(Option<&str>, &str)> {
        let (mut names, mut open) = (Vec::new(), vec![&*self.root]);
        while let Some(expression) = open.pop() {
            match &expression.form {
                Form::Name(owner, name) => names.push((owner.as_deref(), &**name)),
                Form::Apply(_, operands) => open.extend(operands.iter().rev()),
                _ => {}
            }
        }
        names
    }

    pub(crate) fn refusal(&self, fault: Fault) -> Error {
        fault.in_text(&self.text)
    }
}

impl std::str::FromStr for Condition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::with_parameters::<&str, Scalar<'_>>(text, [])
    }
}

impl std::fmt::Display for Condition {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.text.fmt(formatter)
    }
}

/// What is wrong with a part of a condition.
#[derive(Debug)]
pub(crate) struct Fault(pub Range<usize>, pub String);

impl Fault {
    /// One line, in which `»` and `«` mark the place.
    fn in_text(self, text: &str) -> Error {
        let Self(place, cause) = self;
        let plain = |letter: char| if letter.is_control() { ' ' } else { letter };
        let head = |text: &str| {
            let more = text.chars().nth(SHOWN_CHARS).map(|_| '…');
            String::from_iter(text.chars().take(SHOWN_CHARS).map(plain).chain(more))
        };
        let before = String::from_iter(text[..place.start].chars().rev());
        let (before, column) =
            (String::from_iter(head(&before).chars().rev()), before.chars().count() + 1);
        let (marked, after) = (head(&text[place.clone()]), head(&text[place.end..]));
        let message = format!(
            "cannot use the condition {before}»{marked}«{after}, at character {column}: {cause}"
        );
        Error::new(ErrorKind::InvalidArgument, message)
    }
}
