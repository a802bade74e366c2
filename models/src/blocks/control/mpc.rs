//! Linear model predictive control.

use fmuloop_fmu::{Enumeration, Fault, Model, Result, Sampled, ensure};
use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use crate::blocks::UNLIMITED;
use crate::numerics::linear_model::{
    LinearModel, MAX_CHANNELS, MAX_STATES, Matrix, Vector, leading, symmetric, vector,
};
use crate::numerics::quadratic::{Failure, Programme};
use crate::numerics::riccati;

const MAX_DECISIONS: usize = 400;

#[derive(Clone, Copy, PartialEq, Enumeration)]
enum Feedback {
    /// The plant's states, from the input `state`.
    State,
    /// Its outputs, from `measurement`. The model runs alongside the plant, which must be stable,
    /// and the difference counts as a constant disturbance, so that no offset remains.
    Measurement,
}

/// Linear MPC with limits on the inputs, their moves and the outputs.
///
/// For the plant `dx/dt = a·x + b·u`, `z = c·x` under a held input, each tick minimises
/// `Σ eᵀ·output_weight·e + Δuᵀ·move_weight·Δu` over the horizon, where `e = z − setpoint`, and
/// applies the first input. An empty limit means none, as does 1e30 for one channel. The control
/// horizon times the number of inputs is at most 400.
#[derive(Model)]
pub struct LinearMpc {
    /// System matrix of the plant.
    #[parameter(start = [[-1.0]])]
    a: DMatrix<f64>,
    /// Input matrix of the plant.
    #[parameter(start = [[1.0]])]
    b: DMatrix<f64>,
    /// Output matrix of the plant.
    #[parameter(start = [[1.0]])]
    c: DMatrix<f64>,
    /// Read the plant as `x⁺ = a·x + b·u`.
    #[parameter]
    is_discrete: bool,
    /// What the controller is told about the plant.
    #[parameter]
    feedback: Feedback,
    /// Time between ticks.
    #[parameter(start = 0.1, unit = "s", min = 1e-9)]
    sample_time: f64,
    /// Ticks to look ahead.
    #[parameter(start = 20, min = 1, max = 500)]
    horizon: i32,
    /// Ticks after which the planned input stays constant; zero means the whole horizon.
    #[parameter(min = 0, max = 500)]
    control_horizon: i32,
    /// Weight of the errors: a matrix, its diagonal, or one number.
    #[parameter(start = [[1.0]])]
    output_weight: DMatrix<f64>,
    /// Weight of the moves, in the same forms.
    #[parameter(start = [[0.1]])]
    move_weight: DMatrix<f64>,
    /// Lowest value of each input.
    #[parameter]
    input_lower_limit: Vec<f64>,
    /// Highest value of each input.
    #[parameter]
    input_upper_limit: Vec<f64>,
    /// Largest change of each input in one tick.
    #[parameter]
    move_limit: Vec<f64>,
    /// Lowest value of each output.
    #[parameter]
    output_lower_limit: Vec<f64>,
    /// Highest value of each output.
    #[parameter]
    output_upper_limit: Vec<f64>,
    /// Cost per tick and unit by which an output passes a limit. Zero makes the limits hard.
    #[parameter(min = 0.0)]
    violation_weight: f64,
    /// Inputs before the start; empty means zero.
    #[parameter]
    initial_input: Vec<f64>,

    /// Wanted outputs.
    #[input]
    setpoint: [f64; MAX_CHANNELS],
    /// States of the plant, measured or estimated.
    #[input]
    state: [f64; MAX_STATES],
    /// Outputs of the plant.
    #[input]
    measurement: [f64; MAX_CHANNELS],
    /// Control signals: the plant's inputs.
    #[output]
    y: [f64; MAX_CHANNELS],

    design: Design,
    /// The model's state, where it runs alongside the plant.
    simulated: Vector,
}

/// What the parameters decide. The unknowns are the moves, tick by tick.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Design {
    plant: LinearModel,
    /// The effect of the moves on the outputs over the horizon, bare and weighted.
    response: Matrix,
    weighted_response: Matrix,
    hessian: Matrix,
    inputs: Range,
    moves: Range,
    outputs: Range,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Range {
    lower: Vector,
    upper: Vector,
}

