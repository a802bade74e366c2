//! SIMC's one tuning parameter, which the publication says only that it set optimally.
//!
//! The driving cycle changes both the load and the set point, so the rule weighs a step in each. It
//! takes the product of the two errors, which needs no weights. It sees neither the plant nor a road.

use std::collections::VecDeque;

use crate::Result;
use crate::design::{Fopdt, PiSettings};

/// The grid of closed-loop times, in s.
const RESOLUTION: f64 = 0.1;
const STEPS_PER_DEAD_TIME: u32 = 50;
/// How long a response is followed, in dead times.
const HORIZON: u32 = 40;

/// The best closed-loop time from zero to the dead time, which is SIMC's usual choice.
pub fn best_closed_loop_time(model: &Fopdt) -> Result<f64> {
    let mut best = (0.0, f64::INFINITY);
    for index in 0..=(model.dead_time / RESOLUTION) as u32 {
        let time = f64::from(index) * RESOLUTION;
        let settings = PiSettings::simc(model, time)?;
        let cost = integrated_error(model, &settings, 1.0, 0.0)
            * integrated_error(model, &settings, 0.0, 1.0);
        if cost < best.1 {
            best = (time, cost);
        }
    }
    Ok(best.0)
}

/// Of the model under PI control, after steps in the set point and in a load at its input.
fn integrated_error(model: &Fopdt, settings: &PiSettings, setpoint: f64, load: f64) -> f64 {
    let step = model.dead_time / f64::from(STEPS_PER_DEAD_TIME);
    let approach = -(-step / model.time_constant).exp_m1();
    let mut delayed = VecDeque::from(vec![0.0; STEPS_PER_DEAD_TIME as usize]);
    let (mut output, mut integral, mut total) = (0.0, 0.0, 0.0);
    for _ in 0..HORIZON * STEPS_PER_DEAD_TIME {
        let error: f64 = setpoint - output;
        delayed.push_back(settings.gain * (error + integral / settings.integral_time) + load);
        integral += step * error;
        total += step * error.abs();
        output += approach * (model.gain * delayed.pop_front().unwrap_or_default() - output);
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;

    const MODEL: Fopdt = Fopdt { gain: -3.0, time_constant: 30.0, dead_time: 10.0 };

    #[test]
    fn the_errors_are_those_of_the_closed_forms() {
        // A response that does not overshoot has the error Ti/K per load, and Ti/(K·gain) per set point.
        let settings = PiSettings::simc(&MODEL, 25.0).unwrap();
        assert!((integrated_error(&MODEL, &settings, 1.0, 0.0) - 35.0).abs() < 0.01);
        assert!((integrated_error(&MODEL, &settings, 0.0, 1.0) - 3.0 * 35.0).abs() < 0.03);
    }

    #[test]
    fn the_best_time_grows_with_the_time_scale_and_ignores_the_gain() {
        let time = best_closed_loop_time(&MODEL).unwrap();
        assert!(0.0 < time && time < MODEL.dead_time, "{time}");
        let slower = Fopdt { gain: 2e4, time_constant: 60.0, dead_time: 20.0 };
        assert!((best_closed_loop_time(&slower).unwrap() - 2.0 * time).abs() < 1.5 * RESOLUTION);
    }
}
