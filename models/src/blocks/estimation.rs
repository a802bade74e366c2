//! State estimation.

use fmuloop_fmu::{Fault, Model, Result, Sampled, ensure};
use nalgebra::DMatrix;

use crate::numerics::kalman::{self, Estimate};
use crate::numerics::linear_model::{
    LinearModel, MAX_CHANNELS, MAX_STATES, Matrix, leading, symmetric, vector,
};

/// Kalman filter for the plant `dx/dt = a·x + b·u`, `measurement = c·x` under a held input.
///
/// Each tick corrects the estimate by that tick's measurement, and then predicts with the input
/// that the plant gets from that tick on. Covariances are per tick; each is a matrix, its diagonal,
/// or one number. The limits are 20 states, 8 inputs and 8 measurements.
#[derive(Model)]
pub struct KalmanFilter {
    /// System matrix of the plant.
    #[parameter(start = [[-1.0]])]
    a: DMatrix<f64>,
    /// Input matrix of the plant; empty if it has no inputs.
    #[parameter(start = [[1.0]])]
    b: DMatrix<f64>,
    /// Output matrix of the plant.
    #[parameter(start = [[1.0]])]
    c: DMatrix<f64>,
    /// Read the plant as `x⁺ = a·x + b·u`.
    #[parameter]
    is_discrete: bool,
    /// Covariance of the noise on the states.
    #[parameter(start = [[1.0]])]
    process_noise: DMatrix<f64>,
    /// Covariance of the noise on the measurements.
    #[parameter(start = [[1.0]])]
    measurement_noise: DMatrix<f64>,
    /// Estimate before the first measurement; empty means zero.
    #[parameter]
    initial_state: Vec<f64>,
    /// Covariance of its error.
    #[parameter(start = [[1.0]])]
    initial_covariance: DMatrix<f64>,
    /// Use the gain that the filter converges to, from the start.
    #[parameter]
    steady_state: bool,
    /// Time between ticks.
    #[parameter(start = 0.1, unit = "s", min = 1e-9)]
    sample_time: f64,
    /// Inputs of the plant.
    #[input]
    u: [f64; MAX_CHANNELS],
    /// Measured outputs of the plant.
    #[input]
    measurement: [f64; MAX_CHANNELS],
    /// Estimated states.
    #[output(feedthrough(measurement))]
    state: [f64; MAX_STATES],
    /// Estimated outputs.
    #[output(feedthrough(measurement))]
    y: [f64; MAX_CHANNELS],
    /// The gain of the last correction.
    #[local]
    filter_gain: DMatrix<f64>,

    plant: LinearModel,
    /// The process noise and the measurement noise as full matrices.
    noise: (Matrix, Matrix),
    estimate: Estimate,
}

impl Sampled for KalmanFilter {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn configure(&mut self) -> Result {
        self.plant = LinearModel::new(&self.a, &self.b, &self.c)?
            .sampled(self.sample_time, self.is_discrete)?;
        let states = self.plant.states();
        self.noise = (
            symmetric("process_noise", &self.process_noise, states, false)?,
            symmetric("measurement_noise", &self.measurement_noise, self.plant.outputs(), true)?,
        );
        self.estimate = Estimate {
            state: vector("initial_state", &self.initial_state, states, 0.0)?,
            covariance: symmetric("initial_covariance", &self.initial_covariance, states, false)?,
        };
        ensure!(
            kalman::is_detectable(&self.plant),
            "the pair a, c is not detectable: no measurement sees a mode that does not decay"
        );
        if self.steady_state {
            let unexcited = || {
                Fault::new(
                    "process_noise does not reach a mode that does not decay, so there is no steady-state gain",
                )
            };
            self.filter_gain = kalman::steady_gain(&self.plant, &self.noise.0, &self.noise.1)
                .ok_or_else(unexcited)?;
        }
        Ok(())
    }

    fn channels(&self, array: &str) -> Option<usize> {
        match array {
            "u" => Some(self.plant.inputs()),
            "measurement" | "y" => Some(self.plant.outputs()),
            "state" => Some(self.plant.states()),
            _ => None,
        }
    }

    fn update(&mut self, _time: f64) -> Result {
        let (c, estimate) = (&self.plant.c, &mut self.estimate);
        if !self.steady_state {
            self.filter_gain = estimate.sharpen(c, &self.noise.1)?;
        }
        estimate.state +=
            &self.filter_gain * (leading(&self.measurement, c.nrows()) - c * &estimate.state);
        self.state[..c.ncols()].copy_from_slice(estimate.state.as_slice());
        self.y[..c.nrows()].copy_from_slice((c * &estimate.state).as_slice());
        Ok(())
    }

    fn latch(&mut self) {
        self.estimate.state = self.plant.next_state(&self.estimate.state, &self.u);
        if !self.steady_state {
            self.estimate.spread(&self.plant.a, &self.noise.0);
        }
    }
}
