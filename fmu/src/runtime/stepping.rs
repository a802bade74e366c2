//! Co-Simulation: one communication step, through all the ticks and events within it.

use super::slopes::{Sloped, Slopes};
use super::{Equations, Instance, Interface, Phase, Progress, Stale};
use crate::{Fault, Result, ensure};
use fmuloop_solver::ode::{Failure, MAX_SLOW_STATES, Solver, Stop};

/// Ends a step that would otherwise seem to hang.
const MAX_EVENTS: u32 = 50_000_000;
/// State events in a row, with next to no time between them, that count as chattering.
const MAX_CHATTER: u32 = 1000;

impl Instance {
    pub fn do_step(&mut self, from: f64, step: f64) -> Result {
        self.expect_running(Interface::CoSimulation)?;
        let (now, end) = (self.time(), from + step);
        ensure!(step > 0.0 && end.is_finite(), "the step size {step} is not positive");
        let near = |a: f64, b: f64| (a - b).abs() <= 1e-8 * (1.0 + b.abs());
        ensure!(
            near(from, now),
            "the step starts at t = {from} s, but the model is at t = {now} s"
        );
        let stop = self.engine.progress.stop_time;
        ensure!(
            end <= stop || near(end, stop),
            "the step ends at t = {end} s, after the stop time {stop} s"
        );
        self.apply_parameters()?;
        self.engine.slopes.begin(&*self.model, now);
        let stepped = self.engine.step(&mut *self.model, end, step);
        self.engine.slopes.clear();
        stepped
    }
}

/// All that moves a model through time. Its methods are compiled once for each model, which drops
/// the calls that the model leaves empty, and once for any model, with input derivatives.
pub struct Engine {
    pub(super) progress: Progress,
    pub(super) solver: Solver,
    pub(super) slopes: Slopes,
    /// The latest warning that has not been logged.
    pub(super) warning: Option<Fault>,
}

/// A model as the engine sees it.
pub trait Driven: Equations {
    const MAY_HAVE_SLOPES: bool = false;

    fn erased(&mut self) -> &mut dyn Equations;
}

impl Driven for dyn Equations {
    const MAY_HAVE_SLOPES: bool = true;

    fn erased(&mut self) -> &mut dyn Equations {
        self
    }
}

impl Engine {
    pub(super) fn new(interface: Interface) -> Self {
        Self {
            progress: Progress::new(interface),
            solver: Solver::new(Vec::new(), 0),
            slopes: Slopes::default(),
            warning: None,
        }
    }

    #[inline(always)]
    pub fn is_up_to_date(&self) -> bool {
        self.progress.stale == Stale::Nothing
    }

    /// Whether the outputs lag only behind a new point of a Model Exchange solver.
    #[inline(always)]
    pub fn is_at_new_point(&self) -> bool {
        let Progress { phase, interface, stale, .. } = self.progress;
        stale == Stale::Outputs && phase == Phase::Running && interface == Interface::ModelExchange
    }

    #[inline(always)]
    pub fn update_outputs<M: Driven>(&mut self, model: &mut M) {
        model.outputs(self.progress.time);
        self.progress.stale = Stale::Nothing;
    }

    /// Takes note of new inputs, if they can change nothing but the outputs and the next step.
    #[inline(always)]
    pub fn expect_inputs(&mut self) -> bool {
        let progress = &mut self.progress;
        let is_under_way =
            progress.phase == Phase::Running && progress.moved && progress.stale <= Stale::Outputs;
        if is_under_way {
            (progress.stale, progress.unsettled) = (Stale::Outputs, true);
        }
        is_under_way
    }

    /// Whether [`step`](Self::step) may be called without the preparations of [`Instance::do_step`].
    #[inline(always)]
    pub fn is_ordinary_step(&self, from: f64, step: f64) -> bool {
        let Progress { phase, interface, stale, time, stop_time, .. } = self.progress;
        phase == Phase::Running
            && interface == Interface::CoSimulation
            && stale <= Stale::Outputs
            && self.slopes.is_empty()
            && step > 0.0
            && (from - time).abs() <= 1e-8
            && from + step <= stop_time
    }

