//! The sink of heat.

use fmuloop_fmu::{Continuous, Model, Result};

use super::water::Water;
use super::{AMBIENT, NOMINAL_FLOW, OPERATING};

/// A radiator, as one mixed volume of water: `C·dT/dt = W·(Tin − T) − UA·(T − Ta)`.
///
/// By default, water at 80 °C and nominal flow leaves with the thesis's 0.975 of its temperature,
/// read in kelvin.
#[derive(Model)]
#[model(stop = 200.0, step = 1.0)]
pub struct DacRadiator {
    /// Conductance to the air, UA. Inferred.
    #[parameter(start = 21.4, unit = "W/K", min = 0.0)]
    conductance: f64,
    /// Heat capacity of the radiator and its water, C. Chosen.
    #[parameter(start = 4000.0, unit = "J/K", min = 1e-3)]
    heat_capacity: f64,
    /// Temperature at which the water's properties are taken. Keep it the same around a circuit.
    #[parameter(start = OPERATING, unit = "K", display = "degC", min = 273.15, max = 423.15)]
    property_temperature: f64,

    /// Temperature of the entering water, Tin.
    #[input(start = OPERATING, unit = "K", display = "degC", min = 0.0)]
    inlet_temperature: f64,
    /// Flow of water.
    #[input(start = NOMINAL_FLOW, unit = "kg/s", min = 0.0)]
    mass_flow: f64,
    /// Temperature of the air, Ta.
    #[input(start = AMBIENT, unit = "K", display = "degC", min = 0.0)]
    ambient_temperature: f64,

    /// Temperature of the radiator and of the leaving water, T.
    #[output(state, start = AMBIENT, unit = "K", display = "degC", min = 1.0)]
    temperature: f64,
    /// Heat that the radiator has gained since the start.
    #[output(unit = "J", display = "MJ", feedthrough())]
    stored_heat: f64,
    /// Heat that has gone to the air.
    #[output(state, unit = "J", display = "MJ", nominal = 1e5)]
    lost_heat: f64,
    /// Heat that the water has left here: the stored and the lost.
    #[output(unit = "J", display = "MJ", feedthrough())]
    carried_heat: f64,
    /// Water over which a change of the inlet is smeared: as much as has the capacity C.
    #[output(unit = "kg", feedthrough())]
    mixing_mass: f64,

    specific_heat: f64,
    start_temperature: f64,
}

impl Continuous for DacRadiator {
    fn configure(&mut self) -> Result {
        self.specific_heat = Water::at(self.property_temperature).specific_heat;
        Ok(())
    }

    fn initialize(&mut self, _time: f64) -> Result {
        self.start_temperature = self.temperature;
        Ok(())
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        let carried =
            self.mass_flow * self.specific_heat * (self.inlet_temperature - self.temperature);
        let loss = self.conductance * (self.temperature - self.ambient_temperature);
        rates.copy_from_slice(&[(carried - loss) / self.heat_capacity, loss]);
    }

    fn outputs(&mut self, _time: f64) {
        self.stored_heat = self.heat_capacity * (self.temperature - self.start_temperature);
        self.carried_heat = self.stored_heat + self.lost_heat;
        self.mixing_mass = self.heat_capacity / self.specific_heat;
    }
}
