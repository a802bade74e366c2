//! The room's equations and parameters, shared by the plant and by the controllers' model of it.

use crate::numerics::number::Number;

/// The gas constant over the molar mass of air, in J/(kg·K).
const AIR_GAS_CONSTANT: f64 = 8.314 / 0.02897;

/// States are floor temperature, room temperature, air mass and CO2 fraction. Inputs are floor
/// heat, radiator heat and air inflow.
#[derive(Clone, Copy)]
pub struct Room {
    pub floor_conductance: f64,
    pub wall_conductance: f64,
    pub floor_mass: f64,
    pub floor_specific_heat: f64,
    pub air_specific_heat: f64,
    pub vent_coefficient: f64,
    pub inflow_co2_fraction: f64,
    pub volume: f64,
    pub outdoor_pressure: f64,
}

impl Room {
    pub fn rates<T: Number>(
        &self,
        states: [T; 4],
        inputs: [T; 3],
        outdoor_temperature: f64,
        co2_generation: f64,
    ) -> [T; 4] {
        let ([floor, air, air_mass, co2], [floor_heat, radiator_heat, inflow]) = (states, inputs);
        let from_floor = (floor - air) * self.floor_conductance;
        let loss =
            (inflow * self.air_specific_heat + self.wall_conductance) * (air - outdoor_temperature);
        let pressure = air_mass * air * (AIR_GAS_CONSTANT / self.volume);
        [
            (floor_heat - from_floor) / (self.floor_mass * self.floor_specific_heat),
            (radiator_heat + from_floor - loss) / (air_mass * self.air_specific_heat),
            inflow - (pressure - self.outdoor_pressure) * self.vent_coefficient,
            (-inflow * (co2 - self.inflow_co2_fraction) + co2_generation) / air_mass,
        ]
    }

    /// The air mass at which as much flows out as in.
    pub fn balanced_air_mass(&self, temperature: f64, inflow: f64) -> f64 {
        (self.outdoor_pressure + inflow / self.vent_coefficient) * self.volume
            / (AIR_GAS_CONSTANT * temperature)
    }
}

/// Declares a model whose first parameters are the room's, with a method `room`.
macro_rules! with_room_parameters {
    ($(#[$attribute:meta])* pub struct $name:ident { $($fields:tt)* }) => {
        #[derive(fmuloop_fmu::Model)]
        $(#[$attribute])*
        #[model(stop = 86400.0, step = 30.0)]
        pub struct $name {
            /// Conductance from floor to air, UAfr. Published.
            #[parameter(start = 180.1, unit = "W/K", min = 0.0)]
            floor_conductance: f64,
            /// Conductance of the walls, UAro. Published.
            #[parameter(start = 21.6, unit = "W/K", min = 0.0)]
            wall_conductance: f64,
            /// Mass of the floor, mf. Published.
            #[parameter(start = 3000.0, unit = "kg", min = 1e-3)]
            floor_mass: f64,
            /// Specific heat of the floor, cf. Published.
            #[parameter(start = 630.0, unit = "J/(kg.K)", min = 1e-3)]
            floor_specific_heat: f64,
            /// Specific heat of air, cr. Published.
            #[parameter(start = 1005.0, unit = "J/(kg.K)", min = 1e-3)]
            air_specific_heat: f64,
            /// Outflow per excess pressure, k. Published.
            #[parameter(start = 1e-3, unit = "kg/(s.Pa)", display = "kg/(s.bar)", min = 1e-12)]
            vent_coefficient: f64,
            /// Mass fraction of CO2 in the inflow, win. Published.
            #[parameter(start = 6.16e-4, unit = "1", min = 0.0, max = 1.0)]
            inflow_co2_fraction: f64,
            /// Volume of the room, V. Chosen.
            #[parameter(start = 62.5, unit = "m3", min = 1e-3)]
            volume: f64,
            /// Outdoor pressure, Po. Chosen.
            #[parameter(start = 101_325.0, unit = "Pa", display = "bar", min = 1.0)]
            outdoor_pressure: f64,

            $($fields)*
        }

        impl $name {
            fn room(&self) -> $crate::house::room::Room {
                $crate::house::room::Room {
                    floor_conductance: self.floor_conductance,
                    wall_conductance: self.wall_conductance,
                    floor_mass: self.floor_mass,
                    floor_specific_heat: self.floor_specific_heat,
                    air_specific_heat: self.air_specific_heat,
                    vent_coefficient: self.vent_coefficient,
                    inflow_co2_fraction: self.inflow_co2_fraction,
                    volume: self.volume,
                    outdoor_pressure: self.outdoor_pressure,
                }
            }
        }
    };
}
pub(crate) use with_room_parameters;
