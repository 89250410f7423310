//! The vertices that are waiting to act, so that a round costs in proportion to them.
//!
//! A flag per vertex is the truth, and spills like any other values. While a set is small it is
//! also listed, and then nothing scans the flags. *Near* vertices act in the next round; *far* ones
//! wait for their priority to come up. Vertices go by their place in the flags.

use crate::checkpoint::{Reader, Writer};
use crate::values::Array;
use crate::values::{BlockCache, Blocks};
use crate::{Job, Max, Min};
use kwalk_buffer::{Buffer, Result};

pub(crate) const NEAR: u8 = 1;
pub(crate) const FAR: u8 = 2;

pub(crate) struct Frontier {
    pub flags: Array<u8>,
    pub cache: BlockCache,
    near: Set,
    far: Set,
    /// The priority up to which vertices are near.
    pub priority: u64,
    /// Whether far vertices must be visited in order, because their values may be on disk.
    pub keep_order: bool,
}

struct Set {
    count: u64,
    /// Every member, if `listed`. The far list may also have repeats and former members.
    list: Buffer<u32>,
    listed: bool,
}

impl Set {
    #[inline]
    fn add(&mut self, vertex: u32) {
        self.count += 1;
        self.listed &= self.list.room() > 0;
        if self.listed {
            self.list.push(vertex);
        }
    }

    fn clear(&mut self) {
        (self.count, self.listed) = (0, true);
        self.list.clear();
    }
}

/// Changes to the sets' sizes, made by one worker straight in the flags.
#[derive(Default, Clone, Copy)]
pub(crate) struct Wakes {
    near: u64,
    far: i64,
}

impl Wakes {
    /// Makes a vertex that is not near wait, as near or as far.
    #[inline]
    pub fn wake(&mut self, flag: &mut u8, near: bool) {
        self.near += u64::from(near);
        self.far += i64::from(!near) - i64::from(*flag == FAR);
        *flag = if near { NEAR } else { FAR };
    }
}

impl Frontier {
    /// An empty frontier whose sets are listed up to `near_len` and `far_len` vertices.
    pub fn new(job: &Job, flags: Array<u8>, near_len: usize, far_len: usize) -> Result<Self> {
        let set = |len| {
            Ok(Set {
                count: 0,
                list: Buffer::with_capacity(job.runtime().budget(), len, "the frontier")?,
                listed: true,
            })
        };
        Ok(Self {
            cache: flags.cache()?,
            flags,
            near: set(near_len)?,
            far: set(far_len)?,
            priority: 0,
            keep_order: true,
        })
    }

    pub fn near_count(&self) -> u64 {
        self.near.count
    }

    /// Whether no vertex waits on this rank.
    pub fn is_empty(&self) -> bool {
        self.near.count + self.far.count == 0
    }

    pub fn save(&mut self, writer: &mut Writer<'_>) -> Result<()> {
        self.flags.flush(&mut self.cache)?;
        writer.put(self.priority)?;
        writer.put_values(&self.flags)
    }

    pub fn restore(&mut self, reader: &mut Reader<'_>) -> Result<()> {
        self.priority = reader.take()?;
        (self.near.listed, self.far.listed) = (false, false);
        self.flags.flush(&mut self.cache)?;
        reader.take_values(&mut self.flags)?;
        for (set, flag) in [(&mut self.near, NEAR), (&mut self.far, FAR)] {
            scan(&mut self.flags, &mut self.cache, 0, flag, |_, _| {
                set.count += 1;
                Ok(true)
            })?;
        }
        Ok(())
    }

    /// The near vertices in ascending order, if they are few enough to list.
    pub fn near_list(&mut self) -> Result<Option<&[u32]>> {
        if !self.near.listed && self.near.count <= self.near.list.capacity() as u64 {
            self.near.list.clear();
            scan(&mut self.flags, &mut self.cache, 0, NEAR, |vertex, _| {
                self.near.list.push(vertex);
                Ok(self.near.list.room() > 0)
            })?;
            self.near.listed = true;
        }
        if self.near.listed && !self.near.list.is_sorted() {
            self.near.list.sort_unstable();
        }
        Ok(self.near.listed.then_some(&self.near.list))
    }

    /// Fills `batch` with the next near vertices from `start` on, in ascending order.
    pub fn near_batch(&mut self, start: u32, batch: &mut Buffer<u32>) -> Result<()> {
        batch.clear();
        if let Some(list) = self.near_list()? {
            let rest = &list[list.partition_point(|&vertex| vertex < start)..];
            batch.extend_from_slice(&rest[..rest.len().min(batch.room())]);
            return Ok(());
        }
        scan(&mut self.flags, &mut self.cache, start, NEAR, |vertex, _| {
            batch.push(vertex);
            Ok(batch.room() > 0)
        })
    }

    /// Empties the near set, once its vertices have acted.
    pub fn clear_near(&mut self) -> Result<()> {
        let home = self.flags.home().clone();
        let mut flags = self.flags.cursor(&mut self.cache);
        if self.near.listed {
            self.near
                .list
                .iter()
                .try_for_each(|&vertex| flags.get_mut(vertex).map(|flag| *flag = 0))?;
        } else {
            for block in home.blocks(0..home.count()) {
                if flags.block(&block, false)?.contains(&NEAR) {
                    flags.block(&block, true)?.iter_mut().for_each(|flag| *flag &= !NEAR);
                }
            }
        }
        self.near.clear();
        Ok(())
    }

