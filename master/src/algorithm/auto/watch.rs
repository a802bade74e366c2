//! What happens within a solver's step, which its error test does not see.
//!
//! The solver looks after the states. An event indicator that dips across zero, the peak of a
//! metric's input, or the past that a dead time has to keep may all lie between the two ends of a
//! step. So these are sampled within it, and a step that is too long to resolve them is refused.

use fmuloop_solver::ode::overshoot;
use fmuloop_standard::fmi2::Reference;

use super::member::Members;
use super::quartic::{NODES, Quartic};
use crate::Result;
use crate::system::System;

/// The highest term of a signal that only has to be recognised may be this share of its movement.
const ROUGH: f64 = 2e-3;
/// That of any signal may be this many times the tolerance, since the next term is far smaller.
const FINE: f64 = 30.0;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Purpose {
    /// A source whose shape could slip between the solver's stages, where a block flattens it.
    Shape,
    /// A signal that a dead time or a trace keeps.
    Values,
    /// The same, and its turning points have to be shown to the members.
    Extremes,
    Indicator,
}

#[derive(Clone)]
struct Signal {
    purpose: Purpose,
    /// At the [`NODES`] of the present step.
    samples: [f64; 5],
    lowest: f64,
    highest: f64,
    /// What no shorter step has been able to resolve.
    noise: f64,
}

#[derive(Clone, Default)]
pub struct Watch {
    /// The indicators, the signals within members, and then the slots.
    signals: Vec<Signal>,
    indicators: usize,
    /// The packed members, each with the signals that its metrics and dead times get.
    within: Vec<(usize, Vec<Reference>)>,
    /// The members with indicators.
    owners: Vec<usize>,
    slots: Vec<usize>,
    /// The signals where they were last read.
    values: Vec<f64>,
}

/// Those of the components that are packed systems with metrics or dead times, and what these get.
pub fn observed_within(system: &System, components: &[usize]) -> Vec<(usize, Vec<Reference>)> {
    let observed = |&index: &usize| {
        let fmu = &system.components[index].fmu;
        (index, Vec::from_iter(fmu.observed().map(|it| fmu.variables()[it].reference)))
    };
    components.iter().map(observed).filter(|it| !it.1.is_empty()).collect()
}

