//! What a job would do, as the planner sees it before anything runs.

use kwalk_buffer::{Bytes, Error, ErrorKind, Result, Runtime};
use parking_lot::Mutex;
use std::fmt;
use std::sync::Arc;

/// A plan this long is that of a loop which would never end.
const MAX_STEPS: usize = 10_000;

/// The operations of a job, with their memory and their traffic.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The graph's memory budget.
    pub memory_budget_bytes: u64,
    /// How many workers the budget allows.
    pub threads: usize,
    /// The operations, in order.
    pub steps: Vec<PlanStep>,
}

/// One operation of a [`Plan`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct PlanStep {
    /// What the operation is.
    pub name: &'static str,
    /// What the program has [chosen](crate::Job::choosing) since the step before, and why.
    pub choices: Vec<String>,
    /// How many windows it takes to cover the graph.
    pub windows: u64,
    /// What the memory is used for, in bytes.
    pub memory_bytes: Vec<(&'static str, u64)>,
    /// Whether the traffic is that of one round over all vertices, not of the whole operation.
    pub per_round: bool,
    /// Whether it is in a [loop](crate::Job::repeat), whose number of passes is not known.
    pub repeated: bool,
    /// The bytes expected to be read from the disk.
    pub bytes_read: u64,
    /// The bytes expected to be written to scratch space.
    pub bytes_written: u64,
    /// The bytes that this rank is expected to send to the others.
    pub bytes_sent: u64,
}

/// Collects the steps of the jobs that are explained with it. Clones share them.
#[derive(Clone, Default)]
pub struct Planner {
    steps: Arc<Mutex<Vec<PlanStep>>>,
    /// Those that wait for the next step.
    choices: Arc<Mutex<Vec<String>>>,
}

impl Planner {
    pub(crate) fn record(&self, step: PlanStep) -> Result<()> {
        let mut steps = self.steps.lock();
        steps.push(PlanStep { choices: std::mem::take(&mut self.choices.lock()), ..step });
        if steps.len() < MAX_STEPS {
            return Ok(());
        }
        let message = format!(
            "the plan has reached {MAX_STEPS} steps; totals are empty while a job is explained, \
             so write a loop that waits for one with `Job::repeat`"
        );
        Err(Error::new(ErrorKind::InvalidArgument, message))
    }

    pub(crate) fn note_choice(&self, choice: String) {
        self.choices.lock().push(choice);
    }

    /// Marks the steps that `pass` records as those of a loop.
    pub(crate) fn in_loop<R>(&self, pass: impl FnOnce() -> R) -> R {
        let first = self.steps.lock().len();
        let outcome = pass();
        self.steps.lock()[first..].iter_mut().for_each(|step| step.repeated = true);
        outcome
    }

    /// The steps so far.
    pub fn plan(&self, runtime: &Runtime) -> Plan {
        Plan {
            memory_budget_bytes: runtime.budget().limit_bytes() as u64,
            threads: runtime.team().size(),
            steps: self.steps.lock().clone(),
        }
    }
}

impl PlanStep {
    /// A step of one window with no traffic. Uses of no memory are left out.
    pub(crate) fn new(name: &'static str, memory: &[(&'static str, usize)]) -> Self {
        let memory_bytes = memory
            .iter()
            .filter(|part| part.1 > 0)
            .map(|&(name, bytes)| (name, bytes as u64))
            .collect();
        Self {
            name,
            choices: Vec::new(),
            windows: 1,
            memory_bytes,
            per_round: false,
            repeated: false,
            bytes_read: 0,
            bytes_written: 0,
            bytes_sent: 0,
        }
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = |count: u64| if count == 1 { "" } else { "s" };
        write!(
            formatter,
            "budget {}, {} thread{}",
            Bytes(self.memory_budget_bytes),
            self.threads,
            plural(self.threads as u64)
        )?;
        for (number, step) in (1..).zip(&self.steps) {
            step.choices.iter().try_for_each(|choice| write!(formatter, "\n{choice}"))?;
            let (read, written) = (Bytes(step.bytes_read), Bytes(step.bytes_written));
            let period = if step.per_round { " per full round" } else { "" };
            write!(
                formatter,
                "\n{number}. {}: {} window{}",
                step.name,
                step.windows,
                plural(step.windows)
            )?;
            match step.bytes_sent {
                0 => write!(formatter, ", reads {read} and writes {written}{period}")?,
                sent => write!(
                    formatter,
                    ", reads {read}, writes {written} and sends {}{period}",
                    Bytes(sent)
                )?,
            }
            formatter.write_str(if step.repeated { ", in each pass of a loop" } else { "" })?;
            for &(purpose, bytes) in &step.memory_bytes {
                write!(formatter, "\n{:>14}  {purpose}", Bytes(bytes))?;
            }
        }
        Ok(())
    }
}
