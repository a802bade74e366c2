//! Sparse convex quadratic programmes, solved by Clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

/// Minimise `½·xᵀHx + gᵀx` under linear constraints.
pub struct Programme {
    pub gradient: Vec<f64>,
    hessian: Triplets,
    equalities: Rows,
    inequalities: Rows,
    /// Skips the solver's scaling and refinement, for a well-scaled step that later ones correct.
    pub is_rough: bool,
}

/// A constraint's place in its programme.
#[derive(Clone, Copy)]
pub enum Row {
    Equality(usize),
    Inequality(usize),
}

pub struct Solution {
    pub point: Vec<f64>,
    multipliers: Vec<f64>,
    equalities: usize,
}

impl Solution {
    /// What the cost would fall by per unit that the constraint's bound rose.
    pub fn multiplier(&self, row: Row) -> f64 {
        match row {
            Row::Equality(index) => self.multipliers[index],
            Row::Inequality(index) => self.multipliers[self.equalities + index],
        }
    }
}

pub enum Failure {
    Infeasible,
    Other(String),
}

#[derive(Default)]
struct Triplets(Vec<usize>, Vec<usize>, Vec<f64>);

#[derive(Default)]
struct Rows {
    entries: Triplets,
    bounds: Vec<f64>,
}

impl Triplets {
    fn push(&mut self, row: usize, column: usize, value: f64) {
        if value != 0.0 {
            self.0.push(row);
            self.1.push(column);
            self.2.push(value);
        }
    }

    fn compress(self, rows: usize, columns: usize) -> CscMatrix {
        if self.2.is_empty() {
            return CscMatrix::zeros((rows, columns));
        }
        CscMatrix::new_from_triplets(rows, columns, self.0, self.1, self.2)
    }
}

impl Rows {
    fn push(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, bound: f64) -> usize {
        terms
            .into_iter()
            .for_each(|(variable, weight)| self.entries.push(self.bounds.len(), variable, weight));
        self.bounds.push(bound);
        self.bounds.len() - 1
    }
}

impl Programme {
    pub fn new(variables: usize) -> Self {
        Self {
            gradient: vec![0.0; variables],
            hessian: Triplets::default(),
            equalities: Rows::default(),
            inequalities: Rows::default(),
            is_rough: false,
        }
    }

    /// Adds to an entry of `H`. Entries below the diagonal are implied, and ignored.
    pub fn add_curvature(&mut self, row: usize, column: usize, value: f64) {
        if row <= column {
            self.hessian.push(row, column, value);
        }
    }

    /// Requires `Σ weight · x[variable] ≤ bound`.
    pub fn at_most(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, bound: f64) -> Row {
        Row::Inequality(self.inequalities.push(terms, bound))
    }

    /// Requires `Σ weight · x[variable] = bound`.
    pub fn equal(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, bound: f64) -> Row {
        Row::Equality(self.equalities.push(terms, bound))
    }

    pub fn solve(self) -> Result<Solution, Failure> {
        let equalities = self.equalities.bounds.len();
        let variables = self.gradient.len();
        let Rows { mut entries, mut bounds } = self.equalities;
        let cones = [
            SupportedConeT::ZeroConeT(equalities),
            SupportedConeT::NonnegativeConeT(self.inequalities.bounds.len()),
        ];
        let Triplets(rows, columns, values) = self.inequalities.entries;
        entries.0.extend(rows.into_iter().map(|row| row + equalities));
        entries.1.extend(columns);
        entries.2.extend(values);
        bounds.extend(self.inequalities.bounds);

        let (hessian, matrix) = (
            self.hessian.compress(variables, variables),
            entries.compress(bounds.len(), variables),
        );
        // Nearly linear programmes need more regularisation than the default, and less refinement.
        let settings = DefaultSettings {
            verbose: false,
            equilibrate_enable: !self.is_rough,
            iterative_refinement_enable: !self.is_rough,
            static_regularization_constant: 1e-7,
            iterative_refinement_reltol: 1e-9,
            iterative_refinement_abstol: 1e-9,
            ..DefaultSettings::default()
        };
        let mut solver =
            DefaultSolver::new(&hessian, &self.gradient, &matrix, &bounds, &cones, settings)
                .map_err(|cause| Failure::Other(cause.to_string()))?;
        solver.solve();
        match solver.solution.status {
            SolverStatus::AlmostSolved if self.is_rough => {
                Err(Failure::Other("it is inexact".into()))
            }
            SolverStatus::Solved | SolverStatus::AlmostSolved => Ok(Solution {
                point: solver.solution.x,
                multipliers: solver.solution.z,
                equalities,
            }),
            SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => {
                Err(Failure::Infeasible)
            }
            status => Err(Failure::Other(status.to_string())),
        }
    }
}
