//! Whether an attempted step is accurate enough.

use super::{Ode, Solver, Step};

/// An output may have this many times the states' tolerance, since theirs add up in it.
const OUTPUT_SLACK: f64 = 10.0;
/// An output that is the difference of equal terms asks for endless accuracy. It gets this much more.
const MAX_TIGHTENING: f64 = 1e3;
/// The interpolant's error is not passed on to later steps, and so may be this much larger.
const INTERPOLANT_SLACK: f64 = 10.0;
const REJECTIONS_BETWEEN_PROBES: u32 = 8;
/// The implicit method's large weights magnify the noise in the rates about this much.
const IMPLICIT_NOISE_GAIN: f64 = 30.0;
const ROUNDS: usize = 6;
/// After this many steps have failed on what looks like noise, a state is judged by its nominal.
const MAX_ROUGH_REJECTIONS: u32 = 5000;
/// After this many, one that has dwindled is judged by its peak again.
const MAX_ROUGH_REMNANTS: u32 = 20;

/// A value as a few roundings might have left it. The direction varies with `index` and `round`.
#[inline]
pub fn disturb(value: f64, index: usize, round: usize) -> f64 {
    value * (1.0 + 4.0 * f64::EPSILON * direction(index, round))
}

/// Spread over −2 to 2 and never near zero, so that two terms seldom cancel.
pub(super) fn direction(index: usize, round: usize) -> f64 {
    let bits = ((index + 1) as u64 + 7919 * round as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ bits >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 56;
    (1.0 + (bits / 2) as f64 / 128.0) * if bits.is_multiple_of(2) { 1.0 } else { -1.0 }
}

impl Solver {
    /// The largest error as a share of what is allowed, and its state.
    pub(super) fn judge(&mut self, ode: &mut dyn Ode, step: Step, tolerance: f64) -> (f64, usize) {
        let (error, state) = self.worst(&self.error, step, tolerance);
        if error > 1.0 || !self.is_for_group {
            return (error, state);
        }
        let others = self.next.states.iter().zip(&self.error).map(|(state, error)| state - error);
        self.probe.states.iter_mut().zip(others).for_each(|(slot, other)| *slot = other);
        let of_outputs = ode.output_error(self.next.time, &self.next.states, &self.probe.states);
        let of_outputs = of_outputs / (OUTPUT_SLACK * tolerance);
        let mut error = error.max(of_outputs.min(MAX_TIGHTENING * error));
        // A fast state that follows a slow signal is right at the end of any step, but not within.
        if self.checks_interpolant && step.is_implicit() && error <= 1.0 {
            self.implicit.error_within(ode, [&self.now, &self.next], step.size, &mut self.probe);
            let (within, worst) =
                self.worst(&self.probe.rates, step, INTERPOLANT_SLACK * tolerance);
            if within > 1.0 {
                return (within, worst);
            }
            error = error.max(within);
        }
        (error, state)
    }

    /// NaN counts as infinite.
    fn worst(&self, errors: &[f64], step: Step, tolerance: f64) -> (f64, usize) {
        let (mut worst, gain) =
            ((0.0, 0), if step.is_implicit() { IMPLICIT_NOISE_GAIN } else { 1.0 });
        for (index, error) in errors.iter().enumerate() {
            let (before, after) = (self.now.states[index], self.next.states[index]);
            if !(error + after + self.next.rates[index]).is_finite() {
                return (f64::INFINITY, index);
            }
            let size = self.scales.size(index, before.abs().max(after.abs()));
            // Numbers below the smallest normal one have no relative accuracy.
            let allowed = tolerance * size + gain * self.rounding(index, step) + f64::MIN_POSITIVE;
            if error.abs() > worst.0 * allowed {
                worst = (error.abs() / allowed, index);
            }
        }
        worst
    }

    /// How far rounding in its rate can move a state within a step.
    #[inline]
    fn rounding(&self, index: usize, step: Step) -> f64 {
        let moved = self.scales.seen.rounding[index] * step.size;
        if step.is_implicit() {
            moved / (1.0 + step.size * self.implicit.jacobian.decay[index])
        } else {
            moved
        }
    }

    pub(super) fn is_coarsely_accurate(&self, tolerance: f64) -> bool {
        (0..self.error.len()).all(|index| {
            let size = self.scales.coarse_size(index, self.now.states[index]);
            self.error[index].abs() <= tolerance * size && self.next.rates[index].is_finite()
        })
    }

    /// Steps that fail again and again may be failing on noise, which no shorter step removes.
    pub(super) fn learn_from_rejection(
        &mut self,
        ode: &mut dyn Ode,
        step: Step,
        state: usize,
        tolerance: f64,
    ) {
        self.look_for_feeds(ode, step.size);
        let change = self.next.states[state] - self.now.states[state];
        if self.error[state].abs() > 1e-3 * change.abs() && self.is_coarsely_accurate(tolerance) {
            self.rough_rejections += 1;
            if self.rough_rejections > MAX_ROUGH_REMNANTS {
                self.scales.seen.remnants[state] = 0.0;
            }
            if self.rough_rejections.is_multiple_of(MAX_ROUGH_REJECTIONS) {
                let peak = &mut self.scales.seen.peaks[state];
                *peak = peak.max(self.scales.nominals[state]);
            }
        }
        self.scales.seen.rejections = (self.scales.seen.rejections + 1) % REJECTIONS_BETWEEN_PROBES;
        if self.scales.seen.rejections == 0 {
            self.measure_rounding(ode, step);
        }
    }

    /// Disturbs the states in their last bits, and sees what that does to the rates. Later rounds
    /// add the noise that earlier ones have found, since a noisy state passes it on.
    fn measure_rounding(&mut self, ode: &mut dyn Ode, step: Step) {
        self.scales.seen.rounding.iter_mut().for_each(|rounding| *rounding *= 0.5);
        for round in 0..ROUNDS {
            for (index, &state) in self.now.states.iter().enumerate() {
                let noise = 0.05 * self.rounding(index, step) * direction(index, round);
                self.probe.states[index] = disturb(state, index, round) + noise;
            }
            ode.disturbed_rates(self.now.time, &self.probe.states, &mut self.probe.rates, round);
            let changes =
                self.probe.rates.iter().zip(&self.now.rates).map(|(one, other)| one - other);
            for (rounding, change) in self.scales.seen.rounding.iter_mut().zip(changes) {
                if change.is_finite() {
                    *rounding = rounding.max(change.abs());
                }
            }
        }
    }
}
