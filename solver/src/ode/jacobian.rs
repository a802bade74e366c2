//! The Jacobian of the rates by differences, and the linear systems that it gives.
//!
//! Where it is known which rates depend on which states, states that share no rate are moved at
//! once (Curtis, Powell and Reid, "On the estimation of sparse Jacobian matrices"). A chain of a
//! thousand lags then takes two or three calls, not a thousand.

use nalgebra::{DMatrix, DVector};

use super::{Ode, Point};
use crate::lu::Lu;
use crate::sparse_lu::SparseLu;

/// Up to this many states, or this share of entries, pivoting is worth more than sparsity.
const MAX_DENSE: usize = 40;
const MAX_SPARSE_SHARE: f64 = 0.2;

/// A dense matrix of more states gets its memory on first use, since most runs never need it.
const MAX_EAGER: usize = 400;

/// For each state, the rates that may depend on it.
pub type Sparsity = Vec<Vec<usize>>;

#[derive(Clone)]
pub struct Jacobian {
    /// Its entries by column: the row, and the value with each state measured in its own size.
    columns: Vec<Vec<(usize, f64)>>,
    /// The states that are moved together.
    colours: Vec<Vec<usize>>,
    sizes: Vec<f64>,
    /// How fast each state decays by itself.
    pub decay: Vec<f64>,
    factors: Factors,
    trial: Vec<f64>,
    rates: Vec<f64>,
}

#[derive(Clone)]
enum Factors {
    Dense(Lu, DMatrix<f64>, DVector<f64>),
    Sparse(SparseLu),
}

impl Jacobian {
    pub fn dense(size: usize) -> Self {
        if size <= MAX_EAGER {
            return Self::filled(size);
        }
        Self { decay: vec![0.0; size], ..Self::filled(0) }
    }

    fn filled(size: usize) -> Self {
        Self::with(vec![(0..size).collect(); size], (0..size).map(|state| vec![state]).collect())
    }

    pub fn sparse(sparsity: Sparsity) -> Self {
        let colours = colour(&sparsity);
        Self::with(sparsity, colours)
    }

    fn with(sparsity: Sparsity, colours: Vec<Vec<usize>>) -> Self {
        let (size, entries) = (sparsity.len(), sparsity.iter().map(Vec::len).sum::<usize>());
        let factors =
            if size <= MAX_DENSE || entries as f64 > MAX_SPARSE_SHARE * (size * size) as f64 {
                Factors::Dense(Lu::new(size), DMatrix::zeros(size, size), DVector::zeros(size))
            } else {
                Factors::Sparse(SparseLu::new(&sparsity))
            };
        let column = |rows: Vec<usize>| rows.into_iter().map(|row| (row, 0.0)).collect();
        Self {
            columns: sparsity.into_iter().map(column).collect(),
            colours,
            sizes: vec![1.0; size],
            decay: vec![0.0; size],
            factors,
            trial: vec![0.0; size],
            rates: vec![0.0; size],
        }
    }

    /// `size` gives each state's, which is above zero, from its index and its last `decay`. A rate
    /// that changes by no more than its `rounding` counts as unchanged.
    pub(super) fn update(
        &mut self,
        ode: &mut dyn Ode,
        point: &Point,
        rounding: &[f64],
        size: impl Fn(usize, f64) -> f64,
    ) {
        if self.columns.len() < self.decay.len() {
            *self = Self::filled(self.decay.len());
        }
        for (state, slot) in self.sizes.iter_mut().enumerate() {
            *slot = size(state, self.decay[state]);
        }
        self.trial.copy_from_slice(&point.states);
        for colour in &self.colours {
            // A state at the edge of its domain can be moved only the other way.
            for shift in [f64::EPSILON.sqrt(), -f64::EPSILON.sqrt()] {
                colour
                    .iter()
                    .for_each(|&it| self.trial[it] = point.states[it] + shift * self.sizes[it]);
                ode.rates(point.time, &self.trial, &mut self.rates);
                if self.rates.iter().all(|rate| rate.is_finite()) {
                    break;
                }
            }
            for &state in colour {
                let shift = (self.trial[state] - point.states[state]) / self.sizes[state];
                for (row, entry) in &mut self.columns[state] {
                    let change = self.rates[*row] - point.rates[*row];
                    let is_noise = change.abs() <= rounding[*row] && *row != state;
                    *entry = if is_noise { 0.0 } else { change / (shift * self.sizes[*row]) };
                    if *row == state {
                        self.decay[state] = entry.abs();
                    }
                }
                self.trial[state] = point.states[state];
            }
        }
    }

    /// What an update costs.
    pub fn calls(&self) -> u32 {
        self.colours.len().max(1) as u32
    }

    /// No eigenvalue is larger than this.
    pub fn norm(&self) -> f64 {
        let sum = |column: &Vec<(usize, f64)>| column.iter().map(|(_, entry)| entry.abs()).sum();
        self.columns.iter().map(sum).fold(0.0, f64::max)
    }

    /// Factors `shift · I − J`.
    pub fn factor_shifted(&mut self, shift: f64) {
        let entries = (self.columns.iter().enumerate())
            .flat_map(|(column, rows)| rows.iter().map(move |&(row, entry)| (row, column, entry)));
        match &mut self.factors {
            Factors::Dense(lu, matrix, _) => {
                entries.for_each(|(row, column, entry)| matrix[(row, column)] = entry);
                lu.factor_shifted(shift, matrix);
            }
            Factors::Sparse(lu) => lu.factor_shifted(shift, entries.map(|(.., entry)| entry)),
        }
    }

    /// Solves in place. A singular matrix gives NaN, which makes the solver shorten its step.
    pub fn solve(&mut self, vector: &mut [f64]) {
        vector.iter_mut().zip(&self.sizes).for_each(|(value, size)| *value /= size);
        match &mut self.factors {
            Factors::Dense(lu, _, room) => {
                room.copy_from_slice(vector);
                lu.solve(room);
                vector.copy_from_slice(room.as_slice());
            }
            Factors::Sparse(lu) => lu.solve(vector),
        }
        vector.iter_mut().zip(&self.sizes).for_each(|(value, size)| *value *= size);
    }
}

/// Puts each state into the first set in which no other has a rate in common with it.
fn colour(sparsity: &Sparsity) -> Vec<Vec<usize>> {
    let mut colours: Vec<(Vec<usize>, Vec<bool>)> = Vec::new();
    for (state, rows) in sparsity.iter().enumerate() {
        let free = colours.iter().position(|(_, taken)| rows.iter().all(|&row| !taken[row]));
        if free.is_none() {
            colours.push((Vec::new(), vec![false; sparsity.len()]));
        }
        let index = free.unwrap_or(colours.len() - 1);
        let (states, taken) = &mut colours[index];
        states.push(state);
        rows.iter().for_each(|&row| taken[row] = true);
    }
    colours.into_iter().map(|(states, _)| states).collect()
}
