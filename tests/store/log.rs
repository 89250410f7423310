//! The log and its fold, under failing writes and under damage.

use crate::faults::{STORE, contents, disk_with_store, fail_every_step, on};
use crate::model::{Batch, Model, Random, small};
use kwalk::{ErrorKind, Graph, Options, Update};
use kwalk_buffer::{Disk, Fault, SimulatedDisk};
use std::cell::Cell;
use std::path::{Path, PathBuf};

/// Small batches of every kind, and the graph before and after each.
fn history(first: Model) -> (Vec<Batch>, Vec<Model>) {
    let edges = first.edges();
    let batches = vec![
        Batch {
            added_edges: vec![(edges[9].0, 1_000_000, 2.5)],
            scores: vec![(1_000_000, -4)],
            ..Batch::default()
        },
        Batch { removed_vertices: vec![edges[30].1], added_vertices: vec![77], ..Batch::default() },
        // Its frame is long enough to be torn.
        Batch {
            added_edges: (0..25).map(|it| (77, 2_000_000 + it, 0.1)).collect(),
            ..Batch::default()
        },
        Batch {
            weights: vec![(77, 2_000_003, 9.0)],
            removed_edges: vec![(77, 2_000_004)],
            ..Batch::default()
        },
    ];
    let mut models = vec![first];
    for batch in &batches {
        models.push(models[models.len() - 1].clone());
        models.last_mut().unwrap().apply(batch);
    }
    (batches, models)
}

fn log_of(disk: &SimulatedDisk) -> Option<PathBuf> {
    disk.list(Path::new(STORE))
        .unwrap()
        .into_iter()
        .find(|path| path.extension() == Some("log".as_ref()))
}

/// A disk whose store has all batches in its log, before and after the writer has ended.
fn logged() -> ([SimulatedDisk; 2], Vec<Model>) {
    let (disk, first) = disk_with_store(true);
    let ((batches, models), graph) = (history(first), Graph::open(STORE, &on(&disk)).unwrap());
    batches.iter().for_each(|batch| _ = graph.update(models[0].update(batch)).unwrap());
    let open = disk.copy(0);
    drop(graph);
    assert_eq!(log_of(&disk), Some(log_of(&open).unwrap()));
    ([open, disk], models)
}

#[test]
fn no_failure_of_the_log_or_the_fold_loses_or_makes_up_a_commit() {
    let (start, first) = disk_with_store(false);
    let ((batches, models), acknowledged) = (history(first), Cell::new(0));
    let write = |options: &Options| {
        acknowledged.set(0);
        let graph = Graph::open(STORE, options)?;
        for batch in &batches {
            graph.update(models[0].update(batch))?;
            acknowledged.set(acknowledged.get() + 1);
            if acknowledged.get() == 3 {
                // A job folds the log, and the next commit starts another.
                graph.job().vertex(77)?;
            }
        }
        Ok(())
    };
    fail_every_step(&start, write, |disk, step, _| {
        let possible = &models[acknowledged.get()..models.len().min(acknowledged.get() + 2)];
        for disk in [disk, &disk.after_power_cut(step)] {
            assert!(possible.contains(&contents(disk, &models[0]).unwrap()));
        }
    });
}

#[test]
fn a_commit_after_one_that_failed_or_was_cut_off_is_durable() {
    let ([start, _], models) = logged();
    let (last, long) = (&models[4], (0..25).map(|it| (3_000_000 + it, 77, 0.1)));
    let doubtful = Batch { added_edges: long.collect(), ..Batch::default() };
    let next = Batch { added_vertices: vec![88], ..Batch::default() };
    let possible = [vec![&next], vec![&doubtful, &next]].map(|batches| {
        let mut model = last.clone();
        batches.into_iter().for_each(|batch| model.apply(batch));
        model
    });
    for (fault, changes_writer) in
        [(Fault::Error, false), (Fault::Error, true), (Fault::Halt, true)]
    {
        for step in 0.. {
            let disk = start.copy(step);
            let mut graph = Graph::open(STORE, &on(&disk)).unwrap();
            disk.fail_after(step, fault);
            let is_acknowledged = graph.update(last.update(&doubtful)).is_ok();
            if changes_writer {
                drop(graph);
                disk.recover();
                graph = Graph::open(STORE, &on(&disk)).unwrap();
            }
            disk.recover();
            graph.update(last.update(&next)).unwrap();
            let seen = &possible[usize::from(graph.reader().unwrap().contains(3_000_000).unwrap())];
            assert!(seen == &possible[1] || !is_acknowledged);
            assert!(
                (0..3).all(|cut| contents(&disk.after_power_cut(3 * step + cut), last).as_ref()
                    == Some(seen))
            );
            if is_acknowledged && step > 40 {
                break;
            }
        }
    }
}

