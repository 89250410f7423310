use crate::support::{BACKENDS, runtime, seeded, tapped_runtime};
use kwalk_buffer::{
    Access, Buffer, CHECKSUM_BYTES, ErrorKind, File, IoBackend, MIB, PAGE_BYTES, PageFile,
    PageReader, PageSet, PageWriter, Result, Runtime, SECTOR_BYTES,
};
use proptest::prelude::*;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// Pages on disk, and the model of what they hold.
struct Pages {
    set: PageSet,
    file: Arc<File>,
    contents: Vec<Vec<u8>>,
}

impl Pages {
    fn new(runtime: &Runtime, sectors: impl Iterator<Item = usize>) -> Self {
        let file = runtime.open_scratch_file().unwrap();
        let page = |(page, sectors): (usize, usize)| {
            let word = |sector: usize| (file.tag() ^ (page << 8 | sector) as u64).to_le_bytes();
            let sectors = (0..sectors).map(|sector| word(sector).repeat(SECTOR_BYTES / 8));
            sectors.collect::<Vec<_>>().concat()
        };
        let contents: Vec<_> = sectors.enumerate().map(page).collect();
        let target = PageFile::new(file.clone(), 0);
        let mut writer = PageWriter::new(runtime, &target, 4 * PAGE_BYTES).unwrap();
        contents.iter().for_each(|page| writer.push(page).unwrap());
        let set = PageSet::new(runtime, vec![file.clone()], writer.finish().unwrap()).unwrap();
        assert_eq!(target.finish().unwrap(), set.size_bytes());
        Self { set, file, contents }
    }

    fn full(runtime: &Runtime, count: usize) -> Self {
        Self::new(runtime, std::iter::repeat_n(PAGE_BYTES / SECTOR_BYTES, count))
    }

    fn read(&self, reader: &mut PageReader, wanted: &[usize], access: Access) -> Result<()> {
        let mut seen = Vec::new();
        reader.stream(&self.set, wanted.iter().copied(), access, |page, bytes| {
            assert!(
                bytes[CHECKSUM_BYTES..] == self.contents[page][CHECKSUM_BYTES..],
                "page {page}"
            );
            seen.push(page);
            Ok(())
        })?;
        assert_eq!(seen, wanted);
        Ok(())
    }

    /// Returns how many full pages came from the disk.
    fn scan(&self, runtime: &Runtime, reader: &mut PageReader) -> Result<usize> {
        let before = runtime.io().bytes_read();
        self.read(reader, &Vec::from_iter(0..self.contents.len()), Access::Scan)?;
        Ok((runtime.io().bytes_read() - before) as usize / PAGE_BYTES)
    }
}

#[derive(Debug, Clone)]
enum Action {
    /// Ranges of pages, each a start and a length.
    Read(Vec<(usize, usize)>, Access),
    Points(Vec<usize>),
    /// Stops at this page, with reads still in flight.
    Abandon(usize),
    Reserve(usize),
}

fn actions() -> impl Strategy<Value = Action> {
    let ranges = prop::collection::vec((0..60usize, 1..25usize), 0..4);
    let access = prop::sample::select(vec![Access::Scan, Access::Lookup]);
    prop_oneof![
        5 => (ranges, access).prop_map(|(ranges, access)| Action::Read(ranges, access)),
        3 => prop::collection::vec(0..60usize, 0..40).prop_map(Action::Points),
        1 => (0..10usize).prop_map(Action::Abandon),
        2 => (1..20usize).prop_map(|frames| Action::Reserve(frames * PAGE_BYTES)),
    ]
}

