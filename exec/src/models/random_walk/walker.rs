//! Advances walks for as long as the pages that they need are at hand.

use super::lists::{List, Lists, Question};
use super::{STRETCH, Stretch, stretches_in};
use crate::api::{Attempt, Pair, Proposal, RandomWalk};
use crate::data::spill_buffer::SpillWriter;
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{Result, Runtime};
use kwalk_storage::{Keyed, Router};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// In place of a position.
pub(crate) const NOWHERE: u32 = u32::MAX;
/// So many walks go side by side, so that their cache misses overlap.
const FLOCK_LEN: usize = 64;
/// A walk waits for the next round after so many questions, so that every round ends.
const MOST_QUESTIONS: usize = 4096;
const QUESTIONS_PER_REPORT: usize = 1 << 18;

/// A walk on its way.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Walker {
    walk: u64,
    step: u32,
    rejected: u32,
    /// Its last vertices, each at the remainder of its step.
    recent: [u32; STRETCH],
}

impl Walker {
    pub fn new(walk: u64, vertex: u32) -> Self {
        Self { walk, step: 0, rejected: 0, recent: [vertex; STRETCH] }
    }

    #[inline(always)]
    fn at(&self) -> u32 {
        self.recent[self.step as usize % STRETCH]
    }

    #[inline(always)]
    fn behind(&self) -> u32 {
        self.recent[(self.step as usize + STRETCH - 1) % STRETCH]
    }

    /// Whether a step to `neighbor` is taken, unless only the list of the vertex before can tell.
    #[inline(always)]
    fn takes(&self, proposal: Proposal, neighbor: u32) -> Option<bool> {
        match neighbor == self.behind() {
            _ if self.step == 0 => Some(true),
            true => Some(proposal.if_back),
            false => (proposal.if_near == proposal.if_away).then_some(proposal.if_away),
        }
    }
}

/// A walker under the number of the page that it waits for, with the neighbours that its next
/// proposals pick, as far as it has looked them up.
pub(super) type Waiting<const AHEAD: usize> = Keyed<Pair<Walker, [u32; AHEAD]>>;

/// What all workers share during a round.
pub(super) struct Course<'a> {
    pub runtime: &'a Runtime,
    pub program: &'a dyn RandomWalk,
    pub lists: &'a Lists,
    /// A bit for each page that a walker waits for.
    pub wanted: &'a [AtomicU64],
    /// How many steps this rank has recorded, and about how many it may have to.
    pub progress: (&'a AtomicU64, u64),
}

impl Course<'_> {
    pub fn report(&self, new_steps: u64) -> Result<()> {
        let (done, total) = self.progress;
        let done = done.fetch_add(new_steps, Relaxed) + new_steps;
        self.runtime.progress("walking", done.min(total), Some(total))
    }
}

/// One worker's part in a round. With an `AHEAD` of zero, no step counts as near.
#[repr(align(128))]
pub(super) struct Stepper<'a, 'r, const AHEAD: usize> {
    course: &'a Course<'a>,
    router: &'a mut Router<'r, Waiting<AHEAD>>,
    stretches: &'a mut SpillWriter<Stretch>,
    length: u32,
    /// Since the last report.
    steps: u64,
    questions: usize,
}

#[derive(Clone, Copy)]
struct Flight<const AHEAD: usize> {
    walker: Walker,
    picked: [u32; AHEAD],
    questions_left: u32,
    is_stuck: bool,
}

/// A question that is about to be answered.
struct Request<'a> {
    list: List<'a>,
    question: Question,
    proposal: Proposal,
}

/// A page that is at hand besides the resident ones: its number and its words.
type Page<'a> = Option<(usize, &'a [u32])>;

impl<'a, 'r, const AHEAD: usize> Stepper<'a, 'r, AHEAD> {
    pub fn new(
        course: &'a Course<'a>,
        router: &'a mut Router<'r, Waiting<AHEAD>>,
        stretches: &'a mut SpillWriter<Stretch>,
    ) -> Self {
        Self { course, router, stretches, length: course.program.length(), steps: 0, questions: 0 }
    }

