//! Feedback from the whole state.

use fmuloop_fmu::{Fault, Model, Result, Sampled, ensure};
use nalgebra::DMatrix;

use crate::numerics::linear_model::{
    LinearModel, MAX_CHANNELS, MAX_STATES, Matrix, add_operating_point, deviation, leading,
    symmetric, vector,
};
use crate::numerics::riccati;

/// State feedback: `y = feedforward + K · (setpoint − state)`, with `K` given or designed.
///
/// Without a `gain`, `K` is the discrete LQR gain: it minimises `Σ xᵀ·state_weight·x +
/// uᵀ·input_weight·u` over the ticks, for the plant `dx/dt = a·x + b·u` under a held input.
///
/// With an operating point, `y = operating_input + feedforward + K · (operating_state + setpoint −
/// state)`, so the block holds that point when only `state` is wired.
#[derive(Model)]
pub struct StateFeedback {
    /// The gain K, one row per output; empty to have it designed.
    #[parameter]
    gain: DMatrix<f64>,
    /// System matrix of the plant.
    #[parameter(start = [[-1.0]])]
    a: DMatrix<f64>,
    /// Input matrix of the plant.
    #[parameter(start = [[1.0]])]
    b: DMatrix<f64>,
    /// Read the plant as `x⁺ = a·x + b·u`.
    #[parameter]
    is_discrete: bool,
    /// Weight of the states: a matrix, its diagonal, or one number.
    #[parameter(start = [[1.0]])]
    state_weight: DMatrix<f64>,
    /// Weight of the plant's inputs, in the same forms.
    #[parameter(start = [[1.0]])]
    input_weight: DMatrix<f64>,
    /// Time between ticks.
    #[parameter(start = 0.1, unit = "s", min = 1e-9)]
    sample_time: f64,
    /// States of the plant, measured or estimated.
    #[input]
    state: [f64; MAX_STATES],
    /// Wanted states, counted from `operating_state`.
    #[input(unit_of = "state")]
    setpoint: [f64; MAX_STATES],
    /// Inputs that hold the plant at the wanted states, counted from `operating_input`.
    #[input(unit_of = "y")]
    feedforward: [f64; MAX_CHANNELS],
    /// Control signals.
    #[output]
    y: [f64; MAX_CHANNELS],
    /// The gain in use.
    #[local]
    feedback_gain: DMatrix<f64>,
    /// States at the operating point, from which the matrices describe deviations; empty means zero.
    #[parameter(unit_of = "state")]
    operating_state: Vec<f64>,
    /// Inputs of the plant at the operating point; empty means zero.
    #[parameter(unit_of = "y")]
    operating_input: Vec<f64>,
}

impl StateFeedback {
    fn design(&self) -> Result<Matrix> {
        let plant = LinearModel::new(&self.a, &self.b, &Matrix::zeros(0, self.a.nrows()))?;
        ensure!(plant.inputs() > 0, "b is empty");
        let LinearModel { a, b, .. } = plant.sampled(self.sample_time, self.is_discrete)?;
        let q = symmetric("state_weight", &self.state_weight, a.nrows(), false)?;
        let r = symmetric("input_weight", &self.input_weight, b.ncols(), true)?;
        let cause = || {
            Fault::new(if riccati::is_stabilizable(&a, &b) {
                "state_weight gives no weight to a mode that does not decay"
            } else {
                "the pair a, b is not stabilisable: no input reaches a mode that does not decay"
            })
        };
        Ok(riccati::solve(&a, &b, &q, &r).ok_or_else(cause)? * &a)
    }
}

impl Sampled for StateFeedback {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn configure(&mut self) -> Result {
        let (rows, columns) = self.gain.shape();
        ensure!(
            rows <= MAX_CHANNELS && columns <= MAX_STATES,
            "gain is {rows} by {columns}, and the limit is {MAX_CHANNELS} by {MAX_STATES}"
        );
        self.feedback_gain = if self.gain.is_empty() { self.design()? } else { self.gain.clone() };
        vector("operating_state", &self.operating_state, self.feedback_gain.ncols(), 0.0)?;
        vector("operating_input", &self.operating_input, self.feedback_gain.nrows(), 0.0)?;
        Ok(())
    }

    fn channels(&self, array: &str) -> Option<usize> {
        match array {
            "state" | "setpoint" => Some(self.feedback_gain.ncols()),
            "feedforward" | "y" => Some(self.feedback_gain.nrows()),
            _ => None,
        }
    }

    fn update(&mut self, _time: f64) -> Result {
        let (inputs, states) = self.feedback_gain.shape();
        let state = deviation(self.state, &self.operating_state);
        let error = leading(&self.setpoint, states) - leading(&state, states);
        let control = leading(&self.feedforward, inputs) + &self.feedback_gain * error;
        self.y[..inputs].copy_from_slice(control.as_slice());
        add_operating_point(&mut self.y, &self.operating_input);
        Ok(())
    }
}
