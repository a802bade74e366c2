//! Step tests, simulated or measured, and how well a model explains one.

use std::path::Path;

use super::probing::{numeric_port, on_fixed_steps, real_input};
use super::process::{Lag, Process, Sample, after_step, centre};
use crate::error::{Place, require};
use crate::system::{Port, Source};
use crate::{Error, Result, Simulation, System};
use fmuloop_master::plan::Plan;

const MIN_SAMPLES: usize = 8;
/// A longer simulated test is thinned.
const MAX_SAMPLES: u64 = 20_000;

pub struct StepTest {
    pub size: f64,
    /// Those before the step have negative times.
    pub samples: Vec<Sample>,
    /// That of the controller, where the tested system has one at either end.
    pub sample_time: Option<f64>,
    /// Such as `K per W`, where both ends have units.
    pub gain_unit: Option<String>,
}

impl StepTest {
    /// Steps an input `delay` after the start. A run without the step is subtracted, which takes
    /// out the drift of a system that is not at rest.
    pub fn simulate(
        system: &System,
        [input, output]: [&str; 2],
        size: Option<f64>,
        delay: f64,
    ) -> Result<Self> {
        let ends = [real_input(system, input)?, numeric_port(system, output)?];
        let system = &on_fixed_steps(system);
        let clock = Plan::new(system)?.clock;
        let mut runs = [Simulation::new(system)?, Simulation::new(system)?];
        let advance = |runs: &mut [Simulation; 2]| runs.iter_mut().try_for_each(Simulation::step);
        let is_over = |runs: &[Simulation; 2]| runs.iter().any(Simulation::is_finished);
        while runs[0].time() < clock.start + delay - clock.step / 2.0 && !is_over(&runs) {
            advance(&mut runs)?;
        }
        let (level, began) = (runs[0].get(input)?, runs[0].time());
        let size = checked(size.unwrap_or(if level == 0.0 { 1.0 } else { 0.01 * level.abs() }))?;
        runs[0].set(input, level)?;
        runs[1].set(input, level + size).map_err(|error| error.help("choose another --size"))?;

        let (output, stride) = (runs[0].handle(output)?, clock.steps.div_ceil(MAX_SAMPLES));
        let mut samples = vec![(0.0, 0.0)];
        while !is_over(&runs) {
            advance(&mut runs)?;
            if runs[0].master.now().count.is_multiple_of(stride) {
                let change = runs[1].read_number(output)? - runs[0].read_number(output)?;
                samples.push((runs[0].time() - began, change / size));
            }
        }
        let [from, to] =
            [system.signal(input)?, output.0].map(|it| system.shown(it).unit.as_deref());
        let gain_unit = to.zip(from).map(|(to, from)| format!("{to} per {from}"));
        Ok(Self {
            sample_time: sample_time(system, runs[0].master.plan(), ends),
            gain_unit,
            ..Self::new(size, samples)?
        })
    }

    /// The input's column holds one step. If it is constant, the step came at the first row.
    pub fn read(path: &Path, [input, output]: [&str; 2], size: Option<f64>) -> Result<Self> {
        let table = crate::table::read(path)?;
        let inputs = &table.columns[table.column(input)?].values;
        let outputs = &table.columns[table.column(output)?].values;
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let (first, last) = (inputs[0], inputs[inputs.len() - 1]);
        let row = inputs.iter().position(|value| (value - last).abs() < (value - first).abs());
        let (row, size) = match (row, size) {
            (Some(row), None) => (row, mean(&inputs[row..]) - mean(&inputs[..row])),
            (None, Some(size)) => (0, checked(size)?),
            (Some(_), Some(_)) => {
                return Err(Error::input(format!("`{input}` shows its step, so leave out --size")));
            }
            (None, None) => {
                return Err(Error::input(format!("`{input}` ends where it began: it has no step"))
                    .help("if the step came at the first row, give its --size")
                    .at(Place::from(path)));
            }
        };
        let level = |index: usize| if index < row { first } else { last };
        let is_stray = |&index: &usize| (inputs[index] - level(index)).abs() > 0.25 * size.abs();
        if let Some(stray) = (0..inputs.len()).find(is_stray) {
            let error =
                Error::input(format!("`{input}` has to make one sharp step and stay there"));
            return Err(error.at(table.row_place(stray)));
        }
        let rest = mean(&outputs[..row.max(1)]);
        let sample = |(time, value): (&f64, &f64)| (time - table.times[row], (value - rest) / size);
        let mut samples = Vec::from_iter(table.times.iter().zip(outputs).map(sample));
        samples.dedup_by_key(|sample| sample.0);
        Self::new(size, samples).map_err(|error| error.at(Place::from(path)))
    }

