//! The HTML report of a run: one page that works offline.

mod diagram;
mod envelope;
mod figure;
mod page;

use indexmap::IndexMap;

use super::Series;
use crate::packing::listing;
use crate::system::{Port, Source};
use crate::text::exact;
use crate::{Error, Result, System};
use envelope::Envelope;
pub use figure::{Figure, Line, Panel, Trace};
use fmuloop_master::plan::{Plan, Steps};
use fmuloop_master::{Cell, Recorder, Row};
pub use page::Page;

/// With these, a page stays under 5 MB however long the run and however large the system.
const MAX_POINTS: usize = 70_000;
const MAX_SERIES: usize = 200;
/// As many as a panel has colours, and room for in its legend.
const MAX_TRACES: usize = 10;

/// Collects a run's rows in bounded memory.
pub struct Report {
    envelopes: Vec<Envelope>,
}

impl Report {
    pub fn new(plan: &Plan) -> Self {
        let count = plan.recorded.len().min(MAX_SERIES);
        let rows = plan.record_period.map_or(0, |period| plan.clock.steps.div_ceil(period) + 1);
        let points = (MAX_POINTS / count.max(1)).min(20_000);
        Self { envelopes: vec![Envelope::new(rows, points); count] }
    }

    /// `failure` is what ended the run early, if anything did.
    pub fn into_html(
        self,
        system: &System,
        plan: &Plan,
        series: &[Series],
        failure: Option<&Error>,
    ) -> String {
        let (clock, is_used) = (&plan.clock, |port| plan.profiles.is_used(port));
        let mut page = Page::new(&system.name, &system.description);
        let (start, stop, step) = (exact(clock.start), exact(clock.stop), exact(clock.step));
        let algorithm = system.experiment.algorithm;
        let onwards = if plan.schedule.steps == Steps::Varying { " at first" } else { "" };
        page.text(&format!(
            "From {start} s to {stop} s in steps of {step} s{onwards}, by {algorithm}."
        ));
        if let Some(failure) = failure {
            page.alert(&format!("The run did not finish: {failure}"));
        }
        page.heading("Wiring");
        match diagram::draw(system, &is_used) {
            Some(svg) => page.svg(&svg),
            None => {
                page.text("The system is too large to draw; the table of values lists its wires.")
            }
        }

        page.heading("Results");
        let mut hint =
            "Drag to zoom, double-click to zoom out, and click a name to hide its line.".to_owned();
        if self.envelopes.iter().any(Envelope::is_reduced) {
            hint += " The run is too long to show each row, so the lines join the lowest and highest of each short stretch.";
        }
        if series.len() > MAX_SERIES {
            hint += &format!(
                " Only the first {MAX_SERIES} of {} variables are shown; choose with --record.",
                series.len()
            );
        }
        page.text(&hint);
        let results: Vec<_> = series
            .iter()
            .zip(self.envelopes)
            .filter_map(|(series, kept)| Some((series, kept.finish()?)))
            .collect();
        page.figure(&Figure::over_time(panels(&results)));
        page.table(
            &["Variable", "Last", "Lowest", "Highest", "Description"],
            results.iter().map(|(series, points)| statistics(series, points)),
        );

        page.heading("Values used");
        page.table(
            &["Variable", "Value", "From", "Description"],
            system
                .ports()
                .filter(|&port| is_used(port))
                .filter_map(|port| value_used(system, port)),
        );
        page.finish()
    }
}

impl Recorder for Report {
    fn record(&mut self, row: &Row) -> Result {
        for (envelope, cell) in self.envelopes.iter_mut().zip(row.cells()) {
            if let Cell::Number(value) = cell {
                envelope.add(row.time, value);
            }
        }
        Ok(())
    }
}

fn panels(results: &[(&Series, Vec<(f64, f64)>)]) -> Vec<Panel> {
    let mut by_unit: IndexMap<&str, Vec<Trace>> = IndexMap::new();
    for (series, points) in results {
        by_unit
            .entry(&series.display_unit)
            .or_default()
            .push(Trace::of(series, points.iter().copied()));
    }
    let mut panels = Vec::new();
    for (unit, traces) in by_unit {
        panels.extend(traces.chunks(MAX_TRACES).map(|traces| Panel::new(unit, traces.to_vec())));
    }
    panels
}

fn statistics(series: &Series, points: &[(f64, f64)]) -> Vec<String> {
    let values = || points.iter().map(|point| point.1);
    let shown = [values().next_back(), values().reduce(f64::min), values().reduce(f64::max)];
    let shown = shown.into_iter().flatten().map(|value| series.show(Cell::Number(value)));
    [series.name.clone()].into_iter().chain(shown).chain([series.description.clone()]).collect()
}

/// A row for a parameter, or for any other variable that the system gives a source.
fn value_used(system: &System, port: Port) -> Option<Vec<String>> {
    let (variable, fmu) = (system.variable(port), &system.components[port.component].fmu);
    let (value, origin) = match system.source(port) {
        Some(source @ Source::Constant { .. }) => (system.describe(port, source), "system"),
        Some(source) => (system.describe(port, source), "wire"),
        None => {
            let start = variable
                .start
                .as_ref()
                .filter(|_| matches!(variable.role(), "parameter" | "tunable"))?;
            let unit = variable.unit.as_deref().filter(|unit| *unit != "1").unwrap_or("");
            (format!("{} {unit}", listing::value(&fmu.description, variable, start)), "default")
        }
    };
    Some(vec![system.port_name(port), value, origin.to_owned(), variable.description.clone()])
}
