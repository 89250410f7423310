//! Views of a graph: the edges or vertices that a condition takes, another weight, or another direction.

use super::condition::{
    Binder, Conjunct, Field, Owner, Scope, Subject, Term, VertexFields, stretch_to_read,
};
use crate::api::condition::Operator;
use crate::api::{Condition, Direction};
use crate::context::{Engine, JobContext};
use crate::data::Values;
use kwalk_buffer::Result;
use kwalk_buffer::cells::Raw;
use kwalk_storage::property::{Order, Scan, transform};
use kwalk_storage::{ColumnKind, EdgeRows, Property};
use std::sync::Arc;

/// One of the columns that a condition may name.
pub(crate) fn edge_column(rows: &EdgeRows, field: Field) -> Option<&Property> {
    match field {
        Field::Column(at) => Some(&rows.columns[at].1),
        Field::Weight => rows.weight.as_ref(),
        _ => None,
    }
}

/// An edge without a direction stays if it passes with its ends either way round. In a bipartite
/// graph, the source is the end on the first side.
fn edge_terms(
    binder: &mut Binder<'_>,
    scope: &Scope,
    condition: &Condition,
    is_reversed: bool,
) -> Result<Vec<Term>> {
    let mut terms = binder.bind(condition, Subject::Edge([0, 1]))?;
    if scope.is_directed || binder.slots.iter().all(|slot| slot.owner == Owner::Edge(0)) {
        return Ok(terms);
    }
    let mut turned = binder.bind(condition, Subject::Edge([1, 0]))?;
    if let Some(sides) = &scope.sides {
        terms.push(binder.has(0, Field::Side, &sides.names[usize::from(is_reversed)]));
        turned.push(binder.has(1, Field::Side, &sides.names[usize::from(is_reversed)]));
    }
    Ok(vec![Term::Apply(
        Operator::Or,
        [terms, turned].map(|it| Term::Apply(Operator::And, it)).into(),
    )])
}

pub(crate) fn filter_edges(job: &JobContext, condition: &Condition) -> Result<Arc<Engine>> {
    let (runtime, store) = (job.runtime(), &job.engine().store);
    let scope = Scope::of(store);
    let mut binder = Binder::new(&scope);
    let terms = edge_terms(&mut binder, &scope, condition, store.origin().is_reversed)?;
    let conjuncts =
        Vec::from_iter(terms.into_iter().map(|term| Conjunct::new(term, &binder.slots)));
    let (rows, mut vertices) = (store.rows(runtime)?, VertexFields::new(runtime, store));
    let columns = binder.slots.iter().map(|slot| match slot.owner {
        Owner::Vertex(end) => vertices.of(&rows.ends[end], slot.field),
        Owner::Edge(_) => {
            edge_column(&rows, slot.field).cloned().ok_or_else(|| store.damaged_rows())
        }
    });
    let columns: Vec<_> = columns.collect::<Result<_>>()?;
    drop(vertices);
    let all = Vec::from_iter(&conjuncts);
    let wanted = |task| stretch_to_read(&all, &rows.ends, |slot| columns.get(slot), task);
    let kept =
        rows.keeping(runtime, None, &Vec::from_iter(&columns), &wanted, &|_, slices, picked| {
            conjuncts.iter().for_each(|conjunct| conjunct.retain(picked, |slot| &slices[2 + slot]));
            Ok(())
        })?;
    Ok(job.engine().sibling(store.with_rows(runtime, kept, scope.is_directed)?))
}

pub(crate) fn filter_vertices(job: &JobContext, condition: &Condition) -> Result<Arc<Engine>> {
    let (runtime, store) = (job.runtime(), &job.engine().store);
    let scope = Scope::of(store);
    let mut binder = Binder::new(&scope);
    let terms = binder.bind(condition, Subject::Vertex)?;
    let conjuncts =
        Vec::from_iter(terms.into_iter().map(|term| Conjunct::new(term, &binder.slots)));
    let mut vertices = VertexFields::new(runtime, store);
    let columns: Vec<_> =
        binder.slots.iter().map(|it| vertices.by_number(it.field)).collect::<Result<_>>()?;
    let (inputs, outputs) = (
        (&*Vec::from_iter(&columns), job.vertex_count() as u32),
        (&[ColumnKind::Boolean][..], Order::Aligned),
    );
    let flags = transform(runtime, None, inputs, outputs, &|scan, task, writer| {
        scan.for_each(task, |rows, slices| {
            let mut picked = Vec::from_iter(0..rows.len() as u32);
            conjuncts
                .iter()
                .for_each(|conjunct| conjunct.retain(&mut picked, |slot| &slices[slot]));
            for row in picked {
                writer.skip_to(0, rows.start + row)?;
                writer.push(0, Raw::Word(1))?;
            }
            writer.skip_to(0, rows.end)
        })
    })?;
    let kept = |visit: &mut dyn FnMut(u32) -> Result<()>| {
        Scan::new(runtime, &[&flags[0]], 0)?.for_each(0..inputs.1, |rows, slices| {
            rows.zip(slices[0].nulls)
                .filter(|(_, is_null)| !**is_null)
                .try_for_each(|(vertex, _)| visit(vertex))
        })
    };
    Ok(job.engine().successor(store.induced(runtime, &kept)?))
}

/// The vertices whose flag is not zero.
pub(crate) fn keep_vertices(job: &JobContext, flags: &Values<u8>) -> Result<Arc<Engine>> {
    let kept = |visit: &mut dyn FnMut(u32) -> Result<()>| {
        let mut flags = flags.reader()?;
        (0..job.vertex_count() as u32)
            .try_for_each(|it| if flags.read(it)? == 0 { Ok(()) } else { visit(it) })
    };
    Ok(job.engine().successor(job.engine().store.induced(job.runtime(), &kept)?))
}

pub(crate) fn weighted_by(job: &JobContext, name: &str) -> Result<Arc<Engine>> {
    let (runtime, engine) = (job.runtime(), job.engine());
    let Some(column) = Scope::of(&engine.store).weight_column(name)? else {
        return Ok(engine.clone());
    };
    Ok(engine.sibling(engine.store.weighted_by(runtime, engine.store.rows(runtime)?, column)?))
}

pub(crate) fn along(job: &JobContext, direction: Direction) -> Result<Arc<Engine>> {
    let (runtime, engine) = (job.runtime(), job.engine());
    Ok(match direction {
        Direction::In if job.is_directed() => engine.sibling(engine.store.reversed(runtime)?),
        Direction::Both if job.is_directed() => {
            engine.sibling(engine.store.with_rows(runtime, engine.store.rows(runtime)?, false)?)
        }
        _ => engine.clone(),
    })
}
