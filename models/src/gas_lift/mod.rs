//! Dirza, Skogestad and Krishnamoorthy, "Optimal Resource Allocation using Distributed
//! Feedback-based Real-time Optimization".

mod central;
mod optimizer;
mod parameters;
mod plant;
mod well;

pub use central::{Allocation, Producer, best_allocation};
pub(crate) use optimizer::GasLiftOptimizer;
pub(crate) use plant::GasLiftWell;
