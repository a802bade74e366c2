//! The PID controller in continuous time.

use fmuloop_fmu::{Continuous, Fault, Model, Result};

use crate::blocks::{Limits, UNLIMITED};

/// Continuous PID controller with two degrees of freedom, limits and anti-windup.
///
/// With setpoint `r` and measurement `m`:
///
/// ```text
/// D = K·Td·s / (Td/N·s + 1) · (c·r − m)
/// v = K·(b·r − m) + I + D + feedforward
/// y = v within the limits
/// dI/dt = K/Ti·(r − m) + (applied − v)/Tt
/// ```
///
/// `applied` is `y`, or `tracking` under `external_reset`. A negative gain gives direct action.
/// `D` starts at zero.
#[derive(Model)]
pub struct ContinuousPid {
    /// Proportional gain, K.
    #[parameter(start = 1.0, unit_of = "y/measurement")]
    gain: f64,
    /// Integral time, Ti. Zero switches integral action off.
    #[parameter(unit = "s", min = 0.0)]
    integral_time: f64,
    /// Derivative time, Td.
    #[parameter(unit = "s", min = 0.0)]
    derivative_time: f64,
    /// Derivative time over the time constant of its filter, N.
    #[parameter(start = 10.0, unit = "1", min = 1e-3)]
    filter_ratio: f64,
    /// Weight of the setpoint in the proportional term, b.
    #[parameter(start = 1.0, unit = "1")]
    setpoint_weight: f64,
    /// Weight of the setpoint in the derivative term, c.
    #[parameter(unit = "1")]
    derivative_weight: f64,
    /// Lowest output; -1e30 means no limit.
    #[parameter(start = -UNLIMITED, tunable, unit_of = "y")]
    lower_limit: f64,
    /// Highest output; 1e30 means no limit.
    #[parameter(start = UNLIMITED, tunable, unit_of = "y")]
    upper_limit: f64,
    /// Time constant of the anti-windup, Tt. Zero means the integral time.
    #[parameter(unit = "s", min = 0.0)]
    tracking_time: f64,
    /// Let the integral follow `tracking`, as in a cascade or before a selector.
    #[parameter]
    external_reset: bool,
    /// Integral term at the start; without integral action, a constant bias.
    #[parameter(unit_of = "y")]
    initial_integral: f64,
    /// In place of `initial_integral`, take the integral term that makes `y` start at `initial_output`.
    #[parameter]
    start_at_rest: bool,
    /// Output at the start, under `start_at_rest`.
    #[parameter(unit_of = "y")]
    initial_output: f64,

    /// Wanted value, r.
    #[input(initial, unit_of = "measurement")]
    setpoint: f64,
    /// Measured value, m.
    #[input(initial, feedback)]
    measurement: f64,
    /// Added to the output before the limits.
    #[input(initial, unit_of = "y")]
    feedforward: f64,
    /// What became of the output: the selected signal, or the inner loop's measurement.
    #[input(unit_of = "y")]
    tracking: f64,

    /// Control signal.
    #[output(feedthrough(setpoint, measurement, feedforward))]
    y: f64,
    /// Integral term, I.
    #[local(state, calculated, unit_of = "y")]
    integral: f64,
    /// `c·r − m` after the derivative's filter.
    #[local(state, calculated)]
    filtered: f64,
    has_warned: bool,
}

impl ContinuousPid {
    fn limits(&self) -> Limits {
        Limits::new(self.lower_limit, self.upper_limit)
    }

    fn derivative_error(&self) -> f64 {
        self.derivative_weight * self.setpoint - self.measurement
    }

    /// The output before the limits, v.
    fn unlimited(&self) -> f64 {
        let mut error = self.setpoint_weight * self.setpoint - self.measurement;
        if self.derivative_time > 0.0 {
            error += self.filter_ratio * (self.derivative_error() - self.filtered);
        }
        self.gain * error + self.integral + self.feedforward
    }
}

impl Continuous for ContinuousPid {
    const INDICATORS: usize = 2;

    fn configure(&mut self) -> Result {
        self.limits().check()
    }

    fn initialize(&mut self, _time: f64) -> Result {
        self.limits().check_start(self.start_at_rest, self.initial_output)?;
        self.filtered = self.derivative_error();
        self.integral = if self.start_at_rest {
            self.initial_output - self.unlimited()
        } else {
            self.initial_integral
        };
        Ok(())
    }

    fn states_in_use(&self) -> usize {
        1 + usize::from(self.derivative_time > 0.0)
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        rates[0] = 0.0;
        if self.integral_time > 0.0 {
            let unlimited = self.unlimited();
            let applied =
                if self.external_reset { self.tracking } else { self.limits().clamp(unlimited) };
            let tracking_time =
                if self.tracking_time > 0.0 { self.tracking_time } else { self.integral_time };
            rates[0] = self.gain / self.integral_time * (self.setpoint - self.measurement)
                + (applied - unlimited) / tracking_time;
        }
        if let Some(rate) = rates.get_mut(1) {
            *rate = (self.derivative_error() - self.filtered) * self.filter_ratio
                / self.derivative_time;
        }
    }

    fn outputs(&mut self, _time: f64) {
        self.y = self.limits().clamp(self.unlimited());
    }

    /// A solver is less accurate across the corners at the limits.
    fn indicators(&self, _time: f64, values: &mut [f64]) {
        values.copy_from_slice(&self.limits().excesses(self.unlimited()));
    }

    fn event(&mut self, _time: f64) -> Result {
        let is_ignored = self.tracking != 0.0 && !self.external_reset;
        if is_ignored && !std::mem::replace(&mut self.has_warned, true) {
            return Err(Fault::warning("tracking is ignored, because external_reset is false"));
        }
        Ok(())
    }
}
