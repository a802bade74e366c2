//! Tests of a process, simulated or measured, and how well a model explains one.

mod measured;

use super::PidSettings;
use super::probing::{numeric_port, on_fixed_steps, real_input};
use super::process::{Form, Lag, Process, Sample, Signal, after_step, centre};
use crate::error::require;
use crate::system::{Port, Source};
use crate::{Result, Simulation, System};
use fmuloop_master::plan::Plan;

const MIN_SAMPLES: usize = 8;
/// A longer simulated test is thinned.
const MAX_SAMPLES: u64 = 20_000;
/// The share of the test's step by which noise may move the controller's output.
pub const MAX_JITTER: f64 = 0.1;
/// A `Pid`'s `filter_ratio` by default.
const FILTER_RATIO: f64 = 10.0;

pub struct StepTest {
    /// The step, or the range of an input that does more than step.
    pub size: f64,
    /// Such an input, in shares of `size`. Its first move counts as the step.
    signal: Option<Signal>,
    /// Those before the step have negative times.
    pub samples: Vec<Sample>,
    /// That of the controller, where the tested system has one at either end.
    pub sample_time: Option<f64>,
    /// Such as `K per W`, where either end has a unit.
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

        let names = [input, output];
        let (output, stride) = (runs[0].handle(output)?, clock.steps.div_ceil(MAX_SAMPLES));
        let mut samples = vec![(0.0, 0.0)];
        while !is_over(&runs) {
            advance(&mut runs)?;
            if runs[0].master.now().count.is_multiple_of(stride) {
                let change = runs[1].read_number(output)? - runs[0].read_number(output)?;
                samples.push((runs[0].time() - began, change / size));
            }
        }
        let units = [system.signal(input)?, output.0].map(|it| system.unit_of(it));
        Ok(Self {
            sample_time: sample_time(system, runs[0].master.plan(), ends),
            gain_unit: gain_unit(names, units.each_ref().map(Option::as_deref)),
            ..Self::new(size, samples)?
        })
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
        Ok(Self { size, signal: None, samples, sample_time: None, gain_unit: None })
    }

    pub fn span(&self) -> f64 {
        self.samples[self.samples.len() - 1].0
    }

    pub fn by_least_squares(&self, form: Form) -> Result<Process> {
        match &self.signal {
            Some(signal) => Ok(signal.fit(form, &self.samples)),
            None => Process::by_least_squares(form, &self.samples),
        }
    }

    pub fn by_moments(&self, form: Form) -> Result<Process> {
        require!(
            self.signal.is_none(),
            "moments need an input that makes one sharp step; least squares take any"
        );
        Process::by_moments(form, &self.samples)
    }

    /// `1 − ‖residual‖ / ‖output − its mean‖`.
    pub fn fit_of(&self, process: &Process) -> f64 {
        1.0 - deviation(&self.residuals(process)) / deviation(&self.samples)
    }

    pub fn residuals(&self, process: &Process) -> Vec<Sample> {
        if let Some(signal) = &self.signal {
            let times = self.samples.iter().map(|at| at.0);
            return times.zip(signal.residuals(process, &self.samples)).collect();
        }
        let residual = |&(time, change): &Sample| (time, change - process.step_response(time));
        self.samples.iter().map(residual).collect()
    }

    /// Whether the model ends within 2 % of its final value, and the output has stopped drifting.
    /// An integrator has settled once its slope has. Under an input that keeps moving, the test
    /// only has to be as long as the model takes to settle.
    pub fn has_settled(&self, process: &Process) -> bool {
        let end = process.step_response(self.span());
        let (samples, is_there) = match process.lag {
            Lag::Integrator => (self.residuals(process), true),
            _ => (self.samples.clone(), (end / process.gain - 1.0).abs() <= 0.02),
        };
        if self.signal.is_some() {
            return is_there;
        }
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

    /// The standard deviation of the output's noise or quantisation, per unit of the step. It
    /// counts what zigzags in both the output and the residuals, since a model's error is smooth.
    pub fn noise(&self, process: &Process) -> f64 {
        let zigzag = |samples: &[Sample]| {
            let bend = |at: &[Sample]| (0.0, at[0].1 - 2.0 * at[1].1 + at[2].1);
            deviation(&Vec::from_iter(samples.windows(3).map(bend))) / 6.0_f64.sqrt()
        };
        let noise = zigzag(&self.residuals(process)).min(zigzag(&self.samples));
        if noise > 1e-3 * deviation(&self.samples) { noise } else { 0.0 }
    }

    /// How far `noise` moves the output of a `Pid`, as a share of the test's step.
    pub fn jitter(&self, noise: f64, settings: &PidSettings) -> f64 {
        let lag = settings.derivative_time / FILTER_RATIO + self.sample_time.unwrap_or(0.0);
        let derivative = if lag > 0.0 { settings.derivative_time / lag } else { 0.0 };
        noise * settings.gain.abs() * (1.0 + derivative)
    }

    /// The dead time, as SIMC advises, unless it is too short to bound the gain or the noise asks
    /// for more. A derivative from two samples is late by another half, so the controller's whole
    /// sample counts.
    pub fn closed_loop_time(&self, process: &Process) -> Result<f64> {
        let delay = process.dead_time + self.sample_time.unwrap_or(0.0);
        let interval = self.span() / (after_step(&self.samples).len() - 1) as f64;
        let lag = match (process.lag, process.lag.time_constants()) {
            (_, Some([slow, _])) => slow.min(self.span()),
            (Lag::Second { time, .. }, None) => time,
            _ => self.span(),
        };
        let least = if process.dead_time >= interval { 0.0 } else { interval.max(lag / 10.0) };
        let (noise, controlled) = (self.noise(process), self.as_controlled(process));
        let mut time = delay.max(least);
        // This ends, since the gain falls towards zero.
        while self.jitter(noise, &PidSettings::simc(&controlled, time)?) > MAX_JITTER {
            time *= 1.01;
        }
        Ok(time)
    }
}

/// An end without a unit goes by its name.
fn gain_unit([input, output]: [&str; 2], units: [Option<&str>; 2]) -> Option<String> {
    match units {
        [Some(from), Some(to)] => Some(format!("{to} per {from}")),
        [None, Some(to)] => Some(format!("{to} per unit of {input}")),
        [Some(from), None] => Some(format!("units of {output} per {from}")),
        [None, None] => None,
    }
}

/// Of what drives the input, or else of the slowest reader of the output.
fn sample_time(system: &System, plan: &Plan, [input, output]: [Port; 2]) -> Option<f64> {
    let of = |Port { component, .. }| {
        plan.profiles[component].sample_time.or(system.components[component].fmu.clock_interval())
    };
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
