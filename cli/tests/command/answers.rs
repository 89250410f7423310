//! Public graphs, unedited, against their published answers.

use crate::support::{Folder, assert_close};
use std::collections::HashMap;

/// Graphalytics' relative tolerance for PageRank, LCC and SSSP.
const TOLERANCE: f64 = 1e-4;

/// A file of `id value` lines, ascending. The marks for "unreachable" become infinite.
fn answers(folder: &Folder, name: &str) -> Vec<(u64, f64)> {
    let parse = |line: &str| {
        let (id, value) = line.trim().split_once(' ').unwrap();
        let value: f64 = value.parse().unwrap();
        (id.parse().unwrap(), if value >= i64::MAX as f64 { f64::INFINITY } else { value })
    };
    let mut rows: Vec<_> = folder.read(&format!("data/{name}")).lines().map(parse).collect();
    rows.sort_by_key(|&(id, _)| id);
    rows
}

fn check(folder: &Folder, line: &str, name: &str) {
    let mut expected = answers(folder, name);
    if line.starts_with("wcc") {
        // Any labels will do in the answers. kwalk's are each component's smallest id.
        let mut smallest = HashMap::new();
        for (id, label) in &mut expected {
            *label = *smallest.entry(label.to_bits()).or_insert(*id as f64);
        }
    }
    let is_real = ["pagerank", "lcc", "sssp"].iter().any(|name| line.starts_with(name));
    assert_close(&folder.values(line), &expected, if is_real { TOLERANCE } else { 0.0 }, name);
}

#[test]
#[ignore = "needs KWALK_TEST_DATA"]
fn every_graph_imports_with_its_counts() {
    let folder = Folder::with_public_data();
    let graphs = [
        ("graphs/wiki-Vote.txt", 7115, 103_689),
        ("graphs/email-Eu-core.txt.gz", 1005, 25_571),
        ("graphs/facebook_combined.txt.gz", 4039, 88_234),
        ("graphs/soc-sign-bitcoinotc.csv.gz", 5881, 35_592),
        ("graphs/cnr-2000.graph-txt.gz", 325_557, 3_216_152),
        ("graphs/out.opsahl-powergrid", 4941, 6594),
        ("graphs/jagmesh7.mtx", 1138, 4294),
        ("graphs/hep-th.graph", 8361, 15_751),
        ("graphs/rome99-dedup.gr", 3353, 4444),
        ("graphs/flights-airport.csv", 305, 5366),
        ("hprd/HPRD.graph", 9460, 34_998),
        ("p2p-31/p2p-31.e", 62_586, 147_892),
    ];
    let parquet = cfg!(feature = "parquet").then_some(("p2p-31/p2p-31.e.parquet", 62_586, 147_892));
    for (index, (name, vertices, edges)) in graphs.into_iter().chain(parquet).enumerate() {
        let line = format!("import data/{name} --memory 32MiB -o {index}.kwalk");
        assert_eq!(folder.counts(&line, ["vertices", "edges"]), [vertices, edges], "{name}");
    }
    let bitcoin = "sssp data/graphs/soc-sign-bitcoinotc.csv.gz --columns 1,2,3 --source 6";
    folder.fails(bitcoin, 1, &["→"]);
}

#[test]
#[ignore = "needs KWALK_TEST_DATA"]
fn graphs_have_their_published_figures() {
    let folder = Folder::with_public_data();
    for (name, triangles, largest, mean_lcc) in [
        ("wiki-Vote.txt", 608_389, 7066, Some(0.1409)),
        ("email-Eu-core.txt.gz", 105_461, 986, Some(0.3994)),
        ("facebook_combined.txt.gz", 1_612_010, 4039, Some(0.6055)),
        ("out.opsahl-powergrid", 651, 4941, None),
        ("jagmesh7.mtx", 2016, 1138, None),
    ] {
        let path = format!("data/graphs/{name}");
        assert_eq!(
            folder.counts(&format!("triangles {path}"), ["triangles"]),
            [triangles],
            "{name}"
        );
        assert_eq!(folder.counts(&format!("wcc {path}"), ["largest"]), [largest], "{name}");
        if let Some(expected) = mean_lcc {
            let mean = folder.json(&format!("lcc {path}"))["mean"].as_f64().unwrap();
            assert!((mean - expected).abs() < 1e-4, "{name}: {mean}");
        }
    }
    for (pattern, count) in [("a-b,b-c,c-d,d-a", 979), ("a-b,b-c", 18_933), ("a-b,a-c,a-d", 26_050)]
    {
        let line = format!("match data/graphs/out.opsahl-powergrid --pattern {pattern}");
        assert_eq!(folder.counts(&line, ["subgraphs"]), [count], "{pattern}");
    }
}

