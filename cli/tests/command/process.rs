//! The command as a process: signals, pipes, the terminal and its memory.
#![allow(unsafe_code)]

use crate::support::Folder;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::fd::FromRawFd;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::ptr::null_mut;

/// Starts `command` with default signals, which a test run in the background would not pass on.
fn spawn(command: &mut Command) -> Child {
    let reset = || {
        for signal in [libc::SIGINT, libc::SIGHUP] {
            // SAFETY: the default handler is always valid.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
        }
        Ok(())
    };
    // SAFETY: `signal` is async-signal-safe.
    unsafe { command.pre_exec(reset) }.spawn().unwrap()
}

fn send(child: &Child, signal: i32) {
    // SAFETY: the child has not been waited for, so the id is still its own.
    assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
}

/// Writes far more edges than a pipe holds, so that the import is under way on return.
fn feed(child: &mut Child) -> ChildStdin {
    let mut input = child.stdin.take().unwrap();
    let edges: String = (0..400_000).map(|id| format!("{id} {}\n", id + 1)).collect();
    input.write_all(edges.as_bytes()).unwrap();
    input
}

#[test]
fn a_signal_leaves_no_half_made_store() {
    for (signal, input_ends) in
        [(libc::SIGINT, true), (libc::SIGINT, false), (libc::SIGTERM, false)]
    {
        let folder = Folder::new();
        let mut child =
            spawn(folder.command("import - -o g.kwalk --memory 32M").stdin(Stdio::piped()));
        let input = feed(&mut child);
        assert_eq!(folder.names().len(), 1, "the store is under construction");
        send(&child, signal);
        let _stalled_input = (!input_ends).then_some(input);
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert_eq!(folder.names(), [""; 0]);
    }
}

#[test]
fn a_signal_leaves_the_old_output() {
    let folder = Folder::with_graph("1 2");
    let mut command = folder.command("generate kronecker --scale 34 --threads 1 -o g.txt");
    let (mut child, mut screen) = spawn_on_terminal(&mut command);
    read_until(&mut screen, " left");
    send(&child, libc::SIGINT);
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGINT));
    assert_eq!(
        (folder.names(), folder.read("g.txt")),
        (vec!["g.txt".to_owned()], "1 2\n".to_owned())
    );
}

fn spawn_on_terminal(command: &mut Command) -> (Child, File) {
    let (mut screen, mut terminal) = (0, 0);
    // SAFETY: `openpty` fills in two new descriptors, which nothing else owns.
    let (screen, terminal) = unsafe {
        assert_eq!(
            libc::openpty(&mut screen, &mut terminal, null_mut(), null_mut(), null_mut()),
            0
        );
        (File::from_raw_fd(screen), File::from_raw_fd(terminal))
    };
    let child = spawn(command.env("TERM", "xterm").env_remove("NO_COLOR").stderr(terminal));
    // Closes this end of the terminal, so that reading fails once the child is gone.
    command.stderr(Stdio::null());
    (child, screen)
}

fn read_until(screen: &mut File, text: &str) {
    let (mut seen, mut byte) = (Vec::new(), [0]);
    while !seen.ends_with(text.as_bytes()) {
        screen.read_exact(&mut byte).unwrap();
        seen.push(byte[0]);
    }
}

#[test]
fn a_pipe_gets_no_bars() {
    let folder = Folder::new();
    let mut child = spawn(
        folder.command("info -").stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()),
    );
    let input = feed(&mut child);
    std::thread::sleep(std::time::Duration::from_millis(300));
    drop(input);
    let output = child.wait_with_output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert!(
        output.status.success() && stderr.lines().all(|line| line.starts_with("note: ")),
        "{stderr}"
    );
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let folder = Folder::new();
    folder.ok("generate grid --side 300 -o g.txt");
    folder.ok("import g.txt -o g.kwalk");
    for line in [
        "generate kronecker --scale 30 -o -",
        "wcc g.kwalk -o -",
        "bfs g.kwalk --source 0 --top 90000",
        "export g.kwalk -o -",
    ] {
        let mut child = spawn(
            folder.command(line).arg("--quiet").stdout(Stdio::piped()).stderr(Stdio::piped()),
        );
        let first = BufReader::new(child.stdout.take().unwrap()).lines().next();
        let output = child.wait_with_output().unwrap();
        assert!(first.is_some(), "{line}");
        assert_eq!((output.status.code(), &*output.stderr), (Some(0), &b""[..]), "{line}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_a_failure() {
    let folder = Folder::with_graph("1 2");
    folder.fails("pagerank g.txt -o /dev/full", 1, &["/dev/full", "No space left"]);
    let mut command = folder.command("info g.txt --json");
    let full = File::options().write(true).open("/dev/full").unwrap();
    assert_eq!(command.stdout(full).output().unwrap().status.code(), Some(1));
}
