//! The steps around every algorithm: open the graph, time the work, write and show the results.

use super::shown::Shown;
use crate::args::{Algorithm, Run};
use crate::console::Console;
use crate::failure::Result;
use crate::meter::Meter;
use crate::output::{check_format, output_at};
use crate::overwrite::Files;
use crate::report::{Report, Subject};
use crate::session::{Session, facts};
use crate::summary::{Cost, Summary};
use crate::top;
use crate::view::View;
use kwalk::unstable::descriptor::{Found, Order, RowsOf, Wanted};
use kwalk::unstable::{Clustering, Content};
use kwalk::{Graph, Plan, Update};
use serde_json::json;
use std::sync::Arc;

const DEFAULT_TOP_ROWS: usize = 10;
/// Top rows may take this much of the process's own memory: enough for ten of the longest ids.
const FREE_TOP_BYTES: u64 = 256 << 10;

/// An algorithm's command, with its graph open.
pub struct Runner<'a> {
    algorithm: &'a Algorithm,
    run: &'a Run,
    session: Session<'a>,
    report: Option<Report>,
    /// The graph that was opened, and the view of it that the work is on.
    whole: Graph,
    graph: Graph,
    /// What making the view took, which counts as part of the work.
    view_cost: Cost,
    top_bytes: u64,
}

impl<'a> Runner<'a> {
    pub fn open(algorithm: &'a Algorithm, console: &'a Arc<Console>) -> Result<Self> {
        let Algorithm { descriptor, arguments, pattern_file, run } = algorithm;
        let output = run.output.as_deref().filter(|_| !run.explain);
        let session = Session::new(&run.resources, console, output)?;
        if let Some(path) = output {
            check_format(path, Content::Table)?;
        }
        let mut inputs = run.input.paths_read(&run.graph);
        inputs.extend(arguments.named_vertices().1.map(Into::into));
        inputs.extend(pattern_file.iter().map(|(_, path)| path.clone()));
        let (report, checkpoint) = (run.report.as_deref(), run.checkpoint.as_deref());
        session.check(&Files { inputs, output, report, checkpoint })?;
        let report = report.map(|path| Report::start(path, descriptor.name, &run.graph));
        let wanted_bytes = (run.top.unwrap_or(0) as u64).saturating_mul(2 * top::ROW_BYTES);
        let top_bytes = wanted_bytes.min(session.budget_bytes() / 4);
        let mut view = View::parse(&run.view)?;
        view.clustering = match checkpoint {
            _ if !descriptor.needs_locality => Clustering::Never,
            Some(_) => Clustering::Always,
            None => Clustering::IfLarge,
        };
        (view.weight_rule, view.query) = ((descriptor.weight_rule)(arguments), arguments.query()?);
        view.counts_repeats = arguments.flag("weighted");
        let whole = session.open(&run.graph, &run.input, &view, top_bytes)?;
        if let Some(name) = &run.save {
            whole.check_saving(name)?;
        }
        let (meter, graph) = (Meter::start_on(&whole, console), view.of(&whole)?);
        let view_cost = meter.read(&graph);
        Ok(Self { algorithm, run, session, report, whole, graph, view_cost, top_bytes })
    }

    fn keeps_rows(&self) -> bool {
        self.run.output.is_some() || self.run.save.is_some()
    }

    /// The rows to find. An algorithm that is much faster at totals finds none unasked.
    fn wanted(&self) -> Wanted {
        let descriptor = self.algorithm.descriptor;
        match self.run.top {
            _ if descriptor.counter.is_none() || self.keeps_rows() => Wanted::All,
            Some(count @ 1..) => Wanted::Top(count as u64),
            _ if self.report.is_some() && descriptor.rows == RowsOf::Vertices => Wanted::All,
            _ => Wanted::Totals,
        }
    }

    fn top_count(&self) -> usize {
        let is_plain = self.run.output.is_none() && !self.run.resources.json;
        // These few rows are the whole answer.
        let are_counts = self.algorithm.descriptor.rows == RowsOf::Patterns;
        self.run.top.unwrap_or(if is_plain || are_counts { DEFAULT_TOP_ROWS } else { 0 })
    }

