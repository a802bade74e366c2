//! The cycle at rest. The points are 1 after the compressor, 2 after the condenser, 3 after the
//! valve and 4 after the evaporator.

use super::equipment::{CLOSEST_APPROACH, Equipment, Zone};
use super::properties::{SATURATION_RANGE, Saturation, State};

/// What the cycle is asked to do.
#[derive(Clone, Copy)]
pub struct Conditions {
    pub ambient_temperature: f64,
    pub room_temperature: f64,
    pub heat_loss_coefficient: f64,
}

impl Conditions {
    /// The heat that leaks into the room: equation 4.
    pub fn load(&self) -> f64 {
        self.heat_loss_coefficient * (self.ambient_temperature - self.room_temperature)
    }
}

#[derive(Clone, Copy)]
pub struct SteadyState {
    pub power: f64,
    pub flow: f64,
    pub valve_opening: f64,
    pub evaporator: Saturation,
    pub condenser: Saturation,
    pub discharge: State,
    pub outlet_enthalpy: f64,
    pub outlet_temperature: f64,
    pub subcooling: f64,
    pub exit_temperature_difference: f64,
    /// What the three zones take together. In operation it must equal the equipment's.
    pub needed_conductance: f64,
    pub condenser_charge: f64,
    pub condenser_level: f64,
    pub evaporator_level: f64,
}

impl Equipment {
    /// The cycle that carries the load at this condensing temperature, if there is one.
    ///
    /// A positive `outlet` is the liquid zone's number of transfer units, and a negative one is
    /// minus the vapour fraction that leaves the condenser. Unlike the valve opening or the
    /// sub-cooling, it tells all steady states well apart.
    pub fn steady_state(
        &self,
        conditions: &Conditions,
        condensing_temperature: f64,
        outlet: f64,
    ) -> Option<SteadyState> {
        let (ambient, load) = (conditions.ambient_temperature, conditions.load());
        let evaporating = conditions.room_temperature - load / self.evaporator_conductance;
        let excess = condensing_temperature - ambient;
        let (liquid_units, vapour_fraction) = (outlet.max(0.0), (-outlet).max(0.0));
        let is_saturated =
            [evaporating, condensing_temperature].map(|t| SATURATION_RANGE.contains(&t));
        if is_saturated.contains(&false) || load <= 0.0 || excess < CLOSEST_APPROACH {
            return None;
        }

        let evaporator = self.properties.saturation(evaporating);
        let condenser = self.properties.saturation(condensing_temperature);
        let discharge = self.compress(&evaporator.vapour, condenser.pressure);
        let gas = Zone::gas(self.properties, &discharge, ambient);
        let liquid = Zone::liquid(self.properties, &condenser, ambient);
        let leaving = liquid.after(liquid_units);
        let outlet_enthalpy = leaving.enthalpy + vapour_fraction * condenser.latent_heat();
        let flow = load / (evaporator.vapour.enthalpy - outlet_enthalpy);

        let condensed = 1.0 - vapour_fraction;
        let gas_zone = gas.conductance_per_flow(gas.units_to_reach(condensing_temperature));
        let condensing_zone = condensed * condenser.latent_heat() / excess;
        let liquid_zone = liquid.conductance_per_flow(liquid_units);
        let all_zones = gas_zone + condensing_zone + liquid_zone;
        let filling = (liquid_zone + 0.5 * condensed * condensing_zone) / all_zones;
        let condenser_level = filling * self.condenser_volume;
        let condenser_charge = condenser.charge(self.condenser_volume, condenser_level);

        (flow > 0.0 && condensed > 0.0).then(|| SteadyState {
            power: flow * (discharge.enthalpy - evaporator.vapour.enthalpy),
            flow,
            valve_opening: flow / self.open_valve_flow(condenser.pressure - evaporator.pressure),
            evaporator,
            condenser,
            discharge,
            outlet_enthalpy,
            outlet_temperature: leaving.temperature,
            subcooling: condensing_temperature - leaving.temperature,
            exit_temperature_difference: leaving.temperature - ambient,
            needed_conductance: flow * all_zones,
            condenser_charge,
            condenser_level,
            evaporator_level: evaporator
                .level(self.evaporator_volume, self.charge - condenser_charge),
        })
    }
}
