//! Many fixed steps in one go, up to the next at which anything else is due.
//!
//! The calls are those of as many sweeps. What a sweep decides for each member at each step is
//! decided here once, which halves the master's work.

use std::cell::Cell;

use super::member::{Member, Moment, Wiring};
use super::network::{Hitch, Leg, Network};
use crate::instance::Cycle;
use crate::interruption;

/// Fewer steps do not repay the preparation.
const SHORTEST: u64 = 8;

pub struct Strider {
    /// Each member's place in the order of stepping.
    positions: Vec<usize>,
    /// Empty between strides, and kept for their memory.
    stages: Vec<Stage<'static>>,
    held: Vec<Wire<'static>>,
}

/// A member that steps at every tick.
struct Stage<'a> {
    cycle: Cycle<'a>,
    /// The places and slots of the inputs that are taken at the end of a step.
    direct: &'a [(usize, usize)],
    position: usize,
}

/// An input and its source.
type Wire<'a> = (&'a Cell<f64>, &'a Cell<f64>);

impl Strider {
    /// None where the ticks between rows, or a member's period, would leave no stride long enough.
    pub fn new(network: &Network, row_spacing: u64) -> Option<Self> {
        let is_in_the_way = |member: &Member| member.period != 1 && member.period <= SHORTEST;
        if row_spacing <= SHORTEST || network.members.iter().any(is_in_the_way) {
            return None;
        }
        let mut positions = vec![0; network.members.len()];
        for (position, &index) in network.order.iter().enumerate() {
            positions[index] = position;
        }
        Some(Self { positions, stages: Vec::new(), held: Vec::new() })
    }

    /// Steps from `from` towards the tick `limit`, and returns how far it came; None if a member
    /// needs more than its Reals exchanged. The next step is left open, and a sweep has to follow.
    #[inline]
    pub fn stride(&mut self, network: &mut Network, from: Leg, limit: u64) -> Option<Leg> {
        let limit = limit.min(from.tick + network.workload.plain_sweeps_ahead());
        if limit < from.tick + SHORTEST {
            Some(from)
        } else {
            self.try_stride(network, from, limit)
        }
    }

    fn try_stride(&mut self, network: &mut Network, from: Leg, limit: u64) -> Option<Leg> {
        network.open(from);
        let slow = network.members.iter().filter(|member| member.period > 1);
        let limit = slow.map(|member| member.closes_on - 1).fold(limit, u64::min);
        if limit < from.tick + SHORTEST {
            return Some(from);
        }

        let signals = Cell::from_mut(&mut network.signals.numbers[..]).as_slice_of_cells();
        let (mut stages, mut held) = (emptied(&mut self.stages), emptied(&mut self.held));
        for (member, &position) in network.members.iter_mut().zip(&self.positions) {
            if member.period == 1 {
                let Wiring { cycle, copies } = member.wiring(signals)?;
                let wire =
                    |&(place, slot): &(usize, usize)| (&cycle.given()[place], &signals[slot]);
                held.extend(copies[Moment::StartOfStep as usize].iter().map(wire));
                stages.push(Stage { cycle, direct: &copies[Moment::EndOfStep as usize], position });
            }
        }
        stages.sort_unstable_by_key(|stage| stage.position);

        let (clock, mut reached) = (&network.clock, from);
        while reached.tick < limit && !interruption::is_requested() {
            if let Err(hitch) = sweep(&mut stages, signals, reached.end, clock.step) {
                network.hitch = Some(hitch);
                break;
            }
            held.iter().for_each(|(input, source): &Wire| input.set(source.get()));
            reached = Leg { end: clock.time(reached.tick + 1), tick: reached.tick + 1 };
        }
        (self.stages, self.held) = (emptied(&mut stages), emptied(&mut held));

        network.workload.pass(reached.tick - from.tick);
        for member in network.members.iter_mut().filter(|member| member.period == 1) {
            (member.opened_at, member.closes_on) = (reached.end, reached.tick + 1);
        }
        Some(reached)
    }
}

#[inline(always)]
fn sweep(stages: &mut [Stage], signals: &[Cell<f64>], time: f64, step: f64) -> Result<(), Hitch> {
    for Stage { cycle, direct, position } in stages {
        direct.iter().for_each(|&(place, slot)| cycle.given()[place].set(signals[slot].get()));
        let detour = cycle.run(time, step).err();
        if detour.is_some() || !cycle.found().iter().all(|number| number.get().is_finite()) {
            return Err(Hitch { position: *position, detour });
        }
    }
    Ok(())
}

/// Hands a vector's memory on to items that borrow for another span: `collect` works in place.
fn emptied<T, U>(items: &mut Vec<T>) -> Vec<U> {
    std::mem::take(items).into_iter().filter_map(|_| None).collect()
}
