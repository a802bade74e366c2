//! Near-optimal heating by feedback on trajectories that disturbances leave unchanged.

use fmuloop_fmu::{Enumeration, Fault, Result, Sampled, ensure};
use nalgebra::{Matrix2, Matrix2x4, Matrix4, Matrix4x2, Vector2, Vector4};
use serde::{Deserialize, Serialize};

use super::forecast::{HOUR, PER_KWH};
use super::parameters::with_planning_parameters;
use super::planning::{Outlook, PlanStatus};
use crate::numerics::optimal_control::{Element, Plan, Plant, Scheme};

/// Half the widths of the central differences, by the price's phase and by the weather.
const SHIFT_STEP: f64 = 600.0;
const WARMING_STEP: f64 = 0.2;
/// The disturbances that count as alike in size.
const TYPICAL_SHIFT: f64 = 0.5 * HOUR;
const TYPICAL_WARMING: f64 = 1.0;
/// The change of air mass that goes with 1 K.
const KILOGRAMS_PER_KELVIN: f64 = 0.26;
const MAX_TICKS: f64 = 1e6;

#[derive(Clone, Copy, PartialEq, Enumeration)]
enum Variant {
    /// The publication's measurements: both temperatures, `air_mass` and `price`.
    Published,
    /// Both temperatures and `outdoor_temperature`; `price_shift` moves the clock of the plan.
    Retimed,
}

with_planning_parameters! {
    /// Controls `HouseHeating` by tracking optimally invariant trajectories.
    ///
    /// An offline step finds the optimal inputs `u0` and measurements `y0`, their sensitivity `F(t)`
    /// to the disturbances, and `H(t)` with `H·F = 0`. Two P controllers then apply
    /// `u = u0 − gain · H·(y − y0)` to the heaters; the ventilation stays as planned. The offline step
    /// runs at the start, and again from the measured state after each `solve_interval`.
    pub struct HouseInvariantTracker {
        /// Time between offline steps.
        #[parameter(start = 86400.0, unit = "s", display = "h", min = 1e-3)]
        solve_interval: f64,
        /// Which measurements to combine.
        #[parameter]
        variant: Variant,
        /// Gain from the first invariant to the floor heating. Chosen.
        #[parameter(start = 1e4, unit = "W/K", min = 0.0)]
        floor_gain: f64,
        /// Gain from the second invariant to the radiator. Chosen.
        #[parameter(start = 1e3, unit = "W/K", min = 0.0)]
        radiator_gain: f64,

        /// Measured mass of air.
        #[input(start = 75.7986, unit = "kg")]
        air_mass: f64,
        /// Price of energy now.
        #[input(start = 0.953 * PER_KWH, unit = "USD/J", display = "USD/kWh")]
        price: f64,
        /// Measured outdoor temperature.
        #[input(start = 275.934, unit = "K", display = "degC")]
        outdoor_temperature: f64,
        /// How much earlier than forecast the prices change.
        #[input(unit = "s", display = "min", nominal = 1800.0)]
        price_shift: f64,

        /// Power of the floor heating.
        #[output(unit = "W")]
        floor_heat: f64,
        /// Power of the radiator.
        #[output(unit = "W")]
        radiator_heat: f64,
        /// Ventilation.
        #[output(unit = "kg/s", feedthrough(floor_temperature, room_temperature, co2_fraction, price_shift))]
        air_inflow: f64,
        /// How the latest offline step ended.
        #[output(feedthrough(floor_temperature, room_temperature, co2_fraction, price_shift))]
        status: PlanStatus,
        /// Distance of each invariant from its reference.
        #[output(unit = "K", relative)]
        invariant_error: [f64; 2],

        plan: Plan,
        /// The references, tick by tick from `planned_at` on the forecast's clock.
        references: Vec<Reference>,
        planned_at: f64,
        next_solve: f64,
    }
}

/// What the offline step says about one tick.
#[derive(Clone, Serialize, Deserialize)]
struct Reference {
    inputs: [f64; 3],
    combination: Matrix2x4<f64>,
    /// `H·y0`.
    invariants: Vector2<f64>,
}

impl Variant {
    /// The measurements, scaled to count alike.
    fn measurements(
        self,
        [floor, air, air_mass, _]: [f64; 4],
        price: f64,
        outdoor_temperature: f64,
    ) -> Vector4<f64> {
        match self {
            Self::Published => {
                Vector4::new(floor, air, air_mass / KILOGRAMS_PER_KELVIN, price / PER_KWH)
            }
            Self::Retimed => Vector4::new(floor, air, outdoor_temperature, 0.0),
        }
    }

    /// `H` for the sensitivities to a typical shift and a typical warming.
    fn combination(self, by_shift: Vector4<f64>, by_warming: Vector4<f64>) -> Matrix2x4<f64> {
        match self {
            // The projector onto the null space. Unlike a basis of it, this cannot flip from tick
            // to tick, and the small term carries it through where F loses rank.
            Self::Published => {
                let f = Matrix4x2::from_columns(&[by_shift, by_warming]);
                let inverse =
                    (f.tr_mul(&f) + Matrix2::identity() * 1e-6).try_inverse().unwrap_or_default();
                (Matrix4::identity() - f * inverse * f.transpose()).fixed_rows::<2>(0).into()
            }
            Self::Retimed => {
                let per_kelvin = by_warming / TYPICAL_WARMING;
                Matrix2x4::new(1.0, 0.0, -per_kelvin[0], 0.0, 0.0, 1.0, -per_kelvin[1], 0.0)
            }
        }
    }
}

