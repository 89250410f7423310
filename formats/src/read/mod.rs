//! Reading: files → streams of plain text → chunks of whole records → batches.
//!
//! `Input::open` looks at the start of each file and gives it a `Grammar`. Threads then take
//! chunks from one `Feed` in turn and parse them side by side.

mod allowance;
mod columns;
mod decode;
mod delimited;
mod detect;
mod feed;
mod files;
mod grammar;
mod input;
mod number;
mod options;
mod parser;
mod sink;
mod stream;

pub use columns::ColumnChoice;
pub use input::{Input, Schema};
pub(crate) use number::{Token, classify};
pub use options::{ColumnRef, Columns, Format, IdKind, ReadOptions};
pub use parser::Parser;
