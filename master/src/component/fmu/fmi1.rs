//! What an FMI 1.0 instance lacks of a component: Initialization Mode, and aliases without a sign.
//!
//! It may not be read before it is initialised. Until then its outputs have their start values, and
//! the master passes the true ones on as soon as it has left.

use std::collections::HashMap;
use std::sync::Arc;

use fmuloop_standard::fmi2::Reference;
use fmuloop_standard::{Type, TypedValue};

use crate::Result;
use crate::archive::Fmu;
use crate::component::{Component, Setup, Stepped};

pub struct Fmi1 {
    inner: Box<dyn Component>,
    fmu: Arc<Fmu>,
    /// None once it is initialised.
    starts: Option<HashMap<(Type, Reference), TypedValue>>,
}

impl Fmi1 {
    pub fn around(inner: Box<dyn Component>, fmu: &Arc<Fmu>) -> Box<dyn Component> {
        let starts = fmu
            .variables()
            .iter()
            .filter_map(|it| Some(((it.ty.base(), it.reference), it.start.clone()?)));
        Box::new(Self { inner, fmu: Arc::clone(fmu), starts: Some(starts.collect()) })
    }

    /// The FMU's own references, and the sign of each.
    fn own(&self, references: &[Reference]) -> (Vec<Reference>, Vec<f64>) {
        let negated = &self.fmu.description.negated;
        references.iter().map(|it| negated.get(it).map_or((*it, 1.0), |own| (*own, -1.0))).unzip()
    }

    fn write(
        &mut self,
        references: &[Reference],
        values: &[f64],
        write: fn(&mut (dyn Component + 'static), &[Reference], &[f64]) -> Result,
    ) -> Result {
        if self.fmu.description.negated.is_empty() {
            return write(&mut *self.inner, references, values);
        }
        let (references, mut signed) = self.own(references);
        signed.iter_mut().zip(values).for_each(|(sign, value)| *sign *= value);
        write(&mut *self.inner, &references, &signed)
    }
}

fn negate(value: &TypedValue) -> TypedValue {
    match *value {
        TypedValue::Real(number) => TypedValue::Real(-number),
        TypedValue::Integer(number) => TypedValue::Integer(-number),
        TypedValue::Boolean(flag) => TypedValue::Boolean(!flag),
        TypedValue::String(_) => value.clone(),
    }
}

impl Component for Fmi1 {
    fn setup(&mut self, setup: Setup) -> Result {
        self.inner.setup(setup)
    }

    fn enter_initialization(&mut self) -> Result {
        Ok(())
    }

    fn exit_initialization(&mut self) -> Result {
        self.starts = None;
        self.inner.exit_initialization()
    }

    fn set_reals(&mut self, references: &[Reference], values: &[f64]) -> Result {
        if let Some(starts) = &mut self.starts {
            starts.extend(
                references
                    .iter()
                    .zip(values)
                    .map(|(&of, &it)| ((Type::Real, of), TypedValue::Real(it))),
            );
        }
        self.write(references, values, Component::set_reals)
    }

    fn get_reals(&mut self, references: &[Reference], values: &mut [f64]) -> Result {
        if let Some(starts) = &self.starts {
            let start = |of: &Reference| starts.get(&(Type::Real, *of))?.number();
            values
                .iter_mut()
                .zip(references)
                .for_each(|(value, of)| *value = start(of).unwrap_or(0.0));
            return Ok(());
        }
        if self.fmu.description.negated.is_empty() {
            return self.inner.get_reals(references, values);
        }
        let (references, signs) = self.own(references);
        self.inner.get_reals(&references, values)?;
        values.iter_mut().zip(signs).for_each(|(value, sign)| *value *= sign);
        Ok(())
    }

    fn set(&mut self, reference: Reference, value: &TypedValue) -> Result {
        match self.fmu.description.negated.get(&reference) {
            Some(&own) => self.inner.set(own, &negate(value)),
            None => self.inner.set(reference, value),
        }
    }

    fn get(&mut self, reference: Reference, value: &mut TypedValue) -> Result {
        if let Some(starts) = &self.starts {
            starts.get(&(value.ty(), reference)).inspect(|start| value.assign(start));
            return Ok(());
        }
        match self.fmu.description.negated.get(&reference) {
            Some(&own) => self.inner.get(own, value).map(|()| *value = negate(value)),
            None => self.inner.get(reference, value),
        }
    }

    fn set_slopes(&mut self, references: &[Reference], slopes: &[f64]) -> Result {
        self.write(references, slopes, Component::set_slopes)
    }

    fn step(&mut self, time: f64, step: f64) -> Result<Stepped> {
        self.inner.step(time, step)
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
