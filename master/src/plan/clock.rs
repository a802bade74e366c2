//! Time as a count of steps.
//!
//! A running sum of steps drifts, and then a row, a table's step and a controller's tick that
//! should meet no longer do. So every time on the grid is worked out afresh from its count.

use crate::error::require;
use crate::system::{System, Time};
use crate::text::exact;
use crate::{Error, Result};

const MAX_STEPS: f64 = 1e12;
/// The number of steps where neither the system nor a component suggests a step.
const DEFAULT_STEPS: f64 = 500.0;

#[derive(Clone, Copy, Debug)]
pub struct Clock {
    pub start: f64,
    pub stop: f64,
    pub step: f64,
    /// The number of steps. The last may be a short one.
    pub steps: u64,
    /// The time from start to stop. In a run that has no end, the time that it is likely to take.
    pub span: f64,
    /// Start and step as whole numbers over a power of ten, so that three steps of 0.1 end at 0.3.
    decimal: (f64, f64, f64),
}

/// A communication point.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub time: f64,
    /// How many whole steps of the clock lie before it.
    pub count: u64,
}

/// Instants that differ only by rounding are one.
#[inline]
pub fn just_after(time: f64) -> f64 {
    time + 1e-14 * time.abs()
}

impl Clock {
    pub fn new(system: &System) -> Result<Self> {
        let experiment = &system.experiment;
        let defaults =
            || system.components.values().map(|component| &component.fmu.description.experiment);
        let given = |time: &Option<Time>| time.as_ref().map(|time| time.seconds);
        let place = |time: &Option<Time>| time.as_ref().and_then(|time| time.place.clone());

        let (start, own_start) = (system.start_time(), system.own_start_time());
        let duration = defaults()
            .filter_map(|default| Some(default.stop? - default.start.unwrap_or(0.0)))
            .reduce(f64::max);
        let own_stop = given(&experiment.stop).unwrap_or(own_start + duration.unwrap_or(1.0));
        let stop = experiment
            .importer
            .as_ref()
            .map_or(own_stop, |it| it.stop.unwrap_or(own_stop + (start - own_start)));
        if !(stop >= start && (stop - start).is_finite()) {
            let message = format!(
                "the stop time, {} s, is not after the start time, {} s",
                exact(stop),
                exact(start)
            );
            return Err(Error::input(message).at(place(&experiment.stop)));
        }
        let suggested = defaults()
            .filter_map(|default| default.step)
            .filter(|&step| step > 0.0)
            .reduce(f64::min);
        let spread = if stop > start { (stop - start) / DEFAULT_STEPS } else { 1.0 };
        let step = given(&experiment.step).or(suggested).unwrap_or(spread);
        Self::between(start, stop, step).map_err(|error| error.at(place(&experiment.step)))
    }

    pub fn between(start: f64, stop: f64, step: f64) -> Result<Self> {
        let (steps, size) = ((stop - start) / step, start.abs().max(stop.abs()));
        require!(
            steps <= MAX_STEPS,
            "a step of {} s gives more than {MAX_STEPS:e} steps",
            exact(step)
        );
        require!(
            step >= 1e-13 * size,
            "a step of {} s is lost in rounding at t = {} s",
            exact(step),
            exact(size)
        );
        let steps = whole(steps, 4.0 * f64::EPSILON * size / step).unwrap_or(steps.ceil() as u64);
        let is_decimal = |scale: &f64| {
            (size + step) * scale < 9e15
                && [start, step].iter().all(|time| (time * scale).round() / scale == *time)
        };
        let decimal = match (0..=15).map(|digits| 10_u64.pow(digits) as f64).find(is_decimal) {
            Some(scale) => ((start * scale).round(), (step * scale).round(), scale),
            None => (start, step, 1.0),
        };
        Ok(Self { start, stop, step, steps, span: stop - start, decimal })
    }

    /// The same grid, with a stop time that no run reaches.
    pub fn without_end(self) -> Self {
        Self { stop: self.start + MAX_STEPS * self.step, steps: MAX_STEPS as u64, ..self }
    }

    /// The ticks of a sampler during this run.
    pub fn with_step(&self, step: f64) -> Result<Self> {
        if self.stop - self.start > self.span {
            Self::between(self.start, self.start + self.span, step).map(Self::without_end)
        } else {
            Self::between(self.start, self.stop, step)
        }
    }

    #[inline]
    pub fn time(&self, count: u64) -> f64 {
        let (start, step, scale) = self.decimal;
        if count >= self.steps { self.stop } else { (start + count as f64 * step) / scale }
    }

    /// The point after so many steps, or the stop time if that comes first.
    #[inline]
    pub fn point(&self, count: u64) -> Point {
        Point { time: self.time(count), count: count.min(self.steps) }
    }

    /// The point at any time, on the grid or off it.
    pub fn point_at(&self, time: f64) -> Point {
        let nearest = (((time - self.start) / self.step).round() as u64).min(self.steps);
        let is_early = nearest > 0 && self.time(nearest) > just_after(time);
        Point {
            time,
            count: if time >= self.stop { self.steps } else { nearest - u64::from(is_early) },
        }
    }

    /// How many steps make up a duration, if a whole number does.
    pub fn steps_in(&self, duration: f64) -> Option<u64> {
        whole(duration / self.step, 0.0).filter(|&steps| steps > 0)
    }

    /// The same for a time that has to be such a multiple. None given means one step.
    pub fn multiple(&self, time: &Option<Time>, what: &str) -> Result<u64> {
        let Some(Time { seconds, place, .. }) = time else { return Ok(1) };
        self.steps_in(*seconds).ok_or_else(|| {
            let (given, step) = (exact(*seconds), exact(self.step));
            Error::input(format!("{what}, {given} s, is not a multiple of the step, {step} s"))
                .at(place.clone())
        })
    }

    /// Whether the run is a whole number of periods of so many steps.
    pub fn ends_on(&self, period: u64) -> bool {
        let missing = self.start + self.steps as f64 * self.step - self.stop;
        self.steps.is_multiple_of(period)
            && missing.abs() <= 1e-9 * self.step + 1e-14 * self.stop.abs()
    }
}

fn whole(ratio: f64, noise: f64) -> Option<u64> {
    ((ratio - ratio.round()).abs() <= 1e-9 * ratio.min(1.0) + 1e-14 * ratio + noise)
        .then_some(ratio.round() as u64)
}
