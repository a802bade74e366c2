//! Controllers, and the parts around them.

mod model_bank;
mod mpc;
mod pid;
mod state_feedback;
mod structures;

pub use model_bank::ModelBank;
pub use mpc::LinearMpc;
pub use pid::Pid;
pub use state_feedback::StateFeedback;
pub use structures::{GainSchedule, Pwm, SmithPredictor, SplitRange};
