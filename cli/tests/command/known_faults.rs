//! Kinds of fault that graph tools have shipped, each with a small input that would show it.

use crate::support::{Folder, assert_close};
use std::fmt::Write;

#[test]
fn pagerank_is_as_exact_among_many_vertices() {
    let folder = Folder::with_graph("10 30 / 20 30 / 30 40 / 40 50");
    folder.write("v.txt", &(1..=5000).map(|id| id.to_string()).collect::<Vec<_>>().join(" / "));
    let rank = |id| match id {
        30 => 5.392670552e-4,
        40 => 6.581055359e-4,
        50 => 7.591182444e-4,
        _ => 1.997285390e-4,
    };
    let expected: Vec<_> = (1..=5000).map(|id| (id, rank(id))).collect();
    assert_close(&folder.values("pagerank g.txt --vertices v.txt"), &expected, 1e-4, "ranks");
}

#[test]
fn vertices_without_out_edges_have_ranks() {
    let ranks = Folder::with_graph("1 2 / 1 3 / 2 3 / 4 3").values("pagerank g.txt");
    let expected = [(1, 800. / 5529.), (2, 20. / 97.), (3, 2789. / 5529.), (4, 800. / 5529.)];
    assert_close(&ranks, &expected, 1e-7, "ranks");
}

#[test]
fn empty_graphs_give_no_rows_and_a_note() {
    for lines in ["", "# only / % comments"] {
        let folder = Folder::with_graph(lines);
        for (line, header, _) in crate::support::algorithms("g.txt", "77") {
            if line.contains("77") {
                folder.fails(&line, 1, &["no such vertex"]);
                continue;
            }
            let outcome = folder.ok(&format!("{line} -o -"));
            // A motif that does not occur still has its row.
            let is_zero = |row: &&str| line.starts_with("motifs") && row.ends_with(",0,0");
            assert_eq!(
                Vec::from_iter(outcome.stdout.lines().filter(|row| !is_zero(row))),
                [&header]
            );
            assert!(outcome.stderr.contains("no edge was found"), "{line}: {}", outcome.stderr);
            folder.ok(&format!("{line} --report r.html"));
        }
    }
}

#[test]
fn vertices_without_any_edges_are_a_graph() {
    let folder = Folder::with_graph("");
    folder.write("v.txt", "3 / 8");
    assert_close(
        &folder.values("pagerank g.txt --vertices v.txt"),
        &[(3, 0.5), (8, 0.5)],
        1e-12,
        "",
    );
    assert_eq!(folder.counts("wcc g.txt --vertices v.txt", ["components"]), [2]);
}

#[test]
fn duplicates_and_loops_make_no_triangles() {
    let folder = Folder::with_graph("1 2 / 1 2 / 1 2 / 2 1 / 2 3 / 3 1 / 3 3 / 3 4");
    assert_eq!(folder.counts("triangles g.txt", ["triangles"]), [1]);
    assert_eq!(folder.values("lcc g.txt"), [(1, 1.0), (2, 1.0), (3, 1.0 / 3.0), (4, 0.0)]);
}

#[test]
fn components_depend_on_no_setting() {
    let folder = Folder::with_graph("9 4 / 7 4 / 7 8 / 2 8 / 6 5");
    for settings in ["", "--undirected", "--threads 1", "--threads 7", "--memory 32MiB --io pread"]
    {
        let rows = folder.rows(&format!("wcc g.txt {settings}"));
        assert_eq!(rows, "2,2 / 4,2 / 5,5 / 6,5 / 7,2 / 8,2 / 9,2", "{settings}");
    }
}

#[test]
fn isolated_vertices_stay() {
    let folder = Folder::with_graph("2 3");
    folder.write("v.txt", "1 / 2 / 3 / 4 / 90");
    assert_eq!(folder.rows("wcc g.txt --vertices v.txt"), "1,1 / 2,2 / 3,2 / 4,4 / 90,90");
    assert_eq!(folder.counts("wcc g.txt --vertices v.txt", ["components"]), [4]);
}

#[test]
fn large_ids_are_whole_and_cost_nothing() {
    let folder = Folder::with_graph(
        "5 6 / 4294967301 7 / 9007199254740992 8 / 9007199254740993 18446744073709551615",
    );
    let [vertices, store_bytes] =
        folder.counts("import g.txt -o g.kwalk", ["vertices", "store_bytes"]);
    assert!(vertices == 8 && store_bytes < 1 << 20, "{vertices} vertices in {store_bytes} bytes");
    assert_eq!(
        folder.rows("wcc g.kwalk"),
        "5,5 / 6,5 / 7,7 / 8,8 / 4294967301,7 / 9007199254740992,8 / \
         9007199254740993,9007199254740993 / 18446744073709551615,9007199254740993"
    );
}

