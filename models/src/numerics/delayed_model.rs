//! A linear plant with dead times, from tick to tick.

use fmuloop_fmu::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::linear_model::{LinearModel, Matrix, Vector};

/// The most past inputs that a model remembers, over all its inputs.
const MAX_PAST_INPUTS: usize = 200;

/// `x⁺ = a·x + Σ b[lag] · u(lag ticks ago)` and `y = c·x`.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct DelayedModel {
    pub a: Matrix,
    pub b: Vec<Matrix>,
    pub c: Matrix,
    /// The longest lag of each input.
    pub lags: Vec<usize>,
}

impl DelayedModel {
    /// Exact for any dead time. `dead_times` has one for each input, or for each entry of `b`.
    pub fn new(
        plant: &LinearModel,
        dead_times: &Matrix,
        period: f64,
        is_discrete: bool,
    ) -> Result<Self> {
        let (states, inputs) = plant.b.shape();
        let (rows, columns) = dead_times.shape();
        ensure!(
            dead_times.is_empty() || (columns == inputs && (rows == 1 || rows == states)),
            "dead_times is {rows} by {columns}, but has to be 1 by {inputs}, or {states} by {inputs} like b"
        );
        ensure!(dead_times.iter().all(|time| *time >= 0.0), "dead_times is negative");
        let LinearModel { a, b, c } = plant.clone().sampled(period, is_discrete)?;
        let mut model = Self { a, b: vec![b], c, lags: vec![0; inputs] };
        if dead_times.is_empty() {
            return Ok(model);
        }
        model.b[0].fill(0.0);
        let entries = (0..states).flat_map(|state| (0..inputs).map(move |input| (state, input)));
        for entry @ (state, input) in entries.filter(|&entry| plant.b[entry] != 0.0) {
            let ticks = dead_times[(state.min(rows - 1), input)] / period;
            let ticks = if (ticks - ticks.round()).abs() < 1e-9 { ticks.round() } else { ticks };
            ensure!(
                !is_discrete || ticks.fract() == 0.0,
                "dead_times must be multiples of sample_time, since the plant is_discrete"
            );
            model.lags[input] = model.lags[input].max(ticks.ceil().min(1e9) as usize);
            ensure!(
                model.lags.iter().sum::<usize>() <= MAX_PAST_INPUTS,
                "the inputs' longest dead_times add up to over {MAX_PAST_INPUTS} ticks; lengthen sample_time"
            );
            let mut path = LinearModel { b: Matrix::zeros(states, 1), ..plant.clone() };
            path.b[state] = plant.b[entry];
            // The newer input acts for the end of the tick, and the one before it for the rest.
            let newer = path.clone().sampled((1.0 - ticks.fract()) * period, is_discrete)?.b;
            if ticks.fract() > 0.0 {
                let older = path.sampled(period, is_discrete)?.b - &newer;
                model.add(ticks as usize + 1, input, &older);
            }
            model.add(ticks as usize, input, &newer);
        }
        Ok(model)
    }

    fn add(&mut self, lag: usize, input: usize, effect: &Matrix) {
        let zero = Matrix::zeros(self.a.nrows(), self.lags.len());
        self.b.resize(self.b.len().max(lag + 1), zero);
        let mut column = self.b[lag].column_mut(input);
        column += effect;
    }

    /// What a constant input adds to the state in one tick.
    pub fn total_b(&self) -> Matrix {
        self.b[1..].iter().fold(self.b[0].clone(), |sum, b| sum + b)
    }

    /// `inputs` begins with the present one, and goes back in time.
    pub fn next_state(&self, state: &Vector, inputs: &[Vector]) -> Vector {
        self.b.iter().zip(inputs).fold(&self.a * state, |sum, (b, input)| sum + b * input)
    }

    /// The velocity form, from the moves of the first `manipulated` inputs to the outputs. Constant
    /// disturbances drop out of it. Its state is that of [`Self::velocity_state`].
    pub fn velocity_form(&self, manipulated: usize) -> LinearModel {
        let (outputs, states) = self.c.shape();
        let size = states + outputs + self.lags.iter().sum::<usize>();
        let (mut a, mut entry) = (Matrix::zeros(size, size), Matrix::zeros(size, self.lags.len()));
        let mut c = Matrix::zeros(outputs, size);
        a.view_mut((0, 0), (states, states)).copy_from(&self.a);
        a.view_mut((states, 0), (outputs, states)).copy_from(&self.c);
        a.view_mut((states, states), (outputs, outputs)).fill_with_identity();
        c.view_mut((0, states), (outputs, outputs)).fill_with_identity();
        entry.rows_mut(0, states).copy_from(&self.b[0]);
        let mut slot = states + outputs;
        for (input, &longest) in self.lags.iter().enumerate() {
            for lag in 1..=longest {
                a.view_mut((0, slot), (states, 1)).copy_from(&self.b[lag].column(input));
                if lag == 1 {
                    entry[(slot, input)] = 1.0;
                } else {
                    a[(slot, slot - 1)] = 1.0;
                }
                slot += 1;
            }
        }
        LinearModel { b: &a * entry.columns(0, manipulated), a, c }
    }

    /// The state's change over the next tick without a move, the outputs, and the moves under way.
    pub fn velocity_state(&self, change: &Vector, outputs: &Vector, inputs: &[Vector]) -> Vector {
        let moves = self.lags.iter().enumerate().flat_map(|(input, &longest)| {
            (0..longest).map(move |lag| inputs[lag][input] - inputs[lag + 1][input])
        });
        Vec::from_iter(change.iter().chain(outputs).copied().chain(moves)).into()
    }
}
