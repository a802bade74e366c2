//! The steady cycle: sized by optimal design, and then operated with that equipment.

use fmuloop_models::ammonia::{Conditions, Equipment, Properties, SteadyState};
use rayon::prelude::*;

use crate::design::root::find_root;
use crate::design::selection::{Optimum, Plant};
use crate::{Error, Result};

/// Section 3.2 and appendix A.2: 20 kW from −12 to 25 °C.
pub const DESIGN: Conditions = Conditions {
    ambient_temperature: 298.15,
    room_temperature: 261.15,
    heat_loss_coefficient: 20_000.0 / 37.0,
};
/// The least temperature difference in a heat exchanger that design allows, in K.
const PINCH: f64 = 5.0;
/// Chosen, in m³.
const EVAPORATOR_VOLUME: f64 = 0.6;

/// What a property model's part of the publication gives, or was fitted to it.
pub struct Variant {
    /// As in the ids of findings and in the FMU's parameter `properties`.
    pub name: &'static str,
    properties: Properties,
    isentropic_efficiency: f64,
    condenser_volume: f64,
    /// Where the controlled variables are chosen, and the valve's optimal opening there.
    pub nominal: Conditions,
    nominal_opening: f64,
}

/// Section 3.
pub const SRK: Variant = Variant {
    name: "srk",
    properties: Properties::Srk,
    isentropic_efficiency: 0.95,
    condenser_volume: 1.3,
    nominal: Conditions { heat_loss_coefficient: 500.0, ..SIMPLE.nominal },
    nominal_opening: 0.471,
};

/// Appendix A.
pub const SIMPLE: Variant = Variant {
    name: "simple",
    properties: Properties::Simple,
    isentropic_efficiency: 1.0,
    condenser_volume: 0.5,
    nominal: Conditions {
        ambient_temperature: 293.15,
        room_temperature: 263.15,
        heat_loss_coefficient: 20_000.0 / 30.0,
    },
    nominal_opening: 0.63,
};

/// A change in one of the conditions.
#[derive(Clone, Copy)]
pub enum Disturbance {
    Ambient(f64),
    Room(f64),
    HeatLoss(f64),
}

/// d1 to d6 of section 3.3.2. Appendix A.4 has the first four.
pub const DISTURBANCES: [Disturbance; 6] = {
    use Disturbance::{Ambient, HeatLoss, Room};
    [Ambient(10.0), Ambient(-10.0), Room(5.0), Room(-5.0), HeatLoss(100.0), HeatLoss(-100.0)]
};

impl Disturbance {
    pub fn applied_to(self, mut conditions: Conditions) -> Conditions {
        match self {
            Self::Ambient(change) => conditions.ambient_temperature += change,
            Self::Room(change) => conditions.room_temperature += change,
            Self::HeatLoss(change) => conditions.heat_loss_coefficient += change,
        }
        conditions
    }
}

impl std::fmt::Display for Disturbance {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Ambient(change) => write!(formatter, "ambient {change:+} K"),
            Self::Room(change) => write!(formatter, "room {change:+} K"),
            Self::HeatLoss(change) => write!(formatter, "UA {change:+} W/K"),
        }
    }
}

pub struct Cycle {
    pub variant: &'static Variant,
    pub equipment: Equipment,
}

impl Cycle {
    /// The heat exchangers come from the optimal design. The valve and the charge then give the
    /// nominal optimum its opening and a half-full evaporator.
    pub fn sized(variant: &'static Variant) -> Result<Self> {
        let equipment = Equipment {
            properties: variant.properties,
            isentropic_efficiency: variant.isentropic_efficiency,
            condenser_volume: variant.condenser_volume,
            evaporator_volume: EVAPORATOR_VOLUME,
            evaporator_conductance: DESIGN.load() / PINCH,
            // A design does not depend on these three.
            condenser_conductance: 0.0,
            valve_capacity: 1.0,
            charge: 0.0,
        };
        let mut cycle = Self { variant, equipment };
        let design = cycle.optimal_design()?;
        cycle.equipment.condenser_conductance = design.needed_conductance;
        // The first fit only makes the optimum feasible, so that it can be found.
        cycle.fit_valve_and_charge(&design);
        let optimum = *cycle.nominal()?.point();
        cycle.fit_valve_and_charge(&optimum);
        Ok(cycle)
    }

