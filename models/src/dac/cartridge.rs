//! The plant.

use fmuloop_fmu::{Continuous, Model, Result, ensure};

use super::design::with_design;
use super::network::{Network, inlet_share};
use super::{AMBIENT, NOMINAL_FLOW, OPERATING};
use crate::numerics::curve::blend;
use crate::numerics::delay::DelayLine;

const MAX_NODES: usize = 30;
/// The states that come before those of the nodes.
const SHARED_STATES: usize = 3;

with_design! {
    /// A sorbent cartridge in its vacuum chamber, heated by water in a helical coil.
    ///
    /// Each node `j` has coil water `Tc`, an outer bank `To` and an inner bank `Ti`. Water enters at
    /// the last node and leaves at the first.
    ///
    /// ```text
    /// Cw·dTc/dt = W·(Tc[j+1] − Tc) − Go·(Tc − To) − Gi·(Tc − Ti)
    /// Co·dTo/dt = Go·(Tc − To) + Gcc·(Ti − To) + ko·Δ²To − Gconv·(To − Tch) − R·(To⁴ − Tch⁴)
    /// Ci·dTi/dt = Gi·(Tc − Ti) − Gcc·(Ti − To) + ki·Δ²Ti − Gli·(Ti − Tch)
    /// Tch − Ta  = K·e^(−θ·s) / (τ·s + 1)² · (Tin − Ta)
    /// ```
    ///
    /// The coefficients follow from the dimensions, the materials and the flow. After Paajanen, "Heat
    /// Circulation and Heating Control of CO2 Direct Air Capture System".
    #[derive(Model)]
    #[model(stop = 18000.0, step = 1.0)]
    pub struct DacCartridge {
        /// Dead time of the wall. Chosen.
        #[parameter(unit = "s", min = 0.0)]
        wall_dead_time: f64,
        /// Slices along the cartridge. Published.
        #[parameter(start = 10, min = 1, max = MAX_NODES)]
        nodes: i32,
        /// Temperature of the sorbent at the start.
        #[parameter(start = AMBIENT, unit = "K", display = "degC", min = 1.0)]
        initial_temperature: f64,
        /// How much warmer than the sorbent the water starts.
        #[parameter(unit = "K", relative)]
        initial_water_excess: f64,

        /// Temperature of the entering water, Tin.
        #[input(start = OPERATING, unit = "K", display = "degC", min = 0.0)]
        inlet_temperature: f64,
        /// Flow of water.
        #[input(start = NOMINAL_FLOW, unit = "kg/s", min = 0.0)]
        mass_flow: f64,
        /// Temperature around the chamber, Ta.
        #[input(start = AMBIENT, unit = "K", display = "degC", min = 0.0)]
        ambient_temperature: f64,
        /// Heat that production takes evenly from the sorbent.
        #[input(unit = "W")]
        desorption_heat: f64,

        /// Temperature of the leaving water.
        #[output(unit = "K", display = "degC", feedthrough())]
        outlet_temperature: f64,
        /// Mean of the outer bank, where the thesis measures the sorbent.
        #[output(unit = "K", display = "degC", feedthrough())]
        outer_temperature: f64,
        /// Mean of the inner bank.
        #[output(unit = "K", display = "degC", feedthrough())]
        inner_temperature: f64,
        /// Temperature of the chamber's wall, Tch.
        #[output(state, start = AMBIENT, unit = "K", display = "degC", min = 1.0)]
        wall_temperature: f64,
        /// Heat that the sorbent and the water have gained since the start.
        #[output(unit = "J", display = "MJ", feedthrough())]
        stored_heat: f64,
        /// Heat that has gone to the wall and to desorption.
        #[output(state, unit = "J", display = "MJ", nominal = 1e5)]
        lost_heat: f64,
        /// Outer bank of each node, To.
        #[output(unit = "K", display = "degC", feedthrough())]
        outer_profile: [f64; MAX_NODES],

        /// Output of the first of the wall's two lags.
        #[local(state, start = AMBIENT, unit = "K", display = "degC", min = 1.0)]
        wall_lag_temperature: f64,
        /// Water, outer bank and inner bank of the first node, then of the second, and so on.
        #[local(state, calculated, unit = "K", display = "degC")]
        node_temperature: [f64; 3 * MAX_NODES],
        /// Reynolds number in the pipe.
        #[local(unit = "1")]
        reynolds_number: f64,
        /// Reynolds number above which the flow in this coil is turbulent.
        #[local(unit = "1")]
        critical_reynolds_number: f64,
        /// Conductance from the water to the whole outer bank.
        #[local(unit = "W/K")]
        outer_conductance: f64,
        /// Conductance from the water to the whole inner bank.
        #[local(unit = "W/K")]
        inner_conductance: f64,
        /// Heat capacity of both banks.
        #[local(unit = "J/K")]
        sorbent_capacity: f64,

        /// Heat that the water has left here: the stored and the lost.
        #[output(unit = "J", display = "MJ", feedthrough())]
        carried_heat: f64,
        /// Water over which a change of the inlet is smeared: the coil's, over the root of `nodes`.
        #[output(unit = "kg", feedthrough())]
        mixing_mass: f64,

        network: Network,
        /// A flow and its conductances, which cost more than all the balances together.
        last_flow: Option<(f64, [f64; 2])>,
        line: DelayLine,
    }
}

impl DacCartridge {
    /// Water, outer bank and inner bank, from the outlet to the inlet.
    fn slices(&self) -> &[[f64; 3]] {
        &self.node_temperature.as_chunks().0[..self.nodes as usize]
    }

    fn coil_conductances(&self) -> [f64; 2] {
        match self.last_flow {
            Some((flow, conductances)) if flow == self.mass_flow => conductances,
            _ => self.network.coil_conductances(self.mass_flow),
        }
    }

