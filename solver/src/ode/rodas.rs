//! An L-stable Rosenbrock 4(3) pair. It needs no iteration, so a step depends only on the point
//! where it starts.

use super::jacobian::Jacobian;
use super::rodas_tableau::{GAMMA, RODAS4, Tableau};
use super::stages::weighted;
use super::{Method, Ode, Point};

#[derive(Clone)]
pub struct Rodas {
    pub tableau: &'static Tableau,
    pub jacobian: Jacobian,
    /// `∂f/∂t`.
    drift: Vec<f64>,
    increments: Vec<f64>,
    trial: Vec<f64>,
}

impl Rodas {
    pub fn new(jacobian: Jacobian) -> Self {
        let size = jacobian.decay.len();
        let increments = vec![0.0; RODAS4.stages.len() * size];
        Self {
            tableau: &RODAS4,
            jacobian,
            drift: vec![0.0; size],
            increments,
            trial: vec![0.0; size],
        }
    }

    /// Takes the rates' change with time by a forward difference, for attempts of about `step`.
    pub fn measure_drift(&mut self, ode: &mut dyn Ode, point: &Point, step: f64) {
        // A short step late in a run leaves few digits of the time to work with.
        let shift = (f64::EPSILON * step * (point.time.abs() + 1e4 * step)).sqrt();
        let later = (point.time + shift.min(step)).max(point.time.next_up());
        ode.rates(later, &point.states, &mut self.drift);
        for (drift, rate) in self.drift.iter_mut().zip(&point.rates) {
            *drift = (*drift - rate) / (later - point.time);
        }
    }

    pub fn drifts(&self) -> bool {
        self.drift.iter().any(|&drift| drift != 0.0)
    }

    /// The same to second order, over a longer stretch. A stiff state that follows a signal would
    /// otherwise carry the rounding of the short one. Returns whether that has worked for all rates.
    pub fn refine_drift(
        &mut self,
        ode: &mut dyn Ode,
        point: &Point,
        step: f64,
        room: &mut Point,
    ) -> bool {
        let times = [0.002, 0.004].map(|share| point.time + share * step);
        let [near, far] = times.map(|time| time - point.time);
        if !(near > 0.0 && far > near) {
            return false;
        }
        ode.rates(times[0], &point.states, &mut room.states);
        ode.rates(times[1], &point.states, &mut room.rates);
        let mut has_worked = true;
        for (index, drift) in self.drift.iter_mut().enumerate() {
            let to_near = (room.states[index] - point.rates[index]) / near;
            let to_far = (room.rates[index] - point.rates[index]) / far;
            let refined = to_near - (to_far - to_near) * near / (far - near);
            has_worked &= refined.is_finite();
            *drift = if refined.is_finite() { refined } else { *drift };
        }
        has_worked
    }

    /// Puts the interpolant's error in the middle of the last attempt into `probe.rates`. That is
    /// how far it misses the equations there, damped as the step itself would damp it.
    pub fn error_within(
        &mut self,
        ode: &mut dyn Ode,
        [from, to]: [&Point; 2],
        step: f64,
        probe: &mut Point,
    ) {
        self.interpolate([from, to], step, 0.5, &mut probe.states);
        ode.rates(from.time + 0.5 * step, &probe.states, &mut probe.rates);
        for (index, rate) in probe.rates.iter_mut().enumerate() {
            let third =
                combine(&self.tableau.dense_weights[1], &self.increments, self.trial.len(), index);
            *rate -= (to.states[index] - from.states[index] + 0.25 * third) / step;
        }
        self.jacobian.solve(&mut probe.rates);
    }
}

impl Method for Rodas {
    fn attempt(
        &mut self,
        ode: &mut dyn Ode,
        from: &Point,
        step: f64,
        to: &mut Point,
        error: &mut [f64],
    ) {
        let size = self.trial.len();
        self.jacobian.factor_shifted(1.0 / (GAMMA * step));
        for (number, stage) in self.tableau.stages.iter().enumerate() {
            let (earlier, increment) = self.increments.split_at_mut(number * size);
            let right_side = &mut increment[..size];
            if number == 0 {
                right_side.copy_from_slice(&from.rates);
            } else {
                combine_all(stage.coupling, earlier, &mut self.trial);
                self.trial.iter_mut().zip(&from.states).for_each(|(trial, state)| *trial += state);
                ode.rates(from.time + stage.node * step, &self.trial, right_side);
            }
            combine_all(stage.feedback, earlier, error);
            for ((value, feedback), drift) in right_side.iter_mut().zip(&*error).zip(&self.drift) {
                *value += feedback / step + step * stage.drift * drift;
            }
            self.jacobian.solve(right_side);
        }
        // The last trial point is the embedded solution, and the last increment its error.
        error.copy_from_slice(&self.increments[(self.tableau.stages.len() - 1) * size..]);
        for ((state, trial), error) in to.states.iter_mut().zip(&self.trial).zip(&*error) {
            *state = trial + error;
        }
        ode.rates(to.time, &to.states, &mut to.rates);
    }

    fn interpolate(&self, [from, to]: [&Point; 2], _: f64, share: f64, states: &mut [f64]) {
        for (index, state) in states.iter_mut().enumerate() {
            let [second, third] = self
                .tableau
                .dense_weights
                .map(|it| combine(&it, &self.increments, self.trial.len(), index));
            let rise = to.states[index] - from.states[index];
            *state = from.states[index] + share * (rise + (1.0 - share) * (second + share * third));
        }
    }
}

/// `Σ weights[j] · stages[j][state]`, for stages of `size` states stored one after another.
#[inline]
fn combine(weights: &[f64], stages: &[f64], size: usize, state: usize) -> f64 {
    weights.iter().enumerate().map(|(stage, weight)| weight * stages[stage * size + state]).sum()
}

/// [`combine`] for all states. With the number of stages known, the compiler vectorises that.
fn combine_all(weights: &[f64], stages: &[f64], sums: &mut [f64]) {
    fn fill<const N: usize>(weights: [f64; N], stages: &[f64], sums: &mut [f64]) {
        let found = weighted(weights, stages, sums.len());
        sums.iter_mut().zip(found).for_each(|(sum, found)| *sum = found);
    }
    match *weights {
        [] => fill([], stages, sums),
        [a] => fill([a], stages, sums),
        [a, b] => fill([a, b], stages, sums),
        [a, b, c] => fill([a, b, c], stages, sums),
        [a, b, c, d] => fill([a, b, c, d], stages, sums),
        [a, b, c, d, e] => fill([a, b, c, d, e], stages, sums),
        _ => unreachable!("the method has six stages"),
    }
}
