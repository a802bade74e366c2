//! The measure by which the thesis ranks its controllers.

use fmuloop_fmu::{Model, Result, Sampled, ensure};

use super::{AMBIENT, HEATED, OPERATING};
use crate::numerics::curve::blend;

/// The heater's energy, plus a penalty if heating takes longer than its window. Lower is better.
///
/// ```text
/// mark = E + max(0, t_heat − t_w) / t_heat · C · ∫₀^t_heat (Top − Ts) dt / (1 min)
/// ```
///
/// Until the sorbent is heated, `t_heat` is the time so far. The instant is interpolated between
/// ticks, so that an optimiser sees no stairs.
#[derive(Model)]
#[model(stop = 18000.0, step = 0.5)]
pub struct DacPerformanceMark {
    /// Time allowed for circulation and heating, t_w. Published.
    #[parameter(start = 14400.0, unit = "s", display = "min", min = 0.0)]
    window: f64,
    /// Temperature that the sorbent should have, Top. Chosen.
    #[parameter(start = OPERATING, unit = "K", display = "degC", min = 0.0)]
    operating_temperature: f64,
    /// Temperature at which it counts as heated. Published: 0.95 pu.
    #[parameter(start = HEATED, unit = "K", display = "degC", min = 0.0)]
    heated_temperature: f64,
    /// Heat capacity of the sorbent, C. That of the default cartridge.
    #[parameter(start = 28.2e3, unit = "J/K", min = 0.0)]
    sorbent_capacity: f64,
    /// Time between ticks.
    #[parameter(start = 5.0, unit = "s", min = 1e-9)]
    sample_time: f64,

    /// Temperature of the sorbent, Ts.
    #[input(start = AMBIENT, unit = "K", display = "degC")]
    sorbent_temperature: f64,
    /// Energy that the heater has used, E.
    #[input(unit = "J", display = "MJ")]
    heater_energy: f64,

    /// The performance mark so far.
    #[output(unit = "J", display = "MJ")]
    mark: f64,
    /// Time to reach the heated temperature, t_heat.
    #[output(unit = "s", display = "min", feedthrough(sorbent_temperature))]
    heating_time: f64,
    /// Whether it has been reached.
    #[output(feedthrough(sorbent_temperature))]
    heated: bool,
    /// The integral in the penalty.
    #[output(unit = "K.s", feedthrough(sorbent_temperature))]
    shortfall: f64,

    previous_temperature: Option<f64>,
}

impl Sampled for DacPerformanceMark {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn configure(&mut self) -> Result {
        let Self { heated_temperature, operating_temperature, .. } = *self;
        ensure!(
            heated_temperature <= operating_temperature,
            "heated_temperature ({heated_temperature} K) is above operating_temperature ({operating_temperature} K)"
        );
        Ok(())
    }

    fn update(&mut self, _time: f64) -> Result {
        let (now, level) = (self.sorbent_temperature, self.heated_temperature);
        if let Some(before) = self.previous_temperature.replace(now).filter(|_| !self.heated) {
            let share = if now > level { (level - before) / (now - before) } else { 1.0 };
            let (span, mean) = (share * self.sample_time, blend(before, now, share / 2.0));
            self.heating_time += span;
            self.shortfall += span * (self.operating_temperature - mean);
        }
        self.heated |= now >= level;

        let is_late = self.heating_time > self.window;
        let lateness = if is_late { 1.0 - self.window / self.heating_time } else { 0.0 };
        self.mark = self.heater_energy + lateness * self.sorbent_capacity * self.shortfall / 60.0;
        Ok(())
    }
}
