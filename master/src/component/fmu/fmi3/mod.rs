//! An FMI 3.0 instance as a component.
//!
//! The master sets and reads single numbers at any time. The FMU takes whole arrays, structural
//! parameters only in Configuration Mode, and clocked variables only at their ticks. So what is set
//! waits in [`values`] until the FMU can take it, and [`clocks`] ticks within each event.

mod clocks;
mod equations;
mod stepping;
mod values;

use std::sync::Arc;

use fmuloop_standard::TypedValue;
use fmuloop_standard::description::layout::Declared;
use fmuloop_standard::description::{Causality, Interface};
use fmuloop_standard::fmi2::Reference;

use super::Instance;
use super::call::{Call, Callee, Request};
use crate::Result;
use crate::archive::Fmu;
use crate::component::{Component, ModelExchange, Setup, Stepped};
use clocks::Ticker;
use values::{Held, Readings};

pub struct Fmi3<C: Callee> {
    instance: Instance<C>,
    fmu: Arc<Fmu>,
    uses_event_mode: bool,
    may_split_steps: bool,
    state: State,
    /// By slot, beside the FMU's own.
    saved: Vec<State>,
    readings: Readings,
    /// The declarations that have a clock.
    clocked: Vec<usize>,
    has_warned_of_ticks: bool,
}

/// What the master keeps of an instance's state.
#[derive(Clone, Default)]
struct State {
    mode: Mode,
    time: f64,
    held: Held,
    tickers: Vec<Ticker>,
    /// The time event that the FMU has announced.
    next_event: Option<f64>,
    has_ended: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Mode {
    #[default]
    Instantiated,
    Initialization,
    Event,
    /// Step Mode or Continuous-Time Mode.
    Moving,
}

impl<C: Callee> Fmi3<C> {
    pub fn around(instance: Instance<C>, fmu: &Arc<Fmu>, request: &Request) -> Box<dyn Component> {
        let declared = &fmu.description.layout.declared.variables;
        Box::new(Self {
            instance,
            fmu: Arc::clone(fmu),
            uses_event_mode: request.uses_event_mode,
            may_split_steps: request.may_return_early,
            state: State::default(),
            saved: Vec::new(),
            readings: Readings::new(&fmu.description.layout),
            clocked: (0..declared.len()).filter(|&it| !declared[it].clocks.is_empty()).collect(),
            has_warned_of_ticks: false,
        })
    }

    fn declared(&self, owner: usize) -> &Declared {
        &self.fmu.description.layout.declared.variables[owner]
    }

    /// The instance, with all that was set passed on, for a call that may change its values.
    fn changing(&mut self) -> Result<&mut Instance<C>> {
        self.flush()?;
        self.readings.expire();
        Ok(&mut self.instance)
    }

    fn enter(&mut self, mode: Mode, call: Call) -> Result {
        self.changing()?.tell(call).map(|()| self.state.mode = mode)
    }
}

impl<C: Callee> Component for Fmi3<C> {
    fn setup(&mut self, setup: Setup) -> Result {
        self.state.time = setup.start;
        self.instance.setup(setup)
    }

    fn enter_initialization(&mut self) -> Result {
        let is_structural = |it: &Declared| it.variable.causality == Causality::StructuralParameter;
        if self.is_waiting(is_structural) {
            self.instance.tell(Call::EnterConfiguration)?;
            self.send(is_structural)?;
            self.instance.tell(Call::ExitConfiguration)?;
        }
        self.enter(Mode::Initialization, Call::EnterInitialization)
    }

    fn exit_initialization(&mut self) -> Result {
        self.start_clocks()?;
        self.changing()?.exit_initialization()?;
        let co_simulates = self.instance.interface == Interface::CoSimulation;
        self.state.mode =
            if co_simulates && !self.uses_event_mode { Mode::Moving } else { Mode::Event };
        if self.uses_event_mode { self.settle() } else { Ok(()) }
    }

    fn set_reals(&mut self, references: &[Reference], values: &[f64]) -> Result {
        references
            .iter()
            .zip(values)
            .try_for_each(|(&of, &it)| self.hold(of, &TypedValue::Real(it)))
    }

    fn get_reals(&mut self, references: &[Reference], values: &mut [f64]) -> Result {
        self.read_reals(references, values)
    }

    fn set(&mut self, reference: Reference, value: &TypedValue) -> Result {
        self.hold(reference, value)
    }

    fn get(&mut self, reference: Reference, value: &mut TypedValue) -> Result {
        self.read(reference, value)
    }

    fn step(&mut self, time: f64, step: f64) -> Result<Stepped> {
        self.step_through_events(time, step)
    }

    fn next_event(&mut self) -> Result<Option<f64>> {
        Ok(self.state.next_time())
    }

    fn model_exchange(&mut self) -> Option<&mut dyn ModelExchange> {
        (self.instance.interface == Interface::ModelExchange).then_some(self)
    }

    fn save(&mut self, slot: usize) -> Result {
        self.saved.resize_with(self.saved.len().max(slot + 1), State::default);
        self.saved[slot].clone_from(&self.state);
        self.instance.save(slot)
    }

    fn restore(&mut self, slot: usize) -> Result {
        self.readings.expire();
        self.instance.restore(slot).map(|()| self.state.clone_from(&self.saved[slot]))
    }

    fn is_lost(&self) -> bool {
        self.instance.is_lost()
    }

    fn is_thread_safe(&self) -> bool {
        self.instance.is_thread_safe()
    }

    fn terminate(&mut self) -> Result {
        self.instance.terminate()
    }
}
