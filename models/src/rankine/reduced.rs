//! The boilers with a fluid that stores neither mass nor heat: the paper's equation 19. The
//! feedforward runs on it, and its steady states are also those of the plant.

use super::boilers::{Boilers, Cell, MAX_CELLS};
use super::fluid::Isobar;
use crate::numerics::curve::blend;
use fmuloop_solver::root::root;

const ENTHALPY_TOLERANCE: f64 = 1e-6;
/// The walls have settled when a sweep moves none of them by this much, in K.
const SETTLED: f64 = 1e-9;
/// Far more than realistic boilers need.
const MAX_SWEEPS: usize = 5000;

/// One flow through all cells.
pub struct Stream<'a> {
    pub boilers: &'a Boilers,
    pub isobar: &'a Isobar,
    pub flow: f64,
    pub feed_enthalpy: f64,
}

impl Stream<'_> {
    /// Gives each cell the enthalpy that the walls bring about, and returns the cells' heat flows.
    pub fn pass_walls(&self, cells: &mut [Cell]) -> [f64; MAX_CELLS] {
        self.pass(cells, |_, [_, inner_wall, _]| (inner_wall, 0.0))
    }

    /// Brings all cells to their steady state, by sweeping along the gases and the fluid in turn.
    /// Returns the enthalpy at the outlet, or NaN if they do not settle.
    pub fn settle(&self, cells: &mut [Cell]) -> f64 {
        let Self { boilers, isobar, flow, .. } = *self;
        let conductance = boilers.fluid_conductance(flow);
        for _ in 0..MAX_SWEEPS {
            let (gas, _) = boilers.gas_temperatures(cells);
            self.pass(cells, |cell, _| (gas[cell], 1.0 / boilers.around(cell).to_inner));
            let mut largest_move: f64 = 0.0;
            for (cell, [enthalpy, inner, outer]) in cells.iter_mut().enumerate() {
                let boiler = boilers.around(cell);
                let air_share = boiler.to_ambient / (boiler.to_ambient + boiler.to_outer);
                let to_fluid = conductance(cell, isobar.quality(*enthalpy));
                let fluid_share = to_fluid / (to_fluid + boiler.to_inner);
                let new_inner = blend(gas[cell], isobar.temperature(*enthalpy), fluid_share);
                let new_outer = blend(gas[cell], boilers.ambient_temperature, air_share);
                largest_move =
                    largest_move.max((new_inner - *inner).abs() + (new_outer - *outer).abs());
                (*inner, *outer) = (new_inner, new_outer);
            }
            if largest_move < SETTLED {
                return cells[cells.len() - 1][0];
            }
        }
        f64::NAN
    }

    /// `source` gives the temperature that heats a cell, and the resistance from it to the wall.
    fn pass(
        &self,
        cells: &mut [Cell],
        source: impl Fn(usize, Cell) -> (f64, f64),
    ) -> [f64; MAX_CELLS] {
        let Self { boilers, isobar, flow, .. } = *self;
        let conductance = boilers.fluid_conductance(flow);
        let highest_conductance = boilers.highest_fluid_conductance(flow);
        let mut heat = [0.0; MAX_CELLS];
        let mut inlet = self.feed_enthalpy;
        for (cell, state) in cells.iter_mut().enumerate() {
            let (temperature, resistance) = source(cell, *state);
            let heat_at = |enthalpy: f64, conductance: f64| {
                (temperature - isobar.temperature(enthalpy)) / (resistance + 1.0 / conductance)
            };
            let surplus = |enthalpy: f64| {
                heat_at(enthalpy, conductance(cell, isobar.quality(enthalpy)))
                    - flow * (enthalpy - inlet)
            };
            // No cell takes more than its best coefficient gives across the difference at its inlet.
            let most = heat_at(inlet, highest_conductance(cell)) / flow;
            let furthest = (inlet + 1.01 * most).clamp(-5e5, 5e6);
            state[0] = root(surplus, [inlet, furthest], ENTHALPY_TOLERANCE).unwrap_or(furthest);
            heat[cell] = flow * (state[0] - inlet);
            inlet = state[0];
        }
        heat
    }
}
