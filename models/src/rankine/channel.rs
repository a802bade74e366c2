//! The balances of mass and energy of the fluid, in cells that share one pressure.
//!
//! Given the rate of that pressure, a sweep from the pump yields every flow between cells. The
//! last of them has to feed the turbine, which is one piecewise linear equation for the rate. So
//! the cost is linear in the cells.

use super::fluid::Density;

/// One step of Newton's method is exact unless it turns a flow round.
const MAX_ITERATIONS: usize = 60;
/// The mismatch of flow that counts as none, in kg/s.
const FLOW_TOLERANCE: f64 = 1e-13;

/// The fluid in one cell.
#[derive(Clone, Copy, Default)]
pub struct Parcel {
    volume: f64,
    enthalpy: f64,
    density: Density,
    heat: f64,
    /// What would flow in if the pressure stood still.
    resting_inflow: f64,
    /// What the wall gives beyond `heat`, so that energy is conserved where vapour collapses.
    borrowed: f64,
    /// `ρ·V·dh/dt`.
    warming: f64,
}

impl Parcel {
    pub fn new(volume: f64, enthalpy: f64, density: Density, heat: f64) -> Self {
        Self { volume, enthalpy, density, heat, ..Self::default() }
    }

    /// What the fluid takes from the wall.
    pub fn heat(&self) -> f64 {
        self.heat + self.borrowed
    }

    pub fn mass(&self) -> f64 {
        self.density.value * self.volume
    }

    pub fn internal_energy(&self, pressure: f64) -> f64 {
        self.mass() * self.enthalpy - pressure * self.volume
    }

    /// Valid after [`Channel::balance`].
    pub fn enthalpy_rate(&self) -> f64 {
        self.warming / self.mass()
    }
}

/// What lies at the ends of the cells.
pub struct Channel {
    pub feed_flow: f64,
    pub feed_enthalpy: f64,
    pub turbine_flow: f64,
    /// The mass that the pipes take up per pressure.
    pub compliance: f64,
}

impl Channel {
    /// Returns the rate of the pressure, and leaves that of the enthalpy in each parcel.
    pub fn balance(&self, parcels: &mut [Parcel]) -> f64 {
        let (mut rate, mut below, mut above) = (0.0, f64::NEG_INFINITY, f64::INFINITY);
        for iteration in 0..MAX_ITERATIONS {
            let (outflow, slope) = self.sweep(parcels, rate, iteration == 0);
            let surplus = outflow - self.turbine_flow - self.compliance * rate;
            if surplus.abs() <= FLOW_TOLERANCE || surplus.is_nan() {
                break;
            }
            *(if surplus > 0.0 { &mut below } else { &mut above }) = rate;
            let newton = rate + surplus / (self.compliance - slope);
            if newton == rate {
                break;
            }
            rate = if below < newton && newton < above { newton } else { 0.5 * (below + above) };
        }
        rate
    }

    /// The flow out of the last cell, and its derivative by the rate of the pressure.
    fn sweep(&self, parcels: &mut [Parcel], pressure_rate: f64, is_resting: bool) -> (f64, f64) {
        let (mut flow, mut slope, mut upstream) = (self.feed_flow, 0.0, self.feed_enthalpy);
        for cell in 0..parcels.len() {
            let downstream = parcels.get(cell + 1).map(|next| next.enthalpy);
            let parcel = &mut parcels[cell];
            let Parcel { volume, enthalpy, .. } = *parcel;
            let Density { expansion, per_pressure, .. } = parcel.density;
            if is_resting {
                parcel.resting_inflow = flow.max(0.0);
            }
            // Cold liquid can condense more than its own volume of vapour, so that more inflow
            // means less outflow and the pressure has no unique rate. That excess of cold is
            // therefore carried by the resting flow alone, and the wall settles the difference.
            let step = upstream - enthalpy;
            let mild_step = if expansion * step < -1.0 { -1.0 / expansion } else { step };
            let carried = if flow > 0.0 { mild_step } else { 0.0 };
            parcel.borrowed = (parcel.resting_inflow - flow.max(0.0)) * (step - mild_step);
            parcel.warming = flow.max(0.0) * step + parcel.heat() + volume * pressure_rate;
            flow += expansion * parcel.warming - volume * per_pressure * pressure_rate;
            slope += expansion * (slope * carried + volume) - volume * per_pressure;
            if flow < 0.0 {
                // What flows back brings the next cell's enthalpy with it.
                let gain = downstream.map_or(0.0, |next| (next - enthalpy).max(0.0));
                flow /= 1.0 + expansion * gain;
                slope /= 1.0 + expansion * gain;
                parcel.warming -= flow * gain;
            }
            upstream = enthalpy;
        }
        (flow, slope)
    }
}
