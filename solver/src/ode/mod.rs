//! Error-controlled integration from one instant to the next. Nothing here allocates in a step.

mod crossing;
mod dormand_prince;
mod linear;
mod rodas;
mod short_step;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use dormand_prince::DormandPrince;
use rodas::Rodas;
pub use short_step::MAX_SLOW_STATES;

/// Ends a run that would otherwise seem to hang.
const MAX_ATTEMPTS: u32 = 20_000_000;
/// Explicit steps at the stability limit before the L-stable method takes over for good.
const STIFF_STEPS: u8 = 15;
const SAFETY: f64 = 0.9;
const MAX_GROWTH: f64 = 5.0;
const MAX_SHRINK: f64 = 0.2;

/// `dx/dt = rates(t, x)`, valid until an indicator changes sign.
pub trait Ode {
    fn rates(&mut self, time: f64, states: &[f64], rates: &mut [f64]);
    fn indicators(&mut self, time: f64, states: &[f64], values: &mut [f64]);
}

/// A point of the solution, with its slope.
struct Point {
    time: f64,
    states: Vec<f64>,
    rates: Vec<f64>,
}

/// A one-step method with an error estimate.
trait Method {
    /// Fills `to` with the solution one `step` after `from`, and `error` with its estimated error.
    fn attempt(
        &mut self,
        ode: &mut dyn Ode,
        from: &Point,
        step: f64,
        to: &mut Point,
        error: &mut [f64],
    );
}

/// All that one call of [`Solver::advance`] leaves for the next, and so part of a saved state.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct SolverMemory {
    next_step: Option<f64>,
    stiff_steps: u8,
}

impl SolverMemory {
    pub fn new(stiff: bool) -> Self {
        Self { next_step: None, stiff_steps: if stiff { STIFF_STEPS } else { 0 } }
    }

    fn is_stiff(self) -> bool {
        self.stiff_steps >= STIFF_STEPS
    }
}

/// Why [`Solver::advance`] returned.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    End,
    /// An indicator has just changed sign, at this time.
    Crossing(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    RateNotFinite,
    StepTooSmall,
    TooManySteps,
}

/// Where the solver gave up, and the state that was most to blame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Failure {
    pub cause: Cause,
    pub time: f64,
    pub state: usize,
}

/// The workspace for one system of equations.
pub struct Solver {
    now: Point,
    next: Point,
    error: Vec<f64>,
    /// Below its nominal size, a state's error is judged in absolute terms.
    nominals: Vec<f64>,
    signs: crossing::Signs,
    explicit: DormandPrince,
    implicit: Rodas,
    stiff_below_step: f64,
    linear: linear::Propagator,
}

impl Solver {
    pub fn new(nominals: Vec<f64>, indicators: usize) -> Self {
        let size = nominals.len();
        let point = || Point { time: 0.0, states: vec![0.0; size], rates: vec![0.0; size] };
        Self {
            now: point(),
            next: point(),
            error: vec![0.0; size],
            nominals,
            signs: crossing::Signs::new(indicators, size),
            explicit: DormandPrince::new(size),
            implicit: Rodas::new(size),
            stiff_below_step: f64::INFINITY,
            linear: linear::Propagator::NONE,
        }
    }

    /// Keeps to the explicit method for as long as it is stable with steps of this length.
    pub fn stiff_below_step(self, step: f64) -> Self {
        Self { stiff_below_step: step, ..self }
    }

    /// The start values for `advance`, and afterwards its result.
    pub fn states(&mut self) -> &mut [f64] {
        &mut self.now.states
    }

    /// The numbers of states and of indicators.
    pub fn sizes(&self) -> (usize, usize) {
        (self.nominals.len(), self.signs.len())
    }

