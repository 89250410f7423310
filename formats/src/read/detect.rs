//! Recognises a file's format and reads its header.

use super::allowance::Allowance;
use super::files::{Role, Source};
use super::grammar::{Facts, Fault, Grammar, is_marked, lines};
use super::keyed::{self, JsonLines, NetworkxEdges};
use super::stream::{SAMPLE_BYTES, Stream};
use super::{
    Added, Choice, Format, Preview, ReadOptions, TableLayout, adjacency, binary, bvgraph,
    delimited, dimacs, document, foreign, konect, matrix_market, numbered_lists, properties, tve,
};
use crate::{ADJACENCY_BANNER, name};
use kwalk_buffer::{Error, ErrorKind, Notice, Remedy, Result, Setting};

/// What is known before a file is opened.
pub(crate) struct Context<'a> {
    pub options: &'a ReadOptions,
    pub allowance: &'a Allowance,
    /// The columns of the first table of edges.
    pub first_layout: Option<&'a TableLayout>,
}

impl Context<'_> {
    /// Chooses the columns of a file's table. An error does not name the file.
    pub fn choose(&self, preview: &Preview, added: Added, role: Role) -> Result<Choice> {
        preview.choose_with(added, role, self.options, self.first_layout)
    }

    /// The table of edges whose names a file may repeat.
    pub fn edges(&self) -> Option<&TableLayout> {
        self.first_layout.or(self.options.remembered.as_ref())
    }
}

/// How the rest of a file is read.
pub(crate) enum Body {
    Empty,
    Records(Box<dyn Grammar>),
    #[cfg(feature = "parquet")]
    Parquet(super::parquet::Table),
}

impl Body {
    /// What the file makes each parser hold, beside its chunk and batch.
    pub fn forced_bytes(&self) -> usize {
        match self {
            #[cfg(feature = "parquet")]
            Self::Parquet(table) => table.page_bytes,
            _ => 0,
        }
    }
}

/// A file whose header has been read.
pub(crate) struct Opened {
    pub body: Body,
    pub facts: Facts,
}

impl Opened {
    pub fn empty(role: Role) -> Self {
        Self {
            body: Body::Empty,
            facts: Facts { labelled: role == Role::Labels, ..Facts::default() },
        }
    }

    pub fn records(grammar: impl Grammar + 'static, facts: Facts) -> Self {
        Self { body: Body::Records(Box::new(grammar)), facts }
    }
}

/// Opens a file, and leaves its stream at the first record.
pub(crate) fn open(source: &Source, context: &Context) -> Result<(Opened, Stream)> {
    let told = if source.role == Role::Edges { context.options.format } else { Format::Auto };
    let extension = name::extension(&source.path).0;
    if extension == "pages" && source.path.file_stem().is_some_and(is_store_tag) {
        let cause = "it is part of a store, which is named by its folder and needs its MANIFEST";
        return Err(Error::new(ErrorKind::Input, format!("{}: {cause}", source.name())));
    }
    let may_be_bvgraph = extension == "graph" && matches!(told, Format::Auto | Format::WebGraph);
    let is_bvgraph = may_be_bvgraph && bvgraph::recognises(source, context.allowance)?;
    let told = if is_bvgraph { Format::BvGraph } else { told };
    let named = format_of_extension(&extension);
    let is_binary = matches!(
        if told == Format::Auto { named } else { told },
        Format::Binary32 | Format::Binary64 | Format::BvGraph
    );
    let mut stream = Stream::open(source, is_binary, context.allowance)?;
    let mut note = None;
    let format = match told {
        Format::Auto if is_binary => named,
        Format::Auto => {
            recognise(&mut stream, &extension, context.options, source.role, &mut note)?
        }
        Format::EdgeList if matches!(named, Format::Csv | Format::Tsv) => named,
        _ => told,
    };
    check_suits(format, source, context.options)?;
    let mut opened = match format {
        Format::Auto | Format::EdgeList | Format::Graphalytics | Format::Csv | Format::Tsv => {
            if source.role == Role::Edges && NetworkxEdges::recognises(stream.peek(SAMPLE_BYTES)?) {
                keyed::open::<NetworkxEdges>(&mut stream, source, context)?
            } else {
                delimited::open(&mut stream, source, format, context)?
            }
        }
        Format::JsonLines => keyed::open::<JsonLines>(&mut stream, source, context)?,
        Format::Parquet => open_parquet(source, context)?,
        Format::Adjacency => adjacency::open(&mut stream)?,
        Format::MatrixMarket => matrix_market::open(&mut stream)?,
        Format::Dimacs => dimacs::open(&mut stream)?,
        Format::Metis => numbered_lists::open_metis(&mut stream)?,
        Format::Konect => konect::open(&mut stream, source, context)?,
        Format::Tve => tve::open(&mut stream)?,
        Format::WebGraph => numbered_lists::open_webgraph(&mut stream)?,
        Format::BvGraph => bvgraph::open(&mut stream, source, context)?,
        Format::GraphMl | Format::Gexf | Format::Gml | Format::Pajek | Format::NTriples => {
            document::open(format, &mut stream, source, context)?
        }
        Format::Binary32 => binary::open::<4>(),
        Format::Binary64 => binary::open::<8>(),
    };
    opened.facts.notes.extend(note);
    if source.role == Role::Edges && opened.facts.directed.is_none() {
        opened.facts.directed = properties::declared_direction(source, context.allowance)?;
    }
    Ok((opened, stream))
}

