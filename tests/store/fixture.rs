//! A store of each format that has had updates. Every later kwalk must read them, so they never change.

use crate::model::{column, small};
use kwalk::{Graph, Import, Output, Update};
use std::path::Path;

/// How the fixtures were made.
fn make(path: &Path) -> Graph {
    let edges = [
        ("ann", "bo", 1.0),
        ("bo", "cy", 2.0),
        ("cy", "ann", 0.5),
        ("cy", "di", 0.1),
        ("di", "di", 1.0),
    ];
    let import = Import::edges(edges).labels([("ann", "host"), ("di", "guest")]).vertices(["ed"]);
    let graph = import.store(path).run(&small()).unwrap();
    graph.update(Update::new().remove_vertices(["ed"]).add_edges([("di", "al", 4.0)])).unwrap();
    let depths = graph.bfs("ann").unwrap().depths;
    graph
        .update(Update::new().save_column("depth", &depths).set_values("balance", [("bo", -7i64)]))
        .unwrap();
    graph
        .update(Update::new().remove_edges([("cy", "ann")]).set_weights([("bo", "cy", 3.0)]))
        .unwrap();
    graph
}

fn check(graph: &Graph) {
    graph.verify().unwrap();
    let info = graph.info();
    assert_eq!((info.vertices, info.edges, info.self_loops, info.version), (5, 5, 1, 4));
    let distances = [("al", 4.1 + 4.0), ("ann", 0.0), ("bo", 1.0), ("cy", 4.0), ("di", 4.1)];
    let found = graph.sssp("ann").unwrap().distances.to_vec().unwrap();
    assert_eq!(found, distances.map(|(id, distance)| (id.into(), distance)));
    assert_eq!(column(graph, "depth")[0], "String(\"al\") Unsigned(4)");
    assert_eq!(
        column(graph, "balance")[1..3],
        ["String(\"ann\") Null", "String(\"bo\") Signed(-7)"]
    );
    assert_eq!(graph.job().label("host").unwrap(), Some(2));
}

fn copy_of(name: &str) -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name);
    for entry in fixture.read_dir().unwrap().map(Result::unwrap) {
        std::fs::copy(entry.path(), directory.path().join(entry.file_name())).unwrap();
    }
    directory
}

fn exported(graph: &Graph) -> String {
    let folder = tempfile::tempdir().unwrap();
    graph.export(&Output::file(folder.path().join("graph.adj"))).unwrap();
    std::fs::read_to_string(folder.path().join("graph.adj")).unwrap()
}

#[test]
fn both_formats_give_the_same_bytes_before_and_after_compaction() {
    let expected = exported(&make(tempfile::tempdir().unwrap().path()));
    for (name, version) in [("format-1.kwalk", 1), ("format-2.kwalk", 2)] {
        let directory = copy_of(name);
        let graph = Graph::open(directory.path(), &small()).unwrap();
        check(&graph);
        assert_eq!((graph.info().format_version, &exported(&graph)), (version, &expected));
        graph.compact().unwrap();
        let graph = Graph::open(directory.path(), &small()).unwrap();
        assert_eq!((graph.info().format_version, &exported(&graph)), (2, &expected));
    }
}

#[test]
fn the_store_of_format_1_can_be_read_and_updated() {
    let directory = copy_of("format-1.kwalk");
    let graph = Graph::open(directory.path(), &small()).unwrap();
    check(&graph);
    assert_eq!((graph.info().format_version, graph.info().duplicates_merged), (1, None));
    assert!(graph.update(Update::new().add_edges([("di", "al")])).is_err(), "it weighs 4");
    graph.update(Update::new().add_edges([("al", "flo")])).and_then(|_| graph.compact()).unwrap();
    assert_eq!(Graph::open(directory.path(), &small()).unwrap().info().format_version, 2);
    assert_eq!(graph.bfs("ann").unwrap().reached, 6);
}

#[test]
fn the_same_steps_still_give_that_graph() {
    check(&make(tempfile::tempdir().unwrap().path()));
}

/// Ratings with parallel edges, a long string and a removed row.
#[test]
fn the_store_with_columns_and_two_sides_is_read_whole() {
    let directory = copy_of("format-2-columns.kwalk");
    let graph = Graph::open(directory.path(), &small().memory(8 << 20)).unwrap();
    graph.verify().unwrap();
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("table.csv");
    graph.export(&Output::file(&file)).unwrap();
    let ratings = format!(
        "user,movie,stars,review,day\n1,1,4.5,fine,2024-01-01\n1,1,,\"{}\",2024-01-02\n3,2,1.0,,2024-01-04\n",
        "long ".repeat(9000)
    );
    assert!(std::fs::read_to_string(&file).unwrap() == ratings);
    graph.export_vertices(&Output::file(&file)).unwrap();
    let vertices = "id,title,side\n1,,user\n2,,user\n3,,user\n1,Up,movie\n2,,movie\n";
    assert_eq!(std::fs::read_to_string(&file).unwrap(), vertices);
}