    /// Integrates from `start` to exactly `end`, or to the first state event before it.
    pub fn advance(
        &mut self,
        ode: &mut dyn Ode,
        memory: &mut SolverMemory,
        tolerance: f64,
        (start, end): (f64, f64),
    ) -> Result<Stop, Failure> {
        self.now.time = start;
        ode.rates(start, &self.now.states, &mut self.now.rates);
        if let Some(state) = self.now.rates.iter().position(|rate| !rate.is_finite()) {
            return Err(Failure { cause: Cause::RateNotFinite, time: start, state });
        }
        self.signs.start(ode, &self.now);

        let span = end - start;
        // Counted from `start`, so that a transient can be resolved however late it comes.
        let mut elapsed = 0.0;
        let mut proposal = memory.next_step.unwrap_or_else(|| self.first_step(span));
        let mut moved = true;
        let mut worst = 0;
        for _ in 0..MAX_ATTEMPTS {
            let stiff = memory.is_stiff();
            if stiff && moved {
                self.implicit.linearize(ode, &self.now, &self.nominals);
            }
            let last = elapsed + 1.01 * proposal >= span;
            let step = if last { span - elapsed } else { proposal };
            self.attempt(ode, stiff, step);
            let error;
            (error, worst) = self.worst_error(tolerance);
            // Both error estimates shrink with the step to the power of the method's order.
            let order = if stiff { 4.0 } else { 5.0 };
            let resize = || (SAFETY * libm::pow(error, -1.0 / order)).clamp(MAX_SHRINK, MAX_GROWTH);

            moved = error <= 1.0;
            if !moved {
                proposal = step * resize();
                if proposal < (16.0 * f64::EPSILON * elapsed).max(1e-30 * span) {
                    return Err(Failure {
                        cause: Cause::StepTooSmall,
                        time: self.now.time,
                        state: worst,
                    });
                }
                continue;
            }
            // A step that was cut short to meet the end says nothing about the next one.
            if !last {
                proposal = step * resize();
                let is_short = step < self.stiff_below_step;
                if !stiff && is_short && self.explicit.is_at_stability_limit(step, &self.next) {
                    memory.stiff_steps += 1;
                } else if !stiff && error < 0.1 {
                    memory.stiff_steps = memory.stiff_steps.saturating_sub(1);
                }
            }
            let crossing = self.find_crossing(ode, stiff, step);
            std::mem::swap(&mut self.now, &mut self.next);
            if let Some(step) = crossing {
                memory.next_step = None;
                return Ok(Stop::Crossing((start + (elapsed + step)).min(end)));
            }
            if last {
                memory.next_step = Some(proposal);
                return Ok(Stop::End);
            }
            elapsed += step;
            self.now.time = start + elapsed;
        }
        Err(Failure { cause: Cause::TooManySteps, time: self.now.time, state: worst })
    }

    fn attempt(&mut self, ode: &mut dyn Ode, stiff: bool, step: f64) {
        self.next.time = self.now.time + step;
        let method: &mut dyn Method = if stiff { &mut self.implicit } else { &mut self.explicit };
        method.attempt(ode, &self.now, step, &mut self.next, &mut self.error);
    }

    /// A step in which no state changes by more than a hundredth of its size.
    fn first_step(&self, span: f64) -> f64 {
        let Point { states, rates, .. } = &self.now;
        let limits = (states.iter().zip(rates).zip(&self.nominals))
            .map(|((state, rate), nominal)| state.abs().max(*nominal) / rate.abs());
        0.01 * limits.fold(span, f64::min).max(1e-20 * span)
    }

    /// The largest error as a share of what is allowed, and its state. NaN counts as infinite.
    fn worst_error(&self, tolerance: f64) -> (f64, usize) {
        let mut worst = (0.0, 0);
        for (index, error) in self.error.iter().enumerate() {
            let (before, after) = (self.now.states[index], self.next.states[index]);
            if !(error + after + self.next.rates[index]).is_finite() {
                return (f64::INFINITY, index);
            }
            let size = self.nominals[index].max(before.abs()).max(after.abs());
            let share = error.abs() / (tolerance * size);
            if share > worst.0 {
                worst = (share, index);
            }
        }
        worst
    }
}
