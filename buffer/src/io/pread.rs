//! Blocking transfers: the portable back end, and how io_uring finishes a short one.

use super::{Backend, Direction, Lost, Request, Ticket};
use crate::SECTOR_BYTES;
use std::io::{self, ErrorKind, IoSliceMut};

/// Calls in a row that may fail to finish a sector before the transfer counts as failed.
const MAX_STALLS: usize = 16;

pub(super) struct Pread;

impl Backend for Pread {
    unsafe fn submit(&self, request: Request) -> Ticket {
        // SAFETY: the caller keeps the spans valid.
        Ticket::Done(unsafe { complete(&request, 0) })
    }

    fn wait(&self, _: usize) -> Result<io::Result<()>, Lost> {
        Ok(Ok(()))
    }
}

/// Transfers what is left of `request` after its first `done_bytes`.
///
/// # Safety
/// The spans must be valid, and used by nothing else during the call.
pub(super) unsafe fn complete(request: &Request, mut done_bytes: usize) -> io::Result<()> {
    let total_bytes: usize = request.spans.iter().map(|span| span.bytes).sum();
    let mut stalls = 0;
    while done_bytes < total_bytes {
        // Direct I/O can resume only on a sector boundary.
        let from = done_bytes / SECTOR_BYTES * SECTOR_BYTES;
        // SAFETY: passed on from the caller.
        let moved = match unsafe { transfer_from(request, from) } {
            Ok(moved) => moved,
            Err(cause)
                if matches!(cause.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) =>
            {
                continue;
            }
            Err(cause) => return Err(cause),
        };
        stalls = if moved < SECTOR_BYTES { stalls + 1 } else { 0 };
        if moved == 0 || stalls > MAX_STALLS {
            let reading = request.direction == Direction::Read;
            return Err(
                if reading { ErrorKind::UnexpectedEof } else { ErrorKind::WriteZero }.into()
            );
        }
        done_bytes = from + moved;
    }
    Ok(())
}

unsafe fn transfer_from(request: &Request, from: usize) -> io::Result<usize> {
    let slices = request.spans.iter().map(|span| {
        // SAFETY: the caller vouches for the spans.
        IoSliceMut::new(unsafe { std::slice::from_raw_parts_mut(span.start, span.bytes) })
    });
    let mut slices: Vec<_> = slices.collect();
    let mut rest = &mut slices[..];
    IoSliceMut::advance_slices(&mut rest, from);
    let offset = request.offset + from as u64;
    match request.direction {
        Direction::Read => request.file.handle.read_at(rest, offset),
        Direction::Write => request.file.handle.write_at(&rest[0], offset),
    }
}
