//! Walks the given files and folders, and lists each data file once.

use super::archive::{Archive, inner_path};
use super::{Packed, Role, Source, lakehouse, names, printable, refusal, unreadable};
use crate::name;
use crate::read::allowance::Allowance;
use crate::read::{Format, ReadOptions};
use kwalk_buffer::{Notice, Result};
use std::collections::{HashMap, HashSet};
use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Where Spark and Hadoop leave the output of tasks that never committed.
const UNCOMMITTED_FOLDER: &str = "_temporary";

/// A file or folder in one role, whatever its name: its device, its inode, and its place in any archive.
type Identity = (u64, u64, Option<u64>, Role);
type Partition = Vec<(String, Option<String>)>;

/// The files of an input, edge files first, and notices of those added or passed over.
pub(crate) struct Listing {
    pub sources: Vec<Source>,
    pub notes: Vec<Notice>,
}

impl Listing {
    pub fn new(paths: &[PathBuf], options: &ReadOptions, allowance: &Allowance) -> Result<Self> {
        let mut walk = Walk {
            allowance,
            is_binary: matches!(options.format, Format::Binary32 | Format::Binary64),
            files: Vec::new(),
            folders: HashSet::new(),
            archives: HashMap::new(),
            finds: 0,
            notes: Vec::new(),
        };
        walk.add_given(paths, Role::Edges)?;
        if matches!(options.format, Format::Auto | Format::Graphalytics) {
            walk.add_graphalytics_partners(options)?;
        }
        walk.add_given(options.vertices.as_slice(), Role::Vertices)?;
        walk.add_given(options.labels.as_slice(), Role::Labels)?;
        let mut listing = walk.without_repeats();
        if listing.sources.iter().filter(|source| source.is_stdin()).count() > 1 {
            return Err(refusal("standard input", "it can be read only once"));
        }
        refuse_unpacked_copies(&listing.sources)?;
        listing.sources.sort_by_key(|source| source.role as u8);
        Ok(listing)
    }
}

struct Walk<'a> {
    allowance: &'a Allowance,
    /// The user said that the files are raw pairs of ids.
    is_binary: bool,
    /// Only a regular file has an identity.
    files: Vec<(Source, Option<Identity>)>,
    folders: HashSet<Identity>,
    archives: HashMap<PathBuf, Archive>,
    /// How many data files were met, or folders met again.
    finds: usize,
    notes: Vec<Notice>,
}

