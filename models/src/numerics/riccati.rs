//! The discrete algebraic Riccati equation, and the conditions for it to have a solution.

use super::linear_model::Matrix;
use super::observability::unreached;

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
    // The same subspaces as `a`, but with the directions that a short sample time makes faint.
    let unreached = unreached(&(a - Matrix::identity(a.nrows(), a.nrows())), b);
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
        // State by state, since their units differ.
        if (0..a.nrows()).all(|state| growth[(state, state)] <= 1e-17 * cost[(state, state)]) {
            break;
        }
    }
    let weighted = b.transpose() * &cost;
    let gain = (r + &weighted * b).lu().solve(&weighted)?;
    is_stable(&(a - b * &gain * a)).then_some(gain)
}

/// The same gain by Hewer's iteration. It is slower, but allows a singular `r`, and a `q` that
/// gives no weight to a growing mode.
pub fn solve_singular(a: &Matrix, b: &Matrix, q: &Matrix, r: &Matrix) -> Option<Matrix> {
    let definite = |weight: &Matrix| {
        let diagonal = weight.diagonal().map(|entry| if entry > 0.0 { entry } else { 1.0 });
        weight + Matrix::from_diagonal(&diagonal)
    };
    let mut gain = solve(a, b, &definite(q), &definite(r))?;
    // Where no gain stabilises, the margin halves each time, and is gone before these end.
    for _ in 0..60 {
        let feedback = &gain * a;
        let mut closed = a - b * &feedback;
        let mut cost = q + feedback.transpose() * r * &feedback;
        for _ in 0..44 {
            cost += closed.transpose() * &cost * &closed;
            closed = &closed * &closed;
            if closed.amax() < 1e-100 {
                break;
            }
        }
        let weighted = b.transpose() * &cost;
        gain = (r + &weighted * b).lu().solve(&weighted)?;
        if !is_stable(&(a - b * &gain * a)) {
            return None;
        }
    }
    Some(gain)
}
