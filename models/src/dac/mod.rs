//! Paajanen, "Heat Circulation and Heating Control of CO2 Direct Air Capture System".

mod cartridge;
mod design;
mod ledger;
mod manifold;
mod mark;
mod network;
mod radiator;
mod selector;
mod sensor;
mod sequencer;
mod store;
mod water;

pub use cartridge::DacCartridge;
pub use manifold::DacManifold;
pub use mark::DacPerformanceMark;
pub use radiator::DacRadiator;
pub use selector::DacStateSelector;
pub use sensor::DacVirtualSensor;
pub use sequencer::DacSequencer;
pub use store::DacThermalStore;

/// The thesis's 0 pu of temperature, in K: the middle of its 21 to 24 °C.
const AMBIENT: f64 = 295.65;
/// Its 1 pu of temperature, in K.
const OPERATING: f64 = 353.15;
/// The sorbent counts as heated at 0.95 pu.
const HEATED: f64 = AMBIENT + 0.95 * (OPERATING - AMBIENT);
/// Its 1 pu of flow, in kg/s.
const NOMINAL_FLOW: f64 = 0.028;
const CHAMBERS: usize = 3;
