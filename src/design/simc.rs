//! The SIMC rule of Skogestad, "Simple analytic rules for model reduction and PID controller tuning".

use super::Fopdt;
use super::process::{Lag, Process};
use crate::Result;
use crate::error::require;

/// The parameters of the same names of a `Pid`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PiSettings {
    pub gain: f64,
    pub integral_time: f64,
}

impl PiSettings {
    /// For a first-order model the rule gives no derivative action. A `closed_loop_time` equal to
    /// the dead time is the fastest that is still robust.
    pub fn simc(model: &Fopdt, closed_loop_time: f64) -> Result<Self> {
        let horizon = closed_loop_time + model.dead_time;
        require!(
            closed_loop_time >= 0.0 && horizon > 0.0,
            "a closed-loop time of {closed_loop_time} s is too short for a dead time of {} s",
            model.dead_time
        );
        require!(model.gain != 0.0, "the model has no gain, so no controller can move it");
        Ok(Self {
            gain: model.time_constant / (model.gain * horizon),
            integral_time: model.time_constant.min(4.0 * horizon),
        })
    }
}

/// The parameters of the same names of a `Pid`, which has the ideal form.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PidSettings {
    pub gain: f64,
    pub integral_time: f64,
    pub derivative_time: f64,
}

impl PidSettings {
    /// SIMC does not cover a process that oscillates: there the controller cancels both poles.
    pub fn simc(process: &Process, closed_loop_time: f64) -> Result<Self> {
        let Process { gain, dead_time, lag } = *process;
        let pi = |time_constant| {
            PiSettings::simc(&Fopdt { gain, time_constant, dead_time }, closed_loop_time)
        };
        let (unit_gain, horizon) = (pi(1.0)?.gain, closed_loop_time + dead_time);
        let (gain, integral_time, derivative_time) = match (lag, lag.time_constants()) {
            (_, Some([slow, fast])) => {
                // The rule is for the series form.
                let PiSettings { gain, integral_time } = pi(slow)?;
                let factor = 1.0 + fast / integral_time;
                (gain * factor, integral_time * factor, fast / factor)
            }
            (Lag::Second { time, damping }, None) => {
                let sum = 2.0 * damping * time;
                (unit_gain * sum, sum, time * time / sum)
            }
            _ => (unit_gain, 4.0 * horizon, 0.0),
        };
        Ok(Self { gain, integral_time, derivative_time })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_integral_time_cancels_a_short_lag_and_is_capped_for_a_long_one() {
        for (time_constant, gain, integral_time) in [(3.0, -0.75, 3.0), (30.0, -7.5, 8.0)] {
            let model = Fopdt { gain: -2.0, time_constant, dead_time: 1.0 };
            assert_eq!(PiSettings::simc(&model, 1.0).unwrap(), PiSettings { gain, integral_time });
        }
    }

    #[test]
    fn an_infinite_gain_is_refused() {
        for (gain, dead_time, message) in [(1.0, 0.0, "too short"), (0.0, 1.0, "no gain")] {
            let error = PiSettings::simc(&Fopdt { gain, time_constant: 1.0, dead_time }, 0.0);
            assert!(error.unwrap_err().to_string().contains(message));
        }
    }
}
