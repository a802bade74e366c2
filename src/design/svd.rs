//! The singular value decomposition of matrices that may be nearly singular.

use nalgebra::{DMatrix, DVector, Dyn, SVD};

const MAX_SWEEPS: usize = 30;

/// nalgebra's last rotation loses as many digits as the condition number has. Hestenes' one-sided
/// Jacobi method wins them back, in a sweep or two from so near.
pub fn accurate(matrix: &DMatrix<f64>) -> Option<SVD<f64, Dyn, Dyn>> {
    let mut u = matrix.clone().try_svd(true, false, 5.0 * f64::EPSILON, 100_000)?.u?;
    let mut v = matrix.tr_mul(&u);
    let count = u.ncols();
    let mut sweep = || {
        let mut has_turned = false;
        for (one, other) in (0..count).flat_map(|other| (0..other).map(move |one| (one, other))) {
            let [a, b] = [one, other].map(|at| v.column(at).norm_squared());
            let overlap = v.column(one).dot(&v.column(other));
            if overlap.abs() > 1e-13 * (a * b).sqrt() && a.min(b) > 1e-32 * a.max(b) {
                let (sine, cosine) = (0.5 * (2.0 * overlap / (a - b)).atan()).sin_cos();
                for factor in [&mut u, &mut v] {
                    let [x, y] = [one, other].map(|at| factor.column(at).into_owned());
                    factor.set_column(one, &(&x * cosine + &y * sine));
                    factor.set_column(other, &(y * cosine - x * sine));
                }
                has_turned = true;
            }
        }
        has_turned
    };
    _ = (0..MAX_SWEEPS).all(|_| sweep());
    let lengths =
        v.column_iter_mut().map(|mut column| column.try_normalize_mut(0.0).unwrap_or(0.0));
    let singular_values = DVector::from_iterator(count, lengths);
    let mut svd = SVD { u: Some(u), v_t: Some(v.transpose()), singular_values };
    svd.singular_values.iter().all(|it| it.is_finite()).then(|| {
        svd.sort_by_singular_values();
        svd
    })
}
