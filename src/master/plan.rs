//! A system checked as a whole and ready to run.

use std::collections::BTreeMap;

use fmuloop_fmu::internal::description::Causality;

use super::clock::Clock;
use super::order::Order;
use super::shapes::Shapes;
use crate::error::{Problems, require};
use crate::system::{Algorithm, Component, Port, Source, System, Value};
use crate::text::exact;
use crate::{Error, Result};

pub struct Plan {
    pub clock: Clock,
    /// Each component's step, in ticks of the clock; zero if `adaptive` chooses it.
    pub periods: Vec<u64>,
    pub order: Order,
    pub shapes: Shapes,
    pub recorded: Vec<Port>,
    pub record_period: u64,
    pub warnings: Vec<Error>,
}

impl System {
    /// Finds every problem that can be found without running an FMU's code, and logs the warnings.
    pub fn check(&self) -> Result {
        Plan::new(self).map(|plan| plan.warnings.iter().for_each(Error::warn))
    }
}

impl Plan {
    pub fn new(system: &System) -> Result<Self> {
        require!(!system.components.is_empty(), "the system has no components");
        let mut problems = Problems::default();
        let shapes = Shapes::new(system, &mut problems);
        let clock = match Clock::new(system) {
            Ok(clock) => clock,
            Err(error) => return Err(problems.and(error)),
        };
        let period = |(name, component): (&String, &Component)| {
            let varies = component.step.is_none()
                && component.fmu.capabilities().is_ok_and(|can| can.variable_step);
            let given =
                problems.keep(clock.multiple(&component.step, &format!("the step of `{name}`")));
            if varies && system.experiment.algorithm == Algorithm::Adaptive {
                0
            } else {
                given.unwrap_or(1)
            }
        };
        let periods = system.components.iter().map(period).collect();
        if system.experiment.algorithm == Algorithm::Iterative {
            check_rollback(system, &mut problems);
        }
        let interval = system
            .experiment
            .record_interval
            .clone()
            .filter(|interval| interval.seconds > clock.step);
        let record_period =
            problems.keep(clock.multiple(&interval, "the record interval")).unwrap_or(1);
        problems.finish()?;

        let mut warnings = Vec::new();
        let order = Order::new(system, &shapes, &mut warnings);
        let recorded = system.recorded(|port| shapes.is_used(system, port))?;
        let mut plan = Self { clock, periods, order, shapes, recorded, record_period, warnings };
        plan.keep_fixed_steps_whole(system)?;
        plan.warn_of_sampling(system);
        plan.warn_of_changes(system);
        plan.warn_of_short_tables(system);
        plan.warn_of_mixed_units(system);
        Ok(plan)
    }

    /// An FMU that cannot vary its step must not be given a short one at the end.
    fn keep_fixed_steps_whole(&mut self, system: &System) -> Result {
        let is_fixed = |&index: &usize| {
            system.components[index].fmu.capabilities().is_ok_and(|can| !can.variable_step)
        };
        let (asked, mut blamed) = (self.clock, None);
        while let Some(index) = (0..self.periods.len())
            .filter(is_fixed)
            .find(|&index| !self.clock.ends_on(self.periods[index]))
        {
            let ticks = (self.clock.ticks - 1) / self.periods[index] * self.periods[index];
            self.clock = Clock::between(asked.start, asked.time(ticks), asked.step)?;
            blamed = Some(index);
        }
        if let Some(index) = blamed {
            let (name, stop) = (system.component_name(index), exact(self.clock.stop));
            let message =
                format!("`{name}` cannot take a shorter last step, so the run stops at {stop} s");
            self.warnings.push(Error::input(message).at(system.place_of(index)));
        }
        Ok(())
    }

    fn warn_of_sampling(&mut self, system: &System) {
        for (index, component) in system.components.values().enumerate() {
            let Some(period) = system.sample_time(index).filter(|_| self.periods[index] > 0) else {
                continue;
            };
            let has_signals =
                component.sources.values().any(|source| !matches!(source, Source::Constant { .. }));
            let is_aligned = self
                .clock
                .steps_in(period)
                .is_some_and(|steps| steps.is_multiple_of(self.periods[index]));
            if has_signals && !is_aligned {
                let (name, step) = (
                    system.component_name(index),
                    exact(self.periods[index] as f64 * self.clock.step),
                );
                let message = format!(
                    "`{name}` samples every {} s, but gets new inputs every {step} s",
                    exact(period)
                );
                let help = "the loop is exact when `sample_time` is a multiple of the step";
                self.warnings.push(Error::input(message).help(help).at(system.place_of(index)));
            }
        }
    }

    fn warn_of_changes(&mut self, system: &System) {
        let lands_anywhere = system.experiment.algorithm == Algorithm::Adaptive;
        for time in system.experiment.changes.iter().map(|change| &change.time) {
            let since = time.seconds - self.clock.start;
            if !lands_anywhere
                && since > 0.0
                && time.seconds < self.clock.stop
                && self.clock.steps_in(since).is_none()
            {
                let message = format!(
                    "the change at {} s falls within a step, and waits for its end",
                    exact(time.seconds)
                );
                self.warnings.push(Error::input(message).at(time.place.clone()));
            }
        }
    }

    fn warn_of_short_tables(&mut self, system: &System) {
        let tables = system.sources().filter_map(|(_, source)| match source {
            Source::Column { table, .. } => Some((&table.path, table)),
            _ => None,
        });
        for (path, table) in tables.collect::<BTreeMap<_, _>>() {
            let (first, last) = (table.times[0], table.times[table.times.len() - 1]);
            if first > self.clock.start || first < last && last < self.clock.stop - self.clock.step
            {
                let (path, first, last) = (path.display(), exact(first), exact(last));
                let message = format!(
                    "{path} covers only {first} s to {last} s; beyond that its values are held"
                );
                self.warnings.push(Error::input(message));
            }
        }
    }

    /// A block without units gets `"18 degC"` in kelvin, but another FMU's degC as they are.
    fn warn_of_mixed_units(&mut self, system: &System) {
        for (input, source) in
            system.sources().filter(|(input, _)| system.variable(*input).unit.is_none())
        {
            let Source::Output { port, .. } = source else { continue };
            let Some(unit) = &system.variable(*port).unit else { continue };
            let is_si = system.components[port.component]
                .fmu
                .unit(unit)
                .is_none_or(|unit| unit.factor == 1.0 && unit.offset == 0.0);
            let component = &system.components[input.component];
            let got_si = |(&variable, source): (&usize, &Source)| {
                let variable = &component.fmu.variables()[variable];
                let is_quantity = matches!(source, Source::Constant { written: Value::Text(text), .. } if text.parse::<f64>().is_err());
                is_quantity && variable.unit.is_none() && variable.causality == Causality::Input
            };
            if !is_si && component.sources.iter().any(got_si) {
                let name = system.port_name(input);
                let message = format!(
                    "`{name}` gets numbers in {unit}, but a quantity given to this component is in SI"
                );
                let help = format!("give that quantity as a plain number in {unit}");
                self.warnings
                    .push(Error::input(message).help(help).at(system.place_of(input.component)));
            }
        }
    }
}

fn check_rollback(system: &System, problems: &mut Problems) {
    for (index, (name, component)) in system.components.iter().enumerate() {
        if component.fmu.capabilities().is_ok_and(|can| !can.saves_state) {
            let error = Error::input(format!(
                "`iterative` has to repeat steps, and `{name}` cannot save its state"
            ));
            problems.add(
                error.help("`adaptive` controls the error without that").at(system.place_of(index)),
            );
        }
    }
}
