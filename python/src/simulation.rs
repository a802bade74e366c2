//! A system that is stepped by hand.

use std::sync::{Mutex, MutexGuard};

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::calls::call;
use crate::system::System;
use crate::values::Value;

/// None once it is closed.
#[pyclass(frozen, module = "fmuloop._core")]
pub struct Simulation(Mutex<Option<fmuloop::Simulation>>);

/// The whole state of one simulation at one time, from `Simulation.save`.
#[pyclass(frozen, module = "fmuloop._core")]
pub struct Snapshot(Mutex<fmuloop::Snapshot>);

/// To wait would hang a controller that calls its own simulation.
fn alone<T>(mutex: &Mutex<T>) -> PyResult<MutexGuard<'_, T>> {
    mutex
        .try_lock()
        .map_err(|_| PyRuntimeError::new_err("the simulation is busy with another call"))
}

impl Simulation {
    fn with<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut fmuloop::Simulation) -> fmuloop::Result<T> + Send,
    ) -> PyResult<T> {
        let mut slot = alone(&self.0)?;
        let simulation =
            slot.as_mut().ok_or_else(|| PyValueError::new_err("the simulation is closed"))?;
        call(py, || work(simulation))
    }
}

#[pymethods]
impl Simulation {
    #[new]
    fn new(py: Python, system: System) -> PyResult<Self> {
        call(py, || Ok(Self(Mutex::new(Some(fmuloop::Simulation::new(&system.0)?)))))
    }

    fn time(&self, py: Python) -> PyResult<f64> {
        self.with(py, |run| Ok(run.time()))
    }

    fn is_finished(&self, py: Python) -> PyResult<bool> {
        self.with(py, |run| Ok(run.is_finished()))
    }

    fn step(&self, py: Python) -> PyResult<()> {
        self.with(py, fmuloop::Simulation::step)
    }

    fn step_to(&self, py: Python, time: Value) -> PyResult<()> {
        self.with(py, |run| run.step_to(time))
    }

    fn get(&self, py: Python, name: &str) -> PyResult<Py<PyAny>> {
        match self.with(py, |run| run.read(run.handle(name)?))? {
            fmuloop::Value::Number(number) => number.into_py_any(py),
            fmuloop::Value::Boolean(flag) => flag.into_py_any(py),
            fmuloop::Value::Text(text) => text.into_py_any(py),
            other => Err(PyValueError::new_err(format!("`{name}` is {other}, which is no scalar"))),
        }
    }

    fn set(&self, py: Python, name: &str, value: Value) -> PyResult<()> {
        self.with(py, |run| run.set(name, value))
    }

    fn save(&self, py: Python) -> PyResult<Snapshot> {
        self.with(py, |run| run.save().map(|snapshot| Snapshot(Mutex::new(snapshot))))
    }

    fn restore(&self, py: Python, snapshot: &Snapshot) -> PyResult<()> {
        let snapshot = &mut *alone(&snapshot.0)?;
        self.with(py, move |run| run.restore(&*{ snapshot }))
    }

    fn close(&self, py: Python) -> PyResult<()> {
        let simulation = alone(&self.0)?.take();
        call(py, || simulation.map_or(Ok(()), fmuloop::Simulation::finish))
    }
}
