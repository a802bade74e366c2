//! Linear model predictive control.

use fmuloop_fmu::{Enumeration, Fault, Model, Result, Sampled, ensure};
use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use crate::blocks::UNLIMITED;
use crate::numerics::delayed_model::DelayedModel;
use crate::numerics::exponential::spectral_radius;
use crate::numerics::least_distance::Failure;
use crate::numerics::linear_model::{
    LinearModel, MAX_CHANNELS, MAX_STATES, Matrix, Vector, deviation, leading, symmetric, vector,
};
use crate::numerics::regulator::{Bounds, Regulator, Signal, Weights};
use crate::numerics::{kalman, riccati};

const MAX_DECISIONS: usize = 400;
/// How much a mode may grow after the last move. Beyond this, rounding would decide the plan.
const MAX_GROWTH: f64 = 1e6;

#[derive(Clone, Copy, PartialEq, Enumeration)]
enum Feedback {
    /// The plant's states, from the input `state`. A load leaves an offset unless `load` or `bias`
    /// tells of it, as a `KalmanFilter` can.
    State,
    /// Its outputs, from `measurement`. What the model does not explain counts as a constant
    /// disturbance, so that no offset remains, also if the plant integrates or is unstable.
    Measurement,
}

/// Linear MPC with limits on the inputs, their moves and the outputs.
///
/// For the plant `dx/dt = a·x + b·u`, `z = c·x` under a held input, each tick minimises
/// `Σ eᵀ·output_weight·e + Δuᵀ·move_weight·Δu` over the horizon, where `e = z − setpoint`, and
/// applies the first input. An empty limit means none, as does 1e30 for one channel. The control
/// horizon times the number of inputs is at most 400.
///
/// With an operating point, the equations hold for the deviations from it, and signals and limits
/// are absolute. The move is the exact optimum, or the block stops with an error.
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
    #[parameter(unit_of = "y")]
    input_lower_limit: Vec<f64>,
    /// Highest value of each input.
    #[parameter(unit_of = "y")]
    input_upper_limit: Vec<f64>,
    /// Largest change of each input in one tick.
    #[parameter(unit_of = "delta y")]
    move_limit: Vec<f64>,
    /// Lowest value of each output.
    #[parameter(unit_of = "measurement")]
    output_lower_limit: Vec<f64>,
    /// Highest value of each output.
    #[parameter(unit_of = "measurement")]
    output_upper_limit: Vec<f64>,
    /// Cost per tick and unit by which an output passes a limit. Zero makes the limits hard.
    #[parameter(min = 0.0)]
    violation_weight: f64,
    /// Inputs before the start; empty means `operating_input`.
    #[parameter(unit_of = "y")]
    initial_input: Vec<f64>,

    /// Wanted outputs.
    #[input(unit_of = "measurement")]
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
    /// States at the operating point, from which the matrices describe deviations; empty means zero.
    #[parameter(unit_of = "state")]
    operating_state: Vec<f64>,
    /// Inputs of the plant at the operating point; empty means zero.
    #[parameter(unit_of = "y")]
    operating_input: Vec<f64>,
    /// Outputs of the plant at the operating point; empty means zero.
    #[parameter(unit_of = "measurement")]
    operating_output: Vec<f64>,
    /// Dead times in seconds: one for each input, or a matrix with one for each entry of `b`.
    #[parameter(unit_of = "time")]
    dead_times: DMatrix<f64>,
    /// How many of the last columns of `b` belong to `disturbance`, and not to control signals.
    #[parameter(min = 0, max = 7)]
    measured_disturbances: i32,
    /// Rows of a time in seconds and a value for each output, which adds to `setpoint` from then
    /// on. The controller sees them coming. The first row also holds before its time.
    #[parameter(unit_of = "time, delta measurement")]
    setpoint_preview: DMatrix<f64>,
    /// Measured disturbances, which are predicted to stay as they are.
    #[input]
    disturbance: [f64; MAX_CHANNELS],
    /// Estimated load that adds to each input of the plant, under feedback by state.
    #[input]
    load: [f64; MAX_CHANNELS],
    /// Estimated bias that adds to each output of the plant, under feedback by state.
    #[input]
    bias: [f64; MAX_CHANNELS],

    design: Design,
    /// The model's state, where it runs alongside the plant.
    simulated: Vector,
    /// Missing in a state that the first release saved.
    controller: Option<Controller>,
    /// The plant's inputs as deviations, from the latest back. Empty before the first tick.
    past_inputs: Vec<Vector>,
}

