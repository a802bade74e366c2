//! A test from a table of measurements, whose input makes one step or any other moves.

use super::{StepTest, checked, gain_unit};
use crate::design::process::Signal;
use crate::error::{Place, require};
use crate::table::{self, Selection};
use crate::{Error, Result};

impl StepTest {
    /// If the input's column is constant, a step of `size` came at the first row.
    pub fn read(columns: &[Selection], ends: [&str; 2], size: Option<f64>) -> Result<Self> {
        let (from, to) = (table::pick(columns, ends[0])?, table::pick(columns, ends[1])?);
        let (table, [input, output]) = (&from.table, [from, to].map(|it| it.column().label()));
        let (path, rows) = (&*table.path, 0..table.times.len());
        let (inputs, outputs) = (&from.numbers(rows.clone())?, &to.numbers(rows)?);
        let first_move = inputs.iter().position(|&value| value != inputs[0]);
        let (row, size, signal) = match (first_move, size, single_step(inputs)) {
            (None, Some(size), _) => (0, checked(size)?, None),
            (None, None, _) => {
                return Err(Error::input(format!("`{input}` never changes: it has no step"))
                    .help("if the step came at the first row, give its --size")
                    .at(Place::from(path)));
            }
            // A noisy column that ends where it began.
            (Some(_), Some(size), None) if is_small(inputs, size) => (0, checked(size)?, None),
            (Some(_), Some(_), _) => {
                return Err(Error::input(format!("`{input}` shows its step, so leave out --size")));
            }
            (Some(_), None, Some((row, size))) => (row, size, None),
            (Some(row), None, None) => {
                let size = range(inputs);
                require!(size.is_normal(), "`{input}` has a range of {size}, which tests nothing");
                let level = |(time, value): (&f64, &f64)| {
                    (time - table.times[row], (value - inputs[0]) / size)
                };
                let mut levels =
                    Vec::from_iter(table.times.iter().zip(inputs).skip(row).map(level));
                levels.dedup_by_key(|level| level.1);
                (row, size, Some(Signal(levels)))
            }
        };
        // A bridge across a gap in the output is no measurement.
        let measured = || (0..outputs.len()).filter(|&at| !to.column().value(at).is_nan());
        let before = Vec::from_iter(measured().take_while(|&at| at < row).map(|at| outputs[at]));
        let rest = if before.is_empty() { outputs[0] } else { mean(&before) };
        let sample = |at: usize| (table.times[at] - table.times[row], (outputs[at] - rest) / size);
        let mut samples = Vec::from_iter(measured().map(sample));
        samples.dedup_by_key(|sample| sample.0);
        let test = Self::new(size, samples).map_err(|error| error.at(Place::from(path)))?;
        let gain_unit = gain_unit([&input, &output], [from.unit(), to.unit()]);
        Ok(Self { signal, gain_unit, ..test })
    }
}

/// The row and the size of the step, if all else that the input does is noise.
fn single_step(inputs: &[f64]) -> Option<(usize, f64)> {
    let (first, last) = (inputs[0], inputs[inputs.len() - 1]);
    let row = inputs.iter().position(|value| (value - last).abs() < (value - first).abs())?;
    let levels = [&inputs[..row], &inputs[row..]];
    let size = mean(levels[1]) - mean(levels[0]);
    let is_level = |values: &[f64]| {
        let centre = mean(values);
        let spread: f64 = values.iter().map(|value| (value - centre).powi(2)).sum();
        // Noise jumps by more than it spreads, and a drift or a further step by less.
        let jumps: f64 = values.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
        let negligible = (0.005 * size).powi(2) * values.len() as f64;
        values.iter().all(|value| (value - centre).abs() <= 0.25 * size.abs())
            && spread <= jumps.max(negligible)
    };
    levels.into_iter().all(is_level).then_some((row, size))
}

fn is_small(inputs: &[f64], size: f64) -> bool {
    inputs.iter().all(|value| (value - inputs[0]).abs() <= 0.25 * size.abs())
}

fn range(values: &[f64]) -> f64 {
    let extreme = |pick: fn(f64, f64) -> f64| values.iter().copied().fold(values[0], pick);
    extreme(f64::max) - extreme(f64::min)
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
