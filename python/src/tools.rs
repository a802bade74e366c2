//! The design tools. Each takes its further fields from a dict, under the names of the Rust request.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use fmuloop::tools::{self, Design, Form, Method, Slurm};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::calls::{call, call_aside};
use crate::system::System;
use crate::values::{Data, Value};

#[pyclass(frozen, module = "fmuloop._core")]
pub struct Answer(tools::Answer);

#[pymethods]
impl Answer {
    fn json(&self) -> String {
        self.0.json().to_string()
    }

    fn text(&self) -> String {
        self.0.to_string()
    }

    fn to_html(&self, py: Python) -> PyResult<String> {
        call(py, || self.0.to_html())
    }

    fn check(&self, py: Python) -> PyResult<()> {
        call(py, || self.0.check())
    }

    fn system(&self, py: Python) -> PyResult<Option<System>> {
        call(py, || Ok(self.0.system().cloned().map(System)))
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        call(py, || self.0.save(path))
    }
}

fn answer(
    py: Python,
    work: impl FnOnce() -> fmuloop::Result<tools::Answer> + Send + 'static,
) -> PyResult<Answer> {
    call_aside(py, work).map(Answer)
}

type Pairs = Vec<(String, String)>;

#[pyfunction]
pub fn trim(
    py: Python,
    system: System,
    free: Vec<String>,
    want: Vec<(String, Value)>,
) -> PyResult<Answer> {
    let mut request = tools::Trim::default();
    request.free = free;
    request.want = want.into_iter().map(|(name, value)| (name, value.into())).collect();
    answer(py, move || request.run(&system.0))
}

#[pyfunction]
pub fn linearize(
    py: Python,
    system: System,
    inputs: Vec<String>,
    outputs: Vec<String>,
    trim: bool,
) -> PyResult<Answer> {
    let mut request = tools::Linearize::new(inputs, outputs);
    request.trim = trim;
    answer(py, move || request.run(&system.0))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct FitFields {
    drive: Pairs,
    matches: Pairs,
    vary: Vec<String>,
    start: Option<Value>,
    stop: Option<Value>,
}

#[pyfunction]
pub fn fit(py: Python, system: System, data: Vec<Data>, fields: FitFields) -> PyResult<Answer> {
    let data = data.into_iter().map(|it| it.0).collect();
    let mut request = tools::Fit::new(data, fields.matches, fields.vary);
    request.drive = fields.drive;
    (request.start, request.stop) = (fields.start.map(Into::into), fields.stop.map(Into::into));
    answer(py, move || request.run(&system.0))
}

#[derive(FromPyObject)]
#[allow(clippy::large_enum_variant, reason = "there is one for each call")]
pub enum Tested {
    Simulated(System),
    Measured(Data),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct IdentifyFields {
    model: String,
    method: String,
    size: Option<f64>,
    after: Option<Value>,
    closed_loop_time: Option<Value>,
}

fn choose<T: Copy>(word: &str, choices: &[(&str, T)]) -> PyResult<T> {
    choices.iter().find(|it| it.0 == word).map(|it| it.1).ok_or_else(|| {
        let words = Vec::from_iter(choices.iter().map(|it| it.0)).join("`, `");
        PyValueError::new_err(format!("expected one of `{words}`, not `{word}`"))
    })
}

#[pyfunction]
pub fn identify(
    py: Python,
    tested: Tested,
    input: &str,
    output: &str,
    fields: IdentifyFields,
) -> PyResult<Answer> {
    let mut request = tools::Identify::new(input, output);
    let forms = [
        ("first-order", Form::FirstOrder),
        ("second-order", Form::SecondOrder),
        ("integrator", Form::Integrator),
    ];
    request.model = choose(&fields.model, &forms)?;
    request.method = choose(
        &fields.method,
        &[("least-squares", Method::LeastSquares), ("moments", Method::Moments)],
    )?;
    request.size = fields.size;
    request.after = fields.after.map(Into::into);
    request.closed_loop_time = fields.closed_loop_time.map(Into::into);
    answer(py, move || match tested {
        Tested::Simulated(system) => request.run(&system.0),
        Tested::Measured(data) => request.read(&data.0),
    })
}

#[pyfunction]
pub fn margins(
    py: Python,
    system: System,
    at: &str,
    size: Option<f64>,
    duration: Option<Value>,
    sample_time: Option<Value>,
) -> PyResult<Answer> {
    let mut request = tools::Margins::new(at);
    request.size = size;
    (request.duration, request.sample_time) =
        (duration.map(Into::into), sample_time.map(Into::into));
    answer(py, move || request.run(&system.0))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct SweepFields {
    vary: Vec<String>,
    metric: Vec<String>,
    cases: Option<Data>,
    latin: Option<usize>,
    random: Option<usize>,
    seed: u64,
    curves: bool,
    workers: Option<NonZeroUsize>,
    timeout: Option<Value>,
    slurm: Option<(NonZeroUsize, Vec<String>)>,
}

#[pyfunction]
pub fn sweep(py: Python, system: System, output: PathBuf, fields: SweepFields) -> PyResult<Answer> {
    let mut request = tools::Sweep::new(fields.vary, fields.metric, output);
    request.design = match (fields.cases, fields.latin, fields.random) {
        (None, None, None) => Design::Grid,
        (Some(table), None, None) => Design::Cases(table.0),
        (None, Some(count), None) => Design::Latin(count),
        (None, None, Some(count)) => Design::Random(count),
        _ => return Err(PyValueError::new_err("give only one of `cases`, `latin` and `random`")),
    };
    (request.seed, request.curves, request.workers) = (fields.seed, fields.curves, fields.workers);
    request.timeout = fields.timeout.map(Into::into);
    request.slurm = fields.slurm.map(|(tasks, sbatch)| Slurm { tasks, sbatch });
    answer(py, move || request.run(&system.0))
}

#[pyfunction]
pub fn tune(
    py: Python,
    system: System,
    vary: Vec<String>,
    metric: &str,
    runs: usize,
    seed: u64,
) -> PyResult<Answer> {
    let mut request = tools::Tune::new(vary, metric);
    (request.runs, request.seed) = (runs, seed);
    answer(py, move || request.run(&system.0))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct CompareFields {
    tolerance: f64,
    variable: Vec<String>,
    strict: bool,
    partial: bool,
}

#[pyfunction]
pub fn compare(
    py: Python,
    reference: Data,
    others: Vec<Data>,
    fields: CompareFields,
) -> PyResult<Answer> {
    let mut request = tools::Compare::default();
    (request.tolerance, request.variable) = (fields.tolerance, fields.variable);
    (request.strict, request.partial) = (fields.strict, fields.partial);
    answer(py, move || {
        request.run(&reference.0, &Vec::from_iter(others.into_iter().map(|it| it.0)))
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ExportFields {
    fmi3: bool,
    inputs: Option<Vec<String>>,
    co_simulation_only: bool,
    binary: Vec<String>,
    c: bool,
}

#[pyfunction]
pub fn export(
    py: Python,
    system: System,
    output: PathBuf,
    fields: ExportFields,
) -> PyResult<Vec<PathBuf>> {
    let mut request = tools::Export::default();
    (request.fmi3, request.inputs, request.c) = (fields.fmi3, fields.inputs, fields.c);
    (request.co_simulation_only, request.binary) = (fields.co_simulation_only, fields.binary);
    call(py, || request.run(&system.0, output))
}