/// The plant as given, and the limits. Saved states fix this layout.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Design {
    plant: LinearModel,
    unused: [Matrix; 3],
    inputs: Range,
    moves: Range,
    outputs: Range,
}

#[derive(Clone, Serialize, Deserialize)]
struct Controller {
    model: DelayedModel,
    regulator: Regulator,
    /// Corrects `simulated` by the measurements. A stable plant needs none.
    observer_gain: Matrix,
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

    /// The channels that have a limit.
    fn bounds(&self, signal: Signal, price: f64) -> impl Iterator<Item = Bounds> {
        let side = |bound: f64| if bound < UNLIMITED { bound } else { f64::INFINITY };
        let all = (0..self.lower.len()).map(move |channel| {
            let (lower, upper) = (-side(-self.lower[channel]), side(self.upper[channel]));
            Bounds { signal, channel, lower, upper, price }
        });
        all.filter(|bounds| bounds.lower.is_finite() || bounds.upper.is_finite())
    }
}

impl LinearMpc {
    fn design(&self) -> Result<Design> {
        let plant = LinearModel::new(&self.a, &self.b, &self.c)?;
        plant.check_operating_point(
            &self.operating_state,
            &self.operating_input,
            &self.operating_output,
        )?;
        ensure!(plant.inputs() > 0, "b is empty");
        ensure!(plant.outputs() > 0, "c is empty");
        let inputs = plant.inputs().saturating_sub(self.measured_disturbances as usize);
        ensure!(inputs > 0, "measured_disturbances leaves no column of b for a control signal");
        let largest_move = vector("move_limit", &self.move_limit, inputs, UNLIMITED)?;
        ensure!(largest_move.min() > 0.0, "move_limit must be positive");
        let (lowest, highest) = (&self.output_lower_limit, &self.output_upper_limit);
        Ok(Design {
            inputs: Range::new("input", &self.input_lower_limit, &self.input_upper_limit, inputs)?,
            outputs: Range::new("output", lowest, highest, plant.outputs())?,
            moves: Range { lower: -&largest_move, upper: largest_move },
            plant,
            unused: Default::default(),
        })
    }

    fn control_signals(&self) -> usize {
        self.design.inputs.lower.len()
    }

    fn controller(&self) -> Result<Controller> {
        let Design { plant, inputs, moves, outputs, .. } = &self.design;
        let model = DelayedModel::new(plant, &self.dead_times, self.sample_time, self.is_discrete)?;
        let (signals, horizon) = (self.control_signals(), self.horizon as usize);
        let free_ticks =
            if self.control_horizon == 0 { horizon } else { self.control_horizon as usize };
        ensure!(
            free_ticks <= horizon,
            "control_horizon ({free_ticks}) is longer than horizon ({horizon})"
        );
        ensure!(
            free_ticks * signals <= MAX_DECISIONS,
            "control_horizon times the inputs is {}, and the limit is {MAX_DECISIONS}",
            free_ticks * signals
        );
        let growth = libm::pow(spectral_radius(&model.a), (horizon - free_ticks) as f64);
        ensure!(
            growth <= MAX_GROWTH,
            "the plant grows {growth:.0e} times between control_horizon and horizon, and the limit \
             is {MAX_GROWTH:e}; bring the two closer"
        );
        for input in 0..signals {
            let arrival = model.b.iter().position(|b| b.column(input).iter().any(|it| *it != 0.0));
            ensure!(
                arrival.is_none_or(|lag| lag < horizon),
                "horizon ({horizon}) ends within the dead time of input {}",
                input + 1
            );
        }
        let weights = Weights {
            outputs: symmetric("output_weight", &self.output_weight, plant.outputs(), false)?,
            moves: symmetric("move_weight", &self.move_weight, signals, true)?,
        };
        let observer_gain = self.observer_gain(&model, &weights.moves)?;
        let hard = f64::INFINITY;
        let price = if self.violation_weight > 0.0 { self.violation_weight } else { hard };
        let bounds = inputs.bounds(Signal::Input, hard).chain(moves.bounds(Signal::Move, hard));
        let bounds = Vec::from_iter(bounds.chain(outputs.bounds(Signal::Output, price)));
        let regulator =
            Regulator::new(model.velocity_form(signals), weights, horizon, free_ticks, &bounds)
                .ok_or_else(|| Fault::new("the cost overflows within the horizon"))?;
        Ok(Controller { model, regulator, observer_gain })
    }

