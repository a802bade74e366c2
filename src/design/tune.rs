//! The parameters that minimise a metric: a Latin hypercube, and then Powell's BOBYQA from its
//! best points in turn. Its quadratic models follow the narrow valleys that linear ones crawl along.

mod runs;

use bobyqa::{Bobyqa, Config, Status};
use fmuloop_master::scope::carried;
use rayon::prelude::*;

use super::probing::numeric_port;
use super::space::{Axis, Values, between, hypercube};
use super::sweep::{Job, Terms};
use crate::archive::scratch_folder;
use crate::error::require;
use crate::{Error, ErrorKind, Result, Simulation, System};
use runs::Runs;

/// The first and the last radius of a search's trust region, as shares of each range.
const FIRST_RADIUS: f64 = 0.2;
const LAST_RADIUS: f64 = 1e-5;
/// Two searches that end this close have found the same minimum.
const SAME_POINT: f64 = 1e-3;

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

    fn is_near(&self, other: &Self) -> bool {
        self.shares.iter().zip(&other.shares).all(|(a, b)| (a - b).abs() <= SAME_POINT)
    }
}

/// How the search that found the best trial ended.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Converged,
    OutOfRuns,
    /// Its model of the metric broke down.
    Stalled,
    /// Every run that did not fail gave the same metric.
    Flat,
}

pub struct Tuning {
    /// The metric of the system as it was given.
    pub before: Option<f64>,
    pub trials: Vec<Trial>,
    pub best: Trial,
    pub ending: Ending,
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
        let has_files = self.system.components.values().any(|it| it.fmu.path().is_some());
        let needs_workers = has_files && self.system.first_controller().is_none();
        let folder = needs_workers.then(scratch_folder).transpose()?;
        let job = folder.as_ref().map(|folder| self.job().write(folder.path())).transpose()?;
        let runs = Runs::new(self, job.as_deref());
        let try_at = |shares: &[f64]| {
            let values = self.values_at(shares);
            Trial { shares: shares.to_vec(), metric: runs.metric(&values), values }
        };
        let samples = (budget / 6).max(self.parameters.len() + 2);
        let others = hypercube(self.parameters.len(), samples - 1, seed);
        let points = Vec::from_iter(self.own_shares().into_iter().chain(others));
        let mut trials: Vec<_> =
            points.par_iter().map(Vec::as_slice).map(carried(try_at)).collect();

        fmuloop_master::interruption::check()?;
        let mut starts = Vec::from_iter(trials.iter().filter(|it| it.metric.is_ok()).cloned());
        if starts.is_empty() {
            let first = trials.swap_remove(0).metric.expect_err("none has a value");
            return Err(first.context("every run failed").of_kind(ErrorKind::Simulation));
        }
        starts.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
        let level = leveller(&starts);
        let (mut best, mut ending) = (starts[0].clone(), Ending::OutOfRuns);
        for (index, start) in starts.iter().enumerate() {
            let (first, left) = (trials.len(), budget - trials.len());
            let status = search(&start.shares, left, |shares| {
                trials.push(try_at(shares));
                level(trials[trials.len() - 1].cost())
            });
            let Some(status) = status else { break };
            let made = trials[first..].iter().chain([start]);
            let found = made.min_by(|a, b| a.cost().total_cmp(&b.cost())).expect("it has a start");
            let is_confirmed = ending == Ending::Converged && found.is_near(&best);
            if index == 0 || found.cost() < best.cost() {
                best = found.clone();
                ending = if is_confirmed { ending } else { status };
            }
            if is_confirmed {
                break;
            }
        }
        if trials.iter().all(|trial| trial.metric.is_err() || trial.cost() == best.cost()) {
            ending = Ending::Flat;
        }
        let before = runs.metric(&[]).ok();
        fmuloop_master::interruption::check().map(|()| Tuning { before, trials, best, ending })
    }

    fn job(&self) -> Job {
        let names = self.parameters.iter().map(|(name, ..)| name.clone()).collect();
        Job::new(
            self.system.clone(),
            Terms { names, metrics: vec![self.metric.clone()], ..Terms::default() },
        )
    }

    /// Where in the unit cube the system stands as it was given.
    fn own_shares(&self) -> Option<Vec<f64>> {
        let mut system = self.system.clone();
        // An FMU may crash even as it starts.
        system.components.values_mut().for_each(|it| it.isolate |= it.fmu.path().is_some());
        let mut given = Simulation::new(&system).ok()?;
        let own_share = |&(ref name, low, high): &(String, f64, f64)| {
            let value = given.get(name).ok()?.clamp(low, high);
            Some(if is_wide(low, high) {
                (value / low).ln() / (high / low).ln()
            } else {
                (value - low) / (high - low)
            })
        };
        self.parameters.iter().map(own_share).collect()
    }

    fn values_at(&self, shares: &[f64]) -> Vec<f64> {
        let value = |(&(_, low, high), &share): (&(String, f64, f64), &f64)| {
            let stretched = |ratio: f64| (ratio.powf(share) - 1.0) / (ratio - 1.0);
            between(low, high, if is_wide(low, high) { stretched(high / low) } else { share })
        };
        self.parameters.iter().zip(shares).map(value).collect()
    }
}

/// One descent in the unit cube. `None` if there are too few runs to begin it.
fn search(start: &[f64], runs: usize, cost: impl FnMut(&[f64]) -> f64) -> Option<Ending> {
    let count = start.len();
    let mut config = Config::new(count);
    (config.rho_begin, config.rho_end, config.max_fun) = (FIRST_RADIUS, LAST_RADIUS, runs);
    // A full quadratic model converges in the fewest runs, if there are enough to build it.
    let full = (count + 1) * (count + 2) / 2;
    if 5 * full <= runs {
        (config.npt, config.prima_parity) = (full, false);
    }
    let (lower, upper) = (vec![0.0; count], vec![1.0; count]);
    let outcome =
        Bobyqa::new(count, config).ok()?.minimize(cost, &mut start.to_vec(), &lower, &upper);
    Some(match outcome.status {
        Status::Converged => Ending::Converged,
        Status::MaxFunReached => Ending::OutOfRuns,
        _ => Ending::Stalled,
    })
}

/// What a search sees of a cost, given the first trials from best to worst. It has no unit, and
/// grows only as a logarithm above their median, since the cost of one unstable loop would swamp
/// a quadratic model. A run that fails is a little worse than the worst.
fn leveller(ranked: &[Trial]) -> impl Fn(f64) -> f64 + use<> {
    let [best, median, worst] = [0, ranked.len() / 2, ranked.len() - 1].map(|at| ranked[at].cost());
    let scale = [median - best, worst - best, best.abs()].into_iter().find(|it| it.is_normal());
    let level = move |cost: f64| match (cost - best) / scale.unwrap_or(1.0) {
        excess if excess > 1.0 => 1.0 + excess.ln(),
        excess => excess,
    };
    move |cost| if cost.is_finite() { level(cost) } else { level(worst) + 1.0 }
}

/// A range of a decade or more is searched on a logarithmic scale.
fn is_wide(low: f64, high: f64) -> bool {
    low > 0.0 && high >= 10.0 * low
}
