//! The PID controller.

use fmuloop_fmu::{Fault, Model, Result, Sampled};

use crate::blocks::{Limits, UNLIMITED};

/// Sampled PID controller with two degrees of freedom, limits, anti-windup and a manual mode.
///
/// With setpoint `r`, measurement `m` and sample time `h`, each tick computes:
///
/// ```text
/// D = (Tf·D + K·Td·Δ(c·r − m)) / (Tf + h),  where Tf = Td / N
/// v = K·(b·r − m) + I + D + feedforward
/// y = v within the limits
/// I = I + h·K/Ti·(r − m) + min(h/Tt, 1)·(applied − v)
/// ```
///
/// `applied` is `y`, or `tracking` under `external_reset`. A negative gain gives direct action.
/// Neither leaving manual mode nor, with integral action, a change of gain makes `y` jump.
/// With `b` below 1, the integral term of a settled loop is not its output: use `start_at_rest`.
///
/// With `gain_outside_integrator` the integral term is `K/Ti·∫(r − m)` instead, as in the parallel
/// form `Kp·e + Ki·∫e`. A change of gain then rescales it at once, and one of `Ti` a tick later.
#[derive(Model)]
pub struct Pid {
    /// Proportional gain, K.
    #[parameter(start = 1.0, tunable, unit_of = "y/measurement")]
    gain: f64,
    /// Integral time, Ti. Zero switches integral action off.
    #[parameter(unit = "s", min = 0.0, tunable)]
    integral_time: f64,
    /// Derivative time, Td.
    #[parameter(unit = "s", min = 0.0, tunable)]
    derivative_time: f64,
    /// Time between ticks, h.
    #[parameter(start = 0.1, unit = "s", min = 1e-9)]
    sample_time: f64,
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

    /// Wanted value, r.
    #[input(unit_of = "measurement")]
    setpoint: f64,
    /// Measured value, m.
    #[input(feedback)]
    measurement: f64,
    /// Added to the output before the limits.
    #[input(unit_of = "y")]
    feedforward: f64,
    /// Output `manual_value` instead of controlling.
    #[input]
    manual: bool,
    /// Output in manual mode, within the limits.
    #[input(unit_of = "y")]
    manual_value: f64,
    /// What became of the output: the selected signal, or the inner loop's measurement.
    #[input(unit_of = "y")]
    tracking: f64,
    /// Multiplies `gain`, for gain scheduling.
    #[input(start = 1.0, unit_of = "1")]
    gain_factor: f64,
    /// Multiplies `integral_time`.
    #[input(start = 1.0, min = 1e-9, unit_of = "1")]
    integral_time_factor: f64,
    /// Multiplies `derivative_time`.
    #[input(start = 1.0, min = 0.0, unit_of = "1")]
    derivative_time_factor: f64,

    /// Control signal.
    #[output(feedthrough(
        setpoint,
        measurement,
        feedforward,
        manual,
        manual_value,
        gain_factor,
        derivative_time_factor
    ))]
    y: f64,
    /// Integral term, I.
    #[local(unit_of = "y")]
    integral: f64,
    /// Multiply the integral of the error by the present `K/Ti`, so that `y` jumps with the gains.
    #[parameter]
    gain_outside_integrator: bool,
    /// In place of `initial_integral`, take the integral term that makes `y` start at `initial_output`.
    #[parameter]
    start_at_rest: bool,
    /// Output at the first tick, under `start_at_rest`.
    #[parameter(unit_of = "y")]
    initial_output: f64,

    derivative: f64,
    /// The last tick's gain and its argument of the derivative.
    previous: Option<(f64, f64)>,
    /// For the integral: `K·(r − m)` and the output before the limits, unless it is to rest.
    pending: Option<(f64, f64)>,
    has_warned: bool,
    /// With the gain outside the integrator: `∫(r − m)/Ti`, and that `Ti`.
    unscaled_integral: Option<(f64, f64)>,
}

impl Pid {
    fn limits(&self) -> Limits {
        Limits::new(self.lower_limit, self.upper_limit)
    }
}

impl Sampled for Pid {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn configure(&mut self) -> Result {
        self.limits().check()
    }

    fn initialize(&mut self, _time: f64) -> Result {
        self.integral = self.initial_integral;
        self.limits().check_start(self.start_at_rest, self.initial_output)
    }

    fn update(&mut self, _time: f64) -> Result {
        let (gain, period) = (self.gain * self.gain_factor, self.sample_time);
        let derivative_time = self.derivative_time * self.derivative_time_factor;
        let weighted_error = self.setpoint_weight * self.setpoint - self.measurement;
        let derivative_error = self.derivative_weight * self.setpoint - self.measurement;

        let is_first = self.previous.is_none();
        let now = (gain, derivative_error);
        let (previous_gain, previous_error) = self.previous.replace(now).unwrap_or(now);
        let lag = derivative_time / self.filter_ratio;
        self.derivative = (lag * self.derivative
            + gain * derivative_time * (derivative_error - previous_error))
            / (lag + period);
        let others = gain * weighted_error + self.derivative + self.feedforward;
        if is_first && self.start_at_rest {
            self.integral = self.initial_output - others;
        }

        if self.manual {
            self.y = self.limits().clamp(self.manual_value);
            self.integral = self.y - others;
            self.unscaled_integral = None;
            return Ok(());
        }
        if self.integral_time > 0.0 {
            if let Some((unscaled, _)) = self.unscaled_integral {
                self.integral = gain * unscaled;
            } else if !self.gain_outside_integrator {
                self.integral += (previous_gain - gain) * weighted_error;
            }
            self.pending =
                Some((gain * (self.setpoint - self.measurement), others + self.integral));
        }
        self.y = self.limits().clamp(others + self.integral);

        if self.tracking != 0.0
            && !self.external_reset
            && !std::mem::replace(&mut self.has_warned, true)
        {
            return Err(Fault::warning("tracking is ignored, because external_reset is false"));
        }
        Ok(())
    }

    fn latch(&mut self) {
        let pending = self.pending.take();
        let integral_time = self.integral_time * self.integral_time_factor;
        // A tunable integral time may have become zero since the tick.
        if integral_time <= 0.0 {
            return;
        }
        if let Some((_, previous_time)) = self.unscaled_integral {
            self.integral *= previous_time / integral_time;
        }
        if let Some((proportional, unlimited)) = pending {
            let tracking_time =
                if self.tracking_time > 0.0 { self.tracking_time } else { integral_time };
            let applied = if self.external_reset { self.tracking } else { self.y };
            self.integral += self.sample_time / integral_time * proportional
                + (self.sample_time / tracking_time).min(1.0) * (applied - unlimited);
        }
        // While the gain is zero, the integrator rests.
        if self.gain_outside_integrator
            && let Some((gain, _)) = self.previous
            && gain != 0.0
        {
            self.unscaled_integral = Some((self.integral / gain, integral_time));
        }
    }
}
