//! The variables that the valve could hold constant.

use fmuloop_models::ammonia::SteadyState;

pub struct Candidate {
    /// As in the ids of findings.
    pub id: &'static str,
    /// The output of `AmmoniaCycle`.
    pub output: &'static str,
    pub unit: &'static str,
    /// The implementation error, n of table 4.
    pub error: f64,
    pub value: fn(&SteadyState) -> f64,
}

impl Candidate {
    pub fn label(&self) -> String {
        self.id.replace('_', " ")
    }
}

pub const HIGH_PRESSURE: Candidate = Candidate {
    id: "high_pressure",
    output: "high_pressure",
    unit: "Pa",
    error: 1e5,
    value: |point| point.condenser.pressure,
};
pub const LOW_PRESSURE: Candidate = Candidate {
    id: "low_pressure",
    output: "low_pressure",
    unit: "Pa",
    error: 3e4,
    value: |point| point.evaporator.pressure,
};
pub const VALVE: Candidate = Candidate {
    id: "valve",
    output: "valve_position",
    unit: "1",
    error: 0.01,
    value: |point| point.valve_opening,
};
pub const EVAPORATOR_LEVEL: Candidate = Candidate {
    id: "evaporator_level",
    output: "evaporator_level",
    unit: "m3",
    error: 0.01,
    value: |point| point.evaporator_level,
};
pub const CONDENSER_LEVEL: Candidate = Candidate {
    id: "condenser_level",
    output: "condenser_level",
    unit: "m3",
    error: 0.01,
    value: |point| point.condenser_level,
};
pub const OUTLET_TEMPERATURE: Candidate = Candidate {
    id: "outlet_temperature",
    output: "outlet_temperature",
    unit: "K",
    error: 1.0,
    value: |point| point.outlet_temperature,
};
pub const SUBCOOLING: Candidate = Candidate {
    id: "subcooling",
    output: "subcooling",
    unit: "K",
    error: 1.5,
    value: |point| point.subcooling,
};
pub const EXIT_DIFFERENCE: Candidate = Candidate {
    id: "exit_difference",
    output: "exit_temperature_difference",
    unit: "K",
    error: 1.5,
    value: |point| point.exit_temperature_difference,
};

/// Those that the valve can move, each with the system that holds it.
pub const STRUCTURES: [(Candidate, &str); 7] = [
    (CONDENSER_LEVEL, "ammonia"),
    (EVAPORATOR_LEVEL, "ammonia-evaporator-level"),
    (EXIT_DIFFERENCE, "ammonia-exit-difference"),
    (SUBCOOLING, "ammonia-subcooling"),
    (OUTLET_TEMPERATURE, "ammonia-outlet-temperature"),
    (HIGH_PRESSURE, "ammonia-high-pressure"),
    (VALVE, "ammonia-valve"),
];
