//! The options that an algorithm takes.

use super::{Algorithm, Argument};
use crate::run;

/// One option.
#[derive(Debug, Clone, Copy)]
pub struct Parameter {
    /// Its name in Python. The command has dashes for underscores.
    pub name: &'static str,
    /// What stands for its value in the command's help.
    pub value_name: &'static str,
    /// Its type, with its default.
    pub accepts: Accepts,
    /// What it does, with no full stop.
    pub help: &'static str,
    /// Whether it must be given.
    pub is_required: bool,
    /// Whether the command takes it after the graph, without its name.
    pub is_positional: bool,
    /// The least and the greatest that a count may be.
    pub bounds: [u64; 2],
}

/// The type of a [`Parameter`], with its default if it has one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Accepts {
    /// On or off. It is off by default.
    Flag,
    /// A whole number, within the parameter's bounds.
    Count(Option<u64>),
    /// A number.
    Real(Option<f64>),
    /// A number that is not negative.
    NotNegative(Option<f64>),
    /// A number from 0 to 1.
    Fraction(Option<f64>),
    /// A finite number above 0.
    Positive(Option<f64>),
    /// One number, or several with commas between them.
    Reals,
    /// One of these words. The first is the default.
    Word(&'static [&'static str]),
    /// The name of a vertex column.
    Column,
    /// A vertex.
    Id,
    /// Any number of vertices. An algorithm has at most one such option.
    Ids,
    /// A table of ids and perhaps weights, in place of [`Self::Ids`].
    IdFile,
    /// A [`Pattern`](crate::Pattern).
    Pattern,
    /// A [`Condition`](kwalk_exec::Condition), which may name the arguments' parameters.
    Condition,
    /// The names of algorithms that have a row for every vertex.
    Algorithms,
}

impl Parameter {
    pub(crate) const fn new(
        name: &'static str,
        value_name: &'static str,
        accepts: Accepts,
        help: &'static str,
    ) -> Self {
        let is_required = matches!(
            accepts,
            Accepts::Id | Accepts::Column | Accepts::Pattern | Accepts::Algorithms
        );
        Self {
            name,
            value_name,
            accepts,
            help,
            is_required,
            is_positional: false,
            bounds: [0, u64::MAX],
        }
    }

    pub(crate) const fn flag(name: &'static str, help: &'static str) -> Self {
        Self::new(name, "", Accepts::Flag, help)
    }

    pub(crate) const fn positional(self) -> Self {
        Self { is_positional: true, ..self }
    }

    pub(crate) const fn required(self) -> Self {
        Self { is_required: true, ..self }
    }

    pub(crate) const fn within(self, bounds: [u64; 2]) -> Self {
        Self { bounds, ..self }
    }

    /// The same, for a caller that passes it on only if it is given.
    pub(crate) fn passed_on(self) -> Self {
        let accepts = match self.accepts {
            Accepts::Count(_) => Accepts::Count(None),
            Accepts::Real(_) => Accepts::Real(None),
            Accepts::NotNegative(_) => Accepts::NotNegative(None),
            Accepts::Fraction(_) => Accepts::Fraction(None),
            Accepts::Positive(_) => Accepts::Positive(None),
            other => other,
        };
        Self { accepts, is_required: false, is_positional: false, ..self }
    }

    /// Its default, as it would be typed.
    pub fn default_text(&self) -> Option<String> {
        match self.accepts {
            Accepts::Count(default) => default.map(|count| count.to_string()),
            Accepts::Real(default)
            | Accepts::NotNegative(default)
            | Accepts::Fraction(default)
            | Accepts::Positive(default) => default.map(|number| format!("{number:?}")),
            Accepts::Word(words) => Some(words[0].into()),
            _ => None,
        }
    }

    /// The argument that `text` stands for, or what to give instead.
    pub fn parse(&self, text: &str) -> Result<Argument, String> {
        let real = |least, greatest, advice: &str| {
            let number =
                text.parse().ok().filter(|number: &f64| (least..=greatest).contains(number));
            number.map(Argument::Real).ok_or_else(|| advice.to_owned())
        };
        match self.accepts {
            Accepts::Flag => text.parse().map(Argument::Flag).or(Err("give true or false".into())),
            Accepts::Count(_) => {
                let [least, most] = self.bounds;
                let end = if most < u64::MAX { format!(" to {most}") } else { String::new() };
                let count = text.parse().ok().filter(|count| (least..=most).contains(count));
                count.map(Argument::Count).ok_or(format!("give a whole number from {least}{end}"))
            }
            Accepts::Real(_) => real(f64::NEG_INFINITY, f64::INFINITY, "give a number"),
            Accepts::NotNegative(_) => {
                real(0.0, f64::INFINITY, "give a number that is not negative")
            }
            Accepts::Fraction(_) => real(0.0, 1.0, "give a number from 0 to 1"),
            Accepts::Positive(_) => real(f64::MIN_POSITIVE, f64::MAX, "give a number above 0"),
            Accepts::Reals if !text.contains(',') => {
                real(f64::NEG_INFINITY, f64::INFINITY, "give a number")
            }
            Accepts::Reals => {
                let number = |word: &str| {
                    let number = word.parse().ok().filter(|number: &f64| !number.is_nan());
                    Ok((word.to_owned(), number.ok_or(format!("{word:?} is not a number"))?))
                };
                text.split(',')
                    .map(str::trim)
                    .map(number)
                    .collect::<Result<_, _>>()
                    .map(Argument::Reals)
            }
            Accepts::Word(words) => match words.contains(&text) {
                true => Ok(Argument::Word(text.to_owned())),
                false => Err(format!("{text:?} is none of {}", words.join(", "))),
            },
            Accepts::Column => Ok(Argument::Word(text.to_owned())),
            Accepts::Id => Ok(Argument::Id(text.to_owned().into())),
            Accepts::Ids => Ok(Argument::Ids(vec![text.to_owned().into()])),
            Accepts::IdFile => Ok(Argument::IdFile(text.into())),
            Accepts::Pattern => {
                text.parse().map(Argument::Pattern).map_err(|error| error.to_string())
            }
            Accepts::Condition => Ok(Argument::Condition(text.to_owned())),
            Accepts::Algorithms => {
                let parts: Result<Vec<&Algorithm>, _> =
                    text.split(',').map(str::trim).map(run::part).collect();
                parts.map(Argument::Algorithms)
            }
        }
    }
}
