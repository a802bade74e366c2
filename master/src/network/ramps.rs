//! Continuous inputs that an algorithm does more with than hold.
//!
//! A held input is wrong by as much as its source moves within the step. A ramp follows the source
//! more closely, by a slope or by the mean of both ends, and measures how far off it still was.

use fmuloop_standard::fmi2::Reference;

use super::jumps::Jumps;
use super::signals::{Feed, Signals};
use crate::Result;
use crate::component::Component;
use crate::plan::Shape;

#[derive(Clone)]
pub struct Ramp {
    pub reference: Reference,
    pub feed: Feed,
    pub shape: Shape,
    /// Whether an output depends on it at once, so that it has to end on the value after a jump.
    pub is_direct: bool,
    pub nominal: f64,
    /// Those of a source that is an output.
    pub jumps: Jumps,
}

/// One component's ramps. The vectors run in parallel, as the FMI functions want them.
#[derive(Clone, Default)]
pub struct Ramps {
    ramps: Vec<Ramp>,
    references: Vec<Reference>,
    /// Each input's value when the step began, and its slope over the step before.
    starts: Vec<(f64, f64)>,
    began: Option<f64>,
    values: Vec<f64>,
    slopes: Vec<f64>,
    has_slopes: bool,
}

impl Ramps {
    pub fn push(&mut self, ramp: Ramp) {
        self.has_slopes |= ramp.shape.has_slope();
        self.references.push(ramp.reference);
        self.starts.push((0.0, 0.0));
        self.values.push(0.0);
        self.slopes.push(0.0);
        self.ramps.push(ramp);
    }

    /// Holds an input at a constant from now on. Returns whether it is one of these.
    pub fn replace(&mut self, reference: Reference, constant: &Feed) -> bool {
        let ramp = self.ramps.iter_mut().find(|ramp| ramp.reference == reference);
        ramp.map(|ramp| (ramp.feed, ramp.shape) = (constant.clone(), Shape::AtEnd)).is_some()
    }

    pub fn open(&mut self, signals: &Signals, time: f64) {
        let before = self.began.replace(time);
        for (ramp, (start, slope)) in self.ramps.iter().zip(&mut self.starts) {
            let value = signals.number(&ramp.feed, time);
            *slope = match before {
                Some(before) if ramp.jumps.come_between(before, time) => *slope,
                Some(before) => (value - *start) / (time - before),
                None => 0.0,
            };
            *start = value;
        }
    }

    /// Notes a jump that one of the [announcers](Self::announcers) has told of.
    pub fn expect_jump(&mut self, announcer: usize, time: f64) {
        for ramp in self.ramps.iter_mut().filter(|it| it.jumps.announcers.contains(&announcer)) {
            ramp.jumps.announced = Some(time);
        }
    }

    /// The components whose jumps reach these inputs.
    pub fn announcers(&self) -> impl Iterator<Item = usize> {
        self.ramps.iter().flat_map(|ramp| &ramp.jumps.announcers).copied()
    }

    pub fn forget_slopes(&mut self) {
        self.began = None;
    }

    pub fn shape(&mut self, signals: &Signals, step: f64, end: f64) {
        let just_before = end - f64::max(1e-9 * step, 4e-14 * end.abs());
        for (index, (ramp, &(start, trend))) in self.ramps.iter().zip(&self.starts).enumerate() {
            // A jump that falls on the end belongs to the next step. A table can be read just
            // before it, and an output is taken to have gone on as it did.
            let last = || match if ramp.is_direct { end } else { just_before } {
                time if ramp.jumps.come_between(time, end) => start + trend * step,
                time => signals.number(&ramp.feed, time),
            };
            (self.values[index], self.slopes[index]) = match ramp.shape {
                Shape::AtStart => (start, 0.0),
                Shape::AtEnd => (last(), 0.0),
                Shape::Mean => (0.5 * (start + last()), 0.0),
                Shape::Extrapolated => (start, trend),
                Shape::Interpolated => (start, (last() - start) / step),
            };
        }
    }

    pub fn write(&self, component: &mut dyn Component) -> Result {
        if !self.ramps.is_empty() {
            component.set_reals(&self.references, &self.values)?;
        }
        if self.has_slopes { component.set_slopes(&self.references, &self.slopes) } else { Ok(()) }
    }

    /// After a step, for each input: how far its source ended from where it was heading, relative
    /// to its size, and the power of the step with which that grows.
    pub fn errors(
        &self,
        signals: &Signals,
        step: f64,
        end: f64,
    ) -> impl Iterator<Item = (f64, f64)> {
        let changing = self
            .ramps
            .iter()
            .zip(&self.starts)
            .filter(|(ramp, _)| !matches!(ramp.feed, Feed::Constant(_)));
        changing.map(move |(ramp, &(start, trend))| {
            let last = signals.number(&ramp.feed, end);
            let is_sloped = ramp.shape.has_slope();
            let (expected, order) =
                if is_sloped { (start + trend * step, 2.0) } else { (start, 1.0) };
            ((last - expected).abs() / ramp.nominal.max(last.abs()), order)
        })
    }
}
