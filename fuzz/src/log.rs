//! What the log's target checks: whatever a log holds, opening, point reads and the fold give an answer
//! and no panic.

use crate::store::{STORE, runtime};
use kwalk_buffer::cells::{Raw, Vector};
use kwalk_buffer::{Disk, Result, Runtime, SimulatedDisk, seal};
use kwalk_storage::{
    Action, ColumnKind, Draft, Duplicates, Edit, Edits, Ids, Import, ImportOptions, Query, Rules,
    Snapshot, Transaction, Wanted, Way, integer_key,
};
use std::path::Path;
use std::sync::LazyLock;

const HEADER_BYTES: usize = 12;

/// A store with parallel edges and a column, whose log has two frames with every kind of entry.
static DISK: LazyLock<SimulatedDisk> = LazyLock::new(|| {
    let disk = SimulatedDisk::new(0);
    build(&runtime(&disk)).expect("a store");
    disk
});

fn build(runtime: &Runtime) -> Result<()> {
    let options = ImportOptions {
        directed: true,
        weighted: true,
        duplicates: Duplicates::Keep,
        ..Default::default()
    };
    let ends: Vec<u64> = (0..40).map(|end| end * end % 17).collect();
    let import = Import::read(runtime, &options, Some(Path::new(STORE)), 0, |feed| {
        feed.add_edges(Ids::Unsigned(&ends), &[2.0; 20])
    })?;
    let mut transaction = Transaction::begin(runtime, &import.build()?.into())?;
    transaction.write_column("mark", ColumnKind::Unsigned, |push| push(5))?;
    let opened = Snapshot::from(transaction.commit()?).open_writer(runtime)?;
    let (mut snapshot, writer) = opened.expect("a log");
    let edit = |action, ends: [i128; 2]| Edit {
        action,
        keys: ends.map(|id| integer_key(id).to_vec()),
        value: 3f64.to_bits(),
    };
    let mut marks = Vector::with_capacity(ColumnKind::Unsigned, 1);
    marks.push(Raw::Word(7));
    let batches = [
        Edits {
            edits: vec![edit(Action::AddEdge, [1, 50]), edit(Action::SetRow, [1, 1])],
            vertex_cells: vec![("mark".into(), marks)],
            ..Edits::default()
        },
        Edits {
            edits: vec![edit(Action::RemoveVertex, [4, 4]), edit(Action::AddEdge, [51, 50])],
            ..Edits::default()
        },
    ];
    for batch in batches {
        let (mut draft, mut commits) = (Draft::from(snapshot.clone()), Vec::new());
        draft.apply(runtime, &batch, &Rules::default())?.expect("a small batch");
        snapshot = snapshot.followed_by(&draft.snapshot, &draft.effects, &mut commits);
        snapshot.log_end = writer.append(runtime, snapshot.log_end, &commits)?;
    }
    Ok(())
}

/// Each three bytes of `data` are a place in the log and the bits to flip there. Unless one byte is left
/// over, the frames then get good checksums.
pub fn check(data: &[u8]) {
    let disk = DISK.copy(0);
    let is_log = |path: &std::path::PathBuf| path.extension().is_some_and(|it| it == "log");
    let path =
        disk.list(Path::new(STORE)).expect("a store").into_iter().find(is_log).expect("a log");
    let tag = path.file_stem().and_then(|stem| u64::from_str_radix(stem.to_str()?, 16).ok());
    let alter = |bytes: &mut Vec<u8>| {
        let (used, (flips, rest)) =
            (bytes.iter().rposition(|&it| it != 0).unwrap_or(0) + 20, data.as_chunks());
        for &[low, high, flip] in flips {
            bytes[usize::from(u16::from_le_bytes([low, high])) % used] ^= flip;
        }
        let mut offset = 0;
        while offset < used && rest.len() != 1 {
            let len = HEADER_BYTES
                + usize::from(u16::from_le_bytes([bytes[offset + 4], bytes[offset + 5]]));
            let Some(frame) = bytes.get_mut(offset..offset + len) else { break };
            seal(tag.unwrap_or(0), offset as u64, frame);
            offset += len;
        }
    };
    disk.tamper(&path, alter).expect("a file");

    let runtime = runtime(&disk);
    let Ok(snapshot) = Snapshot::open(&runtime, Path::new(STORE)) else { return };
    let points = snapshot.points(&runtime);
    for vertex in
        [1, 4, 9, 50, 51].into_iter().filter_map(|id| points.find(&integer_key(id)).ok()?)
    {
        for (vertices, wanted) in
            [(&[vertex][..], Wanted::Edges), (&[vertex; 2], Wanted::Neighbors)]
        {
            let _ = points
                .neighbors(Query { vertices, ways: &[Way::Out, Way::In], wanted }, &mut |_| Ok(()));
        }
        let _ = (points.degree(vertex, Way::In), points.values(0, &[vertex]));
    }
    let _ = snapshot.verify(&runtime);
}
