//! Every writer is failed at each of its steps in turn, on the simulated disk.

use crate::model::{Batch, Model, Random, small};
use kwalk::{Checkpoint, ErrorKind, Graph, IoBackend, Options, PageRankOptions, Result, Update};
use kwalk_buffer::{Disk, Fault, SimulatedDisk};
use std::path::Path;
use std::sync::Arc;

pub const STORE: &str = "/g.kwalk";

pub fn on(disk: &SimulatedDisk) -> Options {
    small().io(IoBackend::Pread).window_cap_for_tests(1024).disk_for_tests(Arc::new(disk.clone()))
}

fn graph(seed: u64, directed: bool) -> Model {
    let mut random = Random(seed);
    let mut model = Model { directed, ..Model::default() };
    while model.arcs.len() < 150 {
        model.step(&mut random, 40, 40);
    }
    let labels = model.vertices.first().map(|&vertex| (vertex, "first".to_owned()));
    Model { scores: Default::default(), labels: labels.into_iter().collect(), ..model }
}

/// Changes of every kind but the removal of vertices.
fn batch(model: &Model) -> Batch {
    let edges = model.edges();
    Batch {
        removed_edges: vec![(edges[0].0, edges[0].1)],
        added_edges: vec![(edges[9].0, 1_000_000, 2.5)],
        weights: vec![(edges[20].0, edges[20].1, 99.0)],
        scores: vec![(1_000_000, -4)],
        ..Batch::default()
    }
}

fn applied(model: &Model, batch: &Batch) -> Model {
    let mut model = model.clone();
    model.apply(batch);
    model
}

/// A disk with a store that has had an update, and so has several files and dead pages.
pub fn disk_with_store(directed: bool) -> (SimulatedDisk, Model) {
    let (disk, model) = (SimulatedDisk::new(0), graph(1, directed));
    let first = Batch { added_edges: vec![(-500, -500, 0.25)], ..Batch::default() };
    let graph = model.import().store(STORE).run(&on(&disk)).unwrap();
    graph.update(model.update(&first)).unwrap();
    assert!(disk.list(Path::new(STORE)).unwrap().len() == 3);
    (disk, applied(&model, &first))
}

/// What a disk's store holds, once it has been verified; `None` if there is no store.
pub fn contents(disk: &SimulatedDisk, like: &Model) -> Option<Model> {
    disk.list(Path::new(STORE)).ok()?;
    Graph::open(STORE, &on(disk)).unwrap().verify().unwrap();
    Some(like.stored(Arc::new(disk.clone()), Path::new(STORE)).unwrap())
}

/// Runs `write` with each fault at each step, and shows `check` the disk and the outcome.
pub fn fail_every_step<R>(
    start: &SimulatedDisk,
    write: impl Fn(&Options) -> Result<R>,
    check: impl Fn(&SimulatedDisk, u64, Option<R>),
) {
    for fault in [Fault::Error, Fault::Full, Fault::Short, Fault::Halt] {
        for step in 0.. {
            println!("{fault:?} at step {step}");
            let disk = start.copy(step);
            disk.fail_after(step, fault);
            let (outcome, struck) = (write(&on(&disk)), disk.recover());
            if let Err(error) = &outcome {
                let named =
                    error.kind() == ErrorKind::Io && error.to_string().contains("simulated");
                assert!(named && struck && fault != Fault::Short, "{error}");
            }
            check(&disk, step, outcome.ok());
            if !struck {
                assert!(step > 20);
                break;
            }
        }
    }
}

/// After any failure of `write` and any power cut, the store is `old` or `new`. It is `new` if
/// that was acknowledged. The next writer succeeds, and leaves no file but the store's own.
fn check_atomic(
    start: &SimulatedDisk,
    old: Option<&Model>,
    new: &Model,
    write: impl Fn(&Options) -> Result<()>,
) {
    fail_every_step(start, &write, |disk, step, outcome| {
        let is_sound = |disk: &SimulatedDisk| {
            let found = contents(disk, new);
            found.as_ref() == Some(new) || outcome.is_none() && found.as_ref() == old
        };
        let seen = contents(disk, new);
        assert!(
            is_sound(disk) && (0..2).all(|cut| is_sound(&disk.after_power_cut(2 * step + cut)))
        );
        if seen.is_none() {
            write(&on(disk)).unwrap();
        } else {
            // This one gets as far as tidying, which must be as safe as the rest.
            let graph = Graph::open(STORE, &on(disk)).unwrap();
            graph.update(Update::new().remove_column("none")).unwrap_err();
            assert!(is_sound(&disk.after_power_cut(step)));
        }
        let entries = disk.list(Path::new(STORE)).unwrap();
        let bytes =
            entries.iter().map(|path| disk.tamper(path, |bytes| bytes.len() as u64).unwrap());
        assert_eq!(bytes.sum::<u64>(), Graph::open(STORE, &on(disk)).unwrap().info().store_bytes);
        assert_eq!(disk.list(Path::new("/")).unwrap().len(), 1);
    });
}