#[cfg(feature = "parquet")]
use super::parquet::open as open_parquet;

#[cfg(not(feature = "parquet"))]
fn open_parquet(source: &Source, _: &Context) -> Result<Opened> {
    let cause = "this build cannot read Parquet; build with the `parquet` feature";
    Err(Error::new(ErrorKind::Unsupported, format!("{}: {cause}", source.name())))
}

/// Refuses an option that the format would have to ignore.
fn check_suits(format: Format, source: &Source, options: &ReadOptions) -> Result<()> {
    use Format::{Auto, Csv, EdgeList, Graphalytics, JsonLines, Parquet, Tsv};
    use Format::{Gexf, Gml, GraphMl, NTriples, Pajek};
    let refusal = |cause| {
        Error::new(ErrorKind::InvalidArgument, format!("its format is {format}, {cause}"))
            .at(source.name())
    };
    match source.role {
        _ if matches!(format, Auto | Csv | EdgeList | Graphalytics | JsonLines | Parquet | Tsv) => {
            Ok(())
        }
        Role::Edges if options.columns.is_none() => Ok(()),
        Role::Edges if matches!(format, GraphMl | Gexf | Gml | Pajek | NTriples) => Ok(()),
        Role::Edges => {
            let settings = [Setting::open("columns"), Setting::word("format", "edgelist")];
            Err(refusal("which has no columns to choose")
                .with_remedy(Remedy::new("drop {}, or add {}", settings)))
        }
        Role::Vertices | Role::Labels => Err(refusal("not a table of vertices")),
    }
}

fn is_store_tag(stem: &std::ffi::OsStr) -> bool {
    stem.len() == 16 && stem.as_encoded_bytes().iter().all(u8::is_ascii_hexdigit)
}

fn format_of_extension(extension: &str) -> Format {
    match extension {
        "csv" => Format::Csv,
        "tsv" | "tab" => Format::Tsv,
        "e" | "v" | "el" | "wel" | "edges" | "edgelist" => Format::EdgeList,
        "jsonl" | "ndjson" | "json" => Format::JsonLines,
        "parquet" | "pq" => Format::Parquet,
        "adj" | "adjlist" | "adjacency" => Format::Adjacency,
        "mtx" => Format::MatrixMarket,
        "gr" | "col" | "clq" | "dimacs" => Format::Dimacs,
        "graph" | "metis" => Format::Metis,
        "graph-txt" => Format::WebGraph,
        "graphml" => Format::GraphMl,
        "gexf" => Format::Gexf,
        "gml" => Format::Gml,
        "nt" => Format::NTriples,
        "bin32" => Format::Binary32,
        "bin64" => Format::Binary64,
        _ => Format::Auto,
    }
}

