//! One run of a [`Controller`], through either interface.
//!
//! A tick is put off until its outputs are read. So the controller is called once for each tick,
//! unless a loop brings other inputs to the same instant: then the tick is redone on a copy.

use std::sync::Arc;

use fmuloop_master::component::{Component, ModelExchange, Setup, Stepped, Wishes};
use fmuloop_standard::annotation::Query;
use fmuloop_standard::description::{Causality, ModelDescription};

use super::{Cause, Controller};
use crate::text::exact;
use crate::{Error, Result, error::require};

pub struct Instance {
    name: String,
    can_redo: bool,
    /// As it was given.
    original: Arc<dyn Controller>,
    /// The value reference of the sample time, which is also the number of values that it is given.
    sample_time: usize,
    start: f64,
    is_initializing: bool,
    state: State,
    saved: Vec<Option<State>>,
}

#[derive(Default)]
struct State {
    values: Vec<f64>,
    time: f64,
    ticks: u64,
    /// None before the first tick.
    controller: Option<Box<dyn Controller>>,
    /// The last tick, until time moves on.
    open: Option<OpenTick>,
}

#[derive(Clone)]
struct OpenTick {
    given: Vec<f64>,
    before: Arc<dyn Controller>,
}

impl Instance {
    pub fn new(description: &ModelDescription, original: Arc<dyn Controller>) -> Self {
        let variables = &description.variables;
        let start = variables.iter().map(|it| it.start.as_ref().and_then(|it| it.number()));
        Self {
            name: description.name.clone(),
            can_redo: description.co_simulation.as_ref().is_some_and(|can| can.saves_state),
            original,
            sample_time: variables.iter().filter(|it| it.causality != Causality::Output).count()
                - 1,
            start: 0.0,
            is_initializing: true,
            state: State {
                values: start.map(|it| it.unwrap_or(0.0)).collect(),
                ..State::default()
            },
            saved: Vec::new(),
        }
    }

    /// Another instance, of one that has not run.
    pub fn fresh(&self) -> Self {
        Self {
            name: self.name.clone(),
            original: Arc::clone(&self.original),
            state: State { values: self.state.values.clone(), ..State::default() },
            saved: Vec::new(),
            ..*self
        }
    }

    fn period(&self) -> f64 {
        self.state.values[self.sample_time]
    }

    /// A product, so that no error builds up.
    fn next_tick(&self) -> f64 {
        self.start + self.state.ticks as f64 * self.period()
    }

    fn failure(&self, time: f64, cause: Cause) -> Error {
        Error::simulation(format!("`{}` failed at t = {} s: {cause}", self.name, exact(time)))
            .caused_by(cause)
    }

    fn copy(&self, controller: &dyn Controller) -> Result<Box<dyn Controller>> {
        controller.duplicate().map_err(|cause| self.failure(self.state.time, cause))
    }

    fn tick(&mut self) -> Result {
        let time = self.next_tick();
        let mut controller =
            self.state.controller.take().map_or_else(|| self.copy(&*self.original), Ok)?;
        let (given, rest) = self.state.values.split_at_mut(self.sample_time);
        let ticked = controller.tick(time, given, &mut rest[1..]);
        ticked.map_err(|cause| self.failure(time, cause))?;
        self.state.controller = Some(controller);
        self.state.ticks += 1;
        Ok(())
    }

    /// A tick that may have to be redone.
    fn open_tick(&mut self) -> Result {
        let before = match &self.state.controller {
            Some(controller) if self.can_redo => self.copy(&**controller)?.into(),
            _ => Arc::clone(&self.original),
        };
        let given = self.state.values[..self.sample_time].to_vec();
        self.state.open = Some(OpenTick { given, before });
        self.tick()
    }

