//! Jacobians by central differences, whose step is found for each entry.
//!
//! A long step is spoilt by curvature and a short one by rounding, and a model's scales are not known
//! in advance. So steps shrink tenfold until two in a row agree, or begin to drift apart again.

use nalgebra::{DMatrix, DVector};

use super::plant::Plant;
use crate::Result;

const LONGEST: i32 = 3;
const SHORTEST: i32 = 13;
const AGREED: f64 = 1e-9;

impl Plant {
    /// `here` is the plant's value at the point.
    fn slopes(
        &mut self,
        point: &DVector<f64>,
        here: &DVector<f64>,
        column: usize,
        step: f64,
    ) -> Result<DVector<f64>> {
        let step = (point[column] + step) - point[column];
        let mut at = |steps: f64| {
            let mut moved = point.clone();
            moved[column] += steps * step;
            self.evaluate(&moved)
        };
        // At a bound, a one-sided formula of the same order.
        let (side, near) = match (at(1.0), at(-1.0)) {
            (Ok(above), Ok(below)) => return Ok((above - below) / (2.0 * step)),
            (Ok(above), _) => (1.0, above),
            (_, below) => (-1.0, below?),
        };
        Ok(((near - here) * 4.0 - (at(2.0 * side)? - here)) / (2.0 * side * step))
    }

    /// With one step for all, which is enough for a search.
    pub fn rough_jacobian(
        &mut self,
        point: &DVector<f64>,
        here: &DVector<f64>,
    ) -> Result<DMatrix<f64>> {
        let (sizes, mut jacobian) = (self.sizes(point), DMatrix::zeros(here.len(), point.len()));
        for column in 0..point.len() {
            jacobian.set_column(column, &self.slopes(point, here, column, 1e-7 * sizes[column])?);
        }
        Ok(jacobian)
    }

    pub fn jacobian(&mut self, point: &DVector<f64>) -> Result<DMatrix<f64>> {
        let (sizes, here) = (self.sizes(point), self.evaluate(point)?);
        let mut jacobian = DMatrix::zeros(here.len(), point.len());
        for column in 0..point.len() {
            // For each row: the least disagreement so far, and whether the search is over.
            let (mut best, mut longer) =
                (vec![(f64::INFINITY, false); here.len()], None::<DVector<f64>>);
            for decade in LONGEST..=SHORTEST {
                let slopes =
                    match self.slopes(point, &here, column, sizes[column] * 0.1_f64.powi(decade)) {
                        Err(_) if longer.is_none() && decade < SHORTEST - 1 => continue,
                        slopes => slopes?,
                    };
                let Some(earlier) = longer.replace(slopes.clone()) else { continue };
                for (row, (least, is_over)) in best.iter_mut().enumerate().filter(|(_, it)| !it.1) {
                    let (old, new) = (earlier[row], slopes[row]);
                    let gap =
                        if old == new { 0.0 } else { (new - old).abs() / old.abs().max(new.abs()) };
                    if gap < *least {
                        // Richardson's extrapolation takes out the error of second order.
                        (*least, jacobian[(row, column)]) = (gap, new + (new - old) / 99.0);
                    }
                    *is_over = *least <= AGREED || *least < 1e-3 && gap > *least;
                }
                if best.iter().all(|it| it.1) {
                    break;
                }
            }
        }
        Ok(jacobian)
    }

    /// The columns in which the slope is not the same on both sides of the point.
    pub fn corners(&mut self, point: &DVector<f64>, jacobian: &DMatrix<f64>) -> Result<Vec<usize>> {
        let (sizes, here) = (self.sizes(point), self.evaluate(point)?);
        let spans = jacobian.abs() * &sizes + here.abs();
        let has_corner = |&column: &usize| {
            let [above, below] = [1e-7, -1e-7].map(|share| {
                let mut moved = point.clone();
                moved[column] += share * sizes[column];
                self.evaluate(&moved).map(|there| there - &here)
            });
            let (Ok(above), Ok(below)) = (above, below) else { return false };
            (0..here.len()).any(|row| {
                (above[row] + below[row]).abs()
                    > 0.01 * (above[row] - below[row]).abs() + 1e-12 * spans[row]
            })
        };
        Ok((0..point.len()).filter(has_corner).collect())
    }
}
