//! Solves `x = map(x)` by Broyden's method, and by Newton's where that makes no progress.
//!
//! It allocates only when it has to take a Jacobian.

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
    /// The unknown that is furthest from its image. The last call of the map was at the best point.
    Diverges(usize),
    Map(E),
}

#[derive(Clone)]
pub struct FixedPoint {
    /// Below its floor, an unknown's error is judged in absolute terms. A floor may be zero.
    pub floors: Vec<f64>,
    tolerance: f64,
    /// The misfit at which the last search stalled. Met again, it means that nothing has changed.
    stalled_at: f64,
    /// Estimates the inverse Jacobian of `map(x) − x`. It starts as plain substitution, and is kept
    /// from one solve to the next.
    inverse: DMatrix<f64>,
    point: Vector,
    residual: Vector,
    sizes: Vector,
    step: Vector,
    /// The residual at the end of that step.
    trial: Vector,
    room: [Vector; 2],
}

impl FixedPoint {
    pub fn new(floors: Vec<f64>, tolerance: f64) -> Self {
        let zeros = || Vector::zeros(floors.len());
        Self {
            inverse: -DMatrix::identity(floors.len(), floors.len()),
            point: zeros(),
            residual: zeros(),
            sizes: zeros(),
            step: zeros(),
            trial: zeros(),
            room: [zeros(), zeros()],
            floors,
            tolerance,
            stalled_at: f64::NAN,
        }
    }

    /// The guess before a solve, and the best point after it.
    pub fn point(&mut self) -> &mut [f64] {
        self.point.as_mut_slice()
    }

    /// How far the best point is from its image.
    pub fn residual(&self) -> &[f64] {
        self.residual.as_slice()
    }

    /// The last call of `map` is at the solution.
    pub fn solve<E>(&mut self, map: &mut Map<E>) -> Result<(), Failure<E>> {
        self.stay(map)?;
        let is_as_before = self.misfit().0 == self.stalled_at;
        for _ in 0..if is_as_before { 0 } else { MAX_ITERATIONS } {
            if self.misfit().0 <= self.tolerance {
                return Ok(());
            }
            self.measure_sizes();
            self.step.gemv(-1.0, &self.inverse, &self.residual, 0.0);
            if !self.improves(map) && !self.newton_improves(map) {
                break;
            }
            self.learn();
            self.point += &self.step;
            self.residual.copy_from(&self.trial);
        }
        self.stay(map)?;
        self.stalled_at = self.misfit().0;
        match self.misfit() {
            (misfit, _) if misfit <= ROUGHNESS * self.tolerance => Ok(()),
            (_, unknown) => Err(Failure::Diverges(unknown)),
        }
    }

    /// Takes the residual at the point itself.
    fn stay<E>(&mut self, map: &mut Map<E>) -> Result<(), Failure<E>> {
        self.step.fill(0.0);
        self.try_step(map).map_err(Failure::Map)?;
        self.residual.copy_from(&self.trial);
        Ok(())
    }

    fn try_step<E>(&mut self, map: &mut Map<E>) -> Result<(), E> {
        let [moved, _] = &mut self.room;
        self.point.add_to(&self.step, moved);
        self.trial.copy_from(moved);
        map(self.trial.as_mut_slice()).map(|()| self.trial -= &*moved)
    }

    fn improves<E>(&mut self, map: &mut Map<E>) -> bool {
        let length = |of: &Vector, sizes: &Vector| {
            of.zip_fold(sizes, 0.0, |sum, it, size| sum + (it / size).powi(2))
        };
        self.try_step(map).is_ok()
            && length(&self.trial, &self.sizes)
                < LEAST_PROGRESS.powi(2) * length(&self.residual, &self.sizes)
    }

    fn newton_improves<E>(&mut self, map: &mut Map<E>) -> bool {
        if !self.linearize(map) {
            return false;
        }
        (0..MAX_HALVINGS).any(|halvings| {
            self.step.gemv(-(0.5_f64.powi(halvings)), &self.inverse, &self.residual, 0.0);
            self.improves(map)
        })
    }

    /// An unknown that is still zero, and stays so, borrows the size of the largest.
    fn measure_sizes(&mut self) {
        for (index, size) in self.sizes.iter_mut().enumerate() {
            let value = self.point[index];
            *size = value.abs().max((value + self.residual[index]).abs()).max(self.floors[index]);
        }
        let largest = self.sizes.max();
        self.sizes.iter_mut().filter(|size| **size == 0.0).for_each(|size| *size = largest);
    }

    /// The largest relative residual, and its unknown.
    fn misfit(&self) -> (f64, usize) {
        let misfit = |index: usize| {
            let size = self.point[index].abs().max(self.floors[index]).max(f64::MIN_POSITIVE);
            (self.residual[index].abs() / size, index)
        };
        (0..self.floors.len()).map(misfit).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }

    /// Takes the Jacobian by differences, with each unknown in its own size. Returns whether it has
    /// an inverse.
    fn linearize<E>(&mut self, map: &mut Map<E>) -> bool {
        let mut jacobian = -DMatrix::identity(self.point.len(), self.point.len());
        for index in 0..self.point.len() {
            self.step.fill(0.0);
            self.step[index] = 1e-6 * self.sizes[index];
            if self.try_step(map).is_ok() {
                let change = (&self.trial - &self.residual).component_div(&self.sizes);
                jacobian.set_column(index, &(change / 1e-6));
            }
        }
        let is_sound =
            |inverse: &DMatrix<f64>| inverse.iter().all(|entry| entry.abs() < LARGEST_INVERSE);
        let Some(inverse) = jacobian.lu().try_inverse().filter(is_sound) else { return false };
        self.inverse =
            inverse.map_with_location(|row, column, it| it * self.sizes[row] / self.sizes[column]);
        true
    }

    /// Broyden's update, in variables scaled by their sizes.
    fn learn(&mut self) {
        let [change, weights] = &mut self.room;
        change.zip_zip_apply(&self.step, &self.sizes, |it, step, size| *it = step / size / size);
        weights.gemv_tr(1.0, &self.inverse, change, 0.0);
        self.trial.sub_to(&self.residual, change);
        let factor = weights.dot(change).recip();
        // A step near the rounding of the point would teach only noise.
        let is_clear =
            self.step.iter().zip(&self.sizes).any(|(step, size)| step.abs() > 1e-11 * size);
        if factor.is_finite() && is_clear {
            // The residual is not needed again, and makes room for how far the estimate was off.
            self.residual.copy_from(&self.step);
            self.residual.gemv(-1.0, &self.inverse, change, 1.0);
            self.inverse.ger(factor, &self.residual, weights, 1.0);
        }
    }
}