    /// Explains the work, or else times it and shows what it finds.
    pub fn execute(&self) -> Result<()> {
        let Algorithm { descriptor, arguments, .. } = self.algorithm;
        let work = |graph: &Graph| graph.call(descriptor, arguments, self.wanted());
        // With the number of rounds, the progress bar can tell the time left.
        self.session.console.expect_rounds(
            arguments.count("iterations").filter(|_| descriptor.rows != RowsOf::Parts),
        );
        // Planning the whole job first refuses one whose last step would not fit.
        let plan = self.graph.explain(work)?;
        if self.run.explain {
            return self.show_plan(&plan);
        }
        let work_and_show = |graph: &Graph| {
            self.begin("algorithm");
            let meter = Meter::resume(graph, self.view_cost);
            let outcome = work(graph)?;
            let cost = meter.read(graph);
            self.begin("output");
            self.show(outcome, cost)
        };
        let Some(checkpoint) = self.run.checkpoint.as_ref().map(kwalk::Checkpoint::new) else {
            return work_and_show(&self.graph);
        };
        let checkpoint = self
            .run
            .checkpoint_every
            .into_iter()
            .fold(checkpoint, |checkpoint, interval| interval.apply(checkpoint));
        self.graph.checkpointed(&checkpoint, work_and_show)
    }

    fn begin(&self, phase: &'static str) {
        self.report.iter().for_each(|report| report.begin(phase, &self.graph));
    }

    fn show(&self, Found { totals, cells, order, scale }: Found, cost: Cost) -> Result<()> {
        let shows_rows = self.top_count() > 0 || self.report.is_some();
        let drawn = cells.as_ref().filter(|_| self.report.is_some());
        let leaders =
            drawn.map_or(Ok(None), |cells| Subject::leaders(&self.graph, cells, order))?;
        // Turning labels into ids can take longer than finding them.
        let shown = cells.filter(|_| shows_rows || self.keeps_rows()).map(|cells| -> Result<_> {
            let table = self.graph.tabulate(cells)?;
            let sizes = (shows_rows && order == Order::LargestGroups)
                .then(|| self.graph.group_sizes(&table));
            Ok(Shown { sizes: sizes.transpose()?, table, order, scale })
        });
        let shown = shown.transpose()?;
        if let (Some(path), Some(Shown { table, .. })) = (&self.run.output, &shown) {
            table.write(&output_at(path).raw_ids(self.run.raw_ids))?;
        }
        if let (Some(name), Some(Shown { table, .. })) = (&self.run.save, &shown) {
            self.whole.update(Update::new().save_table(name, table))?;
        }
        let usage = self.graph.usage();
        let cost = Cost {
            total_bytes_read: usage.bytes_read,
            total_bytes_written: usage.bytes_written,
            ..cost
        };
        let top = |count| -> Result<_> {
            let shown = shown.as_ref().filter(|_| count > 0);
            Ok(shown.map(|shown| shown.top(count, FREE_TOP_BYTES + self.top_bytes)).transpose()?)
        };
        let mut summary = self.session.summary(facts(&self.graph, []), cost)?;
        summary.totals = totals.into_iter().map(|(name, total)| (name, total.into())).collect();
        if let Some(report) = &self.report {
            let count = self.run.top.unwrap_or(DEFAULT_TOP_ROWS);
            let result = || Ok((shown.as_ref().map_or(Ok(None), Shown::histogram)?, top(count)?));
            let subject = match &shown {
                Some(Shown { table, sizes: Some(_), .. }) => Subject::Groups(table.groups()?),
                _ => leaders.unwrap_or(Subject::Hubs),
            };
            report.write(&self.session, &self.graph, &summary, subject, result)?;
        }
        summary.top = self.session.once(|| top(self.top_count()))?.flatten();
        self.session.show(&summary.with_peak_memory())
    }

    fn show_plan(&self, plan: &Plan) -> Result<()> {
        self.session.console.stop();
        if !self.run.resources.json {
            return self.session.print(|out| writeln!(out, "{plan}"));
        }
        let steps = plan.steps.iter().map(|step| {
            let memory =
                step.memory_bytes.iter().map(|&(name, bytes)| (name.to_owned(), json!(bytes)));
            json!({
                "name": step.name,
                "choices": step.choices,
                "windows": step.windows,
                "memory_bytes": memory.collect::<serde_json::Map<_, _>>(),
                "per_round": step.per_round,
                "repeated": step.repeated,
                "bytes_read": step.bytes_read,
                "bytes_written": step.bytes_written,
                "bytes_sent": step.bytes_sent,
            })
        });
        let facts = facts(&self.graph, [("threads", (plan.threads as u64).into())]);
        let summary = self.session.summary(facts, Cost::default())?;
        self.session.show(&Summary { plan: Some(steps.collect()), ..summary })
    }
}