impl Range {
    fn new(name: &str, lower: &[f64], upper: &[f64], size: usize) -> Result<Self> {
        let lower = vector(&format!("{name}_lower_limit"), lower, size, -UNLIMITED)?;
        let upper = vector(&format!("{name}_upper_limit"), upper, size, UNLIMITED)?;
        let crossed =
            (0..size).find(|&channel| lower[channel] > upper[channel]).map(|channel| channel + 1);
        let fault = |channel| {
            Fault::new(format!(
                "{name}_lower_limit is above {name}_upper_limit for {name} {channel}"
            ))
        };
        crossed.map_or(Ok(Self { lower, upper }), |channel| Err(fault(channel)))
    }

    /// The sign and bound of each of a channel's limits, as `sign · value ≤ bound`.
    fn sides(&self, channel: usize) -> impl Iterator<Item = (f64, f64)> + use<> {
        [(1.0, self.upper[channel]), (-1.0, -self.lower[channel])]
            .into_iter()
            .filter(|(_, bound)| *bound < UNLIMITED)
    }
}

/// A limit as `weights · moves ≤ bound`.
struct Constraint {
    weights: Vec<(usize, f64)>,
    bound: f64,
    is_on_output: bool,
}

impl LinearMpc {
    fn design(&self) -> Result<Design> {
        let plant = LinearModel::new(&self.a, &self.b, &self.c)?
            .sampled(self.sample_time, self.is_discrete)?;
        let (inputs, outputs, horizon) = (plant.inputs(), plant.outputs(), self.horizon as usize);
        let free_ticks =
            if self.control_horizon == 0 { horizon } else { self.control_horizon as usize };
        ensure!(inputs > 0, "b is empty");
        ensure!(
            free_ticks <= horizon,
            "control_horizon ({free_ticks}) is longer than horizon ({horizon})"
        );
        ensure!(
            free_ticks * inputs <= MAX_DECISIONS,
            "control_horizon times the inputs is {}, and the limit is {MAX_DECISIONS}",
            free_ticks * inputs
        );
        ensure!(
            self.feedback == Feedback::State || riccati::is_stable(&plant.a),
            "feedback by measurement needs a stable a; use a KalmanFilter"
        );
        let largest_move = vector("move_limit", &self.move_limit, inputs, UNLIMITED)?;
        ensure!(largest_move.min() > 0.0, "move_limit must be positive");

        let output_weight = symmetric("output_weight", &self.output_weight, outputs, false)?;
        let mut response = Matrix::zeros(horizon * outputs, free_ticks * inputs);
        let mut weighted_response = response.clone();
        let mut step_response = Matrix::zeros(plant.states(), inputs);
        for age in 0..horizon {
            step_response = &plant.a * step_response + &plant.b;
            let effect = &plant.c * &step_response;
            for tick in 0..free_ticks.min(horizon - age) {
                let corner = ((tick + age) * outputs, tick * inputs);
                response.view_mut(corner, effect.shape()).copy_from(&effect);
                weighted_response
                    .view_mut(corner, effect.shape())
                    .copy_from(&(&output_weight * &effect));
            }
        }
        let move_weight = symmetric("move_weight", &self.move_weight, inputs, true)?;
        Ok(Design {
            hessian: response.tr_mul(&weighted_response)
                + Matrix::identity(free_ticks, free_ticks).kronecker(&move_weight),
            inputs: Range::new("input", &self.input_lower_limit, &self.input_upper_limit, inputs)?,
            outputs: Range::new(
                "output",
                &self.output_lower_limit,
                &self.output_upper_limit,
                outputs,
            )?,
            moves: Range { lower: -&largest_move, upper: largest_move },
            plant,
            response,
            weighted_response,
        })
    }

    /// The outputs over the horizon if the inputs stay as they are.
    fn free_response(&self) -> Vector {
        let plant = &self.design.plant;
        let (mut state, disturbance) = match self.feedback {
            Feedback::State => {
                (leading(&self.state, plant.states()), Vector::zeros(plant.outputs()))
            }
            Feedback::Measurement => (
                self.simulated.clone(),
                leading(&self.measurement, plant.outputs()) - &plant.c * &self.simulated,
            ),
        };
        let mut outputs = Vec::new();
        for _ in 0..self.horizon {
            state = plant.next_state(&state, &self.y);
            outputs.extend((&plant.c * &state + &disturbance).iter());
        }
        outputs.into()
    }

