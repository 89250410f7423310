//! GraphML, GEXF, GML, Pajek and N-Triples.

use crate::support::*;
use kwalk_formats::{Keep, ReadOptions, WeightUse};

fn keeping_all() -> ReadOptions {
    ReadOptions { keep: Keep::all(), keep_vertex: Keep::all(), ..Default::default() }
}

/// The direction, the edges, the vertices and the kept values.
#[track_caller]
fn read_all(content: impl AsRef<[u8]>) -> (bool, String, String, String) {
    let graph = read_with("g", content, &keeping_all()).unwrap();
    let vertices = Vec::from_iter(graph.vertices()).join(" ");
    let cells = Vec::from_iter(graph.cells.iter().cloned()).join(", ");
    (graph.schema.directed.unwrap(), graph.text(), vertices, cells)
}

#[track_caller]
fn assert_graph(content: impl AsRef<[u8]>, directed: bool, [edges, vertices, cells]: [&str; 3]) {
    assert_eq!(read_all(content), (directed, edges.into(), vertices.into(), cells.into()));
}

fn graphml(body: &str) -> String {
    format!("<graphml>\n<graph edgedefault='undirected'>\n{body}\n</graph></graphml>")
}

#[test]
fn graphml_has_typed_attributes_defaults_and_nested_graphs() {
    let content = r#"<?xml version="1.0"?><!DOCTYPE graphml SYSTEM "graphml.dtd"><!-- <node/> -->
        <g:graphml xmlns:g="http://graphml.graphdrawing.org/xmlns">
        <g:key id="a" for="edge" attr.name="weight" attr.type="long"/>
        <g:key id="b" for="edge" attr.name="Weight" attr.type="double"><g:default>9</g:default></g:key>
        <g:key id="c" attr.name="id"/> <g:key id="d" for="node" attr.name="ok" attr.type="boolean"/>
        <g:key id="e" for="node" yfiles.type="nodegraphics"/>
        <g:graph edgedefault="undirected"> <g:data key="c">of the graph</g:data>
          <g:edge source="x" target="y&amp;"><g:data key="a"> 2 </g:data><g:data key="c">007</g:data></g:edge>
          <g:node id="x"><g:data key="d">1</g:data><g:data key="e"><shape>round</shape></g:data>
            <g:graph><g:node id="z"><g:data key="c"> &#233;<![CDATA[<]]></g:data></g:node></g:graph>
          </g:node>
          <g:edge source="x" target="y&amp;"><g:data key="b">INF</g:data></g:edge>
          <g:edge source="x" target="x"/>
        </g:graph></g:graphml>"#;
    let cells = r#"x ok=true, x>y& id="007", z id_=" é<""#;
    assert_graph(content, false, ["x>x:9 x>y&:2 x>y&:inf", "x y& z", cells]);
    let graph = read("g", content).unwrap();
    assert!(graph.schema.keeps_repeats && graph.has_note(r#"of the vertices: "id_", "ok""#));

    let declaration =
        b"<?xml version='1.0' encoding='ISO-8859-1'?><graphml><graph><node id='\xe9'/>";
    assert_graph([declaration, &b"</graph></graphml>"[..]].concat(), true, ["", "é", ""]);
}

#[test]
fn what_comes_last_in_a_file_still_settles_its_schema() {
    let many = "<edge source='1' target='1'/>\n".repeat(3000);
    let last = "<edge source='1' target='2'/><edge source='007' target='1' directed='true'>
        <data key='weight'>0.5</data></edge>";
    let content = graphml(&(many + last));
    let graph = read("g", &content).unwrap();
    assert!(graph.schema.text_ids && graph.schema.directed == Some(true));
    assert_eq!(graph.text().replace("1>1:NaN ", ""), "007>1:0.5 1>2:NaN 2>1:NaN");
    assert!(graph.has_warning("no weight"));

    let undirected = ReadOptions { directed: Some(false), ..Default::default() };
    assert_eq!(read_with("g", &content, &undirected).unwrap().edges.len(), 3002);
    let weighted = ReadOptions { weights: WeightUse::Needed, ..Default::default() };
    assert_refused(read_with("g", &content, &weighted), &["line 3", "weight is missing"]);
}

#[test]
fn any_attribute_can_be_the_weight() {
    let content = graphml("<edge source='1' target='2'><data key='km'>7</data></edge>");
    let with = |columns: &str| {
        read_with(
            "g",
            &content,
            &ReadOptions { columns: columns.parse().ok(), ..Default::default() },
        )
    };
    assert_eq!(read("g", &content).unwrap().layout.unwrap().names, ["source", "target", "km"]);
    assert_eq!(with("source,target,KM").unwrap().text(), "1>2:7");
    let two_sided = ReadOptions { bipartite: Some(true), ..Default::default() };
    assert_refused(read_with("g", &content, &two_sided), &["one id space"]);
    assert_refused(with("source,km"), &["ends are fixed"]);
    assert_refused(with("source,target,miles"), &["no column \"miles\"", "\"km\""]);
}

#[test]
fn xml_is_bounded_and_expands_no_entity() {
    let declared = "<!DOCTYPE graphml [<!ENTITY a SYSTEM 'other.txt'>]>".to_owned() + &graphml("");
    for (content, parts) in [
        (declared, &["line 1", "never expanded"][..]),
        (graphml("<node id='&a;'/>"), &["line 3", "\"a\"", "never expanded"]),
        (graphml("<desc>&a;</desc>"), &["line 3", "never expanded"]),
        (graphml(&"<a>".repeat(100)), &["limit of 64"]),
        (graphml(&"<node id='1'><graph>".repeat(100)), &["limit of 64"]),
        (
            graphml(&String::from_iter((0..1001).map(|id| format!("<key id='{id}'/>")))),
            &["limit of 1000"],
        ),
        (graphml("<key id='a' attr.name='x'/><key id='a' attr.name='y'/>"), &["another attribute"]),
        (graphml("<hyperedge/>"), &["line 3", "hyperedge"]),
        (graphml("<edge source='1'/>"), &["line 3", "no target"]),
        (graphml("<edge source='1' target='2' directed='yes'/>"), &["\"yes\""]),
        (graphml("</graph><graph>"), &["second graph"]),
        (graphml("").repeat(2), &["line 4", "second graph"]),
        (graphml("<node id='1'>"), &["line 4", "malformed"]),
    ] {
        assert_refused(read("g", content), parts);
    }
}

#[test]
fn no_part_of_a_document_passes_for_the_whole() {
    let gexf = "<gexf><graph><edges><edge source='1' target='2'/></edges></graph></gexf>";
    for (name, whole) in [
        ("g.graphml", &*graphml("<edge source='1' target='2'/>")),
        ("g.gexf", gexf),
        ("g.gml", "graph [ edge [ source 1 target 2 a \"b\" ] ]"),
    ] {
        assert_eq!(read(name, whole).unwrap().text(), "1>2");
        (0..whole.len()).for_each(|length| assert_refused(read(name, &whole[..length]), &[name]));
    }
}

#[test]
fn gexf_has_default_weights_mixed_edges_and_a_hierarchy() {
    let content = r#"<gexf version="1.3"><meta><creator>x</creator></meta><graph>
        <attributes class="node"><attribute id="0" title="n" type="integer"><default>4</default></attribute>
          <attribute id="label" type="liststring"/></attributes>
        <nodes><node id="1" label="One"><attvalues><attvalue for="0" value="-1"/><attvalue for="label" value="[a, b]"/></attvalues>
          <viz:size value="3"/><nodes><node id="3"/></nodes></node></nodes>
        <edges><edge id="9" source="1" target="2"/><edge source="2" target="4" weight="0" type="directed" kind="k"/></edges>
        </graph></gexf>"#;
    let cells = r#"1 label="[a, b]", 1 label_="One", 1 n=-1, 2>4 kind="k", 3 n=4"#;
    assert_graph(content, true, ["1>2:1 2>1:1 2>4:0", "1 2 3 4", cells]);

    let dynamic = r#"<gexf><graph mode="dynamic"><attributes class="edge"><attribute id="w" title="Weight"/></attributes>
        <edges><edge source="1" target="2"><attvalues>
        <attvalue for="w" value="1" timestamp="1"/><attvalue for="w" value="2" timestamp="2"/>
        </attvalues></edge></edges></graph></gexf>"#;
    assert_refused(read("g", dynamic), &["line 2", "several values", "columns(source,target)"]);
    let unused = ReadOptions { weights: WeightUse::Unused, ..Default::default() };
    assert!(read_with("g", dynamic, &unused).unwrap().has_warning("dynamic"));
}

#[test]
fn gml_has_any_order_and_any_layout() {
    let content = "# a comment\nCreator \"x [\"\ngraph\n[ edge[source 1 target 2 value 3]
        node [ id 1 label \"A &amp; &#233; & \n]\" size 2 graphics [ id 9 Line [ x 1 ] ] ]
        node [ size -INF id 5 ] edge [ target 1 source 1 value 0.5 ] directed 1 ]";
    let cells = r#"1 label="A & é & \n]", 1 size=2.0, 1>1 value=0.5, 1>2 value=3.0, 5 size=-inf"#;
    assert_graph(content, true, ["1>1:0.5 1>2:3", "1 2 5", cells]);
    assert_graph("graph [ edge [ source A target \"B\" ] ]", false, ["A>B", "A B", ""]);
    for (content, part) in [
        ("graph [ node [ id 1 node [ id 2 ] ] ]", "`]` missing"),
        ("graph [ node [ id 1 id 2 ] ]", "id twice"),
        ("graph [ ] node [ id 1 ]", "inside `graph [`"),
        ("graph [ ] graph [ ]", "second graph"),
        (&format!("graph [ {}", "a [ ".repeat(100)), "limit of 64"),
    ] {
        assert_refused(read("g", content), &["line 1", part]);
    }
}

#[test]
fn pajek_has_lines_lists_and_matrices() {
    let network = text(concat!(
        "% a comment / *Network n / *Vertices 4 / 1 \"New York\" 0.5 1 box ic Red / 2 7 / ",
        "*Arcs :1 \"likes\" / 1 2 c Blue / *edges / 2 3 -2.5 [1-3] / ",
        "*Partition p / *Vertices 4 / 1 / 1 / 2 / 2"
    ));
    let cells = concat!(
        r#"1 ic="Red", 1 label="New York", 1 shape="box", 1 x=0.5, 1 y=1, 1>2 c="Blue", "#,
        r#"1>2 relation="likes", 2 label="7", 2>3 time="[1-3]", 3>2 time="[1-3]""#
    );
    assert_graph(network, true, ["1>2:1 2>3:-2.5 3>2:-2.5", "1 2 3 4", cells]);
    assert_graph(
        text("*Vertices 3 / *Arcs / *Edgeslist / 1 2 3 / 2 / 3 3"),
        false,
        ["1>2 1>3 3>3", "1 2 3", ""],
    );
    assert_graph(text("*Vertices 2 / *Matrix / 0 2 / 0 1"), true, ["1>2:2 2>2:1", "1 2", ""]);
    assert_graph(text("*Vertices 3 1 / *Matrix / 0 1"), false, ["1>3:1", "1 2 3", ""]);
    assert_eq!(read("g.net", text("1 2 / 2 3")).unwrap().text(), "1>2 2>3");
    for (lines, part) in [
        ("*Arcs / 1 3", "outside the declared range"),
        ("*Arcs / 1 2 heavy", "\"heavy\""),
        ("*Arcs / 1", "FROM TO"),
        ("*Matrix / 0 1 1", "ends after 3"),
        ("*Matrix / 0 1 1 0 1", "more than 2 by 2"),
        ("*Vertices 2", "second graph"),
        ("1 New York", "needs quotes"),
    ] {
        let content = text(&format!("*Vertices 2 / {lines}"));
        assert_refused(read_with("g", content, &keeping_all()), &[part]);
    }
}

#[test]
fn triples_are_edges_and_literals_are_attributes() {
    let content = text(concat!(
        r"# a comment / <x:\u00e9> <x:knows> _:b.c. # another / _:b.c<x:p><x:z>. / ",
        r#"<x:z> <x:a/name> "a\t\"b\" \uD83D\uDE00" . / <x:z> <x:b/name> "c" . / "#,
        r#"<x:z> <x:a/name> "d"@EN . / <x:y> <x:age> "7"^^<http://www.w3.org/2001/XMLSchema#int> ."#
    ));
    let cells = concat!(
        r#"_:b.c>x:z predicate="x:p", x:y age=7, x:z name="a\t\"b\" 😀", x:z name@en="d", "#,
        r#"x:z x:b/name="c", x:é>_:b.c predicate="x:knows""#
    );
    assert_graph(&content, true, ["_:b.c>x:z x:é>_:b.c", "_:b.c x:y x:z x:é", cells]);
    assert!(!read("g", &content).unwrap().schema.keeps_repeats);
    for (line, part) in [
        ("<a> <x:b> <x:c> .", "absolute IRI"),
        ("<x:a> <x:b> <x:c> <x:graph> .", "ends a triple"),
        ("<x:a> <x:b> <x:c", "`>` is missing"),
        (r#"<x:a> <x:b> "\q" ."#, "an escape"),
    ] {
        let content = "<x:a> <x:b> <x:c> .\n".repeat(2000) + line;
        assert_refused(read("g", content), &["line 2001", part]);
    }
    let as_table = ReadOptions { columns: "1,3".parse().ok(), ..Default::default() };
    assert_eq!(
        read_with("g.nt", "<x:a> <x:b> <x:c> .\n", &as_table).unwrap().text(),
        "<x:a>><x:c>"
    );
}
