//! A signal over one solver step, as the polynomial through five of its values.

use std::f64::consts::FRAC_1_SQRT_2;

use fmuloop_solver::root::root;

/// Chebyshev's extreme points, as shares of the step. No period fits their irrational spacing.
pub const NODES: [f64; 5] = [0.0, 0.5 - 0.5 * FRAC_1_SQRT_2, 0.5, 0.5 + 0.5 * FRAC_1_SQRT_2, 1.0];
/// Turning points that are closer than this share of a step enclose nothing that matters.
const SEARCH_PARTS: u8 = 8;

/// The coefficients of Chebyshev's polynomials.
#[derive(Clone, Copy)]
pub struct Quartic(pub [f64; 5]);

impl Quartic {
    #[inline]
    pub fn through(values: [f64; 5]) -> Self {
        // About the middle value, so that a constant gives exact zeros.
        let [a, b, _, d, e] = values.map(|value| value - values[2]);
        let (outer, inner) = (0.25 * (e - a), 0.5 * FRAC_1_SQRT_2 * (d - b));
        let (ends, near) = (0.125 * (a + e), 0.25 * (b + d));
        Self([values[2] + ends + near, outer + inner, 2.0 * ends, outer - inner, ends - near])
    }

    #[inline]
    pub fn at(&self, share: f64) -> f64 {
        let (x, [c0, c1, c2, c3, c4]) = (2.0 * share - 1.0, self.0);
        let second = 2.0 * x * x - 1.0;
        c0 + c1 * x
            + c2 * second
            + c3 * x * (2.0 * second - 1.0)
            + c4 * (2.0 * second * second - 1.0)
    }

    /// How well the signal is resolved. One that is odd about the middle has no fourth term, so the
    /// fifth is estimated too, from how the third compares with those before it.
    #[inline]
    pub fn highest_term(&self) -> f64 {
        let [_, first, second, third, fourth] = self.0.map(f64::abs);
        fourth.max(third * (third / (first + second)).min(1.0))
    }

    /// The shares at which it has a maximum or a minimum.
    pub fn turning_points(&self) -> impl Iterator<Item = f64> {
        let [_, c1, c2, c3, c4] = self.0;
        let slope = move |share: f64| {
            let x = 2.0 * share - 1.0;
            c1 + 4.0 * c2 * x + c3 * (12.0 * x * x - 3.0) + c4 * x * (32.0 * x * x - 16.0)
        };
        let may_turn = c1.abs() < 4.0 * c2.abs() + 9.0 * c3.abs() + 16.0 * c4.abs();
        (0..if may_turn { SEARCH_PARTS } else { 0 }).filter_map(move |part| {
            root(slope, [part, part + 1].map(|it| f64::from(it) / f64::from(SEARCH_PARTS)), 1e-7)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quartic_is_found_again_with_its_turning_points() {
        let curve = |s: f64| 3.0 + (s - 0.3).powi(2) * (s - 0.9).powi(2);
        let found = Quartic::through(NODES.map(curve));
        assert!([0.0, 0.07, 0.61, 1.0].iter().all(|&s| (found.at(s) - curve(s)).abs() < 1e-14));
        let turns = Vec::from_iter(found.turning_points().map(|share| (share * 1e5).round()));
        assert_eq!(turns, [30_000.0, 60_000.0, 90_000.0]);
    }
}
