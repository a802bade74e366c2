//! RODAS4, the L-stable Rosenbrock 4(3) pair of Hairer and Wanner, "Solving Ordinary Differential
//! Equations II". It needs no iteration, so a step depends only on the point where it starts.

use super::jacobian::Jacobian;
use super::{Method, Ode, Point};

const GAMMA: f64 = 0.25;

struct Stage {
    node: f64,
    /// Weight of `∂f/∂t`.
    drift: f64,
    /// Weights of the earlier increments in the trial point.
    coupling: &'static [f64],
    /// Weights of the earlier increments in the right-hand side.
    feedback: &'static [f64],
}

#[rustfmt::skip]
const STAGES: [Stage; 6] = [
    Stage { node: 0.0, drift: 0.25, coupling: &[], feedback: &[] },
    Stage { node: 0.386, drift: -0.1043, coupling: &[1.544], feedback: &[-5.6688] },
    Stage {
        node: 0.21, drift: 0.1035,
        coupling: &[0.9466785280815826, 0.2557011698983284],
        feedback: &[-2.430093356833875, -0.2063599157091915],
    },
    Stage {
        node: 0.63, drift: -0.0362,
        coupling: &[3.314825187068521, 2.896124015972201, 0.9986419139977817],
        feedback: &[-0.1073529058151375, -9.594562251023355, -20.47028614809616],
    },
    Stage {
        node: 1.0, drift: 0.0,
        coupling: &[1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895],
        feedback: &[7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616],
    },
    Stage {
        node: 1.0, drift: 0.0,
        coupling: &[1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895, 1.0],
        feedback: &[8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
    },
];

/// The weights of the first five increments in the interpolant's terms of second and third order.
#[rustfmt::skip]
const DENSE_WEIGHTS: [[f64; 5]; 2] = [
    [10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662],
    [-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872],
];

#[derive(Clone)]
pub struct Rodas {
    pub jacobian: Jacobian,
    /// `∂f/∂t`.
    drift: Vec<f64>,
    increments: Vec<f64>,
    trial: Vec<f64>,
}

impl Rodas {
    pub fn new(jacobian: Jacobian) -> Self {
        let size = jacobian.decay.len();
        let increments = vec![0.0; STAGES.len() * size];
        Self { jacobian, drift: vec![0.0; size], increments, trial: vec![0.0; size] }
    }

    /// Takes the derivatives at `point` by forward differences, for attempts of about `step`.
    pub fn linearize(
        &mut self,
        ode: &mut dyn Ode,
        point: &Point,
        step: f64,
        rounding: &[f64],
        size: impl Fn(usize) -> f64,
    ) {
        self.jacobian.update(ode, point, rounding, size);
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

    /// Takes the rates' change with time to second order, over a longer stretch. A stiff state that
    /// follows a signal would otherwise carry the rounding of the short one.
    pub fn refine_drift(&mut self, ode: &mut dyn Ode, point: &Point, step: f64, room: &mut Point) {
        let times = [0.002, 0.004].map(|share| point.time + share * step);
        let [near, far] = times.map(|time| time - point.time);
        if near > 0.0 && far > near {
            ode.rates(times[0], &point.states, &mut room.states);
            ode.rates(times[1], &point.states, &mut room.rates);
            for (index, drift) in self.drift.iter_mut().enumerate() {
                let to_near = (room.states[index] - point.rates[index]) / near;
                let to_far = (room.rates[index] - point.rates[index]) / far;
                let refined = to_near - (to_far - to_near) * near / (far - near);
                *drift = if refined.is_finite() { refined } else { *drift };
            }
        }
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
            let third = combine(&DENSE_WEIGHTS[1], &self.increments, self.trial.len(), index);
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
        for (number, stage) in STAGES.iter().enumerate() {
            let (earlier, increment) = self.increments.split_at_mut(number * size);
            let right_side = &mut increment[..size];
            if number == 0 {
                right_side.copy_from_slice(&from.rates);
            } else {
                for (index, trial) in self.trial.iter_mut().enumerate() {
                    *trial = from.states[index] + combine(stage.coupling, earlier, size, index);
                }
                ode.rates(from.time + stage.node * step, &self.trial, right_side);
            }
            for (index, value) in right_side.iter_mut().enumerate() {
                *value += combine(stage.feedback, earlier, size, index) / step
                    + step * stage.drift * self.drift[index];
            }
            self.jacobian.solve(right_side);
        }
        // The last trial point is the embedded solution, and the last increment its error.
        error.copy_from_slice(&self.increments[(STAGES.len() - 1) * size..]);
        for ((state, trial), error) in to.states.iter_mut().zip(&self.trial).zip(&*error) {
            *state = trial + error;
        }
        ode.rates(to.time, &to.states, &mut to.rates);
    }

    fn interpolate(&self, [from, to]: [&Point; 2], _: f64, share: f64, states: &mut [f64]) {
        for (index, state) in states.iter_mut().enumerate() {
            let [second, third] =
                DENSE_WEIGHTS.map(|it| combine(&it, &self.increments, self.trial.len(), index));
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
