//! Model Exchange: the importer's solver drives the same equations.
//!
//! Event Mode and Continuous-Time Mode are not told apart, since OpenModelica mixes their calls.

use super::{Instance, Interface, Phase, Progress, Stale, access};
use crate::declaration::{DERIVATIVES, Place, Role};
use crate::{Fault, Result, ensure};
use fmuloop_standard::Type;

impl Instance {
    /// Stands for `fmi2EnterEventMode` and `fmi2EnterContinuousTimeMode`.
    pub fn change_mode(&self) -> Result {
        self.expect_running(Interface::ModelExchange)
    }

    #[inline]
    pub fn set_time(&mut self, time: f64) -> Result {
        let Progress { moved, latched, .. } = self.engine.progress;
        if !(self.is_being_solved() && moved && latched && time.is_finite()) {
            return self.set_any_time(time);
        }
        if std::mem::replace(&mut self.engine.progress.time, time) != time {
            self.engine.progress.stale = Stale::Outputs;
        }
        Ok(())
    }

    /// Whether a solver's calls need no checks and no preparations, as between two events.
    #[inline(always)]
    fn is_being_solved(&self) -> bool {
        let Progress { phase, interface, stale, .. } = self.engine.progress;
        phase == Phase::Running && interface == Interface::ModelExchange && stale <= Stale::Outputs
    }

    #[inline(never)]
    fn set_any_time(&mut self, time: f64) -> Result {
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
        self.model.read_states(self.engine.solver.states());
        let Progress { time: now, start_time, observed, .. } = self.engine.progress;
        // An importer's times carry rounding errors, so an event this close falls on the present.
        let slack = 1e-12 * now.abs().max(start_time.abs());
        let horizon = now + slack;
        self.engine.progress.announced = if let Some(period) = self.model.sample_time() {
            self.settle_ticks(period, horizon)?;
            Some(self.engine.next_tick(period))
        } else {
            let reached = self.engine.progress.announced.filter(|&event| event <= horizon);
            self.engine.progress.time = reached.map_or(now, |event| event.max(now));
            // Both sides of a jump in an input have to be seen at the very same time.
            let time = self.engine.progress.time;
            self.observe(if (time - observed).abs() <= 2.0 * slack { observed } else { time })?;
            self.engine.event(&mut *self.model, self.engine.progress.time)?;
            self.engine.next_event(&*self.model)?
        };
        self.engine.progress.unsettled = false;
        self.update_outputs();
        self.check_results()?;
        let has_changed = self.states_have_moved() || has_restarted && self.state_count > 0;
        Ok((has_changed, self.engine.progress.announced))
    }

    /// Since they were put into the solver, which is otherwise idle under Model Exchange.
    fn states_have_moved(&mut self) -> bool {
        self.states_now.resize(self.engine.solver.sizes().0, 0.0);
        self.model.read_states(&mut self.states_now);
        self.states_now != self.engine.solver.states()
    }

    /// A solver tries points that the solution never reaches. One outside the model's domain is
    /// no error, but a reason for a shorter step.
    pub(super) fn at_trial_point(&self, fault: Fault) -> Fault {
        let may_retry = self.interface() == Interface::ModelExchange
            && self.engine.progress.phase == Phase::Running;
        if may_retry { fault.into_discard() } else { fault }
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
            // A model without tunable parameters may count on being configured only once.
            if self.declaration.fields.iter().any(|field| field.role == Role::Tunable) {
                self.model.configure()?;
            }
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
        self.apply_parameters()?;
        if self.model.sample_time().is_some() {
            return Ok(false);
        }
        // Two points that come out of a dead time at one instant, by rounding, would be a jump.
        let (Progress { time, observed, .. }, delay) =
            (self.engine.progress, self.model.dead_time());
        if time == observed || time + delay != observed + delay {
            self.observe(time)?;
        }
        self.engine.progress.stale = Stale::Outputs;
        let sooner =
            |event| self.engine.progress.announced.is_none_or(|announced| event < announced);
        Ok(self.model.next_event(self.engine.progress.time).is_some_and(sooner))
    }

