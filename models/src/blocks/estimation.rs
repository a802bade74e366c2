//! State estimation.

use fmuloop_fmu::{Fault, Model, Result, Sampled, ensure};
use nalgebra::DMatrix;

use crate::numerics::kalman::{self, Estimate};
use crate::numerics::linear_model::{
    LinearModel, MAX_CHANNELS, MAX_STATES, Matrix, add_operating_point, deviation, leading,
    symmetric, vector,
};

/// Kalman filter for the plant `dx/dt = a·x + b·u`, `measurement = c·x` under a held input.
///
/// Each tick corrects the estimate by that tick's measurement, and then predicts with the input
/// that the plant gets from that tick on. Covariances are per tick; each is a matrix, its diagonal,
/// or one number. The limits are 20 states, 8 inputs and 8 measurements.
///
/// With an operating point, the equations hold for the deviations from it, and the signals are
/// absolute. `load_noise` and `bias_noise` add integrating disturbances, as in `b·(u + load)` and
/// `c·x + bias`. Wire them to a `LinearMpc`, with one for each measurement, to leave no offset.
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
    /// Estimate before the first measurement; empty means `operating_state`.
    #[parameter(unit_of = "state")]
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
    #[output(feedthrough(measurement), unit_of = "measurement")]
    y: [f64; MAX_CHANNELS],
    /// The gain of the last correction.
    #[local]
    filter_gain: DMatrix<f64>,
    /// States at the operating point, from which the matrices describe deviations; empty means zero.
    #[parameter(unit_of = "state")]
    operating_state: Vec<f64>,
    /// Inputs of the plant at the operating point; empty means zero.
    #[parameter(unit_of = "u")]
    operating_input: Vec<f64>,
    /// Outputs of the plant at the operating point; empty means zero.
    #[parameter(unit_of = "measurement")]
    operating_output: Vec<f64>,
    /// For each input, the variance per tick of an unknown load on it; zero or empty for no load.
    #[parameter]
    load_noise: Vec<f64>,
    /// For each measurement, the variance per tick of an unknown bias; zero or empty for no bias.
    #[parameter]
    bias_noise: Vec<f64>,
    /// Estimated load on each input.
    #[output(feedthrough(measurement))]
    load: [f64; MAX_CHANNELS],
    /// Estimated bias of each measurement.
    #[output(feedthrough(measurement))]
    bias: [f64; MAX_CHANNELS],

    /// Its states are the plant's, then the loads, then the biases.
    plant: LinearModel,
    /// The process noise and the measurement noise as full matrices.
    noise: (Matrix, Matrix),
    estimate: Estimate,
}

/// The channels that have a disturbance, each with its variance.
fn disturbed(variances: &[f64]) -> impl Iterator<Item = (usize, f64)> {
    variances.iter().copied().enumerate().filter(|(_, variance)| *variance > 0.0)
}

impl KalmanFilter {
    /// Gives the model an integrating state for each load and each bias.
    fn add_disturbances(&mut self) -> Result {
        for (name, variances, size) in [
            ("load_noise", &self.load_noise, self.plant.inputs()),
            ("bias_noise", &self.bias_noise, self.plant.outputs()),
        ] {
            let variances = vector(name, variances, size, 0.0)?;
            ensure!(variances.iter().all(|variance| *variance >= 0.0), "{name} is negative");
        }
        let loads = disturbed(&self.load_noise).map(|load| (true, load));
        let biases = disturbed(&self.bias_noise).map(|bias| (false, bias));
        for (is_load, (channel, variance)) in loads.chain(biases) {
            let LinearModel { a, b, c } = &mut self.plant;
            let last = a.nrows();
            b.resize_vertically_mut(last + 1, 0.0);
            c.resize_horizontally_mut(last + 1, 0.0);
            a.resize_mut(last + 1, last + 1, 0.0);
            if is_load {
                a.set_column(last, &b.column(channel));
            } else {
                c[(channel, last)] = 1.0;
            }
            a[(last, last)] = 1.0;
            self.estimate.state.resize_vertically_mut(last + 1, 0.0);
            for covariance in [&mut self.noise.0, &mut self.estimate.covariance] {
                covariance.resize_mut(last + 1, last + 1, 0.0);
                covariance[(last, last)] = variance;
            }
        }
        Ok(())
    }

