//! The plant.

use fmuloop_fmu::{Continuous, Model, Result};

/// The gas constant over the molar mass of air, in J/(kg·K).
const AIR_GAS_CONSTANT: f64 = 8.314 / 0.02897;

/// A ventilated room with a heated floor and a radiator.
///
/// ```text
/// mf·cf · dTf/dt = Qf − UAfr·(Tf − Tr)
/// mr·cr · dTr/dt = Qr + UAfr·(Tf − Tr) + (UAro + min·cr)·(To − Tr)
///         dmr/dt = min − k·(mr·R·Tr/V − Po)
///    mr · dw/dt  = min·(win − w) + B
/// ```
///
/// After de Oliveira, Jäschke and Skogestad, "Dynamic online optimization of a house heating system
/// in a fluctuating energy price scenario". The air mass starts where outflow equals inflow.
#[derive(Model)]
#[model(stop = 86400.0, step = 30.0)]
pub struct HouseHeating {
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

    /// Power of the floor heating, Qf.
    #[input(unit = "W")]
    floor_heat: f64,
    /// Power of the radiator, Qr.
    #[input(unit = "W")]
    radiator_heat: f64,
    /// Ventilation, min.
    #[input(start = 0.01, unit = "kg/s", min = 0.0, initial)]
    air_inflow: f64,
    /// CO2 from breathing, B.
    #[input(start = 9.02e-6, unit = "kg/s", min = 0.0)]
    co2_generation: f64,
    /// Outdoor temperature, To.
    #[input(start = 276.8, unit = "K", display = "degC", min = 0.0)]
    outdoor_temperature: f64,

    /// Floor temperature, Tf.
    #[output(state, start = 291.15, unit = "K", display = "degC", min = 1.0)]
    floor_temperature: f64,
    /// Air temperature, Tr.
    #[output(state, start = 291.15, unit = "K", display = "degC", min = 1.0)]
    room_temperature: f64,
    /// Mass of air in the room, mr.
    #[output(state, calculated, unit = "kg")]
    air_mass: f64,
    /// Mass fraction of CO2 in the room, w.
    #[output(
        state,
        start = 1.518e-3,
        unit = "1",
        display = "g/kg",
        min = 0.0,
        max = 1.0,
        nominal = 1e-3
    )]
    co2_fraction: f64,
}

impl Continuous for HouseHeating {
    // The pressure settles in under a second, and the floor in a day.
    const STIFF: bool = true;

    fn initialize(&mut self, _time: f64) -> Result {
        let pressure = self.outdoor_pressure + self.air_inflow / self.vent_coefficient;
        self.air_mass = pressure * self.volume / (AIR_GAS_CONSTANT * self.room_temperature);
        Ok(())
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        let from_floor = self.floor_conductance * (self.floor_temperature - self.room_temperature);
        let loss_conductance = self.wall_conductance + self.air_inflow * self.air_specific_heat;
        let from_outdoors = loss_conductance * (self.outdoor_temperature - self.room_temperature);
        let pressure = self.air_mass * AIR_GAS_CONSTANT * self.room_temperature / self.volume;
        rates.copy_from_slice(&[
            (self.floor_heat - from_floor) / (self.floor_mass * self.floor_specific_heat),
            (self.radiator_heat + from_floor + from_outdoors)
                / (self.air_mass * self.air_specific_heat),
            self.air_inflow - self.vent_coefficient * (pressure - self.outdoor_pressure),
            (self.air_inflow * (self.inflow_co2_fraction - self.co2_fraction)
                + self.co2_generation)
                / self.air_mass,
        ]);
    }
}
