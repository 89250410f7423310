//! The page that `--report` writes.

use crate::support::{Folder, algorithms};

/// What each bar says, in the chart whose caption has `name` in bold.
fn bars<'a>(page: &'a str, name: &str) -> Vec<&'a str> {
    let chart =
        page.split(&format!("<b>{name}</b>")).nth(1).unwrap().split("</svg>").next().unwrap();
    chart.split("<title>").skip(1).map(|rest| rest.split('<').next().unwrap()).collect()
}

fn drawing(page: &str) -> &str {
    page.split("<h2>Graph</h2>").nth(1).unwrap().split("</figure>").next().unwrap()
}

/// What the drawing's elements of one kind say under the pointer, in ascending order.
fn drawn<'a>(page: &'a str, element: &str) -> Vec<&'a str> {
    let end = format!("</title></{element}>");
    let titled = drawing(page).split("<title>").filter_map(|rest| rest.split_once(&end));
    let mut titles = Vec::from_iter(titled.map(|(title, _)| title));
    titles.sort_unstable();
    titles
}

#[test]
fn a_small_graph_is_drawn_whole() {
    let folder = Folder::with_graph("1 2 / 2 1 / 2 3 / 3 3 / 8 9");
    folder.ok("info g.txt --report r.html");
    let page = folder.read("r.html");
    assert_eq!(drawn(&page, "circle"), ["1", "2", "3", "8", "9"]);
    assert_eq!(drawn(&page, "path"), ["1 → 2", "2 → 1", "2 → 3", "8 → 9"]);
    folder.ok("wcc g.txt --undirected --report r.html");
    let page = folder.read("r.html");
    assert_eq!(drawn(&page, "path"), ["1 – 2", "2 – 3", "8 – 9"]);
    let hues = Vec::from_iter(drawing(&page).split("hsl(").skip(1).map(|rest| &rest[..3]));
    assert!(hues[..3] == [hues[0]; 3] && hues[3..] == [hues[4]; 2] && hues[0] != hues[4]);
}

#[test]
fn a_large_graph_is_drawn_as_its_groups_or_around_its_top_rows() {
    // Three stars, with light edges between their leaves.
    let star = |(hub, size): (u32, u32)| (1..size).map(move |at| format!("{hub} {} 9", hub + at));
    let mut edges = Vec::from_iter([(100, 60), (200, 50), (300, 40)].into_iter().flat_map(star));
    edges.extend(["101 201 1", "202 102 1", "103 203 1", "339 249 1"].map(String::from));
    let folder = Folder::with_graph(&edges.join(" / "));
    for direction in ["--directed", "--undirected"] {
        folder.ok(&format!("wcc g.txt {direction} --min-weight 5 --report r.html"));
        let page = folder.read("r.html");
        let groups = ["100: 60 vertices", "200: 50 vertices", "300: 40 vertices"];
        assert_eq!(drawn(&page, "circle"), groups);
        assert_eq!(drawn(&page, "path"), ["100 – 200: 3 edges", "200 – 300: 1 edges"]);
    }

    folder.ok("bfs g.txt --source 339 --report r.html");
    let page = folder.read("r.html");
    assert!(drawing(&page).contains("The 2 vertices of lowest depth"));
    assert_eq!(drawn(&page, "circle"), ["200", "249", "300", "339"]);
    assert_eq!(drawn(&page, "path"), ["200 → 249", "300 → 339", "339 → 249"]);

    let [tight, roomy] = ["64M --threads 1", "1G"].map(|memory| {
        folder.ok(&format!("pagerank g.txt --undirected --memory {memory} --report r.html"));
        folder.read("r.html")
    });
    assert!(drawn(&tight, "circle").len() > 10 && drawing(&tight) == drawing(&roomy));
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
        assert!(page.contains("<title>&lt;script&gt;x&lt;/script&gt;</title></circle>"), "{line}");
        assert!(page.contains("<details><summary><h2>Timeline"), "{line}");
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
