//! The discrete algebraic Riccati equation, and the conditions for it to have a solution.

use super::linear_model::{Matrix, Vector};

/// Whether every mode of `x⁺ = a·x` decays.
pub fn is_stable(a: &Matrix) -> bool {
    // 2^36 steps tell a mode that decays from one that rests on the unit circle up to rounding.
    let mut power = a.clone();
    for _ in 0..36 {
        if power.norm() < 0.5 {
            return true;
        }
        power = &power * &power;
    }
    false
}

/// Whether the modes that `b` cannot reach all decay. With `aᵀ` and `cᵀ`, this is detectability.
pub fn is_stabilizable(a: &Matrix, b: &Matrix) -> bool {
    let identity = Matrix::identity(a.nrows(), a.nrows());
    // The same subspaces as `a`, but with the directions that a short sample time makes faint.
    let change = a - &identity;
    let change = &change / change.norm().max(f64::MIN_POSITIVE);
    let mut unreached = identity;
    let mut candidates: Vec<Vector> =
        b.column_iter().filter_map(|column| column.try_normalize(0.0)).collect();
    while let Some(candidate) = candidates.pop() {
        if let Some(direction) = (&unreached * (&unreached * candidate)).try_normalize(1e-10) {
            unreached -= &direction * direction.transpose();
            candidates.push(&change * direction);
        }
    }
    is_stable(&(&unreached * a * &unreached))
}

/// The gain `(r + bᵀpb)⁻¹·bᵀp` for the stabilising `p` of
/// `p = aᵀpa − aᵀpb·(r + bᵀpb)⁻¹·bᵀpa + q`, by the structure-preserving doubling algorithm.
pub fn solve(a: &Matrix, b: &Matrix, q: &Matrix, r: &Matrix) -> Option<Matrix> {
    let identity = Matrix::identity(a.nrows(), a.nrows());
    let (mut transition, mut spread, mut cost) =
        (a.clone(), b * r.clone().lu().solve(&b.transpose())?, q.clone());
    for _ in 0..64 {
        let factors = (&identity + &spread * &cost).lu();
        let damped = factors.solve(&transition)?;
        let growth = transition.transpose() * &cost * &damped;
        spread += &transition * factors.solve(&spread)? * transition.transpose();
        transition *= damped;
        cost += &growth;
        if growth.amax() <= 1e-17 * cost.amax() {
            break;
        }
    }
    let weighted = b.transpose() * &cost;
    let gain = (r + &weighted * b).lu().solve(&weighted)?;
    is_stable(&(a - b * &gain * a)).then_some(gain)
}
