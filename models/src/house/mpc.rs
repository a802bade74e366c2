//! The moving-horizon economic controller.

use fmuloop_fmu::{Enumeration, Fault, Result, Sampled, ensure};

use super::forecast::{MAX_PRICE, PER_KWH};
use super::parameters::with_planning_parameters;
use super::planning::{Outlook, PlanStatus, PresentPrice};
use crate::numerics::optimal_control::{Plan, Plant};

#[derive(Clone, Copy, Enumeration)]
enum Discretization {
    /// Elements with constant inputs that end wherever the price changes.
    PriceEdges,
    /// The publication's: one polynomial through 25 Gauss-Legendre points, and then through 45.
    SingleElement,
}

with_planning_parameters! {
    /// Economic MPC for `HouseHeating`: heats and ventilates at the least forecast cost.
    ///
    /// Each solve minimises `∫ price·(Q + β·Q²) + μ·violations dt` over the horizon from the measured
    /// state, where `Q` is the sum of both heaters. Its plan then runs open-loop until the next.
    /// After a failed solve the last plan stays in use, and a warning gives the cause.
    ///
    /// Three measured disturbances correct the forecasts. Each counts from when it is first other
    /// than 0, so one that is not wired has no effect.
    #[model(any_currency)]
    pub struct HouseMpc {
        /// Time between solves. Published.
        #[parameter(start = 7200.0, unit = "s", display = "h", min = 1e-3)]
        solve_interval: f64,
        /// How the horizon is divided.
        #[parameter]
        discretization: Discretization,

        /// Power of the floor heating.
        #[output(unit = "W")]
        floor_heat: f64,
        /// Power of the radiator.
        #[output(unit = "W")]
        radiator_heat: f64,
        /// Ventilation.
        #[output(unit = "kg/s")]
        air_inflow: f64,
        /// How the latest solve ended.
        #[output]
        status: PlanStatus,
        /// The objective of the plan in use, over its whole horizon.
        #[output(unit = "USD")]
        planned_cost: f64,

        /// Measured outdoor temperature. Its distance from the forecast is taken to last.
        #[input(unit = "K", display = "degC", min = 0.0)]
        outdoor_temperature: f64,
        /// Price of energy now. It is taken to last for one `solve_interval`, or to the forecast's next row.
        #[input(unit = "USD/J", display = "USD/kWh", nominal = PER_KWH)]
        price: f64,
        /// Measured CO2 from breathing, which replaces `co2_generation`.
        #[input(unit = "kg/s", min = 0.0, nominal = 1e-5)]
        measured_co2_generation: f64,
        /// A price that leaves the plan's by this share of the forecast's range starts a solve at once. Chosen.
        #[parameter(start = 0.1, unit = "1", min = 1e-3)]
        price_tolerance: f64,

        plan: Plan,
        next_solve: f64,
        /// What the latest solve took the price to be, if not as forecast.
        present_price: Option<PresentPrice>,
        measures_price: bool,
        measures_co2_generation: bool,
    }
}

impl HouseMpc {
    fn note_measurements(&mut self) -> Result {
        let Self { outdoor_temperature, price, .. } = *self;
        ensure!(
            outdoor_temperature == 0.0 || outdoor_temperature > 150.0,
            "outdoor_temperature is {outdoor_temperature} K; is its unit missing?"
        );
        ensure!(price.abs() < MAX_PRICE, "price is {price} USD/J; is its unit missing?");
        self.measures_price |= price != 0.0;
        self.measures_co2_generation |= self.measured_co2_generation != 0.0;
        Ok(())
    }

    /// The forecasts, as corrected by what is measured.
    fn corrected_outlook(&self, time: f64) -> Outlook<'_> {
        let mut outlook = Outlook { present_price: self.present_price, ..self.outlook() };
        if self.outdoor_temperature != 0.0 {
            outlook.warming = self.outdoor_temperature - outlook.weather.at(time);
        }
        if self.measures_co2_generation {
            outlook.co2_generation = self.measured_co2_generation;
        }
        outlook
    }

    fn is_price_unexpected(&self, time: f64) -> bool {
        let outlook = self.corrected_outlook(time);
        let surprise = (self.price - outlook.conditions(time).price).abs();
        self.measures_price && surprise > self.price_tolerance * outlook.prices.spread()
    }

    /// A price that is off may be an edge that is early or late, so it says nothing of later rows.
    fn measured_price(&self, time: f64) -> Option<PresentPrice> {
        let prices = self.outlook().prices;
        let is_off = (self.price - prices.at(time)).abs() > 1e-9 * prices.spread();
        let next_row = prices.rows_after(time).next().unwrap_or(f64::INFINITY);
        let until = next_row.min(time + self.solve_interval);
        (self.measures_price && is_off).then_some(PresentPrice { price: self.price, until })
    }

    /// Starts from the last plan, whose final inputs continue to the new horizon.
    fn solve(&self, time: f64) -> Result<Plan> {
        let outlook = self.corrected_outlook(time);
        let states = self
            .measured_states(outlook.limited(self.plan.inputs(time - 0.5 * self.sample_time))[2]);
        match self.discretization {
            Discretization::PriceEdges => {
                outlook.plan((time, self.solve_interval), states, &self.plan)
            }
            Discretization::SingleElement => {
                let coarse = outlook.plan_in_one_element(25, time, states, &self.plan)?;
                outlook.plan_in_one_element(45, time, states, &coarse)
            }
        }
    }
}

impl Sampled for HouseMpc {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn configure(&mut self) -> Result {
        self.check_planning(self.solve_interval)
    }

    fn initialize(&mut self, time: f64) -> Result {
        (self.plan, self.next_solve) = (self.outlook().steady_plan(time), time);
        Ok(())
    }

    fn update(&mut self, time: f64) -> Result {
        let middle = time + 0.5 * self.sample_time;
        let mut outcome = Ok(());
        self.note_measurements()?;
        let is_due = middle >= self.next_solve;
        if is_due {
            self.next_solve += self.solve_interval;
        }
        if is_due || self.is_price_unexpected(time) {
            self.present_price = self.measured_price(time);
            outcome = self.solve(time).map(|plan| self.plan = plan);
            self.status =
                if outcome.is_ok() { PlanStatus::Solved } else { PlanStatus::KeptLastPlan };
        }
        [self.floor_heat, self.radiator_heat, self.air_inflow] =
            self.outlook().limited(self.plan.inputs(middle));
        self.planned_cost = self.plan.cost;
        outcome.map_err(|cause| {
            Fault::warning(format!(
                "the solve at t = {time} s failed, so the last plan stays: {cause}"
            ))
        })
    }
}