impl Walk<'_> {
    /// Several paths, such as a shell's pattern gives, are parts of the folder that holds them all.
    fn add_given(&mut self, paths: &[PathBuf], role: Role) -> Result<()> {
        let shared_parts = shared_parts(paths);
        for path in paths {
            let folder = if path.is_dir() { Some(path.as_path()) } else { path.parent() };
            let below = folder.into_iter().flatten().skip(shared_parts);
            if below.clone().any(|name| name == UNCOMMITTED_FOLDER) {
                let cause = "it is the output of a job that did not commit";
                let message = format!("{} was not read: {cause}", printable(path));
                self.notes.push(Notice::warning(message));
                continue;
            }
            let partition = below.filter_map(|name| names::partition(&name.to_string_lossy()));
            let finds_before = self.finds;
            self.add(path, role, partition.collect())?;
            if self.finds == finds_before {
                return Err(refusal(&printable(path), "the folder holds no data file"));
            }
        }
        Ok(())
    }

    fn add(&mut self, path: &Path, role: Role, partition: Partition) -> Result<()> {
        let extension = name::extension(path).0;
        let graph = path.with_extension("graph");
        if extension == "properties" && graph.is_file() {
            return self.add(&graph, role, partition);
        }
        let role = role_of(path, role);
        let mut source =
            Source { path: path.to_owned(), role, size_bytes: None, partition, packed: None };
        let mut file_identity = None;
        if !source.is_stdin() {
            let stored = super::stored_path(path);
            if self.list_archive(stored)? {
                return self.add_members(stored, path, role, &source.partition);
            }
            let metadata = fs::metadata(path).map_err(|cause| unreadable(path, &cause))?;
            if metadata.is_dir() {
                if self.folders.insert(identity(&metadata, role)) {
                    return self.add_folder(path, role, &source.partition);
                }
                self.finds += 1;
                self.notes.push(repeat_note(path));
                return Ok(());
            }
            if extension == "parquet" {
                lakehouse::refuse_part_of_table(path)?;
            }
            source.size_bytes = can_be_read_again(path).then_some(metadata.len());
            if source.size_bytes == Some(0) && name::extension(path).1.is_some() {
                return Err(refusal(
                    &printable(path),
                    "it is empty, which no whole compressed file is",
                ));
            }
            file_identity = source.size_bytes.map(|_| identity(&metadata, role));
        }
        self.finds += 1;
        self.files.push((source, file_identity));
        Ok(())
    }

    /// Whether `path` is an archive, which is then among `archives`.
    fn list_archive(&mut self, path: &Path) -> Result<bool> {
        // Raw ids can look like any signature.
        let is_binary = match &*name::extension(path).0 {
            "bin32" | "bin64" => true,
            "zip" | "tar" | "tgz" | "tbz2" | "txz" => false,
            _ => self.is_binary,
        };
        if !is_binary && !self.archives.contains_key(path) && can_be_read_again(path) {
            let archive = Archive::open(path, self.allowance)?;
            self.archives.extend(archive.map(|archive| (path.to_owned(), archive)));
        }
        Ok(self.archives.contains_key(path))
    }

    /// Adds what `path` means, which is the archive `stored` or leads into it.
    fn add_members(
        &mut self,
        stored: &Path,
        path: &Path,
        role: Role,
        partition: &Partition,
    ) -> Result<()> {
        let metadata = fs::metadata(stored).map_err(|cause| unreadable(stored, &cause))?;
        let archive = &self.archives[stored];
        let inner = inner_path(path.strip_prefix(stored).unwrap_or(path));
        for name in archive.choose(stored, &inner)? {
            let (path, role) = (stored.join(name), role_of(name, role));
            if inner.as_os_str().is_empty() && archive.members.len() > 1 {
                self.notes.push(Notice::note(format!("read {}", printable(&path))));
            }
            let folders = name.parent().and_then(|it| it.strip_prefix(&inner).ok());
            let own = folders.into_iter().flatten();
            let own = own.filter_map(|name| names::partition(&name.to_string_lossy()));
            let partition = partition.iter().cloned().chain(own).collect();
            let member = archive.members[name].clone();
            let identity = (metadata.dev(), metadata.ino(), Some(member.offset_bytes), role);
            let size_bytes = Some(member.size_bytes);
            let properties = archive.members.get(&super::properties_path(name)).cloned();
            let packed = Some(Box::new(Packed { member, properties }));
            self.finds += 1;
            self.files.push((Source { path, role, size_bytes, partition, packed }, Some(identity)));
        }
        Ok(())
    }

    fn is_file(&self, path: &Path) -> bool {
        let stored = super::stored_path(path);
        let inner = path.strip_prefix(stored).unwrap_or(path);
        self.archives.get(stored).map_or(path.is_file(), |it| it.members.contains_key(inner))
    }

    fn add_folder(&mut self, folder: &Path, role: Role, partition: &Partition) -> Result<()> {
        lakehouse::refuse_table(folder)?;
        let mut paths: Vec<PathBuf> = fs::read_dir(folder)
            .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect())
            .map_err(|cause| unreadable(folder, &cause))?;
        // A partition goes by its own name, not by that of a link such as `latest`.
        paths.sort_by_cached_key(|path| (path.is_symlink() && path.is_dir(), path.clone()));
        for path in paths {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let is_folder = path.is_dir();
            if names::is_hidden(&name, is_folder) {
                continue;
            }
            if names::is_documentation(&name, is_folder) {
                let message = format!("{} was not read: it is not graph data", printable(&path));
                self.notes.push(Notice::note(message));
                continue;
            }
            let own_column = names::partition(&name).filter(|_| is_folder);
            self.add(&path, role, partition.iter().cloned().chain(own_column).collect())?;
        }
        Ok(())
    }

    /// Graphalytics keeps a graph in `name.v` and `name.e`. Either brings in the other.
    fn add_graphalytics_partners(&mut self, options: &ReadOptions) -> Result<()> {
        let has_edges = self.files.iter().any(|(source, _)| source.role == Role::Edges);
        for index in 0..self.files.len() {
            let path = &self.files[index].0.path;
            let wanted = match name::extension(path).0.as_str() {
                "e" if options.vertices.is_none() => "v",
                "v" if !has_edges => "e",
                _ => continue,
            };
            let partners = Vec::from_iter(name::siblings(path, wanted));
            if !self.files.iter().any(|(source, _)| partners.contains(&source.path))
                && let Some(partner) = partners.iter().find(|partner| self.is_file(partner))
            {
                self.notes.push(Notice::note(format!("also read {}", printable(partner))));
                self.add(partner, Role::Edges, Partition::new())?;
            }
        }
        Ok(())
    }

    /// A file counts once, or once in each partition: stores that link equal files do so across
    /// partitions too, where the same bytes are different rows.
    fn without_repeats(self) -> Listing {
        let Self { files, mut notes, .. } = self;
        let partitioned = files.iter().filter(|(source, _)| !source.partition.is_empty());
        let mut seen: HashSet<(Identity, Partition)> =
            partitioned.filter_map(|(_, identity)| Some(((*identity)?, Vec::new()))).collect();
        let mut sources = Vec::new();
        for (source, identity) in files {
            if identity.is_none_or(|identity| seen.insert((identity, source.partition.clone()))) {
                sources.push(source);
            } else {
                notes.push(repeat_note(&source.path));
            }
        }
        Listing { sources, notes }
    }
}

