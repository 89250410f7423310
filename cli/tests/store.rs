//! The commands that change a store, under real kills, full disks and few descriptors.

use serde_json::Value;
use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const KWALK: &str = env!("CARGO_BIN_EXE_kwalk");

fn command(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(KWALK);
    command.args(line.split(' ')).current_dir(folder).stdin(Stdio::null());
    command
}

#[track_caller]
fn output(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn ok(folder: &Path, line: &str) -> String {
    output(&mut command(folder, line))
}

#[track_caller]
fn json(folder: &Path, line: &str) -> Value {
    serde_json::from_str(&ok(folder, &format!("{line} --json"))).unwrap()
}

#[track_caller]
fn fails(folder: &Path, line: &str, status: i32, cause: &str) {
    let output = command(folder, line).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(status) && said.contains(cause), "{line}: {said}");
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
}

/// A folder with the edge files `a.txt` and `b.txt`.
fn folder_with_graphs() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    ok(folder.path(), "generate kronecker --scale 9 --seed 1 -o a.txt");
    ok(folder.path(), "generate kronecker --scale 10 --seed 2 -o b.txt");
    folder
}

/// The edges of a store that verifies.
fn contents(folder: &Path, store: &str) -> String {
    ok(folder, &format!("verify {store}"));
    ok(folder, &format!("export {store} -o -"))
}

fn assert_tidy(folder: &Path, store: &str) {
    let bytes =
        entries(&folder.join(store)).iter().map(|file| file.metadata().unwrap().len()).sum();
    assert_eq!(json(folder, &format!("info {store}"))["store_bytes"].as_u64(), Some(bytes));
    assert!(entries(folder).iter().all(|entry| !entry.to_string_lossy().contains(".kwalk-")));
}

#[test]
fn update_compact_and_verify_say_what_they_did() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    for (name, text) in [
        ("g", "1 2\n2 3\n3 4\n"),
        ("add", "3 5\n1 2\n"),
        ("cut", "2 3\n8 9\n"),
        ("new", "7\n"),
        ("old", "4\n"),
    ] {
        fs::write(folder.join(name), text).unwrap();
    }
    ok(folder, "import g -o s");
    let report =
        json(folder, "update s --add add --remove cut --add-vertices new --remove-vertices old");
    let keys = ["vertices", "edges", "edges_added", "edges_removed", "duplicates_merged", "absent"];
    assert_eq!(keys.map(|key| report[key].as_u64().unwrap()), [5, 2, 1, 2, 1, 1]);
    assert_eq!(json(folder, "compact s")["version"], 3);
    assert_eq!(contents(folder, "s"), "src,dst\n1,2\n3,5\n");

    fails(folder, "update s", 2, "--add");
    fails(folder, "update g --add add", 1, "not a kwalk store");
    fails(folder, "import g -o s", 1, "--force");
    let pages =
        entries(&folder.join("s")).into_iter().find(|file| file.extension().is_some()).unwrap();
    let mut bytes = fs::read(&pages).unwrap();
    bytes[5000] ^= 1;
    fs::write(&pages, bytes).unwrap();
    fails(folder, "verify s", 1, ".pages is damaged: the page at byte 4096");
    ok(folder, "import g -o s --force");
    assert_eq!(contents(folder, "s"), "src,dst\n1,2\n2,3\n3,4\n");
}

#[test]
fn a_kill_at_any_moment_leaves_the_old_store_or_the_new() {
    let folder = folder_with_graphs();
    let folder = folder.path();
    for line in ["update s --add b.txt", "compact s", "import b.txt -o s --force"] {
        ok(folder, "import a.txt -o s --force");
        let (old, start) = (contents(folder, "s"), Instant::now());
        ok(folder, line);
        let (duration, new) = (start.elapsed(), contents(folder, "s"));
        for fifth in 1..=5 {
            ok(folder, "import a.txt -o s --force");
            assert_tidy(folder, "s");
            let mut child = command(folder, &format!("{line} --quiet")).spawn().unwrap();
            std::thread::sleep(duration * fifth / 5);
            child.kill().unwrap();
            let (acknowledged, found) = (child.wait().unwrap().success(), contents(folder, "s"));
            assert!(found == new || found == old && !acknowledged, "{line}");
        }
    }
}

#[test]
fn a_killed_writer_gives_up_its_lock_and_the_next_one_tidies() {
    let folder = folder_with_graphs();
    let folder = folder.path();
    ok(folder, "import a.txt -o s");
    let start = |line: &str| {
        let mut child = command(folder, line).stdin(Stdio::piped()).spawn().unwrap();
        // More than a pipe holds, so the writer has begun. The pipe stays open, so it then waits.
        child.stdin.as_mut().unwrap().write_all("1 2\n".repeat(1 << 19).as_bytes()).unwrap();
        child
    };
    let old = contents(folder, "s");
    let mut writers = [start("import - -o t -q"), start("update s --add - -q")];
    while entries(folder).len() < 4 {
        assert!(writers[0].try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(5));
    }
    fails(folder, "compact s", 1, "another writer");
    for mut writer in writers {
        writer.kill().and_then(|()| writer.wait()).unwrap();
    }
    assert_eq!((entries(folder).len(), entries(&folder.join("s")).len()), (4, 2));
    ok(folder, "compact s");
    assert_tidy(folder, "s");
    assert!(contents(folder, "s") == old && !folder.join("t").exists());
}

