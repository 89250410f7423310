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
    let names = ["out.csv", "out.tsv.gz", "out.jsonl", "out.adj.zst", "out.graphml"];
    for name in names.into_iter().chain(cfg!(feature = "parquet").then_some("out.parquet")) {
        folder.ok(&format!("export g.kwalk -o {name}"));
        folder.ok(&format!("import {name} -o {name}.kwalk"));
        let again = folder.ok(&format!("export {name}.kwalk --format jsonl -o -")).stdout;
        assert!(again == rows().collect::<String>(), "{name}");
    }
}

#[test]
fn graphml_keeps_columns_parallel_edges_and_isolated_vertices() {
    let folder = Folder::new();
    folder.write("e.csv", "src,dst,weight,note,paid / a,<b>,inf,\" x & y\",true / a,<b>,2,,");
    folder.write("v.csv", "id,age / a,-3 / c,");
    folder.ok("import e.csv --keep all --vertices v.csv --keep-vertex all --undirected -o g.kwalk");
    let graphml = folder.ok("export g.kwalk --format graphml -o -").stdout;
    assert_eq!(
        graphml,
        r#"<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="n0" for="node" attr.name="age" attr.type="long"/>
  <key id="e0" for="edge" attr.name="weight" attr.type="double"/>
  <key id="e1" for="edge" attr.name="note" attr.type="string"/>
  <key id="e2" for="edge" attr.name="paid" attr.type="boolean"/>
  <graph edgedefault="undirected">
    <node id="&lt;b&gt;"/>
    <node id="a"><data key="n0">-3</data></node>
    <node id="c"/>
    <edge source="&lt;b&gt;" target="a"><data key="e0">2.0</data></edge>
    <edge source="&lt;b&gt;" target="a"><data key="e0">Infinity</data><data key="e1"> x &amp; y</data><data key="e2">true</data></edge>
  </graph>
</graphml>
"#
    );
    folder.ok("export g.kwalk -o g.graphml.gz");
    assert_eq!(folder.counts("info g.graphml.gz", ["vertices", "edges"]), [3, 2]);
    assert_eq!(folder.counts("info g.graphml.gz --duplicates min", ["edges"]), [1]);
    folder.ok("import g.graphml.gz --keep all --keep-vertex all -o again.kwalk");
    assert_eq!(folder.ok("export again.kwalk --format graphml -o -").stdout, graphml);
    assert_eq!(folder.rows("wcc g.graphml.gz --where-vertex age<0"), "a,a");
    folder.fails("wcc g.kwalk -o out.graphml", 2, &[".graphml"]);

    folder.write("pairs.csv", "user_id,movie_id / 1,1");
    folder.ok("subgraph pairs.csv -o pairs.graphml");
    assert!(folder.read("pairs.graphml").contains(r#"source="user_id:1" target="movie_id:1""#));
    assert_eq!(folder.counts("info pairs.graphml", ["vertices", "edges"]), [2, 1]);
    folder.write("bell.csv", "src,dst / a,b\x07");
    folder.fails("subgraph bell.csv -o bell.graphml", 1, &["control character"]);
    assert!(!folder.path("bell.graphml").exists());
}

#[test]
fn a_document_in_a_pipe_is_read_as_a_file_or_refused() {
    let folder = Folder::new();
    let lines = |last: &str| format!("*Vertices 2 / *Edges / {}{last}", "1 2 / ".repeat(70_000));
    let piped = || folder.shell("cat g.net | kwalk import - --force -o g.kwalk --json");
    folder.write("g.net", &lines("2 2"));
    assert!(piped().stdout.contains("70001"));
    for (last, cause) in [("2 1 0.5", "\"weight\""), ("*Arcs / 2 1", "direction")] {
        folder.write("g.net", &lines(last));
        let stderr = piped().stderr;
        assert!(stderr.contains(cause) && stderr.contains("not a pipe"), "{stderr}");
    }
}
