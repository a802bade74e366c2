//! Finds a steady state, by Newton's method, which is drawn to unstable ones too.
//!
//! Each equation is judged by how far the unknowns would have to move to meet it, as a share of
//! their sizes. That makes the search and its residual independent of units.

use fmuloop_standard::description::Causality;
use nalgebra::{DMatrix, DVector};

use super::linear::eigenvalues;
use super::plant::{Plant, Scope};
use crate::system::{Port, Signal};
use crate::text::rounded;
use crate::{Error, Result, System};

const CONVERGED: f64 = 1e-13;
/// What counts as a solution where rounding allows no better.
const ACCEPTED: f64 = 1e-9;
const MAX_NEWTON_STEPS: usize = 60;
const MAX_TIME_STEPS: usize = 400;
/// Random starts times unknowns.
const SCATTER_BUDGET: usize = 400;

pub struct Trim {
    pub plant: Plant,
    /// The states and then the free variables.
    pub point: DVector<f64>,
    pub residual: f64,
    /// Whether it would run away from there, with the free variables held.
    pub is_unstable: bool,
}

/// The equations near a point, scaled.
struct Local {
    point: DVector<f64>,
    sizes: DVector<f64>,
    /// What each equation is divided by.
    spans: DVector<f64>,
    misfit: DVector<f64>,
    jacobian: DMatrix<f64>,
}

struct Search {
    plant: Plant,
    /// Zero for each rate, and then the wanted values.
    targets: DVector<f64>,
}

impl Trim {
    pub fn find(system: &System, free: &[String], wanted: &[(String, f64)]) -> Result<Self> {
        let names = Vec::from_iter(wanted.iter().map(|(name, _)| name.clone()));
        let plant = Plant::new(system, free, &names, Scope::Whole)?;
        let targets =
            plant.states.iter().map(|_| 0.0).chain(wanted.iter().map(|(_, value)| *value));
        let mut search = Search { targets: Vec::from_iter(targets).into(), plant };
        if search.targets.is_empty() || search.plant.start.is_empty() {
            return Err(Error::input("the system has no states, so there is nothing to trim")
                .help("--free and --want solve for an input"));
        }
        let mut start = search.plant.start.clone();
        // A state that is wanted is best begun with that value.
        for (output, (_, value)) in
            search.plant.outputs.iter().zip(wanted).filter(|it| it.0.connector.is_none())
        {
            search
                .plant
                .states
                .iter()
                .position(|&state| state == output.port)
                .into_iter()
                .for_each(|at| start[at] = *value);
        }
        let first =
            search.local(start.clone()).or_else(|_| search.local(search.plant.start.clone()))?;
        let mut best = search.newton(first);
        let mut random = fastrand::Rng::with_seed(0);
        for attempt in 0..=SCATTER_BUDGET / best.point.len() {
            if best.residual() <= ACCEPTED {
                break;
            }
            let start = match attempt {
                0 => search.local(search.plant.start.clone()).map(|first| search.follow_time(first)),
                _ => search.local(search.scattered(&mut random)),
            };
            let found = start.map(|start| search.newton(start)).ok();
            best = found.filter(|found| found.residual() < 0.5 * best.residual() && (found.residual() <= ACCEPTED || attempt == 0)).unwrap_or(best);
        }
        fmuloop_master::interruption::check()?;
        if best.residual() > ACCEPTED {
            return Err(search.failure(&best, &names));
        }
        search.plant.evaluate(&best.point)?;
        let is_unstable = best.is_unstable(search.plant.states.len());
        Ok(Self { plant: search.plant, residual: best.residual(), is_unstable, point: best.point })
    }

    /// Its states, its free variables and then the other outputs.
    pub fn values(&mut self) -> Result<Vec<(Signal, f64)>> {
        let plant = &mut self.plant;
        plant.evaluate(&self.point)?;
        let own = plant.states.iter().map(|&port| port.into()).chain(plant.knobs.iter().copied());
        let mut values = Vec::from_iter(own.zip(self.point.iter().copied()));
        let plan = fmuloop_master::plan::Plan::outline(&plant.system)?;
        let outputs = plant.system.ports().filter(|&port| {
            plant.system.variable(port).causality == Causality::Output
                && plan.profiles.is_used(port)
        });
        let outputs = outputs.filter(|port| {
            !plant.states.contains(port)
                && plant.system.variable(*port).ty == fmuloop_standard::Type::Real
        });
        for port in Vec::from_iter(outputs) {
            values.push((port.into(), plant.read(port)?));
        }
        Ok(values)
    }

    /// The system that starts there, and the states that it could not be given.
    pub fn system(&self) -> Result<(System, Vec<String>)> {
        let (states, knobs) = self.point.as_slice().split_at(self.plant.states.len());
        let mut system = self.plant.with_knobs(knobs)?;
        for (&port, &value) in self.plant.states.iter().zip(states) {
            if system.variable(port).takes_start_value() {
                system.set_constant(port, &value.into())?;
            }
        }
        let (started, sizes) =
            (fmuloop_master::Probe::new(&system)?.states, self.plant.sizes(&self.point));
        let is_off = |&at: &usize| {
            let own = started.iter().find(|state| state.port == self.plant.states[at]);
            own.is_some_and(|state| (state.start - states[at]).abs() > 1e-6 * sizes[at])
        };
        let off = (0..states.len())
            .filter(is_off)
            .map(|at| system.port_name(self.plant.states[at]))
            .collect();
        Ok((system, off))
    }

