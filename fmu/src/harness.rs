//! Runs a model in a test, by the same runtime as its FMU but without building one.

use crate::declaration::Place;
use crate::runtime::{Behaviour, Instance, Interface};
use crate::{Entry, Fault, Result};
use fmuloop_standard::Type;

/// One model under test, starting at time zero.
///
/// Whatever is set before the first [`step`](Self::step) takes part in initialisation. Later, an
/// input holds its value over the following steps. A sampled model's tick at the end of a step
/// sees that value.
pub struct Harness {
    instance: Instance,
    time: Option<f64>,
}

impl Harness {
    /// A harness for model `M`, written `Harness::new::<Tank, _>()`.
    pub fn new<M: Behaviour<K>, K>() -> Self {
        Self::from(&Entry::of::<M, K>(""))
    }

    /// Sets a Real, Integer, Boolean or enumeration variable. Name an element as `u[1]`.
    pub fn set(&mut self, name: &str, value: impl Into<f64>) -> Result<&mut Self> {
        let place = self.place(name)?;
        self.instance.set_number(place.field.ty.base(), place.reference(), value.into())?;
        Ok(self)
    }

    /// Sets a String, vector or matrix.
    pub fn set_text(&mut self, name: &str, text: &str) -> Result<&mut Self> {
        self.instance.set_text(self.place(name)?.reference(), text)?;
        Ok(self)
    }

    /// Reads any variable but a String, as a number.
    pub fn get(&mut self, name: &str) -> Result<f64> {
        let place = self.place(name)?;
        crate::ensure!(place.field.ty != Type::String, "`{name}` is not a number");
        self.instance.refresh_for(&[place.reference()])?;
        self.instance.number(place.field.ty.base(), place.reference())
    }

    /// Takes one communication step.
    pub fn step(&mut self, duration: f64) -> Result<&mut Self> {
        if self.time.is_none() {
            self.instance.exit_initialization()?;
        }
        let time = self.time.get_or_insert(0.0);
        self.instance.do_step(*time, duration)?;
        *time += duration;
        Ok(self)
    }

    /// The latest warning since the last call of this.
    pub fn take_warning(&mut self) -> Option<Fault> {
        self.instance.take_warning()
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.time.unwrap_or(0.0)
    }

    fn place(&self, name: &str) -> Result<Place> {
        let declaration = self.instance.declaration();
        let stem = name.split('[').next();
        let found = declaration
            .places()
            .find(|place| Some(place.field.name) == stem && place.name() == name);
        found.ok_or_else(|| Fault::new(format!("{} has no variable `{name}`", declaration.name)))
    }
}

impl From<&Entry> for Harness {
    fn from(entry: &Entry) -> Self {
        let mut instance = Instance::new((entry.create)(), Interface::CoSimulation);
        instance.enter_initialization().expect("a new instance can be initialised");
        Self { instance, time: None }
    }
}
