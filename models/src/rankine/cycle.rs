//! The gases that the engine delivers on the road.

use fmuloop_fmu::{Continuous, Model, Result};

use crate::numerics::random;

// At low load, cruise and high load, in kg/s and K.
const EGR_FLOW: [f64; 3] = [0.035, 0.06, 0.09];
const EGR_TEMPERATURE: [f64; 3] = [623.15, 693.15, 773.15];
const EXHAUST_FLOW: [f64; 3] = [0.12, 0.2, 0.33];
const EXHAUST_TEMPERATURE: [f64; 3] = [543.15, 593.15, 643.15];

/// The mean variance of a cubic B-spline whose control points have the variance 1.
const SPLINE_VARIANCE: f64 = 151.0 / 315.0;

/// A synthetic long-haul driving cycle: the EGR and exhaust gases of a 13-litre engine.
///
/// It is no measurement. The load is its mean plus two smooth random curves, a slow one for hills
/// and a fast one for traffic. The flows follow the load at once, and the temperatures with a lag.
///
/// ```text
/// load   EGR                   exhaust
/// 0      0.035 kg/s, 350 degC  0.12 kg/s, 270 degC
/// 0.5    0.06 kg/s,  420 degC  0.20 kg/s, 320 degC
/// 1      0.09 kg/s,  500 degC  0.33 kg/s, 370 degC
/// ```
#[derive(Model)]
#[model(stop = 2500.0, step = 0.5)]
pub struct TruckCycle {
    /// Picks the road.
    #[parameter(start = 1)]
    seed: i32,
    /// Mean of the load.
    #[parameter(start = 0.5, unit = "1", min = 0.0, max = 1.0)]
    mean_load: f64,
    /// Standard deviation of the load that hills cause.
    #[parameter(start = 0.2, unit = "1", min = 0.0)]
    hill_deviation: f64,
    /// Time between the random points of the hills.
    #[parameter(start = 120.0, unit = "s", min = 0.1)]
    hill_time: f64,
    /// Standard deviation of the load that traffic causes.
    #[parameter(start = 0.03, unit = "1", min = 0.0)]
    traffic_deviation: f64,
    /// Time between the random points of the traffic.
    #[parameter(start = 15.0, unit = "s", min = 0.1)]
    traffic_time: f64,
    /// Time constant of the recirculated gas's temperature.
    #[parameter(start = 10.0, unit = "s", min = 1e-2)]
    egr_lag: f64,
    /// Time constant of the exhaust's temperature, behind the aftertreatment.
    #[parameter(start = 60.0, unit = "s", min = 1e-2)]
    exhaust_lag: f64,

    /// Load of the engine, held between 0 for low and 1 for high.
    #[output(unit = "1")]
    load: f64,
    /// Flow of recirculated gas.
    #[output(unit = "kg/s")]
    egr_flow: f64,
    /// Temperature of the recirculated gas.
    #[output(state, calculated, unit = "K", display = "degC")]
    egr_temperature: f64,
    /// Flow of exhaust gas.
    #[output(unit = "kg/s")]
    exhaust_flow: f64,
    /// Temperature of the exhaust gas.
    #[output(state, calculated, unit = "K", display = "degC")]
    exhaust_temperature: f64,
}

impl TruckCycle {
    fn load_at(&self, time: f64) -> f64 {
        let hills = self.hill_deviation * self.random_curve(0, time / self.hill_time);
        let traffic = self.traffic_deviation * self.random_curve(1, time / self.traffic_time);
        (self.mean_load + hills + traffic).clamp(0.0, 1.0)
    }

    /// A cubic B-spline of variance 1. The two curves take turns in one random sequence.
    fn random_curve(&self, curve: i64, at: f64) -> f64 {
        let (knot, share) = (at.floor() as i64, at - at.floor());
        let far = |near: f64| near * near * near / 6.0;
        let close = |away: f64| 2.0 / 3.0 - away * away * (1.0 - 0.5 * away);
        let weights = [far(1.0 - share), close(share), close(1.0 - share), far(share)];
        let point = |offset: i64| {
            random::normal(self.seed, knot.wrapping_add(offset).wrapping_mul(2) + curve)
        };
        let sum: f64 = weights.iter().zip(0..).map(|(weight, offset)| weight * point(offset)).sum();
        sum / libm::sqrt(SPLINE_VARIANCE)
    }
}

/// The parabola through the values at the loads 0, 0.5 and 1.
fn at_load([low, cruise, high]: [f64; 3], load: f64) -> f64 {
    let swing = 2.0 * load - 1.0;
    cruise + 0.5 * swing * (high - low + swing * (high + low - 2.0 * cruise))
}

impl Continuous for TruckCycle {
    fn initialize(&mut self, time: f64) -> Result {
        let load = self.load_at(time);
        self.egr_temperature = at_load(EGR_TEMPERATURE, load);
        self.exhaust_temperature = at_load(EXHAUST_TEMPERATURE, load);
        Ok(())
    }

    fn derivatives(&self, time: f64, rates: &mut [f64]) {
        let load = self.load_at(time);
        rates.copy_from_slice(&[
            (at_load(EGR_TEMPERATURE, load) - self.egr_temperature) / self.egr_lag,
            (at_load(EXHAUST_TEMPERATURE, load) - self.exhaust_temperature) / self.exhaust_lag,
        ]);
    }

    fn outputs(&mut self, time: f64) {
        self.load = self.load_at(time);
        self.egr_flow = at_load(EGR_FLOW, self.load);
        self.exhaust_flow = at_load(EXHAUST_FLOW, self.load);
    }
}