    fn observe(&mut self, time: f64) -> Result {
        // OpenModelica reports trial points as completed steps, and those may go back in time.
        if time >= self.engine.progress.observed {
            self.engine.progress.observed = time;
            self.model.observe(time)?;
        }
        Ok(())
    }

    #[inline]
    pub fn set_states(&mut self, states: &[f64]) -> Result {
        if !(self.is_being_solved() && states.len() == self.state_count && are_finite(states)) {
            self.prepare_for_states(states)?;
        }
        self.model.write_states(states);
        self.engine.progress.states_given = true;
        self.engine.progress.stale = Stale::Outputs;
        Ok(())
    }

    #[inline(never)]
    fn prepare_for_states(&mut self, states: &[f64]) -> Result {
        self.expect_running(Interface::ModelExchange)?;
        self.expect_states(states)?;
        if let Some(state) = states.iter().position(|state| !state.is_finite()) {
            let (name, value) = (self.declaration.state_name(state), states[state]);
            return Err(Fault::new(format!("{name} cannot be {value}")).into_discard());
        }
        self.apply_parameters()
    }

    /// FMI 3.0 allows a state to be set like any variable, and CasADi does so in FMI 2.0 too.
    #[cold]
    pub(super) fn set_state(&mut self, state: Place, value: f64) -> Result {
        if !value.is_finite() {
            return Err(Fault::new(format!("{} cannot be {value}", state.name())).into_discard());
        }
        self.apply_parameters()?;
        self.model.set_number(state, value);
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

    #[inline]
    pub fn derivatives(&mut self, rates: &mut [f64]) -> Result {
        if !(self.is_being_solved() && rates.len() == self.state_count) {
            self.prepare_to_read()?;
            self.expect_states(rates)?;
        }
        self.evaluate_rates(rates)
    }

    pub fn indicators(&mut self, values: &mut [f64]) -> Result {
        // In FMI 3.0 they are variables, which either interface may read.
        if matches!(self.engine.progress.phase, Phase::Initializing | Phase::Running) {
            self.apply_parameters()?;
        } else {
            self.expect(&[Phase::Terminated, Phase::Failed])?;
        }
        let count = self.model.indicator_count();
        ensure!(
            values.len() == count,
            "the model has {count} event indicators, not {}",
            values.len()
        );
        if count > 0 {
            self.model.indicators(self.engine.progress.time, &[], values);
        }
        if values.iter().any(|value| value.is_nan()) {
            let message = format!("an event indicator is NaN at t = {} s", self.time());
            return Err(self.at_trial_point(Fault::new(message)));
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

    #[inline(always)]
    fn evaluate_rates(&mut self, rates: &mut [f64]) -> Result {
        let (used, unused) = rates.split_at_mut(self.engine.solver.sizes().0);
        if !unused.is_empty() {
            unused.fill(0.0);
        }
        if !used.is_empty() {
            self.model.rates(self.engine.progress.time, &[], used);
        }
        match used.iter().position(|rate| !rate.is_finite()) {
            Some(state) => Err(self.rate_is_not_finite(state, used[state])),
            None => Ok(()),
        }
    }

    #[cold]
    fn rate_is_not_finite(&self, state: usize, rate: f64) -> Fault {
        let name = self.declaration.state_name(state);
        let message = format!("der({name}) is {rate} at t = {} s", self.time());
        self.at_trial_point(self.model.trouble(message))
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
        let count = self.state_count;
        ensure!(values.len() == count, "the model has {count} states, not {}", values.len());
        Ok(())
    }
}

/// With no way out of the loop, the compiler vectorises it.
#[inline(always)]
fn are_finite(values: &[f64]) -> bool {
    values.iter().fold(true, |all, value| all & value.is_finite())
}
