//! What a command found and what it cost, for people or as JSON.

use crate::args::UsedOptions;
use crate::console::escaped;
use crate::top::Top;
use kwalk::unstable::Bytes;
use kwalk::{Cell, Total};
use serde::ser::{Serialize, SerializeMap, Serializer};
use std::io::{self, Write};
use std::time::Instant;

/// A figure, or an id.
#[derive(Clone)]
pub enum Value {
    None,
    Count(u128),
    /// A number in a row, which may be an id and so is never grouped in thousands.
    Integer(i128),
    Size(u64),
    Real(f64),
    Flag(bool),
    Text(String),
    List(Vec<Value>),
}

impl From<u64> for Value {
    fn from(count: u64) -> Self {
        Self::Count(count.into())
    }
}

impl From<Total> for Value {
    fn from(total: Total) -> Self {
        match total {
            Total::Count(count) => Self::Count(count),
            Total::Real(number) => Self::Real(number),
            Total::Flag(flag) => Self::Flag(flag),
            _ => Self::None,
        }
    }
}

impl From<Cell<'_>> for Value {
    fn from(cell: Cell<'_>) -> Self {
        match cell {
            Cell::Unsigned(number) => Self::Integer(number.into()),
            Cell::Signed(number) => Self::Integer(number.into()),
            Cell::Float(number) => Self::Real(number),
            Cell::String(text) => Self::Text(text.to_owned()),
            Cell::Boolean(truth) => Self::Flag(truth),
            Cell::Null => Self::None,
            time => Self::Text(kwalk::Scalar::from(time).to_string()),
        }
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::None => out.serialize_none(),
            Self::Count(count) => count.serialize(out),
            Self::Integer(number) => number.serialize(out),
            Self::Size(bytes) => bytes.serialize(out),
            Self::Real(number) => number.serialize(out),
            Self::Flag(flag) => flag.serialize(out),
            Self::Text(text) => text.serialize(out),
            Self::List(values) => values.serialize(out),
        }
    }
}

/// Keys and values as an object that keeps their order.
struct Object<I>(I);

impl<K: Serialize, V: Serialize, I: Iterator<Item = (K, V)> + Clone> Serialize for Object<I> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_map(self.0.clone())
    }
}

impl Serialize for Top {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_seq(self.rows.iter().map(|row| Object(self.columns.iter().zip(row))))
    }
}

impl Value {
    pub fn readable(&self) -> String {
        match self {
            Self::None => "none".into(),
            Self::Count(count) => grouped(*count),
            Self::Integer(number) => number.to_string(),
            Self::Size(bytes) => Bytes(*bytes).to_string(),
            Self::Real(number) => rounded(*number),
            Self::Flag(flag) => if *flag { "yes" } else { "no" }.into(),
            Self::Text(text) => escaped(text),
            Self::List(values) => Vec::from_iter(values.iter().map(Self::readable)).join(", "),
        }
    }
}

fn grouped(count: u128) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

/// Six significant digits.
fn rounded(number: f64) -> String {
    let short: f64 = format!("{number:.5e}").parse().unwrap_or(number);
    match number.abs() {
        0.0 | 1e-5..1e5 => short.to_string(),
        1e5..1e15 => number.round().to_string(),
        _ => format!("{short:e}"),
    }
}

/// A figure under its JSON key.
pub type Fact = (&'static str, Value);

/// A key as people read it.
pub fn label(key: &str) -> String {
    key.trim_end_matches("_bytes").replace('_', " ")
}

/// What a piece of work took.
#[derive(Default, Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub bytes_read: u64,
    pub bytes_written: u64,
    pub bytes_sent: u64,
    pub supersteps: u64,
    /// What came before the work, if the graph was not a store.
    pub import_seconds: f64,
    /// The traffic of the whole command.
    pub total_bytes_read: u64,
    pub total_bytes_written: u64,
}

/// The account of one command.
pub struct Summary {
    pub facts: Vec<Fact>,
    /// What an algorithm found.
    pub totals: Vec<(String, Value)>,
    pub cost: Cost,
    pub memory_budget_bytes: u64,
    pub peak_memory_bytes: u64,
    pub warnings: Vec<String>,
    pub started: Instant,
    pub options: UsedOptions,
    pub top: Option<Top>,
    pub plan: Option<serde_json::Value>,
}

impl Serialize for Summary {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut object = out.serialize_map(None)?;
        for (key, value) in
            self.findings().chain(self.cost_facts().iter().map(|(key, value)| (*key, value)))
        {
            object.serialize_entry(key, value)?;
        }
        object.serialize_entry("warnings", &self.warnings)?;
        object.serialize_entry("options", &Object(self.options.iter().cloned()))?;
        self.top.iter().try_for_each(|top| object.serialize_entry("top", top))?;
        self.plan.iter().try_for_each(|plan| object.serialize_entry("plan", plan))?;
        object.end()
    }
}

impl Summary {
    /// The facts, and then the totals.
    pub fn findings(&self) -> impl Iterator<Item = (&str, &Value)> {
        let totals = self.totals.iter().map(|(key, value)| (&**key, value));
        self.facts.iter().map(|(key, value)| (*key, value)).chain(totals)
    }

    /// Brings the peak up to date, after further work.
    pub fn with_peak_memory(self) -> Self {
        Self {
            peak_memory_bytes: self.peak_memory_bytes.max(crate::process::peak_resident_bytes()),
            ..self
        }
    }

    pub fn cost_facts(&self) -> [Fact; 9] {
        [
            ("seconds", Value::Real(self.cost.seconds)),
            ("memory_budget_bytes", Value::Size(self.memory_budget_bytes)),
            ("peak_memory_bytes", Value::Size(self.peak_memory_bytes)),
            ("bytes_read", Value::Size(self.cost.bytes_read)),
            ("bytes_written", Value::Size(self.cost.bytes_written)),
            ("bytes_sent", Value::Size(self.cost.bytes_sent)),
            ("supersteps", self.cost.supersteps.into()),
            ("import_seconds", Value::Real(self.cost.import_seconds)),
            ("total_seconds", Value::Real(self.started.elapsed().as_secs_f64())),
        ]
    }

    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        serde_json::to_writer(&mut *out, self)?;
        writeln!(out)
    }

    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut lines: Vec<_> =
            self.findings().map(|(key, value)| (label(key), value.readable())).collect();
        lines.push(("took".into(), self.cost_line()));
        let width = lines.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
        lines.iter().try_for_each(|(label, value)| writeln!(out, "{label:width$}  {value}"))?;
        self.top.iter().filter(|top| !top.rows.is_empty()).try_for_each(|top| top.write_text(out))
    }

    fn cost_line(&self) -> String {
        let Cost { import_seconds, total_bytes_read, total_bytes_written, .. } = self.cost;
        let seconds = self.started.elapsed().as_secs_f64();
        let (peak, budget) = (Bytes(self.peak_memory_bytes), Bytes(self.memory_budget_bytes));
        let decimals = if seconds < 1.0 { 3 } else { 1 };
        let mut line = format!("{seconds:.decimals$} s");
        line.extend(
            (import_seconds > 0.0).then(|| format!(" ({import_seconds:.decimals$} s to import)")),
        );
        line += &format!(", {peak} of {budget} memory");
        for (bytes, verb) in [(total_bytes_read, "read"), (total_bytes_written, "written")] {
            line.extend((bytes > 0).then(|| format!(", {} {verb}", Bytes(bytes))));
        }
        line
    }
}
