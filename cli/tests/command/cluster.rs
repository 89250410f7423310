//! The command under a real `mpirun`, with all traffic on loopback or in namespaces of its own.

use crate::samples::is_slow;
use crate::support::{Folder, Outcome, algorithms};
use serde_json::Value;
use std::fs;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const KWALK: &str = env!("CARGO_BIN_EXE_kwalk");
const MPIRUN: &str =
    "mpirun --allow-run-as-root --oversubscribe --bind-to none --timeout 300 --mca pml ob1";

fn mpirun(folder: &Folder, ranks: usize, line: &str) -> Command {
    let mut command = Command::new("env");
    let launch = format!("{MPIRUN} --mca btl self,vader --mca oob_tcp_if_include lo -n {ranks}");
    command.args(launch.split(' ')).arg(KWALK).args(line.split(' ')).current_dir(folder.path(""));
    command
}

fn summary(folder: &Folder, ranks: usize, line: &str) -> Value {
    let Outcome { status, stdout, stderr } =
        Outcome::of(&mut mpirun(folder, ranks, &format!("{line} --json")));
    assert_eq!(status, Some(0), "{line} on {ranks} ranks: {stderr}");
    // More than one rank's object would not parse.
    serde_json::from_str(&stdout).unwrap()
}

/// With `g.txt`, and the id of its first vertex.
fn folder_with_graph() -> (Folder, String) {
    let folder = Folder::new();
    folder.ok("generate kronecker --scale 11 --edge-factor 8 --weighted -o g.txt");
    let source = folder.read("g.txt").split(' ').next().unwrap().to_owned();
    (folder, source)
}

