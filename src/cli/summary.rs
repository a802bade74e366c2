//! What `fmuloop run` says once a run has ended.

use std::collections::HashSet;
use std::time::Duration;

use fmuloop_master::{Cell, Simulation};
use fmuloop_standard::Type;
use indexmap::IndexMap;
use serde_json::{Value as Json, json};

use super::terminal;
use crate::results::aligned;
use crate::results::{Series, family};
use crate::text::exact;
use crate::{Error, Result};

/// Of more variables than this, those that differ only by a number share a line.
const MAX_UNFOLDED: usize = 24;
const MAX_LINES: usize = 60;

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
        let (cells, mut groups) = (Vec::from_iter(row.cells()), self.groups());
        let mut more = String::new();
        if groups.len() > MAX_LINES {
            let is_result = self.results();
            groups.sort_by_key(|group| !is_result(group[0]));
            more = format!("  and {} more\n", groups.drain(MAX_LINES..).flatten().count());
            groups.sort();
        }
        format!(
            "{}: {steps} steps{rejected} in {:.3} s. At t = {} s:\n{}{more}",
            self.run.system().name,
            elapsed.as_secs_f64(),
            exact(row.time),
            aligned(groups.iter().map(|group| self.line(group, &cells)))
        )
    }

    /// The columns of each line.
    fn groups(&self) -> Vec<Vec<usize>> {
        let mut groups = IndexMap::<_, Vec<usize>>::new();
        for (index, series) in self.series.iter().enumerate() {
            let folds = self.series.len() > MAX_UNFOLDED && series.ty == Type::Real;
            let name = if folds { family(&series.name) } else { series.name.clone() };
            groups.entry((name, &series.display_unit)).or_default().push(index);
        }
        groups.into_values().collect()
    }

    /// Tells whether a column is what a system is about: a port, or an output of a component that
    /// drives nothing, such as a meter.
    fn results(&self) -> impl Fn(usize) -> bool {
        let drivers =
            HashSet::<usize>::from_iter(self.run.system().links().map(|link| link.0.component));
        move |column| {
            let signal = self.run.plan().columns[column];
            signal.connector.is_some() || !drivers.contains(&signal.port.component)
        }
    }

    fn line(&self, group: &[usize], cells: &[Cell]) -> [String; 3] {
        let show = |index: usize| self.series[index].show(cells[index]);
        let size = |&&index: &&usize| match cells[index] {
            Cell::Number(number) => self.series[index].display_scale.apply(number),
            Cell::Whole(number) => number as f64,
            Cell::Text(_) => 0.0,
        };
        let mut sorted = Vec::from_iter(group);
        sorted.sort_by(|a, b| size(a).total_cmp(&size(b)));
        let error = self
            .errors
            .as_ref()
            .map(|errors| group.iter().map(|&it| errors[it]).fold(0.0, f64::max));
        let error = error.map(|it| format!("error {it:.1e} of its range")).unwrap_or_default();
        let name = &self.series[group[0]].name;
        match sorted[..] {
            [lowest, .., highest] => [
                format!("{} ({})", family(name), group.len()),
                format!("{} to {}", show(*lowest), show(*highest)),
                error,
            ],
            _ => [name.clone(), show(group[0]), error],
        }
    }

    /// Values are in the variables' own units, as in the CSV.
    pub fn json(&self) -> Json {
        let (row, system) = (self.run.row(), self.run.system());
        let names = || self.series.iter().map(|series| series.name.clone());
        let values = self.series.iter().zip(row.cells()).map(|(series, cell)| match cell {
            Cell::Number(number) if series.ty == Type::Real => json!(number),
            Cell::Number(number) => json!(number as i64),
            Cell::Whole(number) => json!(number),
            Cell::Text(text) => json!(text),
        });
        let units = self.series.iter().map(|series| series.unit.clone());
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
