//! The plant.

use fmuloop_fmu::{Continuous, Fault, Model, Result, ensure};

use super::boilers::{Boilers, Cell, MAX_CELLS, feed_enthalpy};
use super::channel::{Channel, Parcel};
use super::fluid::{Isobar, PRESSURES, isentropic_drop};
use super::machines::{Pump, Turbine};
use super::parameters::with_boiler_parameters;
use super::reduced::Stream;
use fmuloop_solver::root::root;

/// The states that come before those of the cells.
const LUMPED_STATES: usize = 4;
const COLD_PRESSURE: f64 = 2e5;
/// The fitted liquid swells with enthalpy but does not yield to pressure, which makes a cubic
/// metre of it shed up to this mass per pascal. The compliance has to outweigh that.
const LIQUID_SHEDDING: f64 = 1e-6;

with_boiler_parameters! {
    /// The high-pressure side of a truck's Rankine cycle: pump, EGR boiler, exhaust boiler, turbine.
    ///
    /// The fluid is 80/20 ethanol-water at one pressure `p`. In each finite volume `i`:
    ///
    /// ```text
    ///        m[i] = m[i−1] − V·(∂ρ/∂h·dh/dt + ∂ρ/∂p·dp/dt)
    ///   ρ·V·dh/dt = m[i−1]·(h[i−1] − h[i]) + Q + V·dp/dt,  where Q = αf·Af·(Ti − T(p, h))
    ///   Ci·dTi/dt = αg·Ai·(Tg − Ti) − Q
    ///   Ce·dTe/dt = αg·Ae·(Tg − Te) − Ga·(Te − Ta)
    /// ```
    ///
    /// In a parameter with two elements, the first is the EGR boiler's and the second the exhaust
    /// boiler's. The plant starts steady at `initial_superheat`, with whatever flow that takes.
    /// After Grelet et al., "Model based control for waste heat recovery heat exchangers Rankine
    /// cycle system in heavy duty trucks".
    #[derive(Model)]
    #[model(stop = 300.0, step = 0.1)]
    pub struct RankineEvaporator {
        /// Flow that the pump's drive is to deliver; it picks the speed by the measured pressure.
        #[input(start = 0.0322, unit = "kg/s", display = "g/s", min = 0.0)]
        flow_demand: f64,

        /// Volume of fluid in the boiler. Chosen.
        #[parameter(start = [0.8e-3, 2e-3], unit = "m3", display = "L", min = 1e-5)]
        fluid_volume: [f64; 2],
        /// Volume of the pipe to the turbine, which joins the last cell. Chosen.
        #[parameter(start = 1.5e-3, unit = "m3", display = "L", min = 0.0)]
        pipe_volume: f64,
        /// Mass that the pipes take up per pressure. Chosen.
        #[parameter(start = 2e-8, unit = "kg/Pa", display = "g/bar", min = 0.0)]
        compliance: f64,
        /// Volume that the pump displaces in one turn, Cc. Chosen.
        #[parameter(start = 2e-6, unit = "m3", display = "mL", min = 1e-9)]
        pump_displacement: f64,
        /// Volumetric efficiency of the pump against no pressure. Chosen.
        #[parameter(start = 0.95, unit = "1", min = 0.01, max = 1.0)]
        pump_filling: f64,
        /// Fall of the volumetric efficiency per pressure. Chosen.
        #[parameter(start = 5e-8, unit = "1/Pa", display = "1/bar", min = 0.0)]
        pump_slip: f64,
        /// Isentropic efficiency of the pump. Chosen.
        #[parameter(start = 0.6, unit = "1", min = 0.01, max = 1.0)]
        pump_efficiency: f64,
        /// Highest speed of the pump. Chosen.
        #[parameter(start = 420.0, unit = "rad/s", display = "rpm", min = 0.0)]
        pump_top_speed: f64,
        /// Equivalent throat of the turbine's nozzle, keq. Chosen.
        #[parameter(start = 7.5e-6, unit = "m2", min = 1e-9)]
        throat_area: f64,
        /// Pressure behind the turbine. Chosen.
        #[parameter(start = 1.2e5, unit = "Pa", display = "bar", min = 2e4, max = 1e6)]
        condenser_pressure: f64,
        /// Radius of the turbine's wheel, R. Chosen.
        #[parameter(start = 0.04, unit = "m", min = 0.0)]
        turbine_radius: f64,
        /// Speed of the turbine, ω. Chosen.
        #[parameter(start = 6911.5, unit = "rad/s", display = "rpm", min = 0.0, tunable)]
        turbine_speed: f64,
        /// Tip speed over spouting velocity at the turbine's best efficiency. Chosen.
        #[parameter(start = 0.42, unit = "1", min = 0.01)]
        best_speed_ratio: f64,
        /// Best isentropic efficiency of the turbine. Chosen.
        #[parameter(start = 0.65, unit = "1", min = 0.0, max = 1.0)]
        best_turbine_efficiency: f64,
        /// Time constant of the pump's drive. Chosen.
        #[parameter(start = 0.3, unit = "s", min = 1e-2)]
        pump_lag: f64,
        /// Time constant of the temperature sensor. Chosen.
        #[parameter(start = 1.5, unit = "s", min = 1e-2)]
        temperature_lag: f64,
        /// Time constant of the pressure sensor. Chosen.
        #[parameter(start = 0.1, unit = "s", min = 1e-2)]
        pressure_lag: f64,
        /// Superheat of the steady state at the start.
        #[parameter(start = 30.0, unit = "K", relative, min = 1.0, max = 200.0)]
        initial_superheat: f64,
        /// Start instead full of liquid at 2 bar, all at the feed's temperature, with the pump at rest.
        #[parameter]
        cold_start: bool,
        /// Added to the temperature of the inner walls at the start.
        #[parameter(unit = "K", relative, min = -100.0, max = 100.0)]
        initial_wall_offset: f64,

        /// Measured temperature less the dew point at the measured pressure.
        #[output(unit = "K", relative, feedthrough())]
        superheat: f64,
        /// Measured temperature before the turbine.
        #[output(state, calculated, unit = "K", display = "degC")]
        temperature: f64,
        /// Measured pressure.
        #[output(state, calculated, unit = "Pa", display = "bar", nominal = 1e5)]
        pressure: f64,
        /// Share of vapour before the turbine, continued beyond 0 and 1. Above 1 it is dry.
        #[output(unit = "1", feedthrough())]
        quality: f64,
        /// Power at the turbine's shaft.
        #[output(unit = "W", display = "kW", feedthrough())]
        turbine_power: f64,
        /// Isentropic efficiency of the turbine.
        #[output(unit = "1", feedthrough())]
        turbine_efficiency: f64,
        /// Flow through the turbine.
        #[output(unit = "kg/s", display = "g/s", feedthrough())]
        turbine_flow: f64,
        /// Flow through the pump.
        #[output(unit = "kg/s", display = "g/s", feedthrough())]
        pump_flow: f64,
        /// Power that the pump takes.
        #[output(unit = "W", feedthrough())]
        pump_power: f64,
        /// Speed of the pump.
        #[output(state, calculated, unit = "rad/s", display = "rpm", nominal = 100.0)]
        pump_speed: f64,
        /// Heat that the fluid takes up in each boiler.
        #[output(unit = "W", display = "kW", feedthrough())]
        heat: [f64; 2],

        /// Temperature of each gas as it leaves.
        #[local(unit = "K", display = "degC")]
        gas_outlet_temperature: [f64; 2],
        /// Heat lost to the air.
        #[local(unit = "W")]
        ambient_loss: f64,
        /// Enthalpy of the feed.
        #[local(unit = "J/kg", display = "kJ/kg")]
        inlet_enthalpy: f64,
        /// Enthalpy before the turbine.
        #[local(unit = "J/kg", display = "kJ/kg")]
        outlet_enthalpy: f64,
        /// Mass of fluid in the cells.
        #[local(unit = "kg")]
        fluid_mass: f64,
        /// Internal energy of the fluid in the cells and of the walls.
        #[local(unit = "J")]
        stored_energy: f64,
        /// Pressure in the boilers, p.
        #[local(state, calculated, unit = "Pa", display = "bar", nominal = 1e5)]
        boiler_pressure: f64,
        /// For each cell from the pump on: h in J/kg, then Ti and Te in K.
        #[local(state, calculated, nominal = 300.0)]
        cell_states: [f64; 3 * MAX_CELLS],

        feed_density: f64,
    }
}

