//! A store's directory: the names in it, its lock, and the removal of what a writer left.
//!
//! Removal is only ever tidying, which the next writer does again, so its errors are ignored.

use crate::{Store, manifest};
use kwalk_buffer::{DirectoryLock, Error, ErrorKind, File, Result, Runtime};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The manifest of a commit, until it is renamed.
pub(crate) const NEXT_MANIFEST: &str = "MANIFEST.next";
const DATA_SUFFIX: &str = ".pages";
const LOG_SUFFIX: &str = ".log";
const IMPORT_PREFIX: &str = ".kwalk-import-";

pub(crate) fn data_path(directory: &Path, tag: u64) -> PathBuf {
    directory.join(format!("{tag:016x}{DATA_SUFFIX}"))
}

pub(crate) fn log_path(directory: &Path, tag: u64) -> PathBuf {
    directory.join(format!("{tag:016x}{LOG_SUFFIX}"))
}

pub(crate) fn create_data_file(runtime: &Runtime, directory: &Path, tag: u64) -> Result<Arc<File>> {
    create(runtime, &data_path(directory, tag), tag)
}

/// Creates a file in a store's directory, with the mode and group of the manifest that is there.
pub(crate) fn create(runtime: &Runtime, path: &Path, tag: u64) -> Result<Arc<File>> {
    runtime.create_like(path, &path.with_file_name(manifest::NAME), tag)
}

/// Where the store that will be `target` is built.
pub(crate) fn import_path(target: &Path, tag: u64) -> PathBuf {
    parent_of(target).join(format!("{IMPORT_PREFIX}{tag:016x}"))
}

pub(crate) fn parent_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn tag_in(path: &Path, prefix: &str, suffix: &str) -> Option<u64> {
    let digits = path.file_name()?.to_str()?.strip_prefix(prefix)?.strip_suffix(suffix)?;
    u64::from_str_radix(digits, 16).ok().filter(|tag| format!("{tag:016x}") == digits)
}

/// Makes the caller the store's one writer.
pub(crate) fn lock(runtime: &Runtime, directory: &Path) -> Result<DirectoryLock> {
    runtime.disk().lock(directory).map_err(|cause| match cause.kind() {
        std::io::ErrorKind::WouldBlock => Error::new(
            ErrorKind::Conflict,
            format!(
                "{} is locked by another writer; try again when that one is done",
                directory.display()
            ),
        ),
        _ => Error::io(format_args!("cannot lock {}", directory.display()), &cause),
    })
}

/// Whether `directory`, which holds `entries`, is a store, even a damaged one.
pub(crate) fn is_store(runtime: &Runtime, directory: &Path, entries: &[PathBuf]) -> Result<bool> {
    let has_pages = entries.iter().any(|entry| tag_in(entry, "", DATA_SUFFIX).is_some());
    Ok(entries.contains(&directory.join(manifest::NAME))
        && (has_pages || manifest::has_magic(runtime, directory)?))
}

/// Removes the files that `store`, the latest version, does not use. Needs the lock.
pub(crate) fn remove_unused(runtime: &Runtime, directory: &Path, store: &Store, synced: bool) {
    let disk = runtime.disk();
    let unused =
        |path: &PathBuf| match (tag_in(path, "", DATA_SUFFIX), tag_in(path, "", LOG_SUFFIX)) {
            (Some(tag), _) => store.files.iter().all(|data| data.file.tag() != tag),
            (_, Some(tag)) => store.log_tag != Some(tag),
            _ => path.ends_with(NEXT_MANIFEST),
        };
    let unused: Vec<_> = disk.list(directory).into_iter().flatten().filter(unused).collect();
    // Until the manifest's name is durable, a power cut may bring back one that needs these files.
    if !unused.is_empty() && (synced || disk.sync_dir(directory).is_ok()) {
        unused.iter().for_each(|path| drop(disk.remove(path)));
    }
}

/// Removes what killed imports left beside `store`. A running import holds its directory's lock.
pub(crate) fn remove_dead_imports(runtime: &Runtime, store: &Path) {
    let (disk, parent) = (runtime.disk(), parent_of(store));
    for path in disk.list(parent).into_iter().flatten() {
        if tag_in(&path, IMPORT_PREFIX, "").is_some()
            && let Ok(_lock) = disk.lock(&path)
            && disk.sync_dir(parent).is_ok()
        {
            remove_import(runtime, &path);
        }
    }
}

/// Removes the directory of an import that was not published, and only kwalk's files in it.
pub(crate) fn remove_import(runtime: &Runtime, directory: &Path) {
    let disk = runtime.disk();
    let paths = disk.list(directory).unwrap_or_default();
    // A link to a directory is removed like a file, and must not be followed.
    if disk.remove(directory).is_ok() {
        return;
    }
    let ours =
        |path: &&PathBuf| path.ends_with(manifest::NAME) || tag_in(path, "", DATA_SUFFIX).is_some();
    paths.iter().filter(ours).for_each(|path| drop(disk.remove(path)));
    let _ = disk.remove(directory);
}
