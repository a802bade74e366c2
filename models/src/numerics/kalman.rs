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
    Some(
        riccati::solve(
            &plant.a.transpose(),
            &plant.c.transpose(),
            process_noise,
            measurement_noise,
        )?
        .transpose(),
    )
}
