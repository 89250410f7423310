//! The pool and the spools against naive models, on real files.

mod pool;
mod spool;
mod support;