fn perform(runtime: &Runtime, pages: &Pages, reader: &mut PageReader, action: &Action) {
    let count = pages.contents.len();
    match action {
        Action::Read(ranges, access) => {
            let wanted = ranges.iter().flat_map(|&(start, len)| start..start + len);
            pages.read(reader, &Vec::from_iter(wanted.map(|page| page % count)), *access).unwrap();
        }
        Action::Points(wanted) => {
            let mut rest = wanted.iter().map(|page| page % count);
            let outcome = pages.set.read_points(runtime, rest.clone(), |page, bytes| {
                assert!(
                    rest.next() == Some(page)
                        && bytes[CHECKSUM_BYTES..] == pages.contents[page][CHECKSUM_BYTES..]
                );
                Ok(())
            });
            // A miss is refused when other threads have all the memory.
            assert!(outcome.map_or_else(
                |error| error.kind() == kwalk_buffer::ErrorKind::TooLarge,
                |()| rest.len() == 0
            ));
        }
        Action::Abandon(last) => {
            let outcome = reader.stream(&pages.set, 0..count, Access::Scan, |page, _| {
                if page == last % count { Err(pages.set.damaged(page, "ends it")) } else { Ok(()) }
            });
            assert!(outcome.unwrap_err().to_string().ends_with("ends it"));
        }
        // Refused when other threads have the frames pinned.
        Action::Reserve(bytes) => drop(Buffer::filled(runtime.budget(), *bytes, 0xdd_u8, "a test")),
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn readers_see_what_was_written_whatever_the_others_do(
        sectors in prop::collection::vec(prop_oneof![Just(16), 1..=16usize], 1..60),
        scripts in prop::collection::vec((0..12usize, prop::collection::vec(actions(), 0..25)), 1..=4),
        frames in prop_oneof![0..4usize, 0..80usize],
        memory_bytes in prop::sample::select(vec![8 * MIB, 16 * MIB, 64 * MIB]),
        io in prop::sample::select(&BACKENDS),
    ) {
        let runtime = runtime(memory_bytes, 4, io);
        let (budget, pages) = (runtime.budget(), Pages::new(&runtime, sectors.into_iter()));
        let reader = |script: &(usize, _)| PageReader::new(&runtime, script.0 * PAGE_BYTES).unwrap();
        let mut readers: Vec<_> = scripts.iter().map(reader).collect();
        let spare_bytes = memory_bytes / 32 + frames * PAGE_BYTES;
        let _ballast = budget.reserve(budget.available_bytes().saturating_sub(spare_bytes), "ballast")?;
        let idle_bytes = budget.available_bytes();
        runtime.team().run(&mut readers, |worker, reader| {
            scripts[worker].1.iter().for_each(|action| perform(&runtime, &pages, reader, action));
            Ok(())
        })?;
        // No pin or claim is left, so every frame can be given back.
        prop_assert_eq!(budget.available_bytes(), idle_bytes);
        budget.reserve(idle_bytes, "everything")?;
    }
}

#[test]
fn the_pool_keeps_what_fits_and_gives_it_up_on_demand() -> Result<()> {
    let runtime = runtime(4 * MIB, 1, IoBackend::Auto);
    let (pages, reader) = (Pages::full(&runtime, 40), &mut PageReader::new(&runtime, 0)?);
    assert_eq!([pages.scan(&runtime, reader)?, pages.scan(&runtime, reader)?], [40, 0]);
    let everything = runtime.budget().reserve(runtime.budget().available_bytes(), "a test")?;
    assert_eq!([pages.scan(&runtime, reader)?, pages.scan(&runtime, reader)?], [40, 40]);
    drop(everything);
    assert_eq!([pages.scan(&runtime, reader)?, pages.scan(&runtime, reader)?], [40, 0]);
    Ok(())
}

#[test]
fn a_pinned_page_survives_a_demand_for_all_memory() -> Result<()> {
    let runtime = runtime(MIB, 1, IoBackend::Auto);
    let (budget, pages) = (runtime.budget(), Pages::full(&runtime, 1));
    PageReader::new(&runtime, 0)?.with_page(&pages.set, 0, |bytes| {
        assert!(budget.reserve(budget.available_bytes(), "a test").is_err());
        assert!(bytes[CHECKSUM_BYTES..] == pages.contents[0][CHECKSUM_BYTES..]);
        Ok(())
    })
}

#[test]
fn scans_larger_than_the_pool_keep_a_stable_part_until_it_goes_stale() -> Result<()> {
    for (io, count) in BACKENDS.into_iter().zip([70, 200]) {
        let runtime = runtime(4 * MIB, 1, io);
        let sets = [Pages::full(&runtime, count), Pages::full(&runtime, count)];
        let reader = &mut PageReader::new(&runtime, 8 * PAGE_BYTES)?;
        let mut hits = |pages: &Pages| -> Result<Vec<_>> {
            (0..24).map(|_| Ok(count - pages.scan(&runtime, reader)?)).collect()
        };
        let (first, second) = (hits(&sets[0])?, hits(&sets[1])?);
        assert!(first[1] >= 50 && first[1..].iter().all(|&hits| hits == first[1]), "{first:?}");
        assert!(second[12..].iter().all(|&hits| hits >= first[1] * 9 / 10), "{second:?}");
    }
    Ok(())
}

#[test]
fn a_page_that_is_looked_up_displaces_scanned_ones() -> Result<()> {
    let runtime = runtime(MIB, 1, IoBackend::Auto);
    let (pages, reader) = (Pages::full(&runtime, 40), &mut PageReader::new(&runtime, 0)?);
    pages.scan(&runtime, reader)?;
    let before = runtime.io().bytes_read();
    pages.read(reader, &[38, 39, 38, 39], Access::Lookup)?;
    assert_eq!(runtime.io().bytes_read() - before, 2 * PAGE_BYTES as u64);
    Ok(())
}

#[test]
fn adjacent_pages_are_read_in_one_request() -> Result<()> {
    let (runtime, tap) = tapped_runtime(16 * MIB);
    let (pages, reader) = (Pages::full(&runtime, 70), &mut PageReader::new(&runtime, 4 * MIB)?);
    pages.read(reader, &Vec::from_iter(0..64), Access::Scan)?;
    assert_eq!(tap.reads.swap(0, Relaxed), 4);
    pages.read(reader, &[63, 64, 65, 67, 69], Access::Scan)?;
    assert_eq!(tap.reads.load(Relaxed), 3);
    Ok(())
}

#[test]
fn short_and_interrupted_transfers_are_resumed() -> Result<()> {
    for limit_bytes in [4096, 5000, 100_000] {
        let (runtime, tap) = tapped_runtime(2 * MIB);
        tap.limit_bytes.store(limit_bytes, Relaxed);
        let pages = Pages::new(&runtime, 1..=16);
        pages.scan(&runtime, &mut PageReader::new(&runtime, MIB)?)?;
        assert!(tap.reads.load(Relaxed) > pages.set.size_bytes() as usize / limit_bytes);
    }
    Ok(())
}

#[test]
fn damage_is_reported_with_its_place_and_is_never_cached() -> Result<()> {
    for io in BACKENDS {
        let runtime = runtime(4 * MIB, 1, io);
        let (pages, other) = (Pages::full(&runtime, 6), Pages::full(&runtime, 6));
        let copy = |from: &Pages, page: u64, to_page: u64, flip: u8| {
            let bytes = Buffer::<u8>::zeroed(runtime.budget(), PAGE_BYTES, "a test")?;
            let mut bytes = runtime.io().read(&from.file, page << 16, bytes).wait()?;
            bytes[PAGE_BYTES - 1] ^= flip;
            runtime.io().write(&pages.file, to_page << 16, bytes).wait().map(drop)
        };
        copy(&pages, 1, 1, 0x10)?;
        copy(&pages, 0, 2, 0)?;
        copy(&other, 3, 3, 0)?;
        let reader = &mut PageReader::new(&runtime, MIB)?;
        for page in [1, 2, 3, 1, 2, 3] {
            let error = pages.read(reader, &[page, 4, 5], Access::Scan).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Corrupt);
            assert!(error.to_string().contains(&format!("byte {} fails", page << 16)), "{error}");
        }
        pages.read(reader, &[0, 4, 5], Access::Scan)?;
    }
    Ok(())
}

#[test]
fn a_file_that_is_cut_short_is_reported() -> Result<()> {
    for io in BACKENDS {
        let runtime = runtime(MIB, 1, io);
        let pages = Pages::full(&runtime, 2);
        PageFile::new(pages.file.clone(), 0).finish()?;
        let error = pages.scan(&runtime, &mut PageReader::new(&runtime, 0)?).unwrap_err();
        assert!(error.to_string().ends_with("is cut short"), "{error}");
    }
    Ok(())
}