    fn fit_valve_and_charge(&mut self, point: &SteadyState) {
        self.equipment.valve_capacity *= point.valve_opening / self.variant.nominal_opening;
        self.equipment.charge = point.condenser_charge
            + point.evaporator.charge(EVAPORATOR_VOLUME, 0.5 * EVAPORATOR_VOLUME);
    }

    /// The design with this much sub-cooling whose outlet just keeps the pinch.
    pub fn design(&self, subcooling: f64) -> Option<SteadyState> {
        let condensing = DESIGN.ambient_temperature + PINCH + subcooling;
        self.equipment.steady_state(&DESIGN, condensing, (subcooling / PINCH).ln_1p())
    }

    /// Equation 2. The power rises with each temperature difference, so both pinches are active
    /// and the sub-cooling is left. Its minimum may lie on the bound of zero.
    pub fn optimal_design(&self) -> Result<SteadyState> {
        let power = |subcooling: f64| self.design(subcooling).map(|design| design.power);
        let slope = |subcooling: f64| Some(power(subcooling + 1e-4)? - power(subcooling)?);
        let subcooling = match slope(0.0) {
            Some(0.0..) => Some(0.0),
            _ => find_root(slope, 0.0, 0.1),
        };
        (subcooling.and_then(|subcooling| self.design(subcooling)))
            .ok_or_else(|| Error::simulation("no design keeps the pinch"))
    }

    /// Equation 3 at the nominal conditions.
    fn nominal(&self) -> Result<Optimum<'_, Self>> {
        Optimum::find(self, self.variant.nominal)
    }

    /// Equation 3 after each of these disturbances.
    pub fn disturbed(&self, disturbances: &[Disturbance]) -> Result<Vec<Optimum<'_, Self>>> {
        let optimum = |disturbance: &Disturbance| {
            Optimum::find(self, disturbance.applied_to(self.variant.nominal))
                .map_err(|error| error.context(disturbance))
        };
        disturbances.par_iter().map(optimum).collect()
    }
}

/// A cycle's optima at its nominal conditions and after each of [`DISTURBANCES`].
pub struct Optima<'a> {
    pub cycle: &'a Cycle,
    pub nominal: Optimum<'a, Cycle>,
    pub disturbed: Vec<Optimum<'a, Cycle>>,
}

impl<'a> Optima<'a> {
    pub fn of(cycle: &'a Cycle) -> Result<Self> {
        Ok(Self { cycle, nominal: cycle.nominal()?, disturbed: cycle.disturbed(&DISTURBANCES)? })
    }
}

impl Plant for Cycle {
    type Conditions = Conditions;
    type Point = SteadyState;

    /// Finds the condensing temperature at which the zones take up the whole condenser.
    fn settle(&self, conditions: &Conditions, outlet: f64) -> Option<SteadyState> {
        // In logarithms, the conductance is almost linear in the excess over the air.
        let at = |log_excess: f64| {
            let condensing = conditions.ambient_temperature + log_excess.exp();
            self.equipment.steady_state(conditions, condensing, outlet)
        };
        let spare = |log_excess| {
            Some((self.equipment.condenser_conductance / at(log_excess)?.needed_conductance).ln())
        };
        at(find_root(spare, PINCH.ln(), 0.3)?).filter(|point| {
            (0.0..=1.0).contains(&point.valve_opening)
                && (0.0..=self.equipment.evaporator_volume).contains(&point.evaporator_level)
        })
    }

    fn cost(&self, point: &SteadyState) -> f64 {
        point.power
    }

    fn input(&self, point: &SteadyState) -> f64 {
        point.valve_opening
    }

    fn guess(&self) -> f64 {
        2.0
    }

    /// In per cent.
    fn loss(&self, power: f64, optimal: f64) -> f64 {
        100.0 * (power / optimal - 1.0)
    }
}
