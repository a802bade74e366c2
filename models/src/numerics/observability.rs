//! How much of a linear model its outputs show, or its inputs reach.

use super::linear_model::{LinearModel, Matrix, Vector};

/// The projector onto the states that `[b, a·b, …]` does not span. Each column is made orthogonal
/// to the earlier ones before it is multiplied again, because the plain powers drown slow modes in
/// rounding.
pub fn unreached(a: &Matrix, b: &Matrix) -> Matrix {
    let step = a / a.norm().max(f64::MIN_POSITIVE);
    let mut unreached = Matrix::identity(a.nrows(), a.nrows());
    let mut candidates: Vec<Vector> =
        b.column_iter().filter_map(|column| column.try_normalize(0.0)).collect();
    let mut rank = 0;
    while let Some(candidate) = candidates.pop().filter(|_| rank < a.nrows()) {
        if let Some(direction) = (&unreached * (&unreached * candidate)).try_normalize(1e-10) {
            unreached -= &direction * direction.transpose();
            candidates.push(&step * direction);
            rank += 1;
        }
    }
    unreached
}

/// The rank of `[cᵀ, aᵀcᵀ, …]`.
pub fn observable_states(plant: &LinearModel) -> usize {
    // A projector's trace is its rank.
    plant.states() - unreached(&plant.a.transpose(), &plant.c.transpose()).trace().round() as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_position_shows_the_speed_but_not_the_reverse() {
        let a = Matrix::from_row_slice(2, 2, &[0.0, 1.0, 0.0, 0.0]);
        for (c, rank) in [([1.0, 0.0], 2), ([0.0, 1.0], 1), ([0.0, 0.0], 0)] {
            let c = Matrix::from_row_slice(1, 2, &c);
            let plant = LinearModel::new(&a, &Matrix::zeros(0, 0), &c).unwrap();
            assert_eq!(observable_states(&plant), rank);
        }
    }
}
