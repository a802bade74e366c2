//! Model Exchange: the importer's solver drives the same equations.
//!
//! Event Mode and Continuous-Time Mode are not told apart, since OpenModelica mixes their calls.

use super::{Instance, Interface, Phase, Stale, access};
use crate::declaration::{DERIVATIVES, Role};
use crate::{Fault, Result, ensure};
use fmuloop_standard::Type;

impl Instance {
    /// Stands for `fmi2EnterEventMode` and `fmi2EnterContinuousTimeMode`.
    pub fn change_mode(&self) -> Result {
        self.expect_running(Interface::ModelExchange)
    }

    pub fn set_time(&mut self, time: f64) -> Result {
        self.expect_interface(Interface::ModelExchange)?;
        self.expect(&[Phase::Instantiated, Phase::Initializing, Phase::Running])?;
        ensure!(time.is_finite(), "the time cannot be {time}");
        if time == self.engine.progress.time {
            return Ok(());
        }
        if self.engine.progress.phase == Phase::Running {
            self.apply_parameters()?;
            self.engine.progress.moved = true;
            self.engine.latch(&mut *self.model);
            self.engine.progress.stale = Stale::Outputs;
        } else {
            self.engine.progress.start_time = time;
            self.engine.progress.stale = Stale::Initialization;
        }
        self.engine.progress.time = time;
        Ok(())
    }

    /// Handles whatever is due. Returns whether a state has changed, and the next time event.
    pub fn new_discrete_states(&mut self) -> Result<(bool, Option<f64>)> {
        self.expect_running(Interface::ModelExchange)?;
        self.apply_parameters()?;
        // A value that was set late has started the states afresh, perhaps in an earlier call.
        let has_restarted = self.engine.progress.unsettled && !self.engine.progress.moved;
        let before = self.state_values();
        let now = self.engine.progress.time;
        let horizon = now + 1e-12 * (1.0 + now.abs());
        self.engine.progress.announced = if let Some(period) = self.model.sample_time() {
            self.settle_ticks(period, horizon)?;
            Some(self.engine.next_tick(period))
        } else {
            let reached = self.engine.progress.announced.filter(|&event| event <= horizon);
            self.engine.progress.time = reached.map_or(now, |event| event.max(now));
            self.observe()?;
            self.engine.event(&mut *self.model, self.engine.progress.time)?;
            self.engine.next_event(&*self.model)?
        };
        self.engine.progress.unsettled = false;
        self.update_outputs();
        self.check_results()?;
        let has_changed = before != self.state_values() || has_restarted && !before.is_empty();
        Ok((has_changed, self.engine.progress.announced))
    }

    fn state_values(&self) -> Vec<f64> {
        self.declaration.state_places().map(|place| self.model.number(place)).collect()
    }

    fn settle_ticks(&mut self, period: f64, horizon: f64) -> Result {
        ensure!(
            horizon - self.engine.next_tick(period) < 1e6 * period,
            "over a million ticks have been missed"
        );
        // An event iteration has brought new inputs to the instant of the last tick: redo it.
        if self.engine.progress.moved
            && self.engine.progress.unsettled
            && !self.engine.progress.latched
        {
            access::copy_fields(&*self.model, &mut *self.earlier, |field| {
                matches!(field.role, Role::Input | Role::Tunable)
            })?;
            self.model.assign(&*self.earlier);
            self.model.configure()?;
            self.engine.progress.ticks -= 1;
            self.engine.progress.latched = true;
        }
        while self.engine.next_tick(period) <= horizon {
            self.engine.latch(&mut *self.model);
            self.earlier.assign(&*self.model);
            self.engine.progress.moved = true;
            self.engine.tick(&mut *self.model, period)?;
        }
        Ok(())
    }

    /// Returns whether the importer has to enter Event Mode.
    pub fn completed_integrator_step(&mut self) -> Result<bool> {
        self.expect_running(Interface::ModelExchange)?;
        self.refresh()?;
        if self.model.sample_time().is_some() {
            return Ok(false);
        }
        self.observe()?;
        self.engine.progress.stale = Stale::Outputs;
        let sooner =
            |event| self.engine.progress.announced.is_none_or(|announced| event < announced);
        Ok(self.model.next_event(self.engine.progress.time).is_some_and(sooner))
    }

