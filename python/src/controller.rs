//! An adapter from `_controller.py` as a controller.

use fmuloop::{Cause, Controller};
use pyo3::prelude::*;

pub struct Adapter(pub Py<PyAny>);

/// A thread that was left to itself may outlive the interpreter.
fn attached<T>(work: impl FnOnce(Python) -> PyResult<T>) -> Result<T, Cause> {
    Ok(Python::try_attach(work).ok_or("Python is shutting down")??)
}

impl Controller for Adapter {
    fn tick(&mut self, time: f64, given: &[f64], outputs: &mut [f64]) -> Result<(), Cause> {
        let values: Vec<f64> = attached(|py| {
            self.0.call_method1(py, pyo3::intern!(py, "tick"), (time, given))?.extract(py)
        })?;
        outputs.iter_mut().zip(values).for_each(|(output, value)| *output = value);
        Ok(())
    }

    fn duplicate(&self) -> Result<Box<dyn Controller>, Cause> {
        Ok(Box::new(Self(attached(|py| self.0.call_method0(py, "duplicate"))?)))
    }
}
