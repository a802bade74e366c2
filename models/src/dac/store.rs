//! The source of heat.

use fmuloop_fmu::{Continuous, Model, Result};

use super::water::Water;
use super::{AMBIENT, NOMINAL_FLOW, OPERATING};
use crate::numerics::delay::{DelayLine, feed_delay_line};

/// A stirred tank of water with an electric heater.
///
/// ```text
/// C·dT/dt = P·duty(t − θ) + W·(Tin − T) − UA·(T − Ta)
/// ```
///
/// The heater is off before the start.
#[derive(Model)]
#[model(stop = 3600.0, step = 1.0)]
pub struct DacThermalStore {
    /// Power at full duty, P. Chosen.
    #[parameter(start = 1000.0, unit = "W", min = 0.0)]
    heater_power: f64,
    /// Heat capacity of the tank and its water, C. Inferred.
    #[parameter(start = 50e3, unit = "J/K", min = 1e-3)]
    heat_capacity: f64,
    /// Conductance of the insulation, UA. Chosen.
    #[parameter(start = 1.0, unit = "W/K", min = 0.0)]
    loss_conductance: f64,
    /// Delay from the duty to the water. Inferred.
    #[parameter(start = 75.0, unit = "s", min = 0.0)]
    dead_time: f64,
    /// Temperature at which the water's properties are taken. Keep it the same around a circuit.
    #[parameter(start = OPERATING, unit = "K", display = "degC", min = 273.15, max = 423.15)]
    property_temperature: f64,

    /// Share of the time that the heater is on. Beyond 0 and 1 it saturates.
    #[input(unit = "1")]
    duty: f64,
    /// Temperature of the returning water, Tin.
    #[input(start = AMBIENT, unit = "K", display = "degC", min = 0.0)]
    inlet_temperature: f64,
    /// Flow of water.
    #[input(start = NOMINAL_FLOW, unit = "kg/s", min = 0.0)]
    mass_flow: f64,
    /// Temperature around the tank, Ta.
    #[input(start = AMBIENT, unit = "K", display = "degC", min = 0.0)]
    ambient_temperature: f64,

    /// Temperature of the tank and of the leaving water, T.
    #[output(state, start = OPERATING, unit = "K", display = "degC", min = 1.0)]
    temperature: f64,
    /// Heat that the heater has given the water.
    #[output(state, unit = "J", display = "MJ", nominal = 1e5)]
    heater_energy: f64,
    /// Heat that the tank has gained since the start.
    #[output(unit = "J", display = "MJ", feedthrough())]
    stored_heat: f64,
    /// Heat that has gone through the insulation.
    #[output(state, unit = "J", display = "MJ", nominal = 1e5)]
    lost_heat: f64,
    /// Heat that the water has left here: the stored and the lost, less the heater's.
    #[output(unit = "J", display = "MJ", feedthrough())]
    carried_heat: f64,
    /// Water over which a change of the inlet is smeared: as much as has the capacity C.
    #[output(unit = "kg", feedthrough())]
    mixing_mass: f64,

    specific_heat: f64,
    start_temperature: f64,
    line: DelayLine,
}

impl Continuous for DacThermalStore {
    fn configure(&mut self) -> Result {
        self.specific_heat = Water::at(self.property_temperature).specific_heat;
        Ok(())
    }

    fn initialize(&mut self, time: f64) -> Result {
        self.start_temperature = self.temperature;
        self.line = DelayLine::new(self.dead_time, time, 0.0);
        Ok(())
    }

    fn derivatives(&self, time: f64, rates: &mut [f64]) {
        let heating = self.heater_power * self.line.output(time, self.duty).clamp(0.0, 1.0);
        let carried =
            self.mass_flow * self.specific_heat * (self.inlet_temperature - self.temperature);
        let loss = self.loss_conductance * (self.temperature - self.ambient_temperature);
        rates.copy_from_slice(&[(heating + carried - loss) / self.heat_capacity, heating, loss]);
    }

    fn outputs(&mut self, _time: f64) {
        self.stored_heat = self.heat_capacity * (self.temperature - self.start_temperature);
        self.carried_heat = self.stored_heat + self.lost_heat - self.heater_energy;
        self.mixing_mass = self.heat_capacity / self.specific_heat;
    }

    feed_delay_line!(duty);
}
