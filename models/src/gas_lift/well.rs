//! A gas-lifted well's equations, shared by the plant and by the optimisers' model of it.

use fmuloop_fmu::{Fault, Result, ensure};
use nalgebra::{Matrix2, Vector2};
use serde::{Deserialize, Serialize};

use crate::numerics::extended_kalman::{Process, Tangent, steady_state_gain};
use crate::numerics::number::Number;

/// Below this pressure drop a valve's flow bends to a finite slope, which a solver can follow.
const LAMINAR_DROP: f64 = 100.0;
/// Keeps the mixture's density defined in a well that has died.
const LEAST_PRESSURE: f64 = 1e3;

/// The constants that the parameters give, in SI.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Well {
    pub oil_volume_per_mass: f64,
    pub annulus_pressure_per_mass: f64,
    /// Density per pressure of the gas in the annulus, and its inverse in the tubing.
    pub annulus_compressibility: f64,
    pub tubing_stiffness: f64,
    /// Of the tubing above and below the injection point.
    pub volume: f64,
    /// The pressure that a kilogram above the injection point exerts on it.
    pub head_per_mass: f64,
    /// The oil below the injection point, and its head.
    pub lower_oil_mass: f64,
    pub lower_head: f64,
    pub tubing_friction: f64,
    pub lower_friction: f64,
    /// The productivity index, less what the friction below takes.
    pub productivity: f64,
    pub reservoir_pressure: f64,
    pub manifold_pressure: f64,
    pub injection_coefficient: f64,
    pub choke_coefficient: f64,
}

/// What follows from the masses of annulus gas, tubing gas and tubing oil.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Flows<T> {
    pub annulus_pressure: T,
    pub wellhead_pressure: T,
    pub bottomhole_pressure: T,
    pub oil_rate: T,
    pub gas_rate: T,
    injection_pressure: T,
    injection: T,
    reservoir_oil: T,
}

/// Flow through a valve of unit area that lets nothing back.
#[inline(always)]
fn orifice<T: Number>(density: T, drop: T) -> T {
    if drop.re() >= LAMINAR_DROP {
        return (density * drop).sqrt();
    }
    let share = drop.at_least(0.0) / LAMINAR_DROP;
    (density.at_least(1e-9) * LAMINAR_DROP).sqrt() * share * share * (-share * 1.5 + 2.5)
}

impl Well {
    #[inline(always)]
    pub fn flows<T: Number>(
        &self,
        [annulus_gas, gas, oil]: [T; 3],
        choke_opening: f64,
    ) -> Flows<T> {
        let (mass, oil_volume) = (gas + oil, oil * self.oil_volume_per_mass);
        let (per_mass, gas_work) = (mass.recip(), gas * self.tubing_stiffness);
        let wellhead_pressure =
            gas_work / (-oil_volume + self.volume) - mass * (0.5 * self.head_per_mass);
        // Volume times pressure, so that neither division has to wait for the other.
        let pressure = wellhead_pressure.at_least(LEAST_PRESSURE);
        let work = oil_volume * pressure + gas_work;
        let (mixture_volume, density) = (work / pressure, mass * pressure / work);
        let production = orifice(density, wellhead_pressure - self.manifold_pressure)
            * (choke_opening * self.choke_coefficient);
        let share = production * per_mass;

        let head = (mass - self.lower_oil_mass).at_least(0.0) * self.head_per_mass;
        let injection_pressure = wellhead_pressure
            + head
            + production * (per_mass * mixture_volume * self.tubing_friction);
        let annulus_pressure = annulus_gas * self.annulus_pressure_per_mass;
        let injection = orifice(
            annulus_pressure * self.annulus_compressibility,
            annulus_pressure - injection_pressure,
        );
        let reservoir_oil = (-injection_pressure + (self.reservoir_pressure - self.lower_head))
            .at_least(0.0)
            * self.productivity;
        Flows {
            annulus_pressure,
            wellhead_pressure,
            bottomhole_pressure: injection_pressure
                + self.lower_head
                + reservoir_oil * self.lower_friction,
            oil_rate: share * oil,
            gas_rate: share * gas,
            injection_pressure,
            injection: injection * self.injection_coefficient,
            reservoir_oil,
        }
    }

