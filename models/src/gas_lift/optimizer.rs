//! One well's local optimiser.

use fmuloop_fmu::{Result, Sampled, ensure};

use super::parameters::with_well_parameters;
use super::well::{Lifted, Well, gradients};
use crate::numerics::extended_kalman::ExtendedKalman;

/// For the three masses and the gas-oil ratio: their drift per √s, and their doubt at the start.
const DRIFT: [f64; 4] = [0.1, 0.1, 1.0, 1e-4];
const INITIAL_DOUBT: [f64; 4] = [10.0, 10.0, 100.0, 0.01];

with_well_parameters! {
    /// Drives one `GasLiftWell` to its best lift gas at given shadow prices, by feedback alone.
    ///
    /// An extended Kalman filter estimates the well's masses and gas-oil ratio. The steady-state
    /// gradients at its prediction give the gradient of the Lagrangian, which a PI controller, tuned by
    /// SIMC, drives to zero:
    ///
    /// ```text
    /// gradient = lift_gas_cost − oil_price·∂oil/∂lift + lift_gas_price + produced_gas_price·∂gas/∂lift
    /// ```
    pub struct GasLiftOptimizer {
        /// Revenue per kilogram of oil.
        #[parameter(start = 1.0, unit = "USD/kg", min = 0.0, tunable)]
        oil_price: f64,
        /// Cost of compressing a kilogram of lift gas.
        #[parameter(start = 0.25, unit = "USD/kg", tunable)]
        lift_gas_cost: f64,
        /// Least lift gas.
        #[parameter(start = 0.1, unit = "kg/s", min = 0.0)]
        min_lift_gas: f64,
        /// Most lift gas. Chosen.
        #[parameter(start = 4.0, unit = "kg/s", min = 0.0)]
        max_lift_gas: f64,
        /// Lift gas at the start, at which the well is taken to be steady.
        #[parameter(start = 1.0, unit = "kg/s", min = 0.0)]
        initial_lift_gas: f64,
        /// First guess of the gas-oil ratio.
        #[parameter(start = 0.1, unit = "1", min = 0.0)]
        initial_gas_oil_ratio: f64,
        /// Standard deviation of the measured pressures. Chosen.
        #[parameter(start = 1e4, unit = "Pa", display = "bar", min = 1e-3)]
        pressure_deviation: f64,
        /// Standard deviation of the measured oil rate. Chosen.
        #[parameter(start = 0.2, unit = "kg/s", min = 1e-9)]
        oil_rate_deviation: f64,
        /// Standard deviation of the measured gas rate. Chosen.
        #[parameter(start = 0.05, unit = "kg/s", min = 1e-9)]
        gas_rate_deviation: f64,
        /// Gain from lift gas to the gradient, for SIMC. Fitted to the well's step response.
        #[parameter(start = 0.39, unit = "USD.s/kg2", min = 1e-9)]
        process_gain: f64,
        /// Its time constant. Fitted likewise.
        #[parameter(start = 530.0, unit = "s", min = 1e-3)]
        process_time_constant: f64,
        /// Its dead time. Fitted likewise.
        #[parameter(start = 95.0, unit = "s", min = 0.0)]
        process_dead_time: f64,
        /// Time constant wanted of the closed loop. Chosen.
        #[parameter(start = 300.0, unit = "s", min = 1e-3)]
        closed_loop_time: f64,
        /// Time between ticks. Published. The filter predicts by Euler's method, hence the limit.
        #[parameter(start = 1.0, unit = "s", min = 1e-3, max = 30.0)]
        sample_time: f64,

        /// Measured pressure in the annulus.
        #[input(start = 71.93e5, unit = "Pa", display = "bar")]
        annulus_pressure: f64,
        /// Measured pressure before the choke.
        #[input(start = 41.95e5, unit = "Pa", display = "bar")]
        wellhead_pressure: f64,
        /// Measured pressure at the bottom of the well.
        #[input(start = 93.81e5, unit = "Pa", display = "bar")]
        bottomhole_pressure: f64,
        /// Measured oil rate.
        #[input(start = 39.33, unit = "kg/s")]
        oil_rate: f64,
        /// Measured gas rate.
        #[input(start = 4.933, unit = "kg/s")]
        gas_rate: f64,
        /// Shadow price of lift gas, λgl.
        #[input(unit = "USD/kg")]
        lift_gas_price: f64,
        /// Shadow price of produced gas, λpg.
        #[input(unit = "USD/kg")]
        produced_gas_price: f64,

        /// Lift gas for the well.
        #[output(unit = "kg/s")]
        lift_gas: f64,
        /// Gradient of the Lagrangian, c.
        #[output(unit = "USD/kg")]
        gradient: f64,
        /// Estimated gas-oil ratio.
        #[output(unit = "1", feedthrough(annulus_pressure, wellhead_pressure, bottomhole_pressure, oil_rate, gas_rate))]
        gas_oil_ratio: f64,

        well: Well,
        filter: ExtendedKalman<4>,
        has_started: bool,
    }
}

impl Sampled for GasLiftOptimizer {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn configure(&mut self) -> Result {
        let is_within = (self.min_lift_gas..=self.max_lift_gas).contains(&self.initial_lift_gas);
        ensure!(is_within, "initial_lift_gas is not between min_lift_gas and max_lift_gas");
        self.constants().map(|well| self.well = well)
    }

    fn initialize(&mut self, _time: f64) -> Result {
        self.lift_gas = self.initial_lift_gas;
        let [annulus_gas, gas, oil] =
            self.well.steady_state(self.lift_gas, self.initial_gas_oil_ratio, 1.0)?;
        self.filter =
            ExtendedKalman::new([annulus_gas, gas, oil, self.initial_gas_oil_ratio], INITIAL_DOUBT);
        Ok(())
    }

    fn update(&mut self, _time: f64) -> Result {
        let mut process = Lifted { well: &self.well, lift_gas: self.lift_gas };
        let measured = [
            self.annulus_pressure,
            self.wellhead_pressure,
            self.bottomhole_pressure,
            self.oil_rate,
            self.gas_rate,
        ];
        let pressure = self.pressure_deviation;
        let tangent = self.filter.correct(
            &process,
            measured,
            [pressure, pressure, pressure, self.oil_rate_deviation, self.gas_rate_deviation],
        );
        self.gas_oil_ratio = self.filter.estimate[3];

        // A well that does not flow has no gradient, and keeps its lift gas.
        if let Some([oil, gas]) = gradients(&tangent).map(<[f64; 2]>::from) {
            let gradient = self.lift_gas_cost - self.oil_price * oil
                + self.lift_gas_price
                + self.produced_gas_price * gas;
            let previous = std::mem::replace(&mut self.gradient, gradient);
            // The velocity form needs a previous gradient, and so the first tick makes no move.
            if std::mem::replace(&mut self.has_started, true) {
                let response_time = self.closed_loop_time + self.process_dead_time;
                let gain = self.process_time_constant / (self.process_gain * response_time);
                let integral_time = self.process_time_constant.min(4.0 * response_time);
                let change =
                    gain * (gradient - previous + gradient * self.sample_time / integral_time);
                self.lift_gas =
                    (self.lift_gas - change).clamp(self.min_lift_gas, self.max_lift_gas);
            }
        }
        process.lift_gas = self.lift_gas;
        self.filter.predict(&process, &tangent.a, self.sample_time, DRIFT);
        Ok(())
    }
}
