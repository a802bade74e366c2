//! Blocks that make, combine or obey Boolean signals.

mod gates;
mod timers;
mod triggered;

pub use gates::{And, Compare, Not, Or, Switch};
pub use timers::{OffDelay, OnDelay, Timer};
pub use triggered::{Counter, Edge, Latch, TriggeredSampler};

/// An event indicator for a Boolean input, since OpenModelica raises no event when one changes.
pub(super) fn indicator(input: bool) -> f64 {
    if input { 1.0 } else { -1.0 }
}
