//! `--checkpoint`, across a real kill.

use crate::support::Folder;
use std::process::Stdio;

#[test]
fn a_killed_run_resumes_and_writes_the_same_bytes() {
    let folder = Folder::new();
    folder.ok("generate kronecker --scale 11 -o g.txt");
    folder.ok("import g.txt -o g.kwalk");
    let job = "pagerank g.kwalk --damping 0.9999 --iterations 3000";
    let saving = format!("{job} --checkpoint saved --checkpoint-every 100 -o resumed.csv");
    let mut child = folder.command(&saving).stdout(Stdio::null()).spawn().unwrap();
    while !folder.path("saved/0.kwalk-checkpoint").exists() {
        assert!(child.try_wait().unwrap().is_none(), "the run ended with no checkpoint");
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());

    folder.fails(&saving.replace("3000", "3001"), 1, &["saved", "other options"]);
    let [supersteps, iterations] =
        folder.counts(&format!("{saving} --memory 32M"), ["supersteps", "iterations"]);
    assert!(
        supersteps <= 2900 && iterations == 3000,
        "{supersteps} of {iterations} rounds ran again"
    );
    folder.ok(&format!("{job} -o straight.csv"));
    assert_eq!(folder.read("resumed.csv"), folder.read("straight.csv"));
    assert_eq!(folder.path("saved").read_dir().unwrap().count(), 0);
}

#[test]
fn work_that_saves_nothing_says_so() {
    let folder = Folder::with_graph("1 2 / 2 3");
    for job in ["wcc g.txt", "neighbors g.txt 1", "match g.txt --pattern a-b -o m.csv"] {
        let notes = folder.ok(&format!("{job} --checkpoint saved")).stderr;
        assert_eq!(notes.matches("saves no checkpoints").count(), 1, "{job}: {notes}");
    }
    assert!(!folder.ok("kcore g.txt --checkpoint saved").stderr.contains("no checkpoints"));
}

#[test]
fn a_checkpoint_of_a_view_resumes_only_on_that_view() {
    let folder = Folder::with_graph("1 2 5 / 2 3 6 / 3 1 7 / 3 4 8");
    folder.ok("import g.txt -o g.kwalk");
    let job = "pagerank g.kwalk --iterations 9 --where weight>5";
    let saving = format!("{job} --checkpoint saved --checkpoint-every 2");
    folder.fails(&format!("{saving} -o /dev/full"), 1, &[]);
    folder.fails(&saving.replace("weight>5", "weight<8"), 1, &["saved"]);
    assert!(folder.counts(&format!("{saving} -o resumed.csv"), ["supersteps"]) < [9]);
    assert_eq!(folder.read("resumed.csv"), folder.ok(&format!("{job} -o -")).stdout);
}
