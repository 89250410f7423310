//! The columns and the sides that an import has settled on, before it reads any row.

use super::Meaning;
use crate::{ColumnKind, Duplicates, Ranks};
use kwalk_buffer::{Error, ErrorKind, Result, Runtime, diverged};
use kwalk_exec::Scope;
use kwalk_formats::Texts;
use kwalk_storage::{ChosenBy, Ids, ImportOptions, Sides};

/// Those of edges, and those of vertices. A column has no kind if no value has been seen.
#[derive(Default)]
pub(super) struct Columns {
    pub kept: [Vec<(String, Option<ColumnKind>)>; 2],
    pub sides: Option<[String; 2]>,
}

impl Columns {
    /// Collective. Rank 0's, since the others may not have seen the input.
    pub fn of_first_rank(self, runtime: &Runtime) -> Result<Self> {
        let Some(peers) = runtime.peers() else { return Ok(self) };
        let sides = self.sides.into_iter().flatten().map(|name| (2, name, None));
        let kept = (0..)
            .zip(self.kept)
            .flat_map(|(list, all)| all.into_iter().map(move |(name, kind)| (list, name, kind)));
        let line = |(list, name, kind): (u8, String, Option<ColumnKind>)| {
            [
                format!("{list} {} {name}", kind.map(|it| it.to_string()).unwrap_or_default())
                    .as_bytes(),
                &[0xff],
            ]
            .concat()
        };
        let (all, mut lists) = (
            peers.gather_bytes(&Vec::from_iter(kept.chain(sides).flat_map(line)))?,
            [const { Vec::new() }; 3],
        );
        for line in all[0].split(|&byte| byte == 0xff).filter(|line| !line.is_empty()) {
            let text = String::from_utf8_lossy(&line[2..]);
            let (kind, name) = text.split_once(' ').ok_or_else(diverged)?;
            lists[usize::from(line[0] - b'0')].push((name.to_owned(), kind.parse().ok()));
        }
        let [edges, vertices, sides] = lists;
        Ok(Self {
            kept: [edges, vertices],
            sides: Vec::from_iter(sides.into_iter().map(|it| it.0)).try_into().ok(),
        })
    }

    /// Adds them to `options`, and has the work that will follow check them.
    pub fn settle(
        self,
        ranks: &Ranks,
        meaning: &Meaning,
        is_labelled: bool,
        options: &mut ImportOptions,
    ) -> Result<()> {
        let schema = |at: usize| {
            self.kept[at]
                .iter()
                .map(|(name, kind)| (name.clone(), kind.unwrap_or(ColumnKind::String)))
                .collect()
        };
        (options.edge_columns, options.vertex_columns) = (schema(0), schema(1));
        if options
            .edge_columns
            .iter()
            .chain(&options.vertex_columns)
            .any(|it| it.1 == ColumnKind::Vertex)
        {
            return Err(Error::new(
                ErrorKind::InvalidArgument,
                "a column of vertices can be saved, but not imported",
            ));
        }
        let id_kind = if options.text_ids { ColumnKind::String } else { ColumnKind::Signed };
        options.sides = self.sides.map(|names| Sides::new(names, options.text_ids)).transpose()?;
        options.text_ids |= options.sides.is_some();
        if options.keeps_rows() {
            let is_open = options.chosen_by == ChosenBy::Default;
            if is_open {
                options.duplicates = Duplicates::Keep;
            }
            // Rows are edges of their own, unless they are kept just for a filter to see each.
            let pairs_ways = is_open && meaning.pairs_rows && !options.directed;
            options.chosen_by = if pairs_ways { ChosenBy::Format } else { ChosenBy::User };
        }
        let [edge_columns, vertex_columns] = self.kept;
        let scope = Scope {
            edge_columns,
            vertex_columns,
            id_kind,
            weight_kind: options.weighted.then_some(ColumnKind::Float),
            has_narrow_weights: false,
            is_directed: options.directed,
            is_labelled,
            sides: options.sides.clone(),
            table: options.reading.table.clone(),
        };
        meaning.check.iter().filter(|_| ranks.rank() == 0).try_for_each(|check| check(&scope))
    }
}

/// The keys of a bipartite graph's vertices.
#[derive(Default)]
pub(super) struct SidedKeys(Texts);

impl SidedKeys {
    /// Those of `ids`, each on the side that `side_of` gives for its place. Without one, it is written `side:id`.
    pub fn of(
        &mut self,
        sides: &Sides,
        ids: Ids<'_>,
        side_of: impl Fn(usize) -> Result<Option<usize>>,
    ) -> Result<Ids<'_>> {
        let Texts { bytes, ends } = &mut self.0;
        bytes.clear();
        ends.clear();
        for at in 0..ids.len() {
            match (side_of(at)?, ids) {
                (Some(side), Ids::Unsigned(ids)) => {
                    sides.put_integer(side, ids[at].into(), bytes)?
                }
                (Some(side), Ids::Signed(ids)) => sides.put_integer(side, ids[at].into(), bytes)?,
                (Some(side), Ids::Text(ids)) => sides.put_text(side, ids.get(at), bytes)?,
                (None, Ids::Text(ids)) => sides
                    .put_vertex(&String::from_utf8_lossy(ids.get(at)), bytes)
                    .map_err(|_| no_side(sides))?,
                (None, _) => return Err(no_side(sides)),
            }
            ends.push(bytes.len() as u32);
        }
        Ok(Ids::Text(super::files::texts(&self.0)))
    }
}

pub(crate) fn no_side(Sides { names: [first, second], .. }: &Sides) -> Error {
    let message =
        format!("a list of vertices does not say whether each is a {first} or a {second}");
    Error::new(ErrorKind::Input, message)
        .with_remedy("name its column of ids after a side, or add a column `side` with their names")
}

/// The side that a cell names.
pub(crate) fn side_named(sides: &Sides, name: &[u8]) -> Result<usize> {
    sides.names.iter().position(|side| side.as_bytes().eq_ignore_ascii_case(name)).ok_or_else(
        || {
            let message = format!(
                "the side {:.40?} is neither of {:?}",
                String::from_utf8_lossy(name),
                sides.names
            );
            Error::new(ErrorKind::Input, message)
        },
    )
}
