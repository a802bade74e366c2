//! States that fall in proportion to themselves, as a population does.
//!
//! Such a state may grow again from however little is left, and any error grows with it. So it is
//! judged against what it has fallen to, and not against its peak.

use super::accuracy::direction;
use super::{Ode, Solver};

/// The share of its size to which a state falls before that size follows.
const FALLEN: f64 = 0.1;
/// About the share by which a state is moved to see what its rate does.
const NUDGE: f64 = 1e-3;

impl Solver {
    /// After a step that has passed the error test. It takes one call, and only if a state is dying away.
    #[inline]
    pub(super) fn follow_dwindling(&mut self, ode: &mut dyn Ode, tolerance: f64) {
        if (0..self.error.len()).any(|index| self.is_dying_away(index, tolerance)) {
            self.lower_peaks(ode, tolerance);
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
    fn lower_peaks(&mut self, ode: &mut dyn Ode, tolerance: f64) {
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
