//! The working fluid: 80 % ethanol and 20 % water by mass.
//!
//! The formulae are fitted to CoolProp's mixture model, from 1 to 40 bar and up to 120 K of
//! superheat. Their coefficients are in bar, degC and kJ/kg; all that leaves this file is SI.

use std::ops::RangeInclusive;

use fmuloop_solver::root::root;

/// How far the fit may be stretched, in Pa.
pub const PRESSURES: RangeInclusive<f64> = 1e4..=6e6;

const BAR: f64 = 1e5;
/// Products are several times faster than quotients, and this file is most of the plant's cost.
const PER_KILO: f64 = 1e-3;
const ZERO_CELSIUS: f64 = 273.15;

// Polynomials in ln(p / 10 bar), highest power first.
const BUBBLE_TEMPERATURE: [f64; 5] = [0.0295286, 0.445426, 4.31761, 39.5192, 151.524];
const DEW_TEMPERATURE: [f64; 5] = [0.0294833, 0.42718, 4.22617, 39.3214, 152.897];
const BUBBLE_ENTHALPY: [f64; 5] = [0.418603, 3.8749, 24.8611, 160.475, 348.446];
const DEW_ENTHALPY: [f64; 5] = [-0.75009, -3.87635, -6.42058, 33.0021, 1294.11];
const LOG_DEW_DENSITY: [f64; 5] = [0.00190913, 0.0106353, 0.0283618, 0.99309, 2.41693];
const LIQUID_TEMPERATURE_SLOPE: [f64; 3] = [-0.00298365, -0.0236934, 0.246971];
/// A polynomial in the enthalpy.
const LIQUID_VOLUME: [f64; 3] = [3.61667e-10, 3.90223e-7, 0.00125206];

/// Half-widths in kJ/kg of the rounded corners at the bubble and the dew line. They keep the
/// derivatives of density, and with them the flows between cells, continuous.
const BUBBLE_ROUNDING: f64 = 30.0;
const DEW_ROUNDING: f64 = 10.0;

/// A function's value and derivative.
#[derive(Clone, Copy)]
struct Tangent {
    value: f64,
    slope: f64,
}

fn polynomial(coefficients: &[f64], at: f64) -> Tangent {
    coefficients.iter().fold(Tangent { value: 0.0, slope: 0.0 }, |sum, coefficient| Tangent {
        value: sum.value * at + coefficient,
        slope: sum.slope * at + sum.value,
    })
}

/// `max(at, 0)`, rounded within `width` of the corner.
#[inline(always)]
fn ramp(at: f64, width: f64) -> Tangent {
    if at > width {
        return Tangent { value: at, slope: 1.0 };
    }
    let rise = (at * width.recip() + 1.0).max(0.0);
    Tangent {
        value: width * rise * rise * rise * (4.0 - rise) / 16.0,
        slope: rise * rise * (3.0 - rise) / 4.0,
    }
}

/// The fluid at one pressure.
pub struct Isobar {
    bar: f64,
    log_pressure: f64,
    bubble_temperature: f64,
    dew_temperature: f64,
    // Their slopes are per bar.
    bubble_enthalpy: Tangent,
    dew_enthalpy: Tangent,
    dew_volume: Tangent,
    per_latent_heat: f64,
}

/// Density, and how it changes.
#[derive(Clone, Copy, Default)]
pub struct Density {
    /// ρ, in kg/m³.
    pub value: f64,
    /// `−(∂ρ/∂h)/ρ`, in kg/J.
    pub expansion: f64,
    /// `∂ρ/∂p`, in kg/(m³·Pa).
    pub per_pressure: f64,
}

impl Isobar {
    /// The fluid at this pressure in Pa.
    pub fn new(pressure: f64) -> Self {
        let bar = pressure / BAR;
        let log_pressure = libm::log(bar / 10.0);
        let fit = |coefficients: [f64; 5]| {
            let Tangent { value, slope } = polynomial(&coefficients, log_pressure);
            Tangent { value, slope: slope / bar }
        };
        let (bubble_enthalpy, dew_enthalpy) = (fit(BUBBLE_ENTHALPY), fit(DEW_ENTHALPY));
        let log_density = fit(LOG_DEW_DENSITY);
        let volume = libm::exp(-log_density.value);
        Self {
            bar,
            log_pressure,
            bubble_temperature: fit(BUBBLE_TEMPERATURE).value + ZERO_CELSIUS,
            dew_temperature: fit(DEW_TEMPERATURE).value + ZERO_CELSIUS,
            bubble_enthalpy,
            dew_enthalpy,
            per_latent_heat: 1.0 / (dew_enthalpy.value - bubble_enthalpy.value),
            dew_volume: Tangent { value: volume, slope: -volume * log_density.slope },
        }
    }

    /// Where the last drop evaporates, and from which superheat is counted.
    pub fn dew_temperature(&self) -> f64 {
        self.dew_temperature
    }

