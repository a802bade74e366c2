//! `gauss-seidel` and `jacobi`: every component takes one step for each step of the clock.
//!
//! The two differ only in their schedules. Under Jacobi every input is held at its value from the
//! start of the step. Under Gauss-Seidel an input that feeds through waits for its source's value
//! at the end of the step, so a signal passes along a chain of blocks without delay.

use super::Algorithm;
use super::coupling::{Coupling, warn_of_loops};
use crate::Result;
use crate::network::Network;
use crate::plan::{Order, Plan, Schedule, Steps, Survey};
use crate::system::System;

#[derive(Clone)]
pub struct GaussSeidel;

#[derive(Clone)]
pub struct Jacobi;

impl Algorithm for GaussSeidel {
    fn schedule(survey: &mut Survey) -> Schedule {
        let order = Order::by_feedthrough(survey.system, survey.profiles);
        warn_of_loops(survey, &order, None);
        schedule(survey, order)
    }

    fn start(_: &System, _: &Plan, _: &mut Network) -> Result<Self> {
        Ok(Self)
    }

    fn step(&mut self, network: &mut Network, _: f64) -> Result {
        step(network)
    }
}

impl Algorithm for Jacobi {
    fn schedule(survey: &mut Survey) -> Schedule {
        let order = Order::by_feedthrough(survey.system, survey.profiles);
        warn_of_loops(survey, &order, Some("every wire"));
        schedule(survey, Order::as_declared(survey.system))
    }

    fn start(_: &System, _: &Plan, _: &mut Network) -> Result<Self> {
        Ok(Self)
    }

    fn step(&mut self, network: &mut Network, _: f64) -> Result {
        step(network)
    }
}

fn schedule(survey: &Survey, order: Order) -> Schedule {
    let experiment = &survey.system.experiment;
    let coupling = Coupling::new(survey.system, survey.profiles, &survey.periods, &order, 1);
    let treatments =
        coupling.treatments(experiment.extrapolate == Some(true), |input| input.slope());
    let (periods, may_use_threads) = (survey.periods.clone(), !experiment.one_thread);
    Schedule { periods, order, treatments, steps: Steps::Fixed, may_use_threads }
}

fn step(network: &mut Network) -> Result {
    let end = network.clock.point(network.now.count + 1);
    network.open();
    network.anticipate_changes(end.time);
    network.step(end)?;
    network.now = end;
    network.make_changes();
    Ok(())
}
