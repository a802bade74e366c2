//! What a run has recorded. Numbers leave as bytes, which NumPy takes over without a copy.

use std::path::PathBuf;
use std::sync::{Mutex, OnceLock, PoisonError};

use fmuloop::{Recording, Report};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::calls::call;

#[pyclass(frozen, module = "fmuloop._core")]
pub struct Run {
    recording: Recording,
    /// Until it has become the page.
    report: Mutex<Option<Report>>,
    page: OnceLock<String>,
}

impl Run {
    pub fn new((recording, report): (Recording, Report)) -> Self {
        Self { recording, report: Mutex::new(Some(report)), page: OnceLock::new() }
    }
}

fn bytes<'py>(py: Python<'py>, numbers: &[f64]) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, size_of_val(numbers), |bytes| {
        let places = bytes.as_chunks_mut().0.iter_mut();
        places.zip(numbers).for_each(|(place, number)| *place = number.to_ne_bytes());
        Ok(())
    })
}

#[pymethods]
impl Run {
    fn units(&self) -> Vec<(&str, &str)> {
        self.recording.names().zip(self.recording.units()).collect()
    }

    fn times<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyByteArray>> {
        bytes(py, self.recording.times())
    }

    fn numbers<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyByteArray>> {
        bytes(py, call(py, || self.recording.values(name))?)
    }

    fn texts(&self, py: Python, name: &str) -> PyResult<Option<&[String]>> {
        call(py, || self.recording.texts(name))
    }

    fn write_csv(&self, py: Python, path: PathBuf) -> PyResult<()> {
        call(py, || self.recording.write_csv(path))
    }

    fn to_html(&self, py: Python) -> &str {
        let report = || self.report.lock().unwrap_or_else(PoisonError::into_inner).take();
        py.detach(|| self.page.get_or_init(|| report().map(Report::into_html).unwrap_or_default()))
    }
}
