//! What all commands share: the budget, the ranks, opening a graph and printing a summary.

use crate::args::{Input, LEAST_MEMORY_BYTES, Resources};
use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::output::{is_stdout, print};
use crate::overwrite::Files;
use crate::process;
use crate::summary::{Cost, Fact, Summary, Value};
use crate::view::View;
use kwalk::program::{Max, Pair, Sum};
use kwalk::unstable::Bytes;
use kwalk::{Graph, Options, Ranks};
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

/// Under this budget, memory that the allocator holds on to could break it.
const TIGHT_BUDGET_BYTES: u64 = 128 << 20;
/// An MPI library and its buffers take their part.
const LEAST_RANK_MEMORY_BYTES: u64 = 64 << 20;

/// One command's resources and its way to the user.
pub struct Session<'a> {
    pub resources: &'a Resources,
    pub console: &'a Arc<Console>,
    ranks: Ranks,
    /// Whether the results go to a file or a pipe, so that the summary is only a remark.
    has_output: bool,
    output_is_stdout: bool,
}

impl<'a> Session<'a> {
    pub fn new(
        resources: &'a Resources,
        console: &'a Arc<Console>,
        output: Option<&Path>,
    ) -> Result<Self> {
        let output_is_stdout = output.is_some_and(is_stdout);
        if output_is_stdout && resources.json {
            return Err(Failure::usage("--json and -o - both need standard output")
                .hint("give -o a file, or drop --json"));
        }
        if output_is_stdout && !Path::new("/dev/stdout").is_file() {
            // The terminal belongs to the rows, or to the program that reads them.
            console.hide_bars();
        }
        let ranks = Ranks::join()?;
        if let Some(bytes) =
            resources.memory.filter(|&bytes| ranks.count() > 1 && bytes < LEAST_RANK_MEMORY_BYTES)
        {
            return Err(Failure::usage(format!(
                "{} is under the least budget for a rank",
                Bytes(bytes)
            ))
            .hint("give --memory 64MiB or more"));
        }
        Ok(Self { resources, console, ranks, has_output: output.is_some(), output_is_stdout })
    }

    /// Does `work` on the first rank only, which sees the user's files and speaks for all.
    pub fn once<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        (self.ranks.rank() == 0).then(work).transpose()
    }

    pub fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    pub fn print(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        self.once(|| print(write)).map(drop)
    }

    pub fn check(&self, files: &Files<'_>) -> Result<()> {
        self.once(|| files.check()).map(drop)
    }

    pub fn budget_bytes(&self) -> u64 {
        let least_bytes =
            if self.ranks.count() > 1 { LEAST_RANK_MEMORY_BYTES } else { LEAST_MEMORY_BYTES };
        self.resources.memory.unwrap_or_else(|| Options::default_memory().max(least_bytes))
    }

    /// The engine's options, when the command itself will hold `own_bytes` more than usual.
    pub fn options(&self, own_bytes: u64) -> Options {
        if self.budget_bytes() < TIGHT_BUDGET_BYTES {
            process::return_freed_memory();
        }
        let options = (Options::new().memory(self.budget_bytes()))
            .host_memory(
                process::overhead_bytes() + crate::limit_code(self.budget_bytes()) + own_bytes,
            )
            .io(self.resources.io)
            .observer(self.console.clone());
        let options = self.resources.temp_dir.iter().fold(options, Options::temp_dir);
        self.resources.threads.map(usize::from).into_iter().fold(options, Options::threads)
    }

    /// Opens a store, or imports anything else into a temporary one that has what `view` needs.
    pub fn open(&self, path: &Path, input: &Input, view: &View, own_bytes: u64) -> Result<Graph> {
        let options = self.options(own_bytes);
        let is_store = self.once(|| Ok(Graph::is_store(path)))? == Some(true);
        if self.ranks.combine(Max(u8::from(is_store)))? == Max(0) {
            return Ok(view.import(path, input).run(&options)?);
        }
        let graph = Graph::open(path, &options)?;
        if !input.suit_store(graph.info().directed) {
            let message =
                format!("{} is a store, so input options cannot change it", path.display());
            return Err(Failure::usage(message).hint("give them to `kwalk import` instead"));
        }
        Ok(graph)
    }

    /// Waits for all ranks, adds up their bytes, and takes the highest peak.
    pub fn summary(&self, facts: Vec<Fact>, cost: Cost) -> Result<Summary> {
        let mut cost = cost;
        let bytes = [
            &mut cost.bytes_read,
            &mut cost.bytes_written,
            &mut cost.bytes_sent,
            &mut cost.total_bytes_read,
            &mut cost.total_bytes_written,
        ];
        let own =
            Pair(bytes.each_ref().map(|bytes| Sum(**bytes)), Max(process::peak_resident_bytes()));
        let Pair(sums, Max(peak_memory_bytes)) = self.ranks.combine(own)?;
        bytes.into_iter().zip(sums).for_each(|(bytes, Sum(sum))| *bytes = sum);
        Ok(Summary {
            facts,
            totals: Vec::new(),
            cost,
            memory_budget_bytes: self.budget_bytes(),
            peak_memory_bytes,
            warnings: self.console.warnings(),
            started: self.console.started,
            options: self.console.options.clone(),
            top: None,
            plan: None,
        })
    }

    pub fn show(&self, summary: &Summary) -> Result<()> {
        self.console.stop();
        let is_remark = self.has_output && summary.top.is_none();
        if self.resources.json {
            self.print(|out| summary.write_json(out))
        } else if is_remark && (self.resources.quiet || self.output_is_stdout) {
            Ok(())
        } else if self.output_is_stdout {
            self.once(|| Ok(summary.write_text(&mut io::stderr()).ok())).map(drop)
        } else {
            self.print(|out| summary.write_text(out))
        }
    }
}

/// The graph's size and kind, which start every summary, and then `more`, which may replace some.
pub fn facts(graph: &Graph, more: impl IntoIterator<Item = Fact>) -> Vec<Fact> {
    let (info, more) = (graph.info(), Vec::from_iter(more));
    let mut facts = vec![
        ("vertices", info.vertices.into()),
        ("edges", info.edges.into()),
        ("directed", Value::Flag(info.directed)),
        ("weighted", Value::Flag(info.weighted)),
        ("duplicates_merged", info.duplicates_merged.map_or(Value::None, Value::from)),
    ];
    facts.extend(info.sides.map(|names| ("sides", Value::List(names.map(Value::Text).into()))));
    facts.retain(|(key, _)| more.iter().all(|(other, _)| other != key));
    facts.extend(more);
    facts
}
