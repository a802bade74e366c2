//! LU decomposition in place. nalgebra's own allocates its pivots anew each time.

use nalgebra::{DMatrix, DVector};

#[derive(Clone)]
pub struct Lu {
    factors: DMatrix<f64>,
    pivots: Vec<usize>,
}

impl Lu {
    pub fn new(size: usize) -> Self {
        Self { factors: DMatrix::zeros(size, size), pivots: vec![0; size] }
    }

    /// Factors `shift · I − matrix`, with partial pivoting.
    pub fn factor_shifted(&mut self, shift: f64, matrix: &DMatrix<f64>) {
        let size = self.pivots.len();
        self.factors.zip_apply(matrix, |factor, entry| *factor = -entry);
        for index in 0..size {
            self.factors[(index, index)] += shift;
        }
        for index in 0..size {
            self.pivots[index] = index + self.factors.view_range(index.., index).icamax();
            self.factors.swap_rows(index, self.pivots[index]);
            let pivot = self.factors[(index, index)];
            self.factors.view_range_mut(index + 1.., index).unscale_mut(pivot);
            for column in index + 1..size {
                let (multipliers, mut target) = self.factors.columns_range_pair_mut(index, column);
                let head = target[index];
                // Plants made of cells are banded, so most columns need nothing.
                if head != 0.0 {
                    target.rows_range_mut(index + 1..).axpy(
                        -head,
                        &multipliers.rows_range(index + 1..),
                        1.0,
                    );
                }
            }
        }
    }

    /// Solves in place. A singular matrix gives NaN, which makes the solver shorten its step.
    pub fn solve(&self, vector: &mut DVector<f64>) {
        for (index, &pivot) in self.pivots.iter().enumerate() {
            vector.swap_rows(index, pivot);
        }
        let solved = self.factors.solve_lower_triangular_with_diag_mut(vector, 1.0)
            && self.factors.solve_upper_triangular_mut(vector);
        if !solved {
            vector.fill(f64::NAN);
        }
    }
}
