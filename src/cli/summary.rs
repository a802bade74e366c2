//! What `fmuloop run` says once a run has ended.

use std::time::Duration;

use fmuloop_master::{Cell, Simulation};
use fmuloop_standard::Type;
use serde_json::{Value as Json, json};

use super::terminal;
use crate::results::Series;
use crate::text::exact;
use crate::{Error, Result};

/// The text shows no more final values than this.
const MAX_SHOWN: usize = 24;

pub struct Summary<'a> {
    pub run: &'a Simulation,
    pub series: &'a [Series],
    /// Each series' estimated error, as a share of its range.
    pub errors: Option<Vec<f64>>,
}

impl Summary<'_> {
    pub fn text(&self, elapsed: Duration) -> String {
        let (row, (steps, rejected)) = (self.run.row(), self.run.steps_taken());
        let rejected =
            if rejected > 0 { format!(" and {rejected} rejected") } else { String::new() };
        let line = |(index, (series, cell)): (usize, (&Series, Cell))| {
            let error = self
                .errors
                .as_ref()
                .map(|errors| format!("error {:.1e} of its range", errors[index]));
            [series.name.clone(), series.show(cell), error.unwrap_or_default()]
        };
        let values = self.series.iter().zip(row.cells()).enumerate().map(line);
        let more = match self.series.len().saturating_sub(MAX_SHOWN) {
            0 => String::new(),
            hidden => format!("  and {hidden} more\n"),
        };
        format!(
            "{}: {steps} steps{rejected} in {:.3} s. At t = {} s:\n{}{more}",
            self.run.system().name,
            elapsed.as_secs_f64(),
            exact(row.time),
            terminal::table(values.take(MAX_SHOWN))
        )
    }

    /// Values are in the variables' own units, as in the CSV.
    pub fn json(&self) -> Json {
        let (row, system) = (self.run.row(), self.run.system());
        let names = || self.series.iter().map(|series| series.name.clone());
        let values = self.series.iter().zip(row.cells()).map(|(series, cell)| match cell {
            Cell::Number(number) if series.ty == Type::Real => json!(number),
            Cell::Number(number) => json!(number as i64),
            Cell::Text(text) => json!(text),
        });
        let units = self
            .run
            .plan()
            .columns
            .iter()
            .map(|&signal| json!(system.shown(signal).unit.as_deref().unwrap_or("")));
        let mut summary = json!({
            "name": system.name,
            "time": row.time,
            "final": Json::from_iter(names().zip(values)),
            "units": Json::from_iter(names().zip(units)),
            "warnings": terminal::warnings(),
        });
        if let Some(errors) = &self.errors {
            summary["errors"] = Json::from_iter(names().zip(errors.iter().copied()));
        }
        summary
    }

    /// Fails if an estimated error is above `limit`.
    pub fn check(&self, limit: f64) -> Result {
        let errors = self.errors.iter().flatten().zip(self.series);
        let Some((error, series)) =
            errors.max_by(|one, other| one.0.total_cmp(other.0)).filter(|it| *it.0 > limit)
        else {
            return Ok(());
        };
        let message = format!(
            "the error of `{}` is about {error:.1e} of its range, and {} is allowed",
            series.name,
            exact(limit)
        );
        Err(Error::simulation(message).help("shorten the `step` or tighten the `tolerance`"))
    }
}
