//! What the changes to one arc come to. A commit to the log and a rewrite of pages both ask here.

use super::change::{Change, Kind, NO_WEIGHT};
use crate::delta::unpack;
use crate::repeats::{self, Listings, Merges};
use crate::{ChosenBy, Duplicates, ImportOptions, Store, WeightSummary};
use kwalk_buffer::{Error, ErrorKind, Remedy, Result, Setting};

/// What changes did. An undirected edge counts once, except in the weights.
#[derive(Clone, Copy, Default)]
pub(super) struct Effects {
    pub added: u64,
    pub removed: u64,
    pub merges: Merges,
    pub reweighed: u64,
    pub absent: u64,
    pub loops: i64,
    pub gained: WeightSummary,
    pub lost: WeightSummary,
    /// Whether an edge got a weight other than 1.
    pub has_weights: bool,
}

impl Effects {
    pub fn merged(self, other: Self) -> Self {
        Self {
            added: self.added + other.added,
            removed: self.removed + other.removed,
            merges: self.merges.and(other.merges),
            reweighed: self.reweighed + other.reweighed,
            absent: self.absent + other.absent,
            loops: self.loops + other.loops,
            gained: self.gained.merged(other.gained),
            lost: self.lost.merged(other.lost),
            has_weights: self.has_weights | other.has_weights,
        }
    }
}

/// Sorted changes.
pub(super) trait Sorted {
    fn peek(&self) -> Option<Change>;
    fn advance(&mut self) -> Result<()>;
}

/// The rules for changes to edges, and the words for an edge that breaks them.
pub(super) struct Judge<'a> {
    pub options: &'a ImportOptions,
    pub describe_edge: &'a dyn Fn(u32, u32) -> Result<String>,
}

/// How the edges of `store` merge, in an update that may have been given a rule.
pub(super) fn edge_options(store: &Store, given_rule: Option<Duplicates>) -> Result<ImportOptions> {
    let remembered = (store.origin.duplicates, store.origin.chosen_by);
    let has_rows = store.edge_rows.is_some();
    if let Some(given) =
        given_rule.filter(|&rule| rule != remembered.0 && (has_rows || rule == Duplicates::Keep))
    {
        let kept = if has_rows { "keeps parallel edges apart" } else { "has no parallel edges" };
        let message =
            format!("this store {kept}, so an update cannot have the rule {given} for duplicates");
        return Err(Error::new(ErrorKind::InvalidArgument, message)
            .with_remedy("export it, and import it with that rule"));
    }
    let (duplicates, chosen_by) = given_rule.map_or(remembered, |rule| (rule, ChosenBy::User));
    let (directed, weighted) = (store.facts.directed, store.origin.has_weights);
    Ok(ImportOptions { directed, weighted, duplicates, chosen_by, ..Default::default() })
}

impl Judge<'_> {
    /// Takes the changes to the arc `ends`, and returns its `weight` after them if it is then there.
    pub fn settle(
        &self,
        changes: &mut impl Sorted,
        ends: u64,
        mut weight: Option<f64>,
        effects: &mut Effects,
    ) -> Result<Option<f64>> {
        let (source, target) = unpack(ends);
        let once = u64::from(self.options.directed || source <= target);
        let refuse = |kind, cause: &str| {
            Err(Error::new(kind, format!("{} {cause}", (self.describe_edge)(source, target)?)))
        };
        let mut last_kind = None;
        while let Some(change) = changes.peek().filter(|next| next.ends == ends) {
            let (kind, given) = (change.kind(), f64::from_bits(change.value));
            let again = last_kind.replace(kind) == Some(kind);
            match (kind, weight) {
                (Kind::RemoveEdge, None) => effects.absent += if again { 0 } else { once },
                (Kind::RemoveEdge, Some(_)) => {
                    (weight, effects.removed) = (None, effects.removed + once)
                }
                (Kind::AddEdge, stored) => {
                    let (merged, merges) = self.merge_additions(changes, ends, stored)?;
                    weight = Some(merged);
                    if once == 1 {
                        effects.added += u64::from(stored.is_none());
                        effects.merges = effects.merges.and(merges);
                    }
                    continue;
                }
                (_, None) => {
                    return refuse(
                        ErrorKind::NotFound,
                        "does not exist, so it has no weight to set",
                    );
                }
                (_, Some(_)) if !again => {
                    (weight, effects.reweighed) = (Some(given), effects.reweighed + once)
                }
                (_, Some(held)) if held.to_bits() == change.value => {}
                (_, Some(_)) => return refuse(ErrorKind::Input, "is given two weights"),
            }
            changes.advance()?;
        }
        Ok(weight)
    }

    /// Takes the arc's additions, and merges them all with the `stored` weight.
    fn merge_additions(
        &self,
        changes: &mut impl Sorted,
        ends: u64,
        stored: Option<f64>,
    ) -> Result<(f64, Merges)> {
        let ((source, target), options) = (unpack(ends), self.options);
        let edge = || (self.describe_edge)(source, target);
        // An edge without a weight weighs 1 among others like it, and where weights count edges.
        let needs_weight = options.weighted
            || options.duplicates != Duplicates::Sum && stored.is_some_and(|weight| weight != 1.0);
        let mut listings = Listings::default();
        while let Some(change) =
            changes.peek().filter(|it| it.ends == ends && it.kind() == Kind::AddEdge)
        {
            let weight = match change.value {
                NO_WEIGHT if needs_weight => return Err(no_weight(&edge()?)),
                NO_WEIGHT => 1.0,
                bits => f64::from_bits(bits),
            };
            listings.add(change.is_reversed(), weight);
            changes.advance()?;
        }
        match listings.merge(stored, options.duplicates) {
            Some(merged) => Ok(merged),
            None => Err(repeats::repeated(&edge()?)),
        }
    }
}

fn no_weight(edge: &str) -> Error {
    let message = format!("{edge} is added without a weight, but the graph has weights");
    let advice =
        "give each added edge a weight; {} names the column, and without one each weighs 1";
    let remedy = Remedy::new(advice, [Setting::open("columns")]);
    Error::new(ErrorKind::Input, message).with_remedy(remedy)
}
