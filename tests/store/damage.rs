//! Damage is reported, and gives neither a wrong answer nor a panic.

use crate::faults::{STORE, disk_with_store, on};
use crate::model::Random;
use kwalk::{ErrorKind, Graph, PageRankOptions, Result};
use kwalk_buffer::{Disk, SECTOR_BYTES, SimulatedDisk, seal};
use std::path::{Path, PathBuf};

fn answers(disk: &SimulatedDisk) -> Result<String> {
    let graph = Graph::open(STORE, &on(disk))?;
    let ranks = graph.pagerank(&PageRankOptions::new().iterations(2).weighted(true))?;
    Ok(format!("{:?} {}", ranks.ranks.to_vec()?, graph.triangle_count()?))
}

fn verify(disk: &SimulatedDisk) -> Result<()> {
    Graph::open(STORE, &on(disk))?.verify()
}

/// Every file and offset at which a sector starts. Under these tests' cap, each is a whole page.
pub fn pages(disk: &SimulatedDisk) -> Vec<(PathBuf, usize)> {
    let sectors = |path: PathBuf| {
        let size_bytes = disk.tamper(&path, |bytes| bytes.len()).unwrap();
        (0..size_bytes).step_by(SECTOR_BYTES).map(move |offset| (path.clone(), offset))
    };
    disk.list(Path::new(STORE)).unwrap().into_iter().flat_map(sectors).collect()
}

#[test]
fn flipped_bits_and_misplaced_pages_are_named() {
    let ((start, _), mut random) = (disk_with_store(true), Random(1));
    let (expected, pages) = (answers(&start).unwrap(), pages(&start));
    assert!(pages.len() > 10);
    for (path, offset) in &pages {
        for damage in 0..4 {
            let (disk, other) = (start.copy(0), random.pick(&pages));
            let moved =
                disk.tamper(&other.0, |bytes| bytes[other.1..][..SECTOR_BYTES].to_vec()).unwrap();
            let spoil = |bytes: &mut Vec<u8>| match damage {
                0 if other != (path.clone(), *offset) => {
                    bytes[*offset..][..SECTOR_BYTES].copy_from_slice(&moved)
                }
                1 => bytes[offset + random.below(12)] ^= 1 << random.below(8),
                _ => bytes[offset + 16 + random.below(SECTOR_BYTES - 16)] ^= 1 << random.below(8),
            };
            disk.tamper(path, spoil).unwrap();
            let error = verify(&disk).unwrap_err();
            let place = if path.ends_with("MANIFEST") {
                "".into()
            } else {
                format!("the page at byte {offset} ")
            };
            assert!(
                error.to_string().contains(&format!("{} is damaged: {place}", path.display())),
                "{error}"
            );
            match answers(&disk) {
                Ok(answers) => assert!(answers == expected),
                Err(error) => assert_eq!(error.kind(), ErrorKind::Corrupt, "{error}"),
            }
        }
    }
}

#[test]
fn nonsense_under_a_good_checksum_is_found_or_harmless() {
    let ((start, _), mut random) = (disk_with_store(false), Random(2));
    let (pages, mut found) = (pages(&start), 0);
    for _ in 0..400 {
        let (disk, (path, offset)) = (start.copy(0), random.pick(&pages));
        let tag = u64::from_str_radix(path.file_stem().unwrap().to_str().unwrap(), 16).unwrap_or(0);
        let spoil = |bytes: &mut Vec<u8>| {
            let page = &mut bytes[offset..][..SECTOR_BYTES];
            let used: Vec<_> = (4..SECTOR_BYTES).filter(|&at| page[at] != 0).collect();
            page[random.pick(&used)] ^= 1 << random.below(8);
            seal(tag, offset as u64, page);
        };
        disk.tamper(&path, spoil).unwrap();
        match verify(&disk) {
            Ok(()) => Graph::open(STORE, &on(&disk))
                .and_then(|graph| graph.compact())
                .and_then(|()| verify(&disk))
                .unwrap(),
            Err(_) => found += 1,
        }
    }
    assert!(found > 200, "{found}");
}

#[test]
fn a_missing_file_and_a_newer_format_are_named() {
    let (start, _) = disk_with_store(false);
    let (disk, manifest) = (start.copy(0), Path::new(STORE).join("MANIFEST"));
    let data = pages(&disk).into_iter().find(|page| page.0 != manifest).unwrap().0;
    disk.remove(&data).unwrap();
    let error = verify(&disk).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Corrupt && error.to_string().contains(data.to_str().unwrap())
    );

    let renumber = |bytes: &mut Vec<u8>| {
        bytes[12] = 3;
        seal(0, 0, bytes);
    };
    start.tamper(&manifest, renumber).unwrap();
    let error = verify(&start).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Unsupported && error.to_string().contains("format version 3,")
    );
}
