//! The laws of the compressor, the valve and the condenser, which the steady and the dynamic
//! cycle share.

use libm::{exp, log, pow, sqrt};

use super::properties::{Phase, Properties, Saturation, State};

/// The least work per mole, in J/mol. It bounds the flow of a compressor that has no head.
const LEAST_WORK: f64 = 500.0;
/// Below this pressure drop, in Pa, the valve is linear, since a square root has no slope at zero.
const LAMINAR_DROP: f64 = 1e3;
/// How close the gas zone gets to the air, in K. Closer still would take an endless area.
pub const CLOSEST_APPROACH: f64 = 0.05;
/// Gauss and Legendre's four nodes and weights on the unit interval.
const QUADRATURE: [(f64, f64); 4] = [
    (0.069_431_844_202_973_7, 0.173_927_422_568_727),
    (0.330_009_478_207_571_9, 0.326_072_577_431_273),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273),
    (0.930_568_155_797_026_3, 0.173_927_422_568_727),
];

/// What is fixed once the cycle is built. The fields are parameters of `AmmoniaCycle`.
#[derive(Clone, Copy)]
pub struct Equipment {
    pub properties: Properties,
    pub isentropic_efficiency: f64,
    pub condenser_conductance: f64,
    pub evaporator_conductance: f64,
    pub condenser_volume: f64,
    pub evaporator_volume: f64,
    pub valve_capacity: f64,
    pub charge: f64,
}

impl Equipment {
    /// The compressor's discharge at this pressure.
    pub(super) fn compress(&self, suction: &State, pressure: f64) -> State {
        // An ideal gas's exponent, as the first guess.
        let heated = suction.temperature * pow((pressure / suction.pressure).max(1.0), 0.24);
        let guess = self.properties.state(Phase::Vapour, heated, pressure);
        if pressure <= suction.pressure {
            return self.properties.vapour_with_enthalpy(suction.enthalpy + LEAST_WORK, guess);
        }
        let isentropic = self.properties.vapour_with_entropy(suction.entropy, guess);
        let work = (isentropic.enthalpy - suction.enthalpy) / self.isentropic_efficiency;
        self.properties.vapour_with_enthalpy(suction.enthalpy + work.max(LEAST_WORK), isentropic)
    }

    /// The flow through the fully open valve, which lets nothing back.
    pub(super) fn open_valve_flow(&self, pressure_drop: f64) -> f64 {
        orifice_flow(self.valve_capacity, pressure_drop)
    }
}

/// The flow through an opening that passes `capacity` at a drop of 1 bar, and nothing backwards.
pub fn orifice_flow(capacity: f64, pressure_drop: f64) -> f64 {
    capacity * pressure_drop.max(0.0) / sqrt(1e5 * pressure_drop.max(LAMINAR_DROP))
}

/// A stretch of a heat exchanger in which one phase approaches the temperature of the air.
///
/// Its length is counted in transfer units: each shrinks the excess over the air by a factor e.
pub struct Zone {
    properties: Properties,
    phase: Phase,
    inlet: State,
    ambient: f64,
}

impl Zone {
    pub fn gas(properties: Properties, discharge: &State, ambient: f64) -> Self {
        Self { properties, phase: Phase::Vapour, inlet: *discharge, ambient }
    }

    pub fn liquid(properties: Properties, condenser: &Saturation, ambient: f64) -> Self {
        Self { properties, phase: Phase::Liquid, inlet: condenser.liquid, ambient }
    }

    pub fn after(&self, transfer_units: f64) -> State {
        let excess = (self.inlet.temperature - self.ambient) * exp(-transfer_units);
        self.properties.state(self.phase, self.ambient + excess, self.inlet.pressure)
    }

    /// The transfer units that cool it to this temperature, or as near as the air allows.
    pub fn units_to_reach(&self, temperature: f64) -> f64 {
        let excess = (temperature - self.ambient).max(CLOSEST_APPROACH);
        log(((self.inlet.temperature - self.ambient) / excess).max(1.0))
    }

    /// The conductance per flow that so many transfer units take: `∫ dh/(T − TH)`.
    pub fn conductance_per_flow(&self, transfer_units: f64) -> f64 {
        transfer_units * self.mean_heat_capacity(transfer_units)
    }

    /// The inverse of [`conductance_per_flow`](Self::conductance_per_flow). The heat capacity
    /// hardly varies, so substitution converges fast.
    pub fn units_from(&self, conductance_per_flow: f64) -> f64 {
        let mut units = conductance_per_flow / self.inlet.heat_capacity;
        for _ in 0..20 {
            let previous = units;
            units = conductance_per_flow / self.mean_heat_capacity(units);
            if (units - previous).abs() <= 1e-13 * units {
                break;
            }
        }
        units
    }

    fn mean_heat_capacity(&self, transfer_units: f64) -> f64 {
        let term =
            |(node, weight): (f64, f64)| weight * self.after(node * transfer_units).heat_capacity;
        match self.properties {
            Properties::Simple => self.inlet.heat_capacity,
            Properties::Srk => QUADRATURE.into_iter().map(term).sum(),
        }
    }
}
