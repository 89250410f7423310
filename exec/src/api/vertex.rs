//! The two names of a vertex: the user's id, and the engine's number.

use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{Error, ErrorKind};
use kwalk_storage::{IdKind, Sides, Store, Version, integer_key, key_integer};
use std::borrow::Cow;
use std::fmt;

/// A vertex, as programs see it.
///
/// Hubs come first, roughly by falling degree. The order is good for breaking symmetry, but it
/// differs between stores of the same graph, so a result must not depend on it. Break ties with
/// [`IdOrder`](crate::IdOrder) instead.
///
/// A vertex lasts through updates, until the store is compacted or loses vertices. To use it after
/// that, or with another graph, is an error. Keep its id instead.
#[repr(transparent)]
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
pub struct Vertex(u64);

impl Vertex {
    /// No vertex. It comes after every vertex, and is written as "no value".
    pub const NONE: Self = Self(u64::MAX);
    /// No vertex either, and before every one.
    pub(crate) const FIRST: Self = Self(0);
}

/// The way between vertices and the numbers that they have in one numbering of one graph.
///
/// A [`Vertex`] is its number below a tag of the numbering. No tag is all zeros or all ones.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Numbering(u64);

impl Numbering {
    pub fn of(version: Version) -> Self {
        Self((version.numbering % u64::from(u32::MAX - 1) + 1) << u32::BITS)
    }

    #[inline(always)]
    pub fn vertex(self, number: u32) -> Vertex {
        Vertex(self.0 | u64::from(number))
    }

    /// [`Vertex::NONE`], and a vertex of another numbering, get a number that no graph has.
    #[inline(always)]
    pub fn number(self, vertex: Vertex) -> u32 {
        (vertex.0 ^ self.0).min(u32::MAX.into()) as u32
    }
}

/// A vertex id, as the user gave it. There will be no third kind, so a `match` needs no wildcard.
///
/// In a bipartite graph it is a string that starts with its side, as in `movie_id:42`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Id<'a> {
    /// A signed or unsigned 64-bit integer.
    Integer(i128),
    /// A string.
    String(Cow<'a, str>),
}

impl<'a> Id<'a> {
    /// The same id, borrowing nothing.
    pub fn into_owned(self) -> Id<'static> {
        match self {
            Self::Integer(id) => Id::Integer(id),
            Self::String(id) => Id::String(Cow::Owned(id.into_owned())),
        }
    }

    /// Not stable. The id that a store has as `key`.
    #[doc(hidden)]
    #[inline]
    pub fn from_key(kind: IdKind, key: &'a [u8]) -> Self {
        match key_integer(key).filter(|_| kind != IdKind::String) {
            Some(id) => Self::Integer(id),
            None => {
                Self::String(std::str::from_utf8(key).map_or_else(|_| sided(key), Cow::Borrowed))
            }
        }
    }

    /// Not stable. The id in a graph of integers, where `7` and `"7"` name the same vertex. `"007"`
    /// does so only if the graph's import `converts_ids`.
    #[doc(hidden)]
    pub fn to_integer(&self, converts_ids: bool) -> Option<i128> {
        match self {
            Self::Integer(id) => Some(*id),
            Self::String(text) => {
                text.parse().ok().filter(|id: &i128| converts_ids || id.to_string() == *text)
            }
        }
    }

    /// Not stable. The error for a graph that has no vertex with this id.
    #[doc(hidden)]
    pub fn not_found(&self) -> Error {
        let message = format!(
            "there is no such vertex: {:.200}",
            self.to_string().escape_debug().to_string()
        );
        Error::new(ErrorKind::NotFound, message)
    }

    /// Not stable. Its key in `store`, unless no vertex of that can have it.
    #[doc(hidden)]
    pub fn key(&self, store: &Store) -> Option<Vec<u8>> {
        if let Some(sides) = &store.origin().sides {
            let mut key = Vec::new();
            return sides.put_vertex(&self.to_string(), &mut key).ok().map(|()| key);
        }
        if store.facts().id_kind == IdKind::String {
            return Some(self.to_string().into_bytes());
        }
        let id = self.to_integer(store.origin().reading.converts_ids)?;
        (i128::from(i64::MIN)..=i128::from(u64::MAX))
            .contains(&id)
            .then(|| integer_key(id).to_vec())
    }
}

/// The id in a key that is no UTF-8, as those of a bipartite graph are.
fn sided(key: &[u8]) -> Cow<'_, str> {
    Sides::parts(key)
        .map_or_else(|| String::from_utf8_lossy(key), |(side, id)| format!("{side}:{id}").into())
}

impl fmt::Display for Id<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(id) => id.fmt(formatter),
            Self::String(id) => id.fmt(formatter),
        }
    }
}

macro_rules! id_from_integer {
    ($($integer:ty),*) => {$(
        impl From<$integer> for Id<'_> {
            fn from(id: $integer) -> Self {
                Self::Integer(id as i128)
            }
        }
    )*};
}
id_from_integer!(u8, u16, u32, u64, usize, i8, i16, i32, i64);

impl<'a> From<&'a str> for Id<'a> {
    fn from(id: &'a str) -> Self {
        Self::String(Cow::Borrowed(id))
    }
}

impl From<String> for Id<'_> {
    fn from(id: String) -> Self {
        Self::String(Cow::Owned(id))
    }
}