#[test]
fn a_negative_weight_is_named() {
    let folder = Folder::with_graph("1 2 2 / 1 3 5 / 3 2 -4 / 2 4 1");
    folder.fails("sssp g.txt --source 1 -o d.csv", 1, &["3 → 2", "-4"]);
    assert_eq!(folder.names(), ["g.txt"]);
}

#[test]
fn input_is_parsed_or_refused() {
    let folder = Folder::new();
    folder.write("g.v", "6 / 41 / 77 / 8796093022209");
    folder.write("g.e", "6 8796093022209 0.25 / 8796093022209 41 1.5e-1 / 6 41 0.5");
    assert_eq!(folder.counts("triangles g.e --undirected", ["vertices", "triangles"]), [4, 1]);
    let distances = folder.rows("sssp g.e --undirected --source 6");
    assert_eq!(distances, "6,0.0 / 41,0.4 / 77, / 8796093022209,0.25");
    folder.write("g.e", "6 8796093022209 0.25 / 41 oops 1 / 6 41 0.5");
    folder.fails("triangles g.e --undirected", 1, &["g.e", "line 2", "oops"]);
}

#[test]
fn only_a_symmetric_matrix_is_mirrored() {
    for (kind, depths) in
        [("symmetric", "1,0 / 2,1 / 3,2 / 4,3 / 5,"), ("general", "1,0 / 2, / 3, / 4, / 5,")]
    {
        let header = format!("%%MatrixMarket matrix coordinate pattern {kind}");
        let folder = Folder::with_graph(&format!("{header} / 5 5 4 / 2 1 / 3 2 / 3 3 / 4 3"));
        assert_eq!(folder.rows("bfs g.txt --source 1"), depths);
    }
}

fn folder_with_edges(edges: impl Iterator<Item = (u64, u64)>) -> Folder {
    let (folder, mut text) = (Folder::new(), String::new());
    edges.for_each(|(source, target)| writeln!(text, "{source} {target}").unwrap());
    std::fs::write(folder.path("g.txt"), text).unwrap();
    folder
}

#[test]
fn paths_are_counted_past_32_bits() {
    let star = folder_with_edges((1..=100_000).map(|leaf| (0, leaf)));
    assert_eq!(star.counts("match g.txt --pattern a-b,b-c", ["subgraphs"]), [4_999_950_000]);
}

#[test]
fn triangles_are_counted_past_32_bits() {
    let complete = folder_with_edges((0..3000).flat_map(|a| (0..a).map(move |b| (a, b))));
    assert_eq!(complete.counts("triangles g.txt --undirected", ["triangles"]), [4_495_501_000]);
}

#[test]
fn match_counts_survive_renaming() {
    let edges = [(1, 2), (2, 3), (3, 4), (4, 5), (5, 1), (1, 6), (1, 7), (2, 4)];
    let patterns = [
        ("a-b,b-c", 14, 11),
        ("a-b,b-c,c-d", 16, 8),
        ("a-b,b-c,c-d,d-a", 1, 1),
        ("a-b,b-c,c-d,d-e,e-a", 1, 0),
        ("a-b,b-c,c-d,d-e,e-a,a-f,a-g,b-d", 1, 1),
    ];
    for factor in [1, 3, 7, 10] {
        let folder =
            folder_with_edges(edges.iter().map(|(a, b)| (a * factor % 11, b * factor % 11)));
        for (pattern, all, induced) in patterns {
            let count = |more| {
                folder.counts(&format!("match g.txt --pattern {pattern} {more}"), ["subgraphs"])
            };
            assert_eq!(
                [count(""), count("--induced")],
                [[all], [induced]],
                "{pattern}, × {factor}"
            );
        }
    }
}

#[test]
fn numbers_do_not_become_strings_in_silence() {
    let path: String = (0..30_000).map(|id| format!("{id} {} / ", id + 1)).collect();
    for (lines, options, notes) in [
        ("007 1 / 1 2".to_owned(), "", 1),
        (format!("{path}007 1"), "", 1),
        ("007 1 / 1 2".to_owned(), " --ids string", 0),
        ("007 1 / 1 2".to_owned(), " --ids integer", 0),
        ("007 bond / q bond / m bond".to_owned(), "", 0),
    ] {
        let said = Folder::with_graph(&lines).ok(&format!("wcc g.txt{options}")).stderr;
        assert_eq!(said.matches("ids are strings").count(), notes, "{options}: {said}");
    }
}
