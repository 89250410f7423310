//! Work that uses weights, and updates that follow what their store remembers.

use crate::support::Folder;
use serde_json::json;

const REPEATS: &str = "src,dst,weight / a,b,10 / a,b,10 / a,b,10 / a,c,20 / b,a,1 / c,a,1";

#[test]
fn weighted_work_on_a_file_gives_the_multigraphs_answer() {
    let folder = Folder::with_graph(REPEATS);
    let top = &folder.json("pagerank g.txt --weighted --top 3")["top"];
    let rank = |row: usize| {
        (top[row]["id"].as_str().unwrap(), (top[row]["rank"].as_f64().unwrap() * 1e4).round())
    };
    assert_eq!([rank(1), rank(2)], [("b", 2981.0), ("c", 2154.0)]);

    folder.write("scores", "1,2,0.95 / 1,2,0.40");
    assert_eq!(folder.rows("wcc scores --min-weight 0.9"), "1,1 / 2,1");
    assert_eq!(folder.rows("wcc scores --min-weight 0.9 --duplicates min"), "1,1 / 2,2");
    assert_eq!(folder.rows("sssp scores --source 1"), "1,0.0 / 2,0.4");

    folder.write("counted", "1 2 / 1 2 / 1 3");
    folder.write("summed", "1 2 2 / 1 3 1");
    assert_eq!(
        folder.rows("pagerank counted --weighted"),
        folder.rows("pagerank summed --weighted")
    );
}

#[test]
fn an_undirected_edge_listed_each_way_is_no_repeat() {
    let folder = Folder::with_graph("1 2 5 / 2 1 5 / 2 3 5");
    folder.write("once", "1 2 5 / 2 3 5");
    assert_eq!(folder.json("import g.txt --undirected -o g.kwalk")["warnings"], json!([]));
    for graph in ["g.txt", "g.kwalk"] {
        let ranks = |graph| folder.rows(&format!("pagerank {graph} --undirected --weighted"));
        assert_eq!(ranks(graph), ranks("once"));
    }
}

#[test]
fn a_filter_that_passes_every_row_changes_no_sum() {
    let folder = Folder::new();
    folder.write(
        "g.csv",
        "src,dst,weight,year / 1,2,5,1 / 2,1,5,1 / 2,3,1,1 / 2,3,1,1 / 3,4,1,1 / 4,3,2,1",
    );
    let degrees = |options| folder.rows(&format!("degree g.csv --undirected --weighted {options}"));
    for filter in ["", "--where src>0", "--where weight>0", "--where year>0", "--weight weight"] {
        assert_eq!(degrees(filter), "1,5.0 / 2,7.0 / 3,5.0 / 4,3.0", "{filter}");
    }
    for parallels in
        ["--keep year", "--keep year --where year>0", "--duplicates keep --where year>0"]
    {
        assert_eq!(degrees(parallels), "1,10.0 / 2,12.0 / 3,5.0 / 4,3.0", "{parallels}");
    }
}

#[test]
fn a_filter_changes_no_sum_in_a_format_that_sums_repeats() {
    let folder = Folder::new();
    let rows = "1 2 5 7 / 2 1 5 7 / 2 3 1 7 / 2 3 1 7 / 3 4 1 7 / 4 3 2 7";
    folder.write("out.both", &format!("% sym positive / {rows}"));
    for filter in ["", "--where weight>0", "--where src>0"] {
        let degrees = folder.rows(&format!("degree out.both --weighted {filter}"));
        assert_eq!(degrees, "1,5.0 / 2,7.0 / 3,5.0 / 4,3.0", "{filter}");
    }
    folder.write("out.arcs", &format!("% asym positive / {rows}"));
    for filter in ["", "--where weight>0"] {
        let degrees = folder.rows(&format!("degree out.arcs --weighted --direction both {filter}"));
        assert_eq!(degrees, "1,10.0 / 2,12.0 / 3,5.0 / 4,3.0", "{filter}");
    }
}

#[test]
fn a_store_that_merged_another_way_asks() {
    let folder = Folder::with_graph(REPEATS);
    folder.ok("import g.txt -o g.kwalk");
    folder.fails("pagerank g.kwalk --weighted", 1, &["the sum of its weights", "--duplicates sum"]);
    folder.ok("sssp g.kwalk --source a");
    folder.ok("wcc g.kwalk --min-weight 5");
    folder.write("more", "src,dst,weight / a,b,11");
    folder.ok("update g.kwalk --add more");
    folder.fails("wcc g.kwalk --min-weight 5", 1, &["--duplicates max"]);
    folder.ok("import g.txt --duplicates min -o g.kwalk --force");
    folder.ok("pagerank g.kwalk --weighted");
}

