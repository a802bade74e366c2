//! The boilers' parameters and inputs, declared once.

/// Declares a model whose first variables describe the boilers and their gases, and gives it the
/// method `boilers`. The plant and its inverse thus cannot differ in a name or a default.
macro_rules! with_boiler_parameters {
    ($(#[$($attribute:tt)*])* pub struct $name:ident { $($fields:tt)* }) => {
        $(#[$($attribute)*])*
        pub struct $name {
            /// Finite volumes in each boiler.
            #[parameter(start = 10, min = 1, max = 40)]
            cells: i32,
            /// Area between inner wall and fluid, Af. Chosen.
            #[parameter(start = [0.5, 1.2], unit = "m2", min = 1e-3)]
            fluid_area: [f64; 2],
            /// Area between gas and inner wall, Ai. Chosen.
            #[parameter(start = [1.6, 6.0], unit = "m2", min = 1e-3)]
            inner_gas_area: [f64; 2],
            /// Area between gas and outer wall, Ae. Chosen.
            #[parameter(start = [0.25, 0.6], unit = "m2", min = 1e-3)]
            outer_gas_area: [f64; 2],
            /// Heat-transfer coefficient of the gas at its rated flow, αg. Chosen.
            #[parameter(start = [100.0, 90.0], unit = "W/(m2.K)", min = 1.0)]
            gas_coefficient: [f64; 2],
            /// Flow of gas at which its coefficient is given. Chosen.
            #[parameter(start = [0.07, 0.25], unit = "kg/s", min = 1e-4)]
            rated_gas_flow: [f64; 2],
            /// Heat-transfer coefficient of liquid, boiling fluid and vapour at 50 g/s, αf. Chosen.
            #[parameter(start = [1200.0, 3500.0, 500.0], unit = "W/(m2.K)", min = 1.0)]
            fluid_coefficient: [f64; 3],
            /// Multiplies the coefficients of gas and fluid, for fouling or an error in the model.
            #[parameter(start = 1.0, unit = "1", min = 0.01, max = 100.0)]
            heat_transfer_factor: f64,
            /// Mass of the inner wall. Chosen.
            #[parameter(start = [7.0, 18.0], unit = "kg", min = 1e-2)]
            inner_wall_mass: [f64; 2],
            /// Mass of the outer wall. Chosen.
            #[parameter(start = [4.0, 10.0], unit = "kg", min = 1e-2)]
            outer_wall_mass: [f64; 2],
            /// Conductance from the outer wall to the air, Ga. Chosen.
            #[parameter(start = [3.0, 5.0], unit = "W/K", min = 0.0)]
            ambient_conductance: [f64; 2],
            /// Specific heat of the walls. Chosen.
            #[parameter(start = 500.0, unit = "J/(kg.K)", min = 1.0)]
            wall_specific_heat: f64,
            /// Specific heat of the gases, cg. Chosen.
            #[parameter(start = 1100.0, unit = "J/(kg.K)", min = 1.0)]
            gas_specific_heat: f64,
            /// Temperature of the air around the boilers, Ta. Chosen.
            #[parameter(start = 313.15, unit = "K", display = "degC", min = 200.0, max = 500.0)]
            ambient_temperature: f64,
            /// Temperature of the liquid that the pump delivers. Chosen.
            #[parameter(start = 333.15, unit = "K", display = "degC", min = 273.15, max = 373.15)]
            feed_temperature: f64,

            /// Flow of recirculated gas.
            #[input(start = 0.06, unit = "kg/s", min = 0.0, initial)]
            egr_flow: f64,
            /// Temperature of the recirculated gas as it enters.
            #[input(start = 693.15, unit = "K", display = "degC", min = 200.0, max = 1300.0, initial)]
            egr_temperature: f64,
            /// Flow of exhaust gas.
            #[input(start = 0.2, unit = "kg/s", min = 0.0, initial)]
            exhaust_flow: f64,
            /// Temperature of the exhaust gas as it enters.
            #[input(start = 593.15, unit = "K", display = "degC", min = 200.0, max = 1300.0, initial)]
            exhaust_temperature: f64,

            $($fields)*
        }

        impl $name {
            fn boilers(&self) -> $crate::rankine::boilers::Boilers {
                use $crate::rankine::boilers::{Boiler, Boilers, gas_convection};
                let (cells, factor) = (f64::from(self.cells), self.heat_transfer_factor);
                let boiler = |number: usize, flow: f64, gas_temperature: f64| {
                    let (flow, convection) = gas_convection(flow, self.rated_gas_flow[number]);
                    let coefficient = factor * convection * self.gas_coefficient[number];
                    Boiler {
                        fluid_area: self.fluid_area[number] / cells,
                        inner_capacity: self.inner_wall_mass[number] * self.wall_specific_heat / cells,
                        outer_capacity: self.outer_wall_mass[number] * self.wall_specific_heat / cells,
                        to_inner: coefficient * self.inner_gas_area[number] / cells,
                        to_outer: coefficient * self.outer_gas_area[number] / cells,
                        to_ambient: self.ambient_conductance[number] / cells,
                        capacity_rate: flow * self.gas_specific_heat,
                        gas_temperature,
                    }
                };
                Boilers {
                    each: [
                        boiler(0, self.egr_flow, self.egr_temperature),
                        boiler(1, self.exhaust_flow, self.exhaust_temperature),
                    ],
                    cells_each: self.cells as usize,
                    fluid_coefficients: self.fluid_coefficient.map(|rated| factor * rated),
                    ambient_temperature: self.ambient_temperature,
                }
            }
        }
    };
}
pub(super) use with_boiler_parameters;
