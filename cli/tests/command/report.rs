//! The page that `--report` writes.

use crate::support::{Folder, algorithms};

/// What each bar says, in the chart whose caption has `name` in bold.
fn bars<'a>(page: &'a str, name: &str) -> Vec<&'a str> {
    let chart =
        page.split(&format!("<b>{name}</b>")).nth(1).unwrap().split("</svg>").next().unwrap();
    chart.split("<title>").skip(1).map(|rest| rest.split('<').next().unwrap()).collect()
}

#[test]
fn charts_count_every_vertex() {
    let folder = Folder::with_graph("1 2 / 1 3 / 1 4 / 2 3 / 8 9");
    folder.ok("bfs g.txt --source 1 --report r.html");
    let page = folder.read("r.html");
    assert_eq!(bars(&page, "depth"), ["0: 1 vertices", "1: 3 vertices"]);
    assert!(page.contains("; 2 have none"));
    assert_eq!(bars(&page, "out-degree"), ["0: 3 vertices", "1: 2 vertices", "2 to 3: 1 vertices"]);
    folder.ok("wcc g.txt --undirected --report r.html");
    let page = folder.read("r.html");
    assert_eq!(bars(&page, "size"), ["2 to 3: 1 groups", "4: 1 groups"]);
    assert_eq!(bars(&page, "degree"), ["1: 3 vertices", "2 to 3: 3 vertices"]);
}

#[test]
fn every_page_stands_alone_and_escapes_ids() {
    let folder = Folder::new();
    folder.write("<i>.csv", "src,dst / a,<script>x</script> / <script>x</script>,b / b,a");
    let lines = algorithms("<i>.csv", "a").into_iter().map(|(line, ..)| format!("{line} --top 5"));
    for line in lines.chain(["info <i>.csv".to_owned()]) {
        folder.ok(&format!("{line} --report r.html"));
        let page = folder.read("r.html");
        for absent in ["<script", "<i>", "src=", "href=", "url(", "NaN", "inf "] {
            assert!(!page.contains(absent), "{line}: {absent}");
        }
        for present in ["&lt;i&gt;.csv", "in-degree", "<b>CPU</b>", "<b>Disk</b>", "<b>Network</b>"]
        {
            assert!(page.contains(present), "{line}: {present}");
        }
        let shows_ids = !line.starts_with("info") && !line.starts_with("motifs");
        assert_eq!(page.contains("&lt;script&gt;"), shows_ids, "{line}");
    }
    assert_eq!(folder.names(), ["<i>.csv", "r.html"]);
}

#[test]
fn summaries_tell_the_options_and_the_time_of_the_import() {
    let folder = Folder::with_graph("1 2 / 2 3");
    let found =
        folder.json("pagerank g.txt --undirected --personalize 2 --memory 64M --report r.html");
    let options = serde_json::json!({
        "graph": "g.txt", "damping": 0.85, "tolerance": 1e-9, "personalize": ["2"], "undirected": true,
        "memory": 64 << 20, "io": "auto", "report": "r.html", "json": true,
    });
    assert_eq!(found["options"], options);
    assert!(folder.read("r.html").contains("<td>damping</td><td>0.85</td>"));

    let [work, import, total] =
        ["seconds", "import_seconds", "total_seconds"].map(|key| found[key].as_f64().unwrap());
    assert!(import > 0.0 && total >= import + work, "{found}");
    assert!(folder.ok("wcc g.txt").stdout.contains(" s to import)"));
    folder.ok("import g.txt -o g.kwalk");
    assert_eq!(folder.json("wcc g.kwalk")["import_seconds"], 0.0);
}