    fn new(size: f64, samples: Vec<Sample>) -> Result<Self> {
        let after = after_step(&samples);
        let count = after.len();
        require!(
            count >= MIN_SAMPLES,
            "a fit needs {MIN_SAMPLES} samples after the step, not {count}"
        );
        require!(after.iter().all(|at| at.1.is_finite()), "the output is not always finite");
        require!(after.iter().any(|at| at.1 != after[0].1), "the output does not answer the step");
        Ok(Self { size, samples, sample_time: None, gain_unit: None })
    }

    pub fn span(&self) -> f64 {
        self.samples[self.samples.len() - 1].0
    }

    /// `1 − ‖residual‖ / ‖output − its mean‖`.
    pub fn fit_of(&self, process: &Process) -> f64 {
        1.0 - deviation(&self.residuals(process)) / deviation(&self.samples)
    }

    fn residuals(&self, process: &Process) -> Vec<Sample> {
        let residual = |&(time, change): &Sample| (time, change - process.step_response(time));
        self.samples.iter().map(residual).collect()
    }

    /// Whether the model ends within 2 % of its final value, and the output has stopped drifting.
    /// An integrator has settled once its slope has.
    pub fn has_settled(&self, process: &Process) -> bool {
        let end = process.step_response(self.span());
        let (samples, is_there) = match process.lag {
            Lag::Integrator => (self.residuals(process), true),
            _ => (self.samples.clone(), (end / process.gain - 1.0).abs() <= 0.02),
        };
        let count = (after_step(&samples).len() / 10).max(2);
        let tail = &samples[samples.len() - 2 * count..];
        let drift = centre(&tail[count..]).1 - centre(&tail[..count]).1;
        let jumps = Vec::from_iter(tail.windows(2).map(|pair| (0.0, pair[1].1 - pair[0].1)));
        is_there
            && drift.abs() <= 0.01 * end.abs() + 3.0 * deviation(&jumps) / (count as f64).sqrt()
    }

    /// The process as its controller meets it: holding a sample delays by half of one.
    pub fn as_controlled(&self, process: &Process) -> Process {
        Process { dead_time: process.dead_time + self.sample_time.unwrap_or(0.0) / 2.0, ..*process }
    }

    /// The dead time, as SIMC advises, unless it is too short to bound the gain. A derivative from
    /// two samples is late by another half, so the controller's whole sample counts.
    pub fn closed_loop_time(&self, process: &Process) -> f64 {
        let delay = process.dead_time + self.sample_time.unwrap_or(0.0);
        let interval = self.span() / (after_step(&self.samples).len() - 1) as f64;
        let least = match process.lag {
            _ if process.dead_time >= interval => 0.0,
            Lag::First { time } | Lag::Second { time, .. } => interval.max(time / 10.0),
            Lag::Integrator => interval.max(self.span() / 10.0),
        };
        delay.max(least)
    }
}

/// Of what drives the input, or else of the slowest reader of the output.
fn sample_time(system: &System, plan: &Plan, [input, output]: [Port; 2]) -> Option<f64> {
    let of = |port: Port| plan.profiles[port.component].sample_time;
    let driver = match system.source(input) {
        Some(&Source::Output { port, .. }) => of(port),
        _ => None,
    };
    let readers = system.links().filter(|link| link.0 == output).filter_map(|link| of(link.1));
    driver.or(readers.reduce(f64::max))
}

fn checked(size: f64) -> Result<f64> {
    require!(size.is_normal(), "a step with a --size of {size} tests nothing");
    Ok(size)
}

fn deviation(samples: &[Sample]) -> f64 {
    let mean = centre(samples).1;
    (samples.iter().map(|at| (at.1 - mean).powi(2)).sum::<f64>() / samples.len() as f64).sqrt()
}
