//! Finds the first change of sign of an event indicator within an accepted step.

use super::{Kind, Ode, Point, Solver, Step, ripple};
use crate::root;

/// Where to look inside a step for an indicator that crosses and comes back.
const PROBES: [f64; 7] = [0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875];

/// The indicators at the start of the integration, and room to compare others with them.
#[derive(Clone)]
pub struct Signs {
    initial: Vec<f64>,
    pub(super) trial: Vec<f64>,
    pub(super) samples: Vec<[f64; ripple::SHARES.len()]>,
    /// Those that have changed sign by the end of the step.
    changed: Vec<bool>,
    interpolated: Vec<f64>,
}

impl Signs {
    pub fn new(indicators: usize, states: usize) -> Self {
        Self {
            initial: vec![0.0; indicators],
            trial: vec![0.0; indicators],
            samples: vec![Default::default(); indicators],
            changed: vec![false; indicators],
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

    fn pick_changed(&mut self) {
        for ((changed, initial), trial) in
            self.changed.iter_mut().zip(&self.initial).zip(&self.trial)
        {
            *changed = (*initial > 0.0) != (*trial > 0.0);
        }
    }

    /// Positive once any of the picked indicators has changed sign, and negative before.
    fn overshoot_at(&mut self, ode: &mut dyn Ode, point: &Point) -> f64 {
        ode.indicators(point.time, &point.states, &mut self.trial);
        let picked = (0..self.len()).filter(|&index| self.changed[index]);
        let overshoots = picked.map(|index| overshoot(self.initial[index], self.trial[index]));
        overshoots.fold(f64::MIN, f64::max)
    }

    /// FMI's two domains are `z > 0` and `z ≤ 0`.
    fn differ(&self) -> bool {
        self.initial
            .iter()
            .zip(&self.trial)
            .any(|(initial, trial)| (*initial > 0.0) != (*trial > 0.0))
    }
}

/// How far an indicator is beyond zero, seen from the side that it started on. It is never zero.
pub fn overshoot(initial: f64, now: f64) -> f64 {
    let now = if now == 0.0 { -f64::MIN_POSITIVE } else { now };
    if initial > 0.0 { -now } else { now }
}

impl Solver {
    /// If an indicator changes sign in the step just taken, shortens that step to end right after
    /// the change and returns its length.
    pub(super) fn find_crossing(
        &mut self,
        ode: &mut dyn Ode,
        Step { size: step, kind, .. }: Step,
        hint: Option<f64>,
    ) -> Option<f64> {
        if self.signs.is_empty() {
            return None;
        }
        let past = self.step_past_crossing(ode, kind, step, hint)?;
        self.signs.pick_changed();
        let ends = [
            (0.0, self.signs.overshoot_at(ode, &self.now)),
            (past, self.signs.overshoot_at(ode, &self.next)),
        ];
        let overshoot = |step| {
            self.attempt(ode, kind, step);
            self.signs.overshoot_at(ode, &self.next)
        };
        let [one, other] = root::narrow(overshoot, ends, f64::EPSILON * past);
        let after = one.0.max(other.0);
        self.attempt(ode, kind, after);
        Some(after)
    }

    fn step_past_crossing(
        &mut self,
        ode: &mut dyn Ode,
        kind: Kind,
        step: f64,
        hint: Option<f64>,
    ) -> Option<f64> {
        let ends = [&self.now, &self.next];
        if let Some(share) = hint.or_else(|| {
            PROBES.into_iter().find(|&share| self.signs.differ_between(ode, ends, step, share))
        }) {
            // The cubic is only a hint: a real step has to confirm it.
            self.attempt(ode, kind, share * step);
            if self.signs.differ_at(ode, &self.next) {
                return Some(share * step);
            }
            self.attempt(ode, kind, step);
        }
        self.signs.differ_at(ode, &self.next).then_some(step)
    }
}
