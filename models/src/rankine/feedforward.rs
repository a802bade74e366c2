//! The inverse model.

use fmuloop_fmu::{Model, Result, Sampled, ensure};

use super::boilers::{Cell, feed_enthalpy};
use super::fluid::Isobar;
use super::parameters::with_boiler_parameters;
use super::reduced::Stream;
use fmuloop_solver::root::root;

with_boiler_parameters! {
    /// The flow that gives `RankineEvaporator` a wanted superheat, from an inverse of its equations.
    ///
    /// It runs the plant's walls beside the plant, with a fluid that stores nothing. Each tick
    /// passes the last flow through them, and takes the heat `Q[i]` that each cell gives it:
    ///
    /// ```text
    /// flow = Σ Q[i] / (h(pressure, dew point + setpoint) − h(feed))
    /// ```
    ///
    /// Connect `y` to the `feedforward` of a `Pid`. The walls start in their steady state. In a
    /// parameter with two elements, the first is the EGR boiler's and the second the exhaust boiler's.
    #[derive(Model)]
    #[model(stop = 300.0, step = 0.05)]
    pub struct RankineFeedforward {
        /// Wanted superheat.
        #[input(start = 30.0, unit = "K", relative, min = 0.0, max = 200.0, initial)]
        setpoint: f64,
        /// Measured pressure in the boilers.
        #[input(start = 13.7e5, unit = "Pa", display = "bar", min = 1e4, max = 6e6, initial)]
        pressure: f64,

        /// Time between ticks.
        #[parameter(start = 0.5, unit = "s", min = 1e-3)]
        sample_time: f64,
        /// Lowest flow.
        #[parameter(start = 0.005, unit = "kg/s", display = "g/s", min = 1e-4)]
        lower_limit: f64,
        /// Highest flow.
        #[parameter(start = 0.09, unit = "kg/s", display = "g/s", min = 1e-4)]
        upper_limit: f64,

        /// Flow to ask of the pump.
        #[output(unit = "kg/s", display = "g/s", feedthrough(setpoint, pressure))]
        y: f64,

        inlet_enthalpy: f64,
        cell_states: Vec<Cell>,
        /// What the fluid takes from each wall until the next tick.
        heat: Vec<f64>,
    }
}

impl RankineFeedforward {
    fn wanted_enthalpy(&self, isobar: &Isobar) -> f64 {
        isobar.enthalpy(isobar.dew_temperature() + self.setpoint)
    }
}

impl Sampled for RankineFeedforward {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn configure(&mut self) -> Result {
        let (lower, upper) = (self.lower_limit, self.upper_limit);
        ensure!(lower <= upper, "lower_limit ({lower}) is above upper_limit ({upper})");
        self.inlet_enthalpy = feed_enthalpy(self.feed_temperature);
        Ok(())
    }

    fn initialize(&mut self, _time: f64) -> Result {
        let (boilers, isobar) = (&self.boilers(), &Isobar::new(self.pressure));
        let (wanted, feed_enthalpy) = (self.wanted_enthalpy(isobar), self.inlet_enthalpy);
        let mut cells =
            vec![[feed_enthalpy, self.feed_temperature, self.feed_temperature]; boilers.cells()];
        let mut excess =
            |flow: f64| Stream { boilers, isobar, flow, feed_enthalpy }.settle(&mut cells) - wanted;
        let (least, most) = (self.lower_limit, self.upper_limit);
        let flow = root(&mut excess, [least, most], 1e-12)
            .unwrap_or_else(|| if excess(most) > 0.0 { most } else { least });
        ensure!(
            excess(flow).is_finite(),
            "the walls find no steady state with the gases at the start"
        );
        self.y = flow;
        (self.heat, self.cell_states) = (vec![0.0; cells.len()], cells);
        Ok(())
    }

    fn update(&mut self, _time: f64) -> Result {
        let boilers = &self.boilers();
        let wall_time = boilers.shortest_wall_time(self.y);
        ensure!(
            self.sample_time <= wall_time,
            "sample_time ({} s) is longer than the walls' shortest time constant ({wall_time:.3} s)",
            self.sample_time
        );
        let isobar = &Isobar::new(self.pressure);
        let stream = Stream { boilers, isobar, flow: self.y, feed_enthalpy: self.inlet_enthalpy };
        self.heat.copy_from_slice(&stream.pass_walls(&mut self.cell_states)[..boilers.cells()]);
        let rise = self.wanted_enthalpy(isobar) - self.inlet_enthalpy;
        self.y = (self.heat.iter().sum::<f64>() / rise).clamp(self.lower_limit, self.upper_limit);
        Ok(())
    }

    fn latch(&mut self) {
        let boilers = self.boilers();
        let (gas, _) = boilers.gas_temperatures(&self.cell_states);
        for (cell, state) in self.cell_states.iter_mut().enumerate() {
            let [inner, outer] = boilers.wall_rates(cell, *state, gas[cell], self.heat[cell]);
            state[1] += self.sample_time * inner;
            state[2] += self.sample_time * outer;
        }
    }
}