    #[inline(always)]
    pub fn step<M: Driven + ?Sized>(&mut self, model: &mut M, end: f64, step: f64) -> Result {
        self.progress.moved = true;
        // A master's times carry rounding errors, so an event this close to the end falls on it.
        let slack =
            || (1e-9 * (end.abs() + step)).min(1e-3 * step).max(4.0 * f64::EPSILON * end.abs());
        match model.sample_time() {
            Some(period) => self.run_ticks(model, period, end, slack())?,
            None => self.run_events(model, end, step, slack)?,
        }
        model.outputs(self.progress.time);
        self.progress.stale = Stale::Nothing;
        if model.results_are_finite() { Ok(()) } else { Err(self.not_finite(model.erased())) }
    }

    #[inline(always)]
    fn run_ticks<M: Driven + ?Sized>(
        &mut self,
        model: &mut M,
        period: f64,
        end: f64,
        slack: f64,
    ) -> Result {
        if !(end - self.progress.time <= f64::from(MAX_EVENTS) * period && end + period > end) {
            return Err(too_many_ticks(period, end));
        }
        self.latch(model);
        while self.next_tick(period) <= end + slack {
            self.latch(model);
            self.move_inputs(model, self.next_tick(period));
            self.tick(model, period)?;
        }
        // The inputs will be those of a later instant by the time of the next call.
        if self.next_tick(period) - period < end - slack {
            self.latch(model);
        }
        self.move_inputs(model, end);
        self.progress.time = end;
        Ok(())
    }

    #[inline(always)]
    fn run_events<M: Driven + ?Sized>(
        &mut self,
        model: &mut M,
        end: f64,
        step: f64,
        slack: impl Fn() -> f64,
    ) -> Result {
        let start = self.progress.time;
        let end = if end > start { end } else { start };
        if std::mem::take(&mut self.progress.unsettled) {
            model.observe(start)?;
            self.event(model, start)?;
        }
        if model.indicator_count() > 0
            || model.next_event(start).is_some_and(|event| event <= end + slack() || event.is_nan())
        {
            return self.run_through_events(model.erased(), end, slack());
        }
        let is_held = !M::MAY_HAVE_SLOPES || self.slopes.is_empty();
        if model.is_linear() && is_held {
            let mut state = [0.0];
            model.read_states(&mut state);
            let state = self.solver.advance_linear(model, start, state[0], step);
            model.write_states(&[state]);
        } else if model.is_slow() && is_held {
            let states = &mut [0.0; MAX_SLOW_STATES][..model.states_in_use()];
            model.read_states(states);
            let tolerance = self.progress.tolerance;
            let is_done =
                self.solver.try_short_step(model, states, tolerance, (start, end - start));
            model.write_states(states);
            if !is_done {
                self.integrate(model.erased(), start, end)?;
            }
        } else if model.states_in_use() > 0 {
            self.integrate(model.erased(), start, end)?;
        }
        self.move_inputs(model, end);
        self.progress.time = end;
        model.observe(end)
    }

    #[inline(never)]
    fn run_through_events(&mut self, model: &mut dyn Equations, end: f64, slack: f64) -> Result {
        let mut chatter = 0;
        for _ in 0..MAX_EVENTS {
            let now = self.progress.time;
            let due = self.next_event(model)?.filter(|&event| event <= end + slack);
            if due.is_none() && now >= end {
                return Ok(());
            }
            let target = match due {
                Some(event) if event < end - slack => event,
                Some(event) => event.max(end),
                None => end,
            };
            let stop = self.integrate(model, now, target)?;
            self.progress.time = if let Stop::Crossing(time) = stop { time } else { target };
            self.move_inputs(model, self.progress.time);
            model.observe(self.progress.time)?;
            if stop == Stop::End && due.is_none() {
                return Ok(());
            }
            self.event(model, self.progress.time)?;
            chatter = if self.progress.time - now <= 1e-3 * slack { chatter + 1 } else { 0 };
            ensure!(chatter < MAX_CHATTER, "events follow each other without end at t = {now} s");
        }
        Err(Fault::new(format_args!("more than {MAX_EVENTS} events in the step to t = {end} s")))
    }

