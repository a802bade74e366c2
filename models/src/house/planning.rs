//! The cheapest way to heat and ventilate the room, which both controllers build on.

use fmuloop_fmu::{Enumeration, Result, ensure};
use serde::{Deserialize, Serialize};

use super::forecast::{Forecast, MAX_PRICE, PER_KWH};
use super::room::Room;
use crate::numerics::number::Number;
use crate::numerics::optimal_control::{self, Plan, Plant, Scheme, SoftLimit};
use crate::numerics::sqp::Settings;

const MAX_ELEMENTS: f64 = 5000.0;
const COARSENING: f64 = 3.0;
const TOLERANCE: f64 = 5e-5;

/// How the latest attempt to plan ended.
#[derive(Clone, Copy, Enumeration)]
pub enum PlanStatus {
    /// The plan is new.
    Solved,
    /// The solve failed, and the plan before it is still in use.
    KeptLastPlan,
}

#[derive(Clone, Copy)]
pub struct Conditions {
    pub price: f64,
    pub outdoor_temperature: f64,
}

/// A measured price, which stands in for the forecast for a while.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct PresentPrice {
    pub price: f64,
    pub until: f64,
}

/// The room, its forecasts and its limits: see `with_planning_parameters`.
#[derive(Clone, Copy)]
pub struct Outlook<'a> {
    pub room: Room,
    pub prices: Forecast<'a>,
    pub weather: Forecast<'a>,
    /// How much earlier the prices come, and how much warmer it is, than the tables say.
    pub price_shift: f64,
    pub warming: f64,
    pub present_price: Option<PresentPrice>,
    pub co2_generation: f64,
    pub input_limits: [(f64, f64); 3],
    pub max_floor_temperature: f64,
    /// The lowest and the highest temperature of the air.
    pub comfort: (f64, f64),
    pub max_co2_fraction: f64,
    pub quadratic_weight: f64,
    pub penalty: f64,
    pub horizon: f64,
    pub element_length: f64,
    pub max_iterations: usize,
}

impl Outlook<'_> {
    pub fn check(&self) -> Result {
        let (least, most) = self.input_limits[2];
        ensure!(least <= most, "min_air_inflow ({least}) is above max_air_inflow ({most})");
        ensure!(
            self.horizon <= MAX_ELEMENTS * self.element_length,
            "horizon is over {MAX_ELEMENTS} times element_length"
        );
        for &time in self.weather.curve.points {
            let temperature = self.weather.curve.at(time);
            ensure!(
                temperature > 150.0,
                "outdoor_forecast has {temperature} K at {time} s; is its unit missing?"
            );
        }
        for &time in self.prices.curve.points {
            let price = self.prices.curve.at(time);
            ensure!(
                price.abs() < MAX_PRICE,
                "price_forecast has {price} USD/J at {time} s; is its unit missing?"
            );
        }
        Ok(())
    }

    /// What the room needs in the long run: the inflow that holds the CO2 limit, and the heat that
    /// holds the temperature limit.
    pub fn steady_plan(&self, time: f64) -> Plan {
        let (coldest, most_co2) = (self.comfort.0, self.max_co2_fraction);
        let (least, most) = self.input_limits[2];
        let inflow = (self.co2_generation / (most_co2 - self.room.inflow_co2_fraction).max(1e-9))
            .clamp(least, most);
        let conductance = self.room.wall_conductance + inflow * self.room.air_specific_heat;
        Plan::constant(&[
            0.0,
            conductance * (coldest - self.conditions(time).outdoor_temperature),
            inflow,
        ])
    }

    pub fn limited(&self, inputs: [f64; 3]) -> [f64; 3] {
        std::array::from_fn(|input| {
            inputs[input].clamp(self.input_limits[input].0, self.input_limits[input].1)
        })
    }

    /// Plans with elements that end wherever the price changes. Those that lie well beyond the
    /// time for which the plan is `used` are longer.
    pub fn plan(&self, (time, used): (f64, f64), states: [f64; 4], guess: &Plan) -> Result<Plan> {
        let end = time + self.horizon;
        let changes =
            self.prices.rows_after(time + self.price_shift).map(|row| row - self.price_shift);
        let mut corners: Vec<f64> =
            changes.take_while(|&row| row < end - 1.0).take(MAX_ELEMENTS as usize + 1).collect();
        ensure!(
            corners.len() as f64 <= MAX_ELEMENTS,
            "price_forecast has over {MAX_ELEMENTS} rows within the horizon"
        );
        let far = end.min(time + 2.0 * used);
        corners.extend([far, end]);
        corners.extend(self.present_price.map(|present| present.until.min(end)));
        corners.sort_by(f64::total_cmp);
        let mut edges = vec![time];
        for corner in corners {
            let from = edges[edges.len() - 1];
            if corner > from + 0.5 {
                let longest = if corner <= far { 1.0 } else { COARSENING } * self.element_length;
                let parts = ((corner - from) / longest - 1e-9).ceil();
                edges.extend(
                    (1..=parts as usize).map(|part| from + (corner - from) * part as f64 / parts),
                );
            }
        }
        self.solve(&Scheme::radau(), &edges, states, guess)
    }

    /// Plans with one polynomial over the whole horizon.
    pub fn plan_in_one_element(
        &self,
        points: usize,
        time: f64,
        states: [f64; 4],
        guess: &Plan,
    ) -> Result<Plan> {
        self.solve(&Scheme::gauss(points), &[time, time + self.horizon], states, guess)
    }

    fn solve(
        &self,
        scheme: &Scheme,
        edges: &[f64],
        states: [f64; 4],
        guess: &Plan,
    ) -> Result<Plan> {
        let settings = Settings { tolerance: TOLERANCE, max_iterations: self.max_iterations };
        optimal_control::solve(self, (scheme, edges), states, guess, &settings)
    }
}

