//! A store under construction, which appears under its name whole or not at all.

use crate::{Store, manifest};
use kwalk_buffer::{Error, ErrorKind, OpenMode, PageFile, Result, Runtime, unique_tag};
use std::path::{Path, PathBuf};

/// The file that a new store's pages go to, and the directory around it.
pub(crate) struct Staging {
    runtime: Runtime,
    pub pages: PageFile,
    /// The temporary and the final directory. A store without them lives in scratch space.
    directories: Option<(PathBuf, PathBuf)>,
}

impl Staging {
    pub fn new(runtime: &Runtime, target: Option<&Path>) -> Result<Self> {
        let Some(target) = target else {
            let pages = PageFile::new(runtime.open_scratch_file()?, 0);
            return Ok(Self { runtime: runtime.clone(), pages, directories: None });
        };
        refuse_occupied(runtime, target)?;
        let tag = unique_tag();
        let temporary = parent_of(target).join(format!(".kwalk-import-{tag:016x}"));
        let creating = format_args!("cannot create {}", target.display());
        runtime.disk().create_dir(&temporary).map_err(|cause| Error::io(creating, &cause))?;
        let file = runtime.open(&manifest::data_path(&temporary, tag), OpenMode::Create, tag);
        let pages = PageFile::new(file.inspect_err(|_| remove_directory(runtime, &temporary))?, 0);
        Ok(Self {
            runtime: runtime.clone(),
            pages,
            directories: Some((temporary, target.to_owned())),
        })
    }

    /// Makes `store` durable under its name, and returns it opened from there.
    pub fn publish(mut self, store: Store) -> Result<Store> {
        let Some((temporary, target)) = &self.directories else { return Ok(store) };
        let (runtime, disk) = (&self.runtime, self.runtime.disk());
        let failed = |cause| Error::io(format_args!("cannot create {}", target.display()), &cause);
        self.pages.file().sync()?;
        manifest::write(runtime, &store, &temporary.join(manifest::NAME))?;
        drop(store);
        disk.sync_dir(temporary).map_err(failed)?;
        disk.rename(temporary, target).map_err(failed)?;
        let store = (disk.sync_dir(parent_of(target)).map_err(failed))
            .and_then(|()| Store::open(runtime, target))
            .inspect_err(|_| remove_directory(runtime, target));
        self.directories = None;
        store
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        if let Some((temporary, _)) = &self.directories {
            remove_directory(&self.runtime, temporary);
        }
    }
}

/// An empty directory will do as a target, since renaming over it loses nothing.
fn refuse_occupied(runtime: &Runtime, target: &Path) -> Result<()> {
    match runtime.disk().list(target) {
        Ok(entries) if entries.is_empty() => Ok(()),
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Ok(()),
        _ => {
            let message =
                format!("{} already exists; remove it or choose another name", target.display());
            Err(Error::new(ErrorKind::InvalidArgument, message))
        }
    }
}

fn parent_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Clean-up after an error, which a second error must not hide.
fn remove_directory(runtime: &Runtime, directory: &Path) {
    for file in runtime.disk().list(directory).unwrap_or_default() {
        let _ = runtime.disk().remove(&file);
    }
    let _ = runtime.disk().remove(directory);
}
