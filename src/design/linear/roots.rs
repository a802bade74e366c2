//! Poles and transmission zeros.

use nalgebra::linalg::balancing::balance_parlett_reinsch;
use nalgebra::{Complex, DMatrix, Schur};

use super::Linear;

/// In a balanced model, what is below this is the error of the differences.
const NEGLIGIBLE: f64 = 1e-8;

impl Linear {
    pub fn poles(&self) -> Vec<Complex<f64>> {
        eigenvalues(self.a.clone())
    }

    /// For a square plant whose outputs are independent. Outputs without feedthrough are replaced
    /// by their derivatives until `d` has an inverse, after Emami-Naeini and Van Dooren,
    /// "Computation of zeros of linear multivariable systems".
    pub fn zeros(&self) -> Option<Vec<Complex<f64>>> {
        if !self.d.is_square() {
            return None;
        }
        let ([mut a, mut b, mut c, mut d], speed) = self.balanced();
        loop {
            let (states, size) = (a.nrows(), d.nrows());
            let svd = crate::design::svd::accurate(&d)?;
            let (rank, turn) = (svd.rank(NEGLIGIBLE), svd.u?.transpose());
            if rank == size {
                let zeros = eigenvalues(&a - &b * d.try_inverse()? * &c);
                return Some(zeros.into_iter().map(|zero| zero * speed).collect());
            }
            (c, d) = (&turn * c, &turn * d);
            let lost = size - rank;
            if lost > states || c.rows(rank, lost).into_owned().rank(NEGLIGIBLE) < lost {
                return None;
            }
            // An orthogonal basis whose first vectors span the states that those outputs show.
            let mut spanning = DMatrix::identity(states, states).insert_columns(0, lost, 0.0);
            spanning.columns_mut(0, lost).copy_from(&c.rows(rank, lost).transpose());
            let basis = spanning.qr().q();
            let (shown, rest) = (basis.columns(0, lost), basis.columns(lost, states - lost));
            c *= rest;
            c.rows_mut(rank, lost).copy_from(&shown.tr_mul(&(&a * rest)));
            d.rows_mut(rank, lost).copy_from(&shown.tr_mul(&b));
            (a, b) = (rest.tr_mul(&(&a * rest)), rest.tr_mul(&b));
            normalize_rows(&mut c, &mut d);
        }
    }

    /// The same zeros in units in which all entries are of like size, and the unit of frequency.
    fn balanced(&self) -> ([DMatrix<f64>; 4], f64) {
        let [mut a, mut b, mut c, mut d] = self.matrices().map(|(_, matrix)| matrix.clone());
        let speed = self.poles().iter().map(|pole| pole.norm_sqr().sqrt()).fold(0.0, f64::max);
        let speed = if speed > 0.0 { speed } else { 1.0 };
        (a, b) = (a / speed, b / speed);
        for _ in 0..10 {
            normalize_rows(&mut c, &mut d);
            for (mut into_states, mut direct) in b.column_iter_mut().zip(d.column_iter_mut()) {
                let size = into_states.norm().hypot(direct.norm()).max(f64::MIN_POSITIVE);
                into_states /= size;
                direct /= size;
            }
            for state in 0..a.nrows() {
                let own = std::mem::take(&mut a[(state, state)]);
                let ratio = (a.column(state).norm().hypot(c.column(state).norm())
                    / a.row(state).norm().hypot(b.row(state).norm()))
                .sqrt();
                if ratio.is_normal() {
                    [&mut a, &mut b]
                        .into_iter()
                        .for_each(|matrix| matrix.row_mut(state).scale_mut(ratio));
                    [&mut a, &mut c]
                        .into_iter()
                        .for_each(|matrix| matrix.column_mut(state).unscale_mut(ratio));
                }
                a[(state, state)] = own;
            }
        }
        ([a, b, c, d], speed)
    }
}

/// A row of nothing but rounding stays that.
fn normalize_rows(c: &mut DMatrix<f64>, d: &mut DMatrix<f64>) {
    for (mut of_states, mut direct) in c.row_iter_mut().zip(d.row_iter_mut()) {
        let size = of_states.norm().hypot(direct.norm());
        if size > 1e-14 {
            of_states /= size;
            direct /= size;
        }
    }
}

/// From right to left. In the rare case that they cannot be found, they are NaN.
pub fn eigenvalues(mut matrix: DMatrix<f64>) -> Vec<Complex<f64>> {
    let size = matrix.nrows();
    if size == 0 {
        return Vec::new();
    }
    // A shift by a share of its size gets the iteration going where the matrix is too symmetric.
    let shift = 0.371 * matrix.amax();
    // Balancing needs a coupling both ways, and would not end without.
    if (0..size).all(|at| matrix.row(at).norm() > 0.0 && matrix.column(at).norm() > 0.0) {
        balance_parlett_reinsch(&mut matrix);
    }
    let shifted = |shift: f64| {
        let schur = Schur::try_new(
            &matrix + DMatrix::identity(size, size) * shift,
            f64::EPSILON,
            300 * size,
        )?;
        Some(Vec::from_iter(schur.complex_eigenvalues().iter().map(|value| value - shift)))
            .filter(|all| all.iter().all(|it| it.im.is_finite()))
    };
    let mut values =
        shifted(0.0).or_else(|| shifted(shift)).unwrap_or_else(|| vec![f64::NAN.into(); size]);
    values.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
    values
}