impl RankineEvaporator {
    fn cells_in_use(&self) -> &[Cell] {
        &self.cell_states.as_chunks().0[..2 * self.cells as usize]
    }

    fn measured_superheat(&self) -> f64 {
        self.temperature - Isobar::new(self.pressure).dew_temperature()
    }

    fn pump(&self) -> Pump {
        Pump {
            mass_per_turn: self.feed_density * self.pump_displacement,
            filling: self.pump_filling,
            slip: self.pump_slip,
        }
    }

    fn turbine(&self) -> Turbine {
        Turbine {
            throat_area: self.throat_area,
            outlet_pressure: self.condenser_pressure,
            tip_speed: self.turbine_speed * self.turbine_radius,
            best_speed_ratio: self.best_speed_ratio,
            best_efficiency: self.best_turbine_efficiency,
        }
    }

    /// The flows at both ends of the cells. Fills `parcels` with the fluid in each.
    fn fluid(&self, boilers: &Boilers, isobar: &Isobar, parcels: &mut [Parcel]) -> Channel {
        let cells = self.cells_in_use();
        let [outlet, ..] = cells[cells.len() - 1];
        let channel = Channel {
            feed_flow: self.pump_speed * self.pump().delivery(self.boiler_pressure),
            feed_enthalpy: self.inlet_enthalpy,
            turbine_flow: self.turbine().flow(self.boiler_pressure, isobar.density(outlet).value),
            compliance: self.compliance,
        };
        let conductance = boilers.fluid_conductance(channel.feed_flow);
        let volumes = self.fluid_volume.map(|volume| volume / f64::from(self.cells));
        for (cell, &[enthalpy, wall, _]) in cells.iter().enumerate() {
            let pipe = if cell + 1 == cells.len() { self.pipe_volume } else { 0.0 };
            let volume = volumes[usize::from(cell >= boilers.cells_each)] + pipe;
            let heat =
                conductance(cell, isobar.quality(enthalpy)) * (wall - isobar.temperature(enthalpy));
            parcels[cell] = Parcel::new(volume, enthalpy, isobar.density(enthalpy), heat);
        }
        channel
    }