    fn observer_gain(&self, model: &DelayedModel, move_weight: &Matrix) -> Result<Matrix> {
        if self.feedback == Feedback::State || riccati::is_stable(&model.a) {
            return Ok(Matrix::zeros(model.a.nrows(), model.c.nrows()));
        }
        let b = model.total_b().columns(0, self.control_signals()).into_owned();
        let plant = LinearModel { a: model.a.clone(), b, c: model.c.clone() };
        // The move weights tell the inputs' sizes.
        let input_noise = Matrix::from_diagonal(&move_weight.diagonal().map(f64::recip));
        kalman::observer_gain(&plant, &input_noise).ok_or_else(|| {
            Fault::new(
                "feedback by measurement needs c to see, and b to reach, each mode of a that does not decay",
            )
        })
    }

    fn check_preview(&self) -> Result {
        let (table, needed) = (&self.setpoint_preview, 1 + self.design.plant.outputs());
        ensure!(
            table.is_empty() || table.ncols() == needed,
            "setpoint_preview has {} columns, but needs {needed}: the time, and a value for each output",
            table.ncols()
        );
        let times = &table.as_slice()[..if table.is_empty() { 0 } else { table.nrows() }];
        ensure!(times.is_sorted_by(|a, b| a < b), "setpoint_preview is not sorted by time");
        Ok(())
    }

    /// The setpoint at the end of the horizon, and how far from that it is after each tick.
    fn setpoints(&self, time: f64) -> (Vector, Vec<Vector>) {
        let (table, outputs) = (&self.setpoint_preview, self.design.plant.outputs());
        let setpoint = leading(&self.setpoint, outputs);
        if table.is_empty() {
            return (setpoint, Vec::new());
        }
        let row = |tick: i32| {
            // A row that falls on a tick counts from that tick, whatever the rounding.
            let then = time + (f64::from(tick) + 1e-6) * self.sample_time;
            table.as_slice()[1..table.nrows()].partition_point(|from| *from <= then)
        };
        let values = |row| Vector::from_fn(outputs, |output, _| table[(row, 1 + output)]);
        let last = row(self.horizon);
        let earlier = (1..self.horizon).map(row).take_while(|row| *row < last);
        (setpoint + values(last), earlier.map(|row| values(row) - values(last)).collect())
    }

    /// The control signals and the measured disturbances, as deviations.
    fn plant_input(&self) -> Vector {
        let (mut input, signals) = (self.y, self.control_signals());
        input[signals..].copy_from_slice(&self.disturbance[..MAX_CHANNELS - signals]);
        leading(&deviation(input, &self.operating_input), self.design.plant.inputs())
    }

    fn measured(&self) -> Vector {
        leading(&deviation(self.measurement, &self.operating_output), self.design.plant.outputs())
    }

    /// The model's state if inputs and measurements have been as they are for ever.
    fn settled_state(&self, Controller { model, observer_gain, .. }: &Controller) -> Vector {
        let states = model.a.nrows();
        let decay = Matrix::identity(states, states) - &model.a + observer_gain * &model.c;
        let drive = model.total_b() * self.plant_input() + observer_gain * self.measured();
        decay.lu().solve(&drive).unwrap_or_else(|| Vector::zeros(states))
    }

