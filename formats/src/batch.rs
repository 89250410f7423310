//! The records that every reader produces.

use kwalk_buffer::cells::Vector;

/// Strings laid end to end.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Texts {
    /// The strings' UTF-8 bytes.
    pub bytes: Vec<u8>,
    /// Where each string ends in `bytes`.
    pub ends: Vec<u32>,
}

impl Texts {
    /// The number of strings.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there is no string.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The string at `index`, which must be below `len()`.
    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start as usize..self.ends[index] as usize]
    }

    /// The strings in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// Appends a string.
    #[inline]
    pub fn push(&mut self, text: &[u8]) {
        self.bytes.extend_from_slice(text);
        self.ends.push(self.bytes.len() as u32);
    }

    /// Drops every string and keeps the memory.
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
    }
}

/// Vertex ids as the user wrote them.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Ids {
    /// Integers, none negative.
    Unsigned(Vec<u64>),
    /// Integers, at least one negative.
    Signed(Vec<i64>),
    /// Strings.
    Text(Texts),
}

impl Ids {
    /// The number of ids.
    pub fn len(&self) -> usize {
        match self {
            Self::Unsigned(ids) => ids.len(),
            Self::Signed(ids) => ids.len(),
            Self::Text(ids) => ids.len(),
        }
    }

    /// Whether there is no id.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl Default for Ids {
    fn default() -> Self {
        Self::Unsigned(Vec::new())
    }
}

/// Some of an input's edges and vertices.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Batch {
    /// The source, then the destination, of each edge.
    pub endpoints: Ids,
    /// One weight per edge, or per vertex of a list that weighs them. Empty if there are none.
    pub weights: Vec<f64>,
    /// Declared vertices. They may be isolated, and may be declared more than once.
    pub vertices: Ids,
    /// Empty, or one label per entry of `vertices`.
    pub labels: Texts,
    /// Empty, or the name of each vertex's side.
    pub sides: Texts,
    /// The input's kept columns, with a value for each edge.
    pub edge_columns: Vec<Vector>,
    /// Those with a value for each vertex. Vertices that came without a row have none at all.
    pub vertex_columns: Vec<Vector>,
}
