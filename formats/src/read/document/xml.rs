//! XML as a walk over elements, with no entity expanded and nothing fetched.

use super::MAX_DEPTH;
use super::text::{MAX_TOKEN_BYTES, Text};
use crate::Texts;
use crate::read::Format;
use crate::read::grammar::{Fault, shown};
use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytesBuilder;
use quick_xml::escape::{EscapeError, resolve_xml_entity};
use quick_xml::events::Event;
use quick_xml::{Reader, XmlVersion};
use std::io::{self, BufRead};
use std::sync::Arc;

const MAX_NAME_BYTES: usize = 256;
const MAX_TAG_ATTRIBUTES: usize = 256;

/// The format that the root element in `head` names.
pub(crate) fn recognise(head: &[u8]) -> Option<Format> {
    let head = String::from_utf8_lossy(head.trim_ascii_start().strip_prefix(b"<").map(|_| head)?);
    let mut reader = Reader::from_str(&head);
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag) => {
                return match tag.local_name().into_inner() {
                    "graphml" => Some(Format::GraphMl),
                    "gexf" => Some(Format::Gexf),
                    _ => None,
                };
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}

/// The encoding that the declaration at the start of `head` names, if that needs decoding.
fn declared_encoding(head: &[u8]) -> Option<&'static Encoding> {
    let mut reader = Reader::from_reader(head);
    let mut buffer = Vec::new();
    let Ok(Event::Decl(declaration)) = reader.read_event_into(&mut buffer) else { return None };
    let encoding = Encoding::for_label(declaration.encoding()?.ok()?.as_bytes())?;
    // UTF-16 has a byte-order mark, and was decoded by that.
    Some(encoding.output_encoding()).filter(|&encoding| encoding != UTF_8)
}

enum Step {
    Start,
    End,
    Other,
}

pub(super) struct Xml<'a> {
    reader: Reader<Text<'a>>,
    buffer: Vec<u8>,
    depth: usize,
    /// The last start tag: its name without a prefix, its line, and its keys and values in turn.
    pub name: String,
    pub line: u64,
    attributes: Texts,
}

impl<'a> Xml<'a> {
    /// Goes into the root element, which must be called `root`.
    pub fn new(mut text: Text<'a>, root: &str) -> io::Result<Self> {
        if let Some(encoding) = declared_encoding(text.fill_buf()?) {
            let mut decoder = DecodeReaderBytesBuilder::new();
            text = text.decoded(|bytes| decoder.encoding(Some(encoding)).build(bytes));
        }
        let mut reader = Reader::from_reader(text);
        reader.config_mut().expand_empty_elements = true;
        let (buffer, name, attributes) = (Vec::new(), String::new(), Texts::default());
        let mut xml = Self { reader, buffer, depth: 0, name, line: 1, attributes };
        if !xml.child()? || xml.name != root {
            return Err(xml.fault(format!("expected the element <{root}>")));
        }
        Ok(xml)
    }

    pub fn fault(&self, fault: impl Into<Fault>) -> io::Error {
        self.reader.get_ref().fault(fault)
    }

    /// The refusal of the element that has just started.
    pub fn misplaced(&self) -> io::Error {
        self.fault(format!("the element <{}> is not allowed here", self.name))
    }

    /// Of the last start tag.
    pub fn attribute(&self, key: &str) -> Option<&[u8]> {
        let mut keys = (0..self.attributes.len()).step_by(2);
        let at = keys.find(|&at| self.attributes.get(at) == key.as_bytes())?;
        Some(self.attributes.get(at + 1))
    }

    /// The meaning that `words` give to the attribute `key`, if the last start tag has it.
    pub fn choice(&self, key: &str, words: &[(&str, bool)]) -> io::Result<Option<bool>> {
        let Some(value) = self.attribute(key) else { return Ok(None) };
        let found =
            words.iter().find(|it| value.trim_ascii().eq_ignore_ascii_case(it.0.as_bytes()));
        let unknown = || {
            let words = Vec::from_iter(words.iter().map(|it| it.0)).join(", ");
            self.fault(format!("`{key}` is {}, and not one of {words}", shown(value)))
        };
        found.map(|it| Some(it.1)).ok_or_else(unknown)
    }

    /// Goes into the next child of the open element, or else out of that element and returns false.
    pub fn child(&mut self) -> io::Result<bool> {
        loop {
            match self.step(None)? {
                Step::Start => return Ok(true),
                Step::End => return Ok(false),
                Step::Other => {}
            }
        }
    }

    /// Goes out of the open element.
    pub fn skip(&mut self) -> io::Result<()> {
        let depth = self.depth;
        while self.depth >= depth.max(1) {
            self.child()?;
        }
        Ok(())
    }

