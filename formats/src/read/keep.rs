//! Which of a table's other columns to keep.

use kwalk_buffer::cells::ColumnKind;
use kwalk_buffer::{Error, ErrorKind, Result};

/// The columns that an import keeps. It also parses from `all`, or from names such as `amount,zip:string`.
///
/// A column's type follows from its values, unless it is given.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[must_use]
pub struct Keep {
    pub(crate) is_all: bool,
    pub(crate) columns: Vec<Wanted>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Wanted {
    pub name: String,
    pub kind: Option<ColumnKind>,
    /// The kind is only the least that it is known to need.
    pub may_widen: bool,
    pub is_required: bool,
}

impl Keep {
    /// Every column but the ids.
    pub fn all() -> Self {
        Self { is_all: true, columns: Vec::new() }
    }

    /// The columns with these names, in any case.
    pub fn names(names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        names.into_iter().fold(Self::default(), |keep, name| keep.with(name.as_ref(), None, true))
    }

    /// Adds a column, whose values must be of this kind.
    pub fn typed(self, name: &str, kind: ColumnKind) -> Self {
        self.with(name, Some(kind), true)
    }

    /// Not stable. Adds a column, which need not be there unless it `is_required`.
    #[doc(hidden)]
    pub fn with(mut self, name: &str, kind: Option<ColumnKind>, is_required: bool) -> Self {
        self.columns.push(Wanted {
            name: name.to_owned(),
            kind,
            may_widen: kind.is_none(),
            is_required,
        });
        self
    }

    /// Not stable. Adds a column as it is typed: a name, and perhaps a colon and a kind.
    #[doc(hidden)]
    pub fn with_typed_name(self, text: &str) -> Self {
        let typed =
            text.rsplit_once(':').and_then(|(name, kind)| Some((name, kind.trim().parse().ok()?)));
        match typed.filter(|(_, kind)| *kind != ColumnKind::Vertex) {
            Some((name, kind)) => self.typed(name.trim(), kind),
            None => self.with(text.trim(), None, true),
        }
    }

    /// Not stable. Whether it names no column.
    #[doc(hidden)]
    pub fn is_empty(&self) -> bool {
        !self.is_all && self.columns.is_empty()
    }

    /// The column has turned out to need at least `kind`.
    pub(crate) fn widen(&mut self, name: &str, kind: ColumnKind) {
        self.columns.push(Wanted {
            name: name.to_owned(),
            kind: Some(kind),
            may_widen: true,
            is_required: false,
        });
    }
}

impl std::str::FromStr for Keep {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.split(',').any(|name| name.trim().is_empty()) {
            let message = format!(
                "{text:?} does not name columns; give all, or names with commas between them"
            );
            return Err(Error::new(ErrorKind::InvalidArgument, message));
        }
        let add = |keep: Self, name: &str| match name.trim() {
            "all" => Self { is_all: true, ..keep },
            name => keep.with_typed_name(name),
        };
        Ok(text.split(',').fold(Self::default(), add))
    }
}
