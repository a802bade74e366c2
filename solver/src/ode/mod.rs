//! Error-controlled integration of ordinary differential equations. A step does not allocate, except
//! for the first implicit one of a model with hundreds of states.
//!
//! A run starts with an explicit method, and an L-stable one takes over if it meets stiffness. An
//! FMU has [`Solver::advance`] take it from one instant to the next. A master takes single steps,
//! and looks inside each by its interpolant before it lets it stand.

mod accuracy;
mod choice;
mod crossing;
mod dormand_prince;
mod dwindling;
mod eighth_order;
mod jacobian;
mod linear;
mod linearize;
mod ripple;
mod rodas;
mod rodas_tableau;
mod scales;
mod short_step;
mod stages;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use accuracy::disturb;
use choice::{Kind, Race, STIFF_STEPS};
pub use crossing::overshoot;
use dormand_prince::DormandPrince;
use jacobian::Jacobian;
pub use jacobian::Sparsity;
use ripple::Verdict;
use rodas::Rodas;
pub use scales::{Scales, Seen};
pub use short_step::MAX_SLOW_STATES;

/// Ends a run that would otherwise seem to hang.
const MAX_ATTEMPTS: u32 = 20_000_000;
/// An indicator that is still restless after so many shorter steps is noise.
const MAX_RETAKES: u32 = 8;
const SAFETY: f64 = 0.9;
const MAX_GROWTH: f64 = 5.0;
const MAX_SHRINK: f64 = 0.2;

/// `dx/dt = rates(t, x)`, valid until an indicator changes sign.
#[allow(unused_variables)]
pub trait Ode {
    /// A rate that is not finite means that the point lies outside the equations' domain.
    fn rates(&mut self, time: f64, states: &[f64], rates: &mut [f64]);

    fn indicators(&mut self, time: f64, states: &[f64], values: &mut [f64]) {}

    /// Whether an indicator may swing to and fro while the states move smoothly.
    fn may_ripple(&self) -> bool {
        false
    }

    /// The rates with any intermediate results [disturbed](disturb) as rounding might.
    fn disturbed_rates(&mut self, time: f64, states: &[f64], rates: &mut [f64], round: usize) {
        self.rates(time, states, rates);
    }

    /// How much it matters to the outputs that the states might as well be the `others`, relative
    /// to the outputs' sizes.
    fn output_error(&mut self, time: f64, states: &[f64], others: &[f64]) -> f64 {
        0.0
    }
}

/// A point of the solution, with its slope.
#[derive(Clone)]
struct Point {
    time: f64,
    states: Vec<f64>,
    rates: Vec<f64>,
}

/// A one-step method with an error estimate and an interpolant.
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

    /// The states at a `share` of the last attempt.
    fn interpolate(&self, ends: [&Point; 2], step: f64, share: f64, states: &mut [f64]);
}

/// What one step leaves for the next, besides the [`Scales`], and so part of a saved state.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct SolverMemory {
    next_step: Option<f64>,
    stiff_steps: u8,
}

impl SolverMemory {
    pub fn new(stiff: bool) -> Self {
        Self { next_step: None, stiff_steps: if stiff { STIFF_STEPS } else { 0 } }
    }

    /// Makes the next step no longer than this.
    pub fn shorten(&mut self, step: f64) {
        self.next_step = Some(self.next_step.map_or(step, |next| next.min(step)));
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

impl std::fmt::Display for Cause {
    /// What is wrong with the state's derivative.
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::RateNotFinite => "is not a finite number",
            Self::StepTooSmall => "grows without bound or is undefined",
            Self::TooManySteps => "needs too many solver steps",
        })
    }
}

/// Where the solver gave up, and the state that was most to blame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Failure {
    pub cause: Cause,
    pub time: f64,
    pub state: usize,
}

/// A step that has passed the error test.
#[derive(Clone, Copy, Default)]
pub struct Step {
    pub size: f64,
    /// Whether it reaches the end that was asked for.
    pub is_last: bool,
    kind: Kind,
}

impl Step {
    fn is_implicit(self) -> bool {
        self.kind == Kind::Implicit
    }
}

/// The workspace for one system of equations.
#[derive(Clone)]
pub struct Solver {
    now: Point,
    next: Point,
    /// Time counts from here, so that a transient can be resolved however late it comes.
    origin: f64,
    elapsed: f64,
    attempts: u32,
    rough_rejections: u32,
    last_error: f64,
    error: Vec<f64>,
    /// Room for a point that is only looked at.
    probe: Point,
    pub scales: Scales,
    signs: crossing::Signs,
    explicit: DormandPrince,
    implicit: Rodas,
    /// Only where nothing looks inside a step, since order eight has no interpolant.
    race: Option<Box<Race>>,
    /// Explicit steps since the last look for stiffness.
    short_steps: u32,
    /// The longest step that it tries.
    pub longest_step: f64,
    stiff_below_step: f64,
    is_for_group: bool,
    checks_interpolant: bool,
    linear: linear::Propagator,
}

