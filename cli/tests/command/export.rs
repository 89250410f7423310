//! `export` writes exact ids in order, and its files import back.

use crate::support::Folder;
use std::collections::BTreeMap;

#[test]
fn edges_come_in_id_order() {
    let folder = Folder::with_graph("9 -4 0.1 / 10 9 2 / 9 9 3 / -4 10 1e300 / 9 -4 7");
    folder.ok("import g.txt -o directed.kwalk");
    assert_eq!(
        folder.ok("export directed.kwalk -o -").stdout,
        "src,dst,weight\n-4,10,1e300\n9,-4,0.1\n9,9,3.0\n10,9,2.0\n"
    );
    folder.ok("import g.txt --undirected --duplicates max -o undirected.kwalk");
    let outcome = folder.ok("export undirected.kwalk -o -");
    assert_eq!(outcome.stdout, "src,dst,weight\n-4,9,7.0\n-4,10,1e300\n9,9,3.0\n9,10,2.0\n");
    assert!(outcome.stderr.contains("--undirected"), "{}", outcome.stderr);
}

#[test]
fn only_an_adjacency_list_keeps_isolated_vertices() {
    let folder = Folder::with_graph("2 1");
    folder.write("v.txt", "5");
    folder.ok("import g.txt --vertices v.txt --undirected -o g.kwalk");
    assert!(folder.ok("export g.kwalk -o g.csv").stderr.contains("without edges (1)"));
    folder.ok("export g.kwalk -o g.adj");
    assert_eq!(folder.read("g.adj"), folder.ok("export g.kwalk --format adjacency -o -").stdout);
    assert_eq!(folder.json("info g.adj")["directed"], false);
    assert_eq!(folder.rows("wcc g.adj"), "1,1 / 2,1 / 5,5");
}

#[test]
fn awkward_ids_come_back_from_every_format() {
    let mut ids: Vec<_> =
        ["=1+1", "a,b", "say \"hi\"", " padded ", "007", "#tag", "two\nlines", "né"]
            .map(String::from)
            .into();
    ids.extend([12, 13, 14, 26, 8000].map(|len| "x".repeat(len)));
    let row = |source: &str, target: &str, weight: f64| {
        let [source, target] = [source, target].map(|id| serde_json::json!(id));
        format!("{{\"src\":{source},\"dst\":{target},\"weight\":{weight:?}}}\n")
    };
    let pairs = (0..60).map(|index| (&ids[index % 13], &ids[index * index % 11 + 2]));
    let edges: BTreeMap<_, _> = pairs.zip((1..).map(|index| f64::from(index) / 7.0)).collect();
    let rows = || edges.iter().map(|((source, target), &weight)| row(source, target, weight));
    let folder = Folder::new();
    std::fs::write(folder.path("g.jsonl"), rows().rev().collect::<String>()).unwrap();
    folder.ok("import g.jsonl -o g.kwalk");
    let names = ["out.csv", "out.tsv.gz", "out.jsonl", "out.adj.zst"];
    for name in names.into_iter().chain(cfg!(feature = "parquet").then_some("out.parquet")) {
        folder.ok(&format!("export g.kwalk -o {name}"));
        folder.ok(&format!("import {name} -o {name}.kwalk"));
        let again = folder.ok(&format!("export {name}.kwalk --format jsonl -o -")).stdout;
        assert!(again == rows().collect::<String>(), "{name}");
    }
}
