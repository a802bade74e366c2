//! What every model of the properties speaks of.

/// In J/(mol·K).
pub const GAS_CONSTANT: f64 = 8.314;

#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    Liquid,
    Vapour,
}

/// One phase at one temperature and pressure.
#[derive(Clone, Copy)]
pub struct State {
    pub temperature: f64,
    pub pressure: f64,
    pub enthalpy: f64,
    pub entropy: f64,
    pub density: f64,
    /// At constant pressure.
    pub heat_capacity: f64,
}
