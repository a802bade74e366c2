//! Grelet, Dufour, Nadri, Lemort and Reiche, "Model based control for waste heat recovery heat
//! exchangers Rankine cycle system in heavy duty trucks".

mod boilers;
mod channel;
mod cycle;
mod evaporator;
mod feedforward;
mod fluid;
mod machines;
mod parameters;
mod reduced;

pub use cycle::TruckCycle;
pub use evaporator::RankineEvaporator;
pub use feedforward::RankineFeedforward;
