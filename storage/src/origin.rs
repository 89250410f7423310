//! What a store remembers of its import, so that updates and weighted work need not guess.

use crate::repeats::Merges;
use crate::{ChosenBy, Duplicates, Sides};
use kwalk_buffer::{Error, ErrorKind, Remedy, Result, Setting};
use serde_json::{Value, json};

const CHOOSERS: [(ChosenBy, &str); 3] =
    [(ChosenBy::User, "user"), (ChosenBy::Format, "format"), (ChosenBy::Default, "default")];
/// A message lists this many of a table's columns.
const SHOWN_COLUMNS: usize = 12;

/// How a graph came to be as it is.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Origin {
    /// How its input was read.
    pub reading: Reading,
    /// Whether its input had weights. Weights that count repeats are not those.
    pub has_weights: bool,
    /// The rule for repeated edges.
    pub duplicates: Duplicates,
    /// Who chose that rule.
    pub chosen_by: ChosenBy,
    /// How many listings the import and all updates have merged. Format 1 does not know.
    pub duplicates_merged: Option<u64>,
    /// The rules that would have given other weights than one which nobody chose.
    pub(crate) lost_rules: Vec<Duplicates>,
    /// The two id spaces of a bipartite graph.
    pub sides: Option<Sides>,
    /// Whether the edges go against those of the import, and so from the second side to the first.
    pub is_reversed: bool,
    /// The vertex columns that came with the import, which no result may replace.
    pub imported_columns: Vec<String>,
}

/// How an import read its input.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Reading {
    /// The table of edges, if the input was one.
    pub table: Option<EdgeTable>,
    /// The format's name if the user gave it, and the extension of the files that it was given for.
    pub format: Option<(String, String)>,
    /// Whether the user asked for integer ids, so that `007` is 7.
    pub converts_ids: bool,
    /// The bits of the narrowest float type that weights came in, if that is 16 or 32.
    pub narrow_weight_bits: Option<u8>,
}

/// A table's columns, and the positions, from 0, of those that held the edges.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct EdgeTable {
    /// The name of every column. They are empty in a table without a header.
    pub names: Vec<String>,
    /// The source and the destination.
    pub ends: [usize; 2],
    /// The weight.
    pub weight: Option<usize>,
    /// Whether the user chose them.
    pub is_given: bool,
}

impl EdgeTable {
    /// For work that uses weights: asks for them if a column that kwalk left may hold them.
    pub fn require_no_lost_weights(&self) -> Result<()> {
        let has_header = self.names.iter().any(|name| !name.is_empty());
        // Under a header, a column without a name is a dataframe's index or a spreadsheet's margin.
        let is_left =
            |&at: &usize| !self.ends.contains(&at) && (!has_header || !self.names[at].is_empty());
        let left = Vec::from_iter((0..self.names.len()).filter(is_left).take(SHOWN_COLUMNS));
        if self.weight.is_some() || self.is_given || left.is_empty() {
            return Ok(());
        }
        let name = |at: usize| match &self.names[at] {
            name if name.is_empty() || name.contains(',') => (at + 1).to_string(),
            name => name.clone(),
        };
        let shown = Vec::from_iter(left.iter().map(|&at| format!("{:?}", name(at)))).join(", ");
        let message =
            format!("this needs weights, and none were read, but the input also has {shown}");
        let ends = self.ends.map(name);
        let weighted = Setting::columns(ends.iter().chain([&name(left[left.len() - 1])]));
        let advice =
            "read it with the weight's column third, as in {}, or with {} for weights of 1";
        let remedy = Remedy::new(advice, [weighted, Setting::columns(ends)]);
        Err(Error::new(ErrorKind::InvalidArgument, message).with_remedy(remedy))
    }
}

impl Origin {
    /// That of a store of format 1, which remembers nothing.
    pub(crate) fn unknown() -> Self {
        Self {
            reading: Reading::default(),
            has_weights: false,
            duplicates: Duplicates::Min,
            chosen_by: ChosenBy::Default,
            duplicates_merged: None,
            lost_rules: Vec::new(),
            sides: None,
            is_reversed: false,
            imported_columns: Vec::new(),
        }
    }

