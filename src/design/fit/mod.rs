//! Estimates parameters and start values from measurements, by bounded least squares.
//!
//! The method is Levenberg and Marquardt's as in MINPACK, with the runs for a Jacobian in parallel.

mod record;
mod uncertainty;

use std::sync::atomic::{AtomicUsize, Ordering};

use fmuloop_master::scope::carried;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use rmpfit::{MPConfig, MPError, MPFitter, MPPar, MPResult, MPSide, MPSuccess};

use crate::error::require;
use crate::{Error, ErrorKind, Result};
pub use record::Record;

/// The solvers' errors are near 1e-8, so this leaves a slope three digits on either count.
const DIFFERENCE: f64 = 1e-5;
const MAX_ITERATIONS: usize = 100;
/// With several outputs, each is weighted by its own noise, which takes a few rounds to settle.
const MAX_ROUNDS: usize = 4;

pub struct Unknown {
    pub name: String,
    pub start: f64,
    /// Infinite for no bound.
    pub bounds: (f64, f64),
}

pub struct Fit {
    pub values: Vec<f64>,
    /// Infinite where the data say nothing.
    pub standard_errors: Vec<f64>,
    /// For each output: 1 is perfect, and 0 no better than a constant.
    pub fits: Vec<f64>,
    /// By file and then by output.
    pub modelled: Curves,
    pub runs: usize,
    pub doubts: Vec<String>,
}

type Curves = Vec<Vec<Vec<f64>>>;

struct Problem<'a> {
    records: &'a [Record],
    unknowns: &'a [Unknown],
    names: Vec<String>,
    /// The size of each output's errors.
    noise: Vec<f64>,
    limits: Vec<MPPar>,
    config: MPConfig,
    /// The search asks for the Jacobian where it has just been.
    last: (Vec<f64>, Curves),
    runs: AtomicUsize,
}

pub fn fit(records: &[Record], unknowns: &[Unknown]) -> Result<Fit> {
    let limit = |&Unknown { bounds: (low, high), .. }: &Unknown| MPPar {
        limited_low: low.is_finite(),
        limited_up: high.is_finite(),
        limit_low: low,
        limit_up: high,
        side: MPSide::User,
        ..MPPar::new()
    };
    let spread = |output: usize| {
        let all = DVector::from(Vec::from_iter(
            records
                .iter()
                .flat_map(|it| it.measured[output].iter().copied())
                .filter(|it| !it.is_nan()),
        ));
        Some(all.variance().sqrt()).filter(|it| it.is_normal()).unwrap_or(1.0)
    };
    let spreads = Vec::from_iter((0..records[0].measured.len()).map(spread));
    let mut values = Vec::from_iter(unknowns.iter().map(|it| it.start));
    let mut problem = Problem {
        records,
        unknowns,
        names: unknowns.iter().map(|it| it.name.clone()).collect(),
        noise: spreads.clone(),
        limits: unknowns.iter().map(limit).collect(),
        config: MPConfig { ftol: 1e-8, xtol: 1e-8, max_iter: MAX_ITERATIONS, ..MPConfig::new() },
        last: Default::default(),
        runs: AtomicUsize::new(0),
    };
    let points = problem.number_of_points();
    require!(
        points > unknowns.len(),
        "{points} measurements cannot give {} unknowns",
        unknowns.len()
    );
    problem
        .visit(&values)
        .map_err(|error| error.context("the run with the start values failed"))?;

    let mut has_converged = false;
    for _ in 0..MAX_ROUNDS {
        let status = problem.mpfit(&mut values);
        fmuloop_master::interruption::check()?;
        let status = status.map_err(|cause| {
            Error::input(format!("the search failed: {cause}")).of_kind(ErrorKind::Simulation)
        })?;
        has_converged = !matches!(status.success, MPSuccess::MaxIter | MPSuccess::NotDone);
        problem.visit(&values)?;
        let found = Vec::from_iter(
            problem
                .errors()
                .into_iter()
                .zip(&spreads)
                .map(|(error, spread)| error.max(1e-9 * spread)),
        );
        let before = std::mem::replace(&mut problem.noise, found.clone());
        let changes = DVector::from(found).component_div(&DVector::from(before));
        if changes.max() < 1.1 * changes.min() {
            break;
        }
    }

    let (jacobian, residuals) = (problem.slopes(&values)?, problem.residuals(&problem.last.1));
    let (standard_errors, mut doubts) =
        uncertainty::assess(&jacobian, &residuals, unknowns, &values);
    let fits = Vec::from_iter(
        problem.errors().into_iter().zip(&spreads).map(|(error, spread)| 1.0 - error / spread),
    );
    if !has_converged {
        doubts.push(format!("the search had not converged after {MAX_ITERATIONS} iterations"));
    }
    if fits.iter().any(|fit| *fit < 0.999) && uncertainty::are_correlated(&residuals) {
        let doubt = "the residuals follow a pattern, so the model lacks something or the search \
                     has ended in a local minimum, and the standard errors are too small";
        doubts.push(doubt.into());
    }
    Ok(Fit {
        values,
        standard_errors,
        fits,
        runs: problem.runs.into_inner(),
        modelled: problem.last.1,
        doubts,
    })
}