fn role_of(path: &Path, given: Role) -> Role {
    if given == Role::Edges && name::extension(path).0 == "v" { Role::Vertices } else { given }
}

fn can_be_read_again(path: &Path) -> bool {
    // Opening /dev/stdin again may not rewind it.
    path.is_file() && !path.starts_with("/dev/stdin") && !path.starts_with("/dev/fd")
}

/// A file beside its own compressed form, or beside its archive, would be read twice.
fn refuse_unpacked_copies(sources: &[Source]) -> Result<()> {
    let paths: HashSet<_> = sources.iter().map(|source| (&*source.path, source.role)).collect();
    for source in sources {
        let (archive, mut copies) = (source.stored_path(), vec![name::uncompressed(&source.path)]);
        if let (Some(_), Ok(inner)) = (&source.packed, source.path.strip_prefix(archive)) {
            let own_folder = name::uncompressed(archive).with_extension("");
            copies.extend([archive.with_file_name("").join(inner), own_folder.join(inner)]);
        }
        let is_read =
            |copy: &&PathBuf| **copy != source.path && paths.contains(&(copy, source.role));
        if let Some(copy) = copies.iter().find(is_read) {
            let cause = format!("{} is in the input too, and may be the same", printable(copy));
            return Err(refusal(&source.name(), &cause).with_remedy("remove or rename one of them"));
        }
    }
    Ok(())
}

/// How many parts all of `paths` start with.
fn shared_parts(paths: &[PathBuf]) -> usize {
    let shared_with_first =
        |path: &PathBuf| paths[0].iter().zip(path).take_while(|(one, other)| one == other).count();
    paths.iter().map(shared_with_first).min().unwrap_or(0)
}

fn identity(metadata: &Metadata, role: Role) -> Identity {
    (metadata.dev(), metadata.ino(), None, role)
}

fn repeat_note(path: &Path) -> Notice {
    Notice::note(format!("{} is in the input more than once, and was read once", printable(path)))
}
