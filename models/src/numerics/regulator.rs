//! The linear-quadratic regulator over a finite horizon, with limits.
//!
//! Predicting an unstable plant in open loop loses a digit every few ticks. Here the prediction
//! runs under the feedback that is optimal without limits, and the unknowns are corrections to it,
//! scaled so that the cost is their squared length. That is well conditioned for any horizon, and
//! the same in any units.

use serde::{Deserialize, Serialize};

use super::least_distance::{self, Failure, Limit};
use super::linear_model::{LinearModel, Matrix, Vector};

/// A plant in velocity form, and the cost `Σ eᵀ·output_weight·e + Δuᵀ·move_weight·Δu`.
#[derive(Clone, Serialize, Deserialize)]
pub struct Regulator {
    plant: LinearModel,
    output_weight: Matrix,
    horizon: usize,
    /// One for each tick that has a move.
    stages: Vec<Stage>,
    /// The signals that have a limit, and the unit normal of each among the corrections.
    rows: Vec<Row>,
    normals: Vec<Vec<f64>>,
}

/// The move is `scale · correction − gain · state`.
#[derive(Clone, Serialize, Deserialize)]
struct Stage {
    gain: Matrix,
    scale: Matrix,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Signal {
    Move,
    Input,
    Output,
}

/// The limits of one channel, which are infinite where it has none.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Bounds {
    pub signal: Signal,
    pub channel: usize,
    pub lower: f64,
    pub upper: f64,
    /// The cost per tick and unit of excess; infinite for hard limits.
    pub price: f64,
}

#[derive(Clone, Serialize, Deserialize)]
struct Row {
    bounds: Bounds,
    tick: usize,
    /// The signal's change per unit of correction along the normal.
    slope: f64,
}

pub struct Weights {
    pub outputs: Matrix,
    pub moves: Matrix,
}

impl Regulator {
    /// Runs Riccati's recursion on square roots of the cost, which keeps twice the digits. Fails
    /// if the numbers overflow.
    pub fn new(
        plant: LinearModel,
        weights: Weights,
        horizon: usize,
        control_horizon: usize,
        bounds: &[Bounds],
    ) -> Option<Self> {
        let (states, inputs) = plant.b.shape();
        let (error_root, move_root) = (root(&weights.outputs) * &plant.c, root(&weights.moves));
        let (mut cost_root, mut stages) = (Matrix::zeros(0, states), Vec::new());
        for tick in (0..horizon).rev() {
            let mut next = cost_root.insert_rows(0, plant.outputs(), 0.0);
            next.rows_mut(0, plant.outputs()).copy_from(&error_root);
            let moves = if tick < control_horizon { inputs } else { 0 };
            let mut terms = Matrix::zeros(next.nrows() + moves, moves + states);
            terms.view_mut((0, moves), next.shape()).copy_from(&(&next * &plant.a));
            if moves > 0 {
                terms.view_mut((0, 0), (next.nrows(), moves)).copy_from(&(&next * &plant.b));
                terms.view_mut((next.nrows(), 0), (moves, moves)).copy_from(&move_root);
            }
            let triangle = terms.qr().unpack_r();
            if !triangle.iter().all(|entry| entry.is_finite()) {
                return None;
            }
            if moves > 0 {
                let corner = triangle.view((0, 0), (moves, moves)).into_owned();
                let scale = corner.lu().solve(&Matrix::identity(moves, moves))?;
                let gain = &scale * triangle.view((0, moves), (moves, states)).into_owned();
                stages.push(Stage { gain, scale });
            }
            cost_root = triangle.view_range(moves.., moves..).into_owned();
        }
        stages.reverse();
        let (output_weight, rows, normals) = (weights.outputs, Vec::new(), Vec::new());
        let mut regulator = Self { plant, output_weight, horizon, stages, rows, normals };
        if !bounds.is_empty() {
            regulator.add_rows(bounds);
        }
        regulator.rows.iter().all(|row| row.slope.is_finite()).then_some(regulator)
    }