    /// Advances the walkers that `supply` adds, until each has ended or waits for another page.
    pub fn advance(
        &mut self,
        page: Page<'_>,
        supply: impl FnOnce(&mut dyn FnMut(Walker, [u32; AHEAD]) -> Result<()>) -> Result<()>,
    ) -> Result<()> {
        let (mut flock, mut requests) =
            (Vec::with_capacity(FLOCK_LEN), Vec::with_capacity(FLOCK_LEN));
        let questions_left = self.course.runtime.window_bytes(MOST_QUESTIONS) as u32;
        supply(&mut |walker, picked| {
            flock.push(Flight { walker, picked, questions_left, is_stuck: false });
            while flock.len() == FLOCK_LEN {
                self.sweep(page, &mut flock, &mut requests)?;
            }
            Ok(())
        })?;
        while !flock.is_empty() {
            self.sweep(page, &mut flock, &mut requests)?;
        }
        Ok(())
    }

    /// Has `walker` wait for the next round.
    pub fn park(&mut self, walker: Walker) -> Result<()> {
        let picked = [NOWHERE; AHEAD];
        let mut flight = Flight { walker, picked, questions_left: 0, is_stuck: false };
        self.request(None, &mut flight).map(drop)
    }

    /// How many steps it has not reported.
    pub fn unreported(&self) -> u64 {
        self.steps
    }

