//! A version of a store under construction, which appears whole or not at all.

mod together;

use crate::directory::{self, NEXT_MANIFEST, create_data_file, data_path, parent_of};
use crate::partition::Layout;
use crate::store::DataFile;
use crate::{Store, Stripes, manifest};
use kwalk_buffer::{
    DirectoryLock, Error, ErrorKind, File, PageFile, Remedy, Result, Runtime, Setting, unique_tag,
};
use std::io::ErrorKind::{NotADirectory, NotFound, WouldBlock};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Another import's tidying may take a new directory in the moment before it is locked.
const MAX_ATTEMPTS: usize = 8;

/// The file that new pages go to, and the directory around it.
pub(crate) struct Staging {
    runtime: Runtime,
    /// For the vertex tables, partition 0 and updates. Only rank 0 writes to its own.
    pub pages: PageFile,
    /// The files of this rank's other partitions, which their numbers name.
    partitions: Vec<PageFile>,
    /// What is removed on drop.
    place: Option<Place>,
    lock: Option<DirectoryLock>,
}

enum Place {
    /// A directory of its own, to be renamed.
    Beside { temporary: PathBuf, target: PathBuf },
    /// A store's directory, whose manifest is to be replaced.
    Within(PathBuf),
    /// A directory that another rank publishes.
    Guest { directory: PathBuf, target: PathBuf },
}

