//! Near-optimal heating by feedback on trajectories that disturbances leave unchanged.

use fmuloop_fmu::{Fault, Result, Sampled, ensure};
use nalgebra::{Matrix2x4, Vector2, Vector4};
use serde::{Deserialize, Serialize};

use super::combination::{TYPICAL_SHIFT, TYPICAL_WARMING, Variant, beyond_dead_zone};
use super::forecast::PER_KWH;
use super::parameters::with_planning_parameters;
use super::planning::{Outlook, PlanStatus};
use crate::numerics::optimal_control::{Element, Plan, Plant, Scheme};

/// Half the widths of the central differences, by the price's phase and by the weather.
const SHIFT_STEP: f64 = 600.0;
const WARMING_STEP: f64 = 0.2;
const MAX_TICKS: f64 = 1e6;

with_planning_parameters! {
    /// Controls `HouseHeating` by tracking optimally invariant trajectories.
    ///
    /// An offline step finds the optimal inputs `u0` and measurements `y0`, their sensitivity `F(t)`
    /// to the disturbances, and `H(t)` with `H·F = 0`. Two P controllers then apply
    /// `u = u0 − gain · H·(y − y0)` to the heaters; the ventilation stays as planned. A limit on a
    /// temperature takes over from an invariant that would pass it. The offline step runs at the
    /// start, and again from the measured state after each `solve_interval`.
    #[model(any_currency)]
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
        /// Gain from the second invariant to the radiator, lowered where the ticks are too slow for it. Chosen.
        #[parameter(start = 1e3, unit = "W/K", min = 0.0)]
        radiator_gain: f64,

        /// Measured mass of air. Not read: at a constant pressure it follows `room_temperature`.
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
        #[output(unit = "W", feedthrough(floor_temperature, room_temperature, co2_fraction, price, outdoor_temperature, price_shift))]
        floor_heat: f64,
        /// Power of the radiator.
        #[output(unit = "W", feedthrough(floor_temperature, room_temperature, co2_fraction, price, outdoor_temperature, price_shift))]
        radiator_heat: f64,
        /// Ventilation.
        #[output(unit = "kg/s", feedthrough(floor_temperature, room_temperature, co2_fraction, price_shift))]
        air_inflow: f64,
        /// How the latest offline step ended.
        #[output(feedthrough(floor_temperature, room_temperature, co2_fraction, price_shift))]
        status: PlanStatus,
        /// Distance of each invariant from its reference.
        #[output(unit = "K", relative, feedthrough(floor_temperature, room_temperature, co2_fraction, price, outdoor_temperature, price_shift))]
        invariant_error: [f64; 2],

        plan: Plan,
        /// The references, tick by tick from `planned_at` on the forecast's clock.
        references: Vec<Reference>,
        /// The planned floor temperature at the same ticks.
        planned_floor: Vec<f64>,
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

    fn solve_offline(&self, time: f64) -> Result<(Plan, Vec<Reference>, Vec<f64>)> {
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
        let price_spread = nominal.prices.spread();
        let reference = |(tick, (inputs, measured)): (usize, ([f64; 3], Vector4<f64>))| {
            let is_radiator_free =
                (1e-3 * self.max_heat..0.999 * self.max_heat).contains(&inputs[1]);
            let combination = self.variant.combination(
                [by_shift[tick], by_warming[tick]],
                price_spread,
                is_radiator_free,
            );
            Reference { inputs, combination, invariants: combination * measured }
        };
        let ticks = self.follow(&nominal, &plan, time, states)?;
        let floor = ticks.iter().map(|(_, measured)| measured[0]).collect();
        Ok((plan, ticks.into_iter().enumerate().map(reference).collect(), floor))
    }

    /// Cheap energy is worth no more heat in the floor than the plan has there at about this time.
    fn price_error(&self, error: f64, tick: usize) -> f64 {
        let error = beyond_dead_zone(error);
        if error >= 0.0 {
            return error;
        }
        let reach = (2.0 * TYPICAL_SHIFT / self.sample_time).ceil() as usize;
        let from = tick.min(self.planned_floor.len().saturating_sub(1)).saturating_sub(reach);
        let warmest =
            self.planned_floor[from..].iter().take(2 * reach + 1).copied().reduce(f64::max);
        warmest.map_or(error, |warmest| error.max(self.floor_temperature - warmest).min(0.0))
    }

    /// At most half the gain at which the sampled loop on the air starts to swing.
    fn stable_radiator_gain(&self, air_inflow: f64) -> f64 {
        let room = self.room();
        let conductance =
            room.floor_conductance + room.wall_conductance + air_inflow * room.air_specific_heat;
        let capacity =
            room.balanced_air_mass(self.room_temperature, air_inflow) * room.air_specific_heat;
        let critical = conductance / libm::tanh(0.5 * self.sample_time * conductance / capacity);
        self.radiator_gain.min(0.5 * critical)
    }

    /// The first offline step knows only the forecast. Later ones start on the shifted clock.
    fn replan(&mut self, time: f64, clock: f64) -> Result {
        let is_first = self.references.is_empty();
        let start = if is_first { time } else { clock };
        self.next_solve += self.solve_interval;
        self.status = PlanStatus::KeptLastPlan;
        (self.plan, self.references, self.planned_floor) =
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

        let states = self.measured_states(reference.inputs[2]);
        let measured = self.variant.measurements(states, self.price, self.outdoor_temperature);
        let (error, [floor_heat, radiator_heat, inflow]) =
            (reference.combination * measured - reference.invariants, reference.inputs);
        // Where a limit is active, it is what the optimum holds.
        let outlook = self.outlook();
        let (coldest, warmest) = outlook.comfort;
        let (too_warm, margin) = (self.room_temperature - warmest, self.room_temperature - coldest);
        let first = if self.variant == Variant::Published {
            self.price_error(error[0], tick)
        } else {
            error[0]
        };
        let floor_error =
            first.max(too_warm).max(self.floor_temperature - self.max_floor_temperature);
        let radiator_error = error[1].max(too_warm).min(margin);
        [self.floor_heat, self.radiator_heat, self.air_inflow] = outlook.limited([
            floor_heat - self.floor_gain * floor_error,
            radiator_heat - self.stable_radiator_gain(inflow) * radiator_error,
            inflow,
        ]);
        self.invariant_error = error.into();
        outcome
    }
}
