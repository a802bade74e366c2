//! Collocation points on the unit interval, and the polynomials through them.

use std::f64::consts::PI;

use nalgebra::DMatrix;

pub struct Scheme {
    pub nodes: Vec<f64>,
    /// For quadrature.
    pub weights: Vec<f64>,
    /// The slope at each node (row) of the polynomial through the start and the nodes (columns).
    pub slopes: DMatrix<f64>,
    /// The weights of the start and the nodes in that polynomial's value at the end.
    pub to_end: Vec<f64>,
    /// Whether the inputs are a polynomial through the nodes, or one constant.
    pub has_polynomial_inputs: bool,
}

impl Scheme {
    /// Two Radau points and constant inputs: of third order, and it damps stiff modes.
    pub fn radau() -> Self {
        Self::new(vec![1.0 / 3.0, 1.0], vec![0.75, 0.25], false)
    }

    /// Gauss-Legendre points, with an input at each.
    pub fn gauss(points: usize) -> Self {
        let (nodes, weights) = (0..points).map(|index| legendre_root(points, index)).unzip();
        Self::new(nodes, weights, true)
    }

    fn new(nodes: Vec<f64>, weights: Vec<f64>, has_polynomial_inputs: bool) -> Self {
        let all = [&[0.0], &nodes[..]].concat();
        let others = |point: usize| {
            all.iter().enumerate().filter(move |(other, _)| *other != point).map(|(_, at)| at)
        };
        let spans: Vec<f64> = (0..all.len())
            .map(|point| others(point).map(|other| all[point] - other).product())
            .collect();
        let slopes = DMatrix::from_fn(nodes.len(), all.len(), |node, point| match node + 1 {
            at if at == point => others(point).map(|other| 1.0 / (all[point] - other)).sum(),
            at => spans[at] / spans[point] / (all[at] - all[point]),
        });
        Self {
            to_end: lagrange_weights(&all, 1.0).collect(),
            nodes,
            weights,
            slopes,
            has_polynomial_inputs,
        }
    }

    /// The nodes at which an element has inputs of its own.
    pub fn input_nodes(&self) -> &[f64] {
        if self.has_polynomial_inputs { &self.nodes } else { &[0.5] }
    }

    /// Which of those acts at a node.
    pub fn slot_of(&self, node: usize) -> usize {
        if self.has_polynomial_inputs { node } else { 0 }
    }
}

/// The weight of the value at each node in the polynomial's value `at`.
pub fn lagrange_weights(nodes: &[f64], at: f64) -> impl Iterator<Item = f64> {
    nodes.iter().map(move |node| {
        nodes
            .iter()
            .filter(|other| *other != node)
            .map(|other| (at - other) / (node - other))
            .product()
    })
}

/// A root of the Legendre polynomial, moved to the unit interval, and its quadrature weight.
fn legendre_root(degree: usize, index: usize) -> (f64, f64) {
    let order = degree as f64;
    let (mut root, mut slope) = (-libm::cos(PI * (index as f64 + 0.75) / (order + 0.5)), 1.0);
    for _ in 0..10 {
        let (mut lower, mut value) = (1.0, root);
        for k in (2..=degree).map(|k| k as f64) {
            (lower, value) = (value, ((2.0 * k - 1.0) * root * value - (k - 1.0) * lower) / k);
        }
        slope = order * (root * value - lower) / (root * root - 1.0);
        root -= value / slope;
    }
    (0.5 * (root + 1.0), 1.0 / ((1.0 - root * root) * slope * slope))
}
