//! Values and tables, as the package has prepared them.

use std::path::PathBuf;

use pyo3::prelude::*;

#[derive(FromPyObject)]
pub enum Value {
    Boolean(bool),
    Number(f64),
    Text(String),
    Array(Vec<Value>),
}

impl From<Value> for fmuloop::Value {
    fn from(value: Value) -> Self {
        match value {
            Value::Boolean(flag) => flag.into(),
            Value::Number(number) => number.into(),
            Value::Text(text) => text.into(),
            Value::Array(items) => items.into(),
        }
    }
}

#[pyclass(frozen, from_py_object, module = "fmuloop._core")]
#[derive(Clone)]
pub struct Data(pub fmuloop::Data);

#[pymethods]
impl Data {
    #[staticmethod]
    fn file(path: PathBuf) -> Self {
        Self(fmuloop::Data::file(path))
    }

    #[staticmethod]
    fn text(name: &str, text: &str) -> Self {
        Self(fmuloop::Data::text(name, text))
    }

    fn read_as(
        &self,
        time: Option<&str>,
        time_unit: Option<&str>,
        units: Vec<(String, String)>,
        bridge_gaps: bool,
        day_first: Option<bool>,
        sheet: Option<&str>,
    ) -> Self {
        use fmuloop::Data;
        let mut data = self.0.clone();
        data = time.into_iter().fold(data, Data::time);
        data = time_unit.into_iter().fold(data, Data::time_unit);
        data = units.iter().fold(data, |data, (column, unit)| data.unit(column, unit));
        data = day_first.into_iter().fold(data, Data::day_first);
        data = sheet.into_iter().fold(data, Data::sheet);
        Self(if bridge_gaps { data.bridge_gaps() } else { data })
    }
}
