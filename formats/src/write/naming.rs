//! Refuses a file's name if it promises a format that is not written.

use super::table::invalid;
use super::{EdgeLayout, TableFormat, Target};
use crate::Compression;
use kwalk_buffer::Result;

/// Whatever is in such a file, it is expected to be packed in a way that no writer here knows.
const FOREIGN_PACKINGS: &str = "7z br bz2 lz4 lzma rar snappy tar tbz2 tgz txz xz zip";
/// Such a file is expected to hold something other than the CSV that it would get.
const FOREIGN_FORMATS: &str = "arrow arrows avro bin32 bin64 clq col db dimacs docx dot dta \
    duckdb feather geojson gexf gml gr graph graph-txt gv h5 hdf5 htm html ipc kwalk lgl \
    mat metis mtx net npy npz nt numbers ods orc pdf pickle pkl png rda rdata rdf rds sav sql \
    sqlite sqlite3 svg tgf ttl xls xlsb xlsm xlsx xml yaml yml";

/// What a file is to hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Content {
    /// Rows, in the format that the name picks.
    Table,
    /// A graph, as a table, an adjacency list or GraphML, whichever the name picks.
    Graph,
    /// What the user chose, whatever the name.
    Chosen(EdgeLayout),
}

impl Target {
    /// Fails if the name would mislead whoever opens the file.
    pub fn check_name(&self, content: Content) -> Result<()> {
        let (extension, compression) = self.extension();
        let extension = match compression {
            Some(Compression::Bzip2) => "bz2",
            Some(Compression::Xz) => "xz",
            _ => &extension,
        };
        let is_among = |list: &str| list.split(' ').any(|foreign| foreign == extension);
        let (layout, is_foreign) = match (content, EdgeLayout::of(self)) {
            (Content::Chosen(layout), _) => (layout, false),
            (Content::Table, named @ (EdgeLayout::Adjacency | EdgeLayout::GraphMl)) => {
                (named, true)
            }
            (_, named) => (named, is_among(FOREIGN_FORMATS)),
        };
        if is_foreign || is_among(FOREIGN_PACKINGS) {
            let advice = match content {
                Content::Graph => {
                    "name it .csv, .tsv, .jsonl, .parquet, .adj or .graphml, and add .gz or .zst to pack text"
                }
                _ => "name it .csv, .tsv, .jsonl or .parquet, and add .gz or .zst to pack text",
            };
            let message = format!("cannot write this as a .{extension} file");
            return Err(invalid(message).with_remedy(advice));
        }
        if layout == EdgeLayout::Table(TableFormat::Parquet) && compression.is_some() {
            let message = "Parquet is compressed inside, and cannot be compressed again";
            return Err(invalid(message.into()).with_remedy("end the name with .parquet"));
        }
        Ok(())
    }
}
