//! A whole run in memory.

use std::path::Path;

#[cfg(feature = "cli")]
use super::Trace;
use super::{CsvWriter, Series, Style};
use crate::error::require;
use crate::{Error, Result, Simulation, System};
use fmuloop_master::{Cell, Recorder, Row};

/// The recorded variables of a run, in their own units.
#[derive(Clone, Debug)]
pub struct Recording {
    series: Vec<Series>,
    times: Vec<f64>,
    /// Per series; the one that does not suit its type stays empty.
    columns: Vec<(Vec<f64>, Vec<String>)>,
}

impl System {
    /// Runs the experiment and returns what it records.
    pub fn run(&self) -> Result<Recording> {
        let mut simulation = Simulation::new(self)?;
        let mut recording = Recording::new(&simulation);
        simulation.master.record(&mut recording)?;
        Ok(recording)
    }
}

impl Recording {
    pub(super) fn new(simulation: &Simulation) -> Self {
        let (system, plan) = (simulation.master.system(), simulation.master.plan());
        let series = Series::all(system, &plan.columns[..plan.results]);
        Self { columns: vec![Default::default(); series.len()], series, times: Vec::new() }
    }

    /// The time of each row, in seconds.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The names of the recorded variables.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.series.iter().map(|series| series.name.as_str())
    }

    /// The value in each row of any variable but a String.
    pub fn values(&self, name: &str) -> Result<&[f64]> {
        let (numbers, _) = &self.columns[self.position(name)?];
        require!(!numbers.is_empty(), "`{name}` is a String, not a number");
        Ok(numbers)
    }

    /// The value in each row of a String; none for any other type.
    pub fn texts(&self, name: &str) -> Result<Option<&[String]>> {
        let (_, texts) = &self.columns[self.position(name)?];
        Ok(Some(&texts[..]).filter(|texts| !texts.is_empty()))
    }

    /// The unit of each recorded variable, in the order of [`names`](Self::names). It may be empty.
    pub fn units(&self) -> impl Iterator<Item = &str> {
        self.series.iter().map(|series| series.unit.as_str())
    }

    /// A variable's value at the end of the run.
    pub fn last(&self, name: &str) -> Result<f64> {
        self.values(name).map(|values| values[values.len() - 1])
    }

    /// A variable for a figure with many others, in its display unit and under another name.
    #[cfg(feature = "cli")]
    pub(crate) fn trace(&self, name: &str, label: &str) -> Result<Trace> {
        let points = self.times.iter().copied().zip(self.values(name)?.iter().copied());
        Ok(Trace {
            name: label.to_owned(),
            ..Trace::of(&self.series[self.position(name)?], points).thinned(1500)
        })
    }

    fn position(&self, name: &str) -> Result<usize> {
        let unknown =
            || Error::input(format!("`{name}` was not recorded")).suggest(name, self.names());
        self.names().position(|known| known == name).ok_or_else(unknown)
    }

    /// Writes the rows as `fmuloop run` does.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result {
        let mut writer = CsvWriter::create(path.as_ref(), &self.series, Style::PLAIN)?;
        for (row, &time) in self.times.iter().enumerate() {
            let cells = self.columns.iter().map(|(numbers, texts)| match numbers.get(row) {
                Some(&number) => Cell::Number(number),
                None => Cell::Text(&texts[row]),
            });
            writer.write(time, cells)?;
        }
        writer.finish()
    }
}

impl Recorder for Recording {
    fn record(&mut self, row: &Row) -> Result {
        self.times.push(row.time);
        for (cell, (numbers, texts)) in row.cells().zip(&mut self.columns) {
            match cell {
                Cell::Number(number) => numbers.push(number),
                Cell::Whole(number) => numbers.push(number as f64),
                Cell::Text(text) => texts.push(text.to_owned()),
            }
        }
        Ok(())
    }
}
