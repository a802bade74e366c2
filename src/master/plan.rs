//! A system checked as a whole and ready to run.

use super::clock::Clock;
use super::order::Order;
use super::shapes::Shapes;
use crate::error::{Problems, require};
use crate::system::{Algorithm, Component, Port, System};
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
        plan.warn_of_likely_mistakes(system);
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
