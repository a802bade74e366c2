//! The HTML report of a run: one page that works offline.

mod diagram;
mod envelope;
mod figure;
mod graph;
mod page;
mod plots;

use indexmap::{IndexMap, IndexSet};

use super::{Recording, Series};
use crate::packing::listing;
use crate::system::{Port, Signal, Source, Wired};
use crate::text::exact;
use crate::{Error, Result, Simulation, System};
use envelope::Envelope;
pub use figure::{Figure, Line, Panel, Trace};
use fmuloop_master::plan::{Plan, Steps};
use fmuloop_master::{Cell, Recorder, Row};
pub use page::Page;
use plots::Curves;
pub use plots::Plots;

/// With these, a page stays under 5 MB however long the run and however large the system.
const MAX_POINTS: usize = 70_000;
const MAX_SERIES: usize = 200;

/// The plots, wiring and values of one run, from [`System::run_with_report`].
pub struct Report {
    rows: Collector,
    system: Wired,
    plan: Plan,
}

impl System {
    /// Like [`run`](Self::run), and also keeps what `fmuloop run --report` shows.
    pub fn run_with_report(&self) -> Result<(Recording, Report)> {
        let (plots, mut system) = (Plots::of(self)?, self.clone());
        system.experiment.watched = plots.signals().collect();
        let mut run = Simulation::new(&system)?;
        let mut recorders = (Recording::new(&run), Collector::new(run.master.plan(), plots));
        run.master.record(&mut recorders)?;
        let ((recording, rows), (system, plan)) = (recorders, run.master.into_plan());
        Ok((recording, Report { rows, system, plan }))
    }
}

impl Report {
    /// One page that works offline.
    pub fn into_html(self) -> String {
        self.rows.into_html(&self.system, &self.plan, None)
    }
}

/// Collects a run's rows in bounded memory.
pub struct Collector {
    /// By the index of the column, in order.
    envelopes: Vec<(usize, Envelope)>,
    plots: Plots,
}

impl Collector {
    pub fn new(plan: &Plan, plots: Plots) -> Self {
        let places = IndexMap::<Signal, usize>::from_iter(plan.columns.iter().copied().zip(0..));
        let wanted = plots
            .signals()
            .filter_map(|signal| places.get(&signal).copied())
            .chain(0..plan.results);
        let mut columns =
            Vec::from_iter(IndexSet::<usize>::from_iter(wanted).into_iter().take(MAX_SERIES));
        columns.sort();
        let rows = plan.record_period.map_or(0, |period| plan.clock.steps.div_ceil(period) + 1);
        let points = (MAX_POINTS
            / columns.len().max(plots.signals().count().min(MAX_SERIES)).max(1))
        .min(20_000);
        Self {
            envelopes: columns.into_iter().map(|it| (it, Envelope::new(rows, points))).collect(),
            plots,
        }
    }

    /// `failure` is what ended the run early.
    pub fn into_html(self, system: &Wired, plan: &Plan, failure: Option<&Error>) -> String {
        let series = &Series::all(system, &plan.columns);
        let (clock, is_used) = (&plan.clock, |port| plan.profiles.is_used(port));
        let mut page = Page::new(&system.name, &system.description);
        let (start, stop, step) = (exact(clock.start), exact(clock.stop), exact(clock.step));
        let algorithm = system.experiment.algorithm;
        let date = system.start_date().map(|it| format!(" Time zero is {it}.")).unwrap_or_default();
        let onwards = if plan.schedule.steps == Steps::Varying { " at first" } else { "" };
        page.text(&format!(
            "From {start} s to {stop} s in steps of {step} s{onwards}, by {algorithm}.{date}"
        ));
        if let Some(failure) = failure {
            page.alert(&format!("The run did not finish: {failure}"));
        }
        page.heading("Results");
        let mut hint =
            "Drag to zoom, double-click to zoom out, and click a name to hide its line.".to_owned();
        if self.envelopes.iter().any(|it| it.1.is_reduced()) {
            hint += " The run is too long to show each row, so the lines join the lowest and highest of each short stretch.";
        }
        if series.len() > MAX_SERIES {
            hint += &format!(
                " Only {MAX_SERIES} of {} variables are shown; choose with --plot or --record.",
                series.len()
            );
        }
        page.text(&hint);
        let curve = |(column, kept): (usize, Envelope)| {
            Some((plan.columns[column], (&series[column], kept.finish()?)))
        };
        let curves: Curves = self.envelopes.into_iter().filter_map(curve).collect();
        page.figure(&Figure::over_time(self.plots.panels(system, &curves)));
        page.table(
            &["Variable", "Last", "Lowest", "Highest", "Description"],
            curves.values().map(|(series, points)| statistics(series, points)),
        );

        page.heading("Wiring");
        match diagram::draw(system, &is_used) {
            Some(svg) => page.svg(&svg),
            None => {
                page.text("The system is too large to draw; the table of values lists its wires.")
            }
        }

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

impl Recorder for Collector {
    fn record(&mut self, row: &Row) -> Result {
        let mut envelopes = self.envelopes.iter_mut().peekable();
        for (column, cell) in row.cells().enumerate() {
            if let (Some((_, envelope)), Some(value)) =
                (envelopes.next_if(|it| it.0 == column), cell.number())
            {
                envelope.add(row.time, value);
            }
        }
        Ok(())
    }
}

fn statistics(series: &Series, points: &[(f64, f64)]) -> Vec<String> {
    let values = || points.iter().map(|point| point.1);
    let shown = [values().next_back(), values().reduce(f64::min), values().reduce(f64::max)];
    let shown = shown.into_iter().flatten().map(|value| series.show(Cell::Number(value)));
    [series.name.clone()].into_iter().chain(shown).chain([series.description.clone()]).collect()
}

/// A row for a parameter, or for any other variable that the system gives a source.
fn value_used(system: &Wired, port: Port) -> Option<Vec<String>> {
    let (variable, fmu) = (system.variable(port), &system.components[port.component].fmu);
    let (value, origin) = match system.source(port) {
        Some(source @ Source::Constant { .. }) => (system.describe(port, source), "system"),
        Some(source @ Source::Column { .. }) => (system.describe(port, source), "table"),
        Some(source) => (system.describe(port, source), "wire"),
        None => {
            let start = variable
                .start
                .as_ref()
                .filter(|_| matches!(variable.role(), "parameter" | "tunable"))?;
            let unit = system
                .unit_of(port.into())
                .filter(|unit| unit != "1" && variable.unit.is_some())
                .unwrap_or_default();
            (format!("{} {unit}", listing::value(&fmu.description, variable, start)), "default")
        }
    };
    Some(vec![system.port_name(port), value, origin.to_owned(), variable.description.clone()])
}
