//! Tables as people have them, from the file to the result.

use crate::support::Folder;

#[test]
fn tables_give_the_right_components() {
    for (lines, rows) in [
        ("head\trelation\ttail / 1\t0\t2 / 3\t0\t4", "1,1 / 2,1 / 3,3 / 4,3"),
        ("match_weight,match_probability,unique_id_l,unique_id_r / 9.53,0.9986,1,2", "1,1 / 2,1"),
        (":START_ID(P),:END_ID(P),:TYPE / 1,2,KNOWS", "1,1 / 2,1"),
        ("src,dst,score / a,b, / b,c,0.9", "a,a / b,a / c,a"),
        ("channel,src,dst / general,1,2 / #rust,2,3", "1,1 / 2,1 / 3,1"),
        ("#node1\tnode2\tscore / a\tb\t0.5", "a,a / b,a"),
    ] {
        let outcome = Folder::with_graph(lines).ok("wcc g.txt -o -");
        assert_eq!(Vec::from_iter(outcome.stdout.lines().skip(1)).join(" / "), rows, "{lines}");
        assert!(!outcome.stderr.contains("warning"), "{lines}: {}", outcome.stderr);
    }
}

#[test]
fn a_question_names_the_option_that_settles_it() {
    for (lines, option, components) in [
        ("id,user_id,friend_id / 1,10,20 / 2,20,30 / 3,30,10", "--columns user_id,friend_id", 1),
        ("00260881\t_hypernym\t00260622 / 01332730\t_hypernym\t03122748", "--columns 1,3", 2),
        (
            "source_dataset_l,unique_id_l,source_dataset_r,unique_id_r / crm,1,web,7",
            "--columns unique_id_l,unique_id_r",
            1,
        ),
        ("5 3 / 0 1 / 1 2 / 3 4", "--header", 2),
        ("from,to / 1,NA / 2,NA / 3,NA / 4,5", "--ids string", 2),
    ] {
        let folder = Folder::with_graph(lines);
        folder.fails("wcc g.txt", 1, &["g.txt", option]);
        assert_eq!(folder.counts(&format!("wcc g.txt {option}"), ["components"]), [components]);
    }
}

#[test]
fn weighted_work_gets_the_weights_or_asks() {
    let folder = Folder::with_graph("1 2 {'weight': 3} / 2 3 {'weight': 4} / 1 3 {'weight': 30}");
    assert_eq!(folder.rows("sssp g.txt --source 1"), "1,0.0 / 2,3.0 / 3,7.0");
    for (lines, command) in [
        ("id,source,target,cost / 1,1,2,10 / 2,2,3,10 / 3,1,3,100", "sssp g.txt --source 1"),
        ("id_l,id_r,score,rule / 1,2,0.95,a / 2,3,0.10,b", "wcc g.txt --min-weight 0.9"),
        ("src,dst,timestamp / 1,2,5", "sssp g.txt --source 1"),
    ] {
        Folder::with_graph(lines).fails(command, 1, &["--columns"]);
    }
}

#[test]
fn repeated_entries_of_a_matrix_add_up() {
    for header in ["%%MatrixMarket matrix coordinate real general / 2 2 2", "% asym positive"] {
        let folder = Folder::with_graph(&format!("{header} / 1 2 3 / 1 2 4"));
        folder.ok("import g.txt -o g.kwalk");
        assert_eq!(folder.rows("export g.kwalk"), "1,2,7.0", "{header}");
    }
}

#[test]
fn a_declared_direction_is_believed() {
    for lines in ["# Undirected graph: g.txt / 1\t2", "Source,Target,Type / 1,2,Undirected"] {
        assert_eq!(Folder::with_graph(lines).rows("bfs g.txt --source 2"), "1,1 / 2,0", "{lines}");
    }
}

#[test]
fn an_update_removes_only_the_vertices_that_are_meant() {
    let folder = Folder::with_graph("0,1 / 3,4 / 7,1");
    folder.ok("import g.txt -o g.kwalk");
    folder.write("v.csv", "007");
    folder.fails("update g.kwalk --remove-vertices v.csv", 1, &["v.csv", "007"]);
    folder.write("v.csv", ",user / 0,4");
    folder.ok("update g.kwalk --remove-vertices v.csv");
    assert_eq!(folder.rows("wcc g.kwalk"), "0,0 / 1,0 / 3,3 / 7,0");
}

#[test]
fn an_update_converts_ids_if_the_import_did() {
    let folder = Folder::with_graph("007 1 / 1 2");
    folder.ok("import g.txt --ids integer -o g.kwalk");
    folder.write("v.csv", "007");
    folder.ok("update g.kwalk --remove-vertices v.csv");
    assert_eq!(folder.rows("wcc g.kwalk"), "1,1 / 2,1");
}

#[test]
fn an_update_finds_the_columns_of_the_import() {
    let folder = Folder::with_graph("year,a,b,km / 2021,1,2,5");
    folder.ok("import g.txt --columns a,b,km -o g.kwalk");
    folder.write("new.csv", "b,year,km,a / 4,2022,7,3");
    folder.write("old.csv", "b,a / 2,1");
    folder.ok("update g.kwalk --add new.csv --remove old.csv");
    assert_eq!(folder.rows("export g.kwalk"), "3,4,7.0");
}

#[test]
fn a_header_that_the_file_cannot_fill_is_refused_at_once() {
    let folder = Folder::with_graph("p edge 5000000000 0");
    folder.fails("wcc g.txt", 1, &["5000000000 vertices", "limit"]);
    folder.write("g.graph", "4000000000 0");
    folder.fails("wcc g.graph", 1, &["4000000000 vertices", "has 0"]);
}
