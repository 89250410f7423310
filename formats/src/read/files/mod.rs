//! From the paths that the user gave to the list of files to read.

mod archive;
mod lakehouse;
mod listing;
mod members;
mod names;

pub(crate) use archive::{is_tar, is_zip};
pub(crate) use listing::Listing;
pub use names::is_data_name;

use super::allowance::Allowance;
use super::decode::Bytestream;
use crate::{name, system};
use archive::Member;
use kwalk_buffer::{Error, ErrorKind, Result};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

/// What a file lists.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Role {
    /// Two ends, and perhaps a weight.
    Edges,
    /// Ids.
    Vertices,
    /// Ids and their labels.
    Labels,
}

/// A file to read.
pub(crate) struct Source {
    /// That of a file in an archive goes on from the archive's, as if that were a folder.
    pub path: PathBuf,
    pub role: Role,
    /// Known only for a regular file, the one kind that can be read twice.
    pub size_bytes: Option<u64>,
    /// The columns that Hive's `key=value` folders give every row of the file, outermost first.
    /// The value of the null partition is `None`.
    pub partition: Vec<(String, Option<String>)>,
    packed: Option<Box<Packed>>,
}

/// Where a file is in its archive, and where its `.properties` are.
struct Packed {
    member: Member,
    properties: Option<Member>,
}

impl Source {
    fn is_stdin(&self) -> bool {
        self.path == Path::new("-")
    }

    pub fn name(&self) -> String {
        if self.is_stdin() { "standard input".into() } else { printable(&self.path) }
    }

    /// The file on disk: itself, or its archive.
    pub fn stored_path(&self) -> &Path {
        self.packed.as_ref().map_or(&self.path, |packed| &packed.member.archive)
    }

    /// The file of the same name with the extension `.properties`, if there is one.
    pub fn properties(&self) -> Option<Self> {
        let path = properties_path(&self.path);
        let packed = match &self.packed {
            Some(packed) => Some(Packed { member: packed.properties.clone()?, properties: None }),
            None if path.try_exists().is_ok_and(|exists| !exists) => return None,
            None => None,
        };
        let packed = packed.map(Box::new);
        Some(Self { path, role: self.role, size_bytes: None, partition: Vec::new(), packed })
    }

    /// For a format that is not read from start to end.
    pub fn open_file(&self) -> Result<File> {
        if self.packed.is_some() {
            let cause = "its format cannot be read inside an archive";
            return Err(refusal(&self.name(), cause).with_remedy("unpack the archive"));
        }
        File::open(&self.path).map_err(|cause| unreadable(&self.path, &cause))
    }

    pub fn open(&self, allowance: &Allowance) -> Result<Bytestream> {
        if self.is_stdin() {
            return Ok(Box::new(io::stdin()));
        }
        if let Some(packed) = &self.packed {
            return packed.member.open(self, allowance);
        }
        let file = self.open_file()?;
        system::advise_sequential(&file);
        Ok(Box::new(file))
    }
}

/// The file or folder on disk that `path` names, or the archive that it leads into.
pub fn stored_path(path: &Path) -> &Path {
    path.ancestors().find(|above| above.is_file()).unwrap_or(path)
}

fn properties_path(graph: &Path) -> PathBuf {
    name::uncompressed(graph).with_extension("properties")
}

fn refusal(place: &str, cause: &str) -> Error {
    Error::new(ErrorKind::Input, cause).at(place)
}

fn printable(path: &Path) -> String {
    path.to_string_lossy().replace(char::is_control, "\u{fffd}")
}

fn unreadable(path: &Path, cause: &io::Error) -> Error {
    Error::io(format_args!("cannot read {}", printable(path)), cause)
}
