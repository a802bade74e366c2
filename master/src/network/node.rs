//! One component during a run, with its inputs and outputs laid out for the step loop.
//!
//! A step has three parts. It is *opened* at the communication point where it begins, which takes
//! the inputs that are held. It is *taken* at the point where it ends, once the sources of the
//! other inputs have got there. Then the outputs are *published* in their slots.

use std::sync::Arc;

use fmuloop_standard::Type;
use fmuloop_standard::fmi2::Reference;

use super::inputs::Inputs;
use super::signals::{Signals, Slots};
use crate::archive::Fmu;
use crate::component::{Component, Reals, Stepped};
use crate::plan::{Clock, Point};
use crate::system::{Port, System};
use crate::{Error, Result};

pub struct Node {
    pub component: Box<dyn Component>,
    pub progress: Progress,
    /// Its own step as a count of the clock's; zero if it takes whatever the algorithm chooses.
    pub period: u64,
    /// Whether the algorithm also ends its steps between those.
    pub has_further_points: bool,
    /// The period in seconds.
    whole_step: f64,
    /// The Real outputs, whose slots follow each other from `first_slot` on.
    reals: Reals,
    first_slot: usize,
    /// The outputs of other types, and their slots.
    others: Vec<(Reference, usize)>,
    name: String,
    fmu: Arc<Fmu>,
}

/// All that the master changes in a node as the run goes on.
#[derive(Clone, Default)]
pub struct Progress {
    pub inputs: Inputs,
    /// The time at which its present step began, and the clock's count at which that ends.
    pub opened_at: f64,
    pub closes_on: u64,
}

impl Node {
    pub fn new(system: &System, index: usize, component: Box<dyn Component>) -> Self {
        Self {
            component,
            progress: Progress::default(),
            period: 0,
            has_further_points: false,
            whole_step: 0.0,
            reals: Reals::default(),
            first_slot: 0,
            others: Vec::new(),
            name: system.component_name(index).to_owned(),
            fmu: Arc::clone(&system.components[index].fmu),
        }
    }

    pub fn with_period(self, period: u64, clock: &Clock) -> Self {
        Self { period, whole_step: period as f64 * clock.step, ..self }
    }

    /// Reserves slots for the variables to read after each step.
    pub fn with_outputs(
        mut self,
        outputs: impl IntoIterator<Item = Port>,
        slots: &mut Slots,
        signals: &mut Signals,
    ) -> Self {
        self.first_slot = signals.reals.len();
        for port in outputs {
            let variable = &self.fmu.variables()[port.variable];
            match (variable.ty, slots.add(port, variable.ty, signals)) {
                (Type::Real, _) => self.reals.references.push(variable.reference),
                (_, slot) => self.others.push((variable.reference, slot)),
            }
        }
        self.reals.values = vec![0.0; self.reals.references.len()];
        self
    }

    /// The stop time to tell it. An FMU must refuse to pass that, and 0.2 + 0.1 does pass 0.3. Others
    /// insist on the very time that was asked for, so it is padded only where it has to be.
    pub fn stop_time(&self, clock: &Clock) -> f64 {
        let last_start = clock.time(clock.steps.saturating_sub(self.period));
        let is_whole = self.period > 0 && clock.ends_on(self.period);
        let padding = 4.0 * f64::EPSILON * clock.stop.abs().max(clock.start.abs());
        if is_whole && last_start + self.whole_step > clock.stop {
            clock.stop + padding
        } else {
            clock.stop
        }
    }

    pub fn output_count(&self) -> usize {
        self.reals.values.len() + self.others.len()
    }

    pub fn state_name(&self, state: usize) -> &str {
        let variables = self.fmu.variables();
        let derivative = &variables[self.fmu.description.derivatives[state].index];
        &derivative.derivative_of.map_or(derivative, |state| &variables[state]).name
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    #[inline(always)]
    pub fn open(&mut self, signals: &Signals, time: f64) {
        self.progress.opened_at = time;
        self.progress.inputs.open(signals, time);
    }

    #[inline(always)]
    pub fn is_due(&self, end: Point) -> bool {
        self.progress.closes_on <= end.count
    }

    /// Writes the inputs and steps. It changes nothing shared, so any thread may do it.
    #[inline(always)]
    pub fn step(&mut self, signals: &Signals, clock: &Clock, end: Point) -> Result<Stepped> {
        let Progress { inputs, opened_at, .. } = &mut self.progress;
        // Always the very same number where there is a period, as an FMU with a fixed step needs.
        let is_whole = self.period > 0
            && !self.has_further_points
            && (end.count < clock.steps || clock.ends_on(self.period));
        let step = if is_whole { self.whole_step } else { end.time - *opened_at };
        inputs.close(&mut *self.component, signals, step, end.time)?;
        self.component.exchange(&inputs.reals, *opened_at, step, &mut self.reals)
    }

    /// Puts the outputs of the step just taken into their slots.
    #[inline(always)]
    pub fn publish(&mut self, signals: &mut Signals, time: f64) -> Result {
        let slots = &mut signals.reals[self.first_slot..];
        for (position, (&value, slot)) in self.reals.values.iter().zip(slots).enumerate() {
            if !value.is_finite() {
                return Err(self.not_finite(self.reals.references[position], value, time));
            }
            *slot = value;
        }
        if self.others.is_empty() { Ok(()) } else { self.read_others(signals) }
    }

    /// Reads and publishes the outputs without a step.
    #[inline]
    pub fn read(&mut self, signals: &mut Signals, time: f64) -> Result {
        if !self.reals.references.is_empty() {
            self.component.get_reals(&self.reals.references, &mut self.reals.values)?;
        }
        self.publish(signals, time)
    }

    #[inline(never)]
    fn read_others(&mut self, signals: &mut Signals) -> Result {
        let mut others = self.others.iter();
        others.try_for_each(|&(reference, slot)| {
            self.component.get(reference, &mut signals.others[slot])
        })
    }

    #[cold]
    pub fn not_finite(&self, reference: Reference, value: f64, time: f64) -> Error {
        let wanted = (Type::Real, reference);
        let variable = self.fmu.variables().iter().find(|it| (it.ty, it.reference) == wanted);
        let variable = variable.map_or("", |variable| &variable.name);
        Error::simulation(format!("`{}`: {variable} is {value} at t = {time} s", self.name))
    }
}