    fn explain(&self, failure: &Failure, time: f64) -> Fault {
        let has_hard_limits = self.violation_weight == 0.0
            && self.design.outputs.bounds(Signal::Output, 0.0).next().is_some();
        Fault::new(if *failure == Failure::Infeasible && has_hard_limits {
            format!(
                "the MPC is infeasible at t = {time} s: no allowed input keeps the outputs within output_lower_limit \
                 and output_upper_limit; give violation_weight to make those soft"
            )
        } else {
            format!(
                "the MPC has no exact solution at t = {time} s: the prediction outgrows the arithmetic, as it does \
                 when the input limits cannot hold an unstable plant; widen them, or shorten horizon"
            )
        })
    }

    fn tick(&mut self, controller: &Controller, time: f64) -> Result {
        let Controller { model, regulator, observer_gain } = controller;
        let (outputs, states) = model.c.shape();
        self.past_inputs.insert(0, self.plant_input());
        self.past_inputs.resize(model.b.len(), self.past_inputs[0].clone());
        let (state, output, drift) = match self.feedback {
            Feedback::State => {
                let state = leading(&deviation(self.state, &self.operating_state), states);
                let output = &model.c * &state + leading(&self.bias, outputs);
                (state, output, model.total_b() * leading(&self.load, model.lags.len()))
            }
            Feedback::Measurement => {
                let innovation = self.measured() - &model.c * &self.simulated;
                (self.simulated.clone(), self.measured(), observer_gain * innovation)
            }
        };
        let change = model.next_state(&state, &self.past_inputs) + &drift - &state;
        let (setpoint, course) = self.setpoints(time);
        let operating = vector("operating_output", &self.operating_output, outputs, 0.0)?;
        let error = output - (&setpoint - operating);
        let start = model.velocity_state(&change, &error, &self.past_inputs);
        let moves = regulator
            .first_move(start, leading(&self.y, self.control_signals()), &setpoint, &course)
            .map_err(|failure| self.explain(&failure, time))?;
        let Range { lower, upper } = &self.design.inputs;
        for (channel, (input, step)) in self.y.iter_mut().zip(&moves).enumerate() {
            // Rounding must not take it past a limit.
            *input = (*input + step).clamp(lower[channel], upper[channel]);
        }
        self.past_inputs[0] = self.plant_input();
        if self.feedback == Feedback::Measurement {
            self.simulated = model.next_state(&state, &self.past_inputs) + drift;
        }
        Ok(())
    }
}

impl Sampled for LinearMpc {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn configure(&mut self) -> Result {
        self.design = self.design()?;
        self.check_preview()?;
        self.controller = Some(self.controller()?);
        let (Design { inputs, moves, .. }, signals) = (&self.design, self.control_signals());
        let operating = self.operating_input.get(..signals).unwrap_or_default();
        let given = if self.initial_input.is_empty() { operating } else { &self.initial_input };
        let start = vector("initial_input", given, signals, 0.0)?;
        let is_in_reach =
            &start + &moves.upper >= inputs.lower && &start + &moves.lower <= inputs.upper;
        ensure!(is_in_reach, "initial_input is further than move_limit from the input limits");
        self.y[..signals].copy_from_slice(start.as_slice());
        self.simulated = Vector::zeros(0);
        self.past_inputs.clear();
        Ok(())
    }

    fn channels(&self, array: &str) -> Option<usize> {
        let (plant, by_state) = (&self.design.plant, self.feedback == Feedback::State);
        match array {
            "setpoint" => Some(plant.outputs()),
            "state" | "load" | "bias" if !by_state => Some(0),
            "state" => Some(plant.states()),
            "load" => Some(plant.inputs()),
            "bias" => Some(plant.outputs()),
            "measurement" => Some(if by_state { 0 } else { plant.outputs() }),
            "disturbance" => Some(self.measured_disturbances as usize),
            "y" => Some(self.control_signals()),
            _ => None,
        }
    }

    fn update(&mut self, time: f64) -> Result {
        let controller = match self.controller.take() {
            Some(controller) => controller,
            None => {
                self.design = self.design()?;
                self.controller()?
            }
        };
        if self.simulated.is_empty() {
            self.simulated = self.settled_state(&controller);
        }
        let outcome = self.tick(&controller, time);
        self.controller = Some(controller);
        outcome
    }
}
