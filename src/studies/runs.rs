//! What several studies read from their runs.

use crate::results::Panel;
use crate::{Recording, Result};

/// The largest magnitude.
pub fn worst(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |worst, value| value.abs().max(worst))
}

/// The largest magnitude of a measure that may fail.
pub fn worst_of<T>(
    items: impl IntoIterator<Item = T>,
    measure: impl Fn(T) -> Result<f64>,
) -> Result<f64> {
    items.into_iter().try_fold(0.0, |worst, item| Ok(measure(item)?.abs().max(worst)))
}

/// The integral over time of a function of a variable, with each row for the step that it ends.
pub fn integral(run: &Recording, name: &str, function: impl Fn(f64) -> f64) -> Result<f64> {
    let steps = run.times().windows(2).zip(&run.values(name)?[1..]);
    Ok(steps.map(|(times, &value)| function(value) * (times[1] - times[0])).sum())
}

/// One variable from each of several named runs.
pub fn overlay<'a>(
    label: &str,
    variable: &str,
    runs: impl IntoIterator<Item = (&'a str, &'a Recording)>,
) -> Result<Panel> {
    let traces = runs.into_iter().map(|(name, run)| run.trace(variable, name));
    Ok(Panel::new(label, traces.collect::<Result<Vec<_>>>()?))
}
