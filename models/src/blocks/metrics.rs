//! Figures of merit that build up over a run.

use fmuloop_fmu::{Continuous, Model};

/// Energy used and its cost: `energy = ∫ power dt`, `cost = ∫ price · power dt`.
#[derive(Model)]
pub struct EnergyMeter {
    /// Power drawn.
    #[input(unit = "W")]
    power: f64,
    /// Price of energy.
    #[input(unit = "USD/J", display = "USD/kWh")]
    price: f64,
    /// Energy so far.
    #[output(state, unit = "J", display = "kWh")]
    energy: f64,
    /// Cost so far.
    #[output(state, unit = "USD")]
    cost: f64,
}

impl Continuous for EnergyMeter {
    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        rates.copy_from_slice(&[self.power, self.price * self.power]);
    }
}
