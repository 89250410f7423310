//! Reads the vertices that an option names: where a personalized PageRank restarts, or searches start.

use crate::import::files::reading_bytes;
use crate::{Error, ErrorKind, Graph, Id, IdKind, ReadIds, Result, Values};
use kwalk_exec::{AddWeight, Job};
use kwalk_formats::{Ids, Input, ReadOptions, WeightUse};
use std::path::Path;

impl Graph {
    /// Each vertex's weight in a restart, with a digest of them all, unless they are even.
    pub(crate) fn restart_weights(
        &self,
        job: &Job,
        named: (&[Id<'_>], Option<&Path>),
    ) -> Result<Option<(Values<f64>, u64)>> {
        let weights = match named {
            ([], None) => return Ok(None),
            (ids, None) => {
                let supply = |add: AddWeight<'_>| ids.iter().try_for_each(|id| add(id, None));
                job.weights_by_id(ids.len() as u64, &supply)
            }
            ([], Some(path)) => {
                let file = path.metadata().ok().filter(|found| found.is_file() && found.len() > 0);
                // Only a guess for a compressed file, which costs some speed at worst.
                let max_ids = file.map_or(u64::MAX, |file| file.len());
                job.weights_by_id(max_ids, &|add| self.read_restarts(path, add))
            }
            _ => {
                let message = "personalize by ids or by a file, not by both";
                Err(Error::new(ErrorKind::InvalidArgument, message))
            }
        };
        weights.map(Some)
    }

    fn read_restarts(&self, path: &Path, add: AddWeight<'_>) -> Result<()> {
        let (runtime, mut has_any) = (&self.runtime, false);
        let mut is_weighted = None;
        let refusal = |cause: String| Error::new(ErrorKind::Input, cause).at(path.display());
        let options = ReadOptions {
            vertices: Some(path.to_owned()),
            ids: if self.info().ids == IdKind::String { ReadIds::String } else { ReadIds::Integer },
            weighs_vertices: true,
            sides: self.info().sides,
            weights: WeightUse::Needed,
            is_update: true,
            converts_ids: self.pages().store.origin().reading.converts_ids,
            ..ReadOptions::default()
        };
        let input = Input::open(&[], &options, runtime.budget(), reading_bytes(runtime, 1), 1)?;
        let mut parser = input.parser()?;
        while let Some(batch) = parser.next_batch()? {
            for row in 0..batch.vertices.len() {
                let (id, weight) = (id_at(&batch.vertices, row), batch.weights.get(row).copied());
                if let Some(weight) = weight.filter(|weight| !(0.0..f64::INFINITY).contains(weight))
                {
                    let id = id.to_string().escape_debug().to_string();
                    return Err(refusal(format!(
                        "weights must be finite and not negative, but {id} has {weight}"
                    )));
                }
                if *is_weighted.get_or_insert(weight.is_some()) != weight.is_some() {
                    return Err(refusal(
                        "some of its files have weights, and some have none".into(),
                    ));
                }
                has_any |= weight != Some(0.0);
                let side = (row < batch.sides.len())
                    .then(|| String::from_utf8_lossy(batch.sides.get(row)));
                add(&side.map_or(id.clone(), |side| format!("{side}:{id}").into()), weight)?;
            }
        }
        drop(parser);
        input.finish()?.iter().for_each(|notice| runtime.tell(notice));
        if has_any {
            Ok(())
        } else {
            Err(refusal("it names no vertex, or gives none a weight above zero".into()))
        }
    }
}

fn id_at(ids: &Ids, row: usize) -> Id<'_> {
    match ids {
        Ids::Unsigned(ids) => ids[row].into(),
        Ids::Signed(ids) => ids[row].into(),
        Ids::Text(ids) => Id::String(String::from_utf8_lossy(ids.get(row))),
    }
}
