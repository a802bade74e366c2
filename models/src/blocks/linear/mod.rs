//! Linear dynamics.

mod delays;
mod integrator;
mod lags;
mod sampling;
mod state_space;
mod transfer_function;

pub use delays::{DeadTime, Fopdt, MovingAverage, Sopdt};
pub use integrator::Integrator;
pub use lags::{FirstOrder, LeadLag, SecondOrder};
pub use sampling::{UnitDelay, ZeroOrderHold};
pub use state_space::StateSpace;
pub use transfer_function::TransferFunction;
