//! An extended Kalman filter and a steady-state gain, for any small model. Nothing allocates.

use std::array::from_fn;

use nalgebra::{Const, SMatrix, SVector};
use num_dual::DualSVec64;
use serde::{Deserialize, Serialize};

use super::number::Number;

/// A model with `N` states and `M` measurements, at its present inputs.
pub trait Process<const N: usize, const M: usize> {
    /// The rates of the states, and the measurements.
    fn evaluate<T: Number>(&self, states: [T; N]) -> ([T; N], [T; M]);
}

/// A process near one state.
pub struct Tangent<const N: usize, const M: usize> {
    pub a: SMatrix<f64, N, N>,
    pub c: SMatrix<f64, M, N>,
    measurements: [f64; M],
}

impl<const N: usize, const M: usize> Tangent<N, M> {
    #[inline(always)]
    pub fn at(process: &impl Process<N, M>, states: [f64; N]) -> Self {
        let (rates, measured) = process
            .evaluate(from_fn(|index| DualSVec64::<N>::from_re(states[index]).derivative(index)));
        let slopes = |value: DualSVec64<N>| value.eps.unwrap_generic(Const::<N>, Const::<1>);
        Self {
            a: SMatrix::from_columns(&rates.map(slopes)).transpose(),
            c: SMatrix::<f64, N, M>::from_columns(&measured.map(slopes)).transpose(),
            measurements: measured.map(|value| value.re),
        }
    }
}

/// How far outputs `c·x` settle per unit of the input of `dx/dt = a·x + b·u`: `−c·a⁻¹·b`.
pub fn steady_state_gain<const N: usize, const M: usize>(
    a: SMatrix<f64, N, N>,
    b: SVector<f64, N>,
    c: SMatrix<f64, M, N>,
) -> Option<SVector<f64, M>> {
    Some(-(c * (a.try_inverse()? * b)))
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ExtendedKalman<const N: usize> {
    pub estimate: SVector<f64, N>,
    covariance: SMatrix<f64, N, N>,
}

impl<const N: usize> Default for ExtendedKalman<N> {
    fn default() -> Self {
        Self::new([0.0; N], [0.0; N])
    }
}

impl<const N: usize> ExtendedKalman<N> {
    pub fn new(estimate: [f64; N], deviations: [f64; N]) -> Self {
        Self {
            estimate: estimate.into(),
            covariance: SMatrix::from_diagonal(&deviations.map(|size| size * size).into()),
        }
    }

    /// Takes in measurements with independent errors, one by one, which needs no inverse.
    /// Returns the tangent at the estimate before them, which serves the whole tick.
    #[inline(always)]
    pub fn correct<const M: usize>(
        &mut self,
        process: &impl Process<N, M>,
        measured: [f64; M],
        deviations: [f64; M],
    ) -> Tangent<N, M> {
        let tangent = Tangent::at(process, self.estimate.into());
        let mut change = SVector::<f64, N>::zeros();
        for index in 0..M {
            let slopes = tangent.c.row(index).transpose();
            let spread = self.covariance * slopes;
            let gain =
                spread * (1.0 / (slopes.dot(&spread) + deviations[index] * deviations[index]));
            change += gain * (measured[index] - tangent.measurements[index] - slopes.dot(&change));
            self.covariance -= gain * spread.transpose();
        }
        self.estimate += change;
        tangent
    }

    /// One Euler step, with `a` from a tangent near the estimate. The `drift` of each state is a
    /// standard deviation per √s.
    #[inline(always)]
    pub fn predict<const M: usize>(
        &mut self,
        process: &impl Process<N, M>,
        a: &SMatrix<f64, N, N>,
        step: f64,
        drift: [f64; N],
    ) {
        self.estimate += SVector::from(process.evaluate::<f64>(self.estimate.into()).0) * step;
        let transition = SMatrix::<f64, N, N>::identity() + a * step;
        // The covariance is symmetric, so this is `transition · covariance · transitionᵀ`.
        let spread = product(&transition, &product(&transition, &self.covariance).transpose());
        self.covariance = (spread + spread.transpose()) * 0.5
            + SMatrix::from_diagonal(&drift.map(|size| step * size * size).into());
    }
}

/// nalgebra's own product is not inlined, which costs as much again at this size.
#[inline(always)]
fn product<const N: usize>(
    left: &SMatrix<f64, N, N>,
    right: &SMatrix<f64, N, N>,
) -> SMatrix<f64, N, N> {
    let (left, right, mut result) = (&left.data.0, &right.data.0, [[0.0; N]; N]);
    for (result, right) in result.iter_mut().zip(right) {
        *result = from_fn(|row| (0..N).map(|inner| left[inner][row] * right[inner]).sum());
    }
    result.into()
}
