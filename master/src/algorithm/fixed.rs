//! `gauss-seidel` and `jacobi`: every component takes one step for each step of the clock.
//!
//! The two differ only in their schedules. Under Jacobi every input is held at its value from the
//! start of the step. Under Gauss-Seidel an input that feeds through waits for its source's value
//! at the end of the step, so a signal passes along a chain of blocks without delay.

use super::Algorithm;
use super::announcements::Announcements;
use super::coupling::{Coupling, warn_of_loops};
use super::hold_error::HoldError;
use crate::network::Network;
use crate::plan::{Order, Plan, Schedule, Steps, Survey};
use crate::system::System;
use crate::{Error, Result};

#[derive(Clone)]
pub struct GaussSeidel(HoldError, Announcements);

#[derive(Clone)]
pub struct Jacobi(HoldError, Announcements);

impl Algorithm for GaussSeidel {
    fn schedule(survey: &mut Survey) -> Schedule {
        let order = Order::by_feedthrough(survey.system, survey.profiles);
        warn_of_loops(survey, &order.loops, None);
        schedule(survey, order)
    }

    fn start(system: &System, plan: &Plan, network: &mut Network) -> Result<Self> {
        Ok(Self(HoldError::new(system, plan, network), Announcements::new(network)))
    }

    fn step(&mut self, network: &mut Network, _: f64) -> Result {
        step(network, &mut self.0, &self.1)
    }

    fn doubts(&self, system: &System) -> Vec<Error> {
        self.0.doubts(system)
    }
}

impl Algorithm for Jacobi {
    fn schedule(survey: &mut Survey) -> Schedule {
        let order = Order::by_feedthrough(survey.system, survey.profiles);
        warn_of_loops(survey, &order.loops, Some("every wire"));
        schedule(survey, Order::by_stated_feedthrough(survey.system))
    }

    fn start(system: &System, plan: &Plan, network: &mut Network) -> Result<Self> {
        Ok(Self(HoldError::new(system, plan, network), Announcements::new(network)))
    }

    fn step(&mut self, network: &mut Network, _: f64) -> Result {
        step(network, &mut self.0, &self.1)
    }

    fn doubts(&self, system: &System) -> Vec<Error> {
        self.0.doubts(system)
    }
}

fn schedule(survey: &Survey, order: Order) -> Schedule {
    let experiment = &survey.system.experiment;
    let coupling = Coupling::new(survey.system, survey.profiles, &survey.periods, &order, 1);
    let treatments =
        coupling.treatments(experiment.extrapolate == Some(true), |input| input.slope());
    Schedule::new(survey.periods.clone(), order, treatments, Steps::Fixed)
}

#[inline]
fn step(network: &mut Network, error: &mut HoldError, announcements: &Announcements) -> Result {
    let end = network.clock.point(network.now.count + 1);
    network.open();
    announcements.pass_on(network, end.time)?;
    network.anticipate_changes(end.time);
    network.step(end)?;
    network.now = end;
    network.make_changes();
    error.observe(network);
    Ok(())
}
