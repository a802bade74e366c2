use fmuloop_fmu::{Continuous, Model};

fmuloop_fmu::catalogue! {
    plants: [Tank],
}

/// A tank that drains through a hole: `area · dh/dt = inflow − outlet_area · √(2·g·h)`.
#[derive(Model)]
#[model(stop = 600.0, step = 1.0)]
pub struct Tank {
    /// Cross-section of the tank.
    #[parameter(start = 1.0, unit = "m2", min = 1e-6)]
    area: f64,
    /// Effective cross-section of the hole.
    #[parameter(start = 0.01, unit = "m2", min = 0.0)]
    outlet_area: f64,
    /// Flow into the tank.
    #[input(unit = "m3/s", display = "l/s")]
    inflow: f64,
    /// Height of the liquid, h.
    #[output(state, start = 1.0, unit = "m", min = 0.0)]
    level: f64,
}

impl Continuous for Tank {
    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        let outflow = self.outlet_area * (2.0 * 9.81 * self.level.max(0.0)).sqrt();
        rates[0] = (self.inflow - outflow) / self.area;
    }
}

#[cfg(test)]
mod tests {
    use fmuloop_fmu::{Harness, Result};

    use super::Tank;

    #[test]
    fn the_root_of_the_level_falls_at_a_constant_rate() -> Result {
        let mut tank = Harness::new::<Tank, _>();
        tank.set("level", 4.0)?.step(30.0)?;
        let root = 2.0 - 0.01 * f64::sqrt(9.81 / 2.0) * 30.0;
        assert!((tank.get("level")? - root * root).abs() < 1e-6);
        Ok(())
    }
}
