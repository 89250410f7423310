use kwalk_buffer::cells::Scalar;
use kwalk_buffer::{Budget, KIB, MIB, Result};
use kwalk_formats::{Ids, Input, ReadOptions, Schema, TableLayout};
use std::collections::BTreeSet;
use std::io::Write;
use std::path::PathBuf;
use tempfile::TempDir;

/// All that an input gave, with ids as text.
#[derive(Debug, Default, PartialEq)]
pub struct Graph {
    pub schema: Schema,
    /// Sorted, with the bits of each weight.
    pub edges: Vec<(String, String, u64)>,
    pub declared: BTreeSet<String>,
    pub labels: BTreeSet<(String, String)>,
    /// The kept values that are not null, as `1>2 name=value` for an edge and `1 name=value` for a vertex.
    pub cells: BTreeSet<String>,
    pub layout: Option<TableLayout>,
    /// The warnings too.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Graph {
    /// The edges as `1>2:0.5 2>3:1`, or `1>2 2>3` if unweighted.
    pub fn text(&self) -> String {
        let edges =
            self.edges.iter().map(|(source, destination, bits)| match self.schema.weighted {
                true => format!("{source}>{destination}:{}", f64::from_bits(*bits)),
                false => format!("{source}>{destination}"),
            });
        edges.collect::<Vec<_>>().join(" ")
    }

    pub fn vertices(&self) -> BTreeSet<&str> {
        let ends = self.edges.iter().flat_map(|(source, destination, _)| [source, destination]);
        ends.chain(&self.declared).map(String::as_str).collect()
    }

    pub fn has_warning(&self, part: &str) -> bool {
        self.warnings.iter().any(|warning| warning.contains(part))
    }

    pub fn has_note(&self, part: &str) -> bool {
        self.notes.iter().any(|note| note.contains(part))
    }
}

fn strings(ids: &Ids) -> Vec<String> {
    match ids {
        Ids::Unsigned(ids) => ids.iter().map(u64::to_string).collect(),
        Ids::Signed(ids) => {
            assert!(ids.iter().any(|&id| id < 0));
            ids.iter().map(i64::to_string).collect()
        }
        Ids::Text(ids) => ids.iter().map(|id| String::from_utf8(id.to_vec()).unwrap()).collect(),
    }
}

fn drain(input: &Input) -> Result<Graph> {
    let (mut parser, mut graph) = (input.parser()?, Graph::default());
    while let Some(batch) = parser.next_batch()? {
        let (ends, vertices) = (strings(&batch.endpoints), strings(&batch.vertices));
        assert_eq!(matches!(batch.endpoints, Ids::Text(_)), input.schema().text_ids);
        assert_eq!(2 * batch.weights.len(), if input.schema().weighted { ends.len() } else { 0 });
        assert!(batch.labels.is_empty() || batch.labels.len() == vertices.len());
        for (index, pair) in ends.chunks(2).enumerate() {
            let weight = batch.weights.get(index).unwrap_or(&1.0);
            graph.edges.push((pair[0].clone(), pair[1].clone(), weight.to_bits()));
        }
        graph
            .labels
            .extend(vertices.iter().cloned().zip(strings(&Ids::Text(batch.labels.clone()))));
        let edges = Vec::from_iter(ends.chunks(2).map(|pair| pair.join(">")));
        let tables = [(&edges, &batch.edge_columns), (&vertices, &batch.vertex_columns)];
        for ((owners, vectors), columns) in tables.into_iter().zip(input.kept()) {
            for (vector, column) in vectors.iter().zip(columns) {
                assert!([0, owners.len()].contains(&vector.words.len()));
                for row in (0..vector.words.len()).filter(|&row| !vector.nulls[row]) {
                    let value = Scalar::of(vector.kind, vector.all().get(row));
                    let value = if let Scalar::String(text) = value {
                        format!("{text:?}")
                    } else {
                        value.to_string()
                    };
                    graph.cells.insert(format!("{} {}={value}", owners[row], column.name));
                }
            }
        }
        graph.declared.extend(vertices);
    }
    Ok(graph)
}

pub fn collect(input: &Input, threads: usize) -> Result<Graph> {
    let parts: Vec<_> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|_| scope.spawn(|| drain(input))).collect();
        workers.into_iter().map(|worker| worker.join().unwrap()).collect()
    });
    let mut graph = Graph { schema: input.schema(), ..Graph::default() };
    for part in parts {
        let part = part?;
        graph.edges.extend(part.edges);
        graph.declared.extend(part.declared);
        graph.labels.extend(part.labels);
        graph.cells.extend(part.cells);
    }
    graph.edges.sort();
    let notices = input.finish()?;
    graph.notes = notices.iter().map(ToString::to_string).collect();
    graph.warnings = notices.iter().filter(|it| it.is_warning).map(ToString::to_string).collect();
    graph.layout = input.layout().cloned();
    Ok(graph)
}

/// Reads with the least memory and with plenty on three threads, which must agree.
pub fn read_paths(paths: &[PathBuf], options: &ReadOptions) -> Result<Graph, String> {
    let [tight, roomy] = [(256 * KIB, 1), (16 * MIB, 3)].map(|(memory_bytes, threads)| {
        let input = Input::open(paths, options, &Budget::new(64 * MIB), memory_bytes, threads);
        input.and_then(|input| collect(&input, threads)).map_err(|error| error.to_string())
    });
    assert!(tight == roomy, "{:?} differs from {:?}", tight.err(), roomy.err());
    tight
}

pub struct Folder(pub TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }
}

pub fn read_with(
    name: &str,
    content: impl AsRef<[u8]>,
    options: &ReadOptions,
) -> Result<Graph, String> {
    read_paths(&[Folder::new().file(name, content)], options)
}

pub fn read(name: &str, content: impl AsRef<[u8]>) -> Result<Graph, String> {
    read_with(name, content, &ReadOptions::default())
}

#[track_caller]
pub fn assert_refused(outcome: Result<Graph, String>, parts: &[&str]) {
    let message = outcome.map(|graph| graph.text()).expect_err(parts[0]);
    assert!(parts.iter().all(|part| message.contains(part)), "{parts:?} not in: {message}");
}

/// The text whose lines are `lines` split at ` / `.
pub fn text(lines: &str) -> String {
    lines.replace(" / ", "\n") + "\n"
}

/// Checks that `lines` give `edges`, and no warning.
#[track_caller]
pub fn assert_reads(lines: &str, edges: &str) {
    let outcome = read("g", text(lines)).map(|graph| (graph.text(), graph.warnings));
    assert_eq!(outcome, Ok((edges.to_owned(), Vec::new())), "{lines}");
}

pub fn gzip(content: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

pub fn bzip2(content: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

pub fn xz(content: &[u8]) -> Vec<u8> {
    liblzma::encode_all(content, 0).unwrap()
}

pub fn zstd(content: &[u8]) -> Vec<u8> {
    zstd::encode_all(content, 1).unwrap()
}
