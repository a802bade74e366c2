//! How much of a linear model its outputs show.

use super::linear_model::{LinearModel, Matrix, Vector};

/// The rank of `[cᵀ, aᵀcᵀ, …]`. Each column is made orthogonal to the earlier ones before it is
/// multiplied again, because the plain powers drown slow modes in rounding.
pub fn observable_states(plant: &LinearModel) -> usize {
    let step = plant.a.transpose() / plant.a.norm().max(f64::MIN_POSITIVE);
    let mut unseen = Matrix::identity(plant.states(), plant.states());
    let mut candidates: Vec<Vector> =
        plant.c.row_iter().filter_map(|row| row.transpose().try_normalize(0.0)).collect();
    let mut rank = 0;
    while let Some(candidate) = candidates.pop().filter(|_| rank < plant.states()) {
        if let Some(direction) = (&unseen * (&unseen * candidate)).try_normalize(1e-10) {
            unseen -= &direction * direction.transpose();
            candidates.push(&step * direction);
            rank += 1;
        }
    }
    rank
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
