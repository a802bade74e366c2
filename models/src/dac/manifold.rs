//! The valves and pumps.

use fmuloop_fmu::{Fault, Model, Result, Sampled, ensure};

use super::ledger::{Circuits, Ledger, PORTS};
use super::{AMBIENT, CHAMBERS, NOMINAL_FLOW};

/// Valves that route water between the chambers, the thermal store and the radiator.
///
/// The donor is the chamber before the receiver, in a ring. While `circulating`, the two exchange
/// water. Otherwise the store heats the receiver and the radiator cools the donor. Whatever is
/// left out has no flow, and its own outlet temperature as its inlet.
///
/// An outlet changes during a tick while the inlet that it feeds is held, which would lose heat
/// between the FMUs. While a tick moves less water than either vessel's `mixing_mass`, each outlet
/// is therefore extrapolated to the middle of the tick. With more, the ring would amplify that
/// forecast. The outlets are then passed on as they are, and the heat that the vessels'
/// `carried_heat` shows as missing is given back, by inlets that stay between the two outlets.
/// A tick that is too coarse even for that gets a warning.
#[derive(Model)]
#[model(stop = 100.0, step = 0.5)]
pub struct DacManifold {
    /// Chambers in the ring.
    #[parameter(start = 3, min = 2, max = CHAMBERS)]
    chambers: i32,
    /// Time between ticks.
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
    #[output(
        unit = "K",
        display = "degC",
        feedthrough(
            receiver,
            circulating,
            pump_flow,
            outlet_temperature,
            store_temperature,
            radiator_temperature
        )
    )]
    inlet_temperature: [f64; CHAMBERS],
    /// Flow through each chamber.
    #[output(unit = "kg/s", feedthrough(receiver, circulating, pump_flow))]
    mass_flow: [f64; CHAMBERS],
    /// Water to the store.
    #[output(
        unit = "K",
        display = "degC",
        feedthrough(
            receiver,
            circulating,
            pump_flow,
            outlet_temperature,
            store_temperature,
            radiator_temperature
        )
    )]
    store_inlet_temperature: f64,
    /// Flow through the store.
    #[output(unit = "kg/s", feedthrough(circulating, pump_flow))]
    store_flow: f64,
    /// Water to the radiator.
    #[output(
        unit = "K",
        display = "degC",
        feedthrough(
            receiver,
            circulating,
            pump_flow,
            outlet_temperature,
            store_temperature,
            radiator_temperature
        )
    )]
    radiator_inlet_temperature: f64,
    /// Flow through the radiator.
    #[output(unit = "kg/s", feedthrough(circulating, pump_flow))]
    radiator_flow: f64,

    /// Heat that the water has left in each chamber.
    #[input(unit = "J", display = "MJ")]
    carried_heat: [f64; CHAMBERS],
    /// Heat that the water has left in the store.
    #[input(unit = "J", display = "MJ")]
    store_carried_heat: f64,
    /// Heat that the water has left in the radiator.
    #[input(unit = "J", display = "MJ")]
    radiator_carried_heat: f64,
    /// Water over which each chamber smears a change of its inlet. That of the default cartridge.
    #[input(start = [0.145; CHAMBERS], unit = "kg", min = 0.0)]
    mixing_mass: [f64; CHAMBERS],
    /// The same for the store.
    #[input(start = 11.9, unit = "kg", min = 0.0)]
    store_mixing_mass: f64,
    /// The same for the radiator.
    #[input(start = 0.95, unit = "kg", min = 0.0)]
    radiator_mixing_mass: f64,

    previous_outlets: Option<[f64; PORTS]>,
    ledger: Ledger,
    /// Of each port, from the second tick on.
    mixing_masses: Option<[f64; PORTS]>,
    /// Ticks that needed the ledger while the water changed and no `carried_heat` did.
    unmetered_ticks: u8,
    has_warned: bool,
}

// The ports after those of the chambers.
const STORE: usize = CHAMBERS;
const RADIATOR: usize = CHAMBERS + 1;

/// Mixing masses in a tick beyond which the held water shifts the heater's energy by about 1 %.
const COARSEST: f64 = 10.0;
/// In s. A longer hold does the same at any flow, by the stairs that it puts into the sorbent's rise.
const LONGEST_TICK: f64 = 60.0;
/// In K. Liquid water spans no more, so an outlet that jumps further in a tick is ringing.
const WIDEST_JUMP: f64 = 150.0;
/// A reading may come a few steps after the water that it is about.
const MOST_UNMETERED_TICKS: u8 = 5;

fn by_port([first, second, third]: [f64; CHAMBERS], store: f64, radiator: f64) -> [f64; PORTS] {
    [first, second, third, store, radiator]
}

