//! Which method takes the next step. That decides only what a run costs, never what it may be off by.

use super::dormand_prince::DormandPrince;
use super::eighth_order::EighthOrder;
use super::{Method, Ode, Solver, SolverMemory, Step};

/// Explicit steps at the stability limit before the L-stable method takes over.
pub const STIFF_STEPS: u8 = 15;
/// A state that decays this many times within a step is what keeps explicit steps short.
const FAST_DECAY: f64 = 2.5;
/// Explicit steps between two looks at the Jacobian, for each call that a look costs.
const STEPS_PER_CALL: u32 = 50;
/// The attempts over which a method's speed is measured.
const WINDOW: u32 = 10;
/// After so many windows at order eight, order five is measured again.
const HIGH_WINDOWS: u32 = 20;
/// The most windows that it waits after order eight has not paid.
const MAX_WAIT: u32 = 64;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Kind {
    #[default]
    FifthOrder,
    EighthOrder,
    Implicit,
}

/// Sets the two explicit methods against each other, by the time that they cover for each call.
#[derive(Clone)]
pub struct Race {
    pub method: EighthOrder,
    is_high: bool,
    /// Within the present window.
    attempts: u32,
    covered: f64,
    is_cramped: bool,
    /// That of order five in its last window.
    speed_to_beat: f64,
    /// The windows until the next change, and those to wait after a change that did not pay.
    windows_left: u32,
    wait: u32,
}

impl Race {
    pub fn new(size: usize) -> Self {
        Self {
            method: EighthOrder::new(size),
            is_high: false,
            attempts: 0,
            covered: 0.0,
            is_cramped: false,
            speed_to_beat: 0.0,
            windows_left: 2,
            wait: 1,
        }
    }

    /// `room` is the longest that the step could have been. Returns the factor for the next one.
    fn note(&mut self, size: f64, attempts: u32, room: f64) -> f64 {
        (self.attempts, self.covered) = (self.attempts + attempts, self.covered + size);
        self.is_cramped |= 2.0 * size > room;
        if self.attempts < WINDOW {
            return 1.0;
        }
        let calls = if self.is_high { EighthOrder::CALLS } else { DormandPrince::CALLS };
        let speed = self.covered / f64::from(calls * self.attempts);
        let was_cramped = self.is_cramped;
        (self.attempts, self.covered, self.is_cramped) = (0, 0.0, false);
        self.windows_left = self.windows_left.saturating_sub(1);
        if !self.is_high {
            if self.windows_left > 0 || was_cramped {
                return 1.0;
            }
            (self.is_high, self.speed_to_beat, self.windows_left) = (true, speed, HIGH_WINDOWS);
            return 2.0;
        }
        let has_paid = speed > 1.2 * self.speed_to_beat;
        if has_paid && self.windows_left > 0 {
            return 1.0;
        }
        let has_never_paid = self.windows_left + 1 == HIGH_WINDOWS;
        self.wait = if has_never_paid { MAX_WAIT.min(2 * self.wait) } else { 1 };
        (self.is_high, self.windows_left) = (false, self.wait);
        0.2
    }
}

impl Kind {
    /// Its error estimate shrinks with the step to this power.
    pub fn order(self) -> f64 {
        match self {
            Self::FifthOrder => 5.0,
            Self::EighthOrder => 8.0,
            Self::Implicit => 4.0,
        }
    }
}

impl Solver {
    pub(super) fn next_kind(&self, memory: SolverMemory) -> Kind {
        match &self.race {
            _ if memory.stiff_steps >= STIFF_STEPS => Kind::Implicit,
            Some(race) if race.is_high => Kind::EighthOrder,
            _ => Kind::FifthOrder,
        }
    }

    pub(super) fn attempt(&mut self, ode: &mut dyn Ode, kind: Kind, step: f64) {
        let Self { now, next, error, .. } = self;
        next.time = now.time + step;
        match (kind, &mut self.race) {
            (Kind::Implicit, _) => self.implicit.attempt(ode, now, step, next, error),
            (Kind::EighthOrder, Some(race)) => race.method.attempt(ode, now, step, next, error),
            _ => self.explicit.attempt(ode, now, step, next, error),
        }
    }

    /// Learns from a step that has passed the error test at the last of its `attempts`.
    pub(super) fn choose_method(
        &mut self,
        memory: &mut SolverMemory,
        step: Step,
        error: f64,
        (attempts, span): (u32, f64),
    ) {
        if step.is_implicit() {
            // Counts the steps in a row that the explicit method could have taken with ease.
            let is_mild = self.is_for_group && step.size * self.implicit.jacobian.norm() < 1.0;
            memory.stiff_steps =
                if is_mild { (memory.stiff_steps + 1) % (2 * STIFF_STEPS) } else { STIFF_STEPS };
            return;
        }
        let is_short = !step.is_last && step.size < self.stiff_below_step;
        self.short_steps += u32::from(is_short && self.is_for_group);
        if !step.is_last && step.kind == Kind::FifthOrder {
            if is_short && self.explicit.is_at_stability_limit(step.size, &self.next, &self.scales)
            {
                memory.stiff_steps += 1;
            } else if error < 0.1 {
                memory.stiff_steps = memory.stiff_steps.saturating_sub(1);
            }
        }
        if let (Some(race), Some(next)) = (&mut self.race, &mut memory.next_step) {
            // Near the limit of stability, a higher order gains nothing.
            let room = if memory.stiff_steps > 0 { 0.0 } else { span.min(self.longest_step) };
            *next *= race.note(step.size, attempts, room);
        }
    }

    /// The test that comes with a step misses fast states among many slow ones that are still tiny.
    /// So now and then the Jacobian is asked.
    pub(super) fn look_for_stiffness(
        &mut self,
        ode: &mut dyn Ode,
        memory: &mut SolverMemory,
        step: f64,
        tolerance: f64,
    ) {
        if self.short_steps >= STEPS_PER_CALL * self.implicit.jacobian.calls() {
            self.short_steps = 0;
            self.update_jacobian(ode, step, tolerance);
            if self.implicit.jacobian.decay.iter().any(|decay| step * decay > FAST_DECAY) {
                memory.stiff_steps = STIFF_STEPS;
            }
        }
    }
}
