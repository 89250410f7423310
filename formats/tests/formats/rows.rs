//! Rows, weights and directions that are easily lost, and files that only look like tables.

use crate::support::*;
use kwalk_buffer::{Budget, KIB, MIB};
use kwalk_formats::{Format, Input, ReadIds, ReadOptions};

#[test]
fn below_a_header_a_full_row_is_data() {
    assert_reads("channel,src,dst / general,1,2 / #rust,2,3 / # a remark / #4", "1>2 2>3");
    assert_reads("channel,src,dst / #go,1,2 / %x,2,3", "1>2 2>3");
    assert_reads("channel,src,dst / general,a,b / #rust,b,c", "a>b b>c");
    assert_reads("src dst / #a remark / 1 2", "1>2");
    assert_refused(read("g", "src,dst\n1,2\n3,4\n#rust,2\n"), &["line 4", "#rust"]);
}

#[test]
fn a_comment_may_be_the_header() {
    assert_reads("#node1\tnode2\tscore / a\tb\t0.5 / c\td\t1", "a>b:0.5 c>d:1");
    assert_reads("# id,dst,src / 7,2,1", "1>2");
    assert_reads("# made today / % src dst time / 1 2 3", "1>2");
    assert_reads("# flights from to / 1 2 3", "1>2:3");
    assert_reads("# first, second, third draft / 1,2,3", "1>2:3");
}

#[test]
fn a_first_edge_is_not_taken_for_a_header() {
    for (lines, edges) in [
        ("node1,node2 / node2,hub", "node1>node2 node2>hub"),
        ("user1,user2 / user3,user4", "user1>user2 user3>user4"),
        ("u v / v w", "u>v v>w"),
    ] {
        assert_reads(lines, edges);
    }
    for lines in [
        "BRCA1,BRCA2 / TP53,MDM2",
        "Team A,Team B / Team C,Reds",
        "node_a,node_b / node_c,hub",
        "user1,user2 / user3,admin",
        "src,dst,2024 / a,b,1",
    ] {
        assert_refused(read("g", text(lines)), &["could be a header", "`header(true)`"]);
    }
}

#[test]
fn a_first_row_that_counts_the_rest_is_asked_about() {
    let told = |header| ReadOptions { header: Some(header), ..Default::default() };
    let short = text("5 3 / 0 1 / 1 2 / 3 4");
    assert_eq!(read_with("g", &short, &told(true)).unwrap().text(), "0>1 1>2 3>4");
    assert_eq!(read_with("g", &short, &told(false)).unwrap().edges.len(), 4);
    let long = "9 20000\n".to_owned() + &"1 2\n".repeat(20_000);
    for content in [short, long, text("3 3 2 / 1 2 0.5 / 2 3 0.5")] {
        assert_refused(read("g", content), &["counts the vertices", "`header(true)`"]);
    }
    let weighted = text("4 2 / 0 1 5 / 1 2 6");
    assert_refused(read("g", &weighted), &["line 2", "`header(true)`"]);
    assert_eq!(read_with("g", &weighted, &told(true)).unwrap().text(), "0>1:5 1>2:6");
    assert_reads("2 3 / 0 1 / 1 2 / 3 4", "0>1 1>2 2>3 3>4");
}

#[test]
fn stray_quotes_do_not_swallow_rows() {
    let content = text("src\tdst / Ann\t\"Tis / Bo\tCy / Ed\t12\"");
    assert_refused(read("g", &content), &["line 2", "3 lines", "`format(tsv)`"]);
    assert_refused(read("g", "src,dst,note\n1,2,\"a\n3,4,b\"\n"), &["line 2", "2 lines"]);
    let told = read_with("g", &content, &ReadOptions { format: Format::Tsv, ..Default::default() });
    assert!(told.is_ok_and(|graph| graph.edges.len() == 1 && graph.has_warning("quoted field")));
    assert_reads("src,dst,note / 1,2,\"well / yes, no, maybe\"", "1>2");
}

