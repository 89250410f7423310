//! Finds out whether this process is one of several ranks, and joins them.

use crate::Cluster;
use kwalk_buffer::Result;
use std::sync::OnceLock;

static WORLD: OnceLock<Result<Cluster>> = OnceLock::new();

/// What a launcher has started. Both counts are 1 without one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Launch {
    /// How many ranks there are.
    pub ranks: usize,
    /// How many of them are on this machine, and so share its memory.
    pub local_ranks: usize,
}

impl Launch {
    /// As this process's environment tells.
    pub fn of_this_process() -> Self {
        Self::read(|name| std::env::var(name).ok(), std::process::id() as usize)
    }

    fn read(variable: impl Fn(&str) -> Option<String>, process_id: usize) -> Self {
        let number = |name| variable(name)?.trim().parse::<usize>().ok();
        let launch = |ranks: Option<usize>, local_ranks: Option<usize>| {
            Some(Self { ranks: ranks?.max(1), local_ranks: local_ranks.unwrap_or(1).max(1) })
        };
        // `srun --pty bash` gives its first task a terminal. What is typed there is no task of the
        // step, but inherits that task's variables.
        let has_terminal = ["SLURM_PTY_PORT", "SLURM_PTY_WIN_ROW", "SLURM_PTY_WIN_COL"]
            .into_iter()
            .any(|name| variable(name).is_some());
        let is_typed = has_terminal
            && number("SLURM_PROCID").unwrap_or(0) == 0
            && number("SLURM_TASK_PID") != Some(process_id);

        let open_mpi = launch(number("OMPI_COMM_WORLD_SIZE"), number("OMPI_COMM_WORLD_LOCAL_SIZE"));
        // MPICH's and Intel's launcher. `srun` may set the first of these too.
        let hydra =
            number("MPI_LOCALNRANKS").and_then(|local| launch(number("PMI_SIZE"), Some(local)));
        let own_tasks = variable("SLURM_STEP_TASKS_PER_NODE")
            .and_then(|counts| tasks_on(&counts, number("SLURM_NODEID").unwrap_or(0)));
        let slurm = launch(number("PMI_SIZE").or(number("SLURM_STEP_NUM_TASKS")), own_tasks);
        open_mpi
            .or(hydra)
            .or(slurm.filter(|_| !is_typed))
            .unwrap_or(Self { ranks: 1, local_ranks: 1 })
    }
}

/// The count for `node` in Slurm's list, where `2(x3),1` means 2, 2, 2 and 1.
fn tasks_on(counts: &str, mut node: usize) -> Option<usize> {
    for run in counts.trim().split(',') {
        let (tasks, nodes) = run.trim_end_matches(')').split_once("(x").unwrap_or((run, "1"));
        match node.checked_sub(nodes.parse().ok()?) {
            Some(later) => node = later,
            None => return tasks.parse().ok(),
        }
    }
    None
}

impl Cluster {
    /// The ranks that were started with this process, or none if it runs alone.
    ///
    /// The first call has `join` connect to so many.
    pub fn world(join: fn(usize) -> Result<Self>) -> Result<Option<Self>> {
        let stays_alone = std::env::var_os("KWALK_ALONE").is_some_and(|value| value != "0");
        match Launch::of_this_process().ranks {
            size @ 2.. if !stays_alone => WORLD.get_or_init(|| join(size)).clone().map(Some),
            _ => Ok(None),
        }
    }

    /// Leaves those ranks, if this process has joined them.
    pub fn leave_world() {
        WORLD.get().into_iter().flatten().for_each(Self::leave);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The ranks, and those on this machine, for the process 77.
    fn counts(variables: &str) -> (usize, usize) {
        let variable = |name: &str| {
            let mut pairs = variables.split(' ').filter_map(|pair| pair.split_once('='));
            pairs.find(|pair| pair.0 == name).map(|pair| pair.1.to_owned())
        };
        let launch = Launch::read(variable, 77);
        (launch.ranks, launch.local_ranks)
    }

    #[test]
    fn each_node_takes_its_own_count() {
        for (list, expected) in [
            ("1,7", &[1, 7][..]),
            ("2(x3),1", &[2, 2, 2, 1]),
            ("3,12(x2),4(x2)", &[3, 12, 12, 4, 4]),
        ] {
            for (node, &tasks) in expected.iter().enumerate() {
                let step = format!("SLURM_STEP_TASKS_PER_NODE={list} SLURM_NODEID={node}");
                assert_eq!(counts(&format!("SLURM_STEP_NUM_TASKS=40 {step}")), (40, tasks));
            }
        }
    }

    #[test]
    fn what_is_typed_in_a_steps_shell_runs_alone_unless_it_is_a_launcher() {
        let shell = "SLURM_STEP_NUM_TASKS=4 SLURM_STEP_TASKS_PER_NODE=4 SLURM_PTY_PORT=4000 \
                     SLURM_PROCID=0 SLURM_TASK_PID=50";
        for (more, expected) in [
            ("", (1, 1)),
            ("PMI_SIZE=4", (1, 1)),
            ("OMPI_COMM_WORLD_SIZE=3 OMPI_COMM_WORLD_LOCAL_SIZE=2", (3, 2)),
            ("PMI_SIZE=6 MPI_LOCALNRANKS=3", (6, 3)),
            ("SLURM_TASK_PID=77", (4, 4)),
            ("SLURM_PROCID=1", (4, 4)),
        ] {
            assert_eq!(counts(&format!("{more} {shell}")), expected, "{more}");
        }
    }
}
