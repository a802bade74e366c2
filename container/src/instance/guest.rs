//! The standard's functions on a packed system.

use fmuloop_fmu::Result;
use fmuloop_fmu::internal::abi::{Guest, Interface, OK, Reference, Status};
use fmuloop_fmu::internal::check_experiment;
use fmuloop_standard::{Type, TypedValue};

use super::{Container, Phase, Progress, State, fault};

impl Guest for Container {
    type Recipe = ();
    type State = State;

    fn reset(&mut self, (): &()) -> Result {
        self.drop_simulation();
        self.said.clear();
        self.progress = Progress::new(&self.loaded);
        Ok(())
    }

    fn interface(&self) -> Interface {
        self.interface
    }

    fn has_begun(&self) -> bool {
        self.progress.phase != Phase::Instantiated
    }

    fn time(&self) -> f64 {
        self.progress.time
    }

    fn has_ended(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.simulation.has_ended_early())
    }

    fn begin_call(&self) {
        self.inbox.open();
    }

    fn log_all(&mut self, is_on: bool) {
        self.logs_all = is_on;
    }

    fn has_messages(&self) -> bool {
        self.inbox.may_have_any()
    }

    fn take_message(&mut self) -> Option<(Status, String)> {
        std::iter::from_fn(|| self.inbox.take()).find(|(status, message)| {
            (*status != OK || self.logs_all)
                && (self.progress.has_moved || self.said.insert(message.clone()))
        })
    }

    fn fail(&mut self) {
        self.progress.phase = Phase::Failed;
    }

    /// Not every importer terminates an instance, and the doubts about a run come only then.
    fn close(&mut self) {
        if self.progress.phase == Phase::Running
            && let Some(run) = &mut self.run
        {
            run.simulation.terminate().unwrap_or_else(|error| error.warn());
        }
        (self.run, self.retired) = (None, Vec::new());
    }

    fn setup_experiment(
        &mut self,
        tolerance: Option<f64>,
        start: f64,
        stop: Option<f64>,
    ) -> Result {
        self.expect(&[Phase::Instantiated])?;
        let tolerance = check_experiment(tolerance, start, stop)?;
        let step = self.loaded.description.experiment.step.unwrap_or(1.0);
        let progress = &mut self.progress;
        // Some importers pass a stop time that stands for none.
        progress.stop = stop.filter(|&stop| stop > start && stop - start < 1e10 * step);
        progress.tolerance = tolerance;
        (progress.start, progress.time) = (start, start);
        self.drop_simulation();
        Ok(())
    }

    fn enter_initialization(&mut self) -> Result {
        self.expect(&[Phase::Instantiated]).map(|()| self.progress.phase = Phase::Initializing)
    }

    fn exit_initialization(&mut self) -> Result {
        self.expect(&[Phase::Initializing])?;
        self.simulation()?;
        self.progress.phase = Phase::Running;
        Ok(())
    }

    fn terminate(&mut self) -> Result {
        self.expect(&[Phase::Running])?;
        if self.interface == Interface::ModelExchange {
            self.at_trial_point(|equations| equations.evaluate())?;
        }
        self.simulation()?.terminate().map_err(fault)?;
        self.progress.phase = Phase::Terminated;
        Ok(())
    }

    fn name_of(&self, reference: Reference) -> String {
        let variable = self.loaded.description.variables.get(reference as usize);
        variable.map(|variable| variable.name.clone()).unwrap_or_default()
    }

    /// Each read does that for itself.
    fn refresh_for(&mut self, _: &[Reference]) -> Result {
        Ok(())
    }

    fn number(&mut self, ty: Type, reference: Reference) -> Result<f64> {
        Ok(self.get(ty, reference)?.number().expect("it has the type that was asked for"))
    }

    fn text(&mut self, reference: Reference) -> Result<String> {
        match self.get(Type::String, reference)? {
            TypedValue::String(text) => Ok(text),
            _ => unreachable!("it has the type that was asked for"),
        }
    }

    fn set_number(&mut self, ty: Type, reference: Reference, value: f64) -> Result {
        self.set(reference, TypedValue::from_number(ty, value))
    }

    fn set_text(&mut self, reference: Reference, text: &str) -> Result {
        self.set(reference, TypedValue::String(text.to_owned()))
    }

    fn save(&mut self) -> Result<State> {
        self.save()
    }

    fn restore(&mut self, state: &State) -> Result {
        self.restore(state)
    }

    fn do_step(&mut self, time: f64, step: f64) -> Result {
        self.step(time, step)
    }

    fn sizes(&self) -> (usize, usize) {
        (self.loaded.states.len(), self.loaded.description.event_indicators)
    }

    fn change_mode(&self) -> Result {
        self.expect_interface(Interface::ModelExchange)
            .and_then(|()| self.expect(&[Phase::Running]))
    }

    fn new_discrete_states(&mut self) -> Result<(bool, Option<f64>)> {
        self.update()
    }

    fn completed_integrator_step(&mut self) -> Result<bool> {
        self.complete_step()
    }

    fn set_time(&mut self, time: f64) -> Result {
        self.change_time(time)
    }

    fn set_states(&mut self, states: &[f64]) -> Result {
        self.write_states(states)
    }

    fn states(&mut self, states: &mut [f64]) -> Result {
        self.read_states(states)
    }

    fn state_nominals(&mut self, nominals: &mut [f64]) -> Result {
        self.read_nominals(nominals)
    }

    fn derivatives(&mut self, rates: &mut [f64]) -> Result {
        self.read_derivatives(rates)
    }

    fn indicators(&mut self, values: &mut [f64]) -> Result {
        self.read_indicators(values)
    }
}
