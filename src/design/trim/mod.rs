//! Finds a steady state, stable or not, and tells what is special about it.

mod search;
mod start;

use fmuloop_standard::description::Causality;
use nalgebra::{DMatrix, DVector};

use super::linear::eigenvalues;
use super::plant::{Plant, Scope, elements};
use crate::error::quoted_list;
use crate::system::Signal;
use crate::text::rounded;
use crate::{Error, Result, System};
use search::{Local, Search};

pub struct Trim {
    pub plant: Plant,
    /// The states and then the free variables.
    pub point: DVector<f64>,
    pub residual: f64,
    /// The size of the terms in each equation.
    spans: DVector<f64>,
    pub doubts: Vec<String>,
}

impl Trim {
    pub fn find(system: &System, free: &[String], wanted: &[(String, f64)]) -> Result<Self> {
        let (names, values): (Vec<_>, Vec<_>) = wanted.iter().cloned().unzip();
        let free = elements(system, free)?;
        let plant = Plant::new(system, &free, &names, Scope::Whole)?;
        if plant.states.is_empty() && (free.is_empty() || wanted.is_empty()) {
            return Err(Error::input("the system has no states, so there is nothing to trim")
                .help("--free and --want solve for an input"));
        }
        let mut search = Search::new(plant, &values);
        let mut best = search.run()?;
        if !best.is_solution() && search.leave_out_counters(&best) {
            best = search.run()?;
        }
        fmuloop_master::interruption::check()?;
        let has_kept = search.drift(&best, &best.point).norm() < 1e-6;
        let Search { mut plant, counters, .. } = search;
        if !best.is_solution() {
            return Err(failure(&plant, &best, &names));
        }
        let (rates, names, mut doubts) = (plant.evaluate(&best.point)?, plant.names(), Vec::new());
        let counting =
            Vec::from_iter(counters.iter().filter(|&&at| rates[at] != 0.0).map(|&at| &names[at]));
        if !counting.is_empty() {
            doubts.push(format!(
                "all is at rest but {}, on which nothing depends",
                quoted_list(counting)
            ));
        }
        if free.len() > wanted.len() {
            doubts.push(
                "more is free than is wanted, so this may be one steady state of many".into(),
            );
        } else if best.is_one_of_many() {
            let which = if has_kept { "as much of that as" } else { "another amount of that than" };
            doubts.push(format!(
                "the plant conserves a quantity, so this is one steady state of many; \
                 it has {which} the start"
            ));
        }
        Ok(Self { plant, residual: best.residual(), point: best.point, spans: best.spans, doubts })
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

    /// Whether it would run away from there, with the free variables held.
    pub fn is_unstable(&mut self) -> Result<bool> {
        let (count, [jacobian, _]) = (self.plant.states.len(), self.plant.jacobian(&self.point)?);
        let poles = eigenvalues(DMatrix::from(jacobian.view((0, 0), (count, count))));
        let fastest = poles.iter().map(|pole| pole.re.hypot(pole.im)).fold(0.0, f64::max);
        Ok(poles.iter().any(|pole| pole.re > 1e-10 * fastest + 1e-7 * pole.im.abs()))
    }
}

fn failure(plant: &Plant, best: &Local, wanted: &[String]) -> Error {
    let (row, off) = best.furthest_off();
    let furthest = match row.checked_sub(plant.states.len()) {
        Some(want) => format!("`{}` misses its wanted value by {}", wanted[want], rounded(off)),
        None => format!("the derivative of `{}` is {}", plant.names()[row], rounded(off)),
    };
    let help = match wanted.len() > plant.knobs.len() {
        true => "each --want needs a --free",
        false => "leave an input --free, or start nearer with --set",
    };
    Error::simulation(format!(
        "no steady state was found; furthest off at the best point: {furthest}"
    ))
    .help(help)
}
