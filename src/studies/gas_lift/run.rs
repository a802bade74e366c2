//! A run of a field, measured against the centralised optimum.

use fmuloop_models::gas_lift::{Allocation, best_allocation};

use super::field;
use crate::studies::runs::{worst, worst_of};
use crate::{Error, Recording, Result, System};

pub const STRETCH: f64 = 7200.0;
pub const ROWS_PER_STRETCH: usize = 360;
pub const RESOURCES: [&str; 2] = ["lift_gas", "produced_gas"];

/// A run, and the centralised optimum for each of its stretches of constant conditions.
pub struct Run {
    pub results: Recording,
    pub wells: usize,
    pub optima: Vec<Allocation>,
}

impl Run {
    pub fn new(system: &System, results: Recording) -> Result<Self> {
        let wells = field::well_count(system);
        let optimum = |stretch: usize| {
            let during =
                |name: String| results.values(&name).map(|it| it[stretch * ROWS_PER_STRETCH + 1]);
            let producer =
                |well| field::producer(system, well, during(format!("well{well}.gas_oil_ratio"))?);
            let [lift_gas, produced_gas] =
                RESOURCES.map(|resource| during(format!("coordinator.{resource}_limit")));
            best_allocation(
                &(1..=wells).map(producer).collect::<Result<Vec<_>>>()?,
                [lift_gas?, produced_gas?],
            )
            .map_err(Error::simulation)
        };
        let optima =
            (0..results.times().len() / ROWS_PER_STRETCH).map(optimum).collect::<Result<_>>()?;
        Ok(Self { results, wells, optima })
    }

    /// The sum of a variable over all wells, row by row.
    pub fn total(&self, variable: &str) -> Result<Vec<f64>> {
        let mut total = vec![0.0; self.results.times().len()];
        for well in 1..=self.wells {
            total
                .iter_mut()
                .zip(self.results.values(&format!("well{well}.{variable}"))?)
                .for_each(|(sum, value)| *sum += value);
        }
        Ok(total)
    }

    /// One of the optimum's totals, row by row.
    pub fn optimal(&self, total: usize) -> impl Iterator<Item = f64> {
        (0..self.results.times().len())
            .map(move |row| self.optima[row.saturating_sub(1) / ROWS_PER_STRETCH].totals[total])
    }

    /// The largest distance from the optimum, of the mean over the last `rows` of any stretch.
    fn worst_error(
        &self,
        variable: &str,
        rows: usize,
        optimal: impl Fn(&Allocation) -> f64,
    ) -> Result<f64> {
        let stretches =
            self.results.values(variable)?[1..].chunks(ROWS_PER_STRETCH).zip(&self.optima);
        let mean = |values: &[f64]| values.iter().rev().take(rows).sum::<f64>() / rows as f64;
        Ok(worst(stretches.map(|(values, optimum)| mean(values) - optimal(optimum))))
    }

    pub fn worst_rate_error(&self, rows: usize) -> Result<f64> {
        let error = |well: usize| {
            self.worst_error(&format!("well{well}.lift_gas"), rows, |optimum| {
                optimum.lift_gas[well - 1]
            })
        };
        worst_of(1..=self.wells, error)
    }

    pub fn worst_price_error(&self) -> Result<f64> {
        let error = |index: usize| {
            self.worst_error(&format!("coordinator.{}_price", RESOURCES[index]), 1, |optimum| {
                optimum.prices[index]
            })
        };
        worst_of(0..RESOURCES.len(), error)
    }
}
