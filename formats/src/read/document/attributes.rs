//! The attributes that a document's edges have, or its vertices.

use super::text::{grow, lease};
use crate::read::allowance::{Allowance, Lease};
use crate::read::cells::{Quoting, kind_of};
use crate::read::grammar::shown;
use crate::read::number::{DecimalMark, Token, classify, is_missing};
use kwalk_buffer::cells::ColumnKind;
use std::collections::HashMap;
use std::io;

pub(super) const MAX_ATTRIBUTES: usize = 1000;
pub(super) const WEIGHT: &str = "weight";
/// As NetworkX writes it.
pub(super) const GML_NAN: &[u8] = b"NAN";
/// What an attribute takes beside its text: here, in a record, and while the columns are chosen.
const ATTRIBUTE_BYTES: usize = 1024;
const TEXT_COPIES: usize = 6;

pub(super) struct Attribute {
    /// No other has it, in any case.
    pub name: String,
    /// The name in the document.
    given_name: String,
    pub kind: Option<ColumnKind>,
    is_kind_declared: bool,
    pub default: Option<Vec<u8>>,
}

impl Attribute {
    /// Widens a kind that was not declared, so that it holds `value`.
    pub fn admit(&mut self, value: &[u8], quoting: Quoting) {
        if self.is_kind_declared || self.kind == Some(ColumnKind::String) {
            return;
        }
        let value = value.trim_ascii();
        let kind = match quoting {
            Quoting::String => Some(ColumnKind::String),
            _ if is_missing(value) || value == GML_NAN => None,
            _ if float(value).is_some() && !matches!(classify(value), Token::Digits(_)) => {
                Some(ColumnKind::Float)
            }
            _ => kind_of([(value, quoting)].into_iter(), DecimalMark::Point),
        };
        self.merge(kind);
    }

    fn merge(&mut self, kind: Option<ColumnKind>) {
        self.kind = kind.map(|kind| self.kind.map_or(kind, |own| own.merged(kind))).or(self.kind);
    }

    pub fn is_number(&self) -> bool {
        matches!(self.kind, Some(ColumnKind::Signed | ColumnKind::Unsigned | ColumnKind::Float))
    }
}

pub(super) fn declared_twice(key: &[u8]) -> String {
    format!("the id {} was used for another attribute before", shown(key))
}

/// A number that is no integer. These formats also write `INF` and `Infinity`.
pub(super) fn float(value: &[u8]) -> Option<f64> {
    let number: f64 = str::from_utf8(value).ok()?.parse().ok()?;
    (!number.is_nan() && !matches!(classify(value), Token::Integer(_))).then_some(number)
}

/// The kind that GraphML's `attr.type` or GEXF's `type` names. A list is kept as it is written.
pub(super) fn declared_kind(name: Option<&[u8]>) -> ColumnKind {
    match &*name.unwrap_or_default().to_ascii_lowercase() {
        b"int" | b"integer" | b"long" | b"short" | b"byte" => ColumnKind::Signed,
        b"float" | b"double" => ColumnKind::Float,
        b"boolean" | b"bool" => ColumnKind::Boolean,
        _ => ColumnKind::String,
    }
}

/// In the order of their first mention, which is the same in each reading.
pub(super) struct Attributes {
    /// The names of the columns of ids.
    pub ids: &'static [&'static str],
    pub list: Vec<Attribute>,
    by_key: HashMap<Vec<u8>, usize>,
    /// Some were left out, as there are more than [`MAX_ATTRIBUTES`].
    pub is_overfull: bool,
    pub memory: Lease,
}

impl Attributes {
    pub fn new(ids: &'static [&'static str], allowance: &Allowance) -> io::Result<Self> {
        let memory = lease(allowance)?;
        Ok(Self { ids, list: Vec::new(), by_key: HashMap::new(), is_overfull: false, memory })
    }

    /// The place of the attribute that records call `key`.
    pub fn find(&self, key: &[u8]) -> Option<usize> {
        self.by_key.get(key).copied()
    }

    /// The same. One that was not declared is named by its key.
    pub fn place(&mut self, key: &[u8]) -> io::Result<Option<usize>> {
        self.find(key).map_or_else(|| self.add(key, key), |place| Ok(Some(place)))
    }

    pub fn has_name(&self, name: &str) -> bool {
        self.ids
            .iter()
            .copied()
            .chain(self.list.iter().map(|it| &*it.name))
            .any(|own| own.eq_ignore_ascii_case(name))
    }

    /// Keys with one name are one attribute: NetworkX writes a key for each type that it has.
    pub fn add(&mut self, key: &[u8], name: &[u8]) -> io::Result<Option<usize>> {
        if self.by_key.len() >= MAX_ATTRIBUTES {
            self.is_overfull = true;
            return Ok(None);
        }
        self.count(key.len() + name.len())?;
        let given_name = match String::from_utf8_lossy(name) {
            name if name.eq_ignore_ascii_case(WEIGHT) => WEIGHT.to_owned(),
            name => name.into_owned(),
        };
        let place = self.list.iter().take_while(|it| it.given_name != given_name).count();
        if place == self.list.len() {
            let mut name = given_name.clone();
            while name.is_empty() || self.has_name(&name) {
                name.push('_');
            }
            let (kind, default) = (None, None);
            self.list.push(Attribute { name, given_name, kind, is_kind_declared: false, default });
        }
        self.by_key.insert(key.to_vec(), place);
        Ok(Some(place))
    }

    /// Returns false if `key` already stands for another attribute.
    pub fn declare(
        &mut self,
        (key, name): (&[u8], &[u8]),
        kind: ColumnKind,
        default: Option<&[u8]>,
    ) -> io::Result<bool> {
        let Some(place) = self.find(key).map_or_else(|| self.add(key, name), |it| Ok(Some(it)))?
        else {
            return Ok(true);
        };
        self.list[place].merge(Some(kind));
        self.list[place].is_kind_declared = true;
        if let (Some(default), None) = (default, &self.list[place].default) {
            self.count(default.len())?;
            self.list[place].default = Some(default.to_vec());
        }
        Ok(self.list[place].given_name.eq_ignore_ascii_case(&String::from_utf8_lossy(name)))
    }

    /// For formats in which an edge that has no weight weighs 1.
    pub fn declare_weight(&mut self, key: &[u8]) -> io::Result<()> {
        self.declare((key, WEIGHT.as_bytes()), ColumnKind::Float, Some(b"1")).map(drop)
    }

    fn count(&mut self, text_bytes: usize) -> io::Result<()> {
        let bytes = self.memory.bytes() + ATTRIBUTE_BYTES + TEXT_COPIES * text_bytes;
        grow(&mut self.memory, bytes)
    }
}
