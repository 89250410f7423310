//! What a program should ask before it uses a graph's weights.

use super::Job;
use kwalk_buffer::{Error, ErrorKind, Remedy, Result, Setting};
use kwalk_storage::{ChosenBy, ColumnKind, Duplicates, WeightSummary};

impl Job {
    /// Whether the edges have weights. If not, each weighs 1.
    pub fn is_weighted(&self) -> bool {
        self.0.is_weighted()
    }

    /// What the weights are like, without a pass over them.
    pub fn weights(&self) -> WeightSummary {
        self.facts().weights
    }

    /// A job on this graph in which parallel edges weigh what `rule` makes of their weights.
    ///
    /// Pass the rule that gives the multigraph's answer: the least for paths, say, and the sum for
    /// flows. A rule that the user gave to the import goes before it. Values of either job are good for both.
    ///
    /// It fails if the weights may not be the ones that the user means: if the graph has none while its
    /// input had other columns, or if its import has merged repeated edges in another way unasked.
    pub fn weighted(&self, rule: Duplicates) -> Result<Self> {
        let store = &self.0.engine().store;
        let (origin, rows) = (store.origin(), store.edge_rows());
        let is_number =
            |kind| matches!(kind, ColumnKind::Float | ColumnKind::Signed | ColumnKind::Unsigned);
        let mut kept = rows.iter().flat_map(|rows| &rows.columns).filter(|_| !self.is_weighted());
        if let Some((name, _)) = kept.find(|column| is_number(column.1.kind)) {
            let message = format!(
                "this needs weights, and the edges have none, but they have the column {name:?}"
            );
            let remedy =
                Remedy::new("name the weight's column, as in {}", [Setting::word("weight", name)]);
            return Err(Error::new(ErrorKind::InvalidArgument, message).with_remedy(remedy));
        }
        if let Some(table) = origin.reading.table.as_ref().filter(|_| !self.is_weighted()) {
            let kept = rows.map_or(0, |rows| rows.columns.len());
            (table.names.len() > 2 + kept).then(|| table.require_no_lost_weights()).transpose()?;
        }
        origin.require_rule(rule)?;
        let is_open =
            origin.duplicates == Duplicates::Keep || origin.chosen_by == ChosenBy::Default;
        let differs = rule == Duplicates::Sum || rule == Duplicates::Max && self.is_weighted();
        if !(is_open
            && differs
            && rows.is_some()
            && (store.has_parallel_edges() || !store.is_listed()))
        {
            return Ok(Self(self.0.clone()));
        }
        let (engine, job) = (self.0.engine(), &self.0);
        let merged = job.operate(|| {
            let merged = &engine.merged[usize::from(rule == Duplicates::Sum)];
            let new = || {
                store
                    .listed(job.runtime(), rule)
                    .map(|listed| merged.get_or_init(|| engine.sibling(listed)))
            };
            merged.get().map_or_else(new, Ok)
        })?;
        Ok(super::child_of(job, merged.clone()))
    }

    /// `number` as the narrowest floats among the input's weights would hold it.
    ///
    /// A 32-bit weight of 0.9 is a little under 0.9, and equals `as_weight(0.9)`.
    pub fn as_weight(&self, number: f64) -> f64 {
        let (fraction_bits, least_exponent) =
            match self.0.engine().store.origin().reading.narrow_weight_bits {
                Some(16) if number.is_normal() => (10, -14),
                Some(32) if number.is_normal() => (23, -126),
                _ => return number,
            };
        let exponent = (number.abs().to_bits() >> 52) as i32 - 1023;
        let unit = 2f64.powi(exponent.max(least_exponent) - fraction_bits);
        (number / unit).round_ties_even() * unit
    }
}