    fn constraints(&self, free: &Vector) -> Vec<Constraint> {
        let Design { plant, response, .. } = &self.design;
        let mut all = Vec::new();
        let mut limit =
            |range: &Range, channel, weights: Vec<(usize, f64)>, value: f64, is_on_output| {
                all.extend(range.sides(channel).map(|(sign, bound)| Constraint {
                    weights:
                        weights.iter().map(|&(index, weight)| (index, sign * weight)).collect(),
                    bound: bound - sign * value,
                    is_on_output,
                }));
            };
        for index in 0..response.ncols() {
            let channel = index % plant.inputs();
            let so_far = (channel..=index).step_by(plant.inputs()).map(|earlier| (earlier, 1.0));
            limit(&self.design.inputs, channel, so_far.collect(), self.y[channel], false);
            limit(&self.design.moves, channel, vec![(index, 1.0)], 0.0, false);
        }
        for (index, row) in response.row_iter().enumerate() {
            limit(
                &self.design.outputs,
                index % plant.outputs(),
                row.iter().copied().enumerate().collect(),
                free[index],
                true,
            );
        }
        all
    }

    fn plan_moves(&self) -> std::result::Result<Vec<f64>, Failure> {
        let (design, free) = (&self.design, self.free_response());
        let error = free.map_with_location(|index, _, output| {
            output - self.setpoint[index % design.plant.outputs()]
        });
        let gradient = design.weighted_response.tr_mul(&error);
        let constraints = self.constraints(&free);
        // Most ticks touch no limit, and then a linear solve is quicker and more exact.
        if let Some(moves) =
            design.hessian.clone().cholesky().map(|factors| factors.solve(&-&gradient))
        {
            let holds = |limit: &Constraint| {
                limit.weights.iter().map(|&(index, weight)| weight * moves[index]).sum::<f64>()
                    <= limit.bound
            };
            if constraints.iter().all(holds) {
                return Ok(moves.data.into());
            }
        }

        let count = gradient.len();
        let mut programme = Programme::new(count);
        programme.gradient.copy_from_slice(gradient.as_slice());
        for (index, &curvature) in design.hessian.iter().enumerate() {
            programme.add_curvature(index % count, index / count, curvature);
        }
        for Constraint { mut weights, bound, is_on_output } in constraints {
            if is_on_output && self.violation_weight > 0.0 {
                // The programme's cost is half of the documented one.
                let slack = programme.add_slack(0.5 * self.violation_weight);
                weights.push((slack, -1.0));
            }
            programme.at_most(weights, bound);
        }
        programme.solve().map(|solution| solution.point)
    }
}

impl Sampled for LinearMpc {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn configure(&mut self) -> Result {
        self.design = self.design()?;
        let Design { plant, inputs, moves, .. } = &self.design;
        let start = vector("initial_input", &self.initial_input, plant.inputs(), 0.0)?;
        let is_in_reach =
            &start + &moves.upper >= inputs.lower && &start + &moves.lower <= inputs.upper;
        ensure!(is_in_reach, "initial_input is further than move_limit from the input limits");
        self.y[..start.len()].copy_from_slice(start.as_slice());
        // A stable plant is taken to have settled under its initial input.
        let settled = (Matrix::identity(plant.states(), plant.states()) - &plant.a)
            .lu()
            .solve(&(&plant.b * start));
        self.simulated = settled.unwrap_or_else(|| Vector::zeros(plant.states()));
        Ok(())
    }

    fn channels(&self, array: &str) -> Option<usize> {
        let (plant, by_state) = (&self.design.plant, self.feedback == Feedback::State);
        match array {
            "setpoint" => Some(plant.outputs()),
            "state" => Some(if by_state { plant.states() } else { 0 }),
            "measurement" => Some(if by_state { 0 } else { plant.outputs() }),
            "y" => Some(plant.inputs()),
            _ => None,
        }
    }

    fn update(&mut self, time: f64) -> Result {
        let moves = self.plan_moves().map_err(|failure| match failure {
            Failure::Infeasible => Fault::new(format!(
                "the MPC is infeasible at t = {time} s: no allowed input keeps the outputs within output_lower_limit \
                 and output_upper_limit; give violation_weight to make those soft"
            )),
            Failure::Other(cause) => Fault::new(format!("the MPC's solver failed at t = {time} s: {cause}")),
        })?;
        let Design { plant, inputs, .. } = &self.design;
        for (channel, input) in self.y.iter_mut().enumerate().take(plant.inputs()) {
            *input = (*input + moves[channel]).clamp(inputs.lower[channel], inputs.upper[channel]);
        }
        if self.feedback == Feedback::Measurement {
            self.simulated = plant.next_state(&self.simulated, &self.y);
        }
        Ok(())
    }
}
