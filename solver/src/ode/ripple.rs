//! Indicators that move faster than the states, as `sin(time) - 0.9` does.
//!
//! The error test does not see them. So they are sampled within each step, which is shortened until
//! none turns more than once. A turn towards zero is then searched for a crossing.

use super::{MAX_SHRINK, Method, Ode, Solver, Step};

/// Uneven, so that no period fits between all of them. Those near the ends give the slopes there.
pub const SHARES: [f64; 11] =
    [0.0, 1e-3, 0.113, 0.257, 0.379, 0.511, 0.631, 0.769, 0.887, 0.999, 1.0];
/// The first step is this much shorter than the states ask for.
pub const CAUTION: f64 = 1e-4;
/// Narrows a turn to 10⁻⁶ of its interval, and so its value to 10⁻¹² of the swing.
const GOLDEN_SECTIONS: usize = 30;

pub enum Verdict {
    /// With the length to try next.
    TooLong(f64),
    /// As it is, or with this length just after a crossing.
    Ends(Option<f64>),
}

impl Solver {
    pub(super) fn inspect(&mut self, ode: &mut dyn Ode, step: Step, tolerance: f64) -> Verdict {
        let Some(first) = self.first_suspect(ode, step) else {
            return Verdict::TooLong(MAX_SHRINK * step.size);
        };
        let hint = (first < 1.0).then_some(first);
        // Beside a corner the rates are not smooth, so a part of a good step may be a bad one.
        match self.find_crossing(ode, step, hint) {
            Some(size) if self.judge(ode, Step { size, ..step }, tolerance).0 > 1.0 => {
                Verdict::TooLong(0.5 * size)
            }
            None if first < 1.0 => Verdict::TooLong(first * step.size),
            crossing => Verdict::Ends(crossing),
        }
    }

    /// The share of the step at which an indicator seems to have crossed, or infinity. None if one
    /// turns too often to tell.
    fn first_suspect(&mut self, ode: &mut dyn Ode, step: Step) -> Option<f64> {
        for (node, share) in SHARES.into_iter().enumerate() {
            self.read_indicators(ode, step, share);
            self.signs
                .samples
                .iter_mut()
                .zip(&self.signs.trial)
                .for_each(|(own, value)| own[node] = *value);
        }
        let mut first = f64::INFINITY;
        for index in 0..self.signs.len() {
            let side = if self.signs.samples[index][0] > 0.0 { 1.0 } else { -1.0 };
            let gaps = self.signs.samples[index].map(|value| side * value);
            let [least, most] =
                [f64::min, f64::max].map(|pick| gaps.into_iter().fold(gaps[0], pick));
            if most - least < 0.1 * least {
                continue;
            }
            let is_turn = |&at: &usize| {
                let [before, after] = [gaps[at] - gaps[at - 1], gaps[at + 1] - gaps[at]];
                before * after < 0.0
            };
            let mut turns = (1..SHARES.len() - 1).filter(is_turn);
            let turn = turns.next();
            if turns.next().is_some() {
                return None;
            }
            let crossing = match (gaps.iter().position(|gap| *gap < 0.0), turn) {
                (Some(node), _) => Some(SHARES[node]),
                (_, Some(at)) if gaps[at] == least => {
                    self.search_dip(ode, step, index, side, [SHARES[at - 1], SHARES[at + 1]])
                }
                _ => None,
            };
            first = crossing.map_or(first, |share| share.min(first));
        }
        Some(first)
    }

    fn search_dip(
        &mut self,
        ode: &mut dyn Ode,
        step: Step,
        index: usize,
        side: f64,
        [mut near, mut far]: [f64; 2],
    ) -> Option<f64> {
        let mut gap_at = |share: f64| {
            self.read_indicators(ode, step, share);
            (share, side * self.signs.trial[index])
        };
        let golden = |from: f64, to: f64| from + 0.381_966 * (to - from);
        let mut best = gap_at(golden(near, far));
        for _ in 0..GOLDEN_SECTIONS {
            if best.1 < 0.0 {
                return Some(best.0);
            }
            let other = gap_at(golden(best.0, far));
            if other.1 < best.1 {
                (near, best) = (best.0, other);
            } else {
                (near, far) = (other.0, near);
            }
        }
        None
    }

    fn read_indicators(&mut self, ode: &mut dyn Ode, step: Step, share: f64) {
        let method: &dyn Method = if step.is_implicit() { &self.implicit } else { &self.explicit };
        method.interpolate([&self.now, &self.next], step.size, share, &mut self.probe.states);
        ode.indicators(self.time_at(step, share), &self.probe.states, &mut self.signs.trial);
    }
}
