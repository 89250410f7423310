//! What every reader's target checks: a reader neither panics nor hangs, its batches keep their
//! promises, and neither the records nor the error depend on where chunks are cut.

pub mod condition;
pub mod log;
pub mod store;

use kwalk_buffer::{Budget, ErrorKind, KIB, MIB, Result};
use kwalk_formats::{Batch, Format, Ids, Input, Keep, MAX_ID_BYTES, ReadIds, ReadOptions, Schema};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// A header can declare billions of vertices in a few bytes.
const MAX_BATCHES: usize = 100;
/// Enough to fill the smallest chunk twice.
const STRETCHED_BYTES: usize = 70 * KIB;

static FILE: LazyLock<PathBuf> =
    LazyLock::new(|| tempfile::tempdir().expect("a temporary folder").keep().join("input"));

/// How the fuzzed file is given to the reader.
#[derive(Clone, Copy)]
pub enum Use {
    /// As the edge file, in this format.
    Edges(Format),
    /// As the list of vertices.
    Vertices,
    /// As the list of labels.
    Labels,
}

/// Reads `data`, whose first byte picks the options and whose second may pick a part to repeat.
pub fn check(data: &[u8], used_as: Use) {
    let [flags, stretch, content @ ..] = data else { return };
    let stretch = (flags & 0xf0 == 0xf0).then_some(*stretch);
    std::fs::write(&*FILE, stretched(content, stretch)).expect("a writable temporary folder");
    let (paths, options) = arguments(&FILE, *flags, used_as);
    let tight = read(&paths, &options, 256 * KIB);
    if stretch.is_none() {
        return;
    }
    match (tight, read(&paths, &options, 2 * MIB)) {
        (Ok(Some(tight)), Ok(Some(roomy))) => assert_eq!(tight, roomy),
        (Ok(None), _) | (_, Ok(None)) => {}
        (Err(error), _) | (_, Err(error)) if depends_on_memory(&error) => {}
        (tight, roomy) => assert_eq!(format!("{tight:?}"), format!("{roomy:?}")),
    }
}

/// Reads a BVGraph whose first five bytes pick its `.properties`.
pub fn check_bvgraph(data: &[u8]) {
    const FLAGS: [&str; 4] = [
        "",
        "OUTDEGREES_DELTA|REFERENCES_GAMMA",
        "RESIDUALS_NIBBLE|BLOCK_COUNT_UNARY",
        "BLOCKS_DELTA|INTERVALS_ZETA|RESIDUALS_GAMMA",
    ];
    let [nodes, arcs, window, interval, codes, graph @ ..] = data else { return };
    let (flags, zeta) = (FLAGS[usize::from(codes & 3)], codes >> 3);
    let properties = format!(
        "nodes={nodes}\narcs={arcs}\nwindowsize={window}\nminintervallength={interval}\n\
         zetak={zeta}\ncompressionflags={flags}\n"
    );
    std::fs::write(FILE.with_extension("properties"), properties).expect("a writable folder");
    check(&[&[0, 0], graph].concat(), Use::Edges(Format::BvGraph));
}

/// Reads an archive or a compressed file, whole and then as if it had a folder `d`.
pub fn check_archive(data: &[u8]) {
    check(&[&[0, 0], data].concat(), Use::Edges(Format::Auto));
    read(&[FILE.join("d")], &ReadOptions::default(), 256 * KIB).ok();
}

fn has_attributes(format: Format) -> bool {
    use Format::{Gexf, Gml, GraphMl, NTriples, Pajek};
    matches!(format, Gexf | Gml | GraphMl | NTriples | Pajek)
}

/// Besides refusals, a clash of signs may be met before or after another fault in its batch.
fn depends_on_memory(error: &kwalk_buffer::Error) -> bool {
    error.kind() == ErrorKind::TooLarge || error.to_string().contains("both negative ids")
}

/// Repeats some bytes near the end, so that short inputs reach chunk boundaries and long lines.
fn stretched(content: &[u8], stretch: Option<u8>) -> Vec<u8> {
    let Some(stretch) = stretch.map(usize::from) else { return content.to_vec() };
    let (head, tail) = content.split_at(content.len().saturating_sub(stretch >> 4));
    let unit = &head[head.len().saturating_sub(1 + (stretch & 15))..];
    [head, &unit.repeat(STRETCHED_BYTES / unit.len().max(1)), tail].concat()
}

fn arguments(file: &Path, flags: u8, used_as: Use) -> (Vec<PathBuf>, ReadOptions) {
    let mut options = ReadOptions {
        ids: [ReadIds::Auto, ReadIds::Auto, ReadIds::Integer, ReadIds::String]
            [usize::from(flags & 3)],
        ..ReadOptions::default()
    };
    match used_as {
        Use::Vertices => options.vertices = Some(file.into()),
        Use::Labels => options.labels = Some(file.into()),
        Use::Edges(format) => {
            options.format = format;
            match flags >> 2 {
                1 | 2 => options.header = Some(flags & 4 == 0),
                3 => options.columns = "b,1,3".parse().ok(),
                4 => options.columns = "2,1".parse().ok(),
                5..8 => options.keep = Keep::all(),
                8..32 if has_attributes(format) => {
                    (options.keep, options.keep_vertex) = (Keep::all(), Keep::all())
                }
                _ => {}
            }
            return (vec![file.into()], options);
        }
    }
    (Vec::new(), options)
}

/// A hash of the edges in order, and the notes, unless there were too many batches.
fn read(
    paths: &[PathBuf],
    options: &ReadOptions,
    memory_bytes: usize,
) -> Result<Option<(u64, Vec<kwalk_buffer::Notice>)>> {
    let input = Input::open(paths, options, &Budget::new(16 * MIB), memory_bytes, 1)?;
    let (mut parser, mut hasher) = (input.parser()?, DefaultHasher::new());
    for _ in 0..MAX_BATCHES {
        let Some(batch) = parser.next_batch()? else {
            return Ok(Some((hasher.finish(), input.finish()?)));
        };
        check_batch(batch, input.schema());
        match &batch.endpoints {
            Ids::Unsigned(ids) => ids.iter().for_each(|&id| hasher.write_u64(id)),
            Ids::Signed(ids) => ids.iter().for_each(|&id| hasher.write_u64(id as u64)),
            Ids::Text(ids) => ids.iter().for_each(|id| id.hash(&mut hasher)),
        }
    }
    Ok(None)
}

fn check_batch(batch: &Batch, schema: Schema) {
    let edges = batch.endpoints.len() / 2;
    assert_eq!(batch.endpoints.len(), 2 * edges);
    assert_eq!(batch.weights.len(), if schema.weighted { edges } else { 0 });
    assert!(
        batch.labels.is_empty() || (schema.labelled && batch.labels.len() == batch.vertices.len())
    );
    assert!(batch.edge_columns.iter().all(|column| column.words.len() == edges));
    let rows = [0, batch.vertices.len()];
    assert!(batch.vertex_columns.iter().all(|column| rows.contains(&column.words.len())));
    let is_valid =
        |text: &[u8]| (1..=MAX_ID_BYTES).contains(&text.len()) && str::from_utf8(text).is_ok();
    assert!(batch.labels.iter().all(is_valid));
    for ids in [&batch.endpoints, &batch.vertices] {
        match ids {
            Ids::Unsigned(_) => assert!(!schema.text_ids),
            Ids::Signed(ids) => assert!(!schema.text_ids && ids.iter().any(|&id| id < 0)),
            Ids::Text(ids) => assert!(schema.text_ids && ids.iter().all(is_valid)),
        }
    }
}
