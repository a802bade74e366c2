//! How far states and time are moved to find the slopes that the implicit method needs.

use super::{Ode, Solver};

/// The time constants after which a state has settled beyond doubt.
const SETTLED: f64 = 1e4;

impl Solver {
    pub(super) fn linearize(&mut self, ode: &mut dyn Ode, step: f64, tolerance: f64) {
        self.update_jacobian(ode, step, tolerance);
        // Rates that have drifted will do so again, and then need only the finer measurement.
        let refines = |this: &Self| this.is_for_group && this.implicit.drifts();
        if refines(self) && self.implicit.refine_drift(ode, &self.now, step, &mut self.probe) {
            return;
        }
        self.implicit.measure_drift(ode, &self.now, step);
        if refines(self) {
            self.implicit.refine_drift(ode, &self.now, step, &mut self.probe);
        }
    }

    pub(super) fn update_jacobian(&mut self, ode: &mut dyn Ode, step: f64, tolerance: f64) {
        let (now, scales) = (&self.now, &self.scales);
        // A state has to be moved by enough to show in rates that hold larger terms. But one that
        // settles long before the step ends gets nowhere near as far as its rate would take it.
        let size = |index: usize, decay: f64| {
            let size = scales.size(index, now.states[index]);
            let reach = step.min(SETTLED / decay)
                * (now.rates[index].abs() + scales.seen.rounding[index] / tolerance);
            let coarse = scales.coarse_size(index, size);
            if scales.seen.peaks[index] > 0.0 { size.max(reach.min(coarse)) } else { coarse }
        };
        // The decay from an earlier step would do, but is no part of a saved state.
        let jacobian = &mut self.implicit.jacobian;
        jacobian.update(ode, now, &scales.seen.rounding, |index, _| size(index, 0.0));
        let was_too_far = |(index, &decay): (usize, &f64)| {
            step * decay > SETTLED && size(index, decay) < 0.1 * size(index, 0.0)
        };
        if jacobian.decay.iter().enumerate().any(was_too_far) {
            jacobian.update(ode, now, &scales.seen.rounding, size);
        }
    }
}