    /// Settles the cells at the initial superheat, and returns the pressure and the flow.
    fn settle(&self, cells: &mut [Cell]) -> Option<(f64, f64)> {
        let (boilers, feed_enthalpy) = (&self.boilers(), self.inlet_enthalpy);
        // At a given superheat, the nozzle ties the flow to the pressure.
        let mut settle_at = |pressure: f64| {
            let isobar = &Isobar::new(pressure);
            let wanted = isobar.enthalpy(isobar.dew_temperature() + self.initial_superheat);
            let flow = self.turbine().flow(pressure, isobar.density(wanted).value);
            (Stream { boilers, isobar, flow, feed_enthalpy }.settle(cells) - wanted, flow)
        };
        let ends = [1.1 * self.condenser_pressure, *PRESSURES.end()];
        let pressure = root(|pressure| settle_at(pressure).0, ends, 1e-4)?;
        let (excess, flow) = settle_at(pressure);
        excess.is_finite().then_some((pressure, flow))
    }
}

impl Continuous for RankineEvaporator {
    // The cells' poles allow steps of tens of milliseconds.
    const STIFF_BELOW_STEP: f64 = 1e-4;

    fn configure(&mut self) -> Result {
        let least = LIQUID_SHEDDING * (self.fluid_volume.iter().sum::<f64>() + self.pipe_volume);
        ensure!(
            self.compliance >= least,
            "compliance ({:e} kg/Pa) is too small for fluid_volume and pipe_volume, which need {least:.2e} kg/Pa",
            self.compliance
        );
        ensure!(
            self.pump_slip * PRESSURES.end() < self.pump_filling,
            "pump_slip ({:e} 1/Pa) leaves the pump no flow at {} bar",
            self.pump_slip,
            PRESSURES.end() / 1e5
        );
        self.inlet_enthalpy = feed_enthalpy(self.feed_temperature);
        self.feed_density = Isobar::new(*PRESSURES.end()).density(self.inlet_enthalpy).value;
        Ok(())
    }