#[test]
fn a_missing_id_links_nothing() {
    for word in ["NA", "NULL", "\\N", "unknown", "-"] {
        let lines = format!("from,to / 1,{word} / 2,{word} / 3,{word} / 4,5");
        assert_refused(read("g", text(&lines)), &["line 2", "`ids(string)`"]);
    }
    let named = text("from,to / ann,NA / bo,NA / cy,di");
    assert_refused(read("g", &named), &["missing id", "`ids(string)`"]);
    let told = read_with("g", &named, &ReadOptions { ids: ReadIds::String, ..Default::default() });
    assert!(told.is_ok_and(|graph| graph.edges.len() == 3 && graph.warnings.is_empty()));
    assert_reads("from,to / ZA,NA / NA,BW", "NA>BW ZA>NA");
    assert_reads("from,to / ZA,\"NA\" / BW,\"NA\"", "BW>NA ZA>NA");
    assert!(read("g", "from,to\nann,NA\n").unwrap().has_warning("like NA"));
}

#[test]
fn rounded_ids_are_refused() {
    for id in ["1.23457E+11", "1,23457E+11", "1E+12", "1.23457e+06"] {
        assert_refused(read("g", format!("src;dst\n1;{id}\n")), &["line 2", "rounded"]);
    }
    assert_refused(read("g", "src,dst\na,b\nc,d\ne,1.23457E+11\n"), &["line 4", "rounded"]);
    assert_refused(read("g", "a,b,km\n1,1.23457E+11,5\n"), &["line 2", "rounded"]);
    let exact = read("g", "1e+05 1.234567E7\n").unwrap();
    assert_eq!(exact.text(), "100000>12345670");
}

#[test]
fn an_update_does_not_take_007_for_7() {
    let options = ReadOptions { ids: ReadIds::Integer, is_update: true, ..Default::default() };
    assert_refused(read_with("g", "007 1\n", &options), &["\"007\"", "ids are integers"]);
    let converting = ReadOptions { converts_ids: true, ..options };
    assert_eq!(read_with("g", "007 1\n", &converting).unwrap().text(), "7>1");
}

#[test]
fn networkx_attributes_are_columns() {
    assert_reads(
        "1 2 {'weight': 3} / 2 3 {'a': 'x, }', 'weight': np.float64(0.5)}",
        "1>2:3 2>3:0.5",
    );
    assert_reads("a b,c,{'length': 3}", "a b>c:3");
    assert_reads("1\t2\t{'color': 'red'} / 2\t3\t{}", "1>2 2>3");
    assert_refused(read("g", "1 2 {}\n2 3 {'weight': 4}\n"), &["line 1", "weight is missing"]);
    assert_reads("#script.py x / # GMT Tue Jan  2 / #  / a b c / b / c", "a>b a>c");
}

#[test]
fn a_first_record_without_a_weight_does_not_speak_for_the_rest() {
    let (bare, weighted) = ("{\"src\":1,\"dst\":2}\n", "{\"src\":2,\"dst\":3,\"weight\":5}\n");
    assert_refused(read("g", [bare, weighted].concat()), &["line 1", "weight is missing"]);
    assert_refused(
        read("g", bare.repeat(5000) + weighted),
        &["line 5001", "`columns(src,dst,weight)`"],
    );
    assert_refused(
        read("g", "1 2 {}\n".repeat(9000) + "2 3 {'weight': 1}"),
        &["line 9001", "weight"],
    );
    assert_reads("% asym positive / 1 2 / 2 3 5", "1>2:1 2>3:5");
    assert_refused(read("g", "% asym posweighted\n1 2\n2 3 5\n"), &["line 2", "a weight"]);
    let late = format!("% asym posweighted\n{}2 3 5\n", "1 2\n".repeat(9000));
    assert_refused(read("g", late), &["line 9002", "has a weight"]);
}

#[test]
fn formats_say_whether_repeats_add_up() {
    for (lines, sums) in [
        ("%%MatrixMarket matrix coordinate real general / 2 2 1 / 1 2 3", true),
        ("%%MatrixMarket matrix coordinate pattern general / 2 2 1 / 1 2", false),
        ("% asym positive / 1 2 3", true),
        ("% sym multiposweighted / 1 2 3", true),
        ("% asym multiweighted / 1 2 3", false),
        ("1 2 3", false),
    ] {
        assert_eq!(read("g", text(lines)).unwrap().schema.sums_repeats, sums, "{lines}");
    }
}

