//! Keeps a run from getting ahead of the wall clock.
//!
//! That is for a person or a device that follows the run as it happens.

use std::time::{Duration, Instant};

use crate::interruption;

/// The longest sleep between two looks for Ctrl-C.
const NAP: Duration = Duration::from_millis(100);
/// How far a run may fall behind before it is worth a warning.
const LATE: Duration = Duration::from_millis(500);

pub struct Pacing {
    /// Simulated seconds per real second.
    speed: f64,
    origin: (Instant, f64),
    has_warned: bool,
}

impl Pacing {
    pub fn new(speed: f64, start: f64) -> Self {
        Self { speed, origin: (Instant::now(), start), has_warned: false }
    }

    /// Each deadline counts from the start, so that delays do not add up.
    pub fn wait_for(&mut self, time: f64) {
        let due = Duration::try_from_secs_f64((time - self.origin.1) / self.speed)
            .unwrap_or(Duration::MAX);
        let elapsed = self.origin.0.elapsed();
        while let Some(rest) = due.checked_sub(self.origin.0.elapsed())
            && !interruption::is_requested()
        {
            std::thread::sleep(rest.min(NAP));
        }
        if elapsed.saturating_sub(due) > LATE && !std::mem::replace(&mut self.has_warned, true) {
            crate::warning!("the run has fallen behind real time at t = {time} s");
        }
    }
}
