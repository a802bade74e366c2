//! The Soave-Redlich-Kwong equation of state: `P = R·T/(v − b) − a(T)/(v·(v + b))`.

use libm::{exp, log, log1p, sqrt};

use super::state::{GAS_CONSTANT as R, Phase, State};

const CRITICAL_TEMPERATURE: f64 = 405.65;
const CRITICAL_PRESSURE: f64 = 112.8e5;
const ACENTRIC_FACTOR: f64 = 0.2526;
/// The ideal gas's heat capacity in J/(mol·K), by rising powers of the temperature.
const IDEAL_HEAT_CAPACITY: [f64; 4] = [27.31, 2.383e-2, 1.707e-5, -1.185e-8];

const CRITICAL_VOLUME_SCALE: f64 = R * CRITICAL_TEMPERATURE / CRITICAL_PRESSURE;
const CRITICAL_ATTRACTION: f64 = 0.42748 * R * CRITICAL_TEMPERATURE * CRITICAL_VOLUME_SCALE;
const COVOLUME: f64 = 0.08664 * CRITICAL_VOLUME_SCALE;
const SOAVE_SLOPE: f64 = 0.480 + (1.574 - 0.176 * ACENTRIC_FACTOR) * ACENTRIC_FACTOR;

/// DIPPR equation 101. It gives the pressures of table 3; SRK's own equilibrium is 2 % off them.
pub fn vapour_pressure(temperature: f64) -> f64 {
    exp(90.483 - 4669.7 / temperature - 11.607 * log(temperature) + 0.017_194 * temperature)
}

pub fn state(phase: Phase, temperature: f64, pressure: f64) -> State {
    let (t, b) = (temperature, COVOLUME);
    let [a, a_slope, a_curvature] = attraction(t);
    let ideal_volume = R * t / pressure;
    let v = ideal_volume * compressibility(phase, a / (R * t * ideal_volume), b / ideal_volume);

    let [c0, c1, c2, c3] = IDEAL_HEAT_CAPACITY;
    let ideal_heat_capacity = c0 + t * (c1 + t * (c2 + t * c3));
    let ideal_enthalpy = t * (c0 + t * (c1 / 2.0 + t * (c2 / 3.0 + t * c3 / 4.0)));
    let thermal_entropy = c0 * log(t) + t * (c1 + t * (c2 / 2.0 + t * c3 / 3.0));

    // The integral of 1/(v·(v + b)) from here to infinite volume, which every departure holds.
    let reach = log1p(b / v) / b;
    let (free, crowded) = (v - b, v * (v + b));
    let dp_dt = R / free - a_slope / crowded;
    let dp_dv = a * (2.0 * v + b) / (crowded * crowded) - R * t / (free * free);
    State {
        temperature,
        pressure,
        enthalpy: ideal_enthalpy + pressure * v - R * t + (t * a_slope - a) * reach,
        entropy: thermal_entropy + R * log(free / t) + a_slope * reach,
        density: 1.0 / v,
        heat_capacity: ideal_heat_capacity - R + t * (a_curvature * reach - dp_dt * dp_dt / dp_dv),
    }
}

/// `a(T)` and its first two derivatives.
fn attraction(temperature: f64) -> [f64; 3] {
    let root = sqrt(temperature / CRITICAL_TEMPERATURE);
    let factor = 1.0 + SOAVE_SLOPE * (1.0 - root);
    let slope = -0.5 * SOAVE_SLOPE * root / temperature;
    [factor * factor, 2.0 * factor * slope, slope * (2.0 * slope - factor / temperature)]
        .map(|value| CRITICAL_ATTRACTION * value)
}

/// The phase's root of `Z³ − Z² + (A − B − B²)·Z − A·B`. Newton's method reaches the smallest
/// from below and the largest from above without overshooting.
fn compressibility(phase: Phase, a: f64, b: f64) -> f64 {
    let linear = a - b - b * b;
    let mut z = match phase {
        Phase::Liquid => b,
        Phase::Vapour => 1.0 + b,
    };
    for _ in 0..50 {
        let change = (((z - 1.0) * z + linear) * z - a * b) / ((3.0 * z - 2.0) * z + linear);
        z -= change;
        if change.abs() <= 1e-10 * z {
            break;
        }
    }
    z
}
