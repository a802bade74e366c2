//! The stability margins of a loop of any FMUs, from its answer to a small pulse.
//!
//! The pulse is added to a wire while the loop stays closed, so the plant may integrate or be
//! unstable. The loop's transfer function is the ratio of the z-transforms of what returns to that
//! point and of what leaves it. Dead times, holds and the master's own delays are thus all in it.

use std::f64::consts::{PI, TAU};

use nalgebra::{Complex, ComplexField};
use rayon::prelude::*;

use super::real_input;
use super::root::root_between;
use super::step_fit::minimize;
use crate::error::require;
use crate::master::Plan;
use crate::system::{Port, Source};
use crate::text::rounded;
use crate::{Algorithm, Error, Result, Simulation, System};

const PROBE: &str = "margins-probe";
const FREQUENCIES: u16 = 600;
const SAMPLES: std::ops::RangeInclusive<u64> = 20..=1_000_000;

/// How to test a loop. The operating point is where the system's run ends.
#[derive(Default)]
pub struct Pulse {
    /// By default, 1 % of the signal.
    pub size: Option<f64>,
    /// The loop's sample time. By default, the longer of those at the wire's two ends.
    pub width: Option<f64>,
    /// How long to listen. By default, as long as the run.
    pub duration: Option<f64>,
}

pub struct OpenLoop {
    pub period: f64,
    /// What returns after a pulse of one, a sample a period.
    echo: Vec<f64>,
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
    pub fn measure(system: &System, input: &str, pulse: &Pulse) -> Result<Self> {
        let target = real_input(system, input)?;
        let Some(&Source::Output { port: source, total, .. }) = system.source(target) else {
            return Err(Error::input(format!("no output drives `{input}`, so it is in no loop")));
        };
        let system = &super::on_fixed_steps(system);
        let plan = Plan::new(system)?;
        let clock = &plan.clock;
        let own_period = |port: Port| {
            let name = format!("{}.sample_time", system.component_name(port.component));
            let tick = Simulation::new(system).and_then(|mut run| run.get(&name)).unwrap_or(0.0);
            clock.steps_in(tick).unwrap_or(1).max(plan.periods[port.component])
        };
        let steps = match pulse.width {
            None => own_period(source).max(own_period(target)),
            Some(width) => clock.steps_in(width).filter(|&steps| steps > 0).ok_or_else(|| {
                Error::input(format!("--sample-time is no multiple of the step, {} s", clock.step))
            })?,
        };
        let period = steps as f64 * clock.step;
        let count = (pulse.duration.unwrap_or(clock.stop - clock.start) / period).round() as u64;
        require!(
            SAMPLES.contains(&count),
            "the --duration has {count} samples of {period} s, but needs {} to {}",
            SAMPLES.start(),
            SAMPLES.end()
        );
        require!(pulse.size.is_none_or(f64::is_normal), "a pulse needs a finite --size, not zero");

        let [returning, added, leaving] = ["u[1]", "u[2]", "y"].map(|end| format!("{PROBE}.{end}"));
        let first = clock.ticks.div_ceil(steps).max(1) * steps;
        let mut probed = system.clone();
        probed.add_model(PROBE, "Sum")?.set(&format!("{PROBE}.weights"), [1, 1])?;
        probed.connect_scaled(&probed.port_name(source), &returning, total.factor, total.offset)?;
        probed.connect(&leaving, &probed.port_name(target))?.set_step(clock.step)?;
        probed.set_start(clock.start)?;
        probed.set_stop(clock.start + (first + count * steps) as f64 * clock.step)?;
        let listen = |sign: f64| -> Result<Vec<f64>> {
            let mut run = Simulation::new(&probed)?;
            let (returning, added) = (run.handle(&returning)?, run.handle(&added)?);
            (1..first).try_for_each(|_| run.step())?;
            let level = run.read_number(returning)?.abs();
            let size = pulse.size.unwrap_or(0.01 * if level < 1e-6 { 1.0 } else { level });
            let sample = |index| {
                if index < 2 {
                    run.write(added, if index == 0 { sign * size } else { 0.0 })?;
                }
                run.step()?;
                let value = run.read_number(returning)? / size;
                (1..steps).try_for_each(|_| run.step()).map(|()| value)
            };
            (0..count).map(sample).collect()
        };
        let runs: Vec<_> = [1.0, -1.0, 0.0].into_par_iter().map(listen).collect::<Result<_>>()?;
        let rows = || runs[0].iter().zip(&runs[1]).zip(&runs[2]);
        let echo = Vec::from_iter(rows().map(|((up, down), _)| (up - down) / 2.0));
        let bend = peak(rows().map(|((up, down), rest)| (up + down) / 2.0 - rest));
        let is_jacobi = system.experiment.algorithm == Algorithm::Jacobi;
        let probe_delay = if is_jacobi && steps == 1 { period } else { 0.0 };
        let doubt = "under jacobi, these margins include one step's delay that the test adds";
        let doubts = Vec::from_iter((is_jacobi && steps > 1).then(|| doubt.to_owned()));
        Self { period, echo, probe_delay, doubts }.judged(input, bend)
    }

