//! Systems that refuse io_uring or direct I/O, imitated by a seccomp filter on the child alone.
#![cfg(target_os = "linux")]
#![allow(unsafe_code)]

use crate::support::{Folder, Outcome};
use libc::{
    BPF_ABS, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_RET, BPF_W, c_int, c_long, sock_filter,
};
use std::mem::offset_of;
use std::os::unix::process::CommandExt;
use std::process::Command;

/// A system call that fails with `errno`, always or if its third argument has a bit of `flags`.
#[derive(Clone, Copy)]
struct Refusal {
    call: c_long,
    flags: Option<c_int>,
    errno: c_int,
}

const NO_RING: Refusal =
    Refusal { call: libc::SYS_io_uring_setup, flags: None, errno: libc::EPERM };
const NO_DIRECT: Refusal =
    Refusal { call: libc::SYS_fcntl, flags: Some(libc::O_DIRECT), errno: libc::EINVAL };

fn step(code: u32, skip_if_false: u8, k: u32) -> sock_filter {
    sock_filter { code: code as u16, jt: 0, jf: skip_if_false, k }
}

fn instructions(refusal: &Refusal) -> Vec<sock_filter> {
    let load = |offset: usize| step(BPF_LD | BPF_W | BPF_ABS, 0, offset as u32);
    let low_half = if cfg!(target_endian = "big") { 4 } else { 0 };
    let third_argument = load(offset_of!(libc::seccomp_data, args) + 2 * 8 + low_half);
    let test =
        refusal.flags.map(|flags| [third_argument, step(BPF_JMP | BPF_JSET, 1, flags as u32)]);
    let is_call = step(BPF_JMP | BPF_JEQ, if test.is_some() { 3 } else { 1 }, refusal.call as u32);
    let fail = step(BPF_RET, 0, libc::SECCOMP_RET_ERRNO | refusal.errno as u32);
    let start = [load(offset_of!(libc::seccomp_data, nr)), is_call];
    start.into_iter().chain(test.into_iter().flatten()).chain([fail]).collect()
}

fn run_refusing(mut command: Command, refusals: &[Refusal]) -> Outcome {
    let allow = step(BPF_RET, 0, libc::SECCOMP_RET_ALLOW);
    let mut filter: Vec<_> = refusals.iter().flat_map(instructions).chain([allow]).collect();
    let install = move || {
        let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
        // SAFETY: `program` points to `filter`, which outlives both calls.
        let is_installed = unsafe {
            libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1usize, 0usize, 0usize, 0usize) == 0
                && libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER as usize, &program)
                    == 0
        };
        if is_installed { Ok(()) } else { Err(std::io::Error::last_os_error()) }
    };
    // SAFETY: between fork and exec, `install` only makes system calls.
    Outcome::of(unsafe { command.pre_exec(install) })
}

/// Counts the triangle in a file and in a store, and expects each of `notes` once.
fn falls_back(refusals: &[Refusal], notes: &[&str]) {
    let folder = Folder::with_graph("1 2 / 2 3 / 3 1 / 4 5");
    for line in ["import g.txt -o g.kwalk", "triangles g.kwalk", "triangles g.txt"] {
        let outcome = run_refusing(folder.command(&format!("{line} --json --threads 3")), refusals);
        assert_eq!(outcome.status, Some(0), "{line}: {}", outcome.stderr);
        let expected = if line.starts_with("import") { "\"edges\":4," } else { "\"triangles\":1," };
        assert!(outcome.stdout.contains(expected), "{line}: {}", outcome.stdout);
        for note in notes {
            assert_eq!(outcome.stderr.matches(note).count(), 1, "{line}: {}", outcome.stderr);
        }
    }
}

#[test]
fn runs_without_a_ring() {
    for errno in [libc::EPERM, libc::ENOSYS] {
        let cause = format!("os error {errno})");
        falls_back(&[Refusal { errno, ..NO_RING }], &["io_uring is not available", &cause]);
    }
}

#[test]
fn runs_without_direct_io() {
    falls_back(&[NO_DIRECT], &["direct I/O is not available"]);
    falls_back(
        &[NO_RING, NO_DIRECT],
        &["io_uring is not available", "direct I/O is not available"],
    );
}

#[test]
fn needs_no_registered_buffers() {
    falls_back(
        &[Refusal { call: libc::SYS_io_uring_register, flags: None, errno: libc::ENOMEM }],
        &[],
    );
}

#[test]
fn a_ring_that_was_demanded_is_not_replaced() {
    let folder = Folder::with_graph("1 2");
    let outcome = run_refusing(folder.command("triangles g.txt --io uring"), &[NO_RING]);
    assert_eq!(outcome.status, Some(1));
    assert!(outcome.stderr.contains("--io auto"), "{}", outcome.stderr);
}
