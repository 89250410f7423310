//! GraphML: `key` declares an attribute, and `data` gives its values. Nested graphs are read as one.

use super::attributes::{declared_kind, declared_twice};
use super::record::{EDGE, Record, VERTEX};
use super::text::Text;
use super::xml::Xml;
use super::{Outline, SECOND_GRAPH, Syntax};
use crate::read::cells::Quoting;
use std::io;

const EDGE_DEFAULTS: &[(&str, bool)] = &[("directed", true), ("undirected", false)];
const TRUTHS: &[(&str, bool)] = &[("true", true), ("false", false), ("1", true), ("0", false)];

/// An element that is open.
#[derive(Clone, Copy, PartialEq)]
enum Open {
    Root,
    Graph {
        is_directed: bool,
    },
    /// The vertex or edge that is being read.
    Record,
    /// One that was given out, because it holds a graph.
    Parent,
}

pub(super) struct GraphMl<'a> {
    xml: Xml<'a>,
    open: Vec<Open>,
    has_graph: bool,
    key: Vec<u8>,
    value: Vec<u8>,
}

impl<'a> GraphMl<'a> {
    pub fn new(text: Text<'a>) -> io::Result<Self> {
        let (xml, open) = (Xml::new(text, "graphml")?, vec![Open::Root]);
        Ok(Self { xml, open, has_graph: false, key: Vec::new(), value: Vec::new() })
    }

    fn declare(&mut self, outline: &mut Outline) -> io::Result<()> {
        let xml = &mut self.xml;
        let key = xml.attribute("id").ok_or_else(|| xml.fault("the key has no id"))?.to_vec();
        let name = xml.attribute("attr.name").unwrap_or(&key).to_vec();
        let kind = declared_kind(xml.attribute("attr.type"));
        let owners = match xml.attribute("for").unwrap_or(b"all") {
            // These hold how yEd draws.
            _ if xml.attribute("yfiles.type").is_some() => &[][..],
            b"edge" => &[EDGE],
            b"node" => &[VERTEX],
            b"all" => &[EDGE, VERTEX],
            _ => &[],
        };
        let default = xml.default_value(&mut self.value)?.then_some(&*self.value);
        for &whose in owners {
            if !outline.attributes[whose].declare((&key, &name), kind, default)? {
                return Err(xml.fault(declared_twice(&key)));
            }
        }
        Ok(())
    }

    /// Opens a graph, and returns whether its edges are directed unless they say otherwise.
    fn open_graph(&mut self, inherited: bool) -> io::Result<bool> {
        let is_directed = self.xml.choice("edgedefault", EDGE_DEFAULTS)?.unwrap_or(inherited);
        self.open.push(Open::Graph { is_directed });
        Ok(is_directed)
    }
}

impl Syntax for GraphMl<'_> {
    fn next(&mut self, record: &mut Record, outline: &mut Outline) -> io::Result<bool> {
        while let Some(&open) = self.open.last() {
            let xml = &mut self.xml;
            if !xml.child()? {
                if self.open.pop() == Some(Open::Record) {
                    return Ok(true);
                }
                continue;
            }
            match (open, &*xml.name) {
                (Open::Graph { .. }, "node") => {
                    record.start(VERTEX, xml.line);
                    record.set_id(0, xml.attribute("id"))?;
                    self.open.push(Open::Record);
                }
                (Open::Graph { is_directed }, "edge") => {
                    record.start(EDGE, xml.line);
                    record.set_id(0, xml.attribute("source"))?;
                    record.set_id(1, xml.attribute("target"))?;
                    record.directed = xml.choice("directed", TRUTHS)?.or(Some(is_directed));
                    self.open.push(Open::Record);
                }
                (Open::Record, "data") => {
                    let key =
                        xml.attribute("key").ok_or_else(|| xml.fault("the data has no key"))?;
                    key.clone_into(&mut self.key);
                    if xml.text(&mut self.value)? {
                        record.set(outline, &self.key, &self.value, Quoting::Bare)?;
                    }
                }
                (Open::Root | Open::Graph { .. }, "key") => self.declare(outline)?,
                (Open::Root, "graph") if self.has_graph => return Err(xml.fault(SECOND_GRAPH)),
                (Open::Root, "graph") => {
                    (self.has_graph, outline.is_directed) = (true, self.open_graph(true)?);
                }
                (Open::Record | Open::Parent, "graph") => {
                    self.open.pop();
                    self.open.push(Open::Parent);
                    self.open_graph(outline.is_directed)?;
                    if open == Open::Record {
                        return Ok(true);
                    }
                }
                (_, "hyperedge") => return Err(xml.fault("a hyperedge is no edge with two ends")),
                (_, "locator") => {
                    return Err(xml.fault("a locator refers to another file, which is not read"));
                }
                (_, "graph" | "node" | "edge") | (Open::Parent, "data") => {
                    return Err(xml.misplaced());
                }
                _ => xml.skip()?,
            }
        }
        self.xml.finish(self.has_graph).map(|()| false)
    }
}
