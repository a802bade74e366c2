//! The stability margins of a loop of any FMUs, from its measured frequency response.

mod cut;
mod plots;
mod pulse;

use std::f64::consts::{PI, TAU};

use nalgebra::{Complex, ComplexField};
use rayon::prelude::*;

use super::minimum::minimize;
use super::root::root_between;
pub use plots::{bode, nyquist};
pub use pulse::Pulse;

const FREQUENCIES: u16 = 600;

pub struct OpenLoop {
    pub period: f64,
    /// Of the closed loop, with one sample for each period.
    impulse_response: Vec<f64>,
    /// The delay that the probe itself adds under Jacobi.
    probe_delay: f64,
    pub doubts: Vec<String>,
}

/// A value, and the frequency in rad/s at which it holds.
#[derive(Clone, Copy)]
pub struct Reading {
    pub value: f64,
    pub frequency: f64,
}

/// A margin is `None` if the loop has no such crossover.
pub struct Margins {
    /// By how many dB the gain may rise, and fall.
    pub gain: Option<Reading>,
    pub gain_reduction: Option<Reading>,
    /// In degrees.
    pub phase: Option<Reading>,
    /// In seconds.
    pub delay: Option<Reading>,
    pub sensitivity: Reading,
    pub complementary: Reading,
    pub curve: Vec<(f64, Complex<f64>)>,
}

impl OpenLoop {
    fn tail(&self) -> &[f64] {
        &self.impulse_response[self.impulse_response.len() * 9 / 10..]
    }

    fn transform(&self, frequency: f64) -> Complex<f64> {
        let back = turn(-frequency * self.period);
        self.impulse_response
            .iter()
            .rev()
            .fold(Complex::new(0.0, 0.0), |sum, value| sum * back + value)
    }

    /// `L`, for negative feedback.
    pub fn at(&self, frequency: f64) -> Complex<f64> {
        let closed_loop = self.transform(frequency);
        -closed_loop / (closed_loop * turn(-frequency * self.probe_delay) + 1.0)
    }

    /// `T(0)`, and whether it is clear enough of 0 and 1 to give `L(0)` a sign and a size.
    fn complementary_at_rest(&self) -> (f64, bool) {
        // The slowest mode outlasts the test, and goes on shrinking as it did in the last tenths.
        let mut tenths =
            self.impulse_response.rchunks(self.tail().len()).map(|part| part.iter().sum::<f64>());
        let (last, before) = (tenths.next().unwrap_or(0.0), tenths.next().unwrap_or(0.0));
        let ratio = last / before;
        let rest = if (0.0..0.999).contains(&ratio) { last * ratio / (1.0 - ratio) } else { 0.0 };
        let value = -(self.impulse_response.iter().sum::<f64>() + rest);
        let doubt = (self.unheard() + 0.1 * rest.abs()).max(1e-4);
        // Integral action makes it exactly 1.
        let value = if (value - 1.0).abs() <= doubt { 1.0 } else { value };
        (value, value.abs().min((value - 1.0).abs()) > 3.0 * doubt)
    }

    /// About how much of the answer came after the test had ended.
    fn unheard(&self) -> f64 {
        self.tail().iter().map(|value| value.abs()).sum::<f64>().max(1e-6)
    }

    pub fn margins(&self) -> Margins {
        let (nyquist, count) = (PI / self.period, self.impulse_response.len() as f64);
        // Where the gain is very high, what leaves the probe is lost in what was not heard.
        let unheard = self.unheard();
        let mut curve: Vec<_> = (0..=FREQUENCIES)
            .into_par_iter()
            .map(|index| nyquist * count.powf(f64::from(index) / f64::from(FREQUENCIES) - 1.0))
            .map(|frequency| (frequency, self.at(frequency)))
            .collect();
        let is_clear = |at: &(f64, Complex<f64>)| at.1.modulus() < (0.03 / unheard).max(3.0);
        curve.drain(..curve.iter().position(is_clear).unwrap_or(0));

        let crossings = |offset: fn(Complex<f64>) -> f64| {
            let pairs = curve.windows(2).filter(|at| offset(at[0].1) * offset(at[1].1) < 0.0);
            let roots = pairs
                .filter_map(|at| root_between(|w| offset(self.at(w)), [at[0].0, at[1].0], 0.0));
            Vec::from_iter(roots.map(|frequency| (frequency, self.at(frequency))))
        };
        // A sampled loop is real at the Nyquist frequency, and any loop at rest.
        let mut reversed = crossings(|open| open.im);
        reversed.push((nyquist, self.at(nyquist)));
        let (at_rest, is_finite_at_rest) = self.complementary_at_rest();
        reversed.extend(is_finite_at_rest.then(|| (0.0, Complex::from(at_rest / (1.0 - at_rest)))));
        reversed.retain(|(_, open)| open.re < -1e-6);
        let unity = crossings(|open| open.modulus() - 1.0);
        let decibels = |open: Complex<f64>| 20.0 * open.modulus().log10();
        let lead = |open: Complex<f64>| (-open).argument();
        let least = |points: &[(f64, Complex<f64>)], value: &dyn Fn(f64, Complex<f64>) -> f64| {
            let readings = points
                .iter()
                .map(|&(frequency, open)| Reading { value: value(frequency, open), frequency });
            readings.filter(|at| at.value >= 0.0).min_by(|a, b| a.value.total_cmp(&b.value))
        };
        let highest = |size: fn(Complex<f64>) -> f64, at_rest: f64| {
            let by_size = |&a: &usize, &b: &usize| size(curve[a].1).total_cmp(&size(curve[b].1));
            let index = (0..curve.len()).max_by(by_size).unwrap_or(0);
            let (below, above) = (index.saturating_sub(1), (index + 1).min(curve.len() - 1));
            let frequency = minimize(|w| -size(self.at(w)), curve[below].0, curve[above].0);
            let value = size(self.at(frequency));
            if value > at_rest {
                Reading { value, frequency }
            } else {
                Reading { value: at_rest, frequency: 0.0 }
            }
        };
        Margins {
            gain: least(&reversed, &|_, open| -decibels(open)),
            gain_reduction: least(&reversed, &|_, open| decibels(open)),
            phase: least(&unity, &|_, open| lead(open).abs().to_degrees()),
            delay: least(&unity, &|frequency, open| lead(open).rem_euclid(TAU) / frequency),
            sensitivity: highest(|open| 1.0 / (open + 1.0).modulus(), (1.0 - at_rest).abs()),
            complementary: highest(|open| (open / (open + 1.0)).modulus(), at_rest.abs()),
            curve,
        }
    }
}

fn turn(angle: f64) -> Complex<f64> {
    Complex::new(angle.cos(), angle.sin())
}