impl Problem<'_> {
    fn run(&self, values: &[f64]) -> Result<Curves> {
        self.runs.fetch_add(self.records.len(), Ordering::Relaxed);
        let replay = |record: &Record| record.replay(&self.names, values);
        self.records.par_iter().map(carried(replay)).collect()
    }

    fn visit(&mut self, values: &[f64]) -> Result {
        if self.last.0 != values {
            self.last = (values.to_vec(), self.run(values)?);
        }
        Ok(())
    }

    /// Each with its output, file by file.
    fn differences<'b>(&'b self, curves: &'b Curves) -> impl Iterator<Item = (usize, f64)> + 'b {
        let pairs = self
            .records
            .iter()
            .zip(curves)
            .flat_map(|(record, own)| own.iter().zip(&record.measured).enumerate());
        pairs.flat_map(|(output, (modelled, measured))| {
            modelled
                .iter()
                .zip(measured)
                .filter(|(_, b)| !b.is_nan())
                .map(move |(a, b)| (output, a - b))
        })
    }

    fn residuals(&self, curves: &Curves) -> DVector<f64> {
        Vec::from_iter(
            self.differences(curves).map(|(output, difference)| difference / self.noise[output]),
        )
        .into()
    }

    /// The root mean square of each output's errors, at the last point.
    fn errors(&self) -> Vec<f64> {
        let mut squares = vec![(0.0, 0.0); self.noise.len()];
        for (output, difference) in self.differences(&self.last.1) {
            let (sum, rows) = &mut squares[output];
            (*sum, *rows) = (*sum + difference * difference, *rows + 1.0);
        }
        squares.into_iter().map(|(sum, rows)| f64::sqrt(sum / rows)).collect()
    }

    fn slopes(&mut self, values: &[f64]) -> Result<DMatrix<f64>> {
        self.visit(values)?;
        let here = self.residuals(&self.last.1);
        let column = |(at, unknown): (usize, &Unknown)| {
            let (low, high) = unknown.bounds;
            let sizes =
                [values[at].abs().max(0.01 * unknown.start.abs()), 0.01 * (high - low), 1.0];
            let step = DIFFERENCE * sizes.into_iter().find(|size| size.is_normal()).unwrap_or(1.0);
            let towards = |step: f64| {
                let mut moved = values.to_vec();
                moved[at] += step;
                require!(
                    (low..=high).contains(&moved[at]),
                    "the range of `{}` is too narrow",
                    unknown.name
                );
                Ok((self.residuals(&self.run(&moved)?) - &here) / step)
            };
            towards(step).or_else(|_: Error| towards(-step))
        };
        let columns: Vec<_> =
            self.unknowns.par_iter().enumerate().map(carried(column)).collect::<Result<_>>()?;
        Ok(DMatrix::from_columns(&columns))
    }
}

impl MPFitter for Problem<'_> {
    /// A run that fails counts as far worse than the last one, so that the search steps back.
    fn eval(&mut self, values: &[f64], residuals: &mut [f64]) -> MPResult<()> {
        let penalty = if self.visit(values).is_ok() { 0.0 } else { 1e6 };
        residuals.copy_from_slice(
            self.residuals(&self.last.1).map(|it| it + penalty * (it.abs() + 1.0)).as_slice(),
        );
        fmuloop_master::interruption::check().map_err(|_| MPError::Eval)
    }

    fn jacobian(
        &mut self,
        values: &[f64],
        residuals: &mut [f64],
        columns: &mut [Option<Vec<f64>>],
    ) -> MPResult<()> {
        let slopes = self.slopes(values).map_err(|_| MPError::Eval)?;
        columns
            .iter_mut()
            .flatten()
            .zip(slopes.column_iter())
            .for_each(|(column, own)| column.copy_from_slice(own.as_slice()));
        self.eval(values, residuals)
    }

    fn number_of_points(&self) -> usize {
        self.records
            .iter()
            .flat_map(|record| &record.measured)
            .flatten()
            .filter(|it| !it.is_nan())
            .count()
    }

    fn parameters(&self) -> &[MPPar] {
        &self.limits
    }

    fn config(&self) -> &MPConfig {
        &self.config
    }
}