#[test]
fn damage_to_a_closed_log_is_always_reported_and_to_an_open_one_before_its_last_commit() {
    let ([open, closed], models) = logged();
    let log = log_of(&closed).unwrap();
    let (len, mut random) = (closed.tamper(&log, |bytes| bytes.len()).unwrap(), Random(1));
    let damaged = |disk: &SimulatedDisk, damage: &dyn Fn(&mut Vec<u8>)| {
        let disk = disk.copy(0);
        disk.tamper(&log, damage).unwrap();
        let error = Graph::open(STORE, &on(&disk)).err();
        let is_named = |error: &kwalk::Error| {
            error.to_string().contains(&format!("{} is damaged: the commit at byte", log.display()))
        };
        assert!(error.iter().all(|error| error.kind() == ErrorKind::Corrupt && is_named(error)));
        error.map_or_else(|| contents(&disk, &models[0]), |_| None)
    };
    let mut unnoticed = Vec::new();
    for at in (0..len).step_by(5) {
        let bit = 1 << random.below(8);
        assert!(damaged(&closed, &|bytes| bytes[at] ^= bit).is_none());
        assert!(damaged(&closed, &|bytes| bytes.truncate(at)).is_none());
        unnoticed.extend(damaged(&open, &|bytes| bytes[at] ^= bit).map(|found| (at, found)));
    }
    // Only the last commit can pass for one that a crash has torn.
    assert!(unnoticed.iter().all(|(at, found)| at + 200 > len && *found == models[3]));
    assert!(damaged(&open, &|bytes| bytes[..512].fill(0)).is_none());
    closed.remove(&log).unwrap();
    assert_eq!(Graph::open(STORE, &on(&closed)).unwrap_err().kind(), ErrorKind::Corrupt);
}

#[test]
fn a_job_of_a_graph_that_only_reads_leaves_the_store_alone() {
    let ([disk, _], models) = logged();
    let (files, graph) =
        (disk.list(Path::new(STORE)).unwrap(), Graph::open(STORE, &on(&disk)).unwrap());
    let cores = graph.kcore().unwrap().cores;
    assert_eq!(cores.to_vec().unwrap().len(), models[4].vertices.len());
    assert_eq!(disk.list(Path::new(STORE)).unwrap(), files);

    // Its numbers are those that the store gets in any later fold.
    let writer = Graph::open(STORE, &on(&disk)).unwrap();
    writer.update(Update::new().add_vertices([5, 5_000_000])).unwrap();
    graph.update(Update::new().save_column("core", &cores)).unwrap();
    let reader = graph.reader().unwrap();
    for (id, core) in cores.to_vec().unwrap() {
        assert_eq!(reader.value("core", id).unwrap(), core.into());
    }
}

#[test]
fn a_job_whose_fold_fails_gives_the_error_and_no_stale_answer() {
    let ([disk, _], _) = logged();
    let graph = Graph::open(STORE, &on(&disk)).unwrap();
    disk.fail_after(0, Fault::Full);
    let errors = [graph.triangle_count().unwrap_err(), graph.save_as("/copy", false).unwrap_err()];
    assert!(errors.iter().all(|error| error.to_string().contains("simulated")));
    disk.recover();
    assert_eq!(graph.bfs(77).unwrap().reached, 25);
}

#[test]
fn a_log_that_is_copied_linked_or_cut_under_a_graph_loses_no_commit_in_silence() {
    let folder = tempfile::tempdir().unwrap();
    let [store, copy, old] = ["store", "copy", "old"].map(|name| folder.path().join(name));
    let files = || store.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let duplicate = |way: &dyn Fn(&Path, &Path)| {
        std::fs::create_dir(&copy).unwrap();
        files().for_each(|file| way(&file, &copy.join(file.file_name().unwrap())));
    };
    let add = |graph: &Graph, id: u64| graph.update(Update::new().add_edges([(0, id)]));
    let edges = |path: &Path| Graph::open(path, &small()).unwrap().info().edges;
    let graph = kwalk::Import::edges([(0, 1)]).store(&store).run(&small()).unwrap();
    add(&graph, 2).unwrap();

    duplicate(&|from, to| _ = std::fs::copy(from, to).unwrap());
    std::fs::rename(&store, &old).and_then(|()| std::fs::rename(&copy, &store)).unwrap();
    add(&Graph::open(&store, &small()).unwrap(), 3).and_then(|_| add(&graph, 4)).unwrap();
    assert_eq!([edges(&old), edges(&store)], [2, 4]);

    duplicate(&|from, to| std::fs::hard_link(from, to).unwrap());
    (5..8).for_each(|id| _ = add(&graph, id).unwrap());
    assert_eq!([edges(&copy), edges(&store)], [4, 7]);

    let log = files().find(|file| file.extension() == Some("log".as_ref())).unwrap();
    std::fs::write(&log, []).unwrap();
    assert_eq!(add(&graph, 8).unwrap_err().kind(), ErrorKind::Corrupt);
    std::fs::remove_file(log).unwrap();
    assert_eq!(add(&graph, 8).unwrap_err().kind(), ErrorKind::Corrupt);
}
