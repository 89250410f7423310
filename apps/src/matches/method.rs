//! Chooses how to count a pattern, from its shape and the graph's degrees, and counts it.

use super::Pattern;

use super::choices::binomial;
use super::estimate::Estimator;
use super::local::{MAX_CLIQUE_MEMBERS, MAX_MEMBERS, count_cliques, count_in};
use super::pattern::members;
use super::plan::{ANY_CLASS, Goal, Plan};
use super::search::Search;
use super::supergraphs::{MAX_VERTICES, supergraphs};
use super::symmetry::Chain;
use kwalk_exec::{Degree, Edges, Job, Result, Sum};

/// Costs are in about nanoseconds: for a pass over an arc, a wedge, a step of a walk with its
/// intersections, a candidate for one, a bit of a local graph, and a step within one.
const ARC_COST: f64 = 4.0;
const WEDGE_COST: f64 = 2.0;
const STEP_COST: f64 = 150.0;
const CANDIDATE_COST: f64 = 15.0;
const BIT_COST: f64 = 1.0;
const LOCAL_STEP_COST: f64 = 25.0;

enum Method {
    /// Plain enumeration, by a walk.
    Walk(Plan),
    Triangles,
    /// Two vertices with so many common neighbours, which is a 4-cycle if they have two.
    Wedges(u32),
    /// A pattern whose first vertex is adjacent to all others lies in that one's local graph.
    LocalGraphs(Plan),
    /// An induced pattern, from the patterns that contain it, each with its factor.
    Supergraphs(Vec<(i128, Counter)>),
}

/// A way to count all subgraphs of one pattern without labels.
struct Counter {
    pattern: Pattern,
    method: Method,
    cost: f64,
    expected: f64,
}

/// The subgraphs of a pattern without labels, or `u128::MAX` if they are too many.
pub(super) fn count(job: &Job, pattern: &Pattern, induced: bool) -> Result<u128> {
    let mut estimator = Estimator::new(job)?;
    let mut counter = Counter::new(&estimator, pattern, induced);
    // Among dense communities, missing edges end most walks early, and denser patterns abound.
    if matches!(counter.method, Method::Supergraphs(_)) && pattern.len() > 4 {
        let reason = "count the triangles first; if they close most wedges, enumeration replaces the steps after them";
        estimator.count_triangles(&job.choosing("measuring the clustering", reason))?;
        counter = Counter::new(&estimator, pattern, induced);
    }
    counter.count(job)
}

impl Counter {
    fn new(estimator: &Estimator, pattern: &Pattern, induced: bool) -> Self {
        let (len, induced) = (pattern.len(), induced && !pattern.is_clique());
        let (classes, frequencies) = (&vec![ANY_CLASS; len], &vec![1 << 32; len]);
        let plan = || Goal { pattern, classes, frequencies, induced, list: false }.plan();
        let walk = plan();
        let expected =
            estimator.embeddings(pattern, &walk.order, induced) / automorphisms(pattern) as f64;
        let steps: f64 = (1..=walk.slots.len())
            .map(|end| steps_at(estimator, pattern, &walk, end, induced))
            .sum();
        // A step goes through its list, even if missing edges then rule out all of it.
        let inner =
            (1..walk.slots.len()).map(|end| steps_at(estimator, pattern, &walk, end, induced));
        let candidates = inner.sum::<f64>() * estimator.arcs / estimator.sum(|_| 1.0).max(1.0);
        let squares = |most: f64| estimator.sum(|it| if it <= most { it * it } else { 0.0 });
        let has_apex = pattern.neighbors[walk.order[0]].count_ones() as usize + 1 == len;

        let mut options = Vec::new();
        if pattern.is_clique() && len == 3 {
            options.push((Method::Triangles, 0.0));
        } else if pattern.is_clique() && len > 3 {
            options.push((Method::LocalGraphs(plan()), LOCAL_STEP_COST * steps));
        } else if let Some(middles) = pattern.shared_neighbors().filter(|_| !induced) {
            // Those of a 4-cycle pass through no greater hub than they start at.
            let most = if middles == 2 { estimator.arcs.sqrt() } else { f64::MAX };
            options.push((
                Method::Wedges(middles),
                WEDGE_COST * estimator.sum(|it| it * it.min(most)),
            ));
        } else if has_apex && walk.slots.len() > 2 {
            let cost = BIT_COST * squares(MAX_MEMBERS as f64) / 2.0 + LOCAL_STEP_COST * steps;
            options.push((Method::LocalGraphs(plan()), cost));
        }
        if induced && len <= MAX_VERTICES {
            let counter = |(factor, pattern)| (factor, Self::new(estimator, &pattern, false));
            let terms = Vec::from_iter(supergraphs(pattern).into_iter().map(counter));
            let cost = terms.iter().map(|term| term.1.cost).sum();
            options.push((Method::Supergraphs(terms), cost));
        }
        let plain = (Method::Walk(walk), STEP_COST * steps + CANDIDATE_COST * candidates);
        let cheaper =
            |best: (Method, f64), next: (Method, f64)| if next.1 <= best.1 { next } else { best };
        let (method, cost) = options.into_iter().fold(plain, cheaper);
        Self { pattern: pattern.clone(), method, cost: cost + ARC_COST * estimator.arcs, expected }
    }

