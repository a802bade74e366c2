//! Measures a loop by its answer to a small pulse.
//!
//! The pulse is added to a wire while the loop stays closed, so the plant may integrate or be
//! unstable. The loop's transfer function is the ratio of the z-transforms of what returns to that
//! point and of what leaves it. Dead times, holds and the master's own delays are thus all in it.

use fmuloop_master::scope::carried;
use rayon::prelude::*;

use super::OpenLoop;
use super::cut::Cut;
use crate::design::probing::on_fixed_steps;
use crate::error::require;
use crate::text::rounded;
use crate::{Algorithm, Error, Result, Simulation, System};
use fmuloop_master::plan::{Plan, Steps};

const PROBE: &str = "margins-probe";
const QUANTISATION: &str = "quantisation or a dead band needs a --size far above it";
const SAMPLES: std::ops::RangeInclusive<u64> = 20..=1_000_000;

/// How to test a loop. The operating point is where the system's run ends.
#[derive(Default)]
pub struct Pulse {
    /// By default, 1 % of the signal.
    pub size: Option<f64>,
    /// The loop's sample time. By default, the longer of those at the wire's two ends.
    pub width: Option<f64>,
    /// How long to record the response. By default, as long as the run.
    pub duration: Option<f64>,
}

impl OpenLoop {
    pub fn measure(system: &System, at: &str, pulse: &Pulse) -> Result<Self> {
        let cut = Cut::at(system, at)?;
        let system = &on_fixed_steps(system);
        let plan = Plan::new(system)?;
        let clock = &plan.clock;
        let near = cut.neighbours(system, &plan);
        let ticks = Vec::from_iter(near.iter().map(|&it| sample_time(system, it)));
        let has_clocks = |index: usize| system.components[index].fmu.has_clocks();
        let mut unknown =
            near.iter().zip(&ticks).filter(|(it, tick)| has_clocks(**it) && **tick == 0.0);
        if let (Some((&index, _)), None) = (unknown.next(), pulse.width) {
            let name = system.component_name(index);
            return Err(Error::input(format!(
                "`{name}` does not state one interval for its clocks"
            ))
            .help("give the loop's with --sample-time; its ticks have to count from the start"));
        }
        let wanted = pulse.width.unwrap_or(ticks.iter().copied().fold(0.0, f64::max));
        let only_spaces_rows = plan.schedule.periods.iter().all(|&period| period == 0);
        if (only_spaces_rows || near.iter().any(|&it| has_clocks(it)))
            && wanted > 0.0
            && wanted.is_finite()
            && clock.steps_in(wanted).is_none()
        {
            let mut aligned = system.clone();
            let parts = if only_spaces_rows { 1.0 } else { (wanted / clock.step).ceil() };
            aligned.set_stop(clock.stop)?.set_step(wanted / parts)?.set_record_interval(wanted)?;
            return Self::measure(&aligned, at, pulse);
        }
        let own_period = |(&index, &tick): (&usize, &f64)| {
            clock.steps_in(tick).unwrap_or(1).max(plan.schedule.periods[index])
        };
        let steps = match pulse.width {
            None => near.iter().zip(&ticks).map(own_period).fold(1, u64::max),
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
        let first = clock.steps.div_ceil(steps).max(1) * steps;
        let mut probed = system.clone();
        probed.add_model(PROBE, "Sum")?.set(&format!("{PROBE}.weights"), [1, 1])?;
        probed.connect_scaled(
            &probed.port_name(cut.source),
            &returning,
            cut.scale.factor,
            cut.scale.offset,
        )?;
        for &(target, scale) in &cut.targets {
            probed.connect_scaled(
                &leaving,
                &probed.port_name(target),
                scale.factor,
                scale.offset,
            )?;
        }
        probed.set_step(clock.step)?.set_start(clock.start)?;
        probed.set_stop(clock.start + (first + count * steps) as f64 * clock.step)?;
        // How long before its sample a pulse is written. One that comes back without a hold is
        // centred on it, and so adds no delay. Co-simulation passes a value on in the next step.
        let lead = match plan.schedule.steps {
            Steps::AtEvents if cut.is_in_continuous_loop(system, &plan) => 0.5 * period,
            Steps::AtEvents => 1e-6 * clock.step,
            _ => clock.step,
        };
        let respond = |sign: f64| -> Result<Vec<f64>> {
            let mut run = Simulation::new(&probed)?;
            let (returning, added) = (run.handle(&returning)?, run.handle(&added)?);
            let clock = run.master.plan().clock;
            let time = |index: u64| clock.time(first + index * steps);
            let before = |index: u64| {
                if lead == clock.step {
                    clock.time(first + index * steps - 1)
                } else {
                    time(index) - lead
                }
            };
            run.master.step_to(before(0))?;
            let level = run.read_number(returning)?.abs();
            let size = pulse.size.unwrap_or(0.01 * if level < 1e-6 { 1.0 } else { level });
            let sample = |index| {
                if index < 2 {
                    run.master.step_to(before(index))?;
                    run.write(added, if index == 0 { sign * size } else { 0.0 })?;
                }
                run.master.step_to(time(index))?;
                Ok(run.read_number(returning)? / size)
            };
            (0..count).map(sample).collect()
        };
        let runs: Vec<_> =
            [1.0, -1.0, 0.0].into_par_iter().map(carried(respond)).collect::<Result<_>>()?;
        let rows = || runs[0].iter().zip(&runs[1]).zip(&runs[2]);
        let impulse_response = Vec::from_iter(rows().map(|((up, down), _)| (up - down) / 2.0));
        let nonlinearity = peak(rows().map(|((up, down), rest)| (up + down) / 2.0 - rest));
        let is_jacobi = system.experiment.algorithm == Algorithm::Jacobi;
        let probe_delay = if is_jacobi && steps == 1 { period } else { 0.0 };
        let doubt = "under jacobi, these margins include one step's delay that the test adds";
        let mut doubts = Vec::from_iter((is_jacobi && steps > 1).then(|| doubt.to_owned()));
        doubts.extend(cut.distant_sampler(system, &plan, &near).map(|index| {
            let name = system.component_name(index);
            format!("`{name}` samples this loop, so its margins hold only where it is broken beside `{name}`")
        }));
        Self { period, impulse_response, probe_delay, doubts }.checked(at, nonlinearity)
    }

    /// `nonlinearity` is the largest part of the response that did not change sign with the pulse.
    fn checked(mut self, at: &str, nonlinearity: f64) -> Result<Self> {
        let height = peak(self.impulse_response.iter().copied());
        if height == 0.0 {
            let cause = "the loop is open or saturated at the stop time, or the run is too short";
            let error = Error::input(format!("a pulse at `{at}` does not come back"));
            return Err(error.help(format!("{cause}; {QUANTISATION}")));
        }
        let left = peak(self.tail().iter().copied()) / height;
        if left > 0.1 || !self.impulse_response.iter().all(|value| value.is_finite()) {
            let cure = "if the loop is unstable, lower its gain; if slow, give a longer --duration";
            let error = Error::simulation(format!("a pulse at `{at}` does not die away"));
            return Err(error.help(format!("{cure}; {QUANTISATION}")));
        }
        if left > 1e-3 {
            let left = rounded((1e3 * left).round() / 10.0);
            self.doubts.push(format!("{left} % of the answer is left: give a longer --duration"));
        }
        if nonlinearity > 0.05 * height {
            let cure = "try a smaller --size near a limit, or a larger one under quantisation";
            self.doubts.push(format!("the loop is not linear here: {cure}"));
        }
        Ok(self)
    }
}

/// Zero if it has none that is known.
fn sample_time(system: &System, component: usize) -> f64 {
    let name = format!("{}.sample_time", system.component_name(component));
    let asked = || Simulation::new(system).and_then(|mut run| run.get(&name)).unwrap_or(0.0);
    system.components[component].fmu.clock_interval().unwrap_or_else(asked)
}

fn peak(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |peak, value| value.abs().max(peak))
}
