//! A system that is being built.

use std::path::PathBuf;

use fmuloop::Signature;
use pyo3::prelude::*;

use crate::calls::call;
use crate::controller::Adapter;
use crate::results::Run;
use crate::values::{Data, Value};

#[pyclass(from_py_object, module = "fmuloop._core")]
#[derive(Clone)]
pub struct System(pub fmuloop::System);

impl System {
    fn change(
        &mut self,
        py: Python,
        change: impl FnOnce(&mut fmuloop::System) -> fmuloop::Result<&mut fmuloop::System> + Send,
    ) -> PyResult<()> {
        call(py, || change(&mut self.0).map(drop))
    }
}

/// A variable's name and unit.
type Named = (String, String);

#[pymethods]
impl System {
    #[new]
    fn new(name: &str) -> Self {
        Self(fmuloop::System::new(name))
    }

    #[staticmethod]
    fn open(py: Python, target: PathBuf) -> PyResult<Self> {
        call(py, || fmuloop::System::open(target).map(Self))
    }

    fn copy(&self) -> Self {
        self.clone()
    }

    fn add_model(&mut self, py: Python, name: &str, model: &str) -> PyResult<()> {
        self.change(py, |system| system.add_model(name, model))
    }

    fn add_fmu(&mut self, py: Python, name: &str, path: PathBuf) -> PyResult<()> {
        self.change(py, |system| system.add_fmu(name, path))
    }

    fn add_equations(&mut self, py: Python, name: &str, equations: &str) -> PyResult<()> {
        self.change(py, |system| system.add_equations(name, equations))
    }

    fn add_system(&mut self, py: Python, name: &str, inner: Self) -> PyResult<()> {
        self.change(py, |system| system.add_system(name, &inner.0))
    }

    fn add_controller(
        &mut self,
        py: Python,
        name: &str,
        adapter: Py<PyAny>,
        sample_time: Value,
        variables: (Vec<Named>, Vec<Named>, Vec<Named>),
        shares_state: bool,
    ) -> PyResult<()> {
        let ((inputs, parameters, outputs), mut signature) =
            (variables, Signature::new(sample_time));
        signature = inputs.iter().fold(signature, |it, (name, unit)| it.input(name, unit));
        signature =
            parameters.iter().fold(signature, |it, (name, unit)| it.parameter(name, unit, 0.0));
        signature = outputs.iter().fold(signature, |it, (name, unit)| it.output(name, unit));
        signature = if shares_state { signature.shared_state() } else { signature };
        self.change(py, |system| system.add_controller(name, signature, Adapter(adapter)))
    }

    fn add_port(&mut self, py: Python, name: &str, variable: &str) -> PyResult<()> {
        self.change(py, |system| system.add_port(name, variable))
    }

    fn set(&mut self, py: Python, name: &str, value: Value) -> PyResult<()> {
        self.change(py, |system| system.set(name, value))
    }

    fn set_at(&mut self, py: Python, time: Value, name: &str, value: Value) -> PyResult<()> {
        self.change(py, |system| system.set_at(time, name, value))
    }

    fn set_component_step(&mut self, py: Python, component: &str, step: Value) -> PyResult<()> {
        self.change(py, |system| system.set_component_step(component, step))
    }

    fn connect(
        &mut self,
        py: Python,
        output: &str,
        input: &str,
        factor: f64,
        offset: f64,
    ) -> PyResult<()> {
        self.change(py, |system| match (factor, offset) {
            (1.0, 0.0) => system.connect(output, input),
            _ => system.connect_scaled(output, input, factor, offset),
        })
    }

    fn configure(&mut self, py: Python, key: &str, value: Value) -> PyResult<()> {
        self.change(py, |system| system.configure(key, value))
    }

    fn drive(&mut self, py: Python, data: Data) -> PyResult<()> {
        self.change(py, |system| system.drive(data.0))
    }

    fn variables(&self) -> Vec<Named> {
        self.0.variables()
    }

    fn to_toml(&self) -> String {
        self.0.to_toml()
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        call(py, || self.0.save(path))
    }

    fn check(&self, py: Python) -> PyResult<()> {
        call(py, || self.0.check())
    }

    fn run(&self, py: Python) -> PyResult<Run> {
        call(py, || self.0.run_with_report().map(Run::new))
    }
}
