//! The cheapest way to heat and ventilate the room, which both controllers build on.

use std::f64::consts::TAU;

use fmuloop_fmu::{Enumeration, Result, ensure};
use nalgebra::DMatrix;

use super::room::Room;
use crate::numerics::curve::{Curve, Interpolation};
use crate::numerics::number::Number;
use crate::numerics::optimal_control::{self, Plan, Plant, Scheme, SoftLimit};
use crate::numerics::sqp::Settings;

pub const HOUR: f64 = 3600.0;
/// One USD/kWh, in USD/J.
pub const PER_KWH: f64 = 1.0 / 3.6e6;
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

pub fn default_prices() -> DMatrix<f64> {
    DMatrix::from_row_slice(
        3,
        2,
        &[0.0, 0.953 * PER_KWH, 6.0 * HOUR, 3.013 * PER_KWH, 12.0 * HOUR, 0.953 * PER_KWH],
    )
}

pub fn default_weather() -> DMatrix<f64> {
    let temperature =
        |hour: f64| (1e3 * (276.8 + libm::cos(TAU * (hour - 14.0) / 24.0))).round() / 1e3;
    DMatrix::from_fn(
        25,
        2,
        |hour, column| if column == 0 { hour as f64 * HOUR } else { temperature(hour as f64) },
    )
}

#[derive(Clone, Copy)]
pub struct Forecast<'a> {
    pub curve: Curve<'a>,
    pub is_periodic: bool,
}

impl Forecast<'_> {
    /// The start of the table, and its period if it has one.
    fn cycle(self) -> (f64, Option<f64>) {
        let (first, last) = (self.curve.points[0], self.curve.points[self.curve.points.len() - 1]);
        (first, (self.is_periodic && last > first).then_some(last - first))
    }

    fn at(self, time: f64) -> f64 {
        let (first, period) = self.cycle();
        self.curve.at(period.map_or(time, |period| first + (time - first).rem_euclid(period)))
    }

    /// The times of the rows that come after `from`, in order.
    fn rows_after(self, from: f64) -> impl Iterator<Item = f64> {
        let (first, period) = self.cycle();
        let (period, cycles) = period.map_or((0.0, 0..1), |period| {
            (period, ((from - first) / period).floor() as i64..i64::MAX)
        });
        cycles
            .flat_map(move |cycle| {
                self.curve.points.iter().map(move |row| row + cycle as f64 * period)
            })
            .filter(move |&row| row > from)
    }
}

#[derive(Clone, Copy)]
pub struct Conditions {
    pub price: f64,
    pub outdoor_temperature: f64,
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
    pub co2_generation: f64,
    pub input_limits: [(f64, f64); 3],
    /// On floor temperature, room temperature and CO2.
    pub state_limits: [f64; 3],
    pub quadratic_weight: f64,
    pub penalty: f64,
    pub horizon: f64,
    pub element_length: f64,
    pub max_iterations: usize,
}

impl<'a> Outlook<'a> {
    pub fn forecasts(
        prices: &'a DMatrix<f64>,
        weather: &'a DMatrix<f64>,
        is_periodic: bool,
    ) -> [Forecast<'a>; 2] {
        [(prices, Interpolation::Hold), (weather, Interpolation::Linear)].map(
            |(table, interpolation)| Forecast {
                curve: Curve::new(table, 1, interpolation),
                is_periodic,
            },
        )
    }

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
                price.abs() < 1e3 * PER_KWH,
                "price_forecast has {price} USD/J at {time} s; is its unit missing?"
            );
        }
        Ok(())
    }

    /// What the room needs in the long run: the inflow that holds the CO2 limit, and the heat that
    /// holds the temperature limit.
    pub fn steady_plan(&self, time: f64) -> Plan {
        let [_, coldest, most_co2] = self.state_limits;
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
            price: self.prices.at(time + self.price_shift),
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

    fn input_limits(&self) -> [(f64, f64); 3] {
        self.input_limits
    }

    fn soft_limits(&self) -> Vec<SoftLimit> {
        let limit = |((state, is_upper), bound)| SoftLimit {
            state,
            bound,
            is_upper,
            penalty: self.penalty,
        };
        [(0, true), (1, false), (3, true)].into_iter().zip(self.state_limits).map(limit).collect()
    }
}

