//! Co-Simulation: the importer's steps, which need not be the system's.

use fmuloop_fmu::internal::abi::Interface;
use fmuloop_fmu::{Result, ensure};
use fmuloop_master::Simulation;
use fmuloop_master::plan::{Steps, just_after};
use fmuloop_master::text::exact;

use super::{Container, Phase, fault};

impl Container {
    pub(super) fn step(&mut self, from: f64, step: f64) -> Result {
        self.expect_interface(Interface::CoSimulation)?;
        self.expect(&[Phase::Running])?;
        let (now, end) = (self.progress.time, from + step);
        ensure!(step > 0.0 && end.is_finite(), "the step size {step} is not positive");
        let near = |a: f64, b: f64| (a - b).abs() <= 1e-8 * (1.0 + b.abs());
        ensure!(
            near(from, now),
            "the step starts at t = {from} s, but the system is at t = {now} s"
        );
        let stop = self.progress.stop.unwrap_or(f64::MAX);
        ensure!(
            end <= stop || near(end, stop),
            "the step ends at t = {end} s, after the stop time {stop} s"
        );

        let end = meant_time(self.simulation()?, end.min(stop), step);
        self.move_to(end)?;
        let simulation = self.simulation()?;
        simulation.pass_on_changes().map_err(fault)?;
        let (clock, has_fixed_steps) =
            (simulation.plan().clock, simulation.plan().schedule.steps == Steps::Fixed);
        // Between the ends of a fixed step, the outputs keep their values from its start.
        let reachable = if has_fixed_steps {
            clock.time(clock.point_at(end).count)
        } else {
            end.min(clock.stop)
        };
        let next = clock.time(simulation.now().count + 1);
        if !self.progress.waiting.is_empty() && next <= reachable {
            self.simulation()?.step().map_err(fault)?;
            for index in std::mem::take(&mut self.progress.waiting) {
                let (signal, value) =
                    (self.loaded.signals[index], self.progress.values[index].clone());
                self.simulation()?.write_typed(signal, &value.expect("it was set"));
            }
            self.simulation()?.pass_on_changes().map_err(fault)?;
        }
        let simulation = self.simulation()?;
        if reachable > simulation.now().time && !simulation.has_ended_early() {
            simulation.step_to(reachable).map_err(fault)?;
        }
        if simulation.has_ended_early() {
            self.progress.time = simulation.now().time;
        }
        Ok(())
    }

    /// Notes the importer's new time.
    pub(super) fn move_to(&mut self, time: f64) -> Result {
        let clock = self.simulation()?.plan().clock;
        let usual_stop = just_after(clock.start + clock.span);
        let passes_it = self.progress.time <= usual_stop && usual_stop < time;
        if passes_it
            && self.progress.stop.is_none()
            && self.loaded.system.selections().next().is_some()
        {
            log::warn!(
                "the tables were checked only up to t = {} s; from there on, gaps are bridged and last values \
                 held without a warning. Give the FMU a stop time to have them checked",
                exact(clock.start + clock.span)
            );
        }
        (self.progress.time, self.progress.has_moved) = (time, true);
        Ok(())
    }

    pub(super) fn is_within_fixed_step(&mut self) -> Result<bool> {
        let (time, simulation) = (self.progress.time, self.simulation()?);
        Ok(simulation.plan().schedule.steps == Steps::Fixed
            && just_after(simulation.now().time) < time)
    }
}

/// An importer that adds up its steps misses a tick by rounding, which would delay that by a step.
fn meant_time(simulation: &Simulation, time: f64, step: f64) -> f64 {
    let (plan, components) = (simulation.plan(), 0..simulation.system().components.len());
    let elapsed = time - plan.clock.start;
    let on_grid = plan.clock.time((elapsed / plan.clock.step).round() as u64);
    let periods = components.filter_map(|index| plan.profiles[index].sample_time);
    let ticks = periods.map(|period| plan.clock.start + (elapsed / period).round() * period);
    let slack = (1e-9 * time.abs().max(elapsed)).min(1e-3 * step);
    [on_grid, plan.clock.stop]
        .into_iter()
        .chain(ticks)
        .find(|meant| (meant - time).abs() <= slack)
        .unwrap_or(time)
}
