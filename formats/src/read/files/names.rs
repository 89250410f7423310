//! What the name of a file or folder says inside a data set.

use crate::name;
use percent_encoding::percent_decode_str;
use std::path::Path;

/// How Hive and Spark, and older versions of DuckDB, name the partition of nulls.
const NULL_PARTITIONS: [&str; 2] = ["__HIVE_DEFAULT_PARTITION__", "NULL"];
const CHECKSUMS: [&str; 4] = ["md5", "sha1", "sha256", "sha512"];
const TABLE_EXTENSIONS: [&str; 6] = ["csv", "tsv", "jsonl", "ndjson", "parquet", "pq"];

/// The column and value that a folder named `key=value` stands for.
pub(super) fn partition(folder_name: &str) -> Option<(String, Option<String>)> {
    let (key, value) = folder_name.split_once('=').filter(|(key, _)| !key.is_empty())?;
    // Bytes that are no UTF-8 stay escaped, so that different values stay different.
    let decoded = |text: &str| match percent_decode_str(text).decode_utf8() {
        Ok(decoded) => decoded.into_owned(),
        Err(_) => text.to_owned(),
    };
    Some((decoded(key), (!NULL_PARTITIONS.contains(&value)).then(|| decoded(value))))
}

/// Whether a folder is read with an entry of this name, as opposed to passing over it.
pub fn is_data_name(name: &str, is_folder: bool) -> bool {
    !is_hidden(name, is_folder) && !is_documentation(name, is_folder)
}

/// Hadoop's rule for what is no part of a data set, such as `_SUCCESS` and `_temporary`.
pub(super) fn is_hidden(name: &str, is_folder: bool) -> bool {
    let is_partition = is_folder && partition(name).is_some();
    name.starts_with('.') || (!is_partition && (name.starts_with('_') || name.ends_with(".crc")))
}

/// `meta.` and `ent.` files describe a KONECT graph; `.properties` one of Graphalytics or WebGraph,
/// whose index is in `.offsets`, `.obl` or `.ef`.
pub(super) fn is_documentation(name: &str, is_folder: bool) -> bool {
    let extension = name::extension(Path::new(name)).0;
    if (is_folder && partition(name).is_some()) || TABLE_EXTENSIONS.contains(&extension.as_str()) {
        return false;
    }
    let lower = name.to_lowercase();
    let stem = lower.split('.').next().unwrap_or_default();
    ["readme", "license", "licence"].contains(&stem)
        || ["README", "LICENSE", "LICENCE"].iter().any(|start| name.starts_with(start))
        || ["meta.", "ent."].iter().any(|start| lower.starts_with(start))
        || ["md", "properties", "pdf", "html", "offsets", "obl", "ef"].contains(&extension.as_str())
        || CHECKSUMS.iter().any(|sum| extension.starts_with(sum) || stem == format!("{sum}sums"))
}