    /// `bend` is the largest part of the answer that did not change sign with the pulse.
    fn judged(mut self, input: &str, bend: f64) -> Result<Self> {
        let height = peak(self.echo.iter().copied());
        if height == 0.0 {
            return Err(Error::input(format!("a pulse at `{input}` does not come back"))
                .help("the loop is open or saturated at the stop time, or the run is too short"));
        }
        let left = peak(self.tail().iter().copied()) / height;
        if left > 0.1 || !self.echo.iter().all(|value| value.is_finite()) {
            return Err(Error::simulation(format!("a pulse at `{input}` does not die away")).help(
                "if the loop is unstable, lower its gain; if slow, give a longer --duration",
            ));
        }
        if left > 1e-3 {
            let left = rounded((1e3 * left).round() / 10.0);
            self.doubts.push(format!("{left} % of the answer is left: give a longer --duration"));
        }
        if bend > 0.05 * height {
            self.doubts.push("the loop is not linear here: try a smaller --size".into());
        }
        Ok(self)
    }

    fn tail(&self) -> &[f64] {
        &self.echo[self.echo.len() * 9 / 10..]
    }

    fn transform(&self, frequency: f64) -> Complex<f64> {
        let back = turn(-frequency * self.period);
        self.echo.iter().rev().fold(Complex::new(0.0, 0.0), |sum, value| sum * back + value)
    }

    /// `L`, for negative feedback.
    pub fn at(&self, frequency: f64) -> Complex<f64> {
        let echo = self.transform(frequency);
        -echo / (echo * turn(-frequency * self.probe_delay) + 1.0)
    }

    pub fn margins(&self) -> Margins {
        let (nyquist, count) = (PI / self.period, self.echo.len() as f64);
        // Where the gain is very high, what leaves the probe is lost in what was not heard.
        let unheard = self.tail().iter().map(|value| value.abs()).sum::<f64>().max(1e-6);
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
        // A sampled loop is real at the Nyquist frequency.
        let mut reversed = crossings(|open| open.im);
        reversed.push((nyquist, self.at(nyquist)));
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
        let highest = |size: fn(Complex<f64>) -> f64| {
            let by_size = |&a: &usize, &b: &usize| size(curve[a].1).total_cmp(&size(curve[b].1));
            let index = (0..curve.len()).max_by(by_size).unwrap_or(0);
            let (below, above) = (index.saturating_sub(1), (index + 1).min(curve.len() - 1));
            let frequency = minimize(|w| -size(self.at(w)), curve[below].0, curve[above].0);
            Reading { value: size(self.at(frequency)), frequency }
        };
        Margins {
            gain: least(&reversed, &|_, open| -decibels(open)),
            gain_reduction: least(&reversed, &|_, open| decibels(open)),
            phase: least(&unity, &|_, open| lead(open).abs().to_degrees()),
            delay: least(&unity, &|frequency, open| lead(open).rem_euclid(TAU) / frequency),
            sensitivity: highest(|open| 1.0 / (open + 1.0).modulus()),
            complementary: highest(|open| (open / (open + 1.0)).modulus()),
            curve,
        }
    }
}

fn turn(angle: f64) -> Complex<f64> {
    Complex::new(angle.cos(), angle.sin())
}

fn peak(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |peak, value| value.abs().max(peak))
}
