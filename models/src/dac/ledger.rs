//! The manifold's account of the heat that its sampling creates or destroys.
//!
//! Water that is held for a tick acts as a pipe that does not exist, and keeps the heat by which
//! it warms. The vessels know what the water has left in them, so that heat can be given back.

use serde::{Deserialize, Serialize};

use super::water::Water;
use super::{CHAMBERS, OPERATING};

/// The chambers, the store and the radiator.
pub const PORTS: usize = CHAMBERS + 2;

/// The pairs of ports that exchange water.
pub type Circuits = [Option<[usize; 2]>; 2];

/// Of the missing heat, in each tick. A repayment shows two ticks later, or four under Jacobi's
/// method, where more than 0.44 would ring.
const REPAID_SHARE: f64 = 0.2;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Ledger {
    /// Those of this tick, and of the one before.
    circuits: [Circuits; 2],
    /// The heat that the water had left in each vessel at the last entry.
    carried: Option<[f64; PORTS]>,
    /// Only the sum over a circuit counts.
    missing: [f64; PORTS],
}

impl Ledger {
    /// Begins a tick.
    pub fn open(&mut self, circuits: Circuits) {
        self.circuits = [circuits, self.circuits[0]];
    }

    /// Takes the vessels' readings at this tick, which tell of the tick before.
    pub fn enter(&mut self, carried: [f64; PORTS]) {
        let before = self.carried.replace(carried).unwrap_or(carried);
        for (missing, (now, before)) in self.missing.iter_mut().zip(carried.iter().zip(before)) {
            *missing -= now - before;
        }
        // What a circuit has exchanged cancels here. Each vessel takes half of the rest with it.
        for circuit in self.circuits[1].into_iter().flatten() {
            if let Ok([one, other]) = self.missing.get_disjoint_mut(circuit) {
                *one = one.midpoint(*other);
                *other = *one;
            }
        }
    }

    /// Whether no vessel has reported any heat.
    pub fn is_blank(&self) -> bool {
        self.carried.is_none_or(|carried| carried == [0.0; PORTS])
    }

    /// What a circuit's two outlets become on their way, in a tick that moves this mass. Neither
    /// leaves the range of the two, so no flow or delay can make the ring diverge.
    pub fn repay(&self, circuit: [usize; 2], outlets: [f64; 2], mass: f64) -> [f64; 2] {
        let missing: f64 = circuit.iter().map(|&port| self.missing[port]).sum();
        let shift = REPAID_SHARE * missing / (mass * Water::at(OPERATING).specific_heat);
        let [one, other] = outlets;
        outlets.map(|outlet| (outlet + shift).max(one.min(other)).min(one.max(other)))
    }
}