#[test]
fn an_import_is_whole_or_absent() {
    let new = graph(2, false);
    let import = |options: &Options| new.import().store(STORE).run(options).map(drop);
    check_atomic(&SimulatedDisk::new(0), None, &new, import);
}

#[test]
fn a_forced_import_leaves_the_old_store_or_the_new() {
    let ((disk, old), new) = (disk_with_store(false), graph(2, false));
    let import = |options: &Options| new.import().store(STORE).force(true).run(options).map(drop);
    check_atomic(&disk, Some(&old), &new, import);
}

#[test]
fn an_update_is_atomic_and_durable() {
    let (disk, old) = disk_with_store(true);
    let batch = batch(&old);
    let update =
        |options: &Options| Graph::open(STORE, options)?.update(old.update(&batch)).map(drop);
    check_atomic(&disk, Some(&old), &applied(&old, &batch), update);
}

#[test]
fn so_is_one_that_removes_vertices() {
    let (disk, old) = disk_with_store(false);
    let batch = Batch {
        removed_vertices: vec![-500],
        added_edges: vec![(-500, 3, 1.0)],
        ..Batch::default()
    };
    let update =
        |options: &Options| Graph::open(STORE, options)?.update(old.update(&batch)).map(drop);
    check_atomic(&disk, Some(&old), &applied(&old, &batch), update);
}

#[test]
fn compaction_loses_nothing() {
    let (disk, old) = disk_with_store(true);
    check_atomic(&disk, Some(&old), &old, |options| Graph::open(STORE, options)?.compact());
}

#[test]
fn checkpointed_work_resumes_to_the_same_result() {
    let (start, checkpoint) =
        (disk_with_store(true).0, Checkpoint::new("/progress").every_rounds(2));
    let rank = |options: &Options| {
        Graph::open(STORE, options)?.checkpointed(&checkpoint, |graph| {
            graph.pagerank(&PageRankOptions::new().iterations(5))?.ranks.to_vec()
        })
    };
    let expected = rank(&on(&start.copy(0))).unwrap();
    fail_every_step(&start, rank, |disk, step, outcome| {
        assert!(outcome.is_none_or(|ranks| ranks == expected));
        assert!(rank(&on(&disk.after_power_cut(step))).unwrap() == expected);
        assert!(rank(&on(disk)).unwrap() == expected);
    });
}

#[test]
fn the_simulated_power_cut_drops_reorders_and_tears_only_what_was_not_synced() {
    let (disk, root) = (SimulatedDisk::new(0), Path::new("/"));
    let create = |name: &str| disk.open(&root.join(name), kwalk_buffer::OpenMode::Create).unwrap();
    let file = create("data");
    file.write_at(&[1; 4096], 0)
        .and_then(|_| file.sync())
        .and_then(|()| disk.sync_dir(root))
        .unwrap();
    file.write_at(&[2; 4096], 0).unwrap();
    drop((create("first"), create("second")));
    let (mut sums, mut names) =
        (std::collections::BTreeSet::new(), std::collections::BTreeSet::new());
    for cut in (0..100).map(|seed| disk.after_power_cut(seed)) {
        let sum = |bytes: &mut Vec<u8>| bytes.iter().map(|&byte| usize::from(byte)).sum::<usize>();
        sums.insert(cut.tamper(&root.join("data"), sum).unwrap());
        names.insert(cut.list(root).unwrap());
    }
    assert_eq!((sums.first(), sums.last(), names.len()), (Some(&4096), Some(&8192), 4));
    assert!(sums.len() > 2);
}

#[test]
fn work_that_the_disk_has_no_room_for_is_refused_before_it_starts() {
    let disk = SimulatedDisk::new(0);
    let edges = (0..2000).map(|vertex| (vertex, vertex * 7 % 2000));
    let graph = kwalk::Import::edges(edges).store(STORE).run(&on(&disk)).unwrap();
    disk.report_free_bytes(4096);
    let (before, rank) = (graph.usage(), |graph: &Graph| graph.pagerank(&PageRankOptions::new()));
    for error in [rank(&graph).unwrap_err(), graph.explain(Graph::triangle_count).unwrap_err()] {
        let message = error.to_string();
        assert_eq!(error.kind(), ErrorKind::TooLarge);
        assert!(message.contains("needs about") && message.contains("4 KiB free"), "{message}");
    }
    assert_eq!(graph.usage().bytes_written, before.bytes_written);
    disk.report_free_bytes(1 << 20);
    assert!(rank(&graph).unwrap().converged);
}
