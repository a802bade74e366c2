//! The valves and pumps.

use fmuloop_fmu::{Model, Result, Sampled, ensure};

use super::{AMBIENT, CHAMBERS, NOMINAL_FLOW};

/// Valves that route water between the chambers, the thermal store and the radiator.
///
/// The donor is the chamber before the receiver, in a ring. While `circulating`, the two exchange
/// water. Otherwise the store heats the receiver and the radiator cools the donor. Whatever is
/// left out has no flow, and its own outlet temperature as its inlet.
///
/// An outlet changes during a tick while the inlet that it feeds is held, which would lose heat
/// between the FMUs. So each temperature is passed on as extrapolated to the middle of the tick.
#[derive(Model)]
#[model(stop = 100.0, step = 0.5)]
pub struct DacManifold {
    /// Chambers in the ring.
    #[parameter(start = 3, min = 2, max = CHAMBERS)]
    chambers: i32,
    /// Time between ticks. Keep it well below the time that water takes through a coil.
    #[parameter(start = 5.0, unit = "s", min = 1e-9)]
    sample_time: f64,

    /// Number of the chamber to heat.
    #[input(start = 1, min = 1, max = CHAMBERS)]
    receiver: i32,
    /// Heat the receiver from the donor, not from the store.
    #[input]
    circulating: bool,
    /// Flow in each open circuit.
    #[input(start = NOMINAL_FLOW, unit = "kg/s", min = 0.0)]
    pump_flow: f64,
    /// Water from each chamber.
    #[input(start = [AMBIENT; CHAMBERS], unit = "K", display = "degC", min = 0.0)]
    outlet_temperature: [f64; CHAMBERS],
    /// Water from the store.
    #[input(start = AMBIENT, unit = "K", display = "degC", min = 0.0)]
    store_temperature: f64,
    /// Water from the radiator.
    #[input(start = AMBIENT, unit = "K", display = "degC", min = 0.0)]
    radiator_temperature: f64,

    /// Water to each chamber.
    #[output(unit = "K", display = "degC")]
    inlet_temperature: [f64; CHAMBERS],
    /// Flow through each chamber.
    #[output(unit = "kg/s", feedthrough(receiver, circulating, pump_flow))]
    mass_flow: [f64; CHAMBERS],
    /// Water to the store.
    #[output(unit = "K", display = "degC")]
    store_inlet_temperature: f64,
    /// Flow through the store.
    #[output(unit = "kg/s", feedthrough(circulating, pump_flow))]
    store_flow: f64,
    /// Water to the radiator.
    #[output(unit = "K", display = "degC")]
    radiator_inlet_temperature: f64,
    /// Flow through the radiator.
    #[output(unit = "kg/s", feedthrough(circulating, pump_flow))]
    radiator_flow: f64,

    previous_outlets: Option<[f64; PORTS]>,
}

// The ports after those of the chambers.
const STORE: usize = CHAMBERS;
const RADIATOR: usize = CHAMBERS + 1;
const PORTS: usize = CHAMBERS + 2;

impl Sampled for DacManifold {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn channels(&self, _array: &str) -> Option<usize> {
        Some(self.chambers as usize)
    }

    fn update(&mut self, _time: f64) -> Result {
        let Self { receiver, chambers, .. } = *self;
        ensure!(receiver <= chambers, "receiver is {receiver}, but chambers is only {chambers}");
        let (receiver, donor) =
            ((receiver - 1) as usize, (receiver - 2).rem_euclid(chambers) as usize);

        let [first, second, third] = self.outlet_temperature;
        let outlets = [first, second, third, self.store_temperature, self.radiator_temperature];
        let previous = self.previous_outlets.replace(outlets).unwrap_or(outlets);
        let midway = |port: usize| (1.5 * outlets[port] - 0.5 * previous[port]).max(0.0);

        let circuits: &[_] = if self.circulating {
            &[(receiver, donor)]
        } else {
            &[(receiver, STORE), (donor, RADIATOR)]
        };
        let (mut inlets, mut flows) = (outlets, [0.0; PORTS]);
        for &(one, other) in circuits {
            (inlets[one], inlets[other]) = (midway(other), midway(one));
            (flows[one], flows[other]) = (self.pump_flow, self.pump_flow);
        }

        self.inlet_temperature.copy_from_slice(&inlets[..CHAMBERS]);
        self.mass_flow.copy_from_slice(&flows[..CHAMBERS]);
        (self.store_inlet_temperature, self.store_flow) = (inlets[STORE], flows[STORE]);
        (self.radiator_inlet_temperature, self.radiator_flow) = (inlets[RADIATOR], flows[RADIATOR]);
        Ok(())
    }
}
