//! Columns, views, directed patterns and sides, from the command line.

use crate::support::Folder;

const PAYMENTS: &str = "from,to,amount,ts,memo / 1,2,900,2024-01-01 10:00:00,rent / 1,2,5,2024-01-03 10:00:00, / \
    2,3,700,2024-01-02 10:00:00,=1+1 / 3,1,650,2024-01-04 10:00:00,\"a, b\" / 3,4,,2024-01-05 10:00:00,007";

fn ledger() -> Folder {
    let folder = Folder::new();
    folder.write("p.csv", PAYMENTS);
    folder.write("a.csv", "id,country / 1,DE / 2,FR / 3,DE / 4,NA / 5,");
    folder.ok("import p.csv --keep all --vertices a.csv --keep-vertex all -o p.kwalk");
    folder
}

#[track_caller]
fn rows(folder: &Folder, line: &str) -> String {
    let outcome = folder.shell(&format!("kwalk {line} -o -"));
    assert_eq!(outcome.status, Some(0), "kwalk {line}\n{}", outcome.stderr);
    Vec::from_iter(outcome.stdout.lines()).join(" / ")
}

#[test]
fn a_file_and_its_store_give_the_same_views() {
    let folder = ledger();
    for (line, expected) in [
        ("wcc GRAPH --where 'amount > 800'", "id,component / 1,1 / 2,1 / 3,3 / 4,4 / 5,5"),
        (
            "wcc GRAPH --where 'src.country = $it' --param it=FR",
            "id,component / 1,1 / 2,2 / 3,2 / 4,4 / 5,5",
        ),
        (
            "bfs GRAPH --source 1 --direction in --where-vertex \"country = 'DE'\"",
            "id,depth / 1,0 / 3,1",
        ),
        (
            "sssp GRAPH --source 1 --weight amount --where 'amount > 0'",
            "id,distance / 1,0.0 / 2,5.0 / 3,705.0 / 4, / 5,",
        ),
        ("match GRAPH --pattern 'a->b->c->a'", "a,b,c / 1,2,3"),
    ] {
        for graph in ["p.kwalk", "p.csv --vertices a.csv"] {
            assert_eq!(rows(&folder, &line.replace("GRAPH", graph)), expected, "{line}");
        }
    }
    assert!(rows(&folder, "match p.kwalk --pattern 'a-[e]->b'").contains(",'=1+1"));
    let cycles =
        "match p.csv --pattern 'a-[e]->b-[f]->c-[g]->a' --such-that 'e.ts < f.ts AND f.ts < g.ts'";
    let later = "2024-01-02 10:00:00,2024-01-04 10:00:00";
    assert_eq!(
        rows(&folder, cycles),
        format!("a,b,c,e.ts,f.ts,g.ts / 1,2,3,2024-01-01 10:00:00,{later}")
    );
}

#[test]
fn columns_pass_through_update_compaction_and_export() {
    let folder = ledger();
    folder.write("more.csv", "memo,ts,to,from,amount / new,2024-02-01,6,4,1");
    folder.write("gone.csv", "from,to / 1,2");
    folder.write("moved.csv", "country,id / PL,6");
    folder.ok("update p.kwalk --add more.csv --remove gone.csv --add-vertices moved.csv");
    folder.ok("bfs p.kwalk --source 3 --where amount>0 --save depth");
    for step in ["verify", "compact", "verify"] {
        folder.ok(&format!("{step} p.kwalk"));
        let edges = "src,dst,amount,ts,memo / 2,3,700,2024-01-02 10:00:00,=1+1 / 3,1,650,2024-01-04 10:00:00,\"a, b\" / \
            3,4,,2024-01-05 10:00:00,007 / 4,6,1,2024-02-01 00:00:00,new";
        assert_eq!(rows(&folder, "export p.kwalk"), edges);
        assert_eq!(
            rows(&folder, "export p.kwalk --vertices"),
            "id,country,depth / 1,DE,1 / 2,FR, / 3,DE,0 / 4,NA, / 5,, / 6,PL,"
        );
    }
    folder.write("bare.csv", "from,to / 7,8");
    folder.fails("update p.kwalk --add bare.csv", 1, &["bare.csv", "amount"]);
}

