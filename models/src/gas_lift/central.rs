//! The steady-state optimum that one would find with every company's model: the yardstick.

use fmuloop_fmu::{Fault, Result};

use super::plant::GasLiftWell;
use super::well::{Lifted, Well, gradients};
use crate::numerics::extended_kalman::Tangent;
use crate::numerics::sqp::{self, Constraint, Expansion, Problem, Settings};

/// The optimiser's defaults, with oil at a price of 1.
const LIFT_GAS_COST: f64 = 0.25;
const LIFT_GAS_RANGE: (f64, f64) = (0.1, 4.0);

/// A well that differs from the default one in these.
#[derive(Clone, Copy)]
pub struct Producer {
    pub oil_density: f64,
    pub reservoir_pressure: f64,
    pub gas_oil_ratio: f64,
}

pub struct Allocation {
    pub lift_gas: Vec<f64>,
    /// The field's lift gas, oil and produced gas.
    pub totals: [f64; 3],
    /// Of lift gas and of produced gas.
    pub prices: [f64; 2],
}

struct Field {
    wells: Vec<(Well, f64)>,
    limits: [f64; 2],
}

/// The most profitable lift gas of each well, within limits on lift gas and on produced gas.
pub fn best_allocation(producers: &[Producer], limits: [f64; 2]) -> Result<Allocation> {
    let well = |given: &Producer| {
        Ok((
            GasLiftWell::with(given.oil_density, given.reservoir_pressure).constants()?,
            given.gas_oil_ratio,
        ))
    };
    let field = Field { wells: producers.iter().map(well).collect::<Result<_>>()?, limits };
    let optimum = sqp::minimize(
        &field,
        vec![1.0; producers.len()],
        &Settings { tolerance: 1e-10, max_iterations: 30 },
    )?;
    let mut totals = [0.0; 3];
    for (index, &lift_gas) in optimum.point.iter().enumerate() {
        let [oil, gas] = field.settle(index, lift_gas)?.0;
        totals = [totals[0] + lift_gas, totals[1] + oil, totals[2] + gas];
    }
    Ok(Allocation {
        lift_gas: optimum.point,
        totals,
        prices: [optimum.multipliers[0], optimum.multipliers[1]],
    })
}

impl Field {
    /// A well's steady oil and gas rates, and their gradients.
    fn settle(&self, index: usize, lift_gas: f64) -> Result<([f64; 2], [f64; 2])> {
        let (well, ratio) = &self.wells[index];
        let masses @ [annulus_gas, gas, oil] = well.steady_state(lift_gas, *ratio, 1.0)?;
        let slopes =
            gradients(&Tangent::at(&Lifted { well, lift_gas }, [annulus_gas, gas, oil, *ratio]));
        let flows = well.flows(masses, 1.0);
        Ok((
            [flows.oil_rate, flows.gas_rate],
            slopes.ok_or_else(|| Fault::new("a well has no gradient"))?.into(),
        ))
    }
}

impl Problem for Field {
    fn bounds(&self, _: usize) -> (f64, f64) {
        LIFT_GAS_RANGE
    }

    fn expand(&self, point: &[f64]) -> Result<Expansion> {
        const STEP: f64 = 1e-3;
        let mut constraints = self.limits.map(|limit| Constraint {
            value: -limit,
            slopes: Vec::new(),
            is_equality: false,
        });
        let mut expansion = Expansion::default();
        for (index, &lift_gas) in point.iter().enumerate() {
            let ([oil, gas], [oil_slope, gas_slope]) = self.settle(index, lift_gas)?;
            expansion.cost += LIFT_GAS_COST * lift_gas - oil;
            expansion.gradient.push(LIFT_GAS_COST - oil_slope);
            expansion.curvature.push((
                index,
                index,
                ((oil_slope - self.settle(index, lift_gas + STEP)?.1[0]) / STEP).max(0.0),
            ));
            for (constraint, (value, slope)) in
                constraints.iter_mut().zip([(lift_gas, 1.0), (gas, gas_slope)])
            {
                constraint.value += value;
                constraint.slopes.push((index, slope));
            }
        }
        Ok(Expansion { constraints: constraints.into(), ..expansion })
    }
}