impl Staging {
    /// For a new store at `target`, or in scratch space. It may `replace` another store.
    pub fn new(runtime: &Runtime, target: Option<&Path>, replace: bool) -> Result<Self> {
        let Some(target) = target else { return Self::in_scratch(runtime, None) };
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
            let force = [Setting::flag("force", true)];
            let (what, remedy) = match is_store {
                true => ("", Remedy::new("use {} to replace it, or choose another name", force)),
                false => (" and is not a kwalk store", "remove it or choose another name".into()),
            };
            let message = format!("{} already exists{what}", target.display());
            return Err(Error::new(ErrorKind::InvalidArgument, message).with_remedy(remedy));
        }
        let lock = directory::lock(runtime, target)?;
        if let Ok(old) = manifest::read(runtime, target, None) {
            directory::remove_unused(runtime, target, &old, false);
        }
        Self::within(runtime, target, lock)
    }

    /// For the next version of the store in `directory`.
    pub fn within(runtime: &Runtime, directory: &Path, lock: DirectoryLock) -> Result<Self> {
        let tag = unique_tag();
        let file = create_data_file(runtime, directory, tag)?;
        let (pages, place) = (PageFile::new(file, 0), Some(Place::Within(directory.to_owned())));
        Ok(Self {
            runtime: runtime.clone(),
            pages,
            partitions: Vec::new(),
            place,
            lock: Some(lock),
        })
    }

    fn in_scratch(runtime: &Runtime, place: Option<Place>) -> Result<Self> {
        let pages = PageFile::new(runtime.open_scratch_file()?, 0);
        Ok(Self { runtime: runtime.clone(), pages, partitions: Vec::new(), place, lock: None })
    }

    fn beside(runtime: &Runtime, target: &Path) -> Result<Self> {
        let mut attempts = 1..=MAX_ATTEMPTS;
        loop {
            let (tag, last) = (unique_tag(), attempts.next() == Some(MAX_ATTEMPTS));
            let temporary = directory::import_path(target, tag);
            // An empty directory that is there already has said who may use the store.
            runtime
                .disk()
                .create_dir_like(&temporary, target)
                .map_err(|cause| cannot_create(target, &cause))?;
            let lock =
                runtime.disk().lock(&temporary).map_err(|cause| cannot_create(target, &cause));
            let create = || create_data_file(runtime, &temporary, tag);
            match lock.and_then(|lock| Ok((lock, create()?))) {
                Ok((lock, file)) => {
                    let place = Some(Place::Beside { temporary, target: target.to_owned() });
                    let pages = PageFile::new(file, 0);
                    return Ok(Self {
                        runtime: runtime.clone(),
                        pages,
                        partitions: Vec::new(),
                        place,
                        lock: Some(lock),
                    });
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

    fn directory(&self) -> Option<&Path> {
        self.place.as_ref().map(|place| match place {
            Place::Beside { temporary: path, .. }
            | Place::Within(path)
            | Place::Guest { directory: path, .. } => &**path,
        })
    }

    /// Whether the store will have a directory.
    pub fn is_durable(&self) -> bool {
        self.place.is_some()
    }

    /// Gives up the files so far, which lose their names but can still be read, and starts new ones.
    pub fn start_over(&mut self) -> Result<Vec<DataFile>> {
        let old = self.files().map(|pages| {
            let (size_bytes, file) = (pages.finish()?, pages.file().clone());
            Ok(DataFile { file, size_bytes, partition: pages.number() })
        });
        let (old, file) = (old.collect::<Result<_>>()?, self.new_file()?);
        self.directory().inspect(|directory| self.remove_own_files(directory));
        (self.pages, self.partitions) = (PageFile::new(file, 0), Vec::new());
        Ok(old)
    }

    fn new_file(&self) -> Result<Arc<File>> {
        match self.directory() {
            Some(path) => create_data_file(&self.runtime, path, unique_tag()),
            None => self.runtime.open_scratch_file(),
        }
    }

    /// Makes the files that this rank builds of `count` partitions.
    pub fn add_partitions(&mut self, count: usize) -> Result<()> {
        let own = (self.runtime.rank()..count).step_by(self.runtime.ranks()).filter(|&it| it > 0);
        for partition in own.skip(self.partitions.len()) {
            self.partitions.push(PageFile::new(self.new_file()?, partition as u32));
        }
        Ok(())
    }

    /// The files that this rank writes to.
    pub fn files(&self) -> impl Iterator<Item = &PageFile> {
        (self.runtime.rank() == 0).then_some(&self.pages).into_iter().chain(&self.partitions)
    }

    pub fn layout<'a>(&'a self, stripes: &'a Stripes, partitions: usize) -> Layout<'a> {
        let mut files = vec![None; partitions];
        self.files().for_each(|file| files[file.number() as usize] = Some(file));
        Layout { stripes, files }
    }

    /// Makes `store`, whose pages are in its own files or in these, the latest version.
    pub fn publish(mut self, mut store: Store) -> Result<Store> {
        store.files.extend(self.finish_files()?);
        let store = self.install(store)?;
        self.remove_unused(&store);
        Ok(store)
    }

    fn finish_files(&self) -> Result<Vec<DataFile>> {
        let finish = |pages: &PageFile| {
            let (size_bytes, file) = (pages.finish()?, pages.file().clone());
            self.place.as_ref().map_or(Ok(()), |_| file.sync())?;
            Ok(DataFile { file, size_bytes, partition: pages.number() })
        };
        self.files().map(finish).collect()
    }

    /// Gives the store its name, once its files are finished.
    fn install(&mut self, mut store: Store) -> Result<Store> {
        let mut files = std::mem::take(&mut store.files);
        let tables = store.tables();
        let used = || tables.iter().flat_map(|(_, table)| table.pages().files());
        files.retain(|data| used().any(|file| file.tag() == data.file.tag()));
        store.files = files;
        match &self.place {
            None | Some(Place::Guest { .. }) => Ok(store),
            Some(Place::Within(directory)) => self.commit(&directory.clone(), store),
            Some(Place::Beside { temporary, target }) => {
                self.rename(&temporary.clone(), &target.clone(), store)
            }
        }
    }

    /// Removes the files of the versions before `store`.
    fn remove_unused(&self, store: &Store) {
        if let (Some(directory), Some(_)) = (&store.directory, &self.lock) {
            directory::remove_unused(&self.runtime, directory, store, true);
        }
    }

    fn remove_own_files(&self, directory: &Path) {
        for pages in std::iter::once(&self.pages).chain(&self.partitions) {
            let _ = self.runtime.disk().remove(&data_path(directory, pages.file().tag()));
        }
    }

    fn commit(&mut self, directory: &Path, mut store: Store) -> Result<Store> {
        let Self { runtime, place, .. } = self;
        manifest::replace(runtime, directory, &mut store, || {
            runtime.check_cancelled().map(|()| *place = None)
        })?;
        store.directory = Some(std::path::absolute(directory).unwrap_or(directory.to_owned()));
        Ok(store)
    }

    fn rename(&mut self, temporary: &Path, target: &Path, mut store: Store) -> Result<Store> {
        let (runtime, disk) = (&self.runtime, self.runtime.disk());
        let failed = |cause| cannot_create(target, &cause);

        manifest::write(runtime, &mut store, &temporary.join(manifest::NAME))?;
        directory::remove_unused(runtime, temporary, &store, true);
        let shared = runtime.peers().map(|_| store);
        // The store is opened again below, which takes a descriptor for each of these.
        self.partitions.clear();
        disk.sync_dir(temporary).map_err(failed)?;
        disk.rename(temporary, target).map_err(failed)?;
        let sync = || disk.sync_dir(parent_of(target));
        // Opened again, so that messages give the files' final names. Ranks do that together, later.
        let reopen = || shared.map_or_else(|| manifest::read(runtime, target, None), Ok);
        let store = sync().map_err(failed).and_then(|()| reopen());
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
                // Listing the directory takes a descriptor, and these may have taken the last.
                self.partitions.clear();
                directory::remove_import(&self.runtime, temporary)
            }
            Some(Place::Within(directory)) => {
                self.remove_own_files(directory);
                let _ = self.runtime.disk().remove(&directory.join(NEXT_MANIFEST));
            }
            Some(Place::Guest { directory, .. }) => self.remove_own_files(directory),
            None => {}
        }
    }
}

fn cannot_create(target: &Path, cause: &std::io::Error) -> Error {
    Error::io(format_args!("cannot create {}", target.display()), cause)
}