    /// Follows the effect of every correction through the horizon.
    fn add_rows(&mut self, bounds: &[Bounds]) {
        let LinearModel { a, b, c } = &self.plant;
        let (mut state, mut input) = (Matrix::zeros(a.nrows(), 0), Matrix::zeros(b.ncols(), 0));
        for tick in 0..self.horizon {
            let moves = self.stages.get(tick).map(|Stage { gain, scale }| {
                let earlier = state.ncols();
                state.resize_horizontally_mut(earlier + b.ncols(), 0.0);
                input.resize_horizontally_mut(earlier + b.ncols(), 0.0);
                let mut moves = -(gain * &state);
                moves.columns_mut(earlier, b.ncols()).copy_from(scale);
                moves
            });
            state = a * state;
            if let Some(moves) = &moves {
                state += b * moves;
                input += moves;
            }
            let output = c * &state;
            for &bounds in bounds {
                let effect = match (bounds.signal, &moves) {
                    (Signal::Output, _) => &output,
                    (Signal::Input, Some(_)) => &input,
                    (Signal::Move, Some(moves)) => moves,
                    (_, None) => continue,
                };
                let effect = effect.row(bounds.channel);
                let slope = if effect.norm() == 0.0 { 1.0 } else { effect.norm() };
                self.normals.push(effect.iter().map(|entry| entry / slope).collect());
                self.rows.push(Row { bounds, tick, slope });
            }
        }
    }

    /// The moves that lead the outputs along `course`, on top of the feedback.
    fn feedforward(&self, course: &[Vector]) -> Vec<Vector> {
        let LinearModel { a, b, c } = &self.plant;
        let mut moves = vec![Vector::zeros(b.ncols()); self.stages.len()];
        let mut costate = Vector::zeros(a.nrows());
        for (tick, wanted) in course.iter().enumerate().rev() {
            costate += c.tr_mul(&(&self.output_weight * wanted));
            let pull = b.tr_mul(&costate);
            costate = a.tr_mul(&costate);
            if let Some(Stage { gain, scale }) = self.stages.get(tick) {
                moves[tick] = scale * scale.tr_mul(&pull);
                costate -= gain.tr_mul(&pull);
            }
        }
        moves
    }

    /// The first move of the best plan from `state` and the last `input`. The state holds the
    /// outputs less the `setpoint`, and `course` says how far the setpoint is from that value after
    /// each tick; it is zero beyond its end.
    pub fn first_move(
        &self,
        mut state: Vector,
        mut input: Vector,
        setpoint: &Vector,
        course: &[Vector],
    ) -> Result<Vector, Failure> {
        let LinearModel { a, b, c } = &self.plant;
        let feedforward = self.feedforward(course);
        let free_move =
            |tick: usize, state: &Vector| &feedforward[tick] - &self.stages[tick].gain * state;
        let first = free_move(0, &state);
        let (mut rows, mut limits) = (self.rows.iter().enumerate().peekable(), Vec::new());
        for tick in 0..self.rows.last().map_or(0, |row| row.tick + 1) {
            let has_move = tick < self.stages.len();
            let moves = if has_move { free_move(tick, &state) } else { Vector::zeros(b.ncols()) };
            let before = c * &state;
            state = a * state + b * &moves;
            input += &moves;
            let error = c * &state;
            while let Some((row, Row { bounds, slope, .. })) =
                rows.next_if(|(_, row)| row.tick == tick)
            {
                let Bounds { signal, channel, lower, upper, price } = *bounds;
                let (value, terms) = match signal {
                    Signal::Move => (moves[channel], 0.0),
                    Signal::Input => (input[channel], moves[channel].abs()),
                    Signal::Output => (
                        setpoint[channel] + error[channel],
                        error[channel].abs() + before[channel].abs(),
                    ),
                };
                if !value.is_finite() {
                    return Err(Failure::Inexact);
                }
                let sides = [(1.0, upper), (-1.0, -lower)].into_iter();
                limits.extend(sides.filter(|side| side.1.is_finite()).map(|(sign, bound)| Limit {
                    row,
                    sign,
                    bound: (bound - sign * value) / slope,
                    size: (bound.abs() + value.abs() + terms) / slope,
                    // The solver's cost is half of ours.
                    price: 0.5 * price * slope,
                }));
            }
        }
        let corrections =
            least_distance::solve(self.stages.len() * b.ncols(), &self.normals, &limits)?;
        let correction = Vector::from_column_slice(&corrections[..b.ncols()]);
        let best = first + &self.stages[0].scale * correction;
        if best.iter().all(|entry| entry.is_finite()) { Ok(best) } else { Err(Failure::Inexact) }
    }
}

/// Cholesky's `u` with `uᵀu = weight`, for a weight that may be singular.
fn root(weight: &Matrix) -> Matrix {
    let (mut rest, mut root) = (weight.clone(), Matrix::zeros(weight.nrows(), weight.nrows()));
    for row in 0..weight.nrows() {
        if rest[(row, row)] > 1e-15 * weight[(row, row)].abs() {
            let factor = rest.row(row) / rest[(row, row)].sqrt();
            rest -= factor.transpose() * &factor;
            root.set_row(row, &factor);
        }
    }
    root
}
