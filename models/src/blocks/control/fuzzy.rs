//! Gain scheduling by fuzzy rules.

use fmuloop_fmu::{Continuous, Enumeration, Model, Result, ensure};
use nalgebra::DMatrix;

use crate::numerics::curve::{blend, bracket, check_points};

/// How the strength `x` of the rules, from 0 to 1, places a factor between its limits.
#[derive(Clone, Copy, PartialEq, Enumeration)]
pub enum OutputShape {
    /// As `0.5 + 0.1·ln(x / (1 − x))` within 0 and 1: calm in the middle and sharp at the ends.
    Logit,
    /// As `x`.
    Linear,
}

/// Fuzzy gain scheduler: factors on a PI controller's settings, from rules on two signals.
///
/// Each signal has triangular sets that reach from one neighbour's peak to the other's, and the
/// outermost sets hold beyond their peaks. A rule weighs as the product of its two memberships,
/// and says 1 (gentle), 2 (medium) or 3 (aggressive). The weighted mean, scaled to between 0 and 1,
/// goes through `output_shape`. Aggressive means the highest gain and the lowest integral time.
///
/// Connect the outputs to the `Pid` inputs of the same names. The default rules are those of
/// Paajanen, "Heat Circulation and Heating Control of CO2 Direct Air Capture System".
#[derive(Model)]
pub struct FuzzyGainScheduler {
    /// Peak of each set of `u[1]`, rising. Each has a row of rules.
    #[parameter(start = [-1.0, -0.5, 0.0, 0.5, 1.0])]
    row_sets: Vec<f64>,
    /// Peak of each set of `u[2]`, rising. Each has a column of rules.
    #[parameter(start = [-1.0, -0.5, 0.0, 0.5, 1.0])]
    column_sets: Vec<f64>,
    /// Rules for the gain.
    #[parameter(start = [
        [3.0, 2.0, 2.0, 1.0, 1.0],
        [3.0, 2.0, 2.0, 1.0, 1.0],
        [3.0, 2.0, 2.0, 1.0, 1.0],
        [2.0, 2.0, 2.0, 2.0, 1.0],
        [2.0, 2.0, 2.0, 2.0, 1.0],
    ])]
    gain_rules: DMatrix<f64>,
    /// Rules for the integral time.
    #[parameter(start = [
        [1.0, 2.0, 2.0, 2.0, 1.0],
        [1.0, 2.0, 2.0, 2.0, 1.0],
        [1.0, 2.0, 2.0, 2.0, 2.0],
        [2.0, 2.0, 2.0, 2.0, 3.0],
        [2.0, 2.0, 2.0, 2.0, 3.0],
    ])]
    integral_time_rules: DMatrix<f64>,
    /// From the strength of the rules to a factor.
    #[parameter]
    output_shape: OutputShape,
    /// Gain factor under rule 1.
    #[parameter(start = 0.5, unit = "1", tunable)]
    lowest_gain: f64,
    /// Gain factor under rule 3.
    #[parameter(start = 1.5, unit = "1", tunable)]
    highest_gain: f64,
    /// Integral time factor under rule 3.
    #[parameter(start = 0.5, unit = "1", min = 1e-9, tunable)]
    lowest_integral_time: f64,
    /// Integral time factor under rule 1.
    #[parameter(start = 1.5, unit = "1", min = 1e-9, tunable)]
    highest_integral_time: f64,
    /// While false, both factors are 1.
    #[parameter(start = true, tunable)]
    enabled: bool,
    /// Signals that the rules look at.
    #[input]
    u: [f64; 2],
    /// Scheduled factor on the gain.
    #[output]
    gain_factor: f64,
    /// Scheduled factor on the integral time.
    #[output]
    integral_time_factor: f64,
}

impl FuzzyGainScheduler {
    /// From 0 for gentle to 1 for aggressive.
    fn infer(&self, rules: &DMatrix<f64>) -> f64 {
        // At most two sets of each signal hold, with memberships that add up to 1.
        let (top, bottom, down) = bracket(&self.row_sets, self.u[0]);
        let (left, right, across) = bracket(&self.column_sets, self.u[1]);
        let along = |row| blend(rules[(row, left)], rules[(row, right)], across);
        let strength = ((blend(along(top), along(bottom), down) - 1.0) / 2.0).clamp(0.0, 1.0);
        match self.output_shape {
            OutputShape::Logit => {
                (0.5 + 0.1 * libm::log(strength / (1.0 - strength))).clamp(0.0, 1.0)
            }
            OutputShape::Linear => strength,
        }
    }
}

impl Continuous for FuzzyGainScheduler {
    const STATIC: bool = true;

    fn configure(&mut self) -> Result {
        check_points("row_sets", &self.row_sets, false)?;
        check_points("column_sets", &self.column_sets, false)?;
        let (rows, columns) = (self.row_sets.len(), self.column_sets.len());
        for (name, rules) in
            [("gain_rules", &self.gain_rules), ("integral_time_rules", &self.integral_time_rules)]
        {
            ensure!(
                rules.shape() == (rows, columns),
                "{name} is {} by {}, but the sets make it {rows} by {columns}",
                rules.nrows(),
                rules.ncols()
            );
            for rule in rules {
                ensure!(
                    (1.0..=3.0).contains(rule),
                    "{name} holds {rule}, but rules go from 1 to 3"
                );
            }
        }
        for (name, lowest, highest) in [
            ("gain", self.lowest_gain, self.highest_gain),
            ("integral_time", self.lowest_integral_time, self.highest_integral_time),
        ] {
            ensure!(
                lowest <= highest,
                "lowest_{name} ({lowest}) is above highest_{name} ({highest})"
            );
        }
        Ok(())
    }

    fn outputs(&mut self, _time: f64) {
        (self.gain_factor, self.integral_time_factor) = if self.enabled {
            let [gain, speed] =
                [&self.gain_rules, &self.integral_time_rules].map(|rules| self.infer(rules));
            (
                blend(self.lowest_gain, self.highest_gain, gain),
                blend(self.highest_integral_time, self.lowest_integral_time, speed),
            )
        } else {
            (1.0, 1.0)
        };
    }
}