    fn capacity_flow(&self) -> f64 {
        self.mass_flow * self.network.water_specific_heat
    }

    /// The rise above ambient that drives the wall.
    fn wall_drive(&self, conductances: [f64; 2]) -> f64 {
        let share = inlet_share(self.capacity_flow(), conductances);
        let [water, ..] = self.slices()[self.nodes as usize - 1];
        blend(water, self.inlet_temperature, share) - self.ambient_temperature
    }
}

impl Continuous for DacCartridge {
    // The water's poles allow steps of a second or so.
    const STIFF_BELOW_STEP: f64 = 0.1;

    fn configure(&mut self) -> Result {
        self.network = Network::new(&self.design())?;
        self.last_flow = None;
        Ok(())
    }

    fn initialize(&mut self, time: f64) -> Result {
        let (sorbent, excess) = (self.initial_temperature, self.initial_water_excess);
        ensure!(
            sorbent + excess > 0.0,
            "initial_water_excess ({excess} K) puts the water below 0 K"
        );
        self.node_temperature.as_chunks_mut().0.fill([sorbent + excess, sorbent, sorbent]);
        self.line = DelayLine::new(self.wall_dead_time, time, 0.0);
        Ok(())
    }

    fn states_in_use(&self) -> usize {
        SHARED_STATES + 3 * self.nodes as usize
    }

    fn channels(&self, array: &str) -> Option<usize> {
        (array == "outer_profile").then_some(self.nodes as usize)
    }

    fn derivatives(&self, time: f64, rates: &mut [f64]) {
        let Network { water_capacity, outer: outer_bank, inner: inner_bank, gap, .. } =
            &self.network;
        let (slices, count, wall) = (self.slices(), f64::from(self.nodes), self.wall_temperature);
        let conductances @ [to_outer, to_inner] = self.coil_conductances();
        let desorption = self.desorption_heat / (outer_bank.capacity + inner_bank.capacity);
        let (shared_rates, node_rates) = rates.split_at_mut(SHARED_STATES);

        // Each heat flow is that of a whole cartridge in the node's state, as are the capacities.
        let mut losses = 0.0;
        for (node, rates) in node_rates.as_chunks_mut().0.iter_mut().enumerate() {
            let here @ [water, outer, inner] = slices[node];
            let downstream = slices[node.saturating_sub(1)];
            let upstream =
                slices.get(node + 1).copied().unwrap_or([self.inlet_temperature, outer, inner]);
            let bend = |bank: usize| {
                count * count * (upstream[bank] - 2.0 * here[bank] + downstream[bank])
            };

            let carried = count * self.capacity_flow() * (upstream[0] - water);
            let (into_outer, into_inner) = (to_outer * (water - outer), to_inner * (water - inner));
            let across = self.network.cross_conductance * (inner - outer);
            let outer_loss = gap.conductance(outer, wall) * (outer - wall);
            let inner_loss = self.network.cavity_conductance * (inner - wall);
            let outer_gain =
                into_outer + across + outer_bank.axial_conductance * bend(1) - outer_loss;
            let inner_gain =
                into_inner - across + inner_bank.axial_conductance * bend(2) - inner_loss;
            *rates = [
                (carried - into_outer - into_inner) / water_capacity,
                outer_gain / outer_bank.capacity - desorption,
                inner_gain / inner_bank.capacity - desorption,
            ];
            losses += outer_loss + inner_loss;
        }

        let rise = self.wall_gain * self.line.output(time, self.wall_drive(conductances));
        shared_rates.copy_from_slice(&[
            (self.wall_lag_temperature - wall) / self.wall_time_constant,
            losses / count + self.desorption_heat,
            (self.ambient_temperature + rise - self.wall_lag_temperature) / self.wall_time_constant,
        ]);
    }

    fn outputs(&mut self, _time: f64) {
        let [water, outer, inner] = [0, 1, 2].map(|part| {
            let gains = self.slices().iter().map(|slice| slice[part] - self.initial_temperature);
            gains.sum::<f64>() / f64::from(self.nodes)
        });
        let network = &self.network;
        self.outlet_temperature = self.node_temperature[0];
        self.outer_temperature = self.initial_temperature + outer;
        self.inner_temperature = self.initial_temperature + inner;
        self.stored_heat = network.water_capacity * (water - self.initial_water_excess)
            + network.outer.capacity * outer
            + network.inner.capacity * inner;
        self.carried_heat = self.stored_heat + self.lost_heat;
        self.mixing_mass =
            network.water_capacity / network.water_specific_heat / f64::from(self.nodes).sqrt();
        self.outer_profile = std::array::from_fn(|node| self.node_temperature[3 * node + 1]);
        self.reynolds_number = network.coil.reynolds_number(self.mass_flow);
        self.critical_reynolds_number = network.coil.critical_reynolds_number();
        self.sorbent_capacity = network.outer.capacity + network.inner.capacity;
        [self.outer_conductance, self.inner_conductance] = self.coil_conductances();
    }

    fn dead_time(&self) -> f64 {
        self.wall_dead_time
    }

    fn next_event(&self, time: f64) -> Option<f64> {
        self.line.next_jump(time)
    }

    fn event(&mut self, time: f64) -> Result {
        self.line.release(time);
        Ok(())
    }

    fn observe(&mut self, time: f64) -> Result {
        ensure!(
            self.slices().as_flattened().iter().all(|&temperature| temperature > 0.0),
            "desorption_heat ({} W) has cooled the sorbent to 0 K",
            self.desorption_heat
        );
        let conductances = self.coil_conductances();
        self.last_flow = Some((self.mass_flow, conductances));
        self.line.observe(time, self.wall_drive(conductances))
    }
}
