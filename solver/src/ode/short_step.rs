//! One step of low order, for a small model whose states hardly bend within it.
//!
//! Each rule is judged by the error of the rule below it, which is far larger than its own.

use std::array::from_fn;

use super::{Ode, Solver};

/// The most states that fit. They stay in registers.
pub const MAX_SLOW_STATES: usize = 8;
/// The share of the tolerance that Euler's rule has to keep for the midpoint rule to do.
const MIDPOINT_MARGIN: f64 = 0.01;

type States = [f64; MAX_SLOW_STATES];

impl Solver {
    /// Moves the states by one `step` of the midpoint rule or else of the classical Runge-Kutta
    /// rule. If neither is accurate enough, it leaves them alone and returns false.
    #[inline(always)]
    pub fn try_short_step(
        &mut self,
        ode: &mut (impl Ode + ?Sized),
        states: &mut [f64],
        tolerance: f64,
        (time, step): (f64, f64),
    ) -> bool {
        let size = states.len();
        self.scales.note(states);
        let start: States = from_fn(|index| states.get(index).copied().unwrap_or(0.0));
        let moved = |share: f64, slope: &States| -> States {
            from_fn(|index| start[index] + share * step * slope[index])
        };
        let agree = |one: &States, other: &States, tolerance: f64| {
            (0..size).all(|index| {
                let allowed = tolerance * self.scales.size(index, start[index]);
                step * (one[index] - other[index]).abs() <= allowed
            })
        };

        let first = slope_at(ode, time, &start[..size]);
        let second = slope_at(ode, time + 0.5 * step, &moved(0.5, &first)[..size]);
        let mut slope = second;
        if !agree(&first, &second, MIDPOINT_MARGIN * tolerance) {
            let third = slope_at(ode, time + 0.5 * step, &moved(0.5, &second)[..size]);
            let fourth = slope_at(ode, time + step, &moved(1.0, &third)[..size]);
            slope =
                from_fn(|i| (first[i] + 2.0 * (second[i] + third[i]) + fourth[i]) * (1.0 / 6.0));
            if !agree(&second, &slope, tolerance) {
                return false;
            }
        }
        states.copy_from_slice(&moved(1.0, &slope)[..size]);
        true
    }
}

#[inline(always)]
fn slope_at(ode: &mut (impl Ode + ?Sized), time: f64, states: &[f64]) -> States {
    let mut slope = [0.0; MAX_SLOW_STATES];
    ode.rates(time, states, &mut slope[..states.len()]);
    slope
}