#[test]
fn a_subgraph_is_a_store_or_a_file() {
    let folder = ledger();
    folder.ok("subgraph p.kwalk --where amount>680 --largest-component -o part.kwalk");
    assert_eq!(folder.counts("info part.kwalk", ["vertices", "edges"]), [3, 2]);
    folder.fails("subgraph p.kwalk -o part.kwalk", 2, &["--force"]);
    assert_eq!(folder.rows("subgraph p.kwalk --around 4"), "3,4,,2024-01-05 10:00:00,007");
    assert_eq!(folder.rows("subgraph p.kwalk --around 4 --direction out"), "");
}

#[test]
fn a_bad_condition_is_refused_before_the_rows_are_read() {
    let folder = ledger();
    folder.write("broken.csv", &format!("{PAYMENTS}{} / 1", " / 1,2,3,2024-01-01,x".repeat(5000)));
    folder.fails("wcc broken.csv --where amout>1", 1, &["»amout«", "amount"]);
    folder.fails("wcc broken.csv --where memo>1", 1, &["»memo>1«"]);
    folder.fails("wcc missing.csv --where amount>", 2, &["»«"]);
    folder.fails("sssp p.kwalk --source 1", 1, &["--weight amount"]);
    folder.fails("sssp p.kwalk --source 1 --weight memo", 1, &["memo", "not numbers"]);
    folder.fails("wcc p.csv --save c", 2, &["store"]);
}

#[test]
fn a_header_with_two_kinds_of_thing_gives_two_id_spaces() {
    let folder = Folder::new();
    for header in ["userId,movieId", ":START_ID(Person),:END_ID(Film)"] {
        folder.write("r.csv", &format!("{header} / 1,2 / 2,3 / 3,1"));
        assert_eq!(folder.counts("triangles r.csv", ["vertices", "triangles"]), [6, 0]);
        assert_eq!(
            folder.counts("triangles r.csv --no-bipartite", ["vertices", "triangles"]),
            [3, 1]
        );
    }
    assert_eq!(rows(&folder, "neighbors r.csv Film:2 --direction in"), "id,hops,side / 1,1,Person");
    folder.write("r.csv", "userId,movieId,rating,timestamp / 1,1,4.0,964982703");
    assert_eq!(folder.counts("info r.csv --keep all", ["vertices", "edges"]), [2, 1]);
    folder.write("plain.txt", "1 1");
    assert_eq!(rows(&folder, "kcore plain.txt --bipartite"), "id,core,side / 1,1,src / 1,1,dst");
}

#[test]
fn a_parameter_is_read_as_what_it_is_compared_with() {
    let folder = ledger();
    let line = "info p.kwalk --where 'amount IN ($some) AND ts + $span > $day' --param some=5 --param some=700 \
        --param 'span=2 days' --param day=2024-01-05 --json";
    assert!(folder.shell(&format!("kwalk {line}")).stdout.contains("\"edges\":1,"));
    folder.fails(
        "info p.kwalk --where amount>$it --param it=many",
        1,
        &["\"many\" is not a number"],
    );
    folder.fails("wcc p.kwalk --save Country", 1, &["came with the import"]);
}

#[test]
fn numbers_and_dates_as_a_spreadsheet_shows_them_never_become_strings_unasked() {
    let folder = Folder::new();
    for (plain, odd) in [
        ("7.25", "$5"),
        ("7.25", "\"1,200\""),
        ("7", "#DIV/0!"),
        ("1/31/2024", "10/2/2023"),
        ("2024-01-01 10:00", "2024-01-01 10:00 UTC"),
    ] {
        for rows in [1, 5000] {
            folder.write(
                "x.csv",
                &format!("src,dst,it,n{} / 2,3,{odd},1", format!(" / 1,2,{plain},1").repeat(rows)),
            );
            folder.fails("info x.csv --keep all", 1, &["column \"it\"", "--keep it:string"]);
            assert_eq!(
                folder.json("info x.csv --keep all,it:string")["edge_columns"][0],
                "it:string"
            );
        }
    }
    folder.write(
        "x.csv",
        "src,dst,sum,ip,zip:string,year:int / 1,2,\"1,200.50\",192.168.100.200,10115,1999",
    );
    assert_eq!(
        folder.rows("subgraph x.csv --keep all --where year>1"),
        "1,2,1200.5,192.168.100.200,10115,1999"
    );
    assert_eq!(folder.json("info x.csv --keep zip")["edge_columns"][0], "zip:string");
}
