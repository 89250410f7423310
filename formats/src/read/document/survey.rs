//! The first reading of a document, which settles its schema and its columns.

use super::attributes::{Attribute, Attributes, MAX_ATTRIBUTES, WEIGHT};
use super::record::EDGE;
use super::rows::{Column, Rows, Selection};
use super::{Document, Outline};
use crate::read::columns::{Meaning, Name};
use crate::read::detect::{Context, Opened};
use crate::read::files::Source;
use crate::read::grammar::{Facts, shown};
use crate::read::number::{IdLook, Token, classify};
use crate::read::stream::{SAMPLE_BYTES, Stream, file_error, read_error};
use crate::read::{Format, KeptColumn, Preview, ReadOptions, Role, TableLayout, WeightUse};
use kwalk_buffer::{KIB, Notice, Remedy, Result, Setting};
use std::io::{self, Read};
use std::sync::Arc;

/// How much of a pipe is surveyed. What that does not foretell is an error later.
const PIPE_BYTES: usize = 256 * KIB;
const SHOWN_NAMES: usize = 20;

struct Survey {
    outline: Outline,
    ids: IdLook,
    has_directed_edge: bool,
    has_undirected_edge: bool,
    vertex_records: u64,
}

/// What follows the start of a document that is not surveyed to its end.
struct Unseen;

impl Read for Unseen {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::ErrorKind::WouldBlock.into())
    }
}

impl Survey {
    fn of(format: Format, input: impl Read + Send, context: &Context) -> io::Result<Self> {
        let mut document = Document::new(format, input, context.allowance)?;
        let (mut ids, mut directions) = (IdLook::declared(format == Format::NTriples), [false; 3]);
        let mut vertex_records = 0;
        loop {
            match document.next() {
                Ok(true) => {}
                Err(cause) if cause.kind() != io::ErrorKind::WouldBlock => return Err(cause),
                _ => break,
            }
            let Document { record, outline, .. } = &mut document;
            for id in record.ids() {
                ids = ids.max(match classify(id?) {
                    Token::Integer(_) => IdLook::Integers,
                    Token::Digits(_) => IdLook::LiteralDigits,
                    _ => IdLook::Words,
                });
            }
            for (place, value, quoting) in record.values() {
                outline.attributes[record.whose].list[place].admit(value, quoting);
            }
            if record.whose == EDGE {
                directions[record.directed.map_or(2, usize::from)] = true;
            } else {
                vertex_records += 1;
            }
        }
        let [is_any_undirected, has_directed_edge, is_any_unstated] = directions;
        let has_undirected_edge =
            is_any_undirected || (is_any_unstated && !document.outline.is_directed);
        Ok(Self {
            outline: document.outline,
            ids,
            has_directed_edge,
            has_undirected_edge,
            vertex_records,
        })
    }
}

