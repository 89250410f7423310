//! The steps of one walk so far, with their lists, values and states.

use super::edge_list::Owner;
use super::extras::one;
use super::held::{Held, STREAMED};
use super::neighbors::List;
use super::streamed::StreamedList;
use super::uses::address;
use super::walker::Lookups;
use super::window::{Above, Node};
use super::{EdgeList, Neighbors};
use kwalk_buffer::{Error, ErrorKind};
use std::any::TypeId;

/// A step, from which the earlier ones are found.
#[derive(Clone, Copy)]
pub(super) struct Trail<'a> {
    pub here: &'a Above<'a>,
    pub node: &'a Node,
    /// Its number in its window.
    pub number: u32,
    pub lookups: &'a Lookups<'a>,
}

impl<'a> Trail<'a> {
    #[inline(always)]
    pub fn back_to(mut self, level: usize) -> Self {
        assert!(level <= self.here.level, "the walk has not reached level {level}");
        while let Some(above) = self.here.above.filter(|above| above.level >= level) {
            let number = self.node.parent;
            (self.here, self.node, self.number) =
                (above, &above.window.nodes[number as usize], number);
        }
        self
    }

    #[inline(always)]
    pub fn edges(self, level: usize) -> EdgeList<'a> {
        let Self { here, node, lookups, .. } = self.back_to(level);
        let list = match node.list.start {
            STREAMED => {
                List::Streamed(StreamedList::new(&here.window.view, node.vertex, node.list.len))
            }
            _ => List::Held(Held::new(here.lists, node.list, level == self.here.level)),
        };
        EdgeList {
            neighbors: Neighbors { lookups, list },
            owner: Owner { lookups, window: here.window, node, level },
        }
    }

    /// This step's state, if the walk has one of that type.
    #[inline]
    pub fn state(self, type_id: TypeId) -> Option<&'a [u8]> {
        let is_declared =
            self.lookups.declared.state.as_ref().is_some_and(|state| state.0 == type_id);
        self.any_state()
            .filter(|_| is_declared)
            .or_else(|| self.lookups.undeclared("a state of this type", "state"))
    }

    #[inline]
    pub fn any_state(self) -> Option<&'a [u8]> {
        Some(
            self.here
                .window
                .extras
                .as_ref()?
                .states
                .as_ref()?
                .of_steps
                .get(one(self.number as usize)),
        )
    }

    /// Finds `vertex` on the walk or in its lists, and copies what the values at `wanted` have for it.
    /// Without a `target`, it only checks that it could.
    #[inline(never)]
    pub fn copy_value(self, wanted: usize, vertex: u32, target: Option<&mut [u8]>) {
        let (lookups, levels) = (self.lookups, 0..=self.here.level);
        let declared = lookups.declared.values.iter().filter(|values| address(values.0) == wanted);
        let Some(has_neighbors) = declared.map(|values| values.1).max() else {
            return lookups.undeclared("a value of a vertex", "values");
        };
        if let Some(step) =
            levels.clone().map(|level| self.back_to(level)).find(|step| step.node.vertex == vertex)
        {
            let mut columns =
                step.here.window.extras.iter().flat_map(|extras| &extras.step_columns);
            if let Some((column, target)) =
                columns.find(|column| column.address == wanted).zip(target)
            {
                target.copy_from_slice(column.slots.get(one(step.number as usize)));
            }
            return;
        }
        match levels.rev().find_map(|level| self.edges(level).find_number(vertex)) {
            Some(_) if !has_neighbors => {
                lookups.undeclared("a neighbour's value", "neighbor_values")
            }
            Some(edge) => _ = target.map(|target| edge.copy_value(wanted, target)),
            None => {
                let message =
                    "a walk read the value of a vertex that is neither on it nor in its lists";
                lookups.noted(Err(Error::new(ErrorKind::InvalidArgument, message)))
            }
        }
    }
}
