//! The estimator of the sorbent's temperature.

use fmuloop_fmu::{Fault, Model, Result, Sampled, ensure};
use nalgebra::{Matrix5, Matrix5x2, Vector2, Vector5};

use super::design::with_design;
use super::network::{Network, inlet_share};
use super::{AMBIENT, NOMINAL_FLOW, OPERATING};
use crate::numerics::curve::blend;
use crate::numerics::kalman::steady_gain;
use crate::numerics::linear_model::{LinearModel, Matrix};
use crate::numerics::observability::observable_states;

with_design! {
    /// Estimates the sorbent's temperature from the water and the chamber's wall.
    ///
    /// It is a steady-state Kalman predictor on a linear `DacCartridge` of one node:
    ///
    /// ```text
    /// x⁺ = Φ·x + Γ·[Tin, Ta] + L·([Tout, Tch] − [x₁, x₅ + Ta])
    /// ```
    ///
    /// The states are the water, the two banks, and the rate and size of the wall's rise above
    /// ambient. Process noise enters with the two inputs. A design that is not observable is refused.
    /// `Φ`, `Γ` and `L` follow the measured flow, so that an inlet without flow has no effect. Below
    /// `mass_flow`, the node gradually takes up heat as a pipe does, and the outlet counts for less.
    #[derive(Model)]
    #[model(stop = 18000.0, step = 0.5)]
    pub struct DacVirtualSensor {
        /// Flow that the model assumes while none is measured. Inferred.
        #[parameter(start = NOMINAL_FLOW, unit = "kg/s", min = 0.0)]
        mass_flow: f64,
        /// Temperature of the outer bank at which the model's loss is exact. Chosen: 0.25 pu.
        #[parameter(start = 310.0, unit = "K", display = "degC", min = 1.0)]
        linear_sorbent_temperature: f64,
        /// Temperature of the wall at that point. Chosen.
        #[parameter(start = 301.0, unit = "K", display = "degC", min = 1.0)]
        linear_wall_temperature: f64,
        /// Standard deviation of the process noise on the inlet. Chosen.
        #[parameter(start = 0.1, unit = "K", relative, min = 0.0)]
        inlet_noise: f64,
        /// Standard deviation of the process noise on the ambient. Chosen.
        #[parameter(start = 1.0, unit = "K", relative, min = 0.0)]
        ambient_noise: f64,
        /// Standard deviation of the outlet's measurement. Chosen.
        #[parameter(start = 0.05, unit = "K", relative, min = 1e-6)]
        outlet_noise: f64,
        /// Standard deviation of the wall's measurement. Chosen.
        #[parameter(start = 0.1, unit = "K", relative, min = 1e-6)]
        wall_noise: f64,
        /// Time between ticks. Published.
        #[parameter(start = 5.0, unit = "s", min = 1e-3)]
        sample_time: f64,
        /// Estimate of the water and the sorbent at the start.
        #[parameter(start = AMBIENT, unit = "K", display = "degC", min = 1.0)]
        initial_temperature: f64,

        /// Temperature of the entering water, Tin.
        #[input(start = OPERATING, unit = "K", display = "degC", min = 0.0)]
        inlet_temperature: f64,
        /// Temperature around the chamber, Ta.
        #[input(start = AMBIENT, unit = "K", display = "degC", min = 0.0)]
        ambient_temperature: f64,
        /// Measured temperature of the leaving water, Tout.
        #[input(start = OPERATING, unit = "K", display = "degC", min = 0.0)]
        outlet_temperature: f64,
        /// Measured temperature of the wall, Tch.
        #[input(start = AMBIENT, unit = "K", display = "degC", min = 0.0)]
        wall_temperature: f64,

        /// Estimated mean of the two banks.
        #[output(unit = "K", display = "degC", feedthrough())]
        sorbent_temperature: f64,
        /// Measured less estimated outlet temperature, one tick ago.
        #[output(unit = "K", relative, feedthrough())]
        outlet_residual: f64,
        /// Measured less estimated wall temperature, one tick ago.
        #[output(unit = "K", relative, feedthrough())]
        wall_residual: f64,
        /// Rank of the observability matrix.
        #[local]
        observable_states: i32,

        /// Measured flow of water. A negative one stands for none, and `mass_flow` is used.
        #[input(start = -1.0, unit = "kg/s")]
        measured_flow: f64,

        /// The flow that the matrices are for, unless it is `mass_flow`.
        other_flow: Option<f64>,
        is_flow_refused: bool,
        transition: Matrix5<f64>,
        input_gain: Matrix5x2<f64>,
        correction_gain: Matrix5x2<f64>,
        state: Vector5<f64>,
        residuals: Vector2<f64>,
    }
}

impl DacVirtualSensor {
    fn flow(&self) -> f64 {
        self.other_flow.unwrap_or(self.mass_flow)
    }

    /// How far a flow is on the way from none to the design's.
    fn share_of_design(&self, flow: f64) -> f64 {
        if flow < self.mass_flow { flow / self.mass_flow } else { 1.0 }
    }

