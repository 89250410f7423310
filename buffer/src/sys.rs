//! The system calls that the standard library does not wrap.
#![allow(unsafe_code)]

use std::ffi::CString;
use std::fs::File;
use std::io::{self, IoSliceMut};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub fn read_vectored_at(
    file: &File,
    targets: &mut [IoSliceMut<'_>],
    offset: u64,
) -> io::Result<usize> {
    let (vectors, count) = (targets.as_ptr().cast(), targets.len() as libc::c_int);
    // SAFETY: `IoSliceMut` has the layout of `iovec`, and each borrows writable memory.
    let read = unsafe { libc::preadv(file.as_raw_fd(), vectors, count, offset as libc::off_t) };
    usize::try_from(read).map_err(|_| io::Error::last_os_error())
}

/// Takes `file` out of the page cache, and says whether that worked.
#[cfg(target_os = "linux")]
pub fn enable_direct_io(file: &File) -> bool {
    let descriptor = file.as_raw_fd();
    // SAFETY: both calls take an open descriptor and plain flags.
    sector_suits_direct_io(file)
        && unsafe {
            let flags = libc::fcntl(descriptor, libc::F_GETFL);
            flags >= 0 && libc::fcntl(descriptor, libc::F_SETFL, flags | libc::O_DIRECT) == 0
        }
}

#[cfg(not(target_os = "linux"))]
pub fn enable_direct_io(_: &File) -> bool {
    false
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn sector_suits_direct_io(file: &File) -> bool {
    // SAFETY: `statx` is plain data, the path is a C string, and the call fills the struct.
    let (outcome, status) = unsafe {
        let mut status: libc::statx = std::mem::zeroed();
        let (flags, mask) = (libc::AT_EMPTY_PATH, libc::STATX_DIOALIGN);
        // By number, because the wrapper is missing from older C libraries.
        (
            libc::syscall(
                libc::SYS_statx,
                file.as_raw_fd(),
                c"".as_ptr(),
                flags,
                mask,
                &raw mut status,
            ),
            status,
        )
    };
    let known = outcome == 0 && status.stx_mask & libc::STATX_DIOALIGN != 0;
    let alignment = status.stx_dio_offset_align.max(status.stx_dio_mem_align) as usize;
    !known || (1..=crate::SECTOR_BYTES).contains(&alignment)
}

#[cfg(all(target_os = "linux", not(target_env = "gnu")))]
fn sector_suits_direct_io(_: &File) -> bool {
    true
}

pub fn free_bytes(directory: &Path) -> Option<u64> {
    let path = CString::new(directory.as_os_str().as_bytes()).ok()?;
    // SAFETY: `statvfs` is plain data, the path is a C string, and the call fills the struct.
    let (outcome, status) = unsafe {
        let mut status: libc::statvfs = std::mem::zeroed();
        (libc::statvfs(path.as_ptr(), &mut status), status)
    };
    #[allow(clippy::unnecessary_cast)] // The field types differ between systems.
    (outcome == 0 && status.f_blocks > 0).then(|| status.f_bavail as u64 * status.f_frsize as u64)
}

pub fn physical_memory_bytes() -> Option<u64> {
    // SAFETY: `sysconf` has no preconditions.
    let (pages, page_bytes) =
        unsafe { (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE)) };
    Some(u64::try_from(pages).ok()? * u64::try_from(page_bytes).ok()?)
}

/// The processors that this thread may run on; empty where the system does not say.
#[cfg(target_os = "linux")]
pub fn allowed_processors() -> Vec<usize> {
    // SAFETY: the set is plain data of the size passed, and is indexed below `CPU_SETSIZE`.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        libc::sched_getaffinity(0, size_of_val(&set), &mut set);
        (0..libc::CPU_SETSIZE as usize).filter(|&cpu| libc::CPU_ISSET(cpu, &set)).collect()
    }
}

/// Keeps this thread on `processors`. A refusal only costs locality, so it is ignored.
#[cfg(target_os = "linux")]
pub fn pin_this_thread(processors: &[usize]) {
    // SAFETY: the set is plain data of the size passed, and is indexed below `CPU_SETSIZE`.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        for &cpu in processors.iter().filter(|&&cpu| cpu < libc::CPU_SETSIZE as usize) {
            libc::CPU_SET(cpu, &mut set);
        }
        libc::sched_setaffinity(0, size_of_val(&set), &set);
    }
}

#[cfg(not(target_os = "linux"))]
pub fn allowed_processors() -> Vec<usize> {
    Vec::new()
}

#[cfg(not(target_os = "linux"))]
pub fn pin_this_thread(_: &[usize]) {}