pub(crate) fn open(
    format: Format,
    stream: &mut Stream,
    source: &Source,
    context: &Context,
) -> Result<Opened> {
    let (name, options) = (source.name(), context.options);
    if options.bipartite == Some(true) {
        let remedy = Remedy::new("drop {}", [Setting::flag("bipartite", true)]);
        let cause = format!("its format is {format}, in which all vertices share one id space");
        return Err(file_error(&name, &cause).with_remedy(remedy));
    }
    let seen_bytes = match source.size_bytes {
        // The edges of RDF are all alike.
        _ if format == Format::NTriples && options.keep_vertex.is_empty() => Some(SAMPLE_BYTES),
        None => Some(PIPE_BYTES),
        Some(_) => None,
    };
    let survey = match seen_bytes {
        None => Survey::of(format, stream.rest(), context),
        Some(bytes) => match stream.peek(bytes)? {
            all if all.len() < bytes => Survey::of(format, all, context),
            start => Survey::of(format, start.chain(Unseen), context),
        },
    };
    let Survey { outline, ids, has_directed_edge, has_undirected_edge, vertex_records } =
        survey.map_err(|cause| read_error(&name, &cause))?;
    let Outline { attributes: [of_edges, of_vertices], is_directed, vertices, warning } = outline;
    if of_edges.is_overfull || (of_vertices.is_overfull && !options.keep_vertex.is_empty()) {
        let cause = format!("it has more attributes than the limit of {MAX_ATTRIBUTES}");
        return Err(file_error(&name, &cause));
    }
    let weight = usual_weight(format, &of_edges.list);
    let choose = |attributes, role| {
        choose(attributes, role, weight, options).map_err(|error| error.at(&name))
    };
    let (layout, kept_of_edges) = choose(&of_edges, Role::Edges)?;
    let (_, kept_of_vertices) = choose(&of_vertices, Role::Vertices)?;
    let weight = layout.weight.map(|position| position - of_edges.ids.len());

    let directed = is_directed || has_directed_edge;
    let mut notes = Vec::from_iter(warning.map(Notice::warning));
    if directed && has_undirected_edge && options.directed != Some(false) {
        notes.push(Notice::note("the graph is directed, and any edge that is not goes both ways"));
    }
    let weight_name = weight.map(|place| &of_edges.list[place].name);
    if let Some(name) = weight_name.filter(|name| *name != WEIGHT && !layout.is_given) {
        notes.push(Notice::note(format!("took the attribute {name:?} as the weight")));
    }
    notes.extend(left_note(&of_edges, &kept_of_edges, weight, ("edges", "keep")));
    notes.extend(left_note(&of_vertices, &kept_of_vertices, None, ("vertices", "keep_vertex")));

    let columns = |attributes: &Attributes, kept: &[KeptColumn]| {
        let places = kept.iter().map(|column| column.position - attributes.ids.len());
        places.map(|place| Column::new(attributes, place)).collect()
    };
    let could_be_weight = |it: &Attribute| {
        it.is_number()
            && matches!(
                Name::new(&it.name).meaning(),
                Meaning::Weight | Meaning::Amount | Meaning::Unknown
            )
    };
    let lists_all = matches!(format, Format::GraphMl | Format::Gexf | Format::Gml);
    let facts = Facts {
        ids,
        listed_vertices: (lists_all && seen_bytes.is_none()).then_some(vertex_records),
        weighted: Some(weight.is_some()),
        directed: Some(directed),
        // A graph of RDF is a set of triples.
        keeps_repeats: format != Format::NTriples,
        vertices,
        notes,
        kept: Some(kept_of_edges.clone()),
        kept_of_vertices: Some(kept_of_vertices.clone()),
        // With a layout, work that needs weights asks about the attributes that were left.
        layout: of_edges.list.iter().any(could_be_weight).then(|| layout.clone()),
        ..Facts::default()
    };
    let selection = Selection {
        format,
        weight: weight.map(|place| Column::new(&of_edges, place)),
        kept: [columns(&of_edges, &kept_of_edges), columns(&of_vertices, &kept_of_vertices)],
        surveyed: [of_edges.list.len(), of_vertices.list.len()],
        keep: [options.keep.clone(), options.keep_vertex.clone()],
        seeks_weight: weight.is_none() && !layout.is_given && options.weights != WeightUse::Unused,
        weights: options.weights,
        is_directed_by_default: is_directed,
        directed,
        mirrors: directed && options.directed != Some(false),
        vertices: facts.vertices.clone(),
        _memory: [of_edges.memory, of_vertices.memory],
    };
    Ok(Opened::records(Rows(Arc::new(selection)), facts))
}

/// The place of the attribute that is the weight, unless the user names another.
pub(super) fn usual_weight(format: Format, attributes: &[Attribute]) -> Option<usize> {
    // The GML of Newman's collection and of Gephi calls it `value`.
    let is_value = |it: &Attribute| format == Format::Gml && it.name == "value" && it.is_number();
    attributes.iter().position(|it| it.name == WEIGHT).or(attributes.iter().position(is_value))
}

/// The columns of the table that has the ids, and then the attributes.
fn choose(
    attributes: &Attributes,
    role: Role,
    weight: Option<usize>,
    options: &ReadOptions,
) -> Result<(TableLayout, Vec<KeptColumn>)> {
    let (ids, list) = (attributes.ids, &attributes.list);
    let names = ids.iter().copied().chain(list.iter().map(|it| &*it.name)).map(str::to_owned);
    let table = Preview { names: names.collect(), rows: Vec::new() };
    let (layout, mut kept) =
        table.choose_declared(role, weight.map(|place| ids.len() + place), options)?;
    for column in &mut kept {
        column.admit(list[column.position - ids.len()].kind);
    }
    Ok((layout, kept))
}

fn left_note(
    attributes: &Attributes,
    kept: &[KeptColumn],
    weight: Option<usize>,
    (owners, option): (&str, &'static str),
) -> Option<Notice> {
    let is_kept = |place| kept.iter().any(|it| it.position == attributes.ids.len() + place);
    let left = attributes.list.iter().enumerate();
    let mut left = left.filter(|&(place, _)| Some(place) != weight && !is_kept(place));
    let mut names =
        Vec::from_iter(left.by_ref().take(SHOWN_NAMES).map(|it| shown(it.1.name.as_bytes())));
    names.extend(left.next().map(|_| "…".to_owned()));
    let message = format!("left these attributes of the {owners}: {}", names.join(", "));
    let remedy = Remedy::new("keep them with {}", [Setting::word(option, "all")]);
    (!names.is_empty()).then(|| Notice::note(message).with_remedy(remedy))
}
