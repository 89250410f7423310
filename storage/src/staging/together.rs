//! One store that several ranks build, whether or not they share a disk.
//!
//! On each disk the lowest rank *keeps* the directory. The others there only add their files to it.

use super::{Place, Staging, cannot_create};
use crate::directory::{data_path, import_path};
use crate::store::DataFile;
use crate::{Joint, Store};
use kwalk_buffer::{Result, Runtime, diverged};
use std::path::Path;

impl Staging {
    /// Like [`Self::new`], but collective.
    pub fn together(runtime: &Runtime, target: Option<&Path>, replace: bool) -> Result<Self> {
        let (Some(peers), Some(target)) = (runtime.peers(), target) else {
            return Self::new(runtime, target, replace);
        };
        let mut staging = None;
        while let Some(keeper) =
            peers.gather(u8::from(staging.is_some()))?.iter().position(|&has| has == 0)
        {
            if keeper == peers.rank() {
                staging = Some(Self::new(runtime, Some(target), replace)?);
            }
            let tag =
                peers.gather(staging.as_ref().map_or(0, |own| own.pages.file().tag()))?[keeper];
            let has_file = |path: &&Path| {
                runtime.disk().list(path).is_ok_and(|files| files.contains(&data_path(path, tag)))
            };
            if staging.is_none()
                && let Some(path) = [&import_path(target, tag), target].into_iter().find(has_file)
            {
                let place = Place::Guest { directory: path.to_owned(), target: target.to_owned() };
                staging = Some(Self::in_scratch(runtime, Some(place))?);
            }
        }
        staging.ok_or_else(diverged)
    }

    /// Like [`Self::publish`], but collective, for a new store whose files are those of `joint`.
    ///
    /// Rank 0's manifest is the one that counts. So it comes last, and no old file goes before it.
    pub fn publish_together(mut self, mut store: Store, joint: Joint) -> Result<Store> {
        let runtime = self.runtime.clone();
        let Some(peers) = runtime.peers() else {
            drop(joint);
            return self.publish(store);
        };
        let entry = |data: &DataFile| [data.file.tag(), data.size_bytes, data.partition.into()];
        let own: Vec<_> = self.finish_files()?.iter().map(entry).collect();
        let target = self.place.as_ref().map(|place| match place {
            Place::Beside { target, .. } | Place::Within(target) | Place::Guest { target, .. } => {
                target.clone()
            }
        });
        if let Some(Place::Guest { directory, target }) = &self.place {
            runtime.disk().sync_dir(directory).map_err(|cause| cannot_create(target, &cause))?;
            // From here on the files are their keeper's.
            self.place = None;
        }
        for entry in peers.gather_bytes(bytemuck::cast_slice(&own))?.concat().chunks_exact(24) {
            let [tag, size_bytes, partition]: [u64; 3] = bytemuck::pod_read_unaligned(entry);
            let file = joint.file(tag).ok_or_else(diverged)?.clone();
            store.files.push(DataFile { file, size_bytes, partition: partition as u32 });
        }
        for is_last in [false, true] {
            if is_last == (peers.rank() == 0) {
                store = self.install(store)?;
            }
            peers.gather(())?;
        }
        self.remove_unused(&store);
        let Some(target) = target else { return Ok(store) };
        drop((store, joint));
        Store::open(&runtime, &target)
    }
}
