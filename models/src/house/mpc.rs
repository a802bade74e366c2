//! The moving-horizon economic controller.

use fmuloop_fmu::{Enumeration, Fault, Result, Sampled};

use super::parameters::with_planning_parameters;
use super::planning::PlanStatus;
use crate::numerics::optimal_control::Plan;

#[derive(Clone, Copy, Enumeration)]
enum Discretization {
    /// Elements with constant inputs that end wherever the price changes.
    PriceEdges,
    /// The publication's: one polynomial through 25 Gauss-Legendre points, and then through 45.
    SingleElement,
}

with_planning_parameters! {
    /// Economic MPC for `HouseHeating`: heats and ventilates at the least forecast cost.
    ///
    /// Each solve minimises `∫ price·(Q + β·Q²) + μ·violations dt` over the horizon from the measured
    /// state, where `Q` is the sum of both heaters. Its plan then runs open-loop until the next.
    /// After a failed solve the last plan stays in use, and a warning gives the cause.
    pub struct HouseMpc {
        /// Time between solves. Published.
        #[parameter(start = 7200.0, unit = "s", display = "h", min = 1e-3)]
        solve_interval: f64,
        /// How the horizon is divided.
        #[parameter]
        discretization: Discretization,

        /// Power of the floor heating.
        #[output(unit = "W")]
        floor_heat: f64,
        /// Power of the radiator.
        #[output(unit = "W")]
        radiator_heat: f64,
        /// Ventilation.
        #[output(unit = "kg/s")]
        air_inflow: f64,
        /// How the latest solve ended.
        #[output]
        status: PlanStatus,
        /// The objective of the plan in use, over its whole horizon.
        #[output(unit = "USD")]
        planned_cost: f64,

        plan: Plan,
        next_solve: f64,
    }
}

impl HouseMpc {
    /// Starts from the last plan, whose final inputs continue to the new horizon.
    fn solve(&self, time: f64) -> Result<Plan> {
        let outlook = self.outlook();
        let states = self
            .measured_states(outlook.limited(self.plan.inputs(time - 0.5 * self.sample_time))[2]);
        match self.discretization {
            Discretization::PriceEdges => {
                outlook.plan((time, self.solve_interval), states, &self.plan)
            }
            Discretization::SingleElement => {
                let coarse = outlook.plan_in_one_element(25, time, states, &self.plan)?;
                outlook.plan_in_one_element(45, time, states, &coarse)
            }
        }
    }
}

impl Sampled for HouseMpc {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn configure(&mut self) -> Result {
        self.check_planning(self.solve_interval)
    }

    fn initialize(&mut self, time: f64) -> Result {
        (self.plan, self.next_solve) = (self.outlook().steady_plan(time), time);
        Ok(())
    }

    fn update(&mut self, time: f64) -> Result {
        let middle = time + 0.5 * self.sample_time;
        let mut outcome = Ok(());
        if middle >= self.next_solve {
            self.next_solve += self.solve_interval;
            outcome = self.solve(time).map(|plan| self.plan = plan);
            self.status =
                if outcome.is_ok() { PlanStatus::Solved } else { PlanStatus::KeptLastPlan };
        }
        [self.floor_heat, self.radiator_heat, self.air_inflow] =
            self.outlook().limited(self.plan.inputs(middle));
        self.planned_cost = self.plan.cost;
        outcome.map_err(|cause| {
            Fault::warning(format!(
                "the solve at t = {time} s failed, so the last plan stays: {cause}"
            ))
        })
    }
}
