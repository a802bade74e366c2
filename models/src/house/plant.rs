//! The plant.

use fmuloop_fmu::{Continuous, Result};

use super::parameters::with_room_parameters;

with_room_parameters! {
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
    /// The model is stiff: under Model Exchange, an explicit solver needs steps below 1.5 s.
    pub struct HouseHeating {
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
}

impl Continuous for HouseHeating {
    // The pressure settles in under a second, and the floor in a day.
    const STIFF: bool = true;

    fn initialize(&mut self, _time: f64) -> Result {
        self.air_mass = self.room().balanced_air_mass(self.room_temperature, self.air_inflow);
        Ok(())
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        let states =
            [self.floor_temperature, self.room_temperature, self.air_mass, self.co2_fraction];
        let inputs = [self.floor_heat, self.radiator_heat, self.air_inflow];
        rates.copy_from_slice(&self.room().rates(
            states,
            inputs,
            self.outdoor_temperature,
            self.co2_generation,
        ));
    }
}
