//! Recognises a file's format and reads its header.

use super::allowance::Allowance;
use super::files::{Role, Source};
use super::grammar::{Facts, Grammar};
use super::stream::{Stream, file_error};
use super::{Format, ReadOptions, delimited};
use kwalk_buffer::Result;

/// What is known before a file is opened.
pub(crate) struct Context<'a> {
    pub options: &'a ReadOptions,
    pub allowance: &'a Allowance,
    /// The header, or lack of one, of the first edge file.
    pub first_header: Option<&'a Option<Vec<String>>>,
}

/// How the rest of a file is read.
pub(crate) enum Body {
    Empty,
    Records(Box<dyn Grammar>),
}

/// A file whose header has been read.
pub(crate) struct Opened {
    pub body: Body,
    pub facts: Facts,
}

impl Opened {
    pub fn empty(role: Role) -> Self {
        Self {
            body: Body::Empty,
            facts: Facts { labelled: role == Role::Labels, ..Facts::default() },
        }
    }

    pub fn records(grammar: impl Grammar + 'static, facts: Facts) -> Self {
        Self { body: Body::Records(Box::new(grammar)), facts }
    }
}

/// Opens a file, and leaves its stream at the first record.
pub(crate) fn open(source: &Source, context: &Context) -> Result<(Opened, Stream)> {
    let mut stream = Stream::open(source, false, context.allowance)?;
    let format = context.options.format;
    if !matches!(format, Format::Auto | Format::EdgeList | Format::Csv | Format::Tsv) {
        return Err(file_error(&stream.name, "this format cannot be read yet"));
    }
    Ok((delimited::open(&mut stream, source.role, format, context)?, stream))
}