impl DacManifold {
    fn open_circuits(&self) -> Result<Circuits> {
        let Self { receiver, chambers, .. } = *self;
        ensure!(receiver <= chambers, "receiver is {receiver}, but chambers is only {chambers}");
        let (receiver, donor) =
            ((receiver - 1) as usize, (receiver - 2).rem_euclid(chambers) as usize);
        Ok(if self.circulating {
            [Some([receiver, donor]), None]
        } else {
            [Some([receiver, STORE]), Some([donor, RADIATOR])]
        })
    }

    fn moved_mass(&self) -> f64 {
        self.pump_flow * self.sample_time
    }

    fn mixing_mass_of(&self, port: usize) -> f64 {
        self.mixing_masses.map_or(f64::INFINITY, |masses| masses[port])
    }

    /// A vessel that mixes at least a tick's water damps every frequency by more than the
    /// extrapolation amplifies it.
    fn can_extrapolate(&self, circuit: [usize; 2]) -> bool {
        circuit.iter().all(|&port| self.moved_mass() <= self.mixing_mass_of(port))
    }

    /// The largest change of an outlet that is about to be extrapolated.
    fn extrapolated_jump(
        &self,
        circuits: Circuits,
        now: [f64; PORTS],
        before: [f64; PORTS],
    ) -> f64 {
        let circuits = circuits.into_iter().flatten().filter(|&it| self.can_extrapolate(it));
        circuits.flatten().map(|port| (now[port] - before[port]).abs()).fold(0.0, f64::max)
    }

    /// Why the results are not to be trusted, if so, and what to do.
    fn doubt(&mut self, circuits: Circuits, has_changed: bool) -> Option<String> {
        let circuits = circuits.into_iter().flatten();
        let needs_ledger = circuits.clone().any(|circuit| !self.can_extrapolate(circuit));
        self.unmetered_ticks = (self.unmetered_ticks)
            .saturating_add((needs_ledger && has_changed && self.ledger.is_blank()).into());
        let chambers = circuits.flatten().filter(|&port| port < CHAMBERS);
        let mixed = chambers.map(|port| self.mixing_mass_of(port)).fold(f64::INFINITY, f64::min);
        let is_too_long = has_changed && self.pump_flow > 0.0 && self.sample_time > LONGEST_TICK;
        let other_cure = if is_too_long || self.moved_mass() > COARSEST * mixed {
            ""
        } else if needs_ledger && self.unmetered_ticks > MOST_UNMETERED_TICKS {
            "connect each vessel's carried_heat, or "
        } else {
            return None;
        };
        Some(format!(
            "{} kg/s of water is held for {} s, so heat is passed on inexactly; \
             {other_cure}lower sample_time to {:.1e} s",
            self.pump_flow,
            self.sample_time,
            (0.9 * mixed / self.pump_flow).min(LONGEST_TICK / 2.0)
        ))
    }
}

impl Sampled for DacManifold {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn channels(&self, _array: &str) -> Option<usize> {
        Some(self.chambers as usize)
    }

    fn update(&mut self, _time: f64) -> Result {
        let circuits = self.open_circuits()?;
        self.ledger.open(circuits);
        let outlets =
            by_port(self.outlet_temperature, self.store_temperature, self.radiator_temperature);
        let previous = self.previous_outlets.replace(outlets).unwrap_or(outlets);
        ensure!(
            self.extrapolated_jump(circuits, outlets, previous) <= WIDEST_JUMP,
            "the water ring diverges; connect each vessel's mixing_mass, or lower sample_time"
        );
        let midway = |port: usize| (1.5 * outlets[port] - 0.5 * previous[port]).max(0.0);

        let (mut inlets, mut flows) = (outlets, [0.0; PORTS]);
        for circuit @ [one, other] in circuits.into_iter().flatten() {
            [inlets[other], inlets[one]] = if self.can_extrapolate(circuit) {
                circuit.map(midway)
            } else {
                self.ledger.repay(circuit, circuit.map(|port| outlets[port]), self.moved_mass())
            };
            (flows[one], flows[other]) = (self.pump_flow, self.pump_flow);
        }

        self.inlet_temperature.copy_from_slice(&inlets[..CHAMBERS]);
        self.mass_flow.copy_from_slice(&flows[..CHAMBERS]);
        (self.store_inlet_temperature, self.store_flow) = (inlets[STORE], flows[STORE]);
        (self.radiator_inlet_temperature, self.radiator_flow) = (inlets[RADIATOR], flows[RADIATOR]);
        if !self.has_warned
            && let Some(doubt) = self.doubt(circuits, outlets != previous)
        {
            self.has_warned = true;
            return Err(Fault::warning(doubt));
        }
        Ok(())
    }

    fn latch(&mut self) {
        self.ledger.enter(by_port(
            self.carried_heat,
            self.store_carried_heat,
            self.radiator_carried_heat,
        ));
        self.mixing_masses =
            Some(by_port(self.mixing_mass, self.store_mixing_mass, self.radiator_mixing_mass));
    }
}