impl Watch {
    pub fn new(
        owners: Vec<usize>,
        within: Vec<(usize, Vec<Reference>)>,
        slots: Vec<(usize, Purpose)>,
        members: &Members,
    ) -> Self {
        let indicators = owners.iter().map(|&index| members.of[index].indicators).sum();
        let purposes = std::iter::repeat_n(Purpose::Indicator, indicators)
            .chain(within.iter().flat_map(|it| &it.1).map(|_| Purpose::Extremes))
            .chain(slots.iter().map(|it| it.1));
        let signal = |purpose| Signal {
            purpose,
            samples: [0.0; 5],
            lowest: f64::INFINITY,
            highest: f64::NEG_INFINITY,
            noise: 0.0,
        };
        let signals = Vec::from_iter(purposes.map(signal));
        Self {
            values: vec![0.0; signals.len()],
            signals,
            indicators,
            within,
            owners,
            slots: slots.iter().map(|it| it.0).collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.signals.is_empty()
    }

    /// Reads the signals at the point that has just been evaluated.
    pub fn read(&mut self, members: &mut Members) -> Result {
        let mut rest = &mut self.values[..];
        for &index in &self.owners {
            let own;
            (own, rest) = rest.split_at_mut(members.of[index].indicators);
            members.indicators(index, own)?;
        }
        for (index, references) in &self.within {
            let own;
            (own, rest) = rest.split_at_mut(references.len());
            members.network.nodes[*index].component.get_reals(references, own)?;
        }
        rest.iter_mut()
            .zip(&self.slots)
            .for_each(|(value, &slot)| *value = members.network.signals.reals[slot]);
        Ok(())
    }

    /// Takes what was last read as the samples at one of the nodes.
    pub fn keep(&mut self, node: usize) {
        self.signals
            .iter_mut()
            .zip(&self.values)
            .for_each(|(signal, value)| signal.samples[node] = *value);
    }

    /// Takes what was last read as the start of a step.
    pub fn begin_step(&mut self) {
        for (signal, &value) in self.signals.iter_mut().zip(&self.values) {
            signal.samples[0] = value;
            (signal.lowest, signal.highest) = (signal.lowest.min(value), signal.highest.max(value));
        }
    }

    /// The highest terms as a share of what is allowed; above one, the step is too long.
    pub fn roughness(&self, tolerance: f64) -> f64 {
        self.signals.iter().map(|signal| signal.roughness(tolerance)).fold(0.0, f64::max)
    }

    /// Stops asking for shorter steps on account of signals that are as rough as they are now.
    pub fn put_down_to_noise(&mut self, tolerance: f64) {
        for signal in self.signals.iter_mut().filter(|signal| signal.roughness(tolerance) > 1.0) {
            signal.noise = 4.0 * Quartic::through(signal.samples).highest_term();
        }
    }

    /// Adds the shares of the step at which an indicator is, or may be, on its other side.
    pub fn suspect_crossings(&self, shares: &mut Vec<f64>) {
        for Signal { samples, .. } in self.with(Purpose::Indicator) {
            let has_crossed = |value: f64| (value > 0.0) != (samples[0] > 0.0);
            shares
                .extend(NODES.iter().zip(samples).find(|(_, it)| has_crossed(**it)).map(|it| it.0));
            let curve = Quartic::through(*samples);
            let [mean, terms @ ..] = curve.0.map(f64::abs);
            if mean <= terms.iter().sum::<f64>() + terms[3] {
                let is_near = |value: f64| has_crossed(value) || value.abs() < terms[3];
                shares.extend(curve.turning_points().filter(|&share| is_near(curve.at(share))));
            }
        }
    }

    /// By how far any of some indicators was last read on its other side; negative if none was.
    pub fn overshoot(&self, picked: &[usize]) -> f64 {
        picked.iter().map(|&at| self.overshoot_of(at)).fold(f64::MIN, f64::max)
    }

    pub fn overshoot_at_start(&self, picked: &[usize]) -> f64 {
        let starts = picked.iter().map(|&at| self.signals[at].samples[0]);
        starts.map(|start| overshoot(start, start)).fold(f64::MIN, f64::max)
    }

    /// The indicators that were last read on their other sides.
    pub fn crossed(&self) -> impl Iterator<Item = usize> {
        (0..self.indicators).filter(|&at| self.overshoot_of(at) > 0.0)
    }

    fn overshoot_of(&self, at: usize) -> f64 {
        overshoot(self.signals[at].samples[0], self.values[at])
    }

    /// Gives an event to the members whose indicators have crossed.
    pub fn mark_crossed(&self, members: &mut Members) {
        let mut first = 0;
        for &index in &self.owners {
            let member = &mut members.of[index];
            member.is_due |=
                (first..first + member.indicators).any(|at| self.overshoot_of(at) > 0.0);
            first += member.indicators;
        }
    }

    pub fn turning_points(&self, shares: &mut Vec<f64>) {
        for signal in self.with(Purpose::Extremes) {
            shares.extend(Quartic::through(signal.samples).turning_points());
        }
    }

    /// The present step of the signal in a slot that is watched.
    pub fn curve(&self, slot: usize) -> Quartic {
        let position = self.slots.binary_search(&slot).expect("it is watched");
        Quartic::through(self.signals[self.signals.len() - self.slots.len() + position].samples)
    }

    fn with(&self, purpose: Purpose) -> impl Iterator<Item = &Signal> {
        self.signals.iter().filter(move |signal| signal.purpose == purpose)
    }
}

impl Signal {
    fn roughness(&self, tolerance: f64) -> f64 {
        let curve = Quartic::through(self.samples);
        let ([mean, first, second, ..], highest_term) =
            (curve.0.map(f64::abs), curve.highest_term());
        let range = (self.highest - self.lowest).max(2.0 * (first + second));
        let fine = (FINE * tolerance).min(ROUGH) * range + tolerance * mean + self.noise;
        let allowed = match self.purpose {
            Purpose::Values | Purpose::Extremes => fine,
            Purpose::Shape => fine + ROUGH * (first + second),
            Purpose::Indicator => {
                let clearance =
                    self.samples.iter().fold(f64::INFINITY, |least, it| it.abs().min(least));
                fine + ROUGH * (first + second).max(clearance)
            }
        };
        // An indicator that stands for no limit at all is not finite, and has nothing to resolve.
        Some(highest_term / (allowed + f64::MIN_POSITIVE))
            .filter(|it| it.is_finite())
            .unwrap_or(0.0)
    }
}
