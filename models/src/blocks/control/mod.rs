//! Controllers, and the parts around them.

mod continuous_pid;
mod fuzzy;
mod model_bank;
mod mpc;
mod pid;
mod price_coordinator;
mod state_feedback;
mod structures;

pub use continuous_pid::ContinuousPid;
pub use fuzzy::FuzzyGainScheduler;
pub use model_bank::ModelBank;
pub use mpc::LinearMpc;
pub use pid::Pid;
pub use price_coordinator::PriceCoordinator;
pub use state_feedback::StateFeedback;
pub use structures::{GainSchedule, Pwm, SmithPredictor, SplitRange};
