//! Loops of many operations, whose state is saved between passes.

use super::{Reader, Saver, Writer};
use crate::api::{Data, Max, Vertex};
use crate::context::JobContext;
use crate::data::spill_buffer::SpillWriter;
use crate::data::{Records, Values, VertexSet};
use kwalk_buffer::Result;
use std::sync::atomic::Ordering::Relaxed;

/// What a [loop](crate::Job::repeat) keeps from one pass to the next: [`Values`], a [`VertexSet`],
/// [`Records`], a `u64`, `i64`, `f64` or [`Vertex`], an array of states, or a tuple of up to four.
pub trait LoopState: Send {
    #[doc(hidden)]
    fn save(&self, writer: &mut Writer<'_>) -> Result<()>;

    #[doc(hidden)]
    fn restore(&mut self, reader: &mut Reader<'_>) -> Result<()>;
}

/// Returns how many passes there were.
pub(crate) fn repeat<S: LoopState>(
    job: &JobContext,
    state: &mut S,
    mut pass: impl FnMut(&mut S) -> Result<bool>,
) -> Result<u64> {
    if let Some(planner) = &job.settings.planner {
        return planner.in_loop(|| pass(state)).map(|_| 1);
    }
    let (mut saver, [mut passes, mut goes_on]) = job.operate(|| {
        let Some(saver) = Saver::without_memory::<S>(job)? else { return Ok((None, [0, 1])) };
        let restored = saver.restore(|reader| {
            let place = reader.take::<[u64; 2]>()?;
            state.restore(reader).map(|()| place)
        })?;
        Ok((Some(saver), restored.unwrap_or([0, 1])))
    })?;
    while goes_on == 1 {
        job.operate(|| job.runtime().progress("passes", passes, None))?;
        let in_pass = saver.as_ref().map(|saver| saver.journal.begin_pass(&saver.name, passes));
        (passes, goes_on) = (passes + 1, pass(state)?.into());
        drop(in_pass);
        if let Some(saver) = &mut saver {
            let state = &mut *state;
            job.operate(move || end_pass(saver, [passes, goes_on], state))?;
        }
    }
    Ok(passes)
}

fn end_pass(saver: &mut Saver<'_>, place: [u64; 2], state: &impl LoopState) -> Result<()> {
    // An operation that saved in this pass has used up the time that was the loop's.
    let inner = saver.journal.files_inside(&saver.name)?;
    let has_inner = saver.engine.combine(Max(u8::from(!inner.is_empty())))? == Max(1);
    let is_due = saver.count_round(place[1] == 0)? || has_inner;
    if !is_due || saver.journal.open_writers.load(Relaxed) > 0 {
        return Ok(());
    }
    saver.save(|writer| writer.put(place).and_then(|()| state.save(writer)))?;
    saver.journal.remove(inner)
}

impl<T: Data> LoopState for Values<T> {
    fn save(&self, writer: &mut Writer<'_>) -> Result<()> {
        writer.put_values(self.own())
    }

    fn restore(&mut self, reader: &mut Reader<'_>) -> Result<()> {
        reader.flush()?;
        self.change(|values| reader.take_values(values).and_then(|()| reader.flush()))
    }
}

impl<K: Data, V: Data> LoopState for Records<K, V> {
    fn save(&self, writer: &mut Writer<'_>) -> Result<()> {
        writer.put_buffers(self.job.runtime(), &self.parts)
    }

    fn restore(&mut self, reader: &mut Reader<'_>) -> Result<()> {
        let runtime = self.job.runtime();
        let mut own = SpillWriter::new(runtime, 1, self.job.memory().part(16))?;
        for index in 0..reader.take::<u64>()? {
            let record = reader.take()?;
            if index as usize % runtime.ranks() == runtime.rank() {
                own.push(&[record])?;
            }
        }
        reader.flush()?;
        Records::new(&self.job, vec![own.finish()?]).map(|restored| *self = restored)
    }
}

impl LoopState for VertexSet {
    fn save(&self, writer: &mut Writer<'_>) -> Result<()> {
        writer.put_buffers(self.job.runtime(), std::slice::from_ref(&self.own))
    }

    fn restore(&mut self, reader: &mut Reader<'_>) -> Result<()> {
        let len = reader.take::<u64>()?;
        let restored = VertexSet::collect(&self.job, 1, len, |members| {
            (0..len).try_for_each(|_| members[0].add(reader.take()?))?;
            reader.flush()
        });
        restored.map(|restored| *self = restored)
    }
}

macro_rules! plain_states {
    ($($type:ty),*) => {$(
        impl LoopState for $type {
            fn save(&self, writer: &mut Writer<'_>) -> Result<()> {
                writer.put(*self)
            }

            fn restore(&mut self, reader: &mut Reader<'_>) -> Result<()> {
                reader.take().map(|value| *self = value)
            }
        }
    )*};
}
plain_states!((), u64, i64, f64, Vertex);

impl<S: LoopState, const LEN: usize> LoopState for [S; LEN] {
    fn save(&self, writer: &mut Writer<'_>) -> Result<()> {
        self.iter().try_for_each(|state| state.save(writer))
    }

    fn restore(&mut self, reader: &mut Reader<'_>) -> Result<()> {
        self.iter_mut().try_for_each(|state| state.restore(reader))
    }
}

macro_rules! tuple_states {
    ($(($($part:ident: $index:tt),*))*) => {$(
        impl<$($part: LoopState),*> LoopState for ($($part),*) {
            fn save(&self, writer: &mut Writer<'_>) -> Result<()> {
                $(self.$index.save(writer)?;)*
                Ok(())
            }

            fn restore(&mut self, reader: &mut Reader<'_>) -> Result<()> {
                $(self.$index.restore(reader)?;)*
                Ok(())
            }
        }
    )*};
}
tuple_states!((A: 0, B: 1) (A: 0, B: 1, C: 2) (A: 0, B: 1, C: 2, D: 3));
