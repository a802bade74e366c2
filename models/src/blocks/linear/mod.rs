//! Linear dynamics.

mod delays;
mod discrete;
mod filters;
mod integrator;
mod lags;
mod sampling;
mod state_space;
mod transfer_function;
mod transfer_matrix;
mod variable_delay;

pub use delays::{DeadTime, Fopdt, MovingAverage, Sopdt};
pub use discrete::{DiscreteIntegrator, DiscreteStateSpace, DiscreteTransferFunction};
pub use filters::{Derivative, HighPass, LowPass, Notch};
pub use integrator::Integrator;
pub use lags::{FirstOrder, LeadLag, SecondOrder};
pub use sampling::{UnitDelay, ZeroOrderHold};
pub use state_space::StateSpace;
pub use transfer_function::TransferFunction;
pub use transfer_matrix::TransferMatrix;
pub use variable_delay::VariableDelay;
