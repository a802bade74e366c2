//! Model Exchange: the importer's solver drives the equations of all components.
//!
//! The master counts every state that a component declares. The FMU shows only those that can move.

use fmuloop_fmu::internal::abi::Interface;
use fmuloop_fmu::{Fault, Result, ensure};
use fmuloop_master::{Error, WholeEquations};

use super::{Container, Phase, fault};

impl Container {
    fn equations(&mut self) -> Result<WholeEquations<'_>> {
        self.expect_interface(Interface::ModelExchange)?;
        Ok(self.simulation()?.equations().expect("it was made for Model Exchange"))
    }

    /// A solver tries points that the solution never reaches. One that a component refuses is no
    /// error, but a reason for a shorter step.
    pub(super) fn at_trial_point<T>(
        &mut self,
        work: impl FnOnce(&mut WholeEquations) -> fmuloop_master::Result<T>,
    ) -> Result<T> {
        work(&mut self.equations()?).map_err(|error| self.refusal(error))
    }

    pub(super) fn refusal(&mut self, error: Error) -> Fault {
        let may_retry = self.progress.phase == Phase::Running
            && self.equations().is_ok_and(|mut it| !it.has_failed());
        if may_retry { fault(error).into_discard() } else { fault(error) }
    }

    pub(super) fn change_time(&mut self, time: f64) -> Result {
        self.expect_interface(Interface::ModelExchange)?;
        self.expect(&[Phase::Instantiated, Phase::Initializing, Phase::Running])?;
        ensure!(time.is_finite(), "the time cannot be {time}");
        if time == self.progress.time {
            Ok(())
        } else if self.progress.phase == Phase::Running {
            self.equations()?.set_time(time).map_err(fault)?;
            self.move_to(time)
        } else {
            (self.progress.start, self.progress.time) = (time, time);
            self.drop_simulation();
            Ok(())
        }
    }

    /// All that the components declare.
    fn all_states(&mut self) -> Result<Vec<f64>> {
        let mut all = vec![0.0; self.equations()?.state_count()];
        self.at_trial_point(|equations| equations.states(&mut all)).map(|()| all)
    }

    fn show(&self, all: &[f64], shown: &mut [f64]) -> Result {
        self.expect_states(shown)?;
        shown.iter_mut().zip(&self.loaded.states).for_each(|(value, &at)| *value = all[at]);
        Ok(())
    }

    fn expect_states(&self, values: &[f64]) -> Result {
        let count = self.loaded.states.len();
        ensure!(values.len() == count, "the system has {count} states, not {}", values.len());
        Ok(())
    }

    pub(super) fn read_states(&mut self, states: &mut [f64]) -> Result {
        self.progress.states = self.all_states()?;
        self.show(&self.progress.states, states)
    }

    pub(super) fn write_states(&mut self, states: &[f64]) -> Result {
        self.expect(&[Phase::Running])?;
        self.expect_states(states)?;
        self.give_states(states.iter().copied().enumerate())
    }

    pub(super) fn set_state(&mut self, state: usize, value: f64) -> Result {
        self.give_states([(state, value)].into_iter())
    }

    fn give_states(&mut self, values: impl Iterator<Item = (usize, f64)>) -> Result {
        let mut all = self.all_states()?;
        for (state, value) in values {
            if !value.is_finite() {
                let description = &self.loaded.description;
                let rate = &description.variables[description.derivatives[state].index];
                let name = &rate.derivative_of.map_or(rate, |it| &description.variables[it]).name;
                return Err(Fault::new(format_args!("{name} cannot be {value}")).into_discard());
            }
            self.progress.are_states_its_own |=
                std::mem::replace(&mut all[self.loaded.states[state]], value) != value;
        }
        self.equations()?.set_states(&all);
        (self.progress.states, self.progress.are_states_given) = (all, true);
        Ok(())
    }

    pub(super) fn read_nominals(&mut self, nominals: &mut [f64]) -> Result {
        let all = self.equations()?.nominals().map_err(fault)?;
        self.show(&all, nominals)
    }

    pub(super) fn read_derivatives(&mut self, rates: &mut [f64]) -> Result {
        let mut all = vec![0.0; self.equations()?.state_count()];
        self.at_trial_point(|equations| equations.derivatives(&mut all))?;
        self.show(&all, rates)
    }

    pub(super) fn read_indicators(&mut self, values: &mut [f64]) -> Result {
        let count = self.loaded.description.event_indicators;
        ensure!(
            values.len() == count,
            "the system has {count} event indicators, not {}",
            values.len()
        );
        self.at_trial_point(|equations| equations.indicators(values))
    }

    pub(super) fn complete_step(&mut self) -> Result<bool> {
        self.expect(&[Phase::Running])?;
        self.at_trial_point(|equations| equations.complete_step())
    }

    pub(super) fn update(&mut self) -> Result<(bool, Option<f64>)> {
        self.expect(&[Phase::Running])?;
        let next_event = self.equations()?.update().map_err(fault)?;
        let states = self.all_states()?;
        let have_changed = states != std::mem::replace(&mut self.progress.states, states.clone());
        Ok((have_changed, Some(next_event).filter(|time| time.is_finite())))
    }
}