    fn count(&self, job: &Job) -> Result<u128> {
        let method = match self.method {
            Method::Walk(_) => "enumeration",
            Method::Triangles => "a walk over oriented edges",
            Method::Wedges(_) => "adding up wedges",
            Method::LocalGraphs(_) => "local bit graphs",
            Method::Supergraphs(_) => "inclusion and exclusion",
        };
        let job = &choose(job, &self.pattern, "count", method, self.expected);
        match &self.method {
            Method::Walk(plan) => enumerate(job, plan, 0),
            Method::Triangles => crate::triangle_count(job),
            Method::Wedges(middles) => count_wedges(job, *middles),
            Method::LocalGraphs(plan) => self.count_locally(job, plan),
            Method::Supergraphs(terms) => {
                let mut embeddings = Some(0i128);
                for (factor, counter) in terms {
                    let subgraphs = i128::try_from(counter.count(job)?).ok();
                    let factor = factor * automorphisms(&counter.pattern) as i128;
                    embeddings = (|| embeddings?.checked_add(subgraphs?.checked_mul(factor)?))();
                }
                Ok(embeddings.map_or(u128::MAX, |all| all as u128 / automorphisms(&self.pattern)))
            }
        }
    }

    /// Roots whose local graphs would be too large are left to the walk.
    fn count_locally(&self, job: &Job, plan: &Plan) -> Result<u128> {
        let others = self.pattern.len() - 1;
        let most = if self.pattern.is_clique() { MAX_CLIQUE_MEMBERS } else { MAX_MEMBERS };
        let Sum(local) = match self.pattern.is_clique() {
            true => job.fold_local_graphs(Edges::Oriented, others..=most, |it| {
                Sum(count_cliques(it, others))
            }),
            false => {
                job.fold_local_graphs(Edges::Simple, others..=most, |it| Sum(count_in(it, plan)))
            }
        }?;
        Ok(local.saturating_add(enumerate(job, plan, most as u64 + 1)?))
    }
}

/// The job for one method, which a plan then shows.
pub(super) fn choose(job: &Job, pattern: &Pattern, verb: &str, method: &str, expected: f64) -> Job {
    let method = format!("{verb} {} by {method}", pattern.edges_text());
    let expected =
        if expected < 1e6 { format!("{expected:.0}") } else { format!("{expected:.1e}") };
    job.choosing(
        &method,
        format!("{method}; a random graph with these degrees has about {expected}"),
    )
}

fn automorphisms(pattern: &Pattern) -> u128 {
    Chain::new(pattern, &Vec::from_iter(members(pattern.all()))).automorphisms()
}

/// How many ways there are to fill the first `end` places. Each bound on the order rules out some.
fn steps_at(
    estimator: &Estimator,
    pattern: &Pattern,
    plan: &Plan,
    end: usize,
    induced: bool,
) -> f64 {
    let bounds = plan.slots[..end].iter().map(|slot| (slot.before | slot.after).count_ones() + 1);
    estimator.embeddings(pattern, &plan.order[..end], induced)
        / bounds.map(f64::from).product::<f64>()
}

/// Counts the subgraphs whose first vertex has at least `first_len` in its list.
fn enumerate(job: &Job, plan: &Plan, first_len: u64) -> Result<u128> {
    Ok(Search { first_len, ..Search::new(plan) }.run(job)?.total.0)
}

/// A 4-cycle is met once from its first vertex. With more middles, only the two ends are alike.
fn count_wedges(job: &Job, middles: u32) -> Result<u128> {
    let wedges = job.wedges([Edges::Simple; 2]);
    let pairs = |count: u64| Sum(u128::from(count * (count - 1) / 2));
    let found = match middles {
        2 => wedges.after_root().fold(|_| Sum(1u32), |_, _, Sum(count)| pairs(count.into())),
        _ => {
            let roots = job.select(Degree(Edges::Simple), |_, degree| degree >= middles.into())?;
            let sets = |_, _, Sum(count): Sum<u32>| Sum(binomial(count.into(), middles));
            wedges.from(&roots).fold(|wedge| Sum(u32::from(wedge.root < wedge.end)), sets)
        }
    };
    Ok(found?.0)
}
