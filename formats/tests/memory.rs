//! Compares what readers and writers allocate with what they reserve.

use kwalk_buffer::{Budget, KIB, MIB};
use kwalk_formats::{Cell, CellKind, EdgeSchema, EdgeWriter, Input, ReadOptions, Target};
use peak_alloc::PeakAlloc;
use std::path::Path;

#[global_allocator]
static ALLOCATOR: PeakAlloc = PeakAlloc;

fn assert_within_reservation(what: &Path, work: impl FnOnce(&Budget)) {
    let (budget, before) = (Budget::new(64 * MIB), ALLOCATOR.current_usage());
    ALLOCATOR.reset_peak_usage();
    work(&budget);
    let (allocated, reserved) = (ALLOCATOR.peak_usage() - before, budget.peak_bytes());
    assert!(
        allocated <= reserved + 4 * KIB,
        "{what:?}: allocated {allocated}, reserved {reserved}"
    );
}

fn write_star(path: &Path, budget: &Budget, hub: &str, leaves: usize) {
    let schema = EdgeSchema { ids: CellKind::String, weighted: true, directed: true };
    let mut writer =
        EdgeWriter::create(Target::Path(path.into()), None, schema, budget, 0).unwrap();
    writer.vertex(Cell::String(hub)).unwrap();
    for leaf in 0..leaves {
        writer.edge(Cell::String(hub), Cell::String(&format!("v{leaf}")), 0.5).unwrap();
    }
    writer.finish().unwrap();
}

fn count_edges(path: &Path, budget: &Budget) -> usize {
    let input = Input::open(&[path.into()], &ReadOptions::default(), budget, 256 * KIB, 1).unwrap();
    let reserved_bytes = budget.peak_bytes();
    let forces_more = ["g.parquet", "g.graphml", "g.gml", "g.net", "g.tar.bz2"];
    assert!(
        reserved_bytes <= 256 * KIB || forces_more.iter().any(|name| path.ends_with(name)),
        "{path:?}: {reserved_bytes}"
    );
    let (mut parser, mut edges) = (input.parser().unwrap(), 0);
    while let Some(batch) = parser.next_batch().unwrap() {
        edges += batch.endpoints.len() / 2;
    }
    input.finish().unwrap();
    assert_eq!(budget.peak_bytes(), reserved_bytes, "{path:?} reserved more after opening");
    let (consumed_bytes, total_bytes) = input.progress();
    assert_eq!(Some(consumed_bytes), total_bytes);
    edges
}

// One test, because the counters are global.
#[test]
fn allocations_stay_within_reservations() {
    let folder = tempfile::tempdir().unwrap();
    let parquet = cfg!(feature = "parquet").then_some("g.parquet");
    for name in ["g.csv", "g.tsv.gz", "g.jsonl", "g.adj"].into_iter().chain(parquet) {
        let path = folder.path().join(name);
        for (hub, leaves) in [("h".to_owned(), 200_000), ("\"".repeat(8000), 500)] {
            assert_within_reservation(&path, |budget| write_star(&path, budget, &hub, leaves));
            assert_within_reservation(&path, |budget| {
                assert_eq!(count_edges(&path, budget), leaves)
            });
        }
    }
    let long = "abcdefghijklmnopqrstuvwxyz0123456789".repeat(4000);
    let graphml = |edges| {
        format!(
            "<graphml><graph><node id='1'><data key='a'>{long}</data></node>{edges}</graph></graphml>"
        )
    };
    for (name, content) in [
        ("g.graphml", graphml("<edge source='1' target='2'/>".repeat(5000))),
        (
            "g.gml",
            format!(
                "graph [ node [ id 1 a \"{long}&amp;\" ] {} ]",
                "edge [ source 1 target 2 ]".repeat(5000)
            ),
        ),
        ("g.net", format!("*Vertices 2\n1 {long}\n*Arcslist\n1{}", " 2".repeat(5000))),
    ] {
        let path = folder.path().join(name);
        std::fs::write(&path, content).unwrap();
        assert_within_reservation(&path, |budget| assert_eq!(count_edges(&path, budget), 5000));
    }
    let path = folder.path().join("g.tar.bz2");
    let file = std::fs::File::create(&path).unwrap();
    let mut tar = tar::Builder::new(bzip2::write::BzEncoder::new(file, bzip2::Compression::best()));
    tar.append_path_with_name(folder.path().join("g.net"), "g.net").unwrap();
    tar.into_inner().unwrap().finish().unwrap();
    assert_within_reservation(&path, |budget| assert_eq!(count_edges(&path, budget), 5000));
    let path = folder.path().join("dense");
    std::fs::write(&path, "1 2\n".repeat(200_000)).unwrap();
    assert_within_reservation(&path, |budget| assert_eq!(count_edges(&path, budget), 200_000));
}
