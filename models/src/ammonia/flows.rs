//! The flows of ammonia and heat at one instant, whether or not the cycle is at rest.

use super::equipment::{Equipment, Zone};
use super::properties::{Saturation, State};

/// Stands for no flow in a divisor, in mol/s.
pub const TRICKLE: f64 = 1e-9;

/// What drives the flows.
pub struct Drive {
    pub evaporator: Saturation,
    pub condenser: Saturation,
    /// The share of the condenser's volume that is liquid.
    pub filling: f64,
    pub power: f64,
    pub opening: f64,
    pub ambient: f64,
}

pub struct Flows {
    pub compressor: f64,
    pub valve: f64,
    pub discharge: State,
    pub outlet_temperature: f64,
    pub outlet_enthalpy: f64,
    pub outlet_vapour_fraction: f64,
    pub rejected_heat: f64,
}

impl Equipment {
    pub(super) fn flows(&self, drive: &Drive) -> Flows {
        let &Drive { ref evaporator, ref condenser, filling, power, opening, ambient } = drive;
        let discharge = self.compress(&evaporator.vapour, condenser.pressure);
        let compressor = power / (discharge.enthalpy - evaporator.vapour.enthalpy);
        let valve = opening * self.open_valve_flow(condenser.pressure - evaporator.pressure);
        self.condense(condenser, filling, ambient, discharge, [compressor, valve])
    }

    /// What the condenser's three zones make of the flows that enter and leave it.
    #[inline(always)]
    pub(super) fn condense(
        &self,
        condenser: &Saturation,
        filling: f64,
        ambient: f64,
        discharge: State,
        [compressor, valve]: [f64; 2],
    ) -> Flows {
        // The gas takes the area that it needs, unless the liquid leaves it less.
        let gas = Zone::gas(self.properties, &discharge, ambient);
        let gas_units = gas.units_to_reach(condenser.temperature);
        let needed = compressor * gas.conductance_per_flow(gas_units) / self.condenser_conductance;
        let gas_share = needed.min(1.0 - filling);
        let served = if needed > gas_share { gas_share / needed } else { 1.0 };
        let gas_heat = served * compressor * (discharge.enthalpy - gas.after(gas_units).enthalpy);

        // The condensing zone is half liquid. More floods the outlet, and less lets vapour out.
        let wet_share = 1.0 - gas_share;
        let surplus = 2.0 * filling - wet_share;
        let liquid_share = surplus.max(0.0);
        let outlet_vapour_fraction = if surplus < 0.0 { -surplus / wet_share } else { 0.0 };

        // Air that is warmer than the liquid boils it, as it does in the condensing zone.
        let excess = condenser.temperature - ambient;
        let (leaving, saturated_share) = if excess > 0.0 {
            let liquid = Zone::liquid(self.properties, condenser, ambient);
            let conductance = liquid_share * self.condenser_conductance;
            let units = liquid.units_from(conductance / valve.max(TRICKLE));
            (liquid.after(units), wet_share - liquid_share)
        } else {
            (condenser.liquid, wet_share)
        };
        let saturated_heat = saturated_share * self.condenser_conductance * excess;
        let liquid_heat = valve * (condenser.liquid.enthalpy - leaving.enthalpy);

        Flows {
            compressor,
            valve,
            discharge,
            outlet_temperature: leaving.temperature,
            outlet_enthalpy: leaving.enthalpy + outlet_vapour_fraction * condenser.latent_heat(),
            outlet_vapour_fraction,
            rejected_heat: gas_heat + saturated_heat + liquid_heat,
        }
    }
}
