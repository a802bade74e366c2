//! Figures of merit that build up over a run.

use fmuloop_fmu::{Continuous, Model, Result};

/// Energy used and its cost: `energy = ∫ power dt`, `cost = ∫ price · power dt`.
///
/// The price may be in any currency, and the cost is then in that one.
#[derive(Model)]
#[model(any_currency)]
pub struct EnergyMeter {
    /// Power drawn.
    #[input(unit = "W")]
    power: f64,
    /// Price of energy.
    #[input(unit = "USD/J", display = "USD/kWh")]
    price: f64,
    /// Energy so far.
    #[output(state, unit = "J", display = "kWh")]
    energy: f64,
    /// Cost so far.
    #[output(state, unit = "USD")]
    cost: f64,
}

impl Continuous for EnergyMeter {
    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        rates.copy_from_slice(&[self.power, self.price * self.power]);
    }
}

/// Integral of the absolute error: `y = ∫ |setpoint − measurement| dt`.
#[derive(Model)]
pub struct Iae {
    /// Wanted value.
    #[input(unit_of = "measurement")]
    setpoint: f64,
    /// Actual value.
    #[input]
    measurement: f64,
    /// The integral so far.
    #[output(state)]
    y: f64,
}

impl Continuous for Iae {
    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        rates[0] = (self.setpoint - self.measurement).abs();
    }
}

/// Integral of the squared error: `y = ∫ (setpoint − measurement)² dt`.
#[derive(Model)]
pub struct Ise {
    /// Wanted value.
    #[input(unit_of = "measurement")]
    setpoint: f64,
    /// Actual value.
    #[input]
    measurement: f64,
    /// The integral so far.
    #[output(state)]
    y: f64,
}

impl Continuous for Ise {
    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        rates[0] = (self.setpoint - self.measurement).powi(2);
    }
}

/// Integral of the absolute error, weighted by the time since the start: `y = ∫ t·|setpoint − measurement| dt`.
#[derive(Model)]
pub struct Itae {
    /// Wanted value.
    #[input(unit_of = "measurement")]
    setpoint: f64,
    /// Actual value.
    #[input]
    measurement: f64,
    /// The integral so far.
    #[output(state)]
    y: f64,
    began: f64,
}

impl Continuous for Itae {
    fn initialize(&mut self, time: f64) -> Result {
        self.began = time;
        Ok(())
    }

    fn derivatives(&self, time: f64, rates: &mut [f64]) {
        rates[0] = (time - self.began) * (self.setpoint - self.measurement).abs();
    }
}

/// Total variation: `y = Σ |Δu|`, the distance that a signal has travelled.
#[derive(Model)]
pub struct TotalVariation {
    /// Signal to watch.
    #[input]
    u: f64,
    /// The distance so far.
    #[output]
    y: f64,
    /// The last value seen, and the distance up to it.
    seen: Option<(f64, f64)>,
}

impl Continuous for TotalVariation {
    fn outputs(&mut self, _time: f64) {
        self.y = self.seen.map_or(0.0, |(last, distance)| distance + (self.u - last).abs());
    }

    fn observe(&mut self, time: f64) -> Result {
        self.outputs(time);
        self.seen = Some((self.u, self.y));
        Ok(())
    }
}

/// Mean of a signal since the start.
#[derive(Model)]
pub struct RunningMean {
    /// Signal to average.
    #[input(initial)]
    u: f64,
    /// The mean so far.
    #[output(feedthrough(), unit_of = "u")]
    y: f64,
    /// Integral of the signal.
    #[local(state)]
    integral: f64,
    began: f64,
}

impl Continuous for RunningMean {
    fn initialize(&mut self, time: f64) -> Result {
        (self.began, self.y) = (time, self.u);
        Ok(())
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        rates[0] = self.u;
    }

    fn outputs(&mut self, time: f64) {
        if time > self.began {
            self.y = self.integral / (time - self.began);
        }
    }
}

/// Lowest and highest value of a signal since the start.
#[derive(Model)]
pub struct RunningExtremes {
    /// Signal to watch.
    #[input]
    u: f64,
    /// The lowest value so far.
    #[output(unit_of = "u")]
    minimum: f64,
    /// The highest value so far.
    #[output(unit_of = "u")]
    maximum: f64,
    seen: Option<(f64, f64)>,
}

impl Continuous for RunningExtremes {
    fn outputs(&mut self, _time: f64) {
        let (lowest, highest) = self.seen.unwrap_or((self.u, self.u));
        (self.minimum, self.maximum) = (lowest.min(self.u), highest.max(self.u));
    }

    fn observe(&mut self, time: f64) -> Result {
        self.outputs(time);
        self.seen = Some((self.minimum, self.maximum));
        Ok(())
    }
}

/// Time from the start until a signal first reaches a level.
///
/// Until then, `y` is the time so far. In co-simulation it is exact to one step.
#[derive(Model)]
pub struct TimeToLevel {
    /// The level.
    #[parameter(start = 1.0, unit_of = "u")]
    level: f64,
    /// Wait for the signal to fall to the level, not to rise to it.
    #[parameter]
    falling: bool,
    /// Signal to watch.
    #[input(initial)]
    u: f64,
    /// Time taken.
    #[output(unit = "s", feedthrough())]
    y: f64,
    /// Whether the level has been reached.
    #[output(feedthrough())]
    reached: bool,
    began: f64,
}

impl TimeToLevel {
    fn shortfall(&self) -> f64 {
        if self.falling { self.u - self.level } else { self.level - self.u }
    }
}

impl Continuous for TimeToLevel {
    const INDICATORS: usize = 1;

    fn initialize(&mut self, time: f64) -> Result {
        self.began = time;
        Ok(())
    }

    fn outputs(&mut self, time: f64) {
        if !self.reached {
            self.y = time - self.began;
        }
    }

    fn indicators(&self, _time: f64, values: &mut [f64]) {
        values[0] = if self.reached { -1.0 } else { self.shortfall() };
    }

    fn event(&mut self, time: f64) -> Result {
        self.outputs(time);
        self.reached |= self.shortfall() <= 0.0;
        Ok(())
    }
}
