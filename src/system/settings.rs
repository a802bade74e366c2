//! The keys of `[experiment]`, for a program that has them by name.

use super::{System, Value};
use crate::{Error, Result};

const KEYS: [&str; 16] = [
    "start",
    "stop",
    "step",
    "algorithm",
    "tolerance",
    "coupling_tolerance",
    "max_step",
    "extrapolate",
    "record",
    "record_interval",
    "plots",
    "isolate",
    "time_limit",
    "threads",
    "real_time",
    "log",
];

impl System {
    /// Sets any key of a system file's `[experiment]` but `changes`, such as `max_step` or `isolate`.
    pub fn configure(&mut self, key: &str, value: impl Into<Value>) -> Result<&mut Self> {
        if !KEYS.contains(&key) {
            return Err(Error::input(format!("there is no setting `{key}`")).suggest(key, KEYS));
        }
        self.set_key(key, value.into()).map_err(|error| error.context(format_args!("`{key}`")))?;
        Ok(self)
    }

    fn set_key(&mut self, key: &str, value: Value) -> Result {
        match key {
            "start" => _ = self.set_start(value)?,
            "stop" => _ = self.set_stop(value)?,
            "step" => _ = self.set_step(value)?,
            "algorithm" => self.experiment.algorithm = text(value)?.parse()?,
            "tolerance" => _ = self.set_tolerance(number(value)?)?,
            "coupling_tolerance" => _ = self.set_coupling_tolerance(number(value)?)?,
            "max_step" => self.set_max_step(value)?,
            "extrapolate" => self.experiment.extrapolate = Some(flag(value)?),
            "record" => _ = self.record(texts(value)?)?,
            "record_interval" => _ = self.set_record_interval(value)?,
            "plots" => {
                self.experiment.plots.clear();
                list(value).into_iter().try_for_each(|plot| self.add_plot(texts(plot)?))?;
            }
            "isolate" => self.experiment.isolate = flag(value)?,
            "time_limit" => self.set_time_limit(value)?,
            "threads" => self.set_threads(number(value)?)?,
            "real_time" => self.set_real_time(number(value)?)?,
            _ => self.experiment.log = flag(value)?,
        }
        Ok(())
    }
}

fn expected(kind: &str, value: &Value) -> Error {
    Error::input(format!("expected {kind}, not {value}"))
}

fn number(value: Value) -> Result<f64> {
    value.as_number().ok_or_else(|| expected("a number", &value))
}

fn flag(value: Value) -> Result<bool> {
    let Value::Boolean(flag) = value else { return Err(expected("true or false", &value)) };
    Ok(flag)
}

fn text(value: Value) -> Result<String> {
    let Value::Text(text) = value else { return Err(expected("a name", &value)) };
    Ok(text)
}

/// One item counts as a list of one.
fn list(value: Value) -> Vec<Value> {
    if let Value::Array(items) = value { items } else { vec![value] }
}

fn texts(value: Value) -> Result<Vec<String>> {
    list(value).into_iter().map(text).collect()
}
