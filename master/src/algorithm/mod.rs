//! The ways of moving a network through time.
//!
//! Each algorithm is one module that implements [`Algorithm`]. It has its say twice: it schedules the
//! system before anything runs, and then it takes the steps. [`Recipe::for_system`] is the only
//! place in the master that asks which one the user has chosen.

mod adaptive;
mod announcements;
mod auto;
mod coupling;
mod fixed;
mod hold_error;
mod iterative;
mod time_events;

use auto::Whole;
pub use auto::WholeEquations;

use crate::component::Host;
use crate::network::Network;
use crate::plan::{Plan, Schedule, Survey};
use crate::system::{AlgorithmKind, System};
use crate::{Error, Result};

/// A master algorithm.
///
/// # Order of calls
///
/// 1. [`schedule`](Self::schedule), while the system is checked. No component exists yet.
/// 2. [`start`](Self::start), once the network has been built to that schedule and initialised.
/// 3. [`step`](Self::step), until the network has reached its stop time or a component has asked to
///    end. Between steps the algorithm may be cloned, to be saved with the network, and inputs may
///    be changed.
///
/// # Failures
///
/// `schedule` adds whatever rules the system out to the survey's problems, and its schedule is then
/// dropped. After an error from `step`, `network.now` is where the failed step began, and only a
/// clone from before is used again.
pub(crate) trait Algorithm: Duplicate + Send {
    fn schedule(survey: &mut Survey) -> Schedule
    where
        Self: Sized;

    fn start(system: &System, plan: &Plan, network: &mut Network) -> Result<Self>
    where
        Self: Sized;

    /// Moves `network.now` on to the next communication point, with the outputs read and the timed
    /// changes made. That is not after `limit`, unless the steps are fixed.
    fn step(&mut self, network: &mut Network, limit: f64) -> Result;

    /// Lets the outputs show the changes since the last step, as far as they can without one.
    fn pass_on_changes(&mut self, _network: &mut Network) -> Result {
        Ok(())
    }

    /// Itself, if it leaves the steps to an importer.
    fn as_whole(&mut self) -> Option<&mut Whole> {
        None
    }

    /// How many steps it has taken back.
    fn rejected_steps(&self) -> u64 {
        0
    }

    /// What the run so far gives reason to doubt.
    fn doubts(&self, _system: &System) -> Vec<Error> {
        Vec::new()
    }
}

/// `Clone` for an algorithm of any type.
pub(crate) trait Duplicate {
    fn duplicate(&self) -> Box<dyn Algorithm>;
}

impl<A: Algorithm + Clone + 'static> Duplicate for A {
    fn duplicate(&self) -> Box<dyn Algorithm> {
        Box::new(self.clone())
    }
}

/// The two functions of an algorithm that come before its value.
pub(crate) struct Recipe {
    pub schedule: fn(&mut Survey) -> Schedule,
    pub start: fn(&System, &Plan, &mut Network) -> Result<Box<dyn Algorithm>>,
}

impl Recipe {
    pub fn for_system(system: &System) -> Self {
        match system.experiment.algorithm {
            _ if system.experiment.importer.as_ref().is_some_and(|it| it.solves) => {
                Self::of::<Whole>()
            }
            AlgorithmKind::Auto => Self::of::<auto::Auto>(),
            AlgorithmKind::GaussSeidel => Self::of::<fixed::GaussSeidel>(),
            AlgorithmKind::Jacobi => Self::of::<fixed::Jacobi>(),
            AlgorithmKind::Iterative => Self::of::<iterative::Iterative>(),
            AlgorithmKind::Adaptive => Self::of::<adaptive::Adaptive>(),
        }
    }

    fn of<A: Algorithm + 'static>() -> Self {
        Self {
            schedule: A::schedule,
            start: |system, plan, network| Ok(Box::new(A::start(system, plan, network)?)),
        }
    }
}

impl Plan {
    /// Plans a system without running any code that came from a file.
    pub fn new(system: &System) -> Result<Self> {
        let system = &system.settled()?;
        Self::with(system, &mut Host::for_checking(system), Recipe::for_system(system).schedule)
    }

    /// The same, with only a warning for an FMU that cannot run on this machine.
    pub fn outline(system: &System) -> Result<Self> {
        let system = &system.settled()?;
        Self::with(system, &mut Host::for_showing(system), Recipe::for_system(system).schedule)
    }
}

impl System {
    /// Logs the departures from the standard in each of its FMUs' descriptions.
    pub fn warn_of_flaws(&self) {
        let firsts =
            self.first_of_same_fmu().into_iter().enumerate().filter(|(own, first)| own == first);
        firsts.for_each(|(index, _)| self.components[index].fmu.warn_of_flaws());
    }

    /// Finds every problem that can be found without running an FMU's code, and logs the warnings.
    pub fn check(&self) -> Result {
        Plan::new(self).map(|plan| plan.warnings.iter().for_each(Error::warn))
    }
}
