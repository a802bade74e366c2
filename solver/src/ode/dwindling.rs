//! States that fall in proportion to themselves, as a population does.
//!
//! Such a state may grow again from however little is left, and any error grows with it. So it is
//! judged against what it has fallen to, and not against its peak, until something feeds it.

use super::accuracy::direction;
use super::{Ode, Solver};

/// The share of its size to which a state falls before that size follows.
const FALLEN: f64 = 0.1;
/// About the share by which a state is moved to see what its rate does.
const NUDGE: f64 = 1e-3;
/// A feed that brings so many times what is left within one step makes that of no account.
const SWAMPED: f64 = 100.0;

impl Solver {
    /// After a step that has passed the error test. It takes one call, and only if a state is dying away.
    #[inline]
    pub(super) fn follow_dwindling(&mut self, ode: &mut dyn Ode, tolerance: f64) {
        let mut is_any_dying = false;
        for index in 0..self.error.len() {
            let (remnant, value) =
                (self.scales.seen.remnants[index], self.next.states[index].abs());
            if remnant > 0.0 {
                // It has recovered, or fallen beyond what is followed.
                let is_over =
                    value >= self.scales.size_by_peak(index, 0.0) || value < tolerance * remnant;
                self.scales.seen.remnants[index] = if is_over { 0.0 } else { remnant.max(value) };
            }
            is_any_dying |= self.is_dying_away(index, tolerance);
        }
        if is_any_dying {
            self.lower_sizes(ode, tolerance);
        }
    }

    /// After a step that has failed. The onset of a feed cannot be followed to the size of a remnant.
    pub(super) fn look_for_feeds(&mut self, ode: &mut dyn Ode, step: f64) {
        let Self { now, next, probe, scales, .. } = self;
        let remnants = &mut scales.seen.remnants;
        if remnants.iter().all(|&remnant| remnant == 0.0) {
            return;
        }
        for (index, state) in probe.states.iter_mut().enumerate() {
            *state = if remnants[index] > 0.0 { now.states[index] } else { next.states[index] };
        }
        ode.rates(next.time, &probe.states, &mut probe.rates);
        for (index, remnant) in remnants.iter_mut().enumerate() {
            if step * probe.rates[index].abs()
                > SWAMPED * (*remnant + step * now.rates[index].abs())
            {
                *remnant = 0.0;
            }
        }
    }

    #[inline]
    fn is_dying_away(&self, index: usize, tolerance: f64) -> bool {
        let (before, after) = (self.now.states[index], self.next.states[index]);
        let size = self.scales.size(index, after);
        if after.abs() > FALLEN * size || after.abs() < tolerance * size {
            return false;
        }
        // On its way through zero, a state keeps its rate.
        let (left, rate_left) = (after / before, self.next.rates[index] / self.now.rates[index]);
        (0.0..1.0).contains(&left)
            && rate_left > 0.0
            && rate_left * rate_left < left
            && self.scales.can_dwindle(index, after, (rate_left / left - 1.0).abs() < 1e-9)
    }

    #[cold]
    fn lower_sizes(&mut self, ode: &mut dyn Ode, tolerance: f64) {
        // Each by another share, so that a rate that follows a neighbour gives itself away.
        let nudge = |this: &Self, index| {
            this.is_dying_away(index, tolerance).then(|| NUDGE * direction(index, 0))
        };
        for index in 0..self.error.len() {
            let share = nudge(self, index).unwrap_or(0.0);
            self.probe.states[index] = self.next.states[index] * (1.0 + share);
        }
        ode.rates(self.next.time, &self.probe.states, &mut self.probe.rates);
        for index in 0..self.error.len() {
            let change = self.probe.rates[index] / self.next.rates[index] - 1.0;
            if nudge(self, index).is_some_and(|share| (change / share - 1.0).abs() < 0.05) {
                self.scales.dwindle(index, self.next.states[index]);
            }
        }
    }
}