    /// A single model becomes a component of the written system, so ports keep its short names.
    pub fn keep_names(&self, system: &mut System) -> Result {
        if !system.is_single {
            return Ok(());
        }
        let profiles = fmuloop_master::plan::Plan::outline(system)?.profiles;
        let is_shown = |&port: &Port| {
            let is_signal = matches!(system.variable(port).causality, Causality::Input | Causality::Output);
            is_signal && profiles.is_used(port) || self.plant.knobs.contains(&port.into())
        };
        let shown = Vec::from_iter(system.ports().filter(is_shown).map(|port| (system.port_name(port), port)));
        system.qualify_names();
        // A name that no port can have is still there with its component's.
        shown.into_iter().for_each(|(name, port)| _ = system.expose(&name, None, &[(port.into(), None)]));
        Ok(())
    }
}

impl Local {
    fn residual(&self) -> f64 {
        self.misfit.amax()
    }

    fn is_unstable(&self, states: usize) -> bool {
        let a = DMatrix::from_fn(states, states, |row, column| self.jacobian[(row, column)] * self.spans[row] / self.sizes[row]);
        let noise = 1e-7 * a.amax();
        eigenvalues(a).iter().any(|pole| pole.re > noise)
    }

    /// The shortest step that meets the linearised equations best. A finite `time_step` makes it
    /// one of the implicit Euler method.
    fn step(&self, states: usize, time_step: f64) -> Option<DVector<f64>> {
        let mut matrix = self.jacobian.clone();
        (0..states)
            .for_each(|at| matrix[(at, at)] -= self.sizes[at] / (self.spans[at] * time_step));
        let step =
            matrix.try_svd(true, true, f64::EPSILON, 10_000)?.solve(&self.misfit, 1e-11).ok()?;
        Some(-step.component_mul(&self.sizes))
    }
}

impl Search {
    fn local(&mut self, point: DVector<f64>) -> Result<Local> {
        let (here, sizes) = (self.plant.evaluate(&point)?, self.plant.sizes(&point));
        let mut jacobian =
            self.plant.rough_jacobian(&point, &here)? * DMatrix::from_diagonal(&sizes);
        let misfit = here - &self.targets;
        // An equation that nothing moves is wholly off, unless it is met.
        let span = |row: usize| {
            [jacobian.row(row).amax(), misfit[row].abs(), 1.0].into_iter().find(|it| *it > 0.0)
        };
        let spans = DVector::from_fn(misfit.len(), |row, _| span(row).unwrap_or(1.0));
        jacobian.row_iter_mut().zip(&spans).for_each(|(mut row, span)| row /= *span);
        Ok(Local { misfit: misfit.component_div(&spans), point, sizes, spans, jacobian })
    }

    /// A point around the start. A plant that circles its steady state leads neither search to it.
    fn scattered(&self, random: &mut fastrand::Rng) -> DVector<f64> {
        let (start, reach) = (&self.plant.start, 0.05 * 60_f64.powf(random.f64()));
        start.zip_map(&self.plant.sizes(start), |value, size| {
            let share = reach * (2.0 * random.f64() - 1.0);
            if value == 0.0 || random.u8(..8) == 0 { value + share * size } else { value * share.exp() }
        })
    }

    /// Goes on for as long as it gains.
    fn newton(&mut self, mut here: Local) -> Local {
        for _ in 0..MAX_NEWTON_STEPS {
            let Some(step) = here.step(0, f64::INFINITY).filter(|_| here.residual() > CONVERGED)
            else {
                break;
            };
            let gains = |point: &DVector<f64>| {
                let there = self.plant.evaluate(point);
                there.is_ok_and(|there| {
                    (there - &self.targets).component_div(&here.spans).norm()
                        < 0.9999 * here.misfit.norm()
                })
            };
            let better =
                (0..14).map(|halvings| &here.point + &step * 0.5_f64.powi(halvings)).find(gains);
            match better.map(|point| self.local(point)) {
                Some(Ok(next)) => here = next,
                _ => break,
            }
        }
        here
    }

    /// Lets the plant settle, in steps that grow. That gets past hills at which Newton's method stops.
    fn follow_time(&mut self, mut here: Local) -> Local {
        let states = self.plant.states.len();
        let fastest =
            (0..states).map(|at| here.spans[at] / here.sizes[at]).fold(f64::MIN_POSITIVE, f64::max);
        let mut time_step = 1.0 / fastest;
        for _ in 0..MAX_TIME_STEPS {
            if here.residual() <= ACCEPTED || states == 0 {
                break;
            }
            let mut step = here.step(states, time_step).unwrap_or_else(|| &here.point * f64::NAN);
            let length = step.component_div(&here.sizes).amax();
            // A free variable has no time constant, so its step has to be cut by other means.
            step *= (0.2 / length).min(1.0);
            match self.local(&here.point + step) {
                Ok(next) => (here, time_step) = (next, time_step * (0.1 / length).clamp(0.3, 3.0)),
                Err(_) => time_step *= 0.1,
            }
        }
        here
    }

    fn failure(&self, best: &Local, wanted: &[String]) -> Error {
        let (row, states) = (best.misfit.iamax(), self.plant.states.len());
        let off = rounded(best.misfit[row] * best.spans[row]);
        let furthest = match row.checked_sub(states) {
            Some(want) => format!("`{}` misses its wanted value by {off}", wanted[want]),
            None => format!(
                "the derivative of `{}` is {off}",
                self.plant.system.port_name(self.plant.states[row])
            ),
        };
        let help = match wanted.len() > self.plant.knobs.len() {
            true => "each --want needs a --free",
            false => "leave an input --free, or start nearer with --set",
        };
        Error::simulation(format!(
            "no steady state was found; furthest off at the best point: {furthest}"
        ))
        .help(help)
    }
}
