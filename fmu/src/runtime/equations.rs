//! One object-safe face for both kinds of model, so that most of the runtime is compiled once.

use std::any::Any;
use std::marker::PhantomData;

use super::stepping::Driven;
use crate::declaration::{Declaration, Place};
use crate::slot::{Memory, Slot};
use crate::{Continuous, Fault, Model, Result, Sampled};
use fmuloop_solver::ode::{MAX_SLOW_STATES, Ode};

/// A model with equations. `Kind` only lets the compiler infer which trait gives them.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no equations",
    note = "derive `Model`, and implement `Continuous` or `Sampled`"
)]
pub trait Behaviour<Kind>: Model {
    /// The type in the box that `create` returns.
    type Adapted: Driven;

    fn create() -> Box<dyn Equations>;
}

pub enum ContinuousKind {}
pub enum SampledKind {}

impl<M: Continuous> Behaviour<ContinuousKind> for M {
    type Adapted = Adapter<M, ContinuousKind>;

    fn create() -> Box<dyn Equations> {
        const {
            assert!(
                !M::LINEAR || M::DECLARATION.states() == 1,
                "`LINEAR` is for a model with one state"
            )
        };
        Box::new(Adapter::<M, ContinuousKind>(M::start(), PhantomData))
    }
}

impl<M: Sampled> Behaviour<SampledKind> for M {
    type Adapted = Adapter<M, SampledKind>;

    fn create() -> Box<dyn Equations> {
        const { assert!(M::DECLARATION.states() == 0, "a `Sampled` model cannot have a `state`") };
        Box::new(Adapter::<M, SampledKind>(M::start(), PhantomData))
    }
}

pub struct Adapter<M, Kind>(M, PhantomData<Kind>);

/// The derived half of a model: see [`Model`].
pub trait Fields: Any + Send {
    fn declaration(&self) -> &'static Declaration;
    /// Copies another instance of the same model.
    fn assign(&mut self, source: &dyn Equations);
    fn slot(&self, field: usize) -> &dyn Slot;
    fn slot_mut(&mut self, field: usize) -> &mut dyn Slot;
    fn memory(&self, index: usize) -> &dyn Memory;
    fn memory_mut(&mut self, index: usize) -> &mut dyn Memory;
    fn read_states(&self, states: &mut [f64]);
    fn write_states(&mut self, states: &[f64]);
    fn results_are_finite(&self) -> bool;
    /// Returns whether all are Real results with finite values.
    fn try_get_results(&self, references: &[u32], values: &mut [f64]) -> bool
    where
        Self: Sized;
    /// Returns whether all are Real inputs with valid values.
    fn try_set_inputs(&mut self, references: &[u32], values: &[f64]) -> bool
    where
        Self: Sized;
}

impl<M: Model, Kind: Send + 'static> Fields for Adapter<M, Kind> {
    fn declaration(&self) -> &'static Declaration {
        M::DECLARATION
    }
    fn assign(&mut self, source: &dyn Equations) {
        let source: &Self =
            (source as &dyn Any).downcast_ref().expect("callers pass the same model");
        self.0.assign(&source.0);
    }
    fn slot(&self, field: usize) -> &dyn Slot {
        self.0.slot(field)
    }
    fn slot_mut(&mut self, field: usize) -> &mut dyn Slot {
        self.0.slot_mut(field)
    }
    fn memory(&self, index: usize) -> &dyn Memory {
        self.0.memory(index)
    }
    fn memory_mut(&mut self, index: usize) -> &mut dyn Memory {
        self.0.memory_mut(index)
    }
    fn read_states(&self, states: &mut [f64]) {
        self.0.read_states(states);
    }
    fn write_states(&mut self, states: &[f64]) {
        // With a known length, there is no call of `memcpy`.
        match states.get(..const { M::DECLARATION.states() }) {
            Some(all) => self.0.write_states(all),
            None => self.0.write_states(states),
        }
    }
    fn results_are_finite(&self) -> bool {
        self.0.results_are_finite()
    }
    #[inline(always)]
    fn try_get_results(&self, references: &[u32], values: &mut [f64]) -> bool {
        references.iter().zip(values).all(|(&reference, value)| {
            *value = self.0.real_result(reference);
            value.is_finite()
        })
    }
    #[inline(always)]
    fn try_set_inputs(&mut self, references: &[u32], values: &[f64]) -> bool {
        references
            .iter()
            .zip(values)
            .all(|(&reference, &value)| self.0.try_set_real_input(reference, value))
    }
}

impl<M, Kind> Driven for Adapter<M, Kind>
where
    Self: Equations,
{
    fn erased(&mut self) -> &mut dyn Equations {
        self
    }
}

/// The written half of a model: the union of [`Continuous`] and [`Sampled`]. A sampled model's
/// `update` is its `event`.
#[allow(unused_variables)]
pub trait Equations: Fields + Ode {
    /// Another instance of the same model, with the start values of its declaration.
    fn fresh(&self) -> Box<dyn Equations>;
    fn configure(&mut self) -> Result;
    fn initialize(&mut self, time: f64) -> Result;
    fn event(&mut self, time: f64) -> Result;
    fn channels(&self, array: &str) -> Option<usize>;

    fn sample_time(&self) -> Option<f64> {
        None
    }
    fn latch(&mut self) {}
    /// As in Modelica, its first event then comes after the initialisation and is no part of it.
    fn has_initial_equations(&self) -> bool {
        false
    }