    /// Equation 5.4. The wall's rate is scaled by its time constant, so all states are in kelvin.
    fn linear_cartridge(&self, flow: f64) -> Result<LinearModel> {
        let network = Network::new(&self.design())?;
        let capacity_flow = flow * network.water_specific_heat;
        let [outer, inner] = network.coil_conductances(flow);
        let carried = blend(
            as_in_a_pipe(capacity_flow, outer + inner),
            capacity_flow,
            self.share_of_design(flow),
        );
        let gap =
            network.gap.conductance(self.linear_sorbent_temperature, self.linear_wall_temperature);
        let (cross, cavity) = (network.cross_conductance, network.cavity_conductance);
        let (gain, lag) = (self.wall_gain, self.wall_time_constant);
        let by_inlet = gain * inlet_share(capacity_flow, [outer, inner]);

        let inertia =
            [network.water_capacity, network.outer.capacity, network.inner.capacity, lag, lag];
        let per_inertia = Matrix::from_partial_diagonal(5, 5, &inertia.map(f64::recip));
        let a = from_rows([
            [-(carried + outer + inner), outer, inner, 0.0, 0.0],
            [outer, -(outer + cross + gap), cross, 0.0, gap],
            [inner, cross, -(inner + cross + cavity), 0.0, cavity],
            [gain - by_inlet, 0.0, 0.0, -2.0, -1.0],
            [0.0, 0.0, 0.0, 1.0, 0.0],
        ]);
        let b =
            from_rows([[carried, 0.0], [0.0, gap], [0.0, cavity], [by_inlet, -gain], [0.0, 0.0]]);
        let c = from_rows([[1.0, 0.0, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 0.0, 1.0]]);
        LinearModel::new(&(&per_inertia * a), &(&per_inertia * b), &c)
    }

    fn design_filter(&mut self, cartridge: LinearModel) -> Result {
        let plant = cartridge.sampled(self.sample_time, false)?;
        let process_noise =
            &plant.b * covariance([self.inlet_noise, self.ambient_noise]) * plant.b.transpose();
        let gain = steady_gain(
            &plant,
            &process_noise,
            &covariance([self.outlet_noise, self.wall_noise]),
        )
        .ok_or_else(|| {
            Fault::new(
                "inlet_noise, ambient_noise, outlet_noise and wall_noise give no stable filter",
            )
        })?;
        self.transition.copy_from(&plant.a);
        self.input_gain.copy_from(&plant.b);
        self.correction_gain.copy_from(&(&plant.a * gain));
        // Slow water leaves at the temperature of the coil's cold end, which says little of the mean.
        let trust = self.share_of_design(self.flow()).powi(2);
        self.correction_gain.column_mut(0).scale_mut(trust);
        Ok(())
    }

    fn follow_flow(&mut self) -> Result {
        let other = Some(self.measured_flow).filter(|&flow| flow >= 0.0 && flow != self.mass_flow);
        if std::mem::replace(&mut self.other_flow, other) == other {
            return Ok(());
        }
        self.design_filter(self.linear_cartridge(self.flow())?)
    }
}

/// The capacity flow with which one mixed node gives up as much heat as water along a pipe does.
fn as_in_a_pipe(capacity_flow: f64, conductance: f64) -> f64 {
    let given = -capacity_flow * libm::expm1(-conductance / capacity_flow);
    // At a fast flow it tends to twice the flow, and the difference below cancels.
    (given * conductance / (conductance - given).max(0.0)).min(2.0 * capacity_flow)
}

fn from_rows<const ROWS: usize, const COLUMNS: usize>(rows: [[f64; COLUMNS]; ROWS]) -> Matrix {
    Matrix::from_row_slice(ROWS, COLUMNS, rows.as_flattened())
}

fn covariance(deviations: [f64; 2]) -> Matrix {
    Matrix::from_partial_diagonal(2, 2, &deviations.map(|deviation| deviation * deviation))
}

impl Sampled for DacVirtualSensor {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn configure(&mut self) -> Result {
        let cartridge = self.linear_cartridge(self.mass_flow)?;
        let (rank, states) = (observable_states(&cartridge), cartridge.states());
        ensure!(
            rank == states,
            "the cartridge is not observable: the outlet and the wall show {rank} of its {states} states; \
             check sorbent_specific_heat, conductivity_factor and wall_time_constant"
        );
        self.observable_states = rank as i32;
        self.other_flow = None;
        self.design_filter(cartridge)
    }

    fn initialize(&mut self, _time: f64) -> Result {
        let start = self.initial_temperature;
        self.state = Vector5::new(start, start, start, 0.0, 0.0);
        Ok(())
    }

    fn update(&mut self, _time: f64) -> Result {
        ensure!(
            !self.is_flow_refused,
            "there is no stable filter for a measured_flow of {} kg/s",
            self.flow()
        );
        self.sorbent_temperature = (self.state[1] + self.state[2]) / 2.0;
        [self.outlet_residual, self.wall_residual] = self.residuals.into();
        Ok(())
    }

    fn latch(&mut self) {
        self.is_flow_refused |= self.follow_flow().is_err();
        self.residuals = Vector2::new(
            self.outlet_temperature - self.state[0],
            self.wall_temperature - self.ambient_temperature - self.state[4],
        );
        self.state = self.transition * self.state
            + self.input_gain * Vector2::new(self.inlet_temperature, self.ambient_temperature)
            + self.correction_gain * self.residuals;
    }
}