    fn why_no_steady_gain(&self) -> Fault {
        let cause = if !kalman::is_detectable(&self.plant) {
            if self.plant.states() > self.a.nrows() {
                "the plant with its loads and biases is not detectable"
            } else {
                "the pair a, c is not detectable: no measurement sees a mode that does not decay"
            }
        } else if self.noise.1.clone().cholesky().is_some() {
            "process_noise does not reach a mode that does not decay"
        } else {
            "process_noise does not reach a mode that does not decay, or a measurement without noise"
        };
        Fault::new(format!("{cause}, so there is no steady-state gain"))
    }
}

impl Sampled for KalmanFilter {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn configure(&mut self) -> Result {
        self.plant = LinearModel::new(&self.a, &self.b, &self.c)?
            .sampled(self.sample_time, self.is_discrete)?;
        self.plant.check_operating_point(
            &self.operating_state,
            &self.operating_input,
            &self.operating_output,
        )?;
        let states = self.plant.states();
        self.noise = (
            symmetric("process_noise", &self.process_noise, states, false)?,
            symmetric("measurement_noise", &self.measurement_noise, self.plant.outputs(), false)?,
        );
        self.estimate = Estimate {
            state: vector("initial_state", &self.initial_state, states, 0.0)?,
            covariance: symmetric("initial_covariance", &self.initial_covariance, states, false)?,
        };
        if !self.initial_state.is_empty() {
            self.estimate.state -= vector("operating_state", &self.operating_state, states, 0.0)?;
        }
        self.add_disturbances()?;
        if self.steady_state {
            self.filter_gain = kalman::steady_gain(&self.plant, &self.noise.0, &self.noise.1)
                .ok_or_else(|| self.why_no_steady_gain())?;
        }
        Ok(())
    }

    fn channels(&self, array: &str) -> Option<usize> {
        match array {
            "u" => Some(self.plant.inputs()),
            "measurement" | "y" => Some(self.plant.outputs()),
            "state" => Some(self.a.nrows()),
            "load" => Some(self.load_noise.len()),
            "bias" => Some(self.bias_noise.len()),
            _ => None,
        }
    }

    fn update(&mut self, time: f64) -> Result {
        let (c, estimate) = (&self.plant.c, &mut self.estimate);
        if !self.steady_state {
            ensure!(
                estimate.covariance.iter().all(|entry| entry.is_finite()),
                "the covariance overflows at t = {time} s: no measurement sees a mode that grows"
            );
            self.filter_gain = estimate.sharpen(c, &self.noise.1).map_err(|_| {
                Fault::new(format!(
                    "at t = {time} s a measurement without noise is known beforehand, so the gain \
                     is undefined; raise measurement_noise or process_noise"
                ))
            })?;
        }
        let measured = deviation(self.measurement, &self.operating_output);
        estimate.state += &self.filter_gain * (leading(&measured, c.nrows()) - c * &estimate.state);
        let (states, disturbances) = estimate.state.as_slice().split_at(self.a.nrows());
        self.state[..states.len()].copy_from_slice(states);
        add_operating_point(&mut self.state, &self.operating_state);
        self.y[..c.nrows()].copy_from_slice((c * &estimate.state).as_slice());
        add_operating_point(&mut self.y, &self.operating_output);
        let mut disturbances = disturbances.iter();
        for (variances, signals) in
            [(&self.load_noise, &mut self.load), (&self.bias_noise, &mut self.bias)]
        {
            for ((channel, _), value) in disturbed(variances).zip(&mut disturbances) {
                signals[channel] = *value;
            }
        }
        Ok(())
    }

    fn latch(&mut self) {
        let input = deviation(self.u, &self.operating_input);
        self.estimate.state = self.plant.next_state(&self.estimate.state, &input);
        if !self.steady_state {
            self.estimate.spread(&self.plant.a, &self.noise.0);
        }
    }
}
