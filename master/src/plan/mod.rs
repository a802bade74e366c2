//! A system checked as a whole and ready to run.
//!
//! A [`System`] checks each name and value as it is built. What depends on several of them at once
//! is checked here: the times, the components' parameters, and whether the algorithm suits them.
//! `check` and `info` stop at the plan, and a run goes on from it.

mod clock;
mod inner_experiments;
mod order;
mod profile;
mod schedule;
mod warnings;

pub use clock::{Clock, Point, just_after};
use fmuloop_standard::description::{Causality, Interface};
use indexmap::IndexSet;
pub use order::strongly_connected;
pub(crate) use order::{AlgebraicLoop, Order, feedthrough_inputs};
pub use profile::{Profile, Profiles};
pub use schedule::{Moment, Schedule, Shape, Steps, Treatment};

use crate::component::Host;
use crate::error::{Problems, require};
use crate::system::{Importer, Port, Signal, System, Time};
use crate::text::exact;
use crate::{Error, Result};

pub struct Plan {
    pub clock: Clock,
    pub profiles: Profiles,
    pub schedule: Schedule,
    /// The columns of the results, and the variable that each is read from.
    pub columns: Vec<Signal>,
    pub recorded: Vec<Port>,
    /// How many of the columns are results. The others are only watched.
    pub results: usize,
    /// The clock's steps from one row to the next; none if every communication point gets a row.
    pub record_period: Option<u64>,
    pub warnings: Vec<Error>,
}

/// What an algorithm schedules from, and where it leaves its complaints.
pub(crate) struct Survey<'a> {
    pub system: &'a System,
    pub profiles: &'a Profiles,
    /// Each component's own step, as a count of the clock's.
    pub periods: Vec<u64>,
    /// The algorithm may choose another step for it, where that only spaces the rows.
    pub clock: Clock,
    pub problems: Problems,
    pub warnings: Vec<Error>,
}

impl Plan {
    pub(crate) fn with(
        system: &System,
        host: &mut Host,
        schedule: fn(&mut Survey) -> Schedule,
    ) -> Result<Self> {
        require!(!system.components.is_empty(), "the system has no components");
        let mut problems = Problems::default();
        let profiles = Profiles::new(system, host, &mut problems);
        let clock = match Clock::new(system) {
            Ok(clock) => clock,
            Err(error) => return Err(problems.and(error)),
        };
        let mut multiple =
            |time, what: &str| problems.keep(clock.multiple(time, what)).unwrap_or(1);
        let periods = (system.components.iter())
            .map(|(name, component)| multiple(&component.step, &format!("the step of `{name}`")))
            .collect();

        let mut survey =
            Survey { system, profiles: &profiles, periods, clock, problems, warnings: Vec::new() };
        let schedule = schedule(&mut survey);
        let Survey { clock, mut problems, warnings, .. } = survey;
        let interval =
            system.experiment.record_interval.clone().or_else(|| packed_interval(system, &clock));
        let longer = interval.clone().filter(|interval| interval.seconds > clock.step);
        let record_period =
            problems.keep(clock.multiple(&longer, "the record interval")).unwrap_or(1);
        for (index, (name, component)) in system.components.iter().enumerate() {
            if schedule.interface(index) == Interface::CoSimulation
                && component.fmu.first_interface() == Interface::ModelExchange
            {
                let algorithm = system.experiment.algorithm;
                let message =
                    format!("`{name}` offers only Model Exchange, and `{algorithm}` co-simulates");
                let error = Error::input(message).help("the algorithm `auto` runs it");
                problems.add(error.at(system.place_of(index)));
            }
        }
        problems.finish()?;

        let has_grid = interval.is_some() || schedule.steps != Steps::Varying;
        let record_period = has_grid.then_some(record_period);
        let importer = system.experiment.importer.as_ref();
        let mut columns = IndexSet::<Signal>::new();
        if !importer.is_some_and(|it| it.solves) {
            columns.extend(system.recorded(|port| profiles.is_used(port))?);
        }
        let results = columns.len();
        columns.extend(system.experiment.watched.iter().filter(|it| profiles.is_used(it.port)));
        let columns = Vec::from_iter(columns);
        let recorded = columns.iter().map(|signal| signal.port).collect();
        let mut plan =
            Self { clock, profiles, schedule, columns, recorded, results, record_period, warnings };
        let runs_on = importer.is_some_and(Importer::may_run_on);
        if !runs_on {
            plan.keep_fixed_steps_whole(system)?;
        }
        plan.warn_of_likely_mistakes(system);
        if runs_on {
            plan.clock = plan.clock.without_end();
        }
        Ok(plan)
    }

    /// A variable that acts on an output at once gets its new value for the step that ends at the
    /// change. A parameter declares no feedthrough, but in a block without states it can act no
    /// other way.
    pub(crate) fn moment_of_change(&self, system: &System, port: Port) -> Moment {
        let is_parameter = system.variable(port).causality == Causality::Parameter;
        let acts_at_once = self.schedule.order.direct.contains(&port)
            || self.schedule.exchanged.contains(&port.component)
            || is_parameter && system.components[port.component].fmu.is_stateless();
        if acts_at_once { Moment::EndOfStep } else { Moment::StartOfStep }
    }

    /// An FMU that cannot vary its step must not be given a short one at the end.
    fn keep_fixed_steps_whole(&mut self, system: &System) -> Result {
        let is_fixed = |&index: &usize| {
            self.schedule.periods[index] > 0
                && system.components[index].fmu.capabilities().is_ok_and(|can| !can.variable_step)
        };
        let (periods, asked, mut blamed) = (&self.schedule.periods, self.clock, None);
        while let Some(index) =
            (0..periods.len()).filter(is_fixed).find(|&index| !self.clock.ends_on(periods[index]))
        {
            let steps = (self.clock.steps - 1) / periods[index] * periods[index];
            self.clock = Clock::between(asked.start, asked.time(steps), asked.step)?;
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

/// A packed system that runs alone has its own rows, unless it is given another step.
fn packed_interval(system: &System, clock: &Clock) -> Option<Time> {
    let seconds = system.components[0].fmu.description.packed?.record_interval?;
    let applies =
        system.is_single && system.experiment.step.is_none() && clock.steps_in(seconds).is_some();
    Time::interval(seconds.into()).ok().filter(|_| applies)
}
