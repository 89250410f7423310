//! Which way a view follows the edges.

use kwalk_buffer::{Error, ErrorKind, Result};

/// Which way searches and look-ups go.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Direction {
    /// Along the edges.
    #[default]
    Out,
    /// Against them.
    In,
    /// Either way.
    Both,
}

impl std::str::FromStr for Direction {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "out" => Ok(Self::Out),
            "in" => Ok(Self::In),
            "both" => Ok(Self::Both),
            _ => Err(Error::new(
                ErrorKind::InvalidArgument,
                format!("{text:?} is no direction; choose out, in or both"),
            )),
        }
    }
}
