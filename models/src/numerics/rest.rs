//! The steady state in which a linear model gives a wanted output.

use fmuloop_fmu::{Fault, Result, ensure};

use super::linear_model::{LinearModel, Matrix, vector};

/// What is left of a sum counts as zero below this share of its terms. Unlike a test against the
/// largest entry, that does not depend on the units of states, inputs or outputs.
const CANCELLED: f64 = 1e-12;

/// The constant input that holds a transfer function at `output`, given the values of its
/// numerator and denominator at zero frequency.
pub fn resting_input(output: f64, numerator: f64, denominator: f64) -> Result<f64> {
    if output == 0.0 {
        return Ok(0.0);
    }
    ensure!(numerator != 0.0, "initial_output must be 0, since the steady-state gain is zero");
    Ok(output * denominator / numerator)
}

/// The states of a state-space block at the start, from whichever of its two parameters is given.
pub fn starting_state(
    model: &LinearModel,
    d: &Matrix,
    is_discrete: bool,
    initial_state: &[f64],
    initial_output: &[f64],
) -> Result<Vec<f64>> {
    let states = model.states();
    if initial_output.is_empty() {
        return Ok(vector("initial_state", initial_state, states, 0.0)?.as_slice().to_vec());
    }
    ensure!(initial_state.is_empty(), "give initial_state or initial_output, but not both");
    let wanted = vector("initial_output", initial_output, model.outputs(), 0.0)?;
    let change = |row: usize| {
        let mut equation = Vec::from_iter(model.a.row(row).iter().copied());
        equation[row] -= f64::from(is_discrete);
        equation.extend(model.b.row(row).iter().chain(&[0.0]));
        equation
    };
    let output = |row: usize| {
        let direct = (0..model.inputs()).map(|input| d.get((row, input)).copied().unwrap_or(0.0));
        model.c.row(row).iter().copied().chain(direct).chain([wanted[row]]).collect()
    };
    let mut solution =
        solve((0..states).map(change).chain((0..model.outputs()).map(output)).collect())?;
    solution.truncate(states);
    Ok(solution)
}

/// Solves the linear equations of a steady state by Gauss-Jordan elimination. Each lists its
/// coefficients and then its right side. Where there is a choice, the last unknowns are zero.
pub fn solve(mut equations: Vec<Vec<f64>>) -> Result<Vec<f64>> {
    let unknowns = equations[0].len() - 1;
    let mut pivots = Vec::new();
    for column in 0..unknowns {
        let (rank, mut best) = (pivots.len(), (0.0, 0));
        for (row, equation) in equations.iter().enumerate().skip(rank) {
            let largest = equation[..unknowns].iter().fold(0.0, |most, it| it.abs().max(most));
            let share = equation[column].abs() / largest;
            if share > best.0 {
                best = (share, row);
            }
        }
        if best.0 == 0.0 {
            continue;
        }
        equations.swap(rank, best.1);
        let pivot = equations[rank].clone();
        for (_, equation) in equations.iter_mut().enumerate().filter(|(row, _)| *row != rank) {
            let factor = equation[column] / pivot[column];
            for (entry, term) in equation.iter_mut().zip(&pivot) {
                let left = *entry - factor * term;
                *entry = if left.abs() <= CANCELLED * entry.abs() { 0.0 } else { left };
            }
        }
        pivots.push(column);
    }
    if equations[pivots.len()..].iter().any(|equation| equation[unknowns] != 0.0) {
        return Err(Fault::new("no constant input holds the model at initial_output"));
    }
    let mut solution = vec![0.0; unknowns];
    for (equation, &column) in equations.iter().zip(&pivots) {
        solution[column] = equation[unknowns] / equation[column];
    }
    Ok(solution)
}
