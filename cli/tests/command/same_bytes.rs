//! No setting changes a result, and the budget bounds the whole process.

use crate::support::{Folder, algorithms};
use std::fs;

const SETTINGS: [&str; 3] = [
    "--memory 2GiB --threads 1",
    "--memory 32MiB --threads 2 --io pread",
    "--memory 48MiB --threads 9",
];

/// Runs `line` under `settings`, checks its peak, and returns the file that it wrote.
fn output(folder: &Folder, line: &str, settings: &str, name: &str) -> Vec<u8> {
    let line = format!("{line} {settings} -o {name}");
    let [peak, budget] = folder.counts(&line, ["peak_memory_bytes", "memory_budget_bytes"]);
    assert!((1 << 20..=budget).contains(&peak), "{line} peaked at {peak}");
    fs::read(folder.path(name)).unwrap_or_default()
}

/// Imports `g.txt` under each of the settings, and compares what `lines` write from each store.
fn compare(folder: &Folder, lines: &[(String, &str)]) {
    let mut expected = None;
    for settings in SETTINGS {
        output(folder, "import g.txt --duplicates max", settings, "g.kwalk");
        let outputs: Vec<_> =
            lines.iter().map(|(line, name)| output(folder, line, settings, name)).collect();
        let expected = expected.get_or_insert_with(|| outputs.clone());
        for ((line, _), (actual, expected)) in lines.iter().zip(outputs.iter().zip(expected)) {
            // That path ends where it starts.
            let least_len = if line.starts_with("path") { 20 } else { 100 };
            assert!(
                actual.len() > least_len && actual == expected,
                "{line} differs with {settings}"
            );
        }
        fs::remove_dir_all(folder.path("g.kwalk")).unwrap();
        let reversed: Vec<_> =
            folder.read("g.txt").lines().rev().map(|line| format!("{line}\n")).collect();
        fs::write(folder.path("g.txt"), reversed.concat()).unwrap();
    }
}

#[test]
fn every_algorithm_writes_the_same_bytes() {
    let folder = Folder::new();
    folder.ok("generate kronecker --scale 13 --edge-factor 8 --weighted -o g.txt");
    let text = folder.read("g.txt");
    let source = text.split(' ').next().unwrap();
    let mut lines: Vec<_> =
        algorithms("g.kwalk", source).into_iter().map(|(line, ..)| (line, "out.csv")).collect();
    lines.push(("pagerank g.kwalk".into(), "out.jsonl.gz"));
    lines.extend(cfg!(feature = "parquet").then(|| ("wcc g.kwalk".into(), "out.parquet")));
    compare(&folder, &lines);
}

#[test]
fn a_graph_larger_than_the_budget_gives_the_same_bytes() {
    let folder = Folder::new();
    let scattered = |index: u64| index.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40;
    let edges =
        (0..1_000_000).map(|index| format!("{} {}\n", scattered(index), scattered(index * index)));
    fs::write(folder.path("g.txt"), edges.collect::<String>()).unwrap();
    let lines = ["pagerank g.kwalk --iterations 2", "wcc g.kwalk", "export g.kwalk"];
    compare(&folder, &lines.map(|line| (line.to_owned(), "out.csv")));
    let [spilled] =
        folder.counts("pagerank g.txt --iterations 1 --memory 32MiB", ["bytes_written"]);
    assert!(spilled > 0, "the ranks were meant not to fit");
}

#[test]
fn generated_graphs_depend_on_the_seed_alone() {
    let folder = Folder::new();
    let line = "generate kronecker --scale 13 --weighted --seed 5";
    let files = SETTINGS.map(|settings| output(&folder, line, settings, "k.txt"));
    assert!(files[0] == files[1] && files[0] == files[2]);
    assert_eq!(folder.read("k.txt").lines().count(), 16 << 13);
    assert!(output(&folder, &line.replace('5', "6"), "", "k.txt") != files[0]);
    assert_eq!(folder.ok("generate grid --side 2 -o -").stdout, "0 1\n0 2\n1 3\n2 3\n");
}
