//! The two id spaces of a bipartite graph.
//!
//! Its keys are kept as strings are. Each is a byte that no UTF-8 starts with, the side's name, a zero,
//! and the id's own key. So one side comes before the other, and a key alone says what it is.

use crate::{integer_key, key_integer};
use kwalk_buffer::cells::Scalar;
use kwalk_buffer::{Error, ErrorKind, Remedy, Result, Setting};

/// Plus 2 for the second side, and 1 for a string.
const FIRST_BYTE: u8 = 0xf8;

/// What the two ends of the edges are.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sides {
    /// That of the sources, and that of the destinations.
    pub names: [String; 2],
    /// Whether the ids are strings, and not signed integers.
    pub text_ids: bool,
}

impl Sides {
    /// Refuses names that could not tell the sides apart.
    pub fn new(names: [String; 2], text_ids: bool) -> Result<Self> {
        let is_unfit = |name: &String| name.is_empty() || name.contains([':', '\0']);
        if names[0] == names[1] || names.iter().any(is_unfit) {
            let message =
                format!("two sides need two names without a colon, and these are {names:?}");
            return Err(Error::new(ErrorKind::InvalidArgument, message));
        }
        Ok(Self { names, text_ids })
    }

    fn put_start(&self, side: usize, key: &mut Vec<u8>) {
        key.push(FIRST_BYTE + 2 * side as u8 + u8::from(self.text_ids));
        key.extend(self.names[side].as_bytes());
        key.push(0);
    }

    /// Appends the key of the integer `id` on side 0 or 1.
    #[inline]
    pub fn put_integer(&self, side: usize, id: i128, key: &mut Vec<u8>) -> Result<()> {
        if self.text_ids {
            return self.put_text(side, id.to_string().as_bytes(), key);
        }
        i64::try_from(id).map_err(|_| not_an_integer(&id.to_string()))?;
        self.put_start(side, key);
        key.extend(integer_key(id));
        Ok(())
    }

    /// The same for a string.
    #[inline]
    pub fn put_text(&self, side: usize, id: &[u8], key: &mut Vec<u8>) -> Result<()> {
        if !self.text_ids {
            let id = String::from_utf8_lossy(id);
            let integer = id.parse().ok().filter(|integer: &i128| integer.to_string() == id);
            return self.put_integer(side, integer.ok_or_else(|| not_an_integer(&id))?, key);
        }
        self.put_start(side, key);
        key.extend(id);
        Ok(())
    }

    /// The side and the id of a vertex that is written as `side:id`.
    pub fn split<'a>(&self, vertex: &'a str) -> Option<(usize, &'a str)> {
        let (name, id) = vertex.split_once(':')?;
        Some((self.names.iter().position(|side| side == name)?, id))
    }

    /// Appends the key of a vertex that is written as `side:id`.
    pub fn put_vertex(&self, vertex: &str, key: &mut Vec<u8>) -> Result<()> {
        let (side, id) = self.split(vertex).ok_or_else(|| self.which_side(vertex))?;
        self.put_text(side, id.as_bytes(), key)
    }

    /// Asks on which side `id` is meant.
    pub fn which_side(&self, id: &str) -> Error {
        let ([first, second], id) = (&self.names, id.escape_debug());
        let message = format!(
            "the graph has two sides, so write the vertex {id} as {first}:{id} or {second}:{id}"
        );
        Error::new(ErrorKind::InvalidArgument, message)
    }

    /// The side's name and the id in `key`, if that is of a bipartite graph.
    pub fn parts(key: &[u8]) -> Option<(&str, Scalar<'_>)> {
        let (&first, rest) = key.split_first().filter(|(first, _)| **first >= FIRST_BYTE)?;
        let (name, id) = rest.split_at(rest.iter().position(|&byte| byte == 0)?);
        let id = match first & 1 {
            0 => Scalar::Integer(key_integer(&id[1..])?),
            _ => str::from_utf8(&id[1..]).ok()?.into(),
        };
        Some((str::from_utf8(name).ok()?, id))
    }
}

fn not_an_integer(id: &str) -> Error {
    let message =
        format!("the ids of this bipartite graph are signed 64-bit integers, and {id:?} is none");
    let remedy = Remedy::new("import it with {}", [Setting::word("ids", "string")]);
    Error::new(ErrorKind::Input, message).with_remedy(remedy)
}
