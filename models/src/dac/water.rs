//! Liquid water.

/// The properties at one temperature, in SI units.
pub struct Water {
    pub density: f64,
    pub viscosity: f64,
    pub specific_heat: f64,
    pub conductivity: f64,
}

impl Water {
    pub fn at(kelvin: f64) -> Self {
        let cubic = |terms: [f64; 4]| terms.into_iter().fold(0.0, |sum, term| sum * kelvin + term);
        Self {
            density: cubic([-1.5629e-5, 0.011778, -3.0726, 1277.8]),
            // Vogel's equation. The thesis's polynomial is 18 % too high at 80 °C.
            viscosity: 2.414e-5 * libm::exp10(247.8 / (kelvin - 140.0)),
            specific_heat: cubic([1.1105e-5, -0.0031078, -1.478, 4631.9]),
            conductivity: cubic([1.5362e-8, -2.261e-5, 0.010879, -1.0294]),
        }
    }

    pub fn prandtl_number(&self) -> f64 {
        self.specific_heat * self.viscosity / self.conductivity
    }
}

#[cfg(test)]
mod tests {
    use super::Water;

    #[test]
    fn the_properties_match_the_steam_tables() {
        for (celsius, table) in [
            (20.0, [998.2, 1.002e-3, 4184.0, 0.598]),
            (60.0, [983.2, 0.466e-3, 4185.0, 0.651]),
            (100.0, [958.4, 0.282e-3, 4216.0, 0.677]),
        ] {
            let Water { density, viscosity, specific_heat, conductivity } =
                Water::at(celsius + 273.15);
            let computed = [density, viscosity, specific_heat, conductivity];
            for (computed, table) in computed.into_iter().zip(table) {
                assert!((computed / table - 1.0).abs() < 0.015, "{computed} against {table}");
            }
        }
    }
}
