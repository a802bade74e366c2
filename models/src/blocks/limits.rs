//! Limits on a block's output, either of which may be absent.

use fmuloop_fmu::{Result, ensure};

use super::{UNLIMITED, check_limits};

/// [`UNLIMITED`] becomes the infinity that it stands for. Taken at its word, it would end a blow-up
/// at a finite number that looks like a result.
#[derive(Clone, Copy)]
pub struct Limits {
    pub lower: f64,
    pub upper: f64,
}

impl Limits {
    pub fn new(lower_limit: f64, upper_limit: f64) -> Self {
        Self {
            lower: if lower_limit == -UNLIMITED { f64::NEG_INFINITY } else { lower_limit },
            upper: if upper_limit == UNLIMITED { f64::INFINITY } else { upper_limit },
        }
    }

    pub fn check(self) -> Result {
        check_limits(self.lower, self.upper)
    }

    /// Checks the output from which a controller is to start.
    pub fn check_start(self, start_at_rest: bool, initial_output: f64) -> Result {
        ensure!(
            start_at_rest || initial_output == 0.0,
            "initial_output has no effect unless start_at_rest is true"
        );
        ensure!(
            !start_at_rest || self.clamp(initial_output) == initial_output,
            "initial_output ({initial_output}) is not between lower_limit and upper_limit"
        );
        Ok(())
    }

    pub fn clamp(self, value: f64) -> f64 {
        value.clamp(self.lower, self.upper)
    }

    /// How far a value lies beyond each limit. Both are finite, to serve as event indicators.
    pub fn excesses(self, value: f64) -> [f64; 2] {
        [self.lower - value, value - self.upper].map(|excess| excess.max(-UNLIMITED))
    }
}
