//! Estimates the error of a run by a finer one.
//!
//! It knows nothing of how the results come about, and so works for any FMU and any algorithm. The
//! finer run keeps pace with the first, row by row, so neither has to be stored.

use fmuloop_standard::description::Variability;

use crate::plan::{Plan, Steps};
use crate::system::{Source, System, Time, USUAL_TOLERANCE};
use crate::{Cell, Recorder, Result, Row, Simulation};

/// An error of first order halves with the step, and so is twice the difference that this makes.
const ERROR_PER_DIFFERENCE: f64 = 2.0;
/// The coupling tolerance that holds where none is given.
const USUAL_COUPLING_TOLERANCE: f64 = 1e-3;
/// A signal that barely moves is judged by this share of its size, or that one of its nominal size.
const LEAST_RANGE: (f64, f64) = (1e-4, 1e-10);
/// Fewer rows do not show a signal's range, and its size stands in.
const FEWEST_ROWS: u64 = 10;

pub struct Verification {
    finer: Simulation,
    columns: Vec<Column>,
    rows: u64,
}

struct Column {
    is_discrete: bool,
    nominal: f64,
    lowest: f64,
    highest: f64,
    latest_difference: f64,
    largest_difference: f64,
}

impl Verification {
    /// Starts the finer run for the one that has this plan.
    pub fn new(system: &System, plan: &Plan) -> Result<Self> {
        let column = |&port| {
            let origin = match system.source(port) {
                Some(Source::Output { port, .. }) => *port,
                _ => port,
            };
            Column {
                is_discrete: system.variable(origin).variability != Variability::Continuous,
                nominal: system.nominal(origin),
                lowest: f64::INFINITY,
                highest: f64::NEG_INFINITY,
                latest_difference: 0.0,
                largest_difference: 0.0,
            }
        };
        let finer = Simulation::new(&finer(system, plan)?).map_err(|error| error.context(FINER))?;
        Ok(Self { finer, rows: 0, columns: plan.recorded.iter().map(column).collect() })
    }

    /// For each recorded variable, relative to its range.
    pub fn errors(&self) -> impl Iterator<Item = f64> {
        self.columns.iter().map(|column| {
            let size = column.lowest.abs().max(column.highest.abs());
            let share = if self.rows < FEWEST_ROWS { 1.0 } else { LEAST_RANGE.0 };
            let least = (share * size).max(LEAST_RANGE.1 * column.nominal);
            let error = ERROR_PER_DIFFERENCE * column.largest_difference;
            if error == 0.0 { 0.0 } else { error / (column.highest - column.lowest).max(least) }
        })
    }
}

const FINER: &str = "the finer run that verifies this one";

impl Recorder for Verification {
    fn record(&mut self, row: &Row) -> Result {
        self.rows += 1;
        if !self.finer.is_finished() {
            self.finer.step_to(row.time).map_err(|error| error.context(FINER))?;
        }
        for (column, cells) in
            self.columns.iter_mut().zip(row.cells().zip(self.finer.row().cells()))
        {
            let (value, finer) = match cells {
                (Cell::Text(text), Cell::Text(finer)) => (0.0, f64::from(text != finer)),
                (value, finer) => value.number().zip(finer.number()).unwrap_or_default(),
            };
            (column.lowest, column.highest) =
                (column.lowest.min(finer).min(value), column.highest.max(finer).max(value));
            let difference = (value - finer).abs();
            let before = std::mem::replace(&mut column.latest_difference, difference);
            // A switch that comes one row sooner or later is as good as the rows can show.
            let lasting = if column.is_discrete { difference.min(before) } else { difference };
            column.largest_difference = column.largest_difference.max(lasting);
        }
        Ok(())
    }
}

/// With every step halved and every tolerance tightened.
fn finer(system: &System, plan: &Plan) -> Result<System> {
    let (mut finer, clock) = (system.clone(), &plan.clock);
    let half = |seconds: f64| Time::interval((0.5 * seconds).into());
    let steps = finer.components.values_mut().map(|component| &mut component.step);
    for step in steps.chain([&mut finer.experiment.max_step]).flatten() {
        *step = half(step.seconds)?;
    }
    let tolerances = (0..system.components.len()).filter_map(|index| system.tolerance_of(index));
    let tolerance = tolerances.reduce(f64::min).unwrap_or(USUAL_TOLERANCE);
    finer.set_stop(clock.stop)?;
    let experiment = &mut finer.experiment;
    (experiment.step, experiment.real_time) = (Some(half(clock.step)?), None);
    experiment.tolerance = Some((0.1 * tolerance).max(1e-13));
    if plan.schedule.steps == Steps::Varying {
        let given = experiment.coupling_tolerance.unwrap_or(USUAL_COUPLING_TOLERANCE);
        experiment.coupling_tolerance = Some(0.25 * given);
    }
    Ok(finer)
}