    fn observe(&mut self) -> Result {
        // OpenModelica reports trial points as completed steps, and those may go back in time.
        if self.engine.progress.time >= self.engine.progress.observed {
            self.engine.progress.observed = self.engine.progress.time;
            self.model.observe(self.engine.progress.time)?;
        }
        Ok(())
    }

    pub fn set_states(&mut self, states: &[f64]) -> Result {
        self.expect_running(Interface::ModelExchange)?;
        self.expect_states(states)?;
        if let Some(state) = states.iter().position(|state| !state.is_finite()) {
            return Err(Fault::new(format!(
                "{} cannot be {}",
                self.declaration.state_name(state),
                states[state]
            )));
        }
        self.apply_parameters()?;
        self.model.write_states(states);
        self.engine.progress.states_given = true;
        self.engine.progress.stale = Stale::Outputs;
        Ok(())
    }

    pub fn states(&mut self, states: &mut [f64]) -> Result {
        self.prepare_to_read()?;
        self.expect_states(states)?;
        self.model.read_states(states);
        Ok(())
    }

    pub fn state_nominals(&self, nominals: &mut [f64]) -> Result {
        self.expect_interface(Interface::ModelExchange)?;
        self.expect_states(nominals)?;
        nominals.iter_mut().zip(self.nominals()).for_each(|(slot, nominal)| *slot = nominal);
        Ok(())
    }

    pub fn derivatives(&mut self, rates: &mut [f64]) -> Result {
        self.prepare_to_read()?;
        self.expect_states(rates)?;
        self.evaluate_rates(rates)
    }

    pub fn indicators(&mut self, values: &mut [f64]) -> Result {
        self.prepare_to_read()?;
        let count = self.model.indicator_count();
        ensure!(
            values.len() == count,
            "the model has {count} event indicators, not {}",
            values.len()
        );
        if count > 0 {
            self.model.indicators(self.engine.progress.time, &[], values);
        }
        // Zero counts as negative, and the standard wants no zero when integration restarts.
        values.iter_mut().filter(|value| **value == 0.0).for_each(|value| *value = -1e-100);
        Ok(())
    }

    /// The value of the variable `der(x)`, under either interface.
    #[cold]
    pub(super) fn derivative(&mut self, reference: u32) -> Result<f64> {
        let state = self
            .declaration
            .state_places()
            .position(|state| DERIVATIVES + state.reference() == reference);
        let Some(state) = state else {
            return access::locate(self.declaration, Type::Real, reference).map(|_| 0.0);
        };
        let mut rates = vec![0.0; self.declaration.states()];
        self.evaluate_rates(&mut rates)?;
        Ok(rates[state])
    }

    fn evaluate_rates(&mut self, rates: &mut [f64]) -> Result {
        let (used, unused) = rates.split_at_mut(self.engine.solver.sizes().0);
        unused.fill(0.0);
        if !used.is_empty() {
            self.model.rates(self.engine.progress.time, &[], used);
        }
        match used.iter().position(|rate| !rate.is_finite()) {
            Some(state) => {
                let name = self.declaration.state_name(state);
                Err(Fault::new(format!("der({name}) is {} at t = {} s", used[state], self.time())))
            }
            None => Ok(()),
        }
    }

    fn prepare_to_read(&mut self) -> Result {
        self.expect_interface(Interface::ModelExchange)?;
        self.expect(&[Phase::Initializing, Phase::Running, Phase::Terminated, Phase::Failed])?;
        if matches!(self.engine.progress.phase, Phase::Initializing | Phase::Running) {
            self.apply_parameters()
        } else {
            Ok(())
        }
    }

    fn expect_states(&self, values: &[f64]) -> Result {
        let count = self.declaration.states();
        ensure!(values.len() == count, "the model has {count} states, not {}", values.len());
        Ok(())
    }
}