    /// Records `merges`, whose rule was `chosen_by` someone.
    pub(crate) fn record(&mut self, merges: Merges, chosen_by: ChosenBy) {
        self.duplicates_merged =
            self.duplicates_merged.map(|sum| sum.saturating_add(merges.listings));
        for rule in merges.differing().filter(|_| chosen_by == ChosenBy::Default) {
            self.lost_rules.extend((!self.lost_rules.contains(&rule)).then_some(rule));
        }
    }

    /// Asks unless the weights are those that `rule` gives, or those of a rule that was chosen.
    pub fn require_rule(&self, rule: Duplicates) -> Result<()> {
        if !self.lost_rules.contains(&rule) {
            return Ok(());
        }
        let message = format!(
            "this needs a repeated edge to weigh {}, but the graph has kept only {}",
            rule.outcome(),
            self.duplicates.outcome()
        );
        let settings = [rule, self.duplicates].map(|rule| Setting::word("duplicates", rule));
        let remedy = Remedy::new("import it with {}, or with {} if that is meant", settings);
        Err(Error::new(ErrorKind::InvalidArgument, message).with_remedy(remedy))
    }

    pub(crate) fn to_json(&self) -> String {
        let Reading { table, format, converts_ids, narrow_weight_bits } = &self.reading;
        let table = table.as_ref().map(|EdgeTable { names, ends, weight, is_given }| {
            json!({"names": names, "ends": ends, "weight": weight, "given": is_given})
        });
        let chosen_by = CHOOSERS.iter().find(|(chooser, _)| *chooser == self.chosen_by);
        let origin = json!({
            "table": table,
            "format": format,
            "converts_ids": converts_ids,
            "narrow_weight_bits": narrow_weight_bits,
            "sides": self.sides.as_ref().map(|sides| (&sides.names, sides.text_ids)),
            "reversed": self.is_reversed,
            "imported_columns": self.imported_columns,
            "has_weights": self.has_weights,
            "duplicates": self.duplicates.to_string(),
            "chosen_by": chosen_by.map(|(_, word)| word),
            "duplicates_merged": self.duplicates_merged,
            "lost_rules": Vec::from_iter(self.lost_rules.iter().map(Duplicates::to_string)),
        });
        origin.to_string()
    }

    /// The reverse of [`Self::to_json`], or `None` for any other bytes.
    pub(crate) fn from_json(bytes: &[u8]) -> Option<Self> {
        macro_rules! field {
            ($object:expr, $key:literal) => {
                serde_json::from_value($object[$key].clone()).ok()?
            };
        }
        let origin: Value = serde_json::from_slice(bytes).ok()?;
        let table = match &origin["table"] {
            Value::Null => None,
            table => Some(EdgeTable {
                names: field!(table, "names"),
                ends: field!(table, "ends"),
                weight: field!(table, "weight"),
                is_given: field!(table, "given"),
            }),
        };
        let is_sound = |table: &EdgeTable| {
            table.ends.iter().chain(&table.weight).all(|&at| at < table.names.len())
        };
        let sides: Option<([String; 2], bool)> = field!(origin, "sides");
        let rule = |word: &Value| word.as_str()?.parse().ok();
        table.as_ref().is_none_or(is_sound).then_some(Self {
            reading: Reading {
                table,
                format: field!(origin, "format"),
                converts_ids: field!(origin, "converts_ids"),
                narrow_weight_bits: field!(origin, "narrow_weight_bits"),
            },
            sides: sides.map(|(names, text_ids)| Sides::new(names, text_ids)).transpose().ok()?,
            is_reversed: origin["reversed"] == true,
            imported_columns: field!(origin, "imported_columns"),
            has_weights: field!(origin, "has_weights"),
            duplicates: rule(&origin["duplicates"])?,
            chosen_by: CHOOSERS.iter().find(|(_, word)| origin["chosen_by"] == *word)?.0,
            duplicates_merged: field!(origin, "duplicates_merged"),
            lost_rules: origin["lost_rules"].as_array()?.iter().map(rule).collect::<Option<_>>()?,
        })
    }
}
