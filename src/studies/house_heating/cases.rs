//! The days that the study runs, and the controllers on each.

use std::f64::consts::TAU;

use super::{HOUR, JOULES_PER_KWH};
use crate::{Result, System};

/// As in the built-in systems: in K, and in USD/kWh.
const MEAN_WEATHER: f64 = 276.8;
const CHEAP: f64 = 0.953;
const DEAR: f64 = 3.013;

/// How a day differs from its forecast.
#[derive(Clone, Copy, PartialEq)]
pub struct Day {
    /// How much earlier the prices change, in s.
    pub early: f64,
    /// In K.
    pub warmer: f64,
    /// Whether the price is rounded, in the forecast too.
    is_smooth: bool,
}

impl Day {
    pub const AS_FORECAST: Self = Self::new(0.0, 0.0);
    pub const MISMATCHED: Self = Self::new(0.5 * HOUR, -1.0);
    const SMOOTH: Self = Self { is_smooth: true, ..Self::new(600.0, -1.0) };

    pub const fn new(early: f64, warmer: f64) -> Self {
        Self { early, warmer, is_smooth: false }
    }

    pub fn label(self) -> String {
        let either = |value: f64, unit: &str, words: [&str; 3]| match value {
            0.0 => words[1].to_owned(),
            _ => format!("{} {unit} {}", value.abs(), words[if value < 0.0 { 0 } else { 2 }]),
        };
        format!(
            "{}prices {}, {}",
            if self.is_smooth { "smooth " } else { "" },
            either(self.early / 60.0, "min", ["late", "on time", "early"]),
            either(self.warmer, "K", ["colder", "weather as forecast", "warmer"])
        )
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
pub type Settings = &'static [(&'static str, &'static str)];

/// Just enough for the CO2 limit, as the publication found and the calibration assumes.
pub const FIXED_AIR: Settings = &[("min_air_inflow", "0.01"), ("max_air_inflow", "0.01")];
pub const ONE_ELEMENT: Settings = &[("discretization", "single_element")];
/// As in the publication, no price brings a solve forward.
pub const ON_SCHEDULE: Settings = &[("price_tolerance", "1000")];
pub const RETIMED: Settings = &[("variant", "retimed")];
const REPLANNED: Settings = &[("solve_interval", "2 h")];

pub struct Case {
    pub name: String,
    pub label: &'static str,
    pub day: Day,
    pub control: Control,
    pub settings: &'static [Settings],
}

/// The publication's two days, and one with a smooth price. On each, the optimum that losses
/// count from is the first.
#[rustfmt::skip]
pub fn published() -> Vec<Case> {
    use Control::{Invariants, Mpc, Optimum, Pi};
    let (right, wrong, smooth) = (Day::AS_FORECAST, Day::MISMATCHED, Day::SMOOTH);
    let case = |name: &str, label, day, control, settings| Case { name: name.into(), label, day, control, settings };
    vec![
        case("pi", "PI", right, Pi, &[]),
        case("optimal", "optimum", right, Optimum, &[FIXED_AIR]),
        case("optimal_ventilation", "optimum, free ventilation", right, Optimum, &[]),
        case("optimal_single_element", "optimum of 45 points", right, Optimum, &[FIXED_AIR, ONE_ELEMENT]),
        case("mpc", "MPC", right, Mpc, &[]),
        case("mpc_single_element", "MPC, one element", right, Mpc, &[FIXED_AIR, ONE_ELEMENT, ON_SCHEDULE]),
        case("invariant_nominal", "invariants", right, Invariants, &[]),
        case("optimal_mismatch", "optimum", wrong, Optimum, &[FIXED_AIR]),
        case("optimal_single_element_mismatch", "optimum of 45 points", wrong, Optimum, &[FIXED_AIR, ONE_ELEMENT]),
        case("pi_mismatch", "PI", wrong, Pi, &[]),
        case("mpc_mismatch", "MPC, every 2 h only", wrong, Mpc, &[FIXED_AIR, ON_SCHEDULE]),
        case("mpc_prompt_mismatch", "MPC", wrong, Mpc, &[FIXED_AIR]),
        case("mpc_single_element_mismatch", "MPC, one element", wrong, Mpc, &[FIXED_AIR, ONE_ELEMENT, ON_SCHEDULE]),
        case("invariant", "invariants", wrong, Invariants, &[]),
        case("retimed", "retimed invariants", wrong, Invariants, &[RETIMED]),
        case("invariant_replanned", "invariants, replanned", wrong, Invariants, &[REPLANNED]),
        case("retimed_replanned", "retimed, replanned", wrong, Invariants, &[RETIMED, REPLANNED]),
        case("optimal_smooth", "optimum", smooth, Optimum, &[FIXED_AIR]),
        case("invariant_smooth", "invariants", smooth, Invariants, &[]),
    ]
}

impl Case {
    pub fn has(&self, settings: Settings) -> bool {
        self.settings.contains(&settings)
    }

    pub fn system(&self) -> Result<System> {
        let mut system = System::open(match self.control {
            Control::Pi => "house-heating-pi",
            Control::Optimum | Control::Mpc => "house-heating-mpc",
            Control::Invariants => "house-heating-invariant",
        })?;
        for (name, value) in self.settings.iter().copied().flatten() {
            system.set(&format!("controller.{name}"), *value)?;
        }
        let Day { early, warmer, is_smooth } = self.day;
        system
            .set("weather.offset", MEAN_WEATHER + warmer)?
            .set("price.delay", 6.0 * HOUR - early)?;
        match self.control {
            Control::Optimum => self.foresee(&mut system)?,
            Control::Invariants => _ = system.set("controller.price_shift", early)?,
            Control::Pi | Control::Mpc => {}
        }
        if is_smooth {
            self.smooth_the_price(&mut system)?;
        }
        Ok(system)
    }

    /// Makes the MPC solve once, with the day itself for its forecast.
    fn foresee(&self, system: &mut System) -> Result {
        let Day { early, warmer, .. } = self.day;
        let weather =
            |hour: f64| [hour * HOUR, MEAN_WEATHER + warmer + f64::cos(TAU * (hour - 14.0) / 24.0)];
        let prices = [(0.0, CHEAP), (6.0, DEAR), (12.0, CHEAP)]
            .map(|(hour, price)| [hour * HOUR - early, price / JOULES_PER_KWH]);
        system
            .set("controller.solve_interval", "24 h")?
            .set("controller.element_length", "5 min")?
            .set(
                "controller.outdoor_forecast",
                Vec::from_iter((0..=24).map(f64::from).map(weather)),
            )?
            .set("controller.price_forecast", prices)?
            .set("controller.price", 0.0)?;
        Ok(())
    }

    fn smooth_the_price(&self, system: &mut System) -> Result {
        let early = self.day.early;
        system.add_model("smooth", "TimeTable")?.set("smooth.table", smooth_prices(early))?;
        system.set("smooth.periodic", true)?.set("smooth.interpolation", "hold")?;
        system.connect("smooth.y", "meter.price")?;
        if self.control == Control::Invariants {
            system.connect("smooth.y", "controller.price")?;
        }
        let foreseen = if self.control == Control::Optimum { early } else { 0.0 };
        system.set("controller.price_forecast", smooth_prices(foreseen))?;
        Ok(())
    }
}

/// One period of equation 5 with `tanh(s/0.3)` for `sign(s)`, at the middle of each 10 min.
fn smooth_prices(early: f64) -> Vec<[f64; 2]> {
    let row = |time: f64| {
        let wave = f64::sin(TAU * (time + 300.0 + early) / (12.0 * HOUR));
        [time, 0.5 * (DEAR + CHEAP - (DEAR - CHEAP) * f64::tanh(wave / 0.3)) / JOULES_PER_KWH]
    };
    (0..=72).map(|index| row(600.0 * f64::from(index))).collect()
}
