//! What the algorithms print and write.

use crate::support::{Folder, algorithms};
use serde_json::json;

const COMMON_KEYS: [&str; 9] = [
    "vertices",
    "edges",
    "seconds",
    "memory_budget_bytes",
    "peak_memory_bytes",
    "bytes_read",
    "bytes_written",
    "bytes_sent",
    "supersteps",
];

fn ferries() -> Folder {
    Folder::with_graph(include_str!("../../../examples/ferries.csv").trim_end())
}

/// The lines under the summary, with single spaces.
fn top(folder: &Folder, line: &str) -> Vec<String> {
    let stdout = folder.ok(line).stdout;
    let rows = stdout.split_once("\n\n").map_or("", |(_, rows)| rows).lines();
    rows.map(|row| row.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn each_has_its_columns_its_keys_and_a_plan() {
    let folder = ferries();
    for (line, header, keys) in algorithms("g.txt", "Alder") {
        let summary = folder.json(&format!("{line} -o out.csv"));
        assert_eq!(folder.read("out.csv").lines().next(), Some(&*header));
        for &key in COMMON_KEYS.iter().chain(&keys) {
            assert!(
                summary[key].is_number() || summary[key].is_boolean(),
                "{line}: no {key} in {summary}"
            );
        }
        let plan = folder.json(&format!("{line} --explain -o never.csv"));
        assert!(plan["plan"][0]["windows"].is_u64(), "{line}: {plan}");
        assert!(folder.ok(&line).stdout.starts_with("vertices "), "{line}");
    }
    assert_eq!(folder.names(), ["g.txt", "out.csv"]);
}

#[test]
fn the_top_rows_suit_the_algorithm() {
    let folder = ferries();
    assert_eq!(top(&folder, "wcc g.txt"), ["component size", "Alder 10", "Kelp 2"]);
    assert_eq!(top(&folder, "run g.txt wcc,degree"), top(&folder, "wcc g.txt"));
    assert_eq!(top(&folder, "sssp g.txt --source Kelp"), ["id distance", "Kelp 0", "Lark 8"]);
    assert_eq!(top(&folder, "triangles g.txt"), [""; 0]);
    assert_eq!(top(&folder, "triangles g.txt --top 2"), ["id triangles", "Harbour 4", "Alder 3"]);
    assert_eq!(top(&folder, "pagerank g.txt").len(), 11);
    assert_eq!(top(&folder, "pagerank g.txt --top 18446744073709551615").len(), 13);
    assert_eq!(top(&folder, "pagerank g.txt --top 0"), [""; 0]);
    let nearest = &folder.json("bfs g.txt --source Fern --top 5")["top"];
    assert_eq!(*nearest, json!([{"id": "Fern", "depth": 0}, {"id": "Gull Rock", "depth": 1}]));
}

#[test]
fn pagerank_says_whether_it_converged() {
    let folder = Folder::with_graph("1 2 / 2 1 / 3 1");
    let exact = folder.json("pagerank g.txt --iterations 3");
    assert_eq!((&exact["iterations"], &exact["converged"]), (&json!(3), &json!(false)));
    assert_eq!(folder.json("pagerank g.txt")["converged"], true);
    assert!(folder.ok("pagerank g.txt --damping 1").stderr.contains("did not reach the tolerance"));
}

#[test]
fn the_extension_picks_the_format() {
    let folder = Folder::with_graph("-1 2 / 3 2");
    for (name, text) in [
        ("d.csv", "id,depth\n-1,0\n2,1\n3,\n"),
        ("d.tsv", "id\tdepth\n-1\t0\n2\t1\n3\t\n"),
        ("d.jsonl", "{\"id\":-1,\"depth\":0}\n{\"id\":2,\"depth\":1}\n{\"id\":3,\"depth\":null}\n"),
    ] {
        let outcome = folder.ok(&format!("bfs g.txt --source -1 --quiet -o {name}"));
        assert_eq!([folder.read(name), outcome.stdout, outcome.stderr], [text, "", ""]);
    }
}

#[test]
fn ids_cannot_act_on_a_spreadsheet_or_a_terminal() {
    let folder = Folder::with_graph("src,dst / =1+1,\u{1b}[2J\u{202e}x");
    let outcome = folder.ok("kcore g.txt -o -");
    assert!(outcome.stdout.contains("\n'=1+1,1\n") && outcome.stderr.contains("--raw-ids"));
    assert!(folder.ok("kcore g.txt -o - --raw-ids").stdout.contains("\n=1+1,1\n"));
    assert_eq!(top(&folder, "kcore g.txt"), ["id core", r"\u{1b}[2J\u{202e}x 1", "=1+1 1"]);
    assert!(!folder.run("bfs g.txt --source \u{1b}[2J").stderr.contains('\u{1b}'));
    assert_eq!(folder.json("kcore g.txt --top 1")["top"][0]["id"], "\u{1b}[2J\u{202e}x");
}

#[test]
fn match_takes_labels_and_a_limit() {
    let folder = Folder::with_graph("1 2 / 2 3 / 3 4");
    folder.write("labels.csv", "id,label / 1,Red / 2,Blue / 3,Red / 4,Red");
    assert_eq!(folder.rows("match g.txt --labels labels.csv --pattern x:Blue-y:Red"), "2,1 / 2,3");
    assert_eq!(folder.counts("match g.txt --pattern x-y --limit 2", ["subgraphs"]), [2]);
    assert_eq!(top(&folder, "match g.txt --pattern x-y,y-z --top 1"), ["x y z", "1 2 3"]);
}

#[test]
fn the_readme_shows_what_its_first_command_reads_and_writes() {
    let readme = include_str!("../../../README.md");
    let pairs = include_str!("../../../examples/recipes/pairs.csv");
    let options = "--min-weight 0.9 --memory 1G -o people.csv";
    let folder = Folder::with_graph(pairs.trim_end());
    folder.ok(&format!("wcc g.txt {options}"));
    let start = |text: &str, lines| Vec::from_iter(text.lines().take(lines)).join("\n");
    for shown in [start(pairs, 3), options.into(), start(&folder.read("people.csv"), 6)] {
        assert!(readme.contains(&shown), "{shown}");
    }
}

#[test]
fn run_gives_one_table_and_each_ones_keys() {
    let folder = Folder::with_graph("a b 2 / b c 3 / c c 1 / d e -4");
    let line = "run g.txt degree,wcc,mis,matching,bfs --undirected --weighted --source a";
    let summary = folder.json(&format!("{line} --top 5 -o all.csv"));
    let alone = [
        "degree g.txt --weighted",
        "wcc g.txt",
        "mis g.txt",
        "matching g.txt",
        "bfs g.txt --source a",
    ];
    let alone = alone.map(|line| folder.ok(&format!("{line} --undirected -o -")).stdout);
    for (index, row) in folder.read("all.csv").lines().enumerate() {
        let cells =
            alone.iter().map(|table| table.lines().nth(index).unwrap().split_once(',').unwrap().1);
        assert_eq!(row.split_once(',').unwrap().1, Vec::from_iter(cells).join(","));
    }
    let keys =
        ["max_degree", "components", "matching_size", "reached"].map(|key| summary[key].as_f64());
    assert_eq!(keys, [5.0, 2.0, 2.0, 3.0].map(Some));
    assert!(summary["mis_size"].is_u64() && summary["size"].is_null());
    assert_eq!(
        [0, 1, 2, 3, 4].map(|row| summary["top"][row]["id"].as_str().unwrap()),
        ["b", "c", "a", "d", "e"]
    );
}

#[test]
fn run_refuses_before_it_reads_the_graph() {
    let folder = Folder::new();
    folder.fails("run absent.csv degree,match", 2, &["\"match\"", "degree, pagerank"]);
    folder.fails("run absent.csv wcc,wcc", 2, &["wcc is named twice"]);
    folder.fails("run absent.csv wcc,bfs", 2, &["bfs needs", "--source"]);
    folder.fails("run absent.csv wcc --damping 0.5", 2, &["damping", "pagerank"]);
}