impl Solver {
    pub fn new(nominals: Vec<f64>, indicators: usize) -> Self {
        let jacobian = Jacobian::dense(nominals.len());
        Self::with(nominals, indicators, jacobian)
    }

    /// For the equations of several models. It heeds [`Ode::output_error`], and goes back to the
    /// explicit method where the stiffness has passed. Unless it `checks_interpolant`, it must not be
    /// asked for states within a step.
    pub fn for_group(nominals: Vec<f64>, sparsity: Sparsity, checks_interpolant: bool) -> Self {
        let mut solver = Self::with(nominals, 0, Jacobian::sparse(sparsity));
        solver.implicit.tableau = &rodas_tableau::RODASP;
        let race = (!checks_interpolant).then(|| Box::new(Race::new(solver.error.len())));
        Self { is_for_group: true, checks_interpolant, race, ..solver }
    }

    fn with(nominals: Vec<f64>, indicators: usize, jacobian: Jacobian) -> Self {
        let size = nominals.len();
        let point = || Point { time: 0.0, states: vec![0.0; size], rates: vec![0.0; size] };
        Self {
            now: point(),
            next: point(),
            origin: 0.0,
            elapsed: 0.0,
            attempts: 0,
            rough_rejections: 0,
            last_error: 1.0,
            error: vec![0.0; size],
            probe: point(),
            scales: Scales::new(nominals),
            signs: crossing::Signs::new(indicators, size),
            explicit: DormandPrince::new(size),
            implicit: Rodas::new(jacobian),
            race: None,
            short_steps: 0,
            longest_step: f64::INFINITY,
            stiff_below_step: f64::INFINITY,
            is_for_group: false,
            checks_interpolant: false,
            linear: linear::Propagator::NONE,
        }
    }

    /// Keeps to the explicit method for as long as it is stable with steps of this length.
    pub fn stiff_below_step(self, step: f64) -> Self {
        Self { stiff_below_step: step, ..self }
    }

    /// The start values, and afterwards those reached.
    pub fn states(&mut self) -> &mut [f64] {
        &mut self.now.states
    }

    /// The numbers of states and of indicators.
    pub fn sizes(&self) -> (usize, usize) {
        (self.error.len(), self.signs.len())
    }

    /// Integrates from `start` to exactly `end`, or to the first state event before it.
    pub fn advance(
        &mut self,
        ode: &mut dyn Ode,
        memory: &mut SolverMemory,
        tolerance: f64,
        (start, end): (f64, f64),
    ) -> Result<Stop, Failure> {
        self.begin(ode, start)?;
        self.signs.start(ode, &self.now);
        let (may_ripple, mut retakes) = (ode.may_ripple() && !self.signs.is_empty(), 0);
        if may_ripple && memory.next_step.is_none() {
            memory.shorten(ripple::CAUTION * self.first_step(end - start));
        }
        loop {
            let step = self.step(ode, memory, tolerance, end)?;
            let found = match may_ripple {
                true => self.inspect(ode, step, tolerance),
                false => Verdict::Ends(self.find_crossing(ode, step, None)),
            };
            let crossing = match found {
                Verdict::Ends(crossing) => crossing,
                Verdict::TooLong(size) if retakes < MAX_RETAKES && size > 1e-12 * (end - start) => {
                    retakes += 1;
                    memory.shorten(size);
                    continue;
                }
                Verdict::TooLong(_) => {
                    self.attempt(ode, step.kind, step.size);
                    self.find_crossing(ode, step, None)
                }
            };
            retakes = 0;
            if let Some(size) = crossing {
                self.commit(Step { size, is_last: false, ..step }, end);
                memory.next_step = may_ripple.then_some(MAX_SHRINK * step.size);
                return Ok(Stop::Crossing(self.now.time.min(end)));
            }
            self.commit(step, end);
            if step.is_last {
                return Ok(Stop::End);
            }
        }
    }

    /// Starts from the [`states`](Self::states), as is needed after any jump in the equations.
    pub fn begin(&mut self, ode: &mut dyn Ode, time: f64) -> Result<(), Failure> {
        self.restart_clock(time);
        self.scales.note(&self.now.states);
        ode.rates(time, &self.now.states, &mut self.now.rates);
        match self.now.rates.iter().position(|rate| !rate.is_finite()) {
            Some(state) => Err(Failure { cause: Cause::RateNotFinite, time, state }),
            None => Ok(()),
        }
    }