impl Plant<4, 3> for Outlook<'_> {
    type Conditions = Conditions;

    fn conditions(&self, time: f64) -> Conditions {
        Conditions {
            price: match self.present_price {
                Some(PresentPrice { price, until }) if time < until => price,
                _ => self.prices.at(time + self.price_shift),
            },
            outdoor_temperature: self.weather.at(time) + self.warming,
        }
    }

    fn rates<T: Number>(&self, states: [T; 4], inputs: [T; 3], conditions: Conditions) -> [T; 4] {
        self.room.rates(states, inputs, conditions.outdoor_temperature, self.co2_generation)
    }

    fn cost_rate<T: Number>(
        &self,
        [floor_heat, radiator_heat, _]: [T; 3],
        conditions: Conditions,
    ) -> T {
        let heat = floor_heat + radiator_heat;
        (heat * self.quadratic_weight + 1.0) * heat * conditions.price
    }

    fn scales(&self) -> ([f64; 4], [f64; 3]) {
        ([1.0, 1.0, 1.0, 1e-3], [1e3, 1e3, 1e-2])
    }

    /// The power of ten below the cost of 3 kW at the highest price.
    fn cost_scale(&self) -> f64 {
        let prices = self.prices.curve.points.iter().map(|&time| self.prices.curve.at(time));
        let highest = prices
            .chain(self.present_price.map(|it| it.price))
            .fold(0.0, |most, it| it.abs().max(most));
        let cost = if highest > 0.0 { highest * 3.0 / PER_KWH } else { 1.0 };
        libm::exp10(libm::log10(cost).floor())
    }

    fn input_limits(&self) -> [(f64, f64); 3] {
        self.input_limits
    }

    fn soft_limits(&self) -> Vec<SoftLimit> {
        let upper = |state, bound| SoftLimit {
            state,
            bound,
            is_upper: true,
            penalty: self.penalty,
            is_seldom_reached: false,
        };
        vec![
            upper(0, self.max_floor_temperature),
            SoftLimit { is_upper: false, ..upper(1, self.comfort.0) },
            upper(3, self.max_co2_fraction),
            SoftLimit { is_seldom_reached: true, ..upper(1, self.comfort.1) },
        ]
    }
}
