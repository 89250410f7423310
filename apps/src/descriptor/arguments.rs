//! The options that were given to an algorithm.

use super::{Algorithm, refusal};
use crate::Pattern;
use kwalk_exec::{Condition, Error, Id, Query, Remedy, Result, Scalar, Setting};
use std::fmt;
use std::path::{Path, PathBuf};

/// The value of an option. Each is that of the [`Accepts`](super::Accepts) of its name.
#[derive(Debug, Clone)]
#[allow(missing_docs)]
pub enum Argument {
    Flag(bool),
    Count(u64),
    Real(f64),
    /// Each as it was written too. A single one is a [`Self::Real`].
    Reals(Vec<(String, f64)>),
    /// A word, or a column's name.
    Word(String),
    Id(Id<'static>),
    Ids(Vec<Id<'static>>),
    IdFile(PathBuf),
    Pattern(Pattern),
    Condition(String),
    /// What `$name` stands for in a condition.
    Parameters(Vec<(String, Scalar<'static>)>),
    Algorithms(Vec<&'static Algorithm>),
}

/// Options by name.
#[derive(Debug, Clone, Default)]
pub struct Arguments(std::collections::BTreeMap<&'static str, Argument>);

impl Arguments {
    /// Sets an option. Ids are added to those that it has, and a flag that is off is not given.
    pub fn add(&mut self, name: &'static str, argument: Argument) {
        match (self.0.get_mut(name), argument) {
            (Some(Argument::Ids(known)), Argument::Ids(more)) => known.extend(more),
            (_, Argument::Flag(false)) => drop(self.0.remove(name)),
            (_, argument) => drop(self.0.insert(name, argument)),
        }
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &'static str> {
        self.0.keys().copied()
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Argument> {
        self.0.get(name)
    }

    /// Whether the option of this name was given.
    pub fn flag(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// The whole number of this name, if it was given.
    pub fn count(&self, name: &str) -> Option<u64> {
        if let Some(&Argument::Count(count)) = self.get(name) { Some(count) } else { None }
    }

    pub(crate) fn real(&self, name: &str) -> Option<f64> {
        if let Some(&Argument::Real(number)) = self.get(name) { Some(number) } else { None }
    }

    pub(crate) fn word(&self, name: &str) -> Option<&str> {
        if let Some(Argument::Word(word)) = self.get(name) { Some(word) } else { None }
    }

    pub(crate) fn id(&self, name: &'static str) -> Result<Id<'static>> {
        if let Some(Argument::Id(id)) = self.get(name) {
            Ok(id.clone())
        } else {
            Err(missing("it", name))
        }
    }

    pub(crate) fn pattern(&self, name: &'static str) -> Result<&Pattern> {
        if let Some(Argument::Pattern(pattern)) = self.get(name) {
            Ok(pattern)
        } else {
            Err(missing("it", name))
        }
    }

    pub(crate) fn condition(&self) -> Result<Option<Condition>> {
        let (mut text, mut parameters) = (None, &[][..]);
        self.0.values().for_each(|argument| match argument {
            Argument::Condition(given) => text = Some(given),
            Argument::Parameters(given) => parameters = given,
            _ => {}
        });
        text.map(|text| Condition::with_parameters(text, parameters.iter().cloned())).transpose()
    }

    /// The pattern with its condition, if it may read columns.
    pub fn query(&self) -> Result<Option<Query>> {
        let condition = self.condition()?;
        Ok(self.pattern("pattern").ok().and_then(|pattern| pattern.query(condition)))
    }

    pub(crate) fn algorithms(&self, name: &str) -> &[&'static Algorithm] {
        if let Some(Argument::Algorithms(parts)) = self.get(name) { parts } else { &[] }
    }

    /// The vertices that were named: as ids, or by a file.
    pub fn named_vertices(&self) -> (&[Id<'static>], Option<&Path>) {
        self.0.values().fold((&[], None), |(ids, file), argument| match argument {
            Argument::Ids(ids) => (ids, file),
            Argument::IdFile(path) => (ids, Some(path)),
            _ => (ids, file),
        })
    }
}

/// For a job's description. Named vertices may be many, so the caller adds a digest of those.
impl fmt::Display for Arguments {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|(name, argument)| match argument {
            Argument::Ids(_) | Argument::IdFile(_) | Argument::Flag(_) => write!(out, " {name}"),
            Argument::Count(count) => write!(out, " {name}={count}"),
            Argument::Real(number) => write!(out, " {name}={number:?}"),
            Argument::Reals(numbers) => write!(out, " {name}={numbers:?}"),
            Argument::Id(id) => write!(out, " {name}={id}"),
            Argument::Pattern(pattern) => write!(out, " {pattern:?}"),
            Argument::Condition(text) | Argument::Word(text) => write!(out, " {name}={text:?}"),
            Argument::Parameters(values) => write!(out, " {values:?}"),
            Argument::Algorithms(parts) => {
                parts.iter().try_for_each(|part| write!(out, " {}", part.name))
            }
        })
    }
}

pub(super) fn missing(algorithm: &str, name: &'static str) -> Error {
    refusal(format!("{algorithm} needs a {name}"))
        .with_remedy(Remedy::new("give {}", [Setting::open(name)]))
}
