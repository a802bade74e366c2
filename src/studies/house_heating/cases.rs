//! The days that the study runs, and the controllers on each.

use std::f64::consts::TAU;

use super::{HOUR, JOULES_PER_KWH};
use crate::{Result, System};

#[derive(Clone, Copy, PartialEq)]
pub enum Day {
    AsForecast,
    /// 1 K colder than forecast, with prices that change 30 min early.
    Mismatched,
    /// Kinder to the invariants: as cold, with a rounded price that comes only 10 min early.
    Smooth,
}

impl Day {
    pub fn label(self) -> &'static str {
        match self {
            Self::AsForecast => "nominal day",
            Self::Mismatched => "mismatched day",
            Self::Smooth => "mismatched day with a smooth price",
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Control {
    Pi,
    /// One solve that knows the day in advance.
    Optimum,
    Mpc,
    Invariants,
}

/// Values for variables of the controller.
type Settings = &'static [(&'static str, &'static str)];

/// Just enough for the CO2 limit, as the publication found and the calibration assumes.
const FIXED_AIR: Settings = &[("min_air_inflow", "0.01"), ("max_air_inflow", "0.01")];
const ONE_ELEMENT: Settings = &[("discretization", "single_element")];
const RETIMED: Settings = &[("variant", "retimed")];
const REPLANNED: Settings = &[("solve_interval", "2 h")];

pub struct Case {
    pub name: &'static str,
    pub label: &'static str,
    pub day: Day,
    pub control: Control,
    settings: &'static [Settings],
}

const fn case(
    name: &'static str,
    label: &'static str,
    day: Day,
    control: Control,
    settings: &'static [Settings],
) -> Case {
    Case { name, label, day, control, settings }
}

#[rustfmt::skip]
pub static CASES: [Case; 15] = {
    use Control::{Invariants, Mpc, Optimum, Pi};
    use Day::{AsForecast, Mismatched, Smooth};
    [
        case("pi", "PI", AsForecast, Pi, &[]),
        case("optimal", "optimum", AsForecast, Optimum, &[FIXED_AIR]),
        case("optimal_ventilation", "optimum, free ventilation", AsForecast, Optimum, &[]),
        case("mpc", "MPC", AsForecast, Mpc, &[]),
        case("mpc_single_element", "MPC, one element", AsForecast, Mpc, &[FIXED_AIR, ONE_ELEMENT]),
        case("optimal_mismatch", "optimum", Mismatched, Optimum, &[FIXED_AIR]),
        case("pi_mismatch", "PI", Mismatched, Pi, &[]),
        case("mpc_mismatch", "MPC", Mismatched, Mpc, &[FIXED_AIR]),
        case("mpc_single_element_mismatch", "MPC, one element", Mismatched, Mpc, &[FIXED_AIR, ONE_ELEMENT]),
        case("invariant", "invariants", Mismatched, Invariants, &[]),
        case("retimed", "retimed invariants", Mismatched, Invariants, &[RETIMED]),
        case("invariant_replanned", "invariants, replanned", Mismatched, Invariants, &[REPLANNED]),
        case("retimed_replanned", "retimed, replanned", Mismatched, Invariants, &[RETIMED, REPLANNED]),
        case("optimal_smooth", "optimum", Smooth, Optimum, &[FIXED_AIR]),
        case("invariant_smooth", "invariants", Smooth, Invariants, &[]),
    ]
};

impl Case {
    pub fn system(&self) -> Result<System> {
        let mut system = System::open(match self.control {
            Control::Pi => "house-heating-pi",
            Control::Optimum | Control::Mpc => "house-heating-mpc",
            Control::Invariants => "house-heating-invariant",
        })?;
        for (name, value) in self.settings.iter().copied().flatten() {
            system.set(&format!("controller.{name}"), *value)?;
        }
        if self.control == Control::Optimum {
            system.set("controller.solve_interval", "24 h")?;
            system.set("controller.element_length", "5 min")?;
        }
        if self.day != Day::AsForecast {
            self.make_colder_and_earlier(&mut system)?;
        }
        if self.day == Day::Smooth {
            self.smooth_the_price(&mut system)?;
        }
        system.record(["house.*", "meter.*"])?;
        Ok(system)
    }

    fn make_colder_and_earlier(&self, system: &mut System) -> Result {
        system.set("weather.offset", "2.65 degC")?.set("price.delay", "5.5 h")?;
        if self.control == Control::Optimum {
            let weather = |hour: f64| [hour * HOUR, 275.8 + f64::cos(TAU * (hour - 14.0) / 24.0)];
            let [cheap, dear] = ["0.953 USD/kWh", "3.013 USD/kWh"];
            let prices = [["-0.5 h", cheap], ["5.5 h", dear], ["11.5 h", cheap]];
            let weather = Vec::from_iter((0..=24).map(f64::from).map(weather));
            system.set("controller.outdoor_forecast", weather)?;
            system.set("controller.price_forecast", prices)?;
        }
        Ok(())
    }

    fn smooth_the_price(&self, system: &mut System) -> Result {
        const EARLY: f64 = 600.0;
        system.add_model("smooth", "TimeTable")?.set("smooth.table", smooth_prices(EARLY))?;
        system.set("smooth.periodic", true)?.set("smooth.interpolation", "hold")?;
        system.connect("smooth.y", "meter.price")?;
        if self.control == Control::Invariants {
            system.connect("smooth.y", "controller.price")?;
        }
        let foreseen = if self.control == Control::Optimum { EARLY } else { 0.0 };
        system.set("controller.price_forecast", smooth_prices(foreseen))?;
        Ok(())
    }
}

/// One period of equation 5 with `tanh(s/0.3)` for `sign(s)`, at the middle of each 10 min.
fn smooth_prices(early: f64) -> Vec<[f64; 2]> {
    let row = |time: f64| {
        let wave = f64::sin(TAU * (time + 300.0 + early) / (12.0 * HOUR));
        [time, (1.983 - 1.03 * f64::tanh(wave / 0.3)) / JOULES_PER_KWH]
    };
    (0..=72).map(|index| row(600.0 * f64::from(index))).collect()
}
