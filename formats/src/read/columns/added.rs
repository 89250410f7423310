//! Columns that stand outside a table's body: a pandas index, and the partitions of Hive's folders.

use super::table::Table;
use super::{Choice, Preview};
use crate::read::grammar::shown;
use crate::read::{ColumnRef, ReadOptions, Role, TableLayout};
use kwalk_buffer::{Error, ErrorKind, Remedy, Result, Setting};

/// How many of a preview's columns are not of the table's body.
#[derive(Debug, Clone, Copy, Default)]
pub struct Added {
    /// The first ones, which are a named index.
    pub index_width: usize,
    /// The last ones, which are the keys of a partition.
    pub partition_width: usize,
}

impl Preview {
    /// [`Self::choose`], where an index is never the weight, and a partition has no position.
    pub fn choose_with(
        &self,
        added: Added,
        role: Role,
        options: &ReadOptions,
        first: Option<&TableLayout>,
    ) -> Result<Choice> {
        let mut given = options.columns.iter().flat_map(|columns| columns.iter());
        let has_numbers = given.any(|column| matches!(column, ColumnRef::Number(_)));
        if role == Role::Edges && added.index_width > 0 && has_numbers {
            let index = shown(self.names[0].as_bytes());
            let message =
                format!("it is unclear whether numbers of columns count the index {index}");
            let remedy = Remedy::new("use names in {}", [Setting::open("columns")]);
            return Err(Error::new(ErrorKind::InvalidArgument, message).with_remedy(remedy));
        }
        let mut choice = self.choose(role, options, first)?;
        if role != Role::Edges || options.columns.is_some() {
            return Ok(choice);
        }
        let (table, layout) = (Table::new(self, 2), &mut choice.layout);
        let earlier = first.or(options.remembered.as_ref());
        let earlier_weight = earlier.and_then(|layout| layout.names.get(layout.weight?));
        let mut is_weight = layout.weight.is_none_or(|weight| {
            weight >= added.index_width || earlier_weight == self.names.get(weight)
        });
        let taken = [Some(layout.source), Some(layout.destination), layout.weight];
        let (width, moved) = (self.names.len(), added.partition_width);
        if taken.into_iter().flatten().any(|column| column + moved >= width) {
            // What the names choose stays the same with the partition in front.
            let other = self.rotated(moved).choose(role, options, first).ok().map(|it| it.layout);
            let place = |column: usize| (column + moved) % width;
            let ends = [layout.source, layout.destination];
            let is_body = ends.iter().all(|&end| end + moved < width);
            let alike = other.filter(|it| [it.source, it.destination] == ends.map(place));
            if alike.is_none() && !is_body {
                // Tables are mostly cut up by their first column, so that is what is suggested.
                let reason = "a folder's name holds one, but not whether it comes first";
                return Err(Table::new(&self.rotated(moved), 2).doubt(reason));
            }
            let keeps = |weight| alike.is_some_and(|other| other.weight == Some(place(weight)));
            is_weight &= layout.weight.is_none_or(|weight| weight + moved < width || keeps(weight));
        }
        if !is_weight {
            layout.weight = None;
            let kept = Vec::from_iter(choice.kept.iter().map(|column| column.position));
            choice.notices = Vec::from_iter(table.note(role, layout, &kept));
        }
        Ok(choice)
    }

    /// With the last `count` columns in front.
    fn rotated(&self, count: usize) -> Self {
        let mut rotated = self.clone();
        for cells in rotated.rows.iter_mut().chain([&mut rotated.names]) {
            cells.rotate_right(count);
        }
        rotated
    }
}
