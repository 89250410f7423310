//! The vertices that are waiting to act, so that a round costs in proportion to them.
//!
//! A flag per vertex is the truth, and spills like any other values. While a set is small it is
//! also listed, and then nothing scans the flags. *Near* vertices act in the next round; *far* ones
//! wait for their priority to come up. Their flags hold that priority, so finding the next ones
//! takes no look at their values. Vertices go by their place in the flags.

mod flags;
mod wakes;

pub(crate) use flags::{ASLEEP, Horizon, NEAR};
pub(crate) use wakes::Wakes;

use crate::data::values::{Array, BlockCache, Blocks, Cursor};

use crate::api::{Data, Min};
use crate::context::JobContext;
use flags::{DISTANT, scan};
use kwalk_buffer::{Buffer, Result};

/// Going through a listed vertex takes about as long as scanning this many resident flags.
const FLAGS_PER_LISTED: usize = 64;

pub(crate) struct Frontier {
    pub flags: Array<u8>,
    pub cache: BlockCache,
    horizon: Horizon,
    wakes: Wakes,
    sort_room: Buffer<u32>,
    has_spilled_values: bool,
}

impl Frontier {
    /// Flags for the vertices that have these `values`.
    pub fn flags_beside<T: Data>(job: &JobContext, values: &Array<T>) -> Result<Array<u8>> {
        // Where edges are short, a cache of the flags takes far less than all of them.
        match job.engine().is_local()
            && values.spilled_bytes() > 0
            && values.len() > job.memory().part(8)
        {
            true => Array::with_head(job, values.partition(), 0, ASLEEP),
            false => Array::filled_for(job, values.partition(), ASLEEP),
        }
    }

    /// An empty frontier whose sets' lists take the memory of `near_len` and `far_len` vertices.
    pub fn new(
        job: &JobContext,
        (flags, has_spilled_values): (Array<u8>, bool),
        near_len: usize,
        far_len: usize,
    ) -> Result<Self> {
        let (budget, purpose) = (job.runtime().budget(), "the frontier");
        let worth_listing = flags.len() / FLAGS_PER_LISTED + flags.spilled_bytes() as usize;
        Ok(Self {
            wakes: Wakes::new(budget, near_len - near_len / 8, far_len.min(worth_listing))?,
            sort_room: Buffer::zeroed(budget, near_len / 8, purpose)?,
            cache: flags.cache()?,
            flags,
            horizon: Horizon::default(),
            has_spilled_values,
        })
    }

    pub fn near_count(&self) -> u64 {
        self.wakes.census.of(NEAR) as u64
    }

    /// Whether no vertex waits on this rank.
    pub fn is_empty(&self) -> bool {
        self.wakes.census.awake() == 0
    }

    /// The priority up to which vertices are near.
    pub fn priority(&self) -> u64 {
        self.horizon.reached
    }

    /// Only while no vertex waits for an earlier one.
    pub fn set_priority(&mut self, priority: u64) {
        self.horizon = Horizon::at(priority);
    }

    /// Stores every change to the flags, and returns the horizon that they count from.
    pub fn settle(&mut self) -> Result<[u64; 2]> {
        self.flags.flush(&mut self.cache).map(|()| [self.horizon.base, self.horizon.reached])
    }

    /// Lets `fill` write the flags of an empty frontier, which count from `horizon`.
    pub fn replace(
        &mut self,
        horizon: [u64; 2],
        fill: impl FnOnce(&mut Array<u8>) -> Result<()>,
    ) -> Result<()> {
        [self.horizon.base, self.horizon.reached] = horizon;
        (self.wakes.near.is_complete, self.wakes.far.is_complete) = (false, false);
        self.flags.flush(&mut self.cache)?;
        fill(&mut self.flags)?;
        scan(
            (&mut self.flags, &mut self.cache),
            0,
            false,
            |flag| flag != ASLEEP,
            |_, flag| {
                self.wakes.census.change(&mut { ASLEEP }, *flag);
                Ok(true)
            },
        )
    }

    /// The near vertices in ascending order, if they are few enough to list.
    pub fn near_list(&mut self) -> Result<Option<&[u32]>> {
        self.wakes.near.complete(
            (&mut self.flags, &mut self.cache),
            self.wakes.census.of(NEAR),
            |flag| flag == NEAR,
        )?;
        if !self.wakes.near.is_complete {
            return Ok(None);
        }
        self.wakes.near.sort(&mut self.sort_room);
        Ok(Some(&self.wakes.near.vertices))
    }

    /// Fills `batch` with the next near vertices from `start` on, in ascending order.
    pub fn near_batch(&mut self, start: u32, batch: &mut Buffer<u32>) -> Result<()> {
        batch.clear();
        if let Some(list) = self.near_list()? {
            let rest = &list[list.partition_point(|&vertex| vertex < start)..];
            batch.extend_from_slice(&rest[..rest.len().min(batch.room())]);
            return Ok(());
        }
        scan(
            (&mut self.flags, &mut self.cache),
            start,
            false,
            |flag| flag == NEAR,
            |vertex, _| {
                batch.push(vertex);
                Ok(batch.room() > 0)
            },
        )
    }

