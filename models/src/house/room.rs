//! The room's equations, shared by the plant and by the controllers' model of it.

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
