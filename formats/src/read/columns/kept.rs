//! Finds the columns that are to be kept.

use super::names::is_in;
use super::table::{Table, position_of};
use crate::read::{Keep, Role, TableLayout};
use kwalk_buffer::cells::ColumnKind;
use kwalk_buffer::{Error, ErrorKind, Result};

/// A column that is kept.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct KeptColumn {
    /// Its place in its table, from 0.
    pub position: usize,
    /// Its name. One that has none is called by its number, as in `column3`.
    pub name: String,
    /// Nothing until a value has been seen.
    pub kind: Option<ColumnKind>,
    /// Whether the kind was given, so that a value of another is an error.
    pub is_fixed: bool,
}

impl KeptColumn {
    /// Makes it wide enough for values of `kind`, unless its own was given.
    pub fn admit(&mut self, kind: Option<ColumnKind>) {
        if let Some(kind) = kind.filter(|_| !self.is_fixed) {
            self.kind = Some(self.kind.map_or(kind, |own| own.merged(kind)));
        }
    }
}

/// Neo4j's headers give a type, as in `zip:string`. Only some types are not clear from the values.
fn typed_name(header: &str) -> (&str, Option<ColumnKind>) {
    const PLAIN: &str = "int long short byte boolean date localtime localdatetime datetime";
    let Some((name, kind)) = header.rsplit_once(':').filter(|it| !it.0.is_empty()) else {
        return (header, None);
    };
    match &*kind.to_lowercase() {
        "string" | "char" => (name, Some(ColumnKind::String)),
        "float" | "double" => (name, Some(ColumnKind::Float)),
        kind if is_in(PLAIN, kind) => (name, None),
        _ => (header, None),
    }
}

impl Table<'_> {
    /// In the table's order. `taken` is a column that has another use.
    pub fn kept(
        &self,
        keep: &Keep,
        role: Role,
        layout: &TableLayout,
        taken: Option<usize>,
    ) -> Result<Vec<KeptColumn>> {
        let numbered = |(at, name): (usize, &String)| {
            if name.is_empty() {
                format!("column{}", at + 1)
            } else {
                typed_name(name).0.to_owned()
            }
        };
        let names = Vec::from_iter(self.preview.names.iter().enumerate().map(numbered));
        // The weight is stored anyway, and goes by that name.
        let is_taken = |at: usize| {
            [Some(layout.source), Some(layout.destination), taken].contains(&Some(at))
                || layout.weight == Some(at)
                    && (names[at].eq_ignore_ascii_case("weight")
                        || self.preview.names[at].is_empty())
        };
        let column = |position: usize| {
            let kind = typed_name(&self.preview.names[position]).1;
            KeptColumn {
                position,
                name: names[position].clone(),
                kind,
                is_fixed: kind == Some(ColumnKind::String),
            }
        };
        let is_column = |&at: &usize| {
            keep.is_all
                && !is_taken(at)
                && (!self.has_header() || !self.preview.names[at].is_empty())
        };
        let mut kept = Vec::from_iter(self.columns.iter().copied().filter(is_column).map(column));
        for wanted in &keep.columns {
            let with_kind = || position_of(&wanted.name, &self.preview.names);
            let by_number =
                || wanted.name.parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < names.len());
            let position =
                match position_of(&wanted.name, &names).or_else(with_kind).or_else(by_number) {
                    Some(position) if !is_taken(position) => position,
                    None if wanted.is_required && role == Role::Edges => {
                        let refusal =
                            self.refusal(&format!("there is no column {:?} to keep", wanted.name));
                        return Err(Error::new(ErrorKind::NotFound, refusal.message()));
                    }
                    _ => continue,
                };
            let at = kept.iter().take_while(|known| known.position != position).count();
            kept.extend((at == kept.len()).then(|| column(position)));
            kept[at].admit(wanted.kind);
            if !wanted.may_widen {
                (kept[at].kind, kept[at].is_fixed) = (wanted.kind, true);
            }
        }
        kept.sort_by_key(|column| column.position);
        let has_twin = |it: &&KeptColumn| {
            names.iter().filter(|name| name.eq_ignore_ascii_case(&it.name)).count() > 1
        };
        match kept.iter().find(has_twin) {
            Some(twin) => Err(self
                .refusal(&format!("two columns are called {:?}", twin.name))
                .with_remedy("rename one")),
            None => Ok(kept),
        }
    }
}
