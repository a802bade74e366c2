//! Optimal control of any plant by orthogonal collocation.

mod element;
mod scheme;
mod transcription;

use serde::{Deserialize, Serialize};

pub use element::Element;
pub use scheme::Scheme;
pub use transcription::solve;

use super::number::Number;

/// A plant with `X` states and `U` inputs, and what it costs to run.
pub trait Plant<const X: usize, const U: usize> {
    /// What is known in advance about one instant, such as prices and weather.
    type Conditions: Copy;

    fn conditions(&self, time: f64) -> Self::Conditions;
    fn rates<T: Number>(
        &self,
        states: [T; X],
        inputs: [T; U],
        conditions: Self::Conditions,
    ) -> [T; X];
    fn cost_rate<T: Number>(&self, inputs: [T; U], conditions: Self::Conditions) -> T;

    /// The size of a change that matters, for each state and each input.
    fn scales(&self) -> ([f64; X], [f64; U]);
    /// The cost that is of order one for the solver, whose tolerances are absolute.
    fn cost_scale(&self) -> f64 {
        1.0
    }
    /// The lowest and the highest value of each input.
    fn input_limits(&self) -> [(f64, f64); U];
    fn soft_limits(&self) -> Vec<SoftLimit>;
}

/// A bound on a state that may be passed at a price. A high enough price keeps it exactly.
#[derive(Clone, Copy)]
pub struct SoftLimit {
    pub state: usize,
    pub bound: f64,
    pub is_upper: bool,
    /// Cost per second and per scale of the state beyond the bound.
    pub penalty: f64,
    /// It is left out of the problem until a solution passes it, which saves time on most days.
    pub is_seldom_reached: bool,
}

/// Inputs over time.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Plan {
    /// The times that bound the elements.
    edges: Vec<f64>,
    /// Where within an element the inputs are given. With one node they are constant.
    nodes: Vec<f64>,
    /// Element by element, then node by node.
    inputs: Vec<f64>,
    pub cost: f64,
}

impl Plan {
    pub fn constant(inputs: &[f64]) -> Self {
        Self { edges: vec![0.0, 1.0], nodes: vec![1.0], inputs: inputs.to_vec(), cost: 0.0 }
    }

    /// Beyond either end, the inputs stay as they are there.
    pub fn inputs<const U: usize>(&self, time: f64) -> [f64; U] {
        let element = self.edges[1..self.edges.len() - 1].partition_point(|&edge| edge <= time);
        let share = (time - self.edges[element]) / (self.edges[element + 1] - self.edges[element]);
        let given = self.inputs[element * self.nodes.len() * U..].chunks(U);
        let mut inputs = [0.0; U];
        for (weight, values) in
            scheme::lagrange_weights(&self.nodes, share.clamp(0.0, 1.0)).zip(given)
        {
            inputs.iter_mut().zip(values).for_each(|(input, value)| *input += weight * value);
        }
        inputs
    }
}