    /// Takes the first tick, or the last one again if what it was given has changed.
    fn refresh(&mut self) -> Result {
        let State { values, open, ticks, .. } = &mut self.state;
        let given = &values[..self.sample_time];
        let Some(open) = open.as_mut().filter(|open| open.given != given) else {
            return if *ticks == 0 { self.open_tick() } else { Ok(()) };
        };
        if !self.can_redo {
            let message = format!(
                "`{}` has to redo its tick at t = {} s with other inputs, and its state cannot be copied",
                self.name,
                exact(self.state.time)
            );
            return Err(Error::simulation(message).help(
                "its outputs reach its inputs at once; put a block with a state between them",
            ));
        }
        open.given.copy_from_slice(given);
        let before = Arc::clone(&open.before);
        self.state.controller = Some(self.copy(&*before)?);
        self.state.ticks -= 1;
        self.tick()
    }

    fn copy_state(&self, state: &State) -> Result<State> {
        Ok(State {
            values: state.values.clone(),
            controller: state.controller.as_deref().map(|it| self.copy(it)).transpose()?,
            open: state.open.clone(),
            ..*state
        })
    }

    fn answer(&self, query: Query) -> f64 {
        match query {
            Query::SampleTime => self.period(),
            Query::FeedsThrough | Query::IsUsed(_) => 1.0,
            Query::NextEvent | Query::StiffBelowStep | Query::Corner => f64::MAX,
            Query::IsStatic | Query::StatesInUse | Query::DeadTime | Query::Piece => 0.0,
        }
    }
}

impl Component for Instance {
    fn setup(&mut self, setup: Setup) -> Result {
        (self.start, self.state.time) = (setup.start, setup.start);
        Ok(())
    }

    fn enter_initialization(&mut self) -> Result {
        Ok(())
    }

    fn exit_initialization(&mut self) -> Result {
        self.is_initializing = false;
        self.refresh()
    }

    fn set_reals(&mut self, references: &[u32], values: &[f64]) -> Result {
        let own = &mut self.state.values;
        references.iter().zip(values).for_each(|(&at, &value)| own[at as usize] = value);
        Ok(())
    }

    fn get_reals(&mut self, references: &[u32], values: &mut [f64]) -> Result {
        for (&reference, value) in references.iter().zip(values) {
            let query = Query::of(reference);
            if self.is_initializing && query.is_none() && reference as usize > self.sample_time {
                self.refresh()?;
            }
            *value =
                query.map_or_else(|| self.state.values[reference as usize], |it| self.answer(it));
        }
        Ok(())
    }

    fn step(&mut self, time: f64, step: f64) -> Result<Stepped> {
        let end = time + step;
        require!(end + self.period() > end, "the sample time of `{}` is too short", self.name);
        // A master's times carry rounding errors, so a tick this close to the end falls on it.
        let slack =
            (1e-9 * (end.abs() + step)).min(1e-3 * step).max(4.0 * f64::EPSILON * end.abs());
        (self.state.open, self.state.time) = (None, end);
        while self.next_tick() <= end + slack {
            self.tick()?;
        }
        Ok(Stepped::Completed)
    }

    fn model_exchange(&mut self) -> Option<&mut dyn ModelExchange> {
        Some(self)
    }

    fn save(&mut self, slot: usize) -> Result {
        let state = self.copy_state(&self.state)?;
        self.saved.resize_with(self.saved.len().max(slot + 1), || None);
        self.saved[slot] = Some(state);
        Ok(())
    }

    fn restore(&mut self, slot: usize) -> Result {
        self.state = self.copy_state(self.saved[slot].as_ref().expect("the slot was saved"))?;
        Ok(())
    }

    /// Its author expects to be called from the thread that runs the system.
    fn is_thread_safe(&self) -> bool {
        false
    }
}

/// It has no continuous states, and only time events.
impl ModelExchange for Instance {
    fn move_to(&mut self, time: f64, _: &[f64]) -> Result {
        if std::mem::replace(&mut self.state.time, time) != time {
            self.state.open = None;
        }
        Ok(())
    }

    fn update(&mut self) -> Result<Wishes> {
        self.refresh()?;
        let now = self.state.time;
        require!(now + self.period() > now, "the sample time of `{}` is too short", self.name);
        while self.next_tick() <= now + 1e-12 * now.abs().max(self.start.abs()) {
            self.open_tick()?;
        }
        Ok(Wishes { next_event: Some(self.next_tick()), ..Wishes::default() })
    }

    fn has_failed(&self) -> bool {
        true
    }
}
