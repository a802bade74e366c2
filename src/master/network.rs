//! The running components and their signals: the moves that every algorithm is made of.

use std::time::Instant;

use super::clock::Clock;
use super::member::Member;
use super::order::Order;
use super::signals::Signals;
use super::threads;
use super::workload::Workload;
use crate::Result;
use crate::instance::{Detour, Stepped};

/// Where a step ends.
#[derive(Clone, Copy)]
pub struct Leg {
    pub end: f64,
    /// The last tick of the clock that is not after it.
    pub tick: u64,
}

/// Where a stride has broken off within a step.
pub struct Hitch {
    /// The member's place in the order. Those before it have stepped.
    pub position: usize,
    /// None if its calls succeeded, but a result is not finite.
    pub detour: Option<Detour>,
}

pub struct Network {
    pub members: Vec<Member>,
    pub signals: Signals,
    pub clock: Clock,
    /// The first member that has asked to end the run, and when.
    pub ended: Option<(usize, f64)>,
    pub order: Vec<usize>,
    pub hitch: Option<Hitch>,
    pub workload: Workload,
    /// For each member: those of one level do not wait for each other.
    levels: Vec<usize>,
    saved: (Vec<f64>, Vec<String>),
}

impl Network {
    pub fn new(
        members: Vec<Member>,
        signals: Signals,
        clock: Clock,
        order: &Order,
        may_use_threads: bool,
    ) -> Self {
        let (workload, levels) =
            (Workload::new(may_use_threads && members.len() > 1), order.levels.clone());
        Self {
            members,
            signals,
            clock,
            ended: None,
            order: order.components.clone(),
            hitch: None,
            levels,
            workload,
            saved: Default::default(),
        }
    }

    /// Begins a step for each member that has finished its last.
    #[inline(always)]
    pub fn open(&mut self, from: Leg) {
        for member in &mut self.members {
            if member.closes_on <= from.tick {
                member.closes_on = self.clock.ticks.min(from.tick + member.period);
                member.open(&self.signals, from.end);
            }
        }
    }

    /// Steps the members whose steps end with this leg. A slow one thus steps at the last moment,
    /// so that no one sees its outputs early.
    pub fn sweep(&mut self, leg: Leg) -> Result {
        if let Some(hitch) = self.hitch.take() {
            return self.resume_sweep(hitch, leg);
        }
        if self.workload.wants_sample() {
            return self.sweep_timed(leg);
        }
        if self.workload.is_worth_threads() {
            return self.sweep_in_parallel(leg);
        }
        self.sweep_from(0, leg)
    }

    #[inline(always)]
    fn sweep_from(&mut self, position: usize, leg: Leg) -> Result {
        let Self { members, signals, clock, ended, order, .. } = self;
        for &index in &order[position..] {
            step_if_due((index, &mut members[index]), signals, clock, ended, leg)?;
        }
        Ok(())
    }

    #[cold]
    fn resume_sweep(&mut self, Hitch { position, detour }: Hitch, leg: Leg) -> Result {
        let index = self.order[position];
        let on_end = |time| self.ended = Some((index, time));
        self.members[index].finish(
            detour,
            &mut self.signals,
            (self.clock.step, leg.end),
            on_end,
        )?;
        self.sweep_from(position + 1, leg)
    }

    #[inline(never)]
    fn sweep_timed(&mut self, leg: Leg) -> Result {
        for position in 0..self.order.len() {
            let (index, began) = (self.order[position], Instant::now());
            step_if_due(
                (index, &mut self.members[index]),
                &mut self.signals,
                &self.clock,
                &mut self.ended,
                leg,
            )?;
            self.workload.add(self.levels[index], began.elapsed());
        }
        self.workload.end_sample();
        Ok(())
    }

    /// The same calls as a plain sweep, and the same error if several members fail.
    #[inline(never)]
    fn sweep_in_parallel(&mut self, leg: Leg) -> Result {
        for level in 0..=self.levels.iter().copied().max().unwrap_or(0) {
            let (signals, clock) = (&self.signals, &self.clock);
            let due = self.members.iter_mut().enumerate().filter(|(index, member)| {
                self.levels[*index] == level && member.closes_on <= leg.tick
            });
            let mut jobs =
                Vec::from_iter(due.map(|(index, member)| (index, member, Ok(Stepped::Completed))));
            threads::share(&mut jobs, |(_, member, stepped)| {
                let step = step_size(member, clock, leg);
                member.close(signals, step, leg.end);
                *stepped = member.advance(step);
            });
            for (index, member, stepped) in jobs {
                if let Stepped::Ended(time) = stepped? {
                    self.ended.get_or_insert((index, time));
                }
                member.read(&mut self.signals, leg.end)?;
            }
        }
        Ok(())
    }

    pub fn uses_threads(&self) -> bool {
        self.workload.is_worth_threads()
    }

    pub fn save(&mut self) -> Result {
        self.saved.0.clone_from(&self.signals.numbers);
        self.saved.1.clone_from(&self.signals.texts);
        self.members.iter_mut().try_for_each(|member| member.instance.save())
    }

    /// Undoes the sweeps since the last `save`, even one that failed.
    pub fn restore(&mut self) -> Result {
        self.signals.numbers.clone_from(&self.saved.0);
        self.signals.texts.clone_from(&self.saved.1);
        self.ended = None;
        self.members.iter_mut().try_for_each(|member| member.instance.restore())
    }

    pub fn is_lost(&self) -> bool {
        self.members.iter().any(|member| member.instance.is_lost())
    }
}

#[inline(always)]
fn step_if_due(
    (index, member): (usize, &mut Member),
    signals: &mut Signals,
    clock: &Clock,
    ended: &mut Option<(usize, f64)>,
    leg: Leg,
) -> Result {
    if member.closes_on > leg.tick {
        return Ok(());
    }
    member.step(signals, step_size(member, clock, leg), leg.end, |time| {
        _ = ended.get_or_insert((index, time))
    })
}

/// Always the very same number for a member with a period, as an FMU with a fixed step needs.
#[inline]
fn step_size(member: &Member, clock: &Clock, leg: Leg) -> f64 {
    if member.period == 0 || leg.tick == clock.ticks && !clock.ends_on(member.period) {
        leg.end - member.opened_at
    } else {
        member.whole_step
    }
}
