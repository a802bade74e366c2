//! The plant.

use fmuloop_fmu::{Continuous, Result};

use super::parameters::with_well_parameters;
use super::well::{Flows, Well};

with_well_parameters! {
    /// An oil well into which gas is injected to lighten the column.
    ///
    /// The states are the masses of gas in the annulus and of gas and oil in the tubing. They start
    /// at the steady state of the initial inputs. The defaults are well 1 of Dirza, Skogestad and
    /// Krishnamoorthy, "Optimal Resource Allocation using Distributed Feedback-based Real-time
    /// Optimization".
    pub struct GasLiftWell {
        /// Gas into the annulus, wgl.
        #[input(start = 1.0, unit = "kg/s", min = 0.0, initial)]
        lift_gas: f64,
        /// Mass of gas per mass of oil from the reservoir, GOR.
        #[input(start = 0.1, unit = "1", min = 0.0, initial)]
        gas_oil_ratio: f64,
        /// Opening of the production choke; zero shuts the well in.
        #[input(start = 1.0, unit = "1", min = 0.0, max = 1.0, initial)]
        choke_opening: f64,

        /// Oil produced, wpo.
        #[output(unit = "kg/s", feedthrough(choke_opening))]
        oil_rate: f64,
        /// Gas produced, with the lift gas, wpg.
        #[output(unit = "kg/s", feedthrough(choke_opening))]
        gas_rate: f64,
        /// Pressure in the annulus at the injection valve, pa.
        #[output(unit = "Pa", display = "bar", feedthrough())]
        annulus_pressure: f64,
        /// Pressure before the choke, pwh.
        #[output(unit = "Pa", display = "bar", feedthrough())]
        wellhead_pressure: f64,
        /// Pressure at the bottom of the well, pbh.
        #[output(unit = "Pa", display = "bar", feedthrough(choke_opening))]
        bottomhole_pressure: f64,

        /// Gas in the annulus, mga.
        #[local(state, calculated, unit = "kg")]
        annulus_gas: f64,
        /// Gas in the tubing, mgt.
        #[local(state, calculated, unit = "kg")]
        tubing_gas: f64,
        /// Oil in the tubing, mot.
        #[local(state, calculated, unit = "kg")]
        tubing_oil: f64,
        well: Well,
        /// The masses and the opening at the latest outputs, and their flows. Each step starts there.
        latest: Option<([f64; 4], Flows<f64>)>,
    }
}

impl GasLiftWell {
    /// A well with the default parameters but for these two.
    pub(super) fn with(oil_density: f64, reservoir_pressure: f64) -> Self {
        Self { oil_density, reservoir_pressure, ..fmuloop_fmu::Model::start() }
    }

    #[inline(always)]
    fn flows(&self) -> ([f64; 4], Flows<f64>) {
        let now = [self.annulus_gas, self.tubing_gas, self.tubing_oil, self.choke_opening];
        let [masses @ .., opening] = now;
        match &self.latest {
            Some((then, flows)) if then.iter().zip(now).all(|(then, now)| *then == now) => {
                (now, *flows)
            }
            _ => (now, self.well.flows(masses, opening)),
        }
    }
}

impl Continuous for GasLiftWell {
    // The fastest mode takes about 35 s, and the optimisers sample every second.
    const SLOW: bool = true;

    fn configure(&mut self) -> Result {
        self.latest = None;
        self.constants().map(|well| self.well = well)
    }

    fn initialize(&mut self, _time: f64) -> Result {
        [self.annulus_gas, self.tubing_gas, self.tubing_oil] =
            self.well.steady_state(self.lift_gas, self.gas_oil_ratio, self.choke_opening)?;
        Ok(())
    }

    #[inline(always)]
    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        rates.copy_from_slice(&self.flows().1.rates(self.lift_gas, self.gas_oil_ratio));
    }

    #[inline(always)]
    fn outputs(&mut self, _time: f64) {
        let latest = self.flows();
        self.latest = Some(latest);
        Flows {
            oil_rate: self.oil_rate,
            gas_rate: self.gas_rate,
            annulus_pressure: self.annulus_pressure,
            wellhead_pressure: self.wellhead_pressure,
            bottomhole_pressure: self.bottomhole_pressure,
            ..
        } = latest.1;
    }
}
