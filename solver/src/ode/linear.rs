//! The closed form of `dx/dt = a·x + b`: a step adds `(exp(a·h) − 1) / a` times the derivative.

use super::{Ode, Solver};

/// So large a state that `b` vanishes in rounding. `a` then does not depend on when it was taken.
const PROBE: f64 = 1e150;

/// That factor, for the step that was taken last.
#[derive(Clone)]
pub struct Propagator {
    step: f64,
    factor: f64,
}

impl Propagator {
    pub const NONE: Self = Self { step: f64::NAN, factor: f64::NAN };

    #[cold]
    fn new(far_rate: f64, step: f64) -> Self {
        let coefficient = far_rate / PROBE;
        let factor = libm::expm1(coefficient * step) / coefficient;
        Self { step, factor: if coefficient == 0.0 { step } else { factor } }
    }
}

impl Solver {
    /// Drops what it has derived from the equations, whose parameters have changed.
    pub fn forget_equations(&mut self) {
        self.linear = Propagator::NONE;
    }

    /// The state one `step` later.
    #[inline(always)]
    pub fn advance_linear(
        &mut self,
        ode: &mut (impl Ode + ?Sized),
        time: f64,
        state: f64,
        step: f64,
    ) -> f64 {
        let mut rate_at = |state| {
            let mut rate = [0.0];
            ode.rates(time, &[state], &mut rate);
            rate[0]
        };
        if self.linear.step != step {
            self.linear = Propagator::new(rate_at(PROBE), step);
        }
        state + self.linear.factor * rate_at(state)
    }
}
