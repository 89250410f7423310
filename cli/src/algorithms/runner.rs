//! The steps around every algorithm: open the graph, time the work, write and show the results.

use crate::args::Run;
use crate::console::Console;
use crate::failure::Result;
use crate::session::{Meter, Session, check_writable, facts, output_at, print};
use crate::summary::{Cost, Fact};
use crate::top::{self, Order, Top};
use kwalk::{Graph, Plan, Table};
use serde_json::json;
use std::sync::Arc;

const DEFAULT_TOP_ROWS: usize = 10;
/// Top rows may take this much of the process's own memory: enough for ten of the longest ids.
const FREE_TOP_BYTES: u64 = 256 << 10;

/// What an algorithm found.
pub struct Found {
    pub facts: Vec<Fact>,
    /// The rows for `-o`, and the order in which they are shown.
    pub rows: Option<(Table, Order)>,
}

/// An algorithm's command, with its graph open.
pub struct Runner<'a> {
    run: &'a Run,
    session: Session<'a>,
    graph: Graph,
    top_bytes: u64,
}

impl<'a> Runner<'a> {
    pub fn open(run: &'a Run, console: &'a Arc<Console>) -> Result<Self> {
        let output = run.output.as_deref().filter(|_| !run.explain);
        output.map(|path| check_writable(path, Some(&run.graph))).transpose()?;
        let session = Session::new(&run.resources, console, output)?;
        let wanted_bytes = (run.top.unwrap_or(0) as u64).saturating_mul(2 * top::ROW_BYTES);
        let top_bytes = wanted_bytes.min(session.budget_bytes() / 4);
        let graph = session.open(&run.graph, &run.input, top_bytes)?;
        Ok(Self { run, session, graph, top_bytes })
    }

    /// Whether the user asked for rows, and not only for totals.
    pub fn wants_rows(&self) -> bool {
        self.run.output.is_some() || self.run.top.is_some_and(|count| count > 0)
    }

    /// Explains `work`, or else times it and shows what `describe` makes of its outcome.
    pub fn execute<R>(
        &self,
        work: impl FnOnce(&Graph) -> kwalk::Result<R>,
        describe: impl FnOnce(&Graph, R) -> kwalk::Result<Found>,
    ) -> Result<()> {
        if self.run.explain {
            return self.show_plan(&self.graph.explain(work)?);
        }
        let meter = Meter::start_on(&self.graph);
        let outcome = work(&self.graph)?;
        let cost = meter.read(&self.graph);
        self.show(describe(&self.graph, outcome)?, cost)
    }

    fn show(&self, found: Found, cost: Cost) -> Result<()> {
        let run = self.run;
        if let (Some(path), Some((table, _))) = (&run.output, &found.rows) {
            table.write(&output_at(path).raw_ids(run.raw_ids))?;
        }
        let is_plain = run.output.is_none() && !run.resources.json;
        let count = run.top.or(is_plain.then_some(DEFAULT_TOP_ROWS)).filter(|&count| count > 0);
        let top = count.zip(found.rows).map(|(count, (table, order))| {
            Top::pick(&table, order, count, FREE_TOP_BYTES + self.top_bytes)
        });
        let mut summary = self.session.summary(facts(&self.graph, found.facts), cost);
        summary.top = top.transpose()?;
        self.session.show(&summary)
    }

    fn show_plan(&self, plan: &Plan) -> Result<()> {
        self.session.console.stop();
        if !self.run.resources.json {
            return print(|out| writeln!(out, "{plan}"));
        }
        let steps = plan.steps.iter().map(|step| {
            let memory = step.memory.iter().map(|&(name, bytes)| (name.to_owned(), json!(bytes)));
            json!({
                "name": step.name,
                "windows": step.windows,
                "memory_bytes": memory.collect::<serde_json::Map<_, _>>(),
                "per_round": step.per_round,
                "bytes_read": step.bytes_read,
                "bytes_written": step.bytes_written,
            })
        });
        let facts = facts(&self.graph, [("threads", (plan.threads as u64).into())]);
        let members = self.session.summary(facts, Cost::default()).json_members();
        print(|out| {
            writeln!(out, "{{{members},\"plan\":{}}}", steps.collect::<serde_json::Value>())
        })
    }
}
