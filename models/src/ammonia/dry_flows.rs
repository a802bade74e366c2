//! The flows of ammonia and heat in a cycle with a dry evaporator, at one instant.
//!
//! The compressor's flow is a state here. Superheat and flow depend on each other, and that keeps
//! the equations explicit.

use super::equipment::{Equipment, Zone, orifice_flow};
use super::flows::{Flows, TRICKLE};
use super::properties::{Phase, Saturation, State};

/// What drives the flows.
pub struct DryDrive {
    pub evaporator: Saturation,
    pub condenser: Saturation,
    pub receiver: Option<Saturation>,
    /// The share of the condenser's volume that is liquid.
    pub filling: f64,
    /// The share of the evaporator's area in which liquid boils.
    pub boiling_share: f64,
    pub compressor_flow: f64,
    pub opening: f64,
    /// What the valve before the receiver passes at 1 bar, as far as it is open.
    pub drain_capacity: f64,
    pub effectiveness: f64,
    pub ambient: f64,
    pub room: f64,
}

pub struct DryFlows {
    /// Its `valve` is the flow out of the condenser.
    pub condenser: Flows,
    /// Vapour from a receiver that is warmer than the condenser.
    pub vented: f64,
    pub valve: f64,
    /// Of the flow into the evaporator.
    pub feed_enthalpy: f64,
    pub boiling_heat: f64,
    pub superheating_heat: f64,
    pub superheated: State,
    pub exchanged_heat: f64,
    pub suction: State,
}

impl DryFlows {
    pub fn work_per_mole(&self) -> f64 {
        self.condenser.discharge.enthalpy - self.suction.enthalpy
    }
}

impl Equipment {
    pub(super) fn dry_flows(&self, drive: &DryDrive) -> DryFlows {
        let &DryDrive { ref evaporator, ref condenser, compressor_flow: flow, room, .. } = drive;
        let supply = drive.receiver.as_ref().unwrap_or(condenser);
        let valve = drive.opening * self.open_valve_flow(supply.pressure - evaporator.pressure);
        let drop = condenser.pressure - supply.pressure;
        let vented = orifice_flow(drive.drain_capacity, -drop);
        let drained =
            if drive.receiver.is_some() { orifice_flow(drive.drain_capacity, drop) } else { valve };

        // A room that is colder than the vapour condenses it, and only in the boiling zone.
        let gas = Zone::gas(self.properties, &evaporator.vapour, room.max(evaporator.temperature));
        let dry_conductance = (1.0 - drive.boiling_share) * self.evaporator_conductance;
        let superheated = gas.after(gas.units_from(dry_conductance / flow.max(TRICKLE)));

        // Only a receiver's liquid meets the suction gas, and only the warmer of the two gives heat.
        let capacity_ratio =
            valve * supply.liquid.heat_capacity / (flow.max(TRICKLE) * superheated.heat_capacity);
        let gap = (supply.temperature - superheated.temperature).max(0.0);
        let rise = drive.effectiveness * capacity_ratio.min(1.0) * gap;
        let suction = if rise > 0.0 {
            self.properties.state(
                Phase::Vapour,
                superheated.temperature + rise,
                evaporator.pressure,
            )
        } else {
            superheated
        };
        let exchanged_heat = flow * (suction.enthalpy - superheated.enthalpy);

        let discharge = self.compress(&suction, condenser.pressure);
        let high =
            self.condense(condenser, drive.filling, drive.ambient, discharge, [flow, drained]);
        let liquid_enthalpy = drive.receiver.map_or(high.outlet_enthalpy, |it| it.liquid.enthalpy);
        DryFlows {
            condenser: high,
            vented,
            valve,
            feed_enthalpy: liquid_enthalpy - exchanged_heat / valve.max(TRICKLE),
            boiling_heat: drive.boiling_share
                * self.evaporator_conductance
                * (room - evaporator.temperature),
            superheating_heat: flow * (superheated.enthalpy - evaporator.vapour.enthalpy),
            superheated,
            exchanged_heat,
            suction,
        }
    }
}
