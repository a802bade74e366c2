//! The parameters that the plant and its controllers share, declared once.

/// Declares a model whose first parameters are the room's, with a method `room`.
macro_rules! with_room_parameters {
    ($(#[$attribute:meta])* pub struct $name:ident { $($fields:tt)* }) => {
        #[derive(fmuloop_fmu::Model)]
        $(#[$attribute])*
        #[model(stop = 86400.0, step = 30.0)]
        pub struct $name {
            /// Conductance from floor to air, UAfr. Published.
            #[parameter(start = 180.1, unit = "W/K", min = 0.0)]
            floor_conductance: f64,
            /// Conductance of the walls, UAro. Published.
            #[parameter(start = 21.6, unit = "W/K", min = 0.0)]
            wall_conductance: f64,
            /// Mass of the floor, mf. Published.
            #[parameter(start = 3000.0, unit = "kg", min = 1e-3)]
            floor_mass: f64,
            /// Specific heat of the floor, cf. Published.
            #[parameter(start = 630.0, unit = "J/(kg.K)", min = 1e-3)]
            floor_specific_heat: f64,
            /// Specific heat of air, cr. Published.
            #[parameter(start = 1005.0, unit = "J/(kg.K)", min = 1e-3)]
            air_specific_heat: f64,
            /// Outflow per excess pressure, k. Published.
            #[parameter(start = 1e-3, unit = "kg/(s.Pa)", display = "kg/(s.bar)", min = 1e-12)]
            vent_coefficient: f64,
            /// Mass fraction of CO2 in the inflow, win. Published.
            #[parameter(start = 6.16e-4, unit = "1", min = 0.0, max = 1.0)]
            inflow_co2_fraction: f64,
            /// Volume of the room, V. Chosen.
            #[parameter(start = 62.5, unit = "m3", min = 1e-3)]
            volume: f64,
            /// Outdoor pressure, Po. Chosen.
            #[parameter(start = 101_325.0, unit = "Pa", display = "bar", min = 1.0)]
            outdoor_pressure: f64,

            $($fields)*
        }

        impl $name {
            fn room(&self) -> $crate::house::room::Room {
                $crate::house::room::Room {
                    floor_conductance: self.floor_conductance,
                    wall_conductance: self.wall_conductance,
                    floor_mass: self.floor_mass,
                    floor_specific_heat: self.floor_specific_heat,
                    air_specific_heat: self.air_specific_heat,
                    vent_coefficient: self.vent_coefficient,
                    inflow_co2_fraction: self.inflow_co2_fraction,
                    volume: self.volume,
                    outdoor_pressure: self.outdoor_pressure,
                }
            }
        }
    };
}
pub(crate) use with_room_parameters;

/// Declares a controller with the room's parameters, those of planning, the measured states, and
/// the methods `outlook`, `check_planning` and `measured_states`.
macro_rules! with_planning_parameters {
    ($(#[$attribute:meta])* pub struct $name:ident { $($fields:tt)* }) => {
        $crate::house::parameters::with_room_parameters! {
            $(#[$attribute])*
            pub struct $name {
                /// Rows `[time, price]` in s and USD/J. Each price holds until the next. The levels are fitted.
                #[parameter(start = $crate::house::forecast::default_prices(), unit_of = "time, price")]
                price_forecast: nalgebra::DMatrix<f64>,
                /// Rows `[time, temperature]` in s and K, interpolated linearly. The mean is fitted.
                #[parameter(start = $crate::house::forecast::default_weather(), unit_of = "time, min_room_temperature")]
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

                /// Soft limit, which counts as no lower than `min_room_temperature`. Chosen.
                #[parameter(start = 298.15, unit = "K", display = "degC", min = 150.0)]
                max_room_temperature: f64,
            }
        }

        impl $name {
            fn outlook(&self) -> $crate::house::planning::Outlook<'_> {
                use $crate::house::forecast::Forecast;
                use $crate::numerics::curve::Interpolation;
                $crate::house::planning::Outlook {
                    room: self.room(),
                    prices: Forecast::new(&self.price_forecast, Interpolation::Hold, self.periodic_forecasts),
                    weather: Forecast::new(&self.outdoor_forecast, Interpolation::Linear, self.periodic_forecasts),
                    price_shift: 0.0,
                    warming: 0.0,
                    present_price: None,
                    co2_generation: self.co2_generation,
                    input_limits: [(0.0, self.max_heat), (0.0, self.max_heat), (self.min_air_inflow, self.max_air_inflow)],
                    max_floor_temperature: self.max_floor_temperature,
                    comfort: (self.min_room_temperature, self.max_room_temperature.max(self.min_room_temperature)),
                    max_co2_fraction: self.max_co2_fraction,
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
