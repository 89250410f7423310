//! How the engine tells its caller what it is doing, since it never prints.

/// How far one stage of the work has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, such as "reading edges".
    pub stage: &'static str,
    /// Units of work done in this stage.
    pub done: u64,
    /// Units of work in the whole stage, if known.
    pub total: Option<u64>,
}

/// Receives progress and notes, and may cancel. Workers call it often, so it should be quick.
pub trait Observer: Send + Sync {
    /// The work has advanced.
    fn progress(&self, _progress: Progress) {}

    /// Something that the user should know, though it is no error.
    fn note(&self, _message: &str) {}

    /// While this is true, work stops with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
    fn is_cancelled(&self) -> bool {
        false
    }
}

/// The observer that ignores everything.
impl Observer for () {}