    /// Makes a vertex wait with this priority, unless it is near already.
    #[inline]
    pub fn wake(&mut self, vertex: u32, priority: u64) -> Result<()> {
        let mut flags = self.flags.cursor(&mut self.cache);
        let flag = flags.get_mut(vertex)?;
        if priority <= self.priority && *flag != NEAR {
            self.far.count -= u64::from(*flag == FAR);
            self.near.add(vertex);
            *flag = NEAR;
        } else if *flag == 0 {
            self.far.add(vertex);
            *flag = FAR;
        }
        Ok(())
    }

    /// The flags, for workers to change block by block. [`Self::absorb`] must follow.
    pub fn blocks(&mut self) -> Result<Blocks<'_, u8>> {
        self.flags.flush(&mut self.cache)?;
        Ok(self.flags.blocks())
    }

    /// Takes note of what one worker did to the flags.
    pub fn absorb(&mut self, wakes: Wakes, cache: &mut BlockCache) -> Result<()> {
        self.near.count += wakes.near;
        self.near.listed &= wakes.near == 0;
        self.far.count = self.far.count.wrapping_add_signed(wakes.far);
        self.far.listed &= self.far.list.capacity() == 0;
        self.flags.flush(cache)
    }

    /// Collective. If no rank has a near vertex, brings those of the least priority near. Returns
    /// whether any wait.
    pub fn advance(&mut self, mut priority_of: impl FnMut(u32) -> Result<u64>) -> Result<bool> {
        let own = [self.near.count, self.far.count].map(Max);
        let [Max(near), Max(far)] = self.flags.engine().combine(own)?;
        if near > 0 || far == 0 {
            return Ok(near > 0);
        }
        let mut least = u64::MAX;
        self.retain_far(|vertex, _| {
            priority_of(vertex).map(|priority| least = least.min(priority))
        })?;
        let Min(least) = self.flags.engine().combine(Min(least))?;
        self.priority = least;
        self.retain_far(|vertex, flag| {
            priority_of(vertex).map(|priority| *flag = if priority <= least { NEAR } else { FAR })
        })?;
        Ok(true)
    }

    /// Shows `visit` the flag of each far vertex, which it may make near, and lists those that stay.
    fn retain_far(&mut self, mut visit: impl FnMut(u32, &mut u8) -> Result<()>) -> Result<()> {
        let Self { flags, cache, near, far, .. } = self;
        if !far.listed {
            far.clear();
            return scan(flags, cache, 0, FAR, |vertex, flag| {
                visit(vertex, flag)?;
                if *flag == NEAR {
                    near.add(vertex)
                } else {
                    far.add(vertex)
                }
                Ok(true)
            });
        }
        if self.keep_order {
            far.list.sort_unstable();
        }
        let (mut flags, mut kept) = (flags.cursor(cache), 0);
        for index in 0..far.list.len() {
            let vertex = far.list[index];
            let flag = flags.get_mut(vertex)?;
            if *flag == FAR {
                visit(vertex, flag)?;
                if *flag == NEAR {
                    far.count -= 1;
                    near.add(vertex);
                } else {
                    far.list[kept] = vertex;
                    kept += 1;
                }
            }
        }
        far.list.truncate(kept);
        Ok(())
    }
}

/// Shows `visit` each vertex from `start` on whose flag is `wanted`, until it returns false.
fn scan(
    flags: &mut Array<u8>,
    cache: &mut BlockCache,
    start: u32,
    wanted: u8,
    mut visit: impl FnMut(u32, &mut u8) -> Result<bool>,
) -> Result<()> {
    let home = flags.home().clone();
    let mut flags = flags.cursor(cache);
    for block in home.blocks(start as usize..home.count()) {
        if !flags.block(&block, false)?.contains(&wanted) {
            continue;
        }
        let groups = flags.block(&block, wanted == FAR)?.chunks_mut(64);
        for (group, group_start) in groups.zip(block.locals.step_by(64)) {
            let mut members = members(group, wanted);
            while members != 0 {
                let offset = members.trailing_zeros();
                if !visit(group_start + offset, &mut group[offset as usize])? {
                    return Ok(());
                }
                members &= members - 1;
            }
        }
    }
    Ok(())
}

/// A bit for each of up to 64 flags that is `wanted`.
#[inline]
pub(crate) fn members(flags: &[u8], wanted: u8) -> u64 {
    let (words, rest) = flags.as_chunks();
    let shift = wanted.trailing_zeros();
    // The multiplication moves the low bit of each byte into the top byte.
    let bits = |word: &[u8; 8]| {
        (u64::from_le_bytes(*word) >> shift & 0x0101_0101_0101_0101)
            .wrapping_mul(0x0102_0408_1020_4080)
            >> 56
    };
    let last = rest.iter().rfold(0, |members, &flag| members << 1 | u64::from(flag == wanted));
    words.iter().rfold(last, |members, word| members << 8 | bits(word))
}
