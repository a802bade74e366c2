//! Solves a loop of equations by Newton's method, with Deuflhard's damping. That compares steps
//! and not residuals, so the units of the equations play no part.

use fmuloop_solver::lu::Lu;
use nalgebra::{DMatrix, DVector};

use super::operation::execute;
use super::program::{Guess, Loop};

const MAX_ITERATIONS: usize = 300;
/// The share of its size that an unknown moves at once, so that it keeps to its branch.
const STRIDE: f64 = 0.5;
const MAX_HALVINGS: i32 = 60;
/// The step after one of this share of the unknown would be below its rounding error.
const CONVERGED: f64 = 1e-10;
/// A step that cannot be improved on is taken for rounding if it is below this share of the scale.
const NOISE: f64 = 1e-9;

/// Room for a loop of one size.
pub struct Workspace {
    jacobian: DMatrix<f64>,
    lu: Lu,
    point: DVector<f64>,
    step: DVector<f64>,
    next_step: DVector<f64>,
}

struct Search<'a> {
    equations: &'a Loop,
    guesses: &'a [Guess],
    registers: &'a mut [f64],
    room: &'a mut Workspace,
}

/// Leaves the solution in the unknowns' registers, or NaN if it finds none.
pub fn solve(
    equations: &Loop,
    guesses: &[Guess],
    registers: &mut [f64],
    rooms: &mut Vec<Workspace>,
) {
    let size = equations.unknowns.len();
    let known = rooms.iter().position(|room| room.point.len() == size);
    let room = known.unwrap_or_else(|| {
        let [point, step, next_step] = [(); 3].map(|()| DVector::zeros(size));
        rooms.push(Workspace {
            jacobian: DMatrix::zeros(size, size),
            lu: Lu::new(size),
            point,
            step,
            next_step,
        });
        rooms.len() - 1
    });
    let mut search = Search { equations, guesses, registers, room: &mut rooms[room] };
    let is_solved = if equations.is_linear {
        search.directly()
    } else {
        let last = |guess: &Guess, registers: &[f64]| registers[guess.last as usize];
        // A start value is often zero, where a law such as q·|q| has no slope.
        search.iterate(last, STRIDE)
            || search.iterate(last, f64::INFINITY)
            || [0.0, 1e-3, 1.0, -1.0].into_iter().any(|offset| {
                let spread = |guess: &Guess| 1.0 + 0.37 * f64::from(guess.unknown % 5);
                search.iterate(
                    |guess, registers| {
                        registers[guess.start as usize] + offset * guess.nominal * spread(guess)
                    },
                    f64::INFINITY,
                )
            })
    };
    for guess in equations.unknowns.iter().map(|&unknown| &guesses[unknown]) {
        match is_solved {
            true => registers[guess.last as usize] = registers[guess.unknown as usize],
            false => registers[guess.unknown as usize] = f64::NAN,
        }
    }
}

impl Search<'_> {
    fn directly(&mut self) -> bool {
        self.room.point.fill(0.0);
        self.move_by(0.0);
        self.find_step();
        self.place(1.0);
        self.room.step.iter().all(|change| change.is_finite())
    }

    fn iterate(&mut self, start: impl Fn(&Guess, &[f64]) -> f64, stride: f64) -> bool {
        for (value, &unknown) in self.room.point.iter_mut().zip(&self.equations.unknowns) {
            *value = start(&self.guesses[unknown], self.registers);
        }
        self.move_by(0.0);
        for _ in 0..MAX_ITERATIONS {
            if self.equations.residuals.iter().all(|&at| self.registers[at as usize] == 0.0) {
                return true;
            }
            self.find_step();
            let length = self.length(&self.room.step);
            if !length.is_finite() {
                return false;
            }
            let Workspace { point, step, .. } = &*self.room;
            // The second test is for a root at zero, which no relative step ever reaches.
            if step.iter().zip(point).all(|(change, value)| change.abs() <= CONVERGED * value.abs())
                || length < 1e-40
            {
                self.place(1.0);
                return true;
            }
            let halvings = if length < NOISE { 1 } else { MAX_HALVINGS };
            let mut shares =
                (0..halvings).map(|count| (stride / length).min(1.0) * 0.5_f64.powi(count));
            let gains = |&share: &f64| {
                // A pole or a hump on the way shows at the halfway point.
                let is_long = share * length > 0.1 * stride;
                let halfway = if is_long { self.step_after(0.5 * share) } else { length };
                halfway <= length && self.step_after(share) < halfway
            };
            let Some(share) = shares.find(gains) else {
                self.place(0.0);
                return length < NOISE;
            };
            self.room.point.axpy(share, &self.room.step, 1.0);
        }
        self.length(&self.room.step) < NOISE
    }

    /// Sets the unknowns to the point plus a share of the step.
    fn place(&mut self, share: f64) {
        for (index, &unknown) in self.equations.unknowns.iter().enumerate() {
            let change = if share == 0.0 { 0.0 } else { share * self.room.step[index] };
            self.registers[self.guesses[unknown].unknown as usize] =
                self.room.point[index] + change;
        }
    }

    /// The same, and evaluates the residuals there.
    fn move_by(&mut self, share: f64) {
        self.place(share);
        execute(&self.equations.for_residuals, self.registers);
    }

    fn find_step(&mut self) {
        execute(&self.equations.for_jacobian, self.registers);
        let Workspace { jacobian, lu, step, .. } = &mut *self.room;
        jacobian.fill(0.0);
        for &(row, column, value) in &self.equations.jacobian {
            jacobian[(row, column)] = self.registers[value as usize];
        }
        // An infinite slope, as of sqrt(x) at zero, would give a step of zero and pass for a root.
        if !jacobian.iter().all(|slope| slope.is_finite()) {
            return step.fill(f64::NAN);
        }
        lu.factor_shifted(0.0, jacobian);
        correction(lu, self.equations, self.registers, step);
    }

    /// The length of the step that the same Jacobian would ask for after a share of this one.
    fn step_after(&mut self, share: f64) -> f64 {
        self.move_by(share);
        correction(&self.room.lu, self.equations, self.registers, &mut self.room.next_step);
        self.length(&self.room.next_step)
    }

    fn length(&self, step: &DVector<f64>) -> f64 {
        let scales = self.equations.unknowns.iter().zip(&self.room.point);
        let scales = scales.map(|(&unknown, value)| value.abs().max(self.guesses[unknown].nominal));
        step.iter().zip(scales).map(|(change, scale)| (change / scale).abs()).sum()
    }
}

/// `lu` has the factors of the negative Jacobian.
fn correction(lu: &Lu, equations: &Loop, registers: &[f64], step: &mut DVector<f64>) {
    step.iter_mut()
        .zip(&equations.residuals)
        .for_each(|(slot, &at)| *slot = registers[at as usize]);
    lu.solve(step);
}
