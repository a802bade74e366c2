//! The parameters that minimise a metric: a Latin hypercube, and then COBYLA from its best points.

use std::cell::RefCell;

use cobyla::{Func, RhoBeg, StopTols};
use rayon::prelude::*;

use super::probing::numeric_port;
use super::runner::Runner;
use super::space::{Axis, Values, between, hypercube};
use crate::error::require;
use crate::{Error, ErrorKind, Result, Simulation, System};

/// Not the number of cores, on which the answer must not depend.
const SEARCHES: usize = 2;

pub struct Problem<'a> {
    system: &'a System,
    metric: String,
    /// The name and the bounds of each parameter.
    pub parameters: Vec<(String, f64, f64)>,
}

#[derive(Clone)]
pub struct Trial {
    /// The point in the unit cube.
    pub shares: Vec<f64>,
    pub values: Vec<f64>,
    pub metric: Result<f64>,
}

impl Trial {
    pub fn cost(&self) -> f64 {
        *self.metric.as_ref().unwrap_or(&f64::INFINITY)
    }
}

pub struct Tuning {
    /// The metric of the system as it was given.
    pub before: Option<f64>,
    pub trials: Vec<Trial>,
    pub best: Trial,
}

impl<'a> Problem<'a> {
    pub fn new(system: &'a System, axes: Vec<Axis>, metric: &str) -> Result<Self> {
        numeric_port(system, metric)?;
        let bounded = |Axis { name, values }| match values {
            Values::Range { low, high } => Ok((name, low, high)),
            _ => Err(Error::input(format!("`{name}` needs bounds, as in {name}=0.1..10"))),
        };
        let parameters = axes.into_iter().map(bounded).collect::<Result<_>>()?;
        Ok(Self { system, metric: metric.to_owned(), parameters })
    }

    pub fn system_with(&self, values: &[f64]) -> Result<System> {
        let mut system = self.system.clone();
        for ((name, ..), &value) in self.parameters.iter().zip(values) {
            system.set(name, value)?;
        }
        Ok(system)
    }

    pub fn solve(&self, budget: usize, seed: u64) -> Result<Tuning> {
        let least = 3 * (self.parameters.len() + 2);
        require!(
            (least..=1_000_000).contains(&budget),
            "--runs has to be from {least} to 1000000, not {budget}"
        );
        let mut given = Simulation::new(self.system).ok();
        let own_share = |&(ref name, low, high): &(String, f64, f64)| {
            let value = given.as_mut()?.get(name).ok()?.clamp(low, high);
            Some(if is_wide(low, high) {
                (value / low).ln() / (high / low).ln()
            } else {
                (value - low) / (high - low)
            })
        };
        let own: Option<Vec<f64>> = self.parameters.iter().map(own_share).collect();
        let points = Vec::from_iter(own.into_iter().chain(hypercube(
            self.parameters.len(),
            budget / 3 - 1,
            seed,
        )));
        let mut trials: Vec<_> = points.par_iter().map(|point| self.try_at(point)).collect();

        fmuloop_master::interruption::check()?;
        let mut ranked = Vec::from_iter(trials.iter().filter(|trial| trial.metric.is_ok()));
        ranked.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
        let (Some(best), Some(worst)) = (ranked.first(), ranked.last()) else {
            let first = trials.swap_remove(0).metric.expect_err("none has a value");
            return Err(first.context("every run failed").of_kind(ErrorKind::Simulation));
        };
        // The optimiser needs a finite cost for a run that fails.
        let (penalty, runs) =
            (2.0 * worst.cost() - best.cost(), (budget - trials.len()) / SEARCHES);
        let starts = ranked.par_iter().take(SEARCHES);
        let searched: Vec<_> = starts.flat_map(|start| self.search(start, runs, penalty)).collect();
        trials.extend(searched);

        let best = trials.iter().min_by(|a, b| a.cost().total_cmp(&b.cost()));
        let best = best.expect("there are trials").clone();
        let before = self.metric_of(self.system).ok();
        fmuloop_master::interruption::check().map(|()| Tuning { before, trials, best })
    }

    fn search(&self, start: &Trial, runs: usize, penalty: f64) -> Vec<Trial> {
        let trials = RefCell::new(Vec::new());
        let cost = |shares: &[f64], _: &mut ()| {
            let trial = self.try_at(shares);
            let cost = trial.cost().min(penalty);
            trials.borrow_mut().push(trial);
            cost
        };
        let count = start.shares.len();
        let stop = StopTols { xtol_abs: vec![1e-5; count], ..StopTols::default() };
        let (cube, free): (_, [&dyn Func<()>; 0]) = (vec![(0.0, 1.0); count], []);
        // However the search ends, the answer is the best run that it made.
        let _ = cobyla::minimize(
            cost,
            &start.shares,
            &cube,
            &free,
            (),
            runs,
            RhoBeg::All(0.2),
            Some(stop),
        );
        trials.into_inner()
    }

    fn try_at(&self, shares: &[f64]) -> Trial {
        let value = |(&(_, low, high), &share): (&(String, f64, f64), &f64)| {
            let stretched = |ratio: f64| (ratio.powf(share) - 1.0) / (ratio - 1.0);
            between(low, high, if is_wide(low, high) { stretched(high / low) } else { share })
        };
        let values = Vec::from_iter(self.parameters.iter().zip(shares).map(value));
        let metric = self.system_with(&values).and_then(|system| self.metric_of(&system));
        Trial { shares: shares.to_vec(), values, metric }
    }

    fn metric_of(&self, system: &System) -> Result<f64> {
        Ok(Runner::default().final_values(system, std::slice::from_ref(&self.metric))?[0])
    }
}

/// A range of a decade or more is searched on a logarithmic scale.
fn is_wide(low: f64, high: f64) -> bool {
    low > 0.0 && high >= 10.0 * low
}