    /// Answers one question of each walker. Each loop fetches what the next needs.
    fn sweep<'p>(
        &mut self,
        page: Page<'p>,
        flock: &mut Vec<Flight<AHEAD>>,
        requests: &mut Vec<Request<'p>>,
    ) -> Result<()>
    where
        'a: 'p,
    {
        self.questions += flock.len();
        if self.questions >= QUESTIONS_PER_REPORT {
            self.questions = 0;
            self.course.report(std::mem::take(&mut self.steps))?;
        }
        requests.clear();
        while let Some(flight) = flock.get_mut(requests.len()) {
            match self.request(page, flight)? {
                Some(request) => requests.push(request),
                None => drop(flock.swap_remove(requests.len())),
            }
        }
        requests.iter().for_each(|request| request.list.prefetch(request.question));
        flock.iter_mut().zip(&*requests).try_for_each(|(flight, it)| self.answer(flight, it))
    }

    #[inline(always)]
    fn propose(&self, &Walker { walk, step, rejected, .. }: &Walker, skipped: usize) -> Proposal {
        let rejected = rejected.wrapping_add(skipped as u32);
        let proposal = self.course.program.propose(Attempt { walk, step, rejected });
        if AHEAD == 0 { Proposal { if_near: proposal.if_away, ..proposal } } else { proposal }
    }

    /// The walker's next question. There is none if it has ended, or has been sent to wait.
    #[inline(always)]
    fn request<'p>(
        &mut self,
        held: Page<'p>,
        flight: &mut Flight<AHEAD>,
    ) -> Result<Option<Request<'p>>>
    where
        'a: 'p,
    {
        let lists = self.course.lists;
        while !flight.is_stuck && flight.walker.step + 1 < self.length {
            let (walker, proposal) = (&flight.walker, self.propose(&flight.walker, 0));
            let (vertex, question) = match flight.picked.first().filter(|&&it| it != NOWHERE) {
                None => (walker.at(), Question::Pick(proposal.pick)),
                Some(&neighbor) => match walker.takes(proposal, neighbor) {
                    None => (walker.behind(), Question::Has(neighbor)),
                    Some(is_taken) => {
                        self.decide(flight, neighbor, is_taken)?;
                        continue;
                    }
                },
            };
            let Some(page) = lists.page_for(vertex, question) else { break };
            if flight.questions_left > 0 {
                flight.questions_left -= 1;
                let held = held.filter(|held| held.0 == page).map(|held| held.1);
                if let Some(words) = held.or_else(|| lists.resident(page)) {
                    let list = lists.list(page, words, vertex);
                    return Ok(Some(Request { list, question, proposal }));
                }
                // A step that must go back is not worth a wait for another piece of a hub's list.
                if walker.takes(proposal, NOWHERE) == Some(false)
                    && lists.page_for(vertex, Question::Has(walker.behind())) != Some(page)
                {
                    self.decide(flight, NOWHERE, false)?;
                    continue;
                }
            }
            let (word, bit) = (&self.course.wanted[page / 64], 1 << (page % 64));
            if word.load(Relaxed) & bit == 0 {
                word.fetch_or(bit, Relaxed);
            }
            let waiting = Keyed { key: page as u32, value: Pair(*walker, flight.picked) };
            return self.router.send(|| lists.rank_of(page), waiting).map(|()| None);
        }
        self.record(&flight.walker).map(|()| None)
    }

    #[inline(always)]
    fn answer(&mut self, flight: &mut Flight<AHEAD>, request: &Request<'_>) -> Result<()> {
        let Request { list, question, proposal } = *request;
        let (neighbor, is_taken) = match question {
            Question::Has(neighbor) => (
                neighbor,
                Some(if list.has(neighbor) { proposal.if_near } else { proposal.if_away }),
            ),
            Question::Pick(pick) => {
                let Some(neighbor) = list.pick(pick) else {
                    flight.is_stuck = true;
                    return Ok(());
                };
                (neighbor, flight.walker.takes(proposal, neighbor))
            }
        };
        match is_taken {
            Some(is_taken) => self.decide(flight, neighbor, is_taken)?,
            None => self.look_ahead(flight, list, neighbor),
        }
        Ok(())
    }

    /// Notes a `neighbor` that is in doubt. Since the walker may have to wait for the list before,
    /// it takes along what the next proposals pick, so that a rejection need not bring it back.
    #[inline]
    fn look_ahead(&self, flight: &mut Flight<AHEAD>, list: List<'_>, neighbor: u32) {
        let len = if self.course.lists.is_all_resident() { 1 } else { AHEAD };
        let (mut next, Flight { walker, picked, .. }) = (Some(neighbor), flight);
        let mut is_last = false;
        for (skipped, place) in picked.iter_mut().take(len).enumerate() {
            if skipped > 0 {
                let proposal = self.propose(walker, skipped);
                next = list.pick(proposal.pick);
                is_last = next.is_some_and(|next| walker.takes(proposal, next) == Some(true));
            }
            *place = next.unwrap_or(NOWHERE);
            if is_last || next.is_none() {
                break;
            }
        }
    }

    #[inline(always)]
    fn decide(&mut self, flight: &mut Flight<AHEAD>, neighbor: u32, is_taken: bool) -> Result<()> {
        let Flight { walker, picked, .. } = flight;
        if !is_taken {
            walker.rejected = walker.rejected.wrapping_add(1);
            *picked = std::array::from_fn(|at| picked.get(at + 1).copied().unwrap_or(NOWHERE));
            return Ok(());
        }
        let place = (walker.step as usize + 1) % STRETCH;
        if place == 0 {
            self.record(walker)?;
        }
        (walker.step, walker.rejected, walker.recent[place]) = (walker.step + 1, 0, neighbor);
        *picked = [NOWHERE; AHEAD];
        Ok(())
    }

    /// Writes the stretch that ends at the walker's vertex.
    #[inline(always)]
    fn record(&mut self, &Walker { walk, step, recent, .. }: &Walker) -> Result<()> {
        let number = walk * stretches_in(self.length) + u64::from(step) / STRETCH as u64;
        let last = step as usize % STRETCH;
        self.steps += last as u64 + 1;
        let vertices = std::array::from_fn(|at| if at <= last { recent[at] } else { NOWHERE });
        self.stretches.push(&[Pair(number, vertices)])
    }
}