#[test]
#[ignore = "needs KWALK_TEST_DATA"]
fn gnutella_agrees_with_two_other_engines() {
    let folder = Folder::with_public_data();
    folder.ok("import data/p2p-31/p2p-31.e --undirected -o g.kwalk");
    folder.ok("import data/p2p-31/p2p-31.e -o directed.kwalk");
    let cores = folder.values("kcore g.kwalk");
    let shell: Vec<_> = cores.iter().map(|&(id, core)| (id, f64::from(core == 3.0))).collect();
    assert_close(&shell, &answers(&folder, "p2p-31/p2p-31-kshell-3"), 0.0, "shell");
    let listed = folder.read("data/p2p-31/p2p-31-kcore");
    let mut listed: Vec<u64> = listed.lines().map(|id| id.trim().parse().unwrap()).collect();
    listed.sort_unstable();
    assert!(cores.iter().filter(|&&(_, core)| core >= 3.0).map(|&(id, _)| id).eq(listed));
    for (line, name) in [
        ("bfs g.kwalk --source 6", "BFS"),
        ("bfs directed.kwalk --source 6", "BFS-directed"),
        ("sssp g.kwalk --source 6", "SSSP"),
        ("sssp directed.kwalk --source 6", "SSSP-directed"),
        ("pagerank g.kwalk --iterations 10", "PR"),
        ("wcc g.kwalk", "WCC"),
        ("triangles g.kwalk", "triangles"),
        ("cdlp g.kwalk --iterations 10", "CDLP"),
        ("lcc g.kwalk", "LCC"),
    ] {
        check(&folder, line, &format!("p2p-31/p2p-31-{name}"));
    }
}

#[test]
#[ignore = "needs KWALK_TEST_DATA"]
fn graphalytics_validates() {
    let folder = Folder::with_public_data();
    for (kind, direction, rounds) in [("dir", "--directed", 14), ("undir", "--undirected", 26)] {
        for (name, command, options) in [
            ("bfs", "bfs", "--source 1"),
            ("pr", "pagerank", &format!("--iterations {rounds}")),
            ("sssp", "sssp", "--source 1"),
            ("wcc", "wcc", ""),
            ("cdlp", "cdlp", "--iterations 5"),
            ("lcc", "lcc", "--count-arcs"),
        ] {
            let input = if name == "sssp" { "input.e" } else { "input" };
            let line =
                format!("{command} data/graphalytics/{name}/{kind}-{input} {direction} {options}");
            check(&folder, &line, &format!("graphalytics/{name}/{kind}-output"));
        }
    }
}

#[test]
#[ignore = "needs KWALK_TEST_DATA"]
fn the_graphalytics_examples_validate() {
    let folder = Folder::with_public_data();
    for (kind, source) in [("directed", "--source 1"), ("undirected", "--source 2")] {
        let stem = format!("graphalytics/example/example-{kind}");
        let edges = folder.counts(&format!("info data/{stem}.e --{kind}"), ["edges"]);
        assert_eq!(folder.counts(&format!("info data/{stem}-input --{kind}"), ["edges"]), edges);
        for (name, command, options) in [
            ("BFS", "bfs", source),
            ("PR", "pagerank", "--iterations 2"),
            ("SSSP", "sssp", source),
            ("WCC", "wcc", ""),
            ("CDLP", "cdlp", "--iterations 2"),
            ("LCC", "lcc", "--count-arcs"),
        ] {
            check(
                &folder,
                &format!("{command} data/{stem}.e --{kind} {options}"),
                &format!("{stem}-{name}"),
            );
        }
    }
}

#[test]
#[ignore = "needs KWALK_TEST_DATA"]
fn protein_queries_have_their_counts() {
    let folder = Folder::with_public_data();
    folder.ok("import data/hprd/HPRD.graph -o g.kwalk");
    let expected = folder.read("data/hprd/expected_output.res");
    let queries: Vec<_> = expected.lines().filter_map(|line| line.split_once(':')).collect();
    assert_eq!(queries.len(), 100);
    for (name, count) in queries {
        let line = format!("match g.kwalk --pattern-file data/hprd/queries/{name}.graph");
        assert_eq!(
            folder.counts(&line, ["embeddings"]),
            [count.trim().parse::<u64>().unwrap()],
            "{name}"
        );
    }
}