/// Declares a controller with the room's parameters, those of planning, the measured states, and
/// the methods `outlook`, `check_planning` and `measured_states`.
macro_rules! with_planning_parameters {
    ($(#[$attribute:meta])* pub struct $name:ident { $($fields:tt)* }) => {
        $crate::house::room::with_room_parameters! {
            $(#[$attribute])*
            pub struct $name {
                /// Rows `[time, price]` in s and USD/J. Each price holds until the next. The levels are fitted.
                #[parameter(start = $crate::house::planning::default_prices())]
                price_forecast: nalgebra::DMatrix<f64>,
                /// Rows `[time, temperature]` in s and K, interpolated linearly. The mean is fitted.
                #[parameter(start = $crate::house::planning::default_weather())]
                outdoor_forecast: nalgebra::DMatrix<f64>,
                /// Repeat each forecast beyond its last row. Otherwise that row's value holds.
                #[parameter(start = true)]
                periodic_forecasts: bool,
                /// Expected CO2 from breathing, B. Published.
                #[parameter(start = 9.02e-6, unit = "kg/s", min = 0.0)]
                co2_generation: f64,
                /// Soft limit, Tmin. Chosen.
                #[parameter(start = 291.15, unit = "K", display = "degC", min = 150.0)]
                min_room_temperature: f64,
                /// Soft limit, Tmax. Chosen.
                #[parameter(start = 303.15, unit = "K", display = "degC", min = 150.0)]
                max_floor_temperature: f64,
                /// Soft limit, wmax. Chosen.
                #[parameter(start = 1.518e-3, unit = "1", display = "g/kg", min = 0.0)]
                max_co2_fraction: f64,
                /// Power of each heater, Qmax. Fitted.
                #[parameter(start = 1500.0, unit = "W", min = 0.0)]
                max_heat: f64,
                /// Least ventilation. Chosen.
                #[parameter(unit = "kg/s", min = 0.0)]
                min_air_inflow: f64,
                /// Most ventilation. Chosen.
                #[parameter(start = 0.1, unit = "kg/s", min = 0.0)]
                max_air_inflow: f64,
                /// Weight of the squared power in the cost, β. Chosen.
                #[parameter(start = 1e-5, unit = "1/W", display = "1/kW", min = 0.0)]
                quadratic_weight: f64,
                /// Cost of being 1 K, or 1 g/kg of CO2, beyond a soft limit, μ. Chosen.
                #[parameter(start = 500.0 / 3600.0, unit = "USD/s", display = "USD/h", min = 0.0)]
                penalty: f64,
                /// How far each plan looks ahead. Published.
                #[parameter(start = 86400.0, unit = "s", display = "h", min = 60.0, max = 3e6)]
                horizon: f64,
                /// Longest element of the collocation; three times this beyond two solve intervals. Chosen.
                #[parameter(start = 600.0, unit = "s", display = "min", min = 1.0)]
                element_length: f64,
                /// Iterations after which a solve counts as failed.
                #[parameter(start = 100, min = 1, max = 10000, tunable)]
                max_iterations: i32,
                /// Time between ticks.
                #[parameter(start = 30.0, unit = "s", min = 1e-3)]
                sample_time: f64,

                /// Measured floor temperature.
                #[input(start = 291.15, unit = "K", display = "degC", min = 1.0)]
                floor_temperature: f64,
                /// Measured air temperature.
                #[input(start = 291.15, unit = "K", display = "degC", min = 1.0)]
                room_temperature: f64,
                /// Measured mass fraction of CO2.
                #[input(start = 1.518e-3, unit = "1", display = "g/kg")]
                co2_fraction: f64,

                $($fields)*
            }
        }

        impl $name {
            fn outlook(&self) -> $crate::house::planning::Outlook<'_> {
                use $crate::house::planning::Outlook;
                let [prices, weather] = Outlook::forecasts(&self.price_forecast, &self.outdoor_forecast, self.periodic_forecasts);
                Outlook {
                    room: self.room(),
                    prices,
                    weather,
                    price_shift: 0.0,
                    warming: 0.0,
                    co2_generation: self.co2_generation,
                    input_limits: [(0.0, self.max_heat), (0.0, self.max_heat), (self.min_air_inflow, self.max_air_inflow)],
                    state_limits: [self.max_floor_temperature, self.min_room_temperature, self.max_co2_fraction],
                    quadratic_weight: self.quadratic_weight,
                    penalty: self.penalty,
                    horizon: self.horizon,
                    element_length: self.element_length,
                    max_iterations: self.max_iterations as usize,
                }
            }

            fn check_planning(&self, solve_interval: f64) -> fmuloop_fmu::Result {
                use $crate::numerics::curve::Curve;
                Curve::check("price_forecast", &self.price_forecast, &["time", "price"], true)?;
                Curve::check("outdoor_forecast", &self.outdoor_forecast, &["time", "temperature"], true)?;
                fmuloop_fmu::ensure!(solve_interval <= self.horizon, "solve_interval is longer than horizon");
                self.outlook().check()
            }

            /// The air mass follows from the temperature within a second, so it is not measured.
            fn measured_states(&self, air_inflow: f64) -> [f64; 4] {
                let air_mass = self.room().balanced_air_mass(self.room_temperature, air_inflow);
                [self.floor_temperature, self.room_temperature, air_mass, self.co2_fraction]
            }
        }
    };
}
pub(crate) use with_planning_parameters;
