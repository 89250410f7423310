//! What a file's name says of its content.

use std::path::{Path, PathBuf};

/// A compression of a whole file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Compression {
    /// `.gz`
    Gzip,
    /// `.zst`
    Zstd,
    /// `.bz2`, which is only read.
    Bzip2,
    /// `.xz`, which is only read.
    Xz,
}

/// The lower-case extension under any compression suffix, and that compression.
pub fn extension(path: &Path) -> (String, Option<Compression>) {
    let last = |path: &Path| path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let compression = match last(path).as_str() {
        "gz" | "gzip" => Compression::Gzip,
        "zst" | "zstd" => Compression::Zstd,
        "bz2" | "bzip2" => Compression::Bzip2,
        "xz" => Compression::Xz,
        other => return (other.to_owned(), None),
    };
    (last(&path.with_extension("")), Some(compression))
}

/// `path` without any compression suffix.
pub(crate) fn uncompressed(path: &Path) -> PathBuf {
    if extension(path).1.is_some() { path.with_extension("") } else { path.to_owned() }
}

/// The names that a file beside `path` with this other extension may have.
pub(crate) fn siblings(path: &Path, extension: &str) -> impl Iterator<Item = PathBuf> + use<> {
    let plain = uncompressed(path);
    let ends = ["", ".gz", ".zst", ".bz2", ".xz"];
    ends.map(|end| plain.with_extension(extension.to_owned() + end)).into_iter()
}
