//! Finds out whether this process is one of several ranks, and joins them.

use crate::Cluster;
use kwalk_buffer::Result;
use std::sync::OnceLock;

/// Set by Open MPI's launcher, by MPICH's and Intel's, and by `srun`.
const SIZE_VARIABLES: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];
const LOCAL_SIZE_VARIABLES: [&str; 3] =
    ["OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "SLURM_STEP_TASKS_PER_NODE"];

pub(crate) static WORLD: OnceLock<Result<Cluster>> = OnceLock::new();

/// The first number in the first of `variables` that is set. Slurm's may go on, as in `4(x2),3`.
fn count_in(variables: [&str; 3]) -> usize {
    let text = variables.into_iter().find_map(|name| std::env::var(name).ok()).unwrap_or_default();
    let digits = text.split(|letter: char| !letter.is_ascii_digit()).next();
    digits.and_then(|digits| digits.parse().ok()).unwrap_or(1).max(1)
}

/// How many ranks a launcher has started on this machine, and so share its memory.
pub fn ranks_on_this_machine() -> usize {
    count_in(LOCAL_SIZE_VARIABLES)
}

impl Cluster {
    /// The ranks that were started with this process, or none if it runs alone.
    ///
    /// The first call joins them, and the process leaves them when it exits.
    pub fn world() -> Result<Option<Self>> {
        let stays_alone = std::env::var_os("KWALK_ALONE").is_some_and(|value| value != "0");
        match count_in(SIZE_VARIABLES) {
            size @ 2.. if !stays_alone => WORLD.get_or_init(|| join(size)).clone().map(Some),
            _ => Ok(None),
        }
    }
}

#[cfg(feature = "mpi")]
use crate::mpi::join;

#[cfg(not(feature = "mpi"))]
fn join(size: usize) -> Result<Cluster> {
    let message = format!(
        "this process is one of {size} ranks, but kwalk was built without MPI; build it with \
         `--features mpi`, or set KWALK_ALONE=1 if each rank has work of its own"
    );
    Err(kwalk_buffer::Error::new(kwalk_buffer::ErrorKind::Unsupported, message))
}
