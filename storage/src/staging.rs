//! A version of a store under construction, which appears whole or not at all.

use crate::directory::{self, NEXT_MANIFEST, data_path, parent_of};
use crate::store::DataFile;
use crate::{Store, manifest};
use kwalk_buffer::{
    DirectoryLock, Error, ErrorKind, OpenMode, PageFile, Result, Runtime, unique_tag,
};
use std::io::ErrorKind::{NotADirectory, NotFound, WouldBlock};
use std::path::{Path, PathBuf};

/// Another import's tidying may take a new directory in the moment before it is locked.
const MAX_ATTEMPTS: usize = 8;

/// The file that new pages go to, and the directory around it.
pub(crate) struct Staging {
    runtime: Runtime,
    pub pages: PageFile,
    /// What is removed on drop.
    place: Option<Place>,
    _lock: Option<DirectoryLock>,
}

enum Place {
    /// A directory of its own, to be renamed.
    Beside { temporary: PathBuf, target: PathBuf },
    /// A store's directory, whose manifest is to be replaced.
    Within(PathBuf),
}

impl Staging {
    /// For a new store at `target`, or in scratch space. It may `replace` another store.
    pub fn new(runtime: &Runtime, target: Option<&Path>, replace: bool) -> Result<Self> {
        let Some(target) = target else {
            let pages = PageFile::new(runtime.open_scratch_file()?, 0);
            return Ok(Self { runtime: runtime.clone(), pages, place: None, _lock: None });
        };
        directory::remove_dead_imports(runtime, target);
        let is_store = match runtime.disk().list(target) {
            // An empty directory will do as a target, since renaming over it loses nothing.
            Ok(entries) if entries.is_empty() => return Self::beside(runtime, target),
            Err(cause) if cause.kind() == NotFound => return Self::beside(runtime, target),
            Ok(entries) => directory::is_store(runtime, target, &entries)?,
            Err(cause) if cause.kind() == NotADirectory => false,
            Err(cause) => return Err(cannot_create(target, &cause)),
        };
        if !(is_store && replace) {
            let advice = match is_store {
                true => "; use --force to replace it, or choose another name",
                false => " and is not a kwalk store; remove it or choose another name",
            };
            let message = format!("{} already exists{advice}", target.display());
            return Err(Error::new(ErrorKind::InvalidArgument, message));
        }
        let lock = directory::lock(runtime, target)?;
        if let Ok(old) = Store::open(runtime, target) {
            directory::remove_unused(runtime, target, &old, false);
        }
        Self::within(runtime, target, lock)
    }

    /// For the next version of the store in `directory`.
    pub fn within(runtime: &Runtime, directory: &Path, lock: DirectoryLock) -> Result<Self> {
        let tag = unique_tag();
        let file = runtime.open(&data_path(directory, tag), OpenMode::Create, tag)?;
        let (pages, place) = (PageFile::new(file, 0), Some(Place::Within(directory.to_owned())));
        Ok(Self { runtime: runtime.clone(), pages, place, _lock: Some(lock) })
    }

    fn beside(runtime: &Runtime, target: &Path) -> Result<Self> {
        let mut attempts = 1..=MAX_ATTEMPTS;
        loop {
            let (tag, last) = (unique_tag(), attempts.next() == Some(MAX_ATTEMPTS));
            let temporary = directory::import_path(target, tag);
            runtime.disk().create_dir(&temporary).map_err(|cause| cannot_create(target, &cause))?;
            let lock =
                runtime.disk().lock(&temporary).map_err(|cause| cannot_create(target, &cause));
            let create = || runtime.open(&data_path(&temporary, tag), OpenMode::Create, tag);
            match lock.and_then(|lock| Ok((lock, create()?))) {
                Ok((lock, file)) => {
                    let place = Some(Place::Beside { temporary, target: target.to_owned() });
                    let pages = PageFile::new(file, 0);
                    return Ok(Self { runtime: runtime.clone(), pages, place, _lock: Some(lock) });
                }
                Err(error) => {
                    directory::remove_import(runtime, &temporary);
                    if last || !matches!(error.io_kind(), Some(NotFound | WouldBlock)) {
                        return Err(error);
                    }
                }
            }
        }
    }

    /// Makes `store`, whose pages are in its own files or in this one, the latest version.
    pub fn publish(mut self, mut store: Store) -> Result<Store> {
        let size_bytes = self.pages.finish()?;
        let mut files = std::mem::take(&mut store.files);
        files.push(DataFile { file: self.pages.file().clone(), size_bytes });
        let tables = store.tables();
        let used = || tables.iter().flat_map(|(_, table)| table.pages().files());
        files.retain(|data| used().any(|file| file.tag() == data.file.tag()));
        store.files = files;
        match &self.place {
            None => Ok(store),
            Some(Place::Within(directory)) => self.commit(&directory.clone(), store),
            Some(Place::Beside { temporary, target }) => {
                self.rename(&temporary.clone(), &target.clone(), store)
            }
        }
    }

    fn commit(&mut self, directory: &Path, mut store: Store) -> Result<Store> {
        let (runtime, disk, name) = (&self.runtime, self.runtime.disk(), directory.display());
        let failed = |cause| Error::io(format_args!("cannot commit to {name}"), &cause);
        let next = directory.join(NEXT_MANIFEST);
        self.pages.file().sync()?;
        let _ = disk.remove(&next);
        store.manifest_bytes = manifest::write(runtime, &store, &next)?;
        disk.sync_dir(directory).map_err(failed)?;
        runtime.check_cancelled()?;
        // From here on either manifest may be the one that lasts, so the files of both must stay.
        self.place = None;
        disk.rename(&next, &directory.join(manifest::NAME)).map_err(failed)?;
        disk.sync_dir(directory).map_err(|cause| {
            Error::io(format_args!("{name} was changed, but may not keep the change"), &cause)
        })?;
        directory::remove_unused(runtime, directory, &store, true);
        store.directory = Some(std::path::absolute(directory).unwrap_or(directory.to_owned()));
        Ok(store)
    }

    fn rename(&mut self, temporary: &Path, target: &Path, store: Store) -> Result<Store> {
        let (runtime, disk) = (&self.runtime, self.runtime.disk());
        let failed = |cause| cannot_create(target, &cause);
        self.pages.file().sync()?;
        manifest::write(runtime, &store, &temporary.join(manifest::NAME))?;
        directory::remove_unused(runtime, temporary, &store, true);
        drop(store);
        disk.sync_dir(temporary).map_err(failed)?;
        disk.rename(temporary, target).map_err(failed)?;
        let sync = || disk.sync_dir(parent_of(target));
        // Opened again, so that messages give the files' final names.
        let store = sync().map_err(failed).and_then(|()| Store::open(runtime, target));
        // Files may go only once no power cut can bring their directory back under the store's name.
        if store.is_ok() || disk.rename(target, temporary).and_then(|()| sync()).is_err() {
            self.place = None;
        }
        store
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        match &self.place {
            Some(Place::Beside { temporary, .. }) => {
                directory::remove_import(&self.runtime, temporary)
            }
            Some(Place::Within(directory)) => {
                let disk = self.runtime.disk();
                let _ = disk.remove(&data_path(directory, self.pages.file().tag()));
                let _ = disk.remove(&directory.join(NEXT_MANIFEST));
            }
            None => {}
        }
    }
}

fn cannot_create(target: &Path, cause: &std::io::Error) -> Error {
    Error::io(format_args!("cannot create {}", target.display()), cause)
}
