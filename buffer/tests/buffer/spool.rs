use crate::support::{BACKENDS, runtime, seeded, tapped_runtime};
use kwalk_buffer::{
    ErrorKind, KIB, MIB, Result, Runtime, Spool, SpoolPart, SpoolReader, SpoolWriter,
};
use proptest::prelude::*;
use std::sync::atomic::Ordering::Relaxed;

fn blocks(runtime: &Runtime, part: SpoolPart<'_>) -> Result<Vec<Vec<u8>>> {
    let (mut reader, mut blocks) = (SpoolReader::new(runtime, part)?, Vec::new());
    while reader.advance()? {
        blocks.push(reader.block().to_vec());
    }
    assert!(bytemuck::cast_slice::<u8, u128>(reader.block()).is_empty());
    Ok(blocks)
}

fn write(writer: &mut SpoolWriter, parts: &[Vec<u8>], record_bytes: usize) -> Result<Spool> {
    for (number, part) in parts.iter().enumerate() {
        if number > 0 {
            writer.next_part()?;
        }
        match number % 2 {
            0 => writer.push_many(part, record_bytes)?,
            _ => part.chunks(record_bytes).try_for_each(|record| writer.push(record))?,
        }
    }
    writer.finish()
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn parts_come_back_in_whole_records(
        sizes in prop::collection::vec(prop_oneof![Just(0), Just(16368usize), 0..150_000usize], 1..6),
        record_bytes in prop::sample::select(vec![1usize, 8, 12, 5000, 16368]),
        (block_bytes, buffer_bytes) in ((4..9usize).prop_map(|sectors| sectors * 4 * KIB), 0..100 * KIB),
        expected_bytes in 0..400_000u64,
        io in prop::sample::select(&BACKENDS),
    ) {
        let runtime = runtime(MIB, 1, io);
        let idle_bytes = runtime.budget().available_bytes();
        let part = |size: &usize| (0..size / record_bytes * record_bytes).map(|at| ((at + size) % 251) as u8).collect();
        let parts: Vec<Vec<u8>> = sizes.iter().map(part).collect();
        let mut writer = SpoolWriter::batching(&runtime, block_bytes, buffer_bytes)?;
        writer.expect_bytes(expected_bytes);
        let mut spool = write(&mut writer, &parts, record_bytes)?;
        prop_assert_eq!(spool.parts().len(), parts.len());

        let whole = blocks(&runtime, spool.whole())?;
        prop_assert!(whole.concat() == parts.concat());
        prop_assert!(whole.iter().all(|block| !block.is_empty() && block.len() % record_bytes == 0));
        let mut reader = SpoolReader::new(&runtime, spool.whole())?;
        for block in (0..whole.len()).rev() {
            prop_assert!(reader.seek(block)? && reader.block() == whole[block]);
            prop_assert_eq!(reader.advance()?, block + 1 < whole.len());
        }
        drop(reader);

        // Later spools take over the discarded space, and must leave the rest alone.
        let mut later = Vec::new();
        for (number, expected) in parts.iter().enumerate() {
            spool.discard_before(number);
            later.push(write(&mut writer, &parts[..=number], record_bytes)?);
            prop_assert!(blocks(&runtime, spool.part(number))?.concat() == *expected);
        }
        prop_assert!(blocks(&runtime, later[0].whole())?.concat() == parts[0]);
        drop((spool, later, writer));
        prop_assert_eq!(runtime.budget().available_bytes(), idle_bytes);
    }
}

#[test]
fn discarded_parts_make_room_for_new_spools() -> Result<()> {
    let runtime = runtime(MIB, 1, BACKENDS[0]);
    let mut writer = SpoolWriter::new(&runtime, Spool::MIN_BLOCK_BYTES)?;
    let parts = vec![vec![7; 256 * KIB]; 16];
    let mut spool = write(&mut writer, &parts, 8)?;
    let size_bytes = || runtime.allocate_scratch(4096)?.file().size_bytes();
    let before = size_bytes()?;
    spool.discard_before(15);
    let _second = write(&mut writer, &parts[..10], 8)?;
    assert_eq!(size_bytes()?, before);
    Ok(())
}

#[test]
fn a_flipped_bit_in_scratch_data_is_reported() -> Result<()> {
    let (runtime, tap) = tapped_runtime(MIB);
    let spool = write(&mut SpoolWriter::new(&runtime, 16 * KIB)?, &[vec![1; 100]], 1)?;
    for byte in [1, 5, 50, 4095] {
        tap.flipped_byte.store(byte, Relaxed);
        assert_eq!(blocks(&runtime, spool.whole()).unwrap_err().kind(), ErrorKind::Corrupt);
    }
    Ok(())
}
