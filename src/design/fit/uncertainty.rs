//! What the data say about each unknown, from the Jacobian at the minimum.

use nalgebra::{DMatrix, DVector};

use super::Unknown;
use crate::error::quoted_list;

/// A combination of unknowns whose effect is below this share of each one's own cannot be told
/// from the error of the differences.
const SINGULAR: f64 = 1e-4;
/// The same for a warning: their errors are then a hundred times what each would have alone.
const NEARLY_SINGULAR: f64 = 1e-2;

/// The standard errors for independent noise, and the warnings that go with them.
pub fn assess(
    jacobian: &DMatrix<f64>,
    residuals: &DVector<f64>,
    unknowns: &[Unknown],
    values: &[f64],
) -> (Vec<f64>, Vec<String>) {
    let noise = residuals.norm() / ((residuals.len() - unknowns.len()) as f64).sqrt();
    let lengths = DVector::from_fn(unknowns.len(), |at, _| {
        jacobian.column(at).norm().max(f64::MIN_POSITIVE.sqrt())
    });
    let scaled = jacobian * DMatrix::from_diagonal(&lengths.map(f64::recip));
    let directions = scaled.tr_mul(&scaled).symmetric_eigen();
    let (mut variances, mut doubts) = (vec![0.0; unknowns.len()], Vec::new());
    for (direction, &square) in directions.eigenvectors.column_iter().zip(&directions.eigenvalues) {
        let involved = Vec::from_iter((0..unknowns.len()).filter(|&at| direction[at].abs() > 0.1));
        let names = quoted_list(involved.iter().map(|&at| &unknowns[at].name));
        match involved.len() {
            _ if square > NEARLY_SINGULAR * NEARLY_SINGULAR => {}
            1 => doubts.push(format!("{names} has no effect on the outputs that are matched")),
            _ => doubts.push(format!(
                "the data cannot tell {names} apart; fix one, or add a test that separates them"
            )),
        }
        if square > SINGULAR * SINGULAR {
            variances
                .iter_mut()
                .zip(&direction)
                .for_each(|(variance, share)| *variance += share * share / square);
        } else {
            involved.into_iter().for_each(|at| variances[at] = f64::INFINITY);
        }
    }
    for (Unknown { name, bounds, .. }, value) in unknowns.iter().zip(values) {
        if [bounds.0, bounds.1].contains(value) {
            doubts.push(format!("`{name}` ends at a bound"));
        }
    }
    let error = |(variance, length): (f64, &f64)| {
        if variance.is_finite() { noise * variance.sqrt() / length } else { variance }
    };
    (variances.into_iter().zip(&lengths).map(error).collect(), doubts)
}

/// Whether each residual is much like the one before it, as independent noise is not.
pub fn are_correlated(residuals: &DVector<f64>) -> bool {
    let likeness: f64 = residuals.as_slice().windows(2).map(|pair| pair[0] * pair[1]).sum();
    likeness > f64::max(0.5, 3.0 / (residuals.len() as f64).sqrt()) * residuals.norm_squared()
}
