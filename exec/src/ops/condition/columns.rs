//! The columns of vertices that conditions and listings read, each made once.

use super::scope::Field;
use kwalk_buffer::{Error, ErrorKind, Result, Runtime};
use kwalk_storage::property::gather;
use kwalk_storage::{Naming, Property, Store};

pub(crate) struct VertexFields<'a> {
    runtime: &'a Runtime,
    store: &'a Store,
    made: Vec<(Field, Property)>,
}

impl<'a> VertexFields<'a> {
    pub fn new(runtime: &'a Runtime, store: &'a Store) -> Self {
        Self { runtime, store, made: Vec::new() }
    }

    /// A row for each vertex, by its number.
    pub fn by_number(&mut self, field: Field) -> Result<Property> {
        if let Some((_, known)) = self.made.iter().find(|known| known.0 == field) {
            return Ok(known.clone());
        }
        let (runtime, store) = (self.runtime, self.store);
        let positions = Property::of_numbers(&store.vertices().positions);
        let named =
            |naming| gather(runtime, None, &positions, &store.by_position(runtime, naming)?);
        let made = match field {
            Field::Column(at) => store
                .columns()
                .values()
                .nth(at)
                .map(|it| store.vertex_column(runtime, &it.property()))
                .transpose()?,
            Field::Id => Some(named(Naming::Id)?),
            Field::Side => Some(named(Naming::Side)?),
            Field::Label => store.label_column(runtime)?,
            _ => Some(positions),
        };
        let unlabelled = || {
            Error::new(ErrorKind::InvalidArgument, "the pattern has labels, and the graph has none")
        };
        self.made.push((field, made.ok_or_else(unlabelled)?));
        self.by_number(field)
    }

    /// A row for each of `vertices`.
    pub fn of(&mut self, vertices: &Property, field: Field) -> Result<Property> {
        match field {
            Field::Number => Ok(vertices.clone()),
            _ => gather(self.runtime, None, vertices, &self.by_number(field)?),
        }
    }
}