    fn restart_clock(&mut self, time: f64) {
        (self.now.time, self.origin, self.elapsed) = (time, time, 0.0);
        (self.attempts, self.rough_rejections) = (0, 0);
    }

    /// Finds a step towards `end` that meets the tolerance. It stands only once it is committed.
    pub fn step(
        &mut self,
        ode: &mut dyn Ode,
        memory: &mut SolverMemory,
        tolerance: f64,
        end: f64,
    ) -> Result<Step, Failure> {
        let span = end - self.origin;
        let proposal = memory.next_step.unwrap_or_else(|| self.first_step(span));
        let mut proposal = proposal.min(self.longest_step);
        if self.short_steps > 0 && self.next_kind(*memory) != Kind::Implicit {
            self.look_for_stiffness(ode, memory, proposal.min(span - self.elapsed), tolerance);
        }
        let (kind, earlier_attempts) = (self.next_kind(*memory), self.attempts);
        if kind == Kind::Implicit {
            self.linearize(ode, proposal.min(span - self.elapsed), tolerance);
        }
        let shortest = (16.0 * f64::EPSILON * self.elapsed).max(1e-30 * span);
        loop {
            let is_last = self.elapsed + 1.01 * proposal >= span;
            let size = if is_last { span - self.elapsed } else { proposal };
            let step = Step { size, is_last, kind };
            self.attempt(ode, kind, size);
            let (error, state) = self.judge(ode, step, tolerance);
            self.attempts += 1;
            let failure = |cause| Err(Failure { cause, time: self.now.time, state });
            if self.attempts > MAX_ATTEMPTS {
                return failure(Cause::TooManySteps);
            }
            let order = kind.order();
            let resized =
                || size * (SAFETY * libm::pow(error, -1.0 / order)).clamp(MAX_SHRINK, MAX_GROWTH);
            if error <= 1.0 {
                // A step that was cut short to meet the end says nothing about the next one.
                let damping = if is_last { 1.0 } else { self.damping(step, error) };
                memory.next_step = Some(if is_last { proposal } else { damping * resized() });
                self.choose_method(memory, step, error, (self.attempts - earlier_attempts, span));
                self.follow_dwindling(ode, tolerance);
                return Ok(step);
            }
            proposal = resized();
            if proposal < shortest {
                // A state that leaves zero at a corner has no relative accuracy, however short the step.
                if !self.is_coarsely_accurate(tolerance) {
                    return failure(Cause::StepTooSmall);
                }
                memory.next_step = Some(size);
                return Ok(step);
            }
            self.learn_from_rejection(ode, step, state, tolerance);
        }
    }

    /// At its limit of stability, the explicit method's steps swing and often fail. Heeding the
    /// error's trend steadies them (Gustafsson, "Control theoretic techniques for stepsize selection").
    fn damping(&mut self, step: Step, error: f64) -> f64 {
        if step.kind != Kind::FifthOrder || !self.is_for_group {
            return 1.0;
        }
        let error = error.max(1e-4);
        libm::pow(std::mem::replace(&mut self.last_error, error), 0.04) * libm::pow(error, 0.03)
    }

    /// The time at a `share` of the step that has been found.
    pub fn time_at(&self, step: Step, share: f64) -> f64 {
        self.origin + (self.elapsed + share * step.size)
    }

    /// The states there.
    pub fn interpolate(&self, step: Step, share: f64, states: &mut [f64]) {
        let method: &dyn Method = if step.is_implicit() { &self.implicit } else { &self.explicit };
        match share {
            0.0 => states.copy_from_slice(&self.now.states),
            1.0 => states.copy_from_slice(&self.next.states),
            _ => method.interpolate([&self.now, &self.next], step.size, share, states),
        }
    }

    /// Moves to the end of the step.
    pub fn commit(&mut self, step: Step, end: f64) {
        std::mem::swap(&mut self.now, &mut self.next);
        self.scales.note(&self.now.states);
        if step.is_last {
            self.restart_clock(end);
        } else {
            self.elapsed += step.size;
            self.now.time = self.origin + self.elapsed;
        }
    }

    /// A step in which no state changes by more than a hundredth of its size.
    fn first_step(&self, span: f64) -> f64 {
        let Point { states, rates, .. } = &self.now;
        let limits = (states.iter().zip(rates).zip(&self.scales.nominals))
            .map(|((state, rate), nominal)| state.abs().max(*nominal) / rate.abs());
        0.01 * limits.fold(span, f64::min).max(1e-20 * span)
    }
}