/// A signature in the content comes first, then the name, then the look of the lines.
fn recognise(
    stream: &mut Stream,
    extension: &str,
    options: &ReadOptions,
    role: Role,
    note: &mut Option<Notice>,
) -> Result<Format> {
    let (name, named) = (stream.name.clone(), format_of_extension(extension));
    let head = stream.peek(SAMPLE_BYTES)?;
    if let Some(format) = by_signature(head).filter(|_| !foreign::is_json_document(head)) {
        return Ok(format);
    }
    if document::pajek::recognises(head, matches!(extension, "net" | "paj")) {
        return Ok(Format::Pajek);
    }
    let is_table = options.columns.is_some()
        || options.header.is_some()
        || options.remembered.as_ref().is_some_and(|layout| layout.is_given)
        || role != Role::Edges;
    if !is_table
        && matches!(named, Format::Auto | Format::NTriples)
        && document::ntriples::recognises(head)
    {
        return Ok(Format::NTriples);
    }
    // A licence or a comment may hide the root element from the sample.
    let is_named_xml =
        matches!(named, Format::GraphMl | Format::Gexf) && head.starts_with(b"<?xml");
    if let Some(fault) =
        foreign::by_signature(head).filter(|_| named != Format::Parquet && !is_named_xml)
    {
        let is_bvgraph = extension == "graph" && head.contains(&0);
        return Err(
            if is_bvgraph { Fault::from(bvgraph::NEEDS_PROPERTIES) } else { fault }.at(name)
        );
    }
    let is_whole = head.len() < SAMPLE_BYTES;
    let sample = if is_whole {
        head
    } else {
        &head[..memchr::memrchr(b'\n', head).map_or(0, |end| end + 1)]
    };
    // Triples are also a table with three columns.
    if named == Format::NTriples && is_table {
        return Ok(Format::Auto);
    } else if named != Format::Auto || is_table {
        return Ok(named);
    }
    if adjacency::is_from_networkx(sample) {
        return Ok(Format::Adjacency);
    }
    if let Some(fault) = foreign::by_lines(sample, extension) {
        return Err(fault.at(name));
    }
    let format = match () {
        () if numbered_lists::resembles_metis(sample, is_whole) => Format::Metis,
        () if numbered_lists::resembles_webgraph(sample, is_whole) => Format::WebGraph,
        () if adjacency::resembles(sample) => Format::Adjacency,
        () => return Ok(Format::EdgeList),
    };
    let remedy = Remedy::new("if that is wrong, say otherwise with {}", [Setting::open("format")]);
    let message = format!("its lines differ in length, so its format was taken to be {format}");
    *note = Some(Notice::note(message).with_remedy(remedy));
    Ok(format)
}

fn by_signature(head: &[u8]) -> Option<Format> {
    if let Some(format) = document::xml::recognise(head) {
        return Some(format);
    }
    let mut filled = lines(head).filter(|line| !line.is_empty());
    let mut comments = filled.clone().take_while(|line| is_marked(line));
    let first = filled.clone().find(|line| !line.starts_with(b"```"))?;
    Some(match () {
        () if head.starts_with(b"PAR1")
            && head.get(4).is_some_and(|&byte| byte < 32 && byte != b'\t') =>
        {
            Format::Parquet
        }
        () if head.starts_with(ADJACENCY_BANNER.as_bytes()) => Format::Adjacency,
        () if comments.any(matrix_market::is_banner) => Format::MatrixMarket,
        () if konect::banner(first).is_some() => Format::Konect,
        () if document::gml::recognises(head) => Format::Gml,
        () if dimacs::recognises(head) => Format::Dimacs,
        () if tve::recognises(head) => Format::Tve,
        () if filled
            .find(|line| !is_marked(line))?
            .strip_prefix(b"{")?
            .trim_ascii_start()
            .starts_with(b"\"") =>
        {
            Format::JsonLines
        }
        () => return None,
    })
}
