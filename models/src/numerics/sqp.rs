//! Sequential quadratic programming, with a line search on an exact penalty function.

use fmuloop_fmu::{Fault, Result};

use super::quadratic::{Failure, Programme};

/// Minimise a cost under constraints and bounds. Variables should be scaled to order one.
pub trait Problem {
    /// The lowest and highest value of a variable; infinite for no bound.
    fn bounds(&self, variable: usize) -> (f64, f64);

    /// Fails where the functions have no value. The constraints come in the same order each time.
    fn expand(&self, point: &[f64]) -> Result<Expansion>;
}

/// The problem near a point.
#[derive(Default)]
pub struct Expansion {
    pub cost: f64,
    pub gradient: Vec<f64>,
    /// Entries of a positive semidefinite matrix that stands for the Lagrangian's Hessian.
    pub curvature: Vec<(usize, usize, f64)>,
    pub constraints: Vec<Constraint>,
}

/// `value = 0` or `value ≤ 0`.
pub struct Constraint {
    pub value: f64,
    pub slopes: Vec<(usize, f64)>,
    pub is_equality: bool,
}

impl Constraint {
    fn violation(&self) -> f64 {
        if self.is_equality { self.value.abs() } else { self.value.max(0.0) }
    }
}

pub struct Settings {
    /// Stop once a step promises less than this share of the cost.
    pub tolerance: f64,
    pub max_iterations: usize,
}

pub struct Optimum {
    pub point: Vec<f64>,
    pub cost: f64,
    /// One per constraint.
    pub multipliers: Vec<f64>,
}

/// The violation that a solution may keep.
const FEASIBLE: f64 = 1e-3;
const SHORTEST_STEP: f64 = 1e-4;

pub fn minimize(
    problem: &impl Problem,
    mut point: Vec<f64>,
    settings: &Settings,
) -> Result<Optimum> {
    for (variable, value) in point.iter_mut().enumerate() {
        let (lower, upper) = problem.bounds(variable);
        *value = value.clamp(lower, upper);
    }
    let mut here = problem.expand(&point)?;
    let mut weights = vec![0.0; here.constraints.len()];
    // Stands in for the constraints' curvature, which a convex subproblem cannot have as it is.
    let mut damping = 0.0;
    let mut idle_steps = 0;
    for _ in 0..settings.max_iterations {
        // A subproblem that is nearly linear and degenerate can defeat its solver.
        let attempt = |damping, is_rough| best_step(problem, &point, &here, damping, is_rough);
        let (step, multipliers) = attempt(damping, true)
            .or_else(|_| attempt(damping, false))
            .or_else(|_| attempt(10.0 * damping + 1e-3, false))?;
        for (weight, multiplier) in weights.iter_mut().zip(&multipliers) {
            *weight = f64::max(1.5 * multiplier.abs(), 0.5 * *weight);
        }
        let penalty = |at: &Expansion| {
            at.constraints
                .iter()
                .zip(&weights)
                .map(|(limit, weight)| weight * limit.violation())
                .sum::<f64>()
        };
        let slope: f64 =
            here.gradient.iter().zip(&step).map(|(gradient, step)| gradient * step).sum();
        let (merit, promise) = (here.cost + penalty(&here), penalty(&here) - slope);
        let is_small = promise <= settings.tolerance * here.cost.abs().max(1.0);

        let mut length = 1.0;
        (point, here) = loop {
            let trial: Vec<f64> =
                point.iter().zip(&step).map(|(value, step)| value + length * step).collect();
            match problem.expand(&trial) {
                Ok(there) if is_small && is_feasible(&there) => {
                    return Ok(Optimum { point: trial, cost: there.cost, multipliers });
                }
                _ if is_small && is_feasible(&here) => {
                    return Ok(Optimum { point, cost: here.cost, multipliers });
                }
                Ok(there)
                    if is_small
                        || there.cost + penalty(&there) <= merit - 0.1 * length * promise =>
                {
                    break (trial, there);
                }
                _ if length < SHORTEST_STEP => {
                    return Err(Fault::new("the line search found no better point"));
                }
                _ => length *= 0.4,
            }
        };
        let squared_length: f64 = step.iter().map(|step| step * step).sum();
        // On a flat valley's floor, long steps gain nothing and keep leaving the constraints.
        idle_steps = if is_small { idle_steps + 1 } else { 0 };
        damping = if idle_steps > 2 {
            4.0 * damping + promise.abs() / squared_length
        } else if length < 1.0 {
            damping + promise / (length * squared_length)
        } else {
            0.25 * damping
        };
    }
    Err(Fault::new(format!("no convergence in {} iterations", settings.max_iterations)))
}

fn is_feasible(at: &Expansion) -> bool {
    at.constraints.iter().all(|constraint| constraint.violation() <= FEASIBLE)
}

/// The quadratic subproblem's solution, and the multipliers of the problem's constraints.
fn best_step(
    problem: &impl Problem,
    point: &[f64],
    here: &Expansion,
    damping: f64,
    is_rough: bool,
) -> Result<(Vec<f64>, Vec<f64>)> {
    // A variable that its bounds fix is left out of every term, which keeps the factors sparse.
    let is_free = Vec::from_iter(
        (0..point.len()).map(|index| problem.bounds(index)).map(|(lower, upper)| lower < upper),
    );
    let mut programme = Programme::new(point.len());
    programme.is_rough = is_rough;
    for &(row, column, value) in &here.curvature {
        if is_free[row] && is_free[column] {
            programme.add_curvature(row, column, value);
        }
    }
    let add_row = |Constraint { value, slopes, is_equality }: &Constraint| {
        let slopes = slopes.iter().copied().filter(|&(variable, _)| is_free[variable]);
        if *is_equality {
            programme.equal(slopes, -value)
        } else {
            programme.at_most(slopes, -value)
        }
    };
    let rows: Vec<_> = here.constraints.iter().map(add_row).collect();
    for (variable, value) in point.iter().enumerate() {
        if !is_free[variable] {
            programme.add_curvature(variable, variable, 1.0);
            continue;
        }
        programme.gradient[variable] = here.gradient[variable];
        programme.add_curvature(variable, variable, damping);
        let (lower, upper) = problem.bounds(variable);
        for (sign, room) in [(1.0, upper - value), (-1.0, value - lower)] {
            if room.is_finite() {
                programme.at_most([(variable, sign)], room);
            }
        }
    }
    let solution = programme.solve().map_err(|failure| match failure {
        Failure::Infeasible => Fault::new("the constraints contradict each other"),
        Failure::Other(cause) => Fault::new(format!("a quadratic subproblem failed: {cause}")),
    })?;
    let multipliers = rows.into_iter().map(|row| solution.multiplier(row)).collect();
    Ok((solution.point, multipliers))
}
