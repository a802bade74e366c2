//! The thermodynamics of ammonia, per mole.

use std::ops::RangeInclusive;

use fmuloop_fmu::Enumeration;
use libm::{exp, log, sqrt};

use super::srk;
pub use super::state::{GAS_CONSTANT, Phase, State};

/// From the triple point to where the two phases begin to look alike, in K.
pub const SATURATION_RANGE: RangeInclusive<f64> = 195.5..=380.0;

/// Table 6 says bar, but its number and the pressures of table 7 are atmospheres of 1.013 bar.
const CRITICAL_PRESSURE: f64 = 111.85 * 1.013e5;

/// A model of ammonia's properties.
#[derive(Clone, Copy, Debug, PartialEq, Enumeration)]
pub enum Properties {
    /// Ideal gas, incompressible liquid and constant heat capacities, as in appendix A.
    Simple,
    /// The Soave-Redlich-Kwong equation of state, with the DIPPR vapour pressure.
    Srk,
}

/// Liquid and vapour in equilibrium.
#[derive(Clone, Copy)]
pub struct Saturation {
    pub temperature: f64,
    pub pressure: f64,
    pub liquid: State,
    pub vapour: State,
}

impl Properties {
    // Inlined, so that a caller who wants only densities takes no logarithm.
    #[inline(always)]
    pub fn state(self, phase: Phase, temperature: f64, pressure: f64) -> State {
        match self {
            Self::Simple => simple_state(phase, temperature, pressure),
            Self::Srk => srk::state(phase, temperature, pressure),
        }
    }

    /// A solver's trial point may lie beyond [`SATURATION_RANGE`], and gets its nearest end.
    #[inline(always)]
    pub fn saturation(self, temperature: f64) -> Saturation {
        let temperature = temperature.clamp(*SATURATION_RANGE.start(), *SATURATION_RANGE.end());
        let pressure = match self {
            Self::Simple => CRITICAL_PRESSURE * exp(log_reduced_vapour_pressure(temperature)),
            Self::Srk => srk::vapour_pressure(temperature),
        };
        let liquid = self.state(Phase::Liquid, temperature, pressure);
        let vapour = self.state(Phase::Vapour, temperature, pressure);
        Saturation { temperature, pressure, liquid, vapour }
    }

    /// The vapour at the pressure of `guess` that has this entropy.
    pub(super) fn vapour_with_entropy(self, entropy: f64, guess: State) -> State {
        self.refine(guess, |state| {
            state.temperature * exp((entropy - state.entropy) / state.heat_capacity)
        })
    }

    /// The vapour at the pressure of `guess` that has this enthalpy.
    pub(super) fn vapour_with_enthalpy(self, enthalpy: f64, guess: State) -> State {
        self.refine(guess, |state| {
            state.temperature + (enthalpy - state.enthalpy) / state.heat_capacity
        })
    }

    /// Newton's method on the temperature of a vapour.
    fn refine(self, mut state: State, next_temperature: impl Fn(&State) -> f64) -> State {
        for _ in 0..30 {
            let temperature = next_temperature(&state);
            if (temperature - state.temperature).abs() <= 1e-14 * temperature {
                break;
            }
            state = self.state(Phase::Vapour, temperature, state.pressure);
        }
        state
    }
}

impl Saturation {
    pub fn latent_heat(&self) -> f64 {
        self.vapour.enthalpy - self.liquid.enthalpy
    }

    /// The moles in a vessel of this volume with this volume of liquid.
    pub fn charge(&self, volume: f64, level: f64) -> f64 {
        level * self.liquid.density + (volume - level) * self.vapour.density
    }

    /// The inverse of [`charge`](Self::charge).
    pub fn level(&self, volume: f64, charge: f64) -> f64 {
        (charge - volume * self.vapour.density) / (self.liquid.density - self.vapour.density)
    }
}

/// Equations 5 and 6, with table 5.
#[inline(always)]
fn simple_state(phase: Phase, temperature: f64, pressure: f64) -> State {
    const REFERENCE: f64 = 267.79;
    const LATENT_HEAT: f64 = 21_770.0;
    let (heat_capacity, density, reference_enthalpy, reference_entropy) = match phase {
        Phase::Liquid => (77.92, 37_990.0, 0.0, 0.0),
        Phase::Vapour => {
            let expansion = GAS_CONSTANT
                * (log_reduced_vapour_pressure(REFERENCE) - log(pressure / CRITICAL_PRESSURE));
            let density = pressure / (GAS_CONSTANT * temperature);
            (43.81, density, LATENT_HEAT, LATENT_HEAT / REFERENCE + expansion)
        }
    };
    State {
        temperature,
        pressure,
        enthalpy: reference_enthalpy + heat_capacity * (temperature - REFERENCE),
        entropy: reference_entropy + heat_capacity * log(temperature / REFERENCE),
        density,
        heat_capacity,
    }
}

/// Equation 7, with table 6.
fn log_reduced_vapour_pressure(temperature: f64) -> f64 {
    let reduced = temperature / 405.4;
    let x = 1.0 - reduced;
    let series = -7.296_510 + sqrt(x) * (1.618_053 - 1.956_546 * x) - 2.114_118 * (x * x) * (x * x);
    x * series / reduced
}
