//! A component whose time is not in seconds, as FMI allows. The master's always is.

use fmuloop_standard::TypedValue;
use fmuloop_standard::fmi2::Reference;

use super::{Component, ModelExchange, Reals, Setup, Stepped, Wishes};
use crate::Result;

pub struct OwnTime {
    inner: Box<dyn Component>,
    /// The seconds in one unit of its time.
    unit: f64,
    /// In that unit.
    stop: f64,
    slopes: Vec<f64>,
    has_failed: bool,
}

impl OwnTime {
    pub fn around(inner: Box<dyn Component>, unit: f64) -> Box<dyn Component> {
        if unit == 1.0 {
            return inner;
        }
        Box::new(Self { inner, unit, stop: f64::INFINITY, slopes: Vec::new(), has_failed: false })
    }

    fn with_equations<T>(&mut self, call: impl FnOnce(&mut dyn ModelExchange) -> T) -> T {
        let equations = super::equations(&mut *self.inner);
        let result = call(equations);
        self.has_failed = equations.has_failed();
        result
    }
}

impl Component for OwnTime {
    fn setup(&mut self, setup: Setup) -> Result {
        self.stop = setup.stop / self.unit;
        self.inner.setup(Setup { start: setup.start / self.unit, stop: self.stop, ..setup })
    }

    fn enter_initialization(&mut self) -> Result {
        self.inner.enter_initialization()
    }

    fn exit_initialization(&mut self) -> Result {
        self.inner.exit_initialization()
    }

    fn set_reals(&mut self, references: &[Reference], values: &[f64]) -> Result {
        self.inner.set_reals(references, values)
    }

    fn get_reals(&mut self, references: &[Reference], values: &mut [f64]) -> Result {
        self.inner.get_reals(references, values)
    }

    fn set(&mut self, reference: Reference, value: &TypedValue) -> Result {
        self.inner.set(reference, value)
    }

    fn get(&mut self, reference: Reference, value: &mut TypedValue) -> Result {
        self.inner.get(reference, value)
    }

    fn set_slopes(&mut self, references: &[Reference], slopes: &[f64]) -> Result {
        self.slopes.clear();
        self.slopes.extend(slopes.iter().map(|slope| slope * self.unit));
        self.inner.set_slopes(references, &self.slopes)
    }

    fn step(&mut self, time: f64, step: f64) -> Result<Stepped> {
        let (mut time, step) = (time / self.unit, step / self.unit);
        // Rounding must not carry it past its stop time, nor change the length of a fixed step.
        if time + step > self.stop {
            time = (self.stop - step).next_down();
        }
        Ok(match self.inner.step(time, step)? {
            Stepped::Ended(time) => Stepped::Ended(time * self.unit),
            Stepped::Completed => Stepped::Completed,
        })
    }

    fn next_event(&mut self) -> Result<Option<f64>> {
        Ok(self.inner.next_event()?.map(|time| time * self.unit))
    }

    fn model_exchange(&mut self) -> Option<&mut dyn ModelExchange> {
        self.inner.model_exchange().is_some().then_some(self)
    }

    fn save(&mut self, slot: usize) -> Result {
        self.inner.save(slot)
    }

    fn restore(&mut self, slot: usize) -> Result {
        self.inner.restore(slot).map(|()| self.has_failed = false)
    }

    fn is_lost(&self) -> bool {
        self.inner.is_lost()
    }

    fn is_thread_safe(&self) -> bool {
        self.inner.is_thread_safe()
    }

    fn terminate(&mut self) -> Result {
        self.inner.terminate()
    }
}

impl ModelExchange for OwnTime {
    fn move_to(&mut self, time: f64, states: &[f64]) -> Result {
        let time = time / self.unit;
        self.with_equations(|inner| inner.move_to(time, states))
    }

    fn states(&mut self, states: &mut [f64]) -> Result {
        self.with_equations(|inner| inner.states(states))
    }

    fn nominals(&mut self, nominals: &mut [f64]) -> Result {
        self.with_equations(|inner| inner.nominals(nominals))
    }

    fn derivatives(&mut self, rates: &mut [f64]) -> Result {
        self.with_equations(|inner| inner.derivatives(rates))?;
        rates.iter_mut().for_each(|rate| *rate /= self.unit);
        Ok(())
    }

    fn indicators(&mut self, values: &mut [f64]) -> Result {
        self.with_equations(|inner| inner.indicators(values))
    }

    fn complete_step(&mut self) -> Result<Wishes> {
        self.with_equations(|inner| inner.complete_step())
    }

    fn enter_event(&mut self) -> Result {
        self.with_equations(|inner| inner.enter_event())
    }

    fn update(&mut self) -> Result<Wishes> {
        let wishes = self.with_equations(|inner| inner.update())?;
        // Converted back, the time must not fall short of the event.
        let in_seconds = |own: f64| match own * self.unit {
            seconds if seconds / self.unit < own => seconds.next_up(),
            seconds => seconds,
        };
        Ok(Wishes { next_event: wishes.next_event.map(in_seconds), ..wishes })
    }

    fn leave_event(&mut self) -> Result {
        self.with_equations(|inner| inner.leave_event())
    }

    fn has_failed(&self) -> bool {
        self.has_failed
    }

    /// Like any variable that is read by its reference, a derivative stays in the component's units.
    fn directional_derivative(
        &mut self,
        unknowns: &[Reference],
        direction: &Reals,
        changes: &mut [f64],
    ) -> Result {
        self.with_equations(|inner| inner.directional_derivative(unknowns, direction, changes))
    }
}