#[test]
fn weighted_work_asks_about_columns_that_were_left() {
    let folder = Folder::with_graph("id,source,target,cost / 1,1,2,10 / 2,2,3,10 / 3,1,3,100");
    folder.ok("import g.txt -o g.kwalk");
    for job in ["sssp GRAPH --source 1", "pagerank GRAPH --weighted", "wcc GRAPH --min-weight 5"] {
        for graph in ["g.txt", "g.kwalk"] {
            folder.fails(&job.replace("GRAPH", graph), 1, &["--columns source,target,cost"]);
        }
    }
    let distances = |columns| folder.rows(&format!("sssp g.txt --source 1 --columns {columns}"));
    assert_eq!(distances("source,target,cost"), "1,0.0 / 2,10.0 / 3,20.0");
    assert_eq!(distances("source,target"), "1,0.0 / 2,1.0 / 3,1.0");

    folder.write("links", "id_l,id_r,score,rule / 1,2,0.95,a / 2,3,0.10,b");
    folder.fails("wcc links --min-weight 0.9", 1, &["\"score\"", "--columns id_l,id_r,"]);
    folder.write("times", "src,dst,timestamp / 1,2,1700000000");
    folder.fails("sssp times --source 1", 1, &["\"timestamp\""]);
}

#[test]
fn a_missing_weight_stops_only_work_that_needs_it() {
    let folder = Folder::with_graph("src,dst,score / a,b, / b,c,0.9");
    folder.ok("import g.txt -o g.kwalk");
    for graph in ["g.txt", "g.kwalk"] {
        assert_eq!(folder.counts(&format!("wcc {graph}"), ["components"]), [1]);
    }
    folder.fails("wcc g.txt --min-weight 0.5", 1, &["line 2"]);
    folder.fails("wcc g.kwalk --min-weight 0.5", 1, &["a → b", "missing weight"]);
}

#[test]
fn a_warning_is_shown_when_quiet_and_listed_in_json() {
    let folder = Folder::with_graph(REPEATS);
    let said = folder.ok("sssp g.txt --source a --quiet").stderr;
    assert!(said.starts_with("warning: repeated edges were merged (2 in all)"), "{said}");
    let summary = folder.json("sssp g.txt --source a --quiet");
    assert_eq!(summary["warnings"], json!([said.trim_start_matches("warning: ").trim_end()]));
    let kind = ["directed", "weighted", "duplicates_merged"].map(|key| summary[key].clone());
    assert_eq!(kind, [json!(true), json!(true), json!(2)]);
    assert_eq!(folder.json("sssp g.txt --source a --duplicates min")["warnings"], json!([]));
}

#[test]
fn an_update_follows_the_imports_columns_rule_ids_and_format() {
    let folder = Folder::new();
    let updated = |first: &str, options: &str, then: &str| {
        folder.write("first.txt", first);
        folder.write("then.txt", then);
        folder.ok(&format!("import first.txt {options} -o g.kwalk --force"));
        folder.ok("update g.kwalk --add then.txt");
        folder.rows("export g.kwalk")
    };
    let columns = updated("km,a,b / 5,1,2", "--columns a,b,km", "year,a,b,km / 2022,3,4,7");
    assert_eq!(columns, "1,2,5.0 / 3,4,7.0");
    assert_eq!(updated("1,2,10", "--duplicates sum", "1,2,5"), "1,2,15.0");
    assert_eq!(updated("001 002", "--ids integer", "002 003"), "1,2 / 2,3");
    assert_eq!(updated("1 2 3", "--format adjacency", "4 5 6"), "1,2 / 1,3 / 4,5 / 4,6");
}

#[test]
fn an_edge_without_a_weight_is_not_added_to_a_weighted_store() {
    let folder = Folder::with_graph("1,2,10");
    folder.ok("import g.txt -o g.kwalk");
    folder.write("bare", "1,2");
    folder.fails("update g.kwalk --add bare", 1, &["weight", "--columns"]);
    assert_eq!(folder.rows("export g.kwalk"), "1,2,10.0");
    folder.ok("update g.kwalk --add bare --columns 1,2");
    assert_eq!(folder.rows("export g.kwalk"), "1,2,1.0");
    assert_eq!(folder.counts("update g.kwalk --remove bare", ["edges_removed"]), [1]);
}
