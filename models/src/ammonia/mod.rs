//! Jensen and Skogestad, "Optimal operation of an ammonia refrigeration cycle".

mod cycle;
mod dry_cycle;
mod dry_flows;
mod equipment;
mod flows;
mod properties;
mod srk;
mod state;
mod steady;

pub(crate) use cycle::AmmoniaCycle;
pub(crate) use dry_cycle::AmmoniaDryCycle;
pub use equipment::Equipment;
pub use properties::{Phase, Properties};
pub use steady::{Conditions, SteadyState};
