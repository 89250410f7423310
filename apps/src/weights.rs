//! Finds a weight, or a sum of weights, that an algorithm cannot take, to name it in the refusal.

use kwalk_exec::{
    ArgMin, Edges, Error, ErrorKind, IdOrder, Job, Or, Pair, Reduce, Remedy, Result, ScannedEdge,
    Setting, Values, Vertex,
};

/// Fails with `rule` and the first edge, in the order of ids, whose weight is not `allowed`.
pub(crate) fn refuse_weights(job: &Job, rule: &str, allowed: fn(f64) -> bool) -> Result<()> {
    let is_any_refused = job.edges(Edges::Out).fold(|edge| Or(u8::from(!allowed(edge.weight))))?;
    if is_any_refused == Or(0) {
        return Ok(());
    }
    let positions = job.map(IdOrder, |_, position| position)?;
    let first = job.edges(Edges::Out).with_ends(&positions).fold(|edge| {
        let ScannedEdge { source, target, weight, source_value, target_value, .. } = edge;
        match allowed(weight) {
            true => ArgMin::IDENTITY,
            false => {
                ArgMin::new([source_value, target_value], Pair([source, target], weight.to_bits()))
            }
        }
    })?;
    let Some((_, Pair([source, target], weight))) = first.get() else { return Ok(()) };
    let name = |vertex| job.id(vertex).map(|id| id.to_string().escape_debug().to_string());
    let (link, weight) = (if job.is_directed() { "→" } else { "–" }, f64::from_bits(weight));
    let why = if weight.is_nan() { ", which stands for a missing weight" } else { "" };
    let (source, target) = (name(source)?, name(target)?);
    let message = format!("{rule}, but the edge {source} {link} {target} weighs {weight}{why}");
    Err(Error::new(ErrorKind::InvalidArgument, message))
}

/// Adds to a refusal of a graph's weights that the option `unweighted` does without them.
pub(crate) fn or_unweighted(error: Error) -> Error {
    let Some(remedy) = error.remedy().filter(|_| error.kind() == ErrorKind::InvalidArgument) else {
        return error;
    };
    let advice = remedy.worded(|_| "{}".into()) + "; or do without weights, with {}";
    let settings = [remedy.settings(), &[Setting::flag("unweighted", true)]].concat();
    error.with_remedy(Remedy::new(advice, settings))
}

/// Refuses a weight that is negative or not finite. `who_needs` starts the message.
pub(crate) fn require_finite_from_zero(job: &Job, who_needs: &str) -> Result<()> {
    if !job.weights().has_negative_or_nan() && !job.weights().has_infinite() {
        return Ok(());
    }
    let rule = format!("{who_needs} finite weights of zero or more");
    refuse_weights(job, &rule, |weight| (0.0..f64::INFINITY).contains(&weight))
}

/// The first vertex, in the order of ids, whose sum is not `allowed`.
pub(crate) fn first_refused(
    job: &Job,
    sums: &Values<f64>,
    allowed: fn(f64) -> bool,
) -> Result<Option<Vertex>> {
    let first = job.fold((sums, IdOrder), |vertex, (sum, position)| {
        if allowed(sum) { ArgMin::IDENTITY } else { ArgMin::new(position, vertex) }
    })?;
    Ok(first.get().map(|(_, vertex)| vertex))
}