    fn feeds_through(&self) -> bool {
        true
    }
    fn is_static(&self) -> bool {
        false
    }
    fn dead_time(&self) -> f64 {
        0.0
    }
    fn is_linear(&self) -> bool {
        false
    }
    fn is_slow(&self) -> bool {
        false
    }
    fn is_stiff(&self) -> bool {
        false
    }
    fn stiff_below_step(&self) -> f64 {
        f64::INFINITY
    }
    fn indicator_count(&self) -> usize {
        0
    }
    fn states_in_use(&self) -> usize {
        0
    }
    fn piece(&self) -> Option<(usize, f64)> {
        None
    }
    fn outputs(&mut self, time: f64) {}
    fn output_alone(&self, name: &str) -> Option<f64> {
        None
    }
    fn next_event(&self, time: f64) -> Option<f64> {
        None
    }
    fn observe(&mut self, time: f64) -> Result {
        Ok(())
    }
    /// Why a result is not finite, if the model can tell.
    fn cause_of_trouble(&self) -> Option<&str> {
        None
    }
}

impl dyn Equations {
    /// A fault about a value that is not finite.
    #[cold]
    pub(crate) fn trouble(&self, symptom: impl std::fmt::Display) -> Fault {
        match self.cause_of_trouble() {
            Some(cause) => Fault::new(format_args!("{symptom}: {cause}")),
            None => Fault::new(symptom),
        }
    }

    pub(crate) fn duplicate(&self) -> Box<dyn Equations> {
        let mut copy = self.fresh();
        copy.assign(self);
        copy
    }

    pub(crate) fn number(&self, place: Place) -> f64 {
        self.slot(place.index).number(place.element)
    }

    pub(crate) fn set_number(&mut self, place: Place, value: f64) {
        self.slot_mut(place.index).set_number(place.element, value);
    }
}

impl<M: Continuous> Equations for Adapter<M, ContinuousKind> {
    fn fresh(&self) -> Box<dyn Equations> {
        <M as Behaviour<ContinuousKind>>::create()
    }

    fn configure(&mut self) -> Result {
        self.0.configure()
    }
    fn initialize(&mut self, time: f64) -> Result {
        self.0.initialize(time)
    }
    fn event(&mut self, time: f64) -> Result {
        self.0.event(time)
    }
    fn channels(&self, array: &str) -> Option<usize> {
        self.0.channels(array)
    }
    fn feeds_through(&self) -> bool {
        self.0.feeds_through()
    }
    fn is_static(&self) -> bool {
        const {
            let is_dynamic = M::DECLARATION.states() + M::INDICATORS > 0;
            assert!(!(M::STATIC && is_dynamic), "a `STATIC` model has no states and no indicators")
        };
        M::STATIC
    }
    fn dead_time(&self) -> f64 {
        self.0.dead_time()
    }
    fn is_linear(&self) -> bool {
        M::LINEAR
    }
    fn is_slow(&self) -> bool {
        const {
            assert!(
                !M::SLOW || M::DECLARATION.states() <= MAX_SLOW_STATES,
                "too many states for `SLOW`"
            )
        };
        M::SLOW
    }
    fn is_stiff(&self) -> bool {
        M::STIFF
    }
    fn stiff_below_step(&self) -> f64 {
        M::STIFF_BELOW_STEP
    }
    fn indicator_count(&self) -> usize {
        M::INDICATORS
    }
    fn piece(&self) -> Option<(usize, f64)> {
        self.0.piece()
    }
    fn states_in_use(&self) -> usize {
        self.0.states_in_use()
    }
    fn outputs(&mut self, time: f64) {
        self.0.outputs(time);
    }
    #[inline(always)]
    fn output_alone(&self, name: &str) -> Option<f64> {
        self.0.output_alone(name)
    }
    fn next_event(&self, time: f64) -> Option<f64> {
        self.0.next_event(time)
    }
    fn observe(&mut self, time: f64) -> Result {
        self.0.observe(time)
    }
}

impl<M: Continuous> Ode for Adapter<M, ContinuousKind> {
    #[inline(always)]
    fn rates(&mut self, time: f64, states: &[f64], rates: &mut [f64]) {
        if !states.is_empty() {
            self.0.write_states(states);
        }
        self.0.derivatives(time, rates);
    }
    fn indicators(&mut self, time: f64, states: &[f64], values: &mut [f64]) {
        self.0.write_states(states);
        self.0.indicators(time, values);
    }
}

impl<M: Sampled> Equations for Adapter<M, SampledKind> {
    fn fresh(&self) -> Box<dyn Equations> {
        <M as Behaviour<SampledKind>>::create()
    }

    fn configure(&mut self) -> Result {
        self.0.configure()
    }
    fn initialize(&mut self, time: f64) -> Result {
        self.0.initialize(time)
    }
    fn event(&mut self, time: f64) -> Result {
        self.0.update(time)
    }
    fn channels(&self, array: &str) -> Option<usize> {
        self.0.channels(array)
    }
    fn feeds_through(&self) -> bool {
        self.0.feeds_through()
    }
    fn sample_time(&self) -> Option<f64> {
        Some(self.0.sample_time())
    }
    fn latch(&mut self) {
        self.0.latch();
    }
}

impl<M: Sampled> Ode for Adapter<M, SampledKind> {
    fn rates(&mut self, _: f64, _: &[f64], _: &mut [f64]) {}
    fn indicators(&mut self, _: f64, _: &[f64], _: &mut [f64]) {}
}
