//! GEXF, Gephi's format, in versions 1.1 to 1.3. A hierarchy of vertices is read flat.

use super::attributes::{WEIGHT, declared_kind, declared_twice};
use super::record::{EDGE, Record, VERTEX};
use super::text::Text;
use super::xml::Xml;
use super::{Outline, SECOND_GRAPH, Syntax};
use crate::read::cells::Quoting;
use std::io;

const EDGE_TYPES: &[(&str, bool)] = &[("directed", true), ("undirected", false), ("mutual", false)];
/// What a tag itself may say of its vertex or edge. Their keys start with a zero, as no id can.
const OWN_ATTRIBUTES: [(&str, Quoting); 6] = [
    ("\0label", Quoting::String),
    ("\0kind", Quoting::String),
    ("\0pid", Quoting::Bare),
    ("\0start", Quoting::Bare),
    ("\0end", Quoting::Bare),
    ("\0timestamp", Quoting::Bare),
];
const OWN_WEIGHT: &[u8] = b"\0weight";
const DYNAMIC: &str = "the graph is dynamic, and has the vertices and edges of all its times";

/// An element that is open.
#[derive(Clone, Copy, PartialEq)]
enum Open {
    Root,
    Graph,
    /// `nodes` or `edges`.
    List,
    /// The vertex or edge that is being read.
    Record,
    /// One that was given out, because it holds others.
    Parent,
}

pub(super) struct Gexf<'a> {
    xml: Xml<'a>,
    open: Vec<Open>,
    has_graph: bool,
}

impl<'a> Gexf<'a> {
    pub fn new(text: Text<'a>) -> io::Result<Self> {
        Ok(Self { xml: Xml::new(text, "gexf")?, open: vec![Open::Root], has_graph: false })
    }

    fn declare(&mut self, outline: &mut Outline) -> io::Result<()> {
        let xml = &mut self.xml;
        let whose = match xml.attribute("class") {
            Some(b"edge") => EDGE,
            Some(b"node") => VERTEX,
            _ => return xml.skip(),
        };
        let attributes = &mut outline.attributes[whose];
        while xml.child()? {
            let key =
                xml.attribute("id").ok_or_else(|| xml.fault("the attribute has no id"))?.to_vec();
            let name = xml.attribute("title").unwrap_or(&key).to_vec();
            let kind = declared_kind(xml.attribute("type"));
            let mut default = Vec::new();
            let has_default = xml.default_value(&mut default)?;
            if !attributes.declare((&key, &name), kind, has_default.then_some(&default))? {
                return Err(xml.fault(declared_twice(&key)));
            }
            if whose == EDGE && name.eq_ignore_ascii_case(WEIGHT.as_bytes()) {
                attributes.declare_weight(&key)?;
            }
        }
        Ok(())
    }

    fn start(
        &mut self,
        whose: usize,
        record: &mut Record,
        outline: &mut Outline,
    ) -> io::Result<()> {
        let xml = &self.xml;
        record.start(whose, xml.line);
        if whose == VERTEX {
            record.set_id(0, xml.attribute("id"))?;
        } else {
            record.set_id(0, xml.attribute("source"))?;
            record.set_id(1, xml.attribute("target"))?;
            record.directed = xml.choice("type", EDGE_TYPES)?;
            if let Some(weight) = xml.attribute(WEIGHT) {
                outline.attributes[EDGE].declare_weight(OWN_WEIGHT)?;
                record.set(outline, OWN_WEIGHT, weight, Quoting::Bare)?;
            }
        }
        for (key, quoting) in OWN_ATTRIBUTES {
            let Some(value) = xml.attribute(&key[1..]) else { continue };
            let (key, attributes) = (key.as_bytes(), &mut outline.attributes[whose]);
            if attributes.find(key).is_none() {
                // An attribute that was declared with this name is another.
                let mut name = key[1..].to_vec();
                name.extend(attributes.has_name(&String::from_utf8_lossy(&name)).then_some(b'_'));
                attributes.add(key, &name)?;
            }
            record.set(outline, key, value, quoting)?;
        }
        self.open.push(Open::Record);
        Ok(())
    }

    fn read_values(&mut self, record: &mut Record, outline: &mut Outline) -> io::Result<()> {
        let xml = &mut self.xml;
        while xml.child()? {
            let key = xml.attribute("for").or(xml.attribute("id"));
            let (Some(key), Some(value)) = (key, xml.attribute("value")) else {
                return Err(xml.fault("expected <attvalue for=… value=…>"));
            };
            record.set(outline, key, value, Quoting::Bare)?;
            xml.skip()?;
        }
        Ok(())
    }
}

impl Syntax for Gexf<'_> {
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
                (Open::List, "node") => self.start(VERTEX, record, outline)?,
                (Open::List, "edge") => self.start(EDGE, record, outline)?,
                (Open::Record, "attvalues") => self.read_values(record, outline)?,
                (Open::Root, "graph") if self.has_graph => return Err(xml.fault(SECOND_GRAPH)),
                (Open::Root, "graph") => {
                    outline.is_directed = xml.choice("defaultedgetype", EDGE_TYPES)? == Some(true);
                    outline.warning =
                        (xml.attribute("mode") == Some(b"dynamic")).then_some(DYNAMIC);
                    self.has_graph = true;
                    self.open.push(Open::Graph);
                }
                (Open::Graph, "attributes") => self.declare(outline)?,
                (Open::Graph | Open::Parent, "nodes" | "edges") => self.open.push(Open::List),
                (Open::Record, "nodes" | "edges") => {
                    self.open.pop();
                    self.open.extend([Open::Parent, Open::List]);
                    return Ok(true);
                }
                (_, "graph" | "nodes" | "edges" | "node" | "edge")
                | (Open::Parent, "attvalues") => {
                    return Err(xml.misplaced());
                }
                _ => xml.skip()?,
            }
        }
        self.xml.finish(self.has_graph).map(|()| false)
    }
}