#[test]
fn a_declared_direction_is_believed() {
    for (lines, directed, edges) in [
        ("# Undirected graph: dblp.txt / # FromNodeId\tToNodeId / 1\t2", Some(false), "1>2"),
        ("# not an undirected graph / 1 2", None, "1>2"),
        ("Source,Target,Type,Id,Weight / 1,2,Undirected,0,3", Some(false), "1>2:3"),
        ("Source,Target,Type / 1,2,Directed / 2,3,Undirected", Some(true), "1>2 2>3 3>2"),
        ("{\"source\":1,\"target\":2,\"type\":\"undirected\"}", Some(false), "1>2"),
    ] {
        let graph = read("g", text(lines)).unwrap();
        assert_eq!((graph.schema.directed, graph.text().as_str()), (directed, edges), "{lines}");
    }
    let late = format!("Source,Target,Type\n{}2,3,Directed\n", "1,2,Undirected\n".repeat(500));
    assert_refused(read("g", late), &["line 502", "mixed graph"]);
    let folder = Folder::new();
    folder.file("g.properties", "# graph.g.directed = true\ngraph.g.directed = false\n");
    let graph = read_paths(&[folder.file("g.e", "1 2\n")], &ReadOptions::default()).unwrap();
    assert_eq!(graph.schema.directed, Some(false));
}

#[test]
fn other_formats_are_refused_by_name() {
    for (lines, name) in [
        ("@prefix x: <x:> . / x:a x:knows x:b .", "Turtle"),
        ("digraph g { / a -> b / }", "DOT"),
        ("<?xml version='1.0'?> / <rss/>", "neither GraphML nor GEXF"),
        ("0 1 1 / 1 0 0 / 1 0 0", "adjacency matrix"),
        ("0,1,0,0 / 1,0,1,0 / 0,1,0,1 / 0,0,1,0", "adjacency matrix"),
        (",a,b,c / a,0,2,0 / b,2,0,5 / c,0,5,0", "adjacency matrix"),
        ("# a / b 1 / c 2 / # b / c 3", "LGL"),
        ("# 1 / 2 / 3", "LGL"),
        ("1 First / 2 Second / # / 1 2", "TGF"),
        (
            r#"{"directed": false, "multigraph": false, "graph": {}, "nodes": [], "links": []}"#,
            "node-link",
        ),
        (r#"{"nodes": [{"id": 1}], "edges": []}"#, "node-link"),
        ("{ /   \"nodes\": [] / }", "JSON document"),
        ("#x.py / # GMT Tue / #  / a 1 / b {} / b 0", "multiline"),
        (r#"{"src":a b c,"dst":tru}"#, "JSON object"),
    ] {
        assert_refused(read("g", text(lines)), &[name]);
    }
    assert_reads("# friends / 1 2 / # family / 3 4", "1>2 3>4");
}

#[test]
fn a_file_that_changes_while_it_is_read_is_refused() {
    for (name, line) in
        [("g.txt", "1 2\n"), ("g.jsonl", "{\"a\":1,\"b\":2}\n"), ("g.bin32", "12345678")]
    {
        let folder = Folder::new();
        let paths = [folder.file(name, line.repeat(50_000))];
        let input =
            Input::open(&paths, &ReadOptions::default(), &Budget::new(MIB), 256 * KIB, 1).unwrap();
        folder.file(name, line.repeat(25_000));
        let message = collect(&input, 1).unwrap_err().to_string();
        assert!(message.contains("changed while it was being read"), "{message}");
    }
}

#[test]
fn declared_vertices_wait_until_the_body_is_checked() {
    let matrix = "%%MatrixMarket matrix coordinate pattern general";
    for (name, lines, cause) in [
        ("g", format!("{matrix} / 5000000000 5000000000 0"), "limit"),
        ("g", format!("{matrix} / 4000000000 4000000000 2 / 1 2"), "declares 2 entries"),
        ("g", "p edge 4000000000 7".into(), "declares 7 edges"),
        ("g.graph", "4000000000 0".into(), "declares 4000000000 vertices"),
        ("g.graph-txt", "4000000000 / 1".into(), "declares 4000000000 vertices"),
    ] {
        let folder = Folder::new();
        let paths = [folder.file(name, text(&lines))];
        let read = || {
            let input = Input::open(&paths, &ReadOptions::default(), &Budget::new(MIB), MIB, 1)?;
            let mut parser = input.parser()?;
            while let Some(batch) = parser.next_batch()? {
                assert_eq!(batch.vertices.len(), 0, "{lines}");
            }
            input.finish()
        };
        assert!(read().unwrap_err().to_string().contains(cause), "{lines}");
    }
}
