//! PageRank that restarts at many vertices, or by weights.

use crate::support::{Folder, assert_close};
use std::fs;

/// Without edges between different vertices, the ranks are the chances of a restart.
fn folder_with_loops(count: u64) -> Folder {
    let folder = Folder::new();
    let loops: String = (0..count).map(|id| format!("{id} {id}\n")).collect();
    fs::write(folder.path("g.txt"), loops).unwrap();
    folder.ok("import g.txt -o g.kwalk");
    folder
}

#[test]
fn a_file_gives_ids_with_or_without_weights() {
    let folder = folder_with_loops(4);
    let (even, weighted) = ([0.0, 0.5, 0.0, 0.5], [0.0, 0.75, 0.0, 0.25]);
    for (name, lines, expected) in [
        ("a.txt", "3 / 1 / 3", even),
        ("b.csv", "id / 1 / 3", even),
        ("c.txt", "1 3 / 3 1 / 2 0", weighted),
        ("d.csv", "weight,id / 0.5,1 / 0.25,3 / 0.25,1", weighted),
        ("e.tsv", "user\tscore / 1\t6e300 / 3\t2e300", weighted),
        ("f.jsonl", r#"{"id":1,"weight":3} / {"weight":1,"id":3}"#, weighted),
    ] {
        folder.write(name, lines);
        let ranks = folder.values(&format!("pagerank g.kwalk --personalize-file {name}"));
        assert_close(&ranks, &Vec::from_iter((0..).zip(expected)), 1e-12, lines);
        let piped =
            folder.shell(&format!("cat {name} | kwalk pagerank g.kwalk --personalize-file - -o -"));
        assert_eq!(
            piped.stdout,
            folder.ok(&format!("pagerank g.kwalk --personalize-file {name} -o -")).stdout
        );
    }
    #[cfg(feature = "parquet")]
    {
        folder.ok("pagerank g.kwalk --personalize-file c.txt -o ranks.parquet");
        let ranks = folder.values("pagerank g.kwalk --personalize-file ranks.parquet");
        assert_close(&ranks, &Vec::from_iter((0..).zip(weighted)), 1e-12, "Parquet");
    }
}

#[test]
fn a_file_that_cannot_be_used_says_why() {
    let folder = folder_with_loops(4);
    for (lines, cause) in [
        ("1 / 9", "no such vertex: 9"),
        ("1 2 / 3 -1", "3 has -1"),
        ("1 0 / 3 0", "none a weight above zero"),
        ("1 1e308 / 3 1e308", "scale them"),
        ("id,weight / 1,2 / 3,", "line 3"),
        ("1 / 3 0.5", "line 2"),
        ("src,dst / 1,2", "ids.txt"),
        ("", "ids.txt"),
    ] {
        folder.write("ids.txt", lines);
        folder.fails("pagerank g.kwalk --personalize-file ids.txt", 1, &[cause]);
    }
    folder.fails("pagerank g.kwalk --personalize-file absent.txt", 1, &["absent.txt"]);
}

#[test]
fn a_checkpoint_of_other_restarts_is_refused() {
    let folder = folder_with_loops(4);
    let line =
        "pagerank g.kwalk --personalize-file ids.txt --checkpoint saved --checkpoint-every 1";
    folder.write("ids.txt", "1");
    folder.fails(&format!("{line} -o /dev/full"), 1, &[]);
    folder.write("ids.txt", "2");
    folder.fails(line, 1, &["other options"]);
}

#[test]
#[cfg(target_os = "linux")]
fn many_ids_stay_within_the_budget() {
    let folder = folder_with_loops(600_000);
    let line = "pagerank g.kwalk --iterations 1 --memory 32MiB -o ranks.csv";
    let check = |more: &str, step: u64| {
        let [peak_bytes] = folder.counts(&format!("{line} {more}"), ["peak_memory_bytes"]);
        assert!(peak_bytes <= 32 << 20, "{peak_bytes}");
        for row in folder.read("ranks.csv").lines().skip(1) {
            let (id, rank) = row.split_once(',').unwrap();
            let share = if id.parse::<u64>().unwrap() % step == 0 { step as f64 } else { 0.0 };
            assert!((rank.parse::<f64>().unwrap() * 600_000.0 - share).abs() < 1e-6, "{row}");
        }
    };
    let ids = |step| (0..600_000u32).step_by(step).rev();
    fs::write(folder.path("ids.txt"), String::from_iter(ids(2).map(|id| format!("{id}\n"))))
        .unwrap();
    check("--personalize-file ids.txt", 2);
    check(&String::from_iter(ids(20).map(|id| format!("--personalize {id} "))), 20);
}
