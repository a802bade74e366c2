//! A well's parameters, declared once for the plant and for its optimiser.

/// Declares a model whose first parameters are a well's, with a method `constants`.
macro_rules! with_well_parameters {
    ($(#[$attribute:meta])* pub struct $name:ident { $($fields:tt)* }) => {
        #[derive(fmuloop_fmu::Model)]
        $(#[$attribute])*
        #[model(stop = 7200.0, step = 1.0)]
        pub struct $name {
            /// Density of the oil, ρo. Published.
            #[parameter(start = 800.0, unit = "kg/m3", min = 1.0)]
            oil_density: f64,
            /// Pressure in the reservoir, pr. Published.
            #[parameter(start = 150e5, unit = "Pa", display = "bar", min = 1.0)]
            reservoir_pressure: f64,
            /// Oil inflow per drawdown, PI. Published, with its unit corrected.
            #[parameter(start = 7e-6, unit = "kg/(s.Pa)", display = "kg/(s.bar)", min = 1e-12)]
            productivity_index: f64,
            /// Length of the tubing above the injection point, Lw. Published.
            #[parameter(start = 1500.0, unit = "m", min = 1.0)]
            tubing_length: f64,
            /// Its height, Hw. Published.
            #[parameter(start = 1000.0, unit = "m", min = 0.0)]
            tubing_height: f64,
            /// Its diameter, Dw. Published.
            #[parameter(start = 0.121, unit = "m", min = 1e-3)]
            tubing_diameter: f64,
            /// Length of the tubing below the injection point, Lbh. Published.
            #[parameter(start = 500.0, unit = "m", min = 0.0)]
            lower_length: f64,
            /// Its height, Hbh. Published.
            #[parameter(start = 500.0, unit = "m", min = 0.0)]
            lower_height: f64,
            /// Its diameter, Dbh. Published.
            #[parameter(start = 0.121, unit = "m", min = 1e-3)]
            lower_diameter: f64,
            /// Length of the annulus, La. Published.
            #[parameter(start = 1500.0, unit = "m", min = 1.0)]
            annulus_length: f64,
            /// Its height, Ha. Published.
            #[parameter(start = 1000.0, unit = "m", min = 0.0)]
            annulus_height: f64,
            /// Its diameter, Da. Published.
            #[parameter(start = 0.189, unit = "m", min = 1e-3)]
            annulus_diameter: f64,
            /// Coefficient of the injection valve, Civ. Published.
            #[parameter(start = 1e-4, unit = "m2", min = 1e-9)]
            injection_coefficient: f64,
            /// Coefficient of the open production choke, Cpc. Published.
            #[parameter(start = 2e-3, unit = "m2", min = 1e-9)]
            choke_coefficient: f64,
            /// Temperature in the annulus, Ta. Published.
            #[parameter(start = 301.15, unit = "K", display = "degC", min = 1.0)]
            annulus_temperature: f64,
            /// Temperature in the tubing, Tw. Published.
            #[parameter(start = 305.15, unit = "K", display = "degC", min = 1.0)]
            tubing_temperature: f64,
            /// Pressure behind the choke, pm. From Krishnamoorthy's six-well study.
            #[parameter(start = 20e5, unit = "Pa", display = "bar", min = 1e3)]
            manifold_pressure: f64,
            /// Molar mass of the gas, M. From the same study.
            #[parameter(start = 0.02, unit = "kg/mol", display = "g/mol", min = 1e-3)]
            gas_molar_mass: f64,
            /// Viscosity of the oil, μ. From the same study.
            #[parameter(start = 1e-3, unit = "Pa.s", min = 0.0)]
            oil_viscosity: f64,

            $($fields)*
        }

        impl $name {
            pub(super) fn constants(&self) -> fmuloop_fmu::Result<$crate::gas_lift::well::Well> {
                use std::f64::consts::PI;
                const GRAVITY: f64 = 9.81;
                fmuloop_fmu::ensure!(self.annulus_diameter > self.tubing_diameter, "annulus_diameter is not above tubing_diameter");
                let area = |diameter: f64| PI * diameter * diameter / 4.0;
                let friction = |length: f64, diameter: f64| 128.0 * self.oil_viscosity * length / (PI * diameter.powi(4));
                let stiffness = |temperature: f64| 8.314 * temperature / self.gas_molar_mass;
                let upper_volume = area(self.tubing_diameter) * self.tubing_length;
                let lower_volume = area(self.lower_diameter) * self.lower_length;
                let annulus_volume = (area(self.annulus_diameter) - area(self.tubing_diameter)) * self.annulus_length;
                let annulus = stiffness(self.annulus_temperature);
                let lower_friction = friction(self.lower_length, self.lower_diameter) / self.oil_density;
                Ok($crate::gas_lift::well::Well {
                    oil_volume_per_mass: 1.0 / self.oil_density,
                    annulus_pressure_per_mass: annulus / annulus_volume * (1.0 + GRAVITY * self.annulus_height / annulus).powi(2),
                    annulus_compressibility: 1.0 / annulus,
                    tubing_stiffness: stiffness(self.tubing_temperature),
                    volume: upper_volume + lower_volume,
                    head_per_mass: GRAVITY * self.tubing_height / upper_volume,
                    lower_oil_mass: self.oil_density * lower_volume,
                    lower_head: self.oil_density * GRAVITY * self.lower_height,
                    tubing_friction: friction(self.tubing_length, self.tubing_diameter),
                    lower_friction,
                    productivity: self.productivity_index / (1.0 + self.productivity_index * lower_friction),
                    reservoir_pressure: self.reservoir_pressure,
                    manifold_pressure: self.manifold_pressure,
                    injection_coefficient: self.injection_coefficient,
                    choke_coefficient: self.choke_coefficient,
                })
            }
        }
    };
}
pub(crate) use with_well_parameters;