    fn initialize(&mut self, _time: f64) -> Result {
        let cold = [self.inlet_enthalpy, self.feed_temperature, self.feed_temperature];
        let cells = &mut [cold; MAX_CELLS][..2 * self.cells as usize];
        let start = if self.cold_start { Some((COLD_PRESSURE, 0.0)) } else { self.settle(cells) };
        let (pressure, flow) = start.ok_or_else(|| {
            Fault::new(format_args!(
                "with the gases at the start, no steady state between condenser_pressure and {} bar has an \
                 initial_superheat of {} K; change them or set cold_start",
                PRESSURES.end() / 1e5,
                self.initial_superheat
            ))
        })?;
        cells.iter_mut().for_each(|[_, inner_wall, _]| *inner_wall += self.initial_wall_offset);
        self.cell_states[..3 * cells.len()].copy_from_slice(cells.as_flattened());
        self.temperature = Isobar::new(pressure).temperature(cells[cells.len() - 1][0]);
        (self.pressure, self.boiler_pressure) = (pressure, pressure);
        self.pump_speed = flow / self.pump().delivery(pressure);
        Ok(())
    }

    fn states_in_use(&self) -> usize {
        LUMPED_STATES + self.cells_in_use().as_flattened().len()
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        let (boilers, isobar) = (self.boilers(), Isobar::new(self.boiler_pressure));
        let cells = self.cells_in_use();
        let mut parcels = [Parcel::default(); MAX_CELLS];
        let channel = self.fluid(&boilers, &isobar, &mut parcels);
        let wanted_speed = self.flow_demand / self.pump().delivery(self.pressure);
        let (lumped_rates, cell_rates) = rates.split_at_mut(LUMPED_STATES);
        lumped_rates.copy_from_slice(&[
            (isobar.temperature(cells[cells.len() - 1][0]) - self.temperature)
                / self.temperature_lag,
            (self.boiler_pressure - self.pressure) / self.pressure_lag,
            (wanted_speed.min(self.pump_top_speed) - self.pump_speed) / self.pump_lag,
            channel.balance(&mut parcels[..cells.len()]),
        ]);
        let (gas, _) = boilers.gas_temperatures(cells);
        for (cell, (&state, rates)) in cells.iter().zip(cell_rates.as_chunks_mut().0).enumerate() {
            let [inner, outer] = boilers.wall_rates(cell, state, gas[cell], parcels[cell].heat());
            *rates = [parcels[cell].enthalpy_rate(), inner, outer];
        }
    }

    fn output_alone(&self, name: &str) -> Option<f64> {
        (name == "superheat").then(|| self.measured_superheat())
    }

    fn outputs(&mut self, _time: f64) {
        let pressure = self.boiler_pressure;
        let (boilers, isobar) = (self.boilers(), Isobar::new(pressure));
        let mut parcels = [Parcel::default(); MAX_CELLS];
        let channel = self.fluid(&boilers, &isobar, &mut parcels);
        let (cells, parcels) = (self.cells_in_use(), &parcels[..boilers.cells()]);
        let (mut loss, mut energy) = (0.0, 0.0);
        for (cell, &[_, inner, outer]) in cells.iter().enumerate() {
            let boiler = boilers.around(cell);
            loss += boiler.to_ambient * (outer - self.ambient_temperature);
            energy += parcels[cell].internal_energy(pressure)
                + boiler.inner_capacity * inner
                + boiler.outer_capacity * outer;
        }
        let [outlet, ..] = cells[cells.len() - 1];
        (_, self.gas_outlet_temperature) = boilers.gas_temperatures(cells);
        (self.ambient_loss, self.stored_energy, self.outlet_enthalpy) = (loss, energy, outlet);
        self.fluid_mass = parcels.iter().map(Parcel::mass).sum();
        self.heat = <[_; 2]>::from(parcels.split_at(boilers.cells_each))
            .map(|boiler| boiler.iter().map(Parcel::heat).sum());

        self.superheat = self.measured_superheat();
        self.quality = isobar.quality(outlet);
        (self.pump_flow, self.turbine_flow) = (channel.feed_flow, channel.turbine_flow);
        let drop = isentropic_drop(outlet, pressure, self.condenser_pressure);
        self.turbine_efficiency = self.turbine().efficiency(drop);
        self.turbine_power = self.turbine_flow * drop * self.turbine_efficiency;
        let lift = (pressure - self.condenser_pressure).max(0.0);
        self.pump_power = self.pump_flow / self.feed_density * lift / self.pump_efficiency;
    }

    fn observe(&mut self, time: f64) -> Result {
        ensure!(
            PRESSURES.contains(&self.boiler_pressure),
            "boiler_pressure is {:.3} bar at t = {time} s, and the fluid's properties reach only from {} to {} bar",
            self.boiler_pressure / 1e5,
            PRESSURES.start() / 1e5,
            PRESSURES.end() / 1e5
        );
        Ok(())
    }
}
