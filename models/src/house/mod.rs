//! De Oliveira, Jäschke and Skogestad, "Dynamic online optimization of a house heating system in a
//! fluctuating energy price scenario".

mod combination;
mod forecast;
mod invariant;
mod mpc;
mod parameters;
mod planning;
mod plant;
mod room;

pub use invariant::HouseInvariantTracker;
pub use mpc::HouseMpc;
pub use plant::HouseHeating;
