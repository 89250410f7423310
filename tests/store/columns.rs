//! The tables of columns, under failing writes and under damage.

use crate::damage::pages;
use crate::faults::{STORE, fail_every_step, on};
use crate::model::Random;
use kwalk::{ColumnKind, Edge, ErrorKind, Filter, Graph, Import, Options, Result, Scalar, Update};
use kwalk_buffer::{Disk, SECTOR_BYTES, SimulatedDisk, seal};
use std::path::Path;

fn payment(row: i64) -> Edge<'static> {
    let memo = if row == 7 { "long ".repeat(4000) } else { format!("memo {}", row % 13) };
    Edge::from((row % 31, row * row % 37))
        .with([Scalar::from((row % 5 > 0).then_some(row * 977)), memo.into()])
}

fn import(options: &Options) -> Result<()> {
    let accounts = (0..40).map(|id| (id, vec![["DE", "FR"][id % 2].into()]));
    let import = Import::edges((0..200).map(payment))
        .vertex_rows([("country", ColumnKind::String)], accounts);
    import
        .edge_columns([("amount", ColumnKind::Signed), ("memo", ColumnKind::String)])
        .store(STORE)
        .run(options)
        .map(drop)
}

fn imported() -> SimulatedDisk {
    let disk = SimulatedDisk::new(0);
    import(&on(&disk)).unwrap();
    disk
}

fn rows(disk: &SimulatedDisk, store: &str) -> Result<String> {
    let (graph, mut text) = (Graph::open(store, &on(disk))?, String::new());
    for table in [
        graph.edges()?,
        graph.vertices()?,
        graph.filter(&Filter::new().edges("amount > 9000 AND src.country = 'FR'"))?.edges()?,
    ] {
        table.read(.., |row| {
            text += &format!("{row:?}");
            Ok(())
        })?;
    }
    Ok(text)
}

fn verify(disk: &SimulatedDisk, store: &str) -> Result<()> {
    Graph::open(store, &on(disk))?.verify()
}

/// After any failure and any power cut, `store` is as it was or as `write` makes it.
fn check_atomic(start: &SimulatedDisk, store: &str, write: impl Fn(&Options) -> Result<()>) {
    let contents = |disk: &SimulatedDisk| {
        disk.list(Path::new(store)).ok()?;
        Some(verify(disk, store).and_then(|()| rows(disk, store)).unwrap())
    };
    let done = start.copy(0);
    write(&on(&done)).unwrap();
    let (old, new) = (contents(start), contents(&done));
    fail_every_step(start, write, |disk, step, outcome| {
        for found in [contents(disk), contents(&disk.after_power_cut(step))] {
            assert!(found == new || outcome.is_none() && found == old);
        }
    });
}

#[test]
fn an_import_with_columns_is_whole_or_absent() {
    check_atomic(&SimulatedDisk::new(0), STORE, import);
}

#[test]
fn an_update_of_rows_is_atomic_and_durable() {
    check_atomic(&imported(), STORE, |options| {
        let update = Update::new().add_edges((300..303).map(payment)).remove_edges([(1, 1)]);
        Graph::open(STORE, options)?
            .update(update.add_vertex_rows(["country"], [(99, vec!["PL".into()])]))
            .map(drop)
    });
}

#[test]
fn so_is_the_rewrite_that_removes_a_vertex() {
    check_atomic(&imported(), STORE, |options| {
        Graph::open(STORE, options)?.update(Update::new().remove_vertices([4])).map(drop)
    });
}

#[test]
fn damage_to_any_page_of_a_column_is_found() {
    let (start, mut random) = (imported(), Random(3));
    let expected = rows(&start, STORE).unwrap();
    for (path, offset) in pages(&start) {
        let disk = start.copy(0);
        disk.tamper(&path, |bytes| bytes[offset + 16 + random.below(SECTOR_BYTES - 16)] ^= 4)
            .unwrap();
        assert_eq!(verify(&disk, STORE).unwrap_err().kind(), ErrorKind::Corrupt);
        assert!(
            rows(&disk, STORE)
                .map_or_else(|error| error.kind() == ErrorKind::Corrupt, |rows| rows == expected)
        );
    }
}

#[test]
fn nonsense_in_a_column_is_found_or_can_be_read() {
    let (start, mut random, mut found) = (imported(), Random(4), 0);
    let pages = pages(&start);
    for _ in 0..400 {
        let (disk, (path, offset)) = (start.copy(0), random.pick(&pages));
        let tag = u64::from_str_radix(path.file_stem().unwrap().to_str().unwrap(), 16).unwrap_or(0);
        let spoil = |bytes: &mut Vec<u8>| {
            let page = &mut bytes[offset..][..SECTOR_BYTES];
            let used = Vec::from_iter((4..SECTOR_BYTES).filter(|&at| page[at] != 0).take(100));
            page[if used.is_empty() { 20 } else { random.pick(&used) }] ^= 1 << random.below(8);
            seal(tag, offset as u64, page);
        };
        disk.tamper(&path, spoil).unwrap();
        match verify(&disk, STORE) {
            Ok(()) => assert!(
                Graph::open(STORE, &on(&disk))
                    .and_then(|graph| graph.edges()?.read(.., |_| Ok(())))
                    .is_ok()
            ),
            Err(_) => found += 1,
        }
    }
    assert!(found > 100, "{found}");
}
