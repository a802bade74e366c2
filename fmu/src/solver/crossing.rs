//! Finds the first change of sign of an event indicator within an accepted step.

use super::{Ode, Point, Solver};

/// Where to look inside a step for an indicator that crosses and comes back.
const PROBES: [f64; 7] = [0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875];
/// Enough to narrow a step down to the resolution of a `f64`.
const BISECTIONS: usize = 52;

/// The indicators at the start of the integration, and room to compare others with them.
pub struct Signs {
    initial: Vec<f64>,
    trial: Vec<f64>,
    interpolated: Vec<f64>,
}

impl Signs {
    pub fn new(indicators: usize, states: usize) -> Self {
        Self {
            initial: vec![0.0; indicators],
            trial: vec![0.0; indicators],
            interpolated: vec![0.0; states],
        }
    }

    pub fn len(&self) -> usize {
        self.initial.len()
    }

    pub fn is_empty(&self) -> bool {
        self.initial.is_empty()
    }

    pub(super) fn start(&mut self, ode: &mut dyn Ode, point: &Point) {
        if !self.is_empty() {
            ode.indicators(point.time, &point.states, &mut self.initial);
        }
    }

    fn differ_at(&mut self, ode: &mut dyn Ode, point: &Point) -> bool {
        ode.indicators(point.time, &point.states, &mut self.trial);
        self.differ()
    }

    /// The same test on the cubic through both ends of a step.
    fn differ_between(
        &mut self,
        ode: &mut dyn Ode,
        [from, to]: [&Point; 2],
        step: f64,
        share: f64,
    ) -> bool {
        let rest = 1.0 - share;
        for (index, value) in self.interpolated.iter_mut().enumerate() {
            let rise = to.states[index] - from.states[index];
            let bend =
                rest * (step * from.rates[index] - rise) - share * (step * to.rates[index] - rise);
            *value = from.states[index] + share * (rise + rest * bend);
        }
        ode.indicators(from.time + share * step, &self.interpolated, &mut self.trial);
        self.differ()
    }

    /// FMI's two domains are `z > 0` and `z ≤ 0`.
    fn differ(&self) -> bool {
        self.initial
            .iter()
            .zip(&self.trial)
            .any(|(initial, trial)| (*initial > 0.0) != (*trial > 0.0))
    }
}

impl Solver {
    /// If an indicator changes sign in the step just taken, shortens that step to end right after
    /// the change and returns its length.
    pub(super) fn find_crossing(
        &mut self,
        ode: &mut dyn Ode,
        stiff: bool,
        step: f64,
    ) -> Option<f64> {
        if self.signs.is_empty() {
            return None;
        }
        let mut after = self.step_past_crossing(ode, stiff, step)?;
        let mut before = 0.0;
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (before + after);
            self.attempt(ode, stiff, middle);
            *(if self.signs.differ_at(ode, &self.next) { &mut after } else { &mut before }) =
                middle;
        }
        self.attempt(ode, stiff, after);
        Some(after)
    }

    fn step_past_crossing(&mut self, ode: &mut dyn Ode, stiff: bool, step: f64) -> Option<f64> {
        let ends = [&self.now, &self.next];
        if let Some(share) =
            PROBES.into_iter().find(|&share| self.signs.differ_between(ode, ends, step, share))
        {
            // The cubic is only a hint: a real step has to confirm it.
            self.attempt(ode, stiff, share * step);
            if self.signs.differ_at(ode, &self.next) {
                return Some(share * step);
            }
            self.attempt(ode, stiff, step);
        }
        self.signs.differ_at(ode, &self.next).then_some(step)
    }
}
