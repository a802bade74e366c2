//! The covariance and gain of a linear Kalman filter.

use fmuloop_fmu::{Fault, Result};
use serde::{Deserialize, Serialize};

use super::linear_model::{LinearModel, Matrix, Vector};
use super::riccati;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Estimate {
    pub state: Vector,
    pub covariance: Matrix,
}

impl Estimate {
    /// Takes a measurement of `c·x` into the covariance, and returns the gain for the state.
    pub fn sharpen(&mut self, c: &Matrix, noise: &Matrix) -> Result<Matrix> {
        let seen = c * &self.covariance;
        let gain = (&seen * c.transpose() + noise).lu().solve(&seen);
        let gain = gain
            .ok_or_else(|| Fault::new("the filter's covariance has become singular"))?
            .transpose();
        // Joseph's form stays symmetric and positive under rounding.
        let kept = Matrix::identity(c.ncols(), c.ncols()) - &gain * c;
        self.covariance =
            &kept * &self.covariance * kept.transpose() + &gain * noise * gain.transpose();
        Ok(gain)
    }

    /// Carries the covariance over one tick.
    pub fn spread(&mut self, a: &Matrix, noise: &Matrix) {
        self.covariance = a * &self.covariance * a.transpose() + noise;
    }
}

pub fn is_detectable(plant: &LinearModel) -> bool {
    riccati::is_stabilizable(&plant.a.transpose(), &plant.c.transpose())
}

/// The gain that [`Estimate::sharpen`] converges to.
pub fn steady_gain(
    plant: &LinearModel,
    process_noise: &Matrix,
    measurement_noise: &Matrix,
) -> Option<Matrix> {
    let (a, c) = (plant.a.transpose(), plant.c.transpose());
    let gain = riccati::solve(&a, &c, process_noise, measurement_noise)
        .or_else(|| riccati::solve_singular(&a, &c, process_noise, measurement_noise))?;
    Some(gain.transpose())
}

/// The gain `l` of an observer `x⁺ = a·x + b·u + l·(y − c·x)` that needs no tuning, and is the same
/// in any units. It takes the noise to enter with the inputs, with this covariance, and each sensor
/// to be as noisy as that makes its output within a few ticks.
pub fn observer_gain(plant: &LinearModel, input_noise: &Matrix) -> Option<Matrix> {
    let process_noise = &plant.b * input_noise * plant.b.transpose();
    let mut drift = Estimate { state: Vector::zeros(0), covariance: process_noise.clone() };
    (0..=plant.states()).for_each(|_| drift.spread(&plant.a, &process_noise));
    let variances = (&plant.c * drift.covariance * plant.c.transpose()).diagonal();
    let variances = variances.map(|variance| if variance > 0.0 { variance } else { 1.0 });
    Some(&plant.a * steady_gain(plant, &process_noise, &Matrix::from_diagonal(&variances))?)
}