    /// The masses at which the well flows steadily.
    pub fn steady_state(
        &self,
        lift_gas: f64,
        gas_oil_ratio: f64,
        choke_opening: f64,
    ) -> Result<[f64; 3]> {
        ensure!(
            choke_opening > 0.0,
            "choke_opening is zero at the start, and a shut well has no one steady state"
        );
        ensure!(
            lift_gas + gas_oil_ratio > 0.0,
            "lift_gas and gas_oil_ratio are both zero at the start"
        );
        // For an oil rate, the tubing holds what it produces, at the mass that drives that out.
        let tubing = |oil_rate: f64| {
            let total = lift_gas + (1.0 + gas_oil_ratio) * oil_rate;
            let masses =
                |mass: f64| [0.0, mass * (1.0 - oil_rate / total), mass * oil_rate / total];
            let full = (self.volume / self.oil_volume_per_mass * total / oil_rate).min(1e7);
            masses(root(1e-9, full * (1.0 - 1e-12), |mass| {
                self.flows(masses(mass), choke_opening).oil_rate - oil_rate
            }))
        };
        let most = self.productivity * self.reservoir_pressure;
        let oil_rate = root(1e-9 * most, most, |rate| {
            rate - self.flows(tubing(rate), choke_opening).reservoir_oil
        });
        let [_, gas, oil] = tubing(oil_rate);
        let flows = self.flows([0.0, gas, oil], choke_opening);
        if !(flows.reservoir_oil > 0.0 && (flows.reservoir_oil / flows.oil_rate - 1.0).abs() < 1e-6)
        {
            return Err(Fault::new(format!(
                "the well does not flow steadily with lift_gas = {lift_gas} kg/s at this reservoir_pressure"
            )));
        }
        let drop_times_pressure =
            (lift_gas / self.injection_coefficient).powi(2) / self.annulus_compressibility;
        let half = 0.5 * flows.injection_pressure;
        Ok([
            (half + (half * half + drop_times_pressure).sqrt()) / self.annulus_pressure_per_mass,
            gas,
            oil,
        ])
    }
}

/// Where a rising function passes zero, or the nearer end if it does not.
fn root(lower: f64, upper: f64, function: impl Fn(f64) -> f64) -> f64 {
    fmuloop_solver::root::root(&function, [lower, upper], 1e-11)
        .unwrap_or_else(|| if function(lower) > 0.0 { lower } else { upper })
}

impl<T: Number> Flows<T> {
    #[inline(always)]
    pub fn rates(&self, lift_gas: f64, gas_oil_ratio: T) -> [T; 3] {
        let gas_in = self.injection + self.reservoir_oil * gas_oil_ratio;
        [-self.injection + lift_gas, gas_in - self.gas_rate, self.reservoir_oil - self.oil_rate]
    }
}

/// The well with its choke open, and with its gas-oil ratio as a fourth state that is constant.
pub struct Lifted<'a> {
    pub well: &'a Well,
    pub lift_gas: f64,
}

impl Process<4, 5> for Lifted<'_> {
    #[inline(always)]
    fn evaluate<T: Number>(&self, [annulus_gas, gas, oil, ratio]: [T; 4]) -> ([T; 4], [T; 5]) {
        let flows = self.well.flows([annulus_gas, gas, oil], 1.0);
        let [annulus_gas, gas, oil] = flows.rates(self.lift_gas, ratio);
        let measured = [
            flows.annulus_pressure,
            flows.wellhead_pressure,
            flows.bottomhole_pressure,
            flows.oil_rate,
            flows.gas_rate,
        ];
        ([annulus_gas, gas, oil, 0.0.into()], measured)
    }
}

/// The steady-state change of the oil rate and of the gas rate per lift gas.
///
/// Adding the two gas balances takes the injection valve out, whose slope vanishes when it shuts.
pub fn gradients(Tangent { a, c, .. }: &Tangent<4, 5>) -> Option<Vector2<f64>> {
    let tubing = Matrix2::new(a[(0, 1)] + a[(1, 1)], a[(0, 2)] + a[(1, 2)], a[(2, 1)], a[(2, 2)]);
    steady_state_gain(tubing, Vector2::x(), c.fixed_view::<2, 2>(3, 1).into())
}
