//! The combinations of measurements, `H`, that disturbances leave unchanged at the optimum.

use fmuloop_fmu::Enumeration;
use nalgebra::{Matrix2, Matrix2x4, Vector2, Vector4};

use super::forecast::{HOUR, PER_KWH};

/// The disturbances that count as alike in size.
pub const TYPICAL_SHIFT: f64 = 0.5 * HOUR;
pub const TYPICAL_WARMING: f64 = 1.0;
/// The change of air mass that goes with 1 K.
const KILOGRAMS_PER_KELVIN: f64 = 0.26;
/// A direction that typical disturbances move by less than this, in K, is in the null space. The
/// collocation alone moves a room that rests on its limit by about half as much.
const NEGLIGIBLE: f64 = 0.03;
/// What the range of the forecast prices counts as, in K. At the default gain, a price that is
/// wrong by all of it then takes the floor heating from one limit to the other.
const PRICE_RANGE: f64 = 0.2;

#[derive(Clone, Copy, PartialEq, Enumeration)]
pub enum Variant {
    /// The publication's measurements: both temperatures, `air_mass` and `price`.
    Published,
    /// Both temperatures and `outdoor_temperature`; `price_shift` moves the clock of the plan.
    Retimed,
}

impl Variant {
    /// The vector `y`.
    pub fn measurements(
        self,
        [floor, air, air_mass, _]: [f64; 4],
        price: f64,
        outdoor_temperature: f64,
    ) -> Vector4<f64> {
        match self {
            Self::Published => {
                Vector4::new(floor, air, air_mass / KILOGRAMS_PER_KELVIN, price / PER_KWH)
            }
            Self::Retimed => Vector4::new(floor, air, outdoor_temperature, 0.0),
        }
    }

    /// `H` for the sensitivities to a typical shift and a typical warming. Its rows go to the floor
    /// heating and to the radiator.
    pub fn combination(
        self,
        [by_shift, by_warming]: [Vector4<f64>; 2],
        price_spread: f64,
        is_radiator_free: bool,
    ) -> Matrix2x4<f64> {
        match self {
            // A price holds between its edges, so its row of F is zero and it is an invariant by
            // itself. The pressure is one too, but no heater moves it, so the air mass is left out.
            Self::Published => {
                let per_price = PRICE_RANGE * PER_KWH / price_spread;
                // A radiator that the plan keeps at a limit is no degree of freedom, and stays there.
                let f = Matrix2::from_columns(&[by_shift.xy(), by_warming.xy()]);
                let air = if is_radiator_free { air_invariant(f) } else { Vector2::zeros() };
                Matrix2x4::new(0.0, 0.0, 0.0, per_price, air.x, air.y, 0.0, 0.0)
            }
            Self::Retimed => {
                let per_kelvin = by_warming / TYPICAL_WARMING;
                Matrix2x4::new(1.0, 0.0, -per_kelvin[0], 0.0, 0.0, 1.0, -per_kelvin[1], 0.0)
            }
        }
    }
}

/// The part of the price's error that the floor heating answers. A price that is still nearer to
/// the planned one than to the other end of the range does not change when it pays to heat.
pub fn beyond_dead_zone(price_error: f64) -> f64 {
    2.0 * (price_error - price_error.clamp(-0.5 * PRICE_RANGE, 0.5 * PRICE_RANGE))
}

/// The weights of floor and air in the invariant that is nearest to the air's temperature: its
/// projection on the left null space of `f`. That has the sign which the radiator needs at once.
fn air_invariant(f: Matrix2<f64>) -> Vector2<f64> {
    let directions = (f * f.transpose()).symmetric_eigen();
    let weights: Vector2<f64> = (directions.eigenvectors.column_iter())
        .zip(&directions.eigenvalues)
        .filter(|(_, square)| **square < NEGLIGIBLE * NEGLIGIBLE)
        .map(|(direction, _)| direction * direction.y)
        .sum();
    // In the long run the radiator warms floor and air alike, and the sign has to hold then too.
    if weights.sum() >= 0.0 { weights } else { Vector2::zeros() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_air_invariant_is_in_the_null_space_and_its_loop_is_stable() {
        let mut found = 0;
        for degrees in (0..360).step_by(7) {
            let (sine, cosine) = f64::from(degrees).to_radians().sin_cos();
            let f = Matrix2::new(3.0 * cosine, -0.4 * cosine, 3.0 * sine, -0.4 * sine);
            let weights = air_invariant(f);
            assert!(f.tr_mul(&weights).amax() < 1e-12);
            found += usize::from(weights.norm() > 0.1);
            // The balances of floor and air under the feedback, whose capacities are positive.
            let (floor, walls, gain) = (180.0, 32.0, 1e4);
            let air = Vector2::new(floor, -floor - walls) - weights * gain;
            let rates = Matrix2::new(-floor, floor, air.x, air.y);
            assert!(air.y < 0.0 && rates.determinant() > 0.0, "{degrees}");
        }
        assert!(found > 25);
        assert_eq!(air_invariant(Matrix2::new(2.0, 1.0, 0.0, 0.0)).abs(), Vector2::y());
        assert_eq!(air_invariant(Matrix2::identity()), Vector2::zeros());
    }
}