    #[inline(always)]
    fn move_inputs<M: Driven + ?Sized>(&self, model: &mut M, time: f64) {
        if M::MAY_HAVE_SLOPES && !self.slopes.is_empty() {
            self.slopes.apply(model.erased(), time);
        }
    }

    pub(super) fn next_event(&self, model: &dyn Equations) -> Result<Option<f64>> {
        let (now, event) = (self.progress.time, model.next_event(self.progress.time));
        if let Some(event) = event {
            ensure!(
                event > now,
                "the next event, at t = {event} s, does not come after t = {now} s"
            );
        }
        Ok(event)
    }

    /// The time of a sampled model's next tick. A product, so that no error builds up.
    #[inline]
    pub(super) fn next_tick(&self, period: f64) -> f64 {
        self.progress.start_time + self.progress.ticks as f64 * period
    }

    /// The tick before it must have had its [`latch`](Self::latch).
    #[inline]
    pub(super) fn tick<M: Driven + ?Sized>(&mut self, model: &mut M, period: f64) -> Result {
        self.event(model, self.next_tick(period))?;
        self.progress.ticks += 1;
        self.progress.latched = false;
        Ok(())
    }

    #[inline]
    pub(super) fn latch<M: Driven + ?Sized>(&mut self, model: &mut M) {
        if !std::mem::replace(&mut self.progress.latched, true) {
            model.latch();
        }
    }

    /// Keeps a warning for the log.
    #[inline]
    pub(super) fn event<M: Driven + ?Sized>(&mut self, model: &mut M, time: f64) -> Result {
        match model.event(time) {
            Err(fault) if fault.is_warning() => self.warning = Some(fault),
            other => other?,
        }
        Ok(())
    }

    #[inline(never)]
    fn integrate(&mut self, model: &mut dyn Equations, from: f64, to: f64) -> Result<Stop> {
        if self.solver.sizes() == (0, 0) || to <= from {
            return Ok(Stop::End);
        }
        model.read_states(self.solver.states());
        let (memory, tolerance) = (&mut self.progress.solver, self.progress.tolerance);
        let result = if self.slopes.is_empty() {
            self.solver.advance(model, memory, tolerance, (from, to))
        } else {
            self.solver.advance(&mut Sloped(model, &self.slopes), memory, tolerance, (from, to))
        };
        model.write_states(self.solver.states());
        result.map_err(|failure| self.explain(model, failure))
    }

    #[cold]
    fn explain(&mut self, model: &dyn Equations, Failure { cause, time, state }: Failure) -> Fault {
        let name = model.declaration().state_name(state);
        let value = self.solver.states().get(state).copied().unwrap_or(f64::NAN);
        model.trouble(format_args!(
            "the derivative of {name} {cause} at t = {time} s, where {name} = {value:?}"
        ))
    }

    /// Names the first variable that is not finite.
    #[cold]
    pub(super) fn not_finite(&self, model: &dyn Equations) -> Fault {
        let mut values = model.declaration().places().map(|place| (place, model.number(place)));
        let (name, value) = values
            .find(|(_, value)| !value.is_finite())
            .map_or(("a result".to_owned(), f64::NAN), |(place, value)| (place.name(), value));
        model.trouble(format_args!("{name} is {value} at t = {} s", self.progress.time))
    }
}

#[cold]
fn too_many_ticks(period: f64, end: f64) -> Fault {
    Fault::new(format_args!("the sample time {period:?} s is too short for a step to t = {end} s"))
}
