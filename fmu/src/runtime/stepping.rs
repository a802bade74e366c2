//! Co-Simulation: one communication step, through all the ticks and events within it.

use super::{Instance, Interface};
use crate::solver::{Cause, Failure, Stop};
use crate::{Fault, Result, ensure};

/// Ends a step that would otherwise seem to hang.
const MAX_EVENTS: u32 = 50_000_000;
/// State events in a row, with next to no time between them, that count as chattering.
const MAX_CHATTER: u32 = 1000;

impl Instance {
    pub fn do_step(&mut self, from: f64, step: f64) -> Result {
        self.expect_running(Interface::CoSimulation)?;
        ensure!(step > 0.0 && step.is_finite(), "the step size {step} is not positive");
        let (now, end) = (self.progress.time, from + step);
        let near = |a: f64, b: f64| (a - b).abs() <= 1e-8 * (1.0 + b.abs());
        ensure!(
            near(from, now),
            "the step starts at t = {from} s, but the model is at t = {now} s"
        );
        if let Some(stop) = self.progress.stop_time {
            ensure!(
                end <= stop || near(end, stop),
                "the step ends at t = {end} s, after the stop time {stop} s"
            );
        }
        self.apply_parameters()?;
        self.progress.moved = true;

        // A master's times carry rounding errors, so an event this close to the end falls on it.
        let slack =
            (1e-9 * (end.abs() + step)).min(1e-3 * step).max(4.0 * f64::EPSILON * end.abs());
        match self.model.sample_time() {
            Some(period) => self.run_ticks(period, end, slack)?,
            None => self.run_events(end, slack)?,
        }
        self.update_outputs();
        self.check_results()
    }

    fn run_ticks(&mut self, period: f64, end: f64, slack: f64) -> Result {
        ensure!(
            end - self.progress.time <= f64::from(MAX_EVENTS) * period && end + period > end,
            "the sample time {period:?} s is too short for a step to t = {end} s"
        );
        self.latch();
        while self.next_tick(period) <= end + slack {
            self.tick(period)?;
        }
        // The inputs will be those of a later instant by the time of the next call.
        if self.next_tick(period) - period < end - slack {
            self.latch();
        }
        self.progress.time = end;
        Ok(())
    }

    fn run_events(&mut self, end: f64, slack: f64) -> Result {
        if std::mem::take(&mut self.progress.unsettled) {
            self.model.observe(self.progress.time)?;
            self.event(self.progress.time)?;
        }
        let mut chatter = 0;
        for _ in 0..MAX_EVENTS {
            let now = self.progress.time;
            let due = self.next_event()?.filter(|&event| event <= end + slack);
            if due.is_none() && now >= end {
                return Ok(());
            }
            let target = match due {
                Some(event) if event < end - slack => event,
                Some(event) => event.max(end),
                None => end,
            };
            let stop = self.integrate(now, target)?;
            self.progress.time = if let Stop::Crossing(time) = stop { time } else { target };
            self.model.observe(self.progress.time)?;
            if stop == Stop::End && due.is_none() {
                return Ok(());
            }
            self.event(self.progress.time)?;
            chatter = if self.progress.time - now <= 1e-3 * slack { chatter + 1 } else { 0 };
            ensure!(chatter < MAX_CHATTER, "events follow each other without end at t = {now} s");
        }
        Err(Fault::new(format_args!("more than {MAX_EVENTS} events in the step to t = {end} s")))
    }

    pub(super) fn next_event(&self) -> Result<Option<f64>> {
        let (now, event) = (self.progress.time, self.model.next_event(self.progress.time));
        if let Some(event) = event {
            ensure!(
                event > now,
                "the next event, at t = {event} s, does not come after t = {now} s"
            );
        }
        Ok(event)
    }

    fn integrate(&mut self, from: f64, to: f64) -> Result<Stop> {
        if self.solver.sizes() == (0, 0) {
            return Ok(Stop::End);
        }
        self.model.read_states(self.solver.states());
        let (memory, tolerance) = (&mut self.progress.solver, self.progress.tolerance);
        let result = self.solver.advance(&mut *self.model, memory, tolerance, (from, to));
        self.model.write_states(self.solver.states());
        result.map_err(|failure| self.explain(failure))
    }

    #[cold]
    fn explain(&mut self, Failure { cause, time, state }: Failure) -> Fault {
        let name = self.declaration.state_name(state);
        let value = self.solver.states().get(state).copied().unwrap_or(f64::NAN);
        let problem = match cause {
            Cause::RateNotFinite => "is not a finite number",
            Cause::StepTooSmall => "grows without bound or is undefined",
            Cause::TooManySteps => "needs too many solver steps",
        };
        Fault::new(format_args!(
            "the derivative of {name} {problem} at t = {time} s, where {name} = {value:?}"
        ))
    }
}
