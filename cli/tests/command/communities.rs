//! Communities and components, as a user gets them from files.

use crate::support::Folder;
use serde_json::json;

const BARBELL: &str = "a b / b c / c a / c d / d e / e f / f d";

#[test]
fn leiden_saves_a_column_whose_modularity_is_the_one_reported() {
    let folder = Folder::with_graph(BARBELL);
    folder.ok("import g.txt -o g.kwalk");
    let found = folder.json("leiden g.kwalk --levels --save community -o levels.csv");
    let measured = folder.json("modularity g.kwalk community --top 1");
    assert_eq!(found["modularity"], measured["modularity"]);
    assert!((found["modularity"].as_f64().unwrap() - 5.0 / 14.0).abs() < 1e-15);
    assert_eq!(measured["top"], json!([{"community": "a", "size": 3}]));
    let levels = (1..=found["levels"].as_u64().unwrap()).map(|level| format!(",level_{level}"));
    let header = format!("id,community{}\n", String::from_iter(levels));
    assert!(folder.read("levels.csv").starts_with(&header));
    folder.fails("modularity g.kwalk club", 1, &["no column \"club\""]);
}

#[test]
fn modularity_takes_a_column_of_strings_that_every_vertex_has() {
    let folder = Folder::with_graph(BARBELL);
    let line = "modularity g.txt club --vertices v.csv --keep-vertex club";
    folder.write("v.csv", "id,club / a,red / b,red / c,red / d,red / e,blue / f,blue");
    assert_eq!(folder.rows(line), "a,4 / e,2");
    assert!((folder.json(line)["modularity"].as_f64().unwrap() - 6.0 / 49.0).abs() < 1e-15);
    folder.write("v.csv", "id,club / a,red / b,red / c,red / d,red");
    folder.fails(line, 1, &["the vertex e has no value in \"club\""]);
}

#[test]
fn leiden_sums_repeated_weights_but_takes_repeats_without_any_as_one_edge() {
    let folder = Folder::with_graph(&format!("{BARBELL}{}", " / c d".repeat(20)));
    assert_eq!(folder.rows("leiden g.txt"), "a,a / b,a / c,a / d,d / e,d / f,d");
    folder.ok("import g.txt -o g.kwalk");
    assert_eq!(folder.rows("leiden g.kwalk"), folder.rows("leiden g.txt"));
    folder.write("w.txt", &(folder.read("g.txt").trim_end().replace('\n', " 1 / ") + " 1"));
    assert_eq!(folder.rows("leiden w.txt"), "a,a / b,a / c,c / d,c / e,e / f,e");
    assert_eq!(folder.rows("leiden w.txt --unweighted"), folder.rows("leiden g.txt"));
}

#[test]
fn a_column_that_may_be_the_weight_is_asked_about() {
    let folder = Folder::with_graph("src,dst,hour,day / 1,2,9,1 / 2,3,7,1 / 3,4,8,2");
    for line in ["leiden g.txt --where day<2", "path g.txt 1 3"] {
        folder.fails(line, 1, &["weight"]);
        folder.ok(&format!("{line} --unweighted"));
    }
    folder.fails("leiden g.txt --where day<2", 1, &["--weight day", "--unweighted"]);
}

#[test]
fn each_least_weight_gives_a_column_named_as_it_was_typed() {
    let folder = Folder::with_graph("1 2 0.95 / 2 3 0.85 / 3 4 -1");
    let summary = folder.json("wcc g.txt --min-weight -2,0.80,0.9 -o out.csv");
    assert_eq!([&summary["thresholds"], &summary["components"]], [3, 1]);
    let rows = "id,component_-2,component_0.80,component_0.9\n1,1,1,1\n2,1,1,1\n3,1,1,3\n4,1,4,4\n";
    assert_eq!(folder.read("out.csv"), rows);
    for line in ["wcc g.txt", "wcc g.txt --min-weight 0.9"] {
        assert_eq!(folder.json(line).get("thresholds"), None);
    }
    folder.fails("wcc g.txt --min-weight 0.9,high", 2, &["\"high\" is not a number"]);
    folder.fails("wcc g.txt --min-weight 0.9,.9", 1, &[".9 is given twice"]);
}

#[test]
fn run_tells_apart_columns_of_one_name() {
    let folder = Folder::with_graph("1 2 / 2 1 / 2 3");
    let table = folder.ok("run g.txt wcc,scc -o -").stdout;
    assert_eq!(table, "id,wcc_component,scc_component\n1,1,1\n2,1,1\n3,1,3\n");
}
