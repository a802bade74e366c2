//! SIMC's one tuning parameter, which the publication says only that it set optimally.
//!
//! Here it is the closed-loop time over the dead time, the same for all local models. The driving
//! cycle changes both the set point and the load, so the rule counts a step in each. It sees neither
//! the plant nor a road.

use std::collections::VecDeque;

use crate::Result;
use crate::design::{Fopdt, PiSettings};

/// The ratios tried are the multiples of one over this, up to SIMC's usual choice of 1.
const DIVISIONS: u8 = 20;
const STEPS_PER_DEAD_TIME: u32 = 50;
/// How long a response is followed, in dead times.
const HORIZON: u32 = 40;

/// The ratio with the least integrated error of all models together, after a step in the set point
/// and after a step in the load that would move the output as far.
pub fn best_ratio(models: &[Fopdt]) -> Result<f64> {
    let mut best = (1.0, f64::INFINITY);
    for index in 0..=DIVISIONS {
        let (ratio, mut cost) = (f64::from(index) / f64::from(DIVISIONS), 0.0);
        for model in models {
            let settings = PiSettings::simc(model, ratio * model.dead_time)?;
            cost += integrated_error(model, &settings, 1.0, 0.0)
                + integrated_error(model, &settings, 0.0, 1.0 / model.gain);
        }
        if cost < best.1 {
            best = (ratio, cost);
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
    fn the_best_ratio_lies_within_its_range_and_ignores_the_scales() {
        let ratio = best_ratio(&[MODEL]).unwrap();
        assert!(0.0 < ratio && ratio < 1.0, "{ratio}");
        let slower = Fopdt { gain: 2e4, time_constant: 600.0, dead_time: 200.0 };
        assert_eq!(best_ratio(&[slower]).unwrap(), ratio);
    }
}
