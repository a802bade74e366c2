//! The Model Exchange calls of an instance.

use fmuloop_standard::fmi2::{self, Reference};

use super::Instance;
use super::call::{Answer, Call, Callee};
use crate::Result;
use crate::component::{ModelExchange, Reals, Wishes};

impl<C: Callee> ModelExchange for Instance<C> {
    #[inline(always)]
    fn move_to(&mut self, time: f64, states: &[f64]) -> Result {
        self.tell(Call::SetTime(time))?;
        if states.is_empty() { Ok(()) } else { self.tell(Call::SetStates(states)) }
    }

    fn states(&mut self, states: &mut [f64]) -> Result {
        self.ask(Call::GetStates, Answer::reals(states))
    }

    /// Real FMUs leave this function out or let it fail, and the caller's values then stand.
    fn nominals(&mut self, nominals: &mut [f64]) -> Result {
        match self.call(Call::GetNominals, Answer::reals(nominals)) {
            fmi2::FATAL => Err(self.fail(fmi2::FATAL, &Call::GetNominals)),
            _ => Ok(()),
        }
    }

    #[inline(always)]
    fn derivatives(&mut self, rates: &mut [f64]) -> Result {
        self.ask(Call::GetDerivatives, Answer::reals(rates))
    }

    fn indicators(&mut self, values: &mut [f64]) -> Result {
        self.ask(Call::GetIndicators, Answer::reals(values))
    }

    fn complete_step(&mut self) -> Result<Wishes> {
        let mut flags = [0; 2];
        self.ask(Call::CompleteStep, Answer::wholes(&mut flags))?;
        Ok(Wishes { needs_update: flags[0] != 0, ends_run: flags[1] != 0, next_event: None })
    }

    fn enter_event(&mut self) -> Result {
        self.tell(Call::EnterEventMode)
    }

    fn update(&mut self) -> Result<Wishes> {
        let (mut flags, mut time) = ([0; 3], [0.0]);
        let answer = Answer { reals: &mut time, wholes: &mut flags, ..Answer::default() };
        self.ask(Call::NewDiscreteStates, answer)?;
        let [needs_update, ends_run, has_event] = flags.map(|flag| flag != 0);
        Ok(Wishes { needs_update, ends_run, next_event: has_event.then_some(time[0]) })
    }

    fn leave_event(&mut self) -> Result {
        self.tell(Call::EnterContinuousTimeMode)
    }

    fn has_failed(&self) -> bool {
        !self.is_running
    }

    fn directional_derivative(
        &mut self,
        unknowns: &[Reference],
        direction: &Reals,
        changes: &mut [f64],
    ) -> Result {
        let call = Call::GetDirectionalDerivative {
            unknowns,
            knowns: &direction.references,
            direction: &direction.values,
        };
        self.ask(call, Answer::reals(changes))
    }
}