#[test]
#[cfg_attr(feature = "mpi", ignore = "this build has MPI")]
fn a_build_without_mpi_refuses_to_be_a_rank() {
    let folder = Folder::with_graph("1 2");
    let mut command = folder.command("wcc g.txt");
    let outcome = Outcome::of(command.env("OMPI_COMM_WORLD_SIZE", "4"));
    assert!(
        outcome.status == Some(1) && outcome.stderr.contains("one of 4 ranks"),
        "{}",
        outcome.stderr
    );
    assert_eq!(Outcome::of(command.env("KWALK_ALONE", "1")).status, Some(0));
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs the feature mpi")]
fn every_algorithm_writes_the_same_bytes_on_one_to_four_ranks() {
    let (folder, source) = folder_with_graph();
    summary(&folder, 2, "import g.txt --duplicates sum --partitions 3 -o g.kwalk");
    summary(&folder, 3, "export g.kwalk --memory 64MiB --threads 64 -o edges.csv");
    assert!(folder.read("edges.csv") == folder.ok("export g.kwalk --format csv -o -").stdout);
    for ((line, _, keys), (alone, ..)) in
        algorithms("g.kwalk", &source).into_iter().zip(algorithms("g.txt", &source))
    {
        let expected = folder.json(&format!("{alone} --duplicates sum -o alone.csv"));
        for ranks in if is_slow(&line) { 2..=2 } else { 1..=4 } {
            let found = summary(&folder, ranks, &format!("{line} --memory 64MiB -o ranks.csv"));
            assert!(
                folder.read("ranks.csv") == folder.read("alone.csv"),
                "{line} on {ranks} ranks"
            );
            assert!(
                keys.iter().all(|&key| found[key] == expected[key]),
                "{found} on {ranks} ranks"
            );
            assert!(found["peak_memory_bytes"].as_u64() <= Some(64 << 20), "{found}");
            assert_eq!(found["bytes_sent"].as_u64() > Some(0), ranks > 1, "{found}");
            fs::remove_file(folder.path("ranks.csv")).unwrap();
        }
    }
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs the feature mpi")]
fn columns_and_views_give_the_same_bytes_on_several_ranks() {
    let folder = Folder::new();
    let row =
        |at: u64| format!(" / {},{},{},note {}", at * at % 311, at * 7 % 293, at % 97, at % 5);
    folder.write("p.csv", &format!("src,dst,amount,memo{}", String::from_iter((0..9000).map(row))));
    summary(&folder, 2, "import p.csv --keep all -o p.kwalk");
    for line in [
        "subgraph GRAPH --where amount>50 --largest-component",
        "pagerank GRAPH --where amount>50 --weight amount --weighted --direction in",
        "wcc GRAPH --where amount>95 --where-vertex id<200",
        "match GRAPH --pattern a-[e]->b-[f]->c->a --such-that e.amount<f.amount-80",
    ] {
        folder.ok(&format!("{} -o alone.csv", line.replace("GRAPH", "p.csv --keep all")));
        for ranks in 2..=3 {
            summary(&folder, ranks, &format!("{} -o ranks.csv", line.replace("GRAPH", "p.kwalk")));
            assert!(
                folder.read("ranks.csv") == folder.read("alone.csv"),
                "{line} on {ranks} ranks"
            );
            fs::remove_file(folder.path("ranks.csv")).unwrap();
        }
    }
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs the feature mpi")]
fn the_first_rank_reports_on_all_vertices() {
    let (folder, _) = folder_with_graph();
    let alone = folder.json("wcc g.txt --top 3 --report alone.html");
    let found = summary(&folder, 3, "wcc g.txt --top 3 --report ranks.html");
    assert!(found["top"].is_array() && found["top"] == alone["top"], "{found}");
    let bins = |name| {
        let page = folder.read(name);
        let titles = page.split("<title>").filter_map(|rest| rest.split_once("</title>"));
        let bins = titles.map(|(title, _)| title).filter(|title| title.contains("vertices"));
        bins.map(str::to_owned).collect::<Vec<_>>()
    };
    assert!(bins("alone.html").len() > 10 && bins("ranks.html") == bins("alone.html"));
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs the feature mpi")]
fn an_error_is_told_once_and_ends_all_ranks() {
    let (folder, _) = folder_with_graph();
    folder.ok("import g.txt --partitions 2 -o g.kwalk");
    folder.write("bad.txt", "1 2 / 3 4 / 5");
    for (line, words) in [
        ("wcc bad.txt", "bad.txt, line 3"),
        ("bfs g.kwalk --source 99999", "no such vertex"),
        ("wcc g.kwalk -o nowhere/out.csv", "cannot write"),
        ("wcc g.kwalk --memory 32MiB", "least budget for a rank"),
        ("compact g.kwalk", "one process"),
    ] {
        let Outcome { status, stdout, stderr } = Outcome::of(&mut mpirun(&folder, 3, line));
        assert!(matches!(status, Some(1 | 2)) && stdout.is_empty(), "{line}: {status:?} {stderr}");
        assert_eq!(stderr.matches(words).count(), 1, "{line}: {stderr}");
    }
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs the feature mpi")]
fn a_killed_rank_ends_the_job_which_resumes_on_other_ranks() {
    let (folder, _) = folder_with_graph();
    folder.ok("import g.txt --partitions 3 -o g.kwalk");
    let line = "pagerank g.kwalk --iterations 2000 --damping 0.999";
    folder.ok(&format!("{line} -o alone.csv"));
    let line = format!("{line} --checkpoint saved --checkpoint-every 50 -o ranks.csv");
    let mut launcher =
        mpirun(&folder, 3, &line).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let deadline = Instant::now() + Duration::from_secs(120);
    while !folder.path("saved/0.kwalk-checkpoint").exists() {
        assert!(Instant::now() < deadline && launcher.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(1));
    }
    let threads = fs::read_dir(format!("/proc/{}/task", launcher.id())).unwrap();
    let children: String = threads
        .map(|thread| fs::read_to_string(thread.unwrap().path().join("children")).unwrap())
        .collect();
    let victim = children.split_whitespace().last().unwrap();
    assert!(
        Command::new("sh").args(["-c", &format!("kill -9 {victim}")]).status().unwrap().success()
    );
    let killed = launcher.wait_with_output().unwrap();
    assert!(
        !killed.status.success() && String::from_utf8_lossy(&killed.stderr).contains("signal 9")
    );
    assert!(!folder.path("ranks.csv").exists());

    let resumed = summary(&folder, 2, &line);
    assert!(resumed["supersteps"].as_u64() <= Some(1950), "{resumed}");
    assert!(folder.read("ranks.csv") == folder.read("alone.csv"));
}

/// Gives each of the folders `a` and `b` a network namespace on one bridge, and runs a rank in each.
const ON_TWO_HOSTS: &str = r#"
    set -e
    mount -t tmpfs none /run
    ip link set lo up
    ip link add hub type bridge
    ip address add 10.77.0.1/24 dev hub
    ip link set hub up
    for host in a:2 b:3; do
        name=${host%:*}
        ip netns add $name
        ip link add to-$name type veth peer name wire netns $name
        ip link set to-$name master hub up
        ip -n $name address add 10.77.0.${host#*:}/24 dev wire
        ip -n $name link set wire up
        ip -n $name link set lo up
    done
    export PMIX_MCA_ptl_base_remote_connections=1 PMIX_MCA_ptl_base_if_include=hub
    exec $MPIRUN --mca btl self,tcp --mca btl_tcp_if_include wire --mca oob_tcp_if_include hub \
        -n 1 -wdir "$PWD/a" ip netns exec a "$@" : -n 1 -wdir "$PWD/b" ip netns exec b "$@"
"#;

#[test]
#[ignore = "needs the feature mpi, iproute2 and network namespaces"]
fn two_hosts_share_no_folder_and_talk_over_tcp() {
    let (folder, source) = folder_with_graph();
    for host in ["a", "b"] {
        fs::create_dir(folder.path(host)).unwrap();
    }
    fs::copy(folder.path("g.txt"), folder.path("a/g.txt")).unwrap();
    let on_hosts = |line: &str| {
        let mut command = Command::new("unshare");
        command.args(["-rnm", "sh", "-c", ON_TWO_HOSTS, "sh", KWALK]).args(line.split(' '));
        let outcome = Outcome::of(command.env("MPIRUN", MPIRUN).current_dir(folder.path("")));
        assert_eq!(outcome.status, Some(0), "{line}: {}", outcome.stderr);
    };
    on_hosts("import g.txt --duplicates sum -o g.kwalk");
    let [first, second] = ["a", "b"].map(|host| {
        let names = fs::read_dir(folder.path(host).join("g.kwalk"))
            .unwrap()
            .map(|entry| entry.unwrap().file_name());
        Vec::from_iter(names.filter(|name| name.to_string_lossy().ends_with(".pages")))
    });
    assert!(!second.is_empty() && second.iter().all(|name| !first.contains(name)));
    for ((line, ..), (alone, ..)) in
        algorithms("g.kwalk", &source).into_iter().zip(algorithms("g.txt", &source))
    {
        on_hosts(&format!("{line} -o hosts.csv"));
        folder.ok(&format!("{alone} --duplicates sum -o alone.csv"));
        assert!(folder.read("a/hosts.csv") == folder.read("alone.csv"), "{line}");
    }
    assert!(!folder.path("b/hosts.csv").exists());
    folder.fails("wcc a/g.kwalk", 1, &["partition 1", "another rank's disk"]);
}
