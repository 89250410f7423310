//! The algorithms whose rows are paths, pairs or walks.

use crate::support::{Folder, algorithms};
use serde_json::json;

#[test]
fn a_path_has_a_row_for_each_step_or_none() {
    let folder = Folder::with_graph("-1 2 1.5 / 2 3 1 / -1 3 4");
    assert_eq!(folder.rows("path g.txt -1 3"), "0,-1,0.0 / 1,2,1.5 / 2,3,2.5");
    assert_eq!(folder.rows("path g.txt 3 -1 --direction in --unweighted"), "0,3,0.0 / 1,-1,1.0");
    let none = folder.json("path g.txt 3 -1 --top 5");
    assert_eq!(
        ["hops", "distance", "top"].map(|key| &none[key]),
        [&json!(null), &json!(null), &json!([])]
    );
    folder.fails("path g.txt 3 7", 1, &["no such vertex: 7"]);
}

#[test]
fn similar_works_on_either_side_of_a_bipartite_graph() {
    let folder = Folder::with_graph("user,item / 1,1 / 1,2 / 2,1 / 2,2 / 3,2");
    let items = folder.json("similar g.txt --bipartite --direction in --top 1");
    let best =
        json!({"id": 1, "other": 2, "score": 2.0 / 3.0, "side": "item", "other_side": "item"});
    assert_eq!((&items["pairs"], &items["top"][0]), (&json!(2), &best));
    let users = "1,2,1.0,user,user / 2,1,1.0,user,user / 3,1,0.5,user,user";
    assert_eq!(folder.rows("similar g.txt --bipartite --k 1"), users);
    folder.fails("similar g.txt --metric dice", 2, &["jaccard, cosine, adamic-adar"]);
}

#[test]
fn a_text_file_has_a_line_for_each_walk() {
    let folder = Folder::with_graph("src,dst / Ayr,New York / New York,Oban");
    assert_eq!(folder.counts("walks g.txt --length 5 -o walks.txt", ["walks"]), [3]);
    assert_eq!(folder.read("walks.txt"), "Ayr \"New York\" Oban\n\"New York\" Oban\nOban\n");
    assert_eq!(folder.rows("walks g.txt --length 1"), "0,0,Ayr / 1,0,New York / 2,0,Oban");
    folder.fails("walks g.txt", 2, &["--length"]);
    // Python's `split` would cut this id in two.
    folder.write("spaced.csv", "src,dst / Ayr,New\u{a0}York");
    assert_eq!(folder.counts("walks spaced.csv --length 5 -o walks.txt", ["walks"]), [2]);
    assert_eq!(folder.read("walks.txt"), "Ayr \"New\u{a0}York\"\n\"New\u{a0}York\"\n");
}

#[test]
fn the_top_edges_of_a_truss_are_those_of_its_densest_part() {
    let top = &Folder::with_graph("1 2 / 2 3 / 3 4 / 4 2").json("truss g.txt --top 1")["top"];
    assert_eq!(*top, json!([{"src": 2, "dst": 3, "truss": 3}]));
}

#[test]
fn every_algorithm_takes_a_graph_without_edges() {
    let folder = Folder::with_graph("# adjacency list: directed unweighted integer / 1 / 2");
    for (line, ..) in algorithms("g.txt", "1") {
        assert_eq!(folder.counts(&line, ["vertices", "edges"]), [2, 0]);
    }
}