impl HouseInvariantTracker {
    /// The ticks that may pass before the next offline step, with room for a shift.
    fn ticks_ahead(&self) -> usize {
        ((self.solve_interval + 4.0 * TYPICAL_SHIFT).min(self.horizon) / self.sample_time).ceil()
            as usize
    }

    /// The inputs and the measurements at each tick if the room follows a plan.
    fn follow(
        &self,
        outlook: &Outlook,
        plan: &Plan,
        time: f64,
        mut states: [f64; 4],
    ) -> Result<Vec<([f64; 3], Vector4<f64>)>> {
        let scheme = Scheme::radau();
        let tick = |tick: usize| {
            let from = time + tick as f64 * self.sample_time;
            let middle = from + 0.5 * self.sample_time;
            let inputs = outlook.limited(plan.inputs(middle));
            let measured = self.variant.measurements(
                states,
                outlook.conditions(middle).price,
                outlook.conditions(from).outdoor_temperature,
            );
            states = Element::solve(
                outlook,
                &scheme,
                (from, from + self.sample_time),
                states,
                &[inputs],
            )?
            .end();
            Ok((inputs, measured))
        };
        (0..self.ticks_ahead()).map(tick).collect()
    }

    fn solve_offline(&self, time: f64) -> Result<(Plan, Vec<Reference>)> {
        let nominal = self.outlook();
        let states = self
            .measured_states(nominal.limited(self.plan.inputs(time - 0.5 * self.sample_time))[2]);
        let plan = nominal.plan((time, self.solve_interval), states, &self.plan)?;
        // The change of the optimal measurements when a disturbance grows by `factor` steps.
        let sensitivity = |price_shift: f64,
                           warming: f64,
                           factor: f64|
         -> Result<Vec<Vector4<f64>>> {
            let [above, below] = [1.0, -1.0].map(|sign| {
                let outlook =
                    Outlook { price_shift: sign * price_shift, warming: sign * warming, ..nominal };
                self.follow(
                    &outlook,
                    &outlook.plan((time, self.solve_interval), states, &plan)?,
                    time,
                    states,
                )
            });
            Ok(above?
                .iter()
                .zip(below?)
                .map(|(above, below)| (above.1 - below.1) * (0.5 * factor))
                .collect())
        };
        let by_warming = sensitivity(0.0, WARMING_STEP, TYPICAL_WARMING / WARMING_STEP)?;
        let by_shift = match self.variant {
            Variant::Published => sensitivity(SHIFT_STEP, 0.0, TYPICAL_SHIFT / SHIFT_STEP)?,
            Variant::Retimed => vec![Vector4::zeros(); by_warming.len()],
        };
        let reference = |(tick, (inputs, measured)): (usize, ([f64; 3], Vector4<f64>))| {
            let combination = self.variant.combination(by_shift[tick], by_warming[tick]);
            Reference { inputs, combination, invariants: combination * measured }
        };
        let references = self
            .follow(&nominal, &plan, time, states)?
            .into_iter()
            .enumerate()
            .map(reference)
            .collect();
        Ok((plan, references))
    }

    /// The first offline step knows only the forecast. Later ones start on the shifted clock.
    fn replan(&mut self, time: f64, clock: f64) -> Result {
        let is_first = self.references.is_empty();
        let start = if is_first { time } else { clock };
        self.next_solve += self.solve_interval;
        self.status = PlanStatus::KeptLastPlan;
        (self.plan, self.references) =
            self.solve_offline(start).map_err(|cause| match is_first {
                true => Fault::new(format!("the offline step failed: {cause}")),
                false => Fault::warning(format!(
                    "the offline step at t = {time} s failed, so the last references stay: {cause}"
                )),
            })?;
        (self.planned_at, self.status) = (start, PlanStatus::Solved);
        Ok(())
    }
}

impl Sampled for HouseInvariantTracker {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn configure(&mut self) -> Result {
        ensure!(
            self.horizon <= MAX_TICKS * self.sample_time,
            "horizon is over {MAX_TICKS} times sample_time"
        );
        self.check_planning(self.solve_interval)
    }

    fn initialize(&mut self, time: f64) -> Result {
        (self.plan, self.next_solve) = (self.outlook().steady_plan(time), time);
        Ok(())
    }

    fn update(&mut self, time: f64) -> Result {
        let clock = if self.variant == Variant::Retimed { time + self.price_shift } else { time };
        let outcome = if time + 0.5 * self.sample_time >= self.next_solve {
            self.replan(time, clock)
        } else {
            Ok(())
        };
        let tick = ((clock - self.planned_at) / self.sample_time).round() as usize;
        let Some(reference) = self.references.get(tick).or(self.references.last()) else {
            return outcome;
        };

        let states =
            [self.floor_temperature, self.room_temperature, self.air_mass, self.co2_fraction];
        let measured = self.variant.measurements(states, self.price, self.outdoor_temperature);
        let (error, [floor_heat, radiator_heat, inflow]) =
            (reference.combination * measured - reference.invariants, reference.inputs);
        let corrected = [
            floor_heat - self.floor_gain * error[0],
            radiator_heat - self.radiator_gain * error[1],
            inflow,
        ];
        [self.floor_heat, self.radiator_heat, self.air_inflow] = self.outlook().limited(corrected);
        self.invariant_error = error.into();
        outcome
    }
}
