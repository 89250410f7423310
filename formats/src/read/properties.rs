//! The `.properties` file beside a graph of Graphalytics or WebGraph.

use super::allowance::Allowance;
use super::files::Source;
use super::stream::read_error;
use crate::name;
use kwalk_buffer::{KIB, Result};
use std::io::Read;

const MAX_BYTES: u64 = 16 * KIB as u64;

/// Lines of `key = value`, in lower case.
pub(super) struct Properties(String);

impl Properties {
    pub fn beside(graph: &Source, allowance: &Allowance) -> Result<Option<Self>> {
        let Some(source) = graph.properties() else { return Ok(None) };
        let mut bytes = Vec::new();
        let read = source.open(allowance)?.take(MAX_BYTES).read_to_end(&mut bytes);
        read.map_err(|cause| read_error(&source.name(), &cause))?;
        let text = String::from_utf8_lossy(&bytes);
        Ok(Some(Self(text.trim_start_matches('\u{feff}').to_lowercase())))
    }

    fn entries(&self) -> impl Iterator<Item = (&str, &str)> {
        let lines = self.0.split(['\n', '\r']);
        let lines = lines.filter(|line| !line.trim_start().starts_with(['#', '!']));
        let entries = lines.filter_map(|line| line.split_once(['=', ':']));
        entries.map(|(key, value)| (key.trim(), value.trim()))
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.entries().filter(|entry| entry.0 == key).last().map(|entry| entry.1)
    }
}

/// Whether the graph is directed, if `edges` is a `NAME.e` and `NAME.properties` says.
pub(super) fn declared_direction(edges: &Source, allowance: &Allowance) -> Result<Option<bool>> {
    if name::extension(&edges.path).0 != "e" {
        return Ok(None);
    }
    let Some(properties) = Properties::beside(edges, allowance)? else { return Ok(None) };
    let mut directions = Vec::from_iter(properties.entries().filter_map(|(key, value)| {
        Some((key, value.parse().ok()?)).filter(|_| key.rsplit('.').next() == Some("directed"))
    }));
    if directions.len() > 1 {
        let plain = name::uncompressed(&edges.path);
        let graph = plain.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
        directions.retain(|&(key, _)| key == format!("graph.{graph}.directed"));
    }
    Ok(directions.first().map(|&(_, directed)| directed))
}