    /// The same, and puts its text in `into`. Returns false if it holds elements and so no value.
    pub fn text(&mut self, into: &mut Vec<u8>) -> io::Result<bool> {
        into.clear();
        self.reader.get_mut().start_token();
        loop {
            match self.step(Some(into))? {
                Step::Start => return self.skip().and_then(|()| self.skip()).map(|()| false),
                Step::End => return Ok(true),
                Step::Other if into.len() <= MAX_TOKEN_BYTES => {}
                Step::Other => {
                    return Err(self.fault("the value is longer than the limit of 16 MiB"));
                }
            }
        }
    }

    /// Goes out of an attribute's declaration, and says whether it has put a default in `into`.
    pub fn default_value(&mut self, into: &mut Vec<u8>) -> io::Result<bool> {
        let mut has_default = false;
        while self.child()? {
            match &*self.name {
                "default" => has_default = self.text(into)?,
                _ => self.skip()?,
            }
        }
        Ok(has_default)
    }

    /// Checks that the root element had a graph, and that no other document follows it.
    pub fn finish(&mut self, has_graph: bool) -> io::Result<()> {
        if !has_graph {
            return Err(self.fault("the file has no <graph>"));
        }
        if self.child()? { Err(self.fault(super::SECOND_GRAPH)) } else { Ok(()) }
    }

    fn step(&mut self, mut text: Option<&mut Vec<u8>>) -> io::Result<Step> {
        self.buffer.clear();
        // The pieces of a value are held together, so they count as one token.
        if text.is_none() {
            self.reader.get_mut().start_token();
        }
        let event = self.reader.read_event_into(&mut self.buffer);
        let source = self.reader.get_ref();
        let broken = |cause| malformed(source, cause);
        let mut push = |piece: &str| text.iter_mut().for_each(|it| it.extend(piece.as_bytes()));
        match event.map_err(broken)? {
            Event::Start(tag) => {
                self.depth += 1;
                if self.depth > MAX_DEPTH {
                    return Err(
                        source.fault(format!("elements nest deeper than the limit of {MAX_DEPTH}"))
                    );
                } else if tag.name().into_inner().len() > MAX_NAME_BYTES {
                    return Err(source.fault(format!(
                        "an element's name is longer than {MAX_NAME_BYTES} bytes"
                    )));
                }
                tag.local_name().into_inner().clone_into(&mut self.name);
                self.line = source.token_line();
                self.attributes.clear();
                for attribute in tag.attributes() {
                    if self.attributes.len() == 2 * MAX_TAG_ATTRIBUTES {
                        return Err(source.fault(format!(
                            "a tag has more than {MAX_TAG_ATTRIBUTES} attributes"
                        )));
                    }
                    let attribute = attribute.map_err(|cause| broken(cause.into()))?;
                    let value =
                        attribute.normalized_value(XmlVersion::Implicit1_0).map_err(broken)?;
                    self.attributes.push(attribute.key.into_inner().as_bytes());
                    self.attributes.push(value.as_bytes());
                }
                return Ok(Step::Start);
            }
            Event::End(_) => {
                self.depth = self.depth.saturating_sub(1);
                return Ok(Step::End);
            }
            Event::Eof if self.depth == 0 => return Ok(Step::End),
            Event::Eof => {
                return Err(source.fault("the file ends inside an element; is it cut off?"));
            }
            Event::Text(piece) => push(&piece.xml10_content()),
            Event::CData(piece) => push(&piece.xml10_content()),
            Event::GeneralRef(name) => match name.resolve_char_ref().map_err(broken)? {
                Some(letter) => push(letter.encode_utf8(&mut [0; 4])),
                None => push(resolve_xml_entity(&name).ok_or_else(|| source.fault(entity(&name)))?),
            },
            Event::DocType(declaration) if declaration.contains('[') => {
                let cause = "its DOCTYPE declares entities or defaults, which are never expanded";
                return Err(source.fault(Fault::from(cause).with_remedy("save it without those")));
            }
            _ => {}
        }
        Ok(Step::Other)
    }
}

fn entity(name: &str) -> String {
    format!(
        "the entity {} is not one of XML's own five, and is never expanded",
        shown(name.as_bytes())
    )
}

#[cold]
fn malformed(source: &Text, cause: quick_xml::Error) -> io::Error {
    source.fault(match cause {
        quick_xml::Error::Io(cause) => {
            return Arc::try_unwrap(cause).unwrap_or_else(|shared| shared.kind().into());
        }
        quick_xml::Error::Escape(EscapeError::UnrecognizedEntity(_, name)) => entity(&name),
        quick_xml::Error::Encoding(_) => {
            "the text is not valid UTF-8; save the file as UTF-8".into()
        }
        cause => {
            let cause = cause.to_string().replace(char::is_control, " ");
            format!("the XML is malformed or cut off: {cause:.200}")
        }
    })
}