#[test]
#[ignore = "needs the right to mount in a namespace (unshare -rm)"]
fn a_mounted_disk_that_is_full_or_read_only_loses_nothing() {
    let folder = folder_with_graphs();
    let first_format = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/format-1.kwalk");
    output(Command::new("cp").args(["-r", first_format]).arg(folder.path().join("old")));
    let script = "mkdir disk && mount -t tmpfs -o size=2m tmpfs disk && cp -r old disk && cd disk && echo && \
                  read line && mount -o remount,ro \"$PWD\" && echo && read line";
    let mut holder = Command::new("unshare");
    holder.args(["-rm", "sh", "-c", script]).current_dir(&folder);
    let mut holder = holder.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut signs = BufReader::new(holder.stdout.take().unwrap()).lines();
    signs.next().expect("the disk was not mounted").unwrap();
    let (folder, disk) = (folder.path(), format!("/proc/{}/cwd", holder.id()));
    let (store, filler) = (format!("{disk}/s"), format!("{disk}/filler"));
    ok(folder, &format!("import a.txt -o {store}"));
    let old = contents(folder, &store);

    let mut file = fs::File::create(&filler).unwrap();
    while file.write_all(&[1; 4096]).is_ok() {}
    let scratch = format!("--temp-dir {}", folder.display());
    for line in [
        format!("compact {store}"),
        format!("import b.txt -o {store} --force"),
        format!("update {store} --add b.txt"),
    ] {
        for room_bytes in [0, 8 << 10] {
            file.set_len(file.metadata().unwrap().len() - room_bytes).unwrap();
            fails(folder, &format!("{line} {scratch}"), 1, "No space left");
            assert_tidy(Path::new(folder), &store);
        }
    }
    drop(file);
    fs::remove_file(filler).unwrap();
    assert!(contents(folder, &store) == old);
    ok(folder, &format!("update {store} --add b.txt {scratch}"));

    writeln!(holder.stdin.as_mut().unwrap()).unwrap();
    signs.next().expect("the disk was not made read-only").unwrap();
    fails(folder, &format!("compact {store}"), 1, "Read-only file system");
    ok(folder, "import a.txt b.txt -o both");
    assert_eq!(ok(folder, &format!("triangles {store} -o -")), ok(folder, "triangles both -o -"));
    assert!(contents(folder, &store) == contents(folder, "both"));
    assert!(contents(folder, &format!("{disk}/old")) == contents(folder, "old"));
    assert_eq!(json(folder, &format!("sssp {disk}/old --source ann"))["reached"], 5);
    drop(holder.stdin.take());
    holder.wait().unwrap();
}

#[test]
fn stress_passes_for_an_ordinary_user_with_64_descriptors() {
    let folder = tempfile::tempdir().unwrap();
    fs::set_permissions(&folder, Permissions::from_mode(0o777)).unwrap();
    // The build's folder may be closed to that user.
    output(Command::new("cp").arg(KWALK).arg(folder.path()));
    let mut shell = Command::new("sh");
    shell.args(["-c", "ulimit -n 64 && exec ./kwalk stress --seconds 3 --temp-dir . --json"]);
    if folder.path().metadata().unwrap().uid() == 0 {
        shell.uid(65534).gid(65534);
    }
    let summary: Value = serde_json::from_str(&output(shell.current_dir(&folder))).unwrap();
    assert!(
        ["batches", "kills", "compactions", "reads"]
            .iter()
            .all(|&key| summary[key].as_u64() > Some(0))
    );
    assert_eq!(entries(folder.path()).len(), 1);
}

#[test]
fn lists_of_vertices_are_read_whole_or_refused() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let write = |name: &str, text: &str| fs::write(folder.join(name), text).unwrap();
    write("names.csv", "src,dst\nann,bob\nann lee,bob\nalice,17\n18,bob\n");
    ok(folder, "import names.csv -o names");
    for (list, options, removed) in
        [("ann lee\n", "", 1), ("alice\n17\n", "", 2), ("bob\n18\n", " --header", 1)]
    {
        write("gone", list);
        let summary = json(folder, &format!("update names --remove-vertices gone{options}"));
        assert_eq!(summary["vertices_removed"], removed, "{list:?}");
    }
    assert_eq!(json(folder, "info names")["vertices"], 2);
    write("pairs", "carl,dora\n7,8\n");
    fails(folder, "update names --add pairs", 1, "--header or --no-header");
    fails(folder, "update names --remove-vertices names.csv", 1, "heads a table of edges");

    write("numbers.txt", "1 2\n");
    ok(folder, "import numbers.txt -o numbers");
    write("wide", "7,8,9\n");
    fails(folder, "update numbers --add-vertices wide", 1, "which column holds the ids");
    write("padded", "007 1\n");
    fails(folder, "update numbers --add padded", 1, "would not come back as written");
    write("word", "1 2\n3 x\n");
    fails(folder, "update numbers --add word", 1, "the graph's ids are integers");
}
