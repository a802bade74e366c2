//! Solves `x = map(x)` by Broyden's method, and by Newton's where that makes no progress.

use nalgebra::{DMatrix, DVector};

/// The method is dense, so its cost grows with the square of this.
pub const MAX_UNKNOWNS: usize = 2000;
const MAX_ITERATIONS: usize = 50;
const MAX_HALVINGS: i32 = 30;
/// Solvers within it make the map rough, so a search that stalls this near the tolerance is done.
const ROUGHNESS: f64 = 1e3;

/// A step must shrink the residual to this share, so that rounding does not pass for progress.
const LEAST_PROGRESS: f64 = 1.0 - 1e-6;
/// Differences are good to about 1e-10, so an inverse beyond this is that of a singular matrix.
const LARGEST_INVERSE: f64 = 1e8;

type Vector = DVector<f64>;
/// Replaces a guess by its image. It may fail for a guess that is far off.
pub type Map<'a, E> = dyn FnMut(&mut [f64]) -> Result<(), E> + 'a;

pub enum Failure<E> {
    /// The unknown that is furthest from its image.
    Diverges(usize),
    Map(E),
}

#[derive(Clone)]
pub struct FixedPoint {
    nominals: Vector,
    tolerance: f64,
    /// Estimates the inverse Jacobian of `map(x) − x`. It starts as plain substitution, and is kept
    /// from one solve to the next.
    inverse: DMatrix<f64>,
}

impl FixedPoint {
    pub fn new(nominals: Vec<f64>, tolerance: f64) -> Self {
        Self {
            inverse: -DMatrix::identity(nominals.len(), nominals.len()),
            nominals: nominals.into(),
            tolerance,
        }
    }

    /// The last call of `map` is at the solution.
    pub fn solve<E>(&mut self, guess: &[f64], map: &mut Map<E>) -> Result<(), Failure<E>> {
        let mut point = Vector::from_column_slice(guess);
        let sizes = point.zip_map(&self.nominals, |value, nominal| value.abs().max(nominal));
        let mut residual_at = |point: &Vector| {
            let mut image = point.clone();
            map(image.as_mut_slice()).map(|()| image - point)
        };
        let length = |residual: &Vector| residual.component_div(&sizes).norm();
        let mut residual = residual_at(&point).map_err(Failure::Map)?;
        for _ in 0..MAX_ITERATIONS {
            if self.misfit(&point, &residual).max() <= self.tolerance {
                return Ok(());
            }
            let improves =
                |step: Vector, residual_at: &mut dyn FnMut(&Vector) -> Result<Vector, E>| {
                    let next = residual_at(&(&point + &step))
                        .ok()
                        .filter(|next| length(next) < LEAST_PROGRESS * length(&residual))?;
                    Some((step, next))
                };
            let mut found = improves(-(&self.inverse * &residual), &mut residual_at);
            if found.is_none() && self.linearize(&point, &residual, &sizes, &mut residual_at) {
                let step = -(&self.inverse * &residual);
                found = (0..MAX_HALVINGS).find_map(|halvings| {
                    improves(&step * 0.5_f64.powi(halvings), &mut residual_at)
                });
            }
            let Some((step, next)) = found else { break };
            self.learn(&step, &(&next - &residual), &sizes);
            (point, residual) = (point + step, next);
        }
        let misfit = self.misfit(&point, &residual_at(&point).map_err(Failure::Map)?);
        if misfit.max() <= ROUGHNESS * self.tolerance {
            Ok(())
        } else {
            Err(Failure::Diverges(misfit.imax()))
        }
    }

    fn misfit(&self, point: &Vector, residual: &Vector) -> Vector {
        residual.zip_zip_map(point, &self.nominals, |residual, value, nominal| {
            residual.abs() / value.abs().max(nominal)
        })
    }

    /// Takes the Jacobian by differences. Returns whether it has an inverse.
    fn linearize<E>(
        &mut self,
        point: &Vector,
        residual: &Vector,
        sizes: &Vector,
        residual_at: &mut dyn FnMut(&Vector) -> Result<Vector, E>,
    ) -> bool {
        let mut jacobian = -DMatrix::identity(point.len(), point.len());
        for (index, size) in sizes.iter().enumerate() {
            let (mut nearby, shift) = (point.clone(), 1e-6 * size);
            nearby[index] += shift;
            if let Ok(changed) = residual_at(&nearby) {
                jacobian.set_column(index, &((changed - residual) / shift));
            }
        }
        let is_sound = |inverse: &DMatrix<f64>| {
            let scaled =
                inverse.map_with_location(|row, column, entry| entry * sizes[column] / sizes[row]);
            scaled.iter().all(|entry| entry.abs() < LARGEST_INVERSE)
        };
        let inverse = jacobian.try_inverse().filter(is_sound);
        inverse.map(|inverse| self.inverse = inverse).is_some()
    }

    /// Broyden's update, in variables scaled by `sizes`.
    fn learn(&mut self, step: &Vector, change: &Vector, sizes: &Vector) {
        let weights = self.inverse.tr_mul(&step.zip_map(sizes, |step, size| step / (size * size)));
        let factor = weights.dot(change).recip();
        if factor.is_finite() {
            let miss = step - &self.inverse * change;
            self.inverse.ger(factor, &miss, &weights, 1.0);
        }
    }
}