    /// The share of vapour by mass, continued below 0 for liquid and above 1 for dry vapour.
    pub fn quality(&self, enthalpy: f64) -> f64 {
        (enthalpy * PER_KILO - self.bubble_enthalpy.value) * self.per_latent_heat
    }

    /// The temperature at this enthalpy in J/kg.
    #[inline(always)]
    pub fn temperature(&self, enthalpy: f64) -> f64 {
        let (boiled, dried, vapour_share) = self.phases(enthalpy);
        let below = enthalpy * PER_KILO - self.bubble_enthalpy.value - boiled.value;
        let liquid_slope = polynomial(&LIQUID_TEMPERATURE_SLOPE, self.log_pressure).value;
        let wet = self.bubble_temperature
            + below * (liquid_slope - 7.24669e-5 * below)
            + vapour_share * (self.dew_temperature - self.bubble_temperature);
        if dried.value == 0.0 {
            return wet;
        }
        let real_gas_offset = 3.8508 + 0.419042 * self.bar + 11.3696 * self.log_pressure;
        wet + dried.value * (0.470225 - 0.00145597 * self.bar)
            - (1.0 - libm::exp(-dried.value / 200.0)) * real_gas_offset
    }

    /// The density at this enthalpy. Its derivatives are exact, so that a mass balance closes.
    #[inline(always)]
    pub fn density(&self, enthalpy: f64) -> Density {
        const SWELL_PER_BAR: f64 = 5.52679e-6;
        const SWELL_CURVATURE: f64 = -7.33183e-7;
        let (boiled, dried, vapour_share) = self.phases(enthalpy);
        let liquid = polynomial(&LIQUID_VOLUME, enthalpy * PER_KILO - boiled.value);
        // Beyond the fit, the vapour's parabola goes on along its tangent.
        let fitted = dried.value.min(400.0);
        let swell = 0.00164077 + SWELL_PER_BAR * self.bar + 2.0 * SWELL_CURVATURE * fitted;
        let vapour = vapour_share + swell * dried.value - SWELL_CURVATURE * fitted * fitted;
        let value = 1.0 / ((1.0 - vapour_share) * liquid.value + vapour * self.dew_volume.value);

        let volume_change = |enthalpy: f64, bar: f64| {
            let [bubble, dew] =
                [self.bubble_enthalpy, self.dew_enthalpy].map(|line| line.slope * bar);
            let boiling = boiled.slope * (enthalpy - bubble);
            let drying = dried.slope * (enthalpy - dew);
            let share = (boiling - drying - vapour_share * (dew - bubble)) * self.per_latent_heat;
            (1.0 - vapour_share) * liquid.slope * (enthalpy - boiling) - share * liquid.value
                + (share + swell * drying + SWELL_PER_BAR * dried.value * bar)
                    * self.dew_volume.value
                + vapour * self.dew_volume.slope * bar
        };
        Density {
            value,
            expansion: value * volume_change(PER_KILO, 0.0),
            per_pressure: -value * value * volume_change(0.0, 1.0 / BAR),
        }
    }

    /// The enthalpy at this temperature, or NaN if that is far beyond the fit.
    pub fn enthalpy(&self, temperature: f64) -> f64 {
        root(|enthalpy| self.temperature(enthalpy) - temperature, [-5e5, 4e6], 1e-6)
            .unwrap_or(f64::NAN)
    }

    /// The enthalpy above the bubble line and above the dew line, and the share of vapour.
    #[inline(always)]
    fn phases(&self, enthalpy: f64) -> (Tangent, Tangent, f64) {
        let boiled = ramp(enthalpy * PER_KILO - self.bubble_enthalpy.value, BUBBLE_ROUNDING);
        let dried = ramp(enthalpy * PER_KILO - self.dew_enthalpy.value, DEW_ROUNDING);
        (boiled, dried, (boiled.value - dried.value) * self.per_latent_heat)
    }
}

/// The enthalpy that an ideal expansion releases. Along an isentrope `dh = v·dp`, so the classical
/// Runge-Kutta rule in `ln p` finds it without a fit for entropy.
pub fn isentropic_drop(inlet_enthalpy: f64, inlet_pressure: f64, outlet_pressure: f64) -> f64 {
    const STEPS: u8 = 4;
    let step = libm::log(outlet_pressure / inlet_pressure).min(0.0) / f64::from(STEPS);
    let rise = |steps_taken: f64, enthalpy: f64| {
        let pressure = inlet_pressure * libm::exp(steps_taken * step);
        step * pressure / Isobar::new(pressure).density(enthalpy).value
    };
    let outlet_enthalpy = (0..STEPS).map(f64::from).fold(inlet_enthalpy, |enthalpy, taken| {
        let first = rise(taken, enthalpy);
        let second = rise(taken + 0.5, enthalpy + 0.5 * first);
        let third = rise(taken + 0.5, enthalpy + 0.5 * second);
        let fourth = rise(taken + 1.0, enthalpy + third);
        enthalpy + (first + 2.0 * (second + third) + fourth) / 6.0
    });
    inlet_enthalpy - outlet_enthalpy
}

#[cfg(test)]
mod tests;
