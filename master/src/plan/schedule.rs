//! An algorithm's decisions about a system, as data.
//!
//! The network, the warnings and `info` all act on these, and so never ask which algorithm it is.

use fmuloop_standard::description::{Interface, Variability};
use rustc_hash::FxHashSet;

use super::order::Order;
use crate::system::{Port, Source, System};

pub struct Schedule {
    /// Each component's step, as a count of the clock's; zero if the algorithm chooses it.
    pub periods: Vec<u64>,
    pub order: Order,
    /// For each variable that a wire or a table drives.
    pub treatments: Vec<(Port, Treatment)>,
    pub steps: Steps,
    pub may_use_threads: bool,
    /// The components that run by Model Exchange. The algorithm gives them their inputs itself.
    pub exchanged: FxHashSet<usize>,
    /// Those of them that share a solver.
    pub groups: Vec<Vec<usize>>,
}

impl Schedule {
    /// One in which every component co-simulates.
    pub(crate) fn new(
        periods: Vec<u64>,
        order: Order,
        treatments: Vec<(Port, Treatment)>,
        steps: Steps,
    ) -> Self {
        let (exchanged, groups) = Default::default();
        Self { periods, order, treatments, steps, may_use_threads: true, exchanged, groups }
    }

    /// For each component, how many of the clock's steps lie between the times at which its outputs
    /// are known, by the steps of those that `count`; zero if they are known at any time. A block
    /// without states knows no more than its continuous sources.
    pub(crate) fn output_periods(
        &self,
        system: &System,
        counts: impl Fn(usize) -> bool,
    ) -> Vec<u64> {
        let mut periods = vec![0; self.periods.len()];
        for &index in &self.order.components {
            let spec = &system.components[index];
            let of_source = |source: &Source| match source {
                Source::Output { port, .. }
                    if system.variable(*port).variability == Variability::Continuous =>
                {
                    periods[port.component]
                }
                _ => 0,
            };
            let relays = spec.fmu.is_stateless() && !spec.fmu.has_only_discrete_outputs();
            periods[index] = match self.periods[index] {
                0 if relays => spec.sources.values().map(of_source).max().unwrap_or(0),
                own if counts(index) => own,
                _ => 0,
            };
        }
        periods
    }

    pub fn interface(&self, component: usize) -> Interface {
        if self.exchanged.contains(&component) {
            Interface::ModelExchange
        } else {
            Interface::CoSimulation
        }
    }
}

/// Where an algorithm puts its communication points.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Steps {
    /// At every step of the clock, and nowhere else.
    Fixed,
    /// Wherever its error calls for one, and at every time event.
    Varying,
    /// At every row and every time event.
    AtEvents,
}

/// How an input gets its value over a step.
#[derive(Clone, Copy)]
pub enum Treatment {
    Held(Moment),
    /// A direct input acts on an output at once, and so has to end on the value after a jump.
    Shaped {
        shape: Shape,
        is_direct: bool,
    },
}

/// When an input takes its source's value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    StartOfStep,
    EndOfStep,
}

/// What a continuous input does during a step.
#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    AtStart,
    AtEnd,
    /// Constant, midway between its two ends.
    Mean,
    /// From its start value, with the slope of the step before.
    Extrapolated,
    /// A line from its start value to its end value.
    Interpolated,
}

impl Shape {
    pub fn has_slope(self) -> bool {
        matches!(self, Self::Extrapolated | Self::Interpolated)
    }
}
