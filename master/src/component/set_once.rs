//! A packed system, which may change its own discrete inputs and tunable parameters at given times.
//!
//! The master writes such a variable again and again with the value that it holds, which would undo
//! those changes. So only a new value gets through, or one that a change has asked for afresh.

use std::collections::BTreeMap;

use fmuloop_standard::TypedValue;
use fmuloop_standard::description::Variability;
use fmuloop_standard::fmi2::Reference;

use super::{Component, ModelExchange, Setup, Stepped};
use crate::Result;
use crate::archive::Fmu;

/// For each such variable, the last value that got through. No two share a reference.
type Written = BTreeMap<Reference, Option<TypedValue>>;

pub struct SetOnce {
    inner: Box<dyn Component>,
    is_running: bool,
    written: Written,
    saved: Vec<Written>,
}

impl SetOnce {
    pub fn around(inner: Box<dyn Component>, fmu: &Fmu) -> Box<dyn Component> {
        if fmu.description.packed.is_none() {
            return inner;
        }
        let held = fmu.variables().iter().filter(|it| {
            it.is_given() && matches!(it.variability, Variability::Discrete | Variability::Tunable)
        });
        let written = Written::from_iter(held.map(|it| (it.reference, None)));
        if written.is_empty() {
            return inner;
        }
        Box::new(Self { inner, is_running: false, written, saved: Vec::new() })
    }

    fn is_news(&mut self, reference: Reference, value: &TypedValue) -> bool {
        match self.written.get_mut(&reference) {
            Some(Some(last)) if last == value => !self.is_running,
            Some(last) => {
                *last = Some(value.clone());
                true
            }
            None => true,
        }
    }
}

impl Component for SetOnce {
    fn setup(&mut self, setup: Setup) -> Result {
        self.inner.setup(setup)
    }

    fn enter_initialization(&mut self) -> Result {
        self.inner.enter_initialization()
    }

    fn exit_initialization(&mut self) -> Result {
        self.is_running = true;
        self.inner.exit_initialization()
    }

    fn set_reals(&mut self, references: &[Reference], values: &[f64]) -> Result {
        if !references.iter().any(|it| self.written.contains_key(it)) {
            return self.inner.set_reals(references, values);
        }
        for (&reference, &value) in references.iter().zip(values) {
            if self.is_news(reference, &TypedValue::Real(value)) {
                self.inner.set_reals(&[reference], &[value])?;
            }
        }
        Ok(())
    }

    fn get_reals(&mut self, references: &[Reference], values: &mut [f64]) -> Result {
        self.inner.get_reals(references, values)
    }

    fn set(&mut self, reference: Reference, value: &TypedValue) -> Result {
        if self.is_news(reference, value) { self.inner.set(reference, value) } else { Ok(()) }
    }

    fn get(&mut self, reference: Reference, value: &mut TypedValue) -> Result {
        self.inner.get(reference, value)
    }

    fn expect_change(&mut self, reference: Reference) {
        self.written.entry(reference).and_modify(|last| *last = None);
    }

    fn step(&mut self, time: f64, step: f64) -> Result<Stepped> {
        self.inner.step(time, step)
    }

    fn next_event(&mut self) -> Result<Option<f64>> {
        self.inner.next_event()
    }

    fn model_exchange(&mut self) -> Option<&mut dyn ModelExchange> {
        self.inner.model_exchange()
    }

    fn save(&mut self, slot: usize) -> Result {
        self.saved.resize_with(self.saved.len().max(slot + 1), Written::new);
        self.saved[slot].clone_from(&self.written);
        self.inner.save(slot)
    }

    fn restore(&mut self, slot: usize) -> Result {
        self.inner.restore(slot).map(|()| self.written.clone_from(&self.saved[slot]))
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
