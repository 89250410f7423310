use crate::support::*;
use kwalk_buffer::{Budget, Error, ErrorKind, MIB};
use kwalk_formats::Target;
use kwalk_formats::generate::{Generator, write};
use std::collections::{BTreeMap, BTreeSet};

#[test]
fn a_grid_links_each_vertex_right_and_down() {
    for side in [1, 2, 5] {
        let right = (0..side * side).filter(|id| id % side + 1 < side).map(|id| (id, id + 1, 1));
        let down = (0..side * (side - 1)).map(|id| (id, id + side, 1));
        let grid = Generator::grid(side, 0, false).unwrap();
        let edges: BTreeSet<_> = grid.edges(0..u64::MAX).collect();
        assert_eq!(edges.len() as u64, grid.edge_count());
        assert_eq!(edges, right.chain(down).collect());
    }
}

#[test]
fn the_kronecker_hub_has_its_expected_degree() {
    let graph = Generator::kronecker(12, 64, 3, true).unwrap();
    let (mut degrees, mut weights) = (BTreeMap::new(), BTreeSet::new());
    for (source, destination, weight) in graph.edges(0..u64::MAX) {
        assert!(source.max(destination) < 1 << 12);
        *degrees.entry(source).or_insert(0u32) += 1;
        weights.insert(weight);
    }
    let (&hub, &degree) = degrees.iter().max_by_key(|&(_, degree)| degree).unwrap();
    let expected = f64::from(64 << 12) * 0.76f64.powi(12);
    assert!((f64::from(degree) / expected - 1.0).abs() < 0.04, "{degree} for {expected}");
    assert_ne!(hub, 0);
    assert!(weights.into_iter().eq(1..=255));
    assert!(!graph.edges(0..9).eq(Generator::kronecker(12, 64, 4, true).unwrap().edges(0..9)));
}

#[test]
fn any_thread_count_writes_the_same_lines() {
    let (folder, graph) = (Folder::new(), Generator::kronecker(13, 9, 1, true).unwrap());
    let expected: String =
        graph.edges(0..u64::MAX).map(|(a, b, weight)| format!("{a} {b} {weight}\n")).collect();
    for threads in [1, 4] {
        write(&graph, Target::Path(folder.path("k")), threads, &Budget::new(8 * MIB), &|_| Ok(()))
            .unwrap();
        assert!(std::fs::read_to_string(folder.path("k")).unwrap() == expected);
    }
}

#[test]
fn a_cancelled_run_leaves_no_file() {
    let (folder, graph) = (Folder::new(), Generator::kronecker(40, 16, 1, false).unwrap());
    let cancel = |_| Err(Error::new(ErrorKind::Cancelled, "stop"));
    let outcome = write(&graph, Target::Path(folder.path("k")), 3, &Budget::new(8 * MIB), &cancel);
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(std::fs::read_dir(folder.0.path()).unwrap().count(), 0);
}

#[test]
fn sizes_out_of_range_are_refused() {
    for (scale, edge_factor) in [(0, 16), (64, 16), (20, 0), (40, u64::MAX)] {
        assert!(Generator::kronecker(scale, edge_factor, 0, false).is_err());
    }
    assert!(Generator::grid(0, 0, false).is_err() && Generator::grid(u64::MAX, 0, false).is_err());
}
