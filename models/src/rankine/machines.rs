//! The pump and the turbine: the paper's equations 21 to 24.

use std::f64::consts::TAU;

pub struct Pump {
    /// Mass displaced in one turn.
    pub mass_per_turn: f64,
    /// Volumetric efficiency against no pressure, and its fall per pressure.
    pub filling: f64,
    pub slip: f64,
}

impl Pump {
    /// The flow per angular speed.
    pub fn delivery(&self, pressure: f64) -> f64 {
        self.mass_per_turn / TAU * (self.filling - self.slip * pressure)
    }
}

pub struct Turbine {
    pub throat_area: f64,
    pub outlet_pressure: f64,
    pub tip_speed: f64,
    pub best_speed_ratio: f64,
    pub best_efficiency: f64,
}

impl Turbine {
    /// Stodola's law, with its root rounded where the two pressures meet.
    pub fn flow(&self, pressure: f64, density: f64) -> f64 {
        let ratio = self.outlet_pressure / pressure;
        let drive = (1.0 - ratio * ratio).max(0.0);
        self.throat_area * drive * libm::sqrt(density * pressure / libm::hypot(drive, 0.1))
    }

    /// A parabola in the ratio of tip speed to spouting velocity.
    pub fn efficiency(&self, isentropic_drop: f64) -> f64 {
        if isentropic_drop <= 0.0 {
            return 0.0;
        }
        let ratio = self.tip_speed / libm::sqrt(2.0 * isentropic_drop) / self.best_speed_ratio;
        self.best_efficiency * (ratio * (2.0 - ratio)).max(0.0)
    }
}