    /// Empties the near set, once its vertices have acted.
    pub fn clear_near(&mut self) -> Result<()> {
        let (partition, is_listed) = (self.flags.partition().clone(), self.wakes.near.is_complete);
        self.renew_near(|listed, mut flags, _| {
            if is_listed {
                return listed
                    .iter()
                    .try_for_each(|&vertex| flags.get_mut(vertex).map(|flag| *flag = ASLEEP));
            }
            for block in partition.blocks(0..partition.count()) {
                if flags.block(&block, false)?.contains(&NEAR) {
                    let clear = |flag: &mut u8| *flag = if *flag == NEAR { ASLEEP } else { *flag };
                    flags.block(&block, true)?.iter_mut().for_each(clear);
                }
            }
            Ok(())
        })
    }

    /// Like [`Self::clear_near`], but leaves it to `renew` to clear the flags of the listed
    /// vertices. [`Self::absorb`] must follow if it wakes any vertex.
    pub fn renew_near(
        &mut self,
        renew: impl FnOnce(&[u32], Cursor<'_, u8>, Horizon) -> Result<()>,
    ) -> Result<()> {
        renew(&self.wakes.near.vertices, self.flags.cursor(&mut self.cache), self.horizon)?;
        self.wakes.near.clear();
        self.wakes.census.put_near_to_sleep();
        Ok(())
    }

    /// Makes a vertex wait with this priority, unless it is near already.
    #[inline(always)]
    pub fn wake(&mut self, vertex: u32, priority: u64) -> Result<()> {
        let flag = self.flags.get_mut(&mut self.cache, vertex)?;
        self.wakes.wake(vertex, flag, self.horizon, priority);
        Ok(())
    }

    /// The flags, for workers to change block by block. [`Self::absorb`] must follow.
    pub fn blocks(&mut self) -> Result<(Blocks<'_, u8>, Horizon)> {
        self.flags.flush(&mut self.cache)?;
        Ok((self.flags.blocks(), self.horizon))
    }

    /// Takes over what one worker did to the flags.
    pub fn absorb(&mut self, changes: &mut Wakes, cache: &mut BlockCache) -> Result<()> {
        self.wakes.take_over(changes);
        self.flags.flush(cache)
    }

    /// Collective. If no rank has a near vertex, brings those of the least priority near. Returns
    /// whether any wait.
    pub fn advance(&mut self, mut priority_of: impl FnMut(u32) -> Result<u64>) -> Result<bool> {
        let own = (NEAR..=u8::MAX).find(|&flag| self.wakes.census.of(flag) > 0);
        let Min(first) = self.flags.engine().combine(Min(own.map_or(u32::MAX, u32::from)))?;
        match u8::try_from(first) {
            Err(_) => return Ok(false),
            Ok(NEAR) => {}
            Ok(flag @ DISTANT..) => {
                let mut least = u64::MAX;
                self.reflag(flag, |vertex| {
                    least = least.min(priority_of(vertex)?);
                    Ok(flag)
                })?;
                self.set_priority(self.flags.engine().combine(Min(least))?.0);
                let horizon = self.horizon;
                self.reflag(flag, |vertex| Ok(horizon.flag_of(priority_of(vertex)?)))?;
            }
            Ok(flag) => {
                self.horizon.reached = self.horizon.base + u64::from(flag - NEAR);
                self.reflag(flag, |_| Ok(NEAR))?;
            }
        }
        Ok(true)
    }

    /// Gives the far vertices that have the flag `old` a new one.
    fn reflag(&mut self, old: u8, mut new_flag: impl FnMut(u32) -> Result<u8>) -> Result<()> {
        let is_spilled = self.has_spilled_values;
        let Self { flags, cache, wakes: Wakes { census, near, far }, sort_room, .. } = self;
        far.complete((flags, cache), census.awake() - census.of(NEAR), |flag| flag > NEAR)?;
        let mut left = census.of(old);
        let mut change = |vertex, flag: &mut u8| {
            census.change(flag, new_flag(vertex)?);
            if *flag == NEAR {
                near.add(vertex);
            }
            left -= 1;
            Ok(left > 0)
        };
        if !far.is_complete {
            return scan((flags, cache), 0, true, |flag| flag == old, change);
        }
        // Whatever may be on disk is visited in order.
        if old >= DISTANT && is_spilled || flags.spilled_bytes() > 0 {
            far.sort(sort_room);
        }
        let (mut flags, listed, mut kept) = (flags.cursor(cache), &mut *far.vertices, 0);
        for index in 0..listed.len() {
            let vertex = listed[index];
            let flag = flags.get_mut(vertex)?;
            if *flag == old {
                change(vertex, flag)?;
            }
            listed[kept] = vertex;
            kept += usize::from(*flag > NEAR);
        }
        far.vertices.truncate(kept);
        Ok(())
    }
}
