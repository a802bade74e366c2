//! Heat transfer in the two boilers, which the plant and its inverse share.
//!
//! Cells are numbered along the fluid, through the EGR boiler and then the exhaust boiler. Each gas
//! runs the other way.

use super::fluid::Isobar;

/// In both boilers together.
pub const MAX_CELLS: usize = 80;

/// The fluid's enthalpy, and the temperatures of the inner and the outer wall.
pub type Cell = [f64; 3];

/// The exponent of flow in forced convection.
const FLOW_EXPONENT: f64 = 0.6;
/// The flow of fluid at which its coefficients are given, and that below which they stop falling.
const RATED_FLUID_FLOW: f64 = 0.05;
const LEAST_FLUID_FLOW: f64 = 0.005;
/// Stands in for a gas that has stopped, so that nothing divides by zero.
const LEAST_GAS_FLOW: f64 = 1e-9;
/// The range of quality over which one coefficient of the fluid turns into the next.
const BLEND: f64 = 0.2;

/// What one cell of a boiler is made of, and the gas that enters that boiler.
#[derive(Clone, Copy)]
pub struct Boiler {
    pub fluid_area: f64,
    pub inner_capacity: f64,
    pub outer_capacity: f64,
    /// Conductances from the gas to each wall, and from the outer wall to the air.
    pub to_inner: f64,
    pub to_outer: f64,
    pub to_ambient: f64,
    /// The gas's flow times its specific heat.
    pub capacity_rate: f64,
    pub gas_temperature: f64,
}

pub struct Boilers {
    pub each: [Boiler; 2],
    pub cells_each: usize,
    /// Of liquid, boiling fluid and vapour, at the rated flow.
    pub fluid_coefficients: [f64; 3],
    pub ambient_temperature: f64,
}

/// The gas's flow kept above zero, and the factor that it puts on the rated coefficient.
pub fn gas_convection(flow: f64, rated_flow: f64) -> (f64, f64) {
    let flow = flow.max(LEAST_GAS_FLOW);
    (flow, libm::pow(flow / rated_flow, FLOW_EXPONENT))
}

/// The pump's work is small, so the feed has one enthalpy: that at a pressure in mid-range.
pub fn feed_enthalpy(temperature: f64) -> f64 {
    Isobar::new(15e5).enthalpy(temperature)
}

impl Boilers {
    pub fn cells(&self) -> usize {
        2 * self.cells_each
    }

    pub fn around(&self, cell: usize) -> &Boiler {
        &self.each[usize::from(cell >= self.cells_each)]
    }

    /// The conductance from wall to fluid, as a function of the cell and the quality in it.
    pub fn fluid_conductance(&self, flow: f64) -> impl Fn(usize, f64) -> f64 {
        let factor = libm::pow(flow.max(LEAST_FLUID_FLOW) / RATED_FLUID_FLOW, FLOW_EXPONENT);
        let [liquid, boiling, vapour] = self.fluid_coefficients.map(|rated| factor * rated);
        move |cell, quality| {
            let coefficient = liquid
                + (boiling - liquid) * smoothstep(quality * BLEND.recip() + 0.5)
                + (vapour - boiling) * smoothstep((quality - 1.0) * BLEND.recip() + 1.0);
            coefficient * self.around(cell).fluid_area
        }
    }

    /// The most that [`Self::fluid_conductance`] can be for a cell.
    pub fn highest_fluid_conductance(&self, flow: f64) -> impl Fn(usize) -> f64 {
        let conductance = self.fluid_conductance(flow);
        move |cell| conductance(cell, -1.0).max(conductance(cell, 0.5)).max(conductance(cell, 2.0))
    }

    /// A bound from below on the time constant of every wall.
    pub fn shortest_wall_time(&self, flow: f64) -> f64 {
        let to_fluid = self.highest_fluid_conductance(flow);
        let time = |cell: usize| {
            let boiler = self.around(cell);
            let inner = boiler.inner_capacity / (boiler.to_inner + to_fluid(cell));
            inner.min(boiler.outer_capacity / (boiler.to_outer + boiler.to_ambient))
        };
        time(0).min(time(self.cells_each))
    }

    /// The mean temperature of the gas in each cell, and that of each gas as it leaves. The gas
    /// stores no heat, so it approaches the walls' temperature exponentially along a cell.
    pub fn gas_temperatures(&self, cells: &[Cell]) -> ([f64; MAX_CELLS], [f64; 2]) {
        let mut means = [0.0; MAX_CELLS];
        let outlets = [0, 1].map(|number| {
            let boiler = &self.each[number];
            let conductance = boiler.to_inner + boiler.to_outer;
            let transfer_units = conductance / boiler.capacity_rate;
            let effectiveness = -libm::expm1(-transfer_units);
            let (inner_share, mean_share) =
                (boiler.to_inner / conductance, effectiveness / transfer_units);
            let mut gas = boiler.gas_temperature;
            for cell in (number * self.cells_each..(number + 1) * self.cells_each).rev() {
                let [_, inner, outer] = cells[cell];
                let wall = outer + inner_share * (inner - outer);
                means[cell] = wall + mean_share * (gas - wall);
                gas -= effectiveness * (gas - wall);
            }
            gas
        });
        (means, outlets)
    }

    /// How fast a cell's inner and outer wall warm up, given the gas there and the fluid's heat.
    pub fn wall_rates(
        &self,
        cell: usize,
        [_, inner, outer]: Cell,
        gas: f64,
        heat: f64,
    ) -> [f64; 2] {
        let boiler = self.around(cell);
        let loss = boiler.to_ambient * (outer - self.ambient_temperature);
        [
            (boiler.to_inner * (gas - inner) - heat) / boiler.inner_capacity,
            (boiler.to_outer * (gas - outer) - loss) / boiler.outer_capacity,
        ]
    }
}

fn smoothstep(at: f64) -> f64 {
    let share = at.clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}
