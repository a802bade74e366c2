//! A plant with several inputs and outputs, in the form that step tests give.

use fmuloop_fmu::{Continuous, Fault, Model, Result, ensure};
use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use crate::numerics::canonical::{self, CanonicalForm, dot};
use crate::numerics::delay::DelayLine;
use crate::numerics::linear_model::{MAX_CHANNELS, vector};
use crate::numerics::rest;

const STATES: usize = 48;

/// Matrix of transfer functions with dead times: `y[i] = Σ G[i,j] · e^(−dead_times[i,j]·s) · u[j]`.
///
/// `numerators` and `denominators` have a row for each element, in the order `G[1,1]`, `G[1,2]`, …,
/// `G[2,1]`, …. Fill a short row with leading zeros. The limits are 8 inputs, 8 outputs and 48 states.
/// The inputs feed through only if an element without dead time has two polynomials of one degree.
#[derive(Model)]
pub struct TransferMatrix {
    /// For each element, the coefficients with the highest power first.
    #[parameter(start = [[1.0]])]
    numerators: DMatrix<f64>,
    /// For each element, the coefficients with the highest power first.
    #[parameter(start = [[1.0, 1.0]])]
    denominators: DMatrix<f64>,
    /// The delays in seconds, with a row for each output and a column for each input.
    #[parameter(start = [[0.0]], unit_of = "time")]
    dead_times: DMatrix<f64>,
    /// Outputs at which it rests before the start; empty means zero. Inputs beyond those needed count as zero.
    #[parameter(unit_of = "y")]
    initial_output: Vec<f64>,
    /// Inputs.
    #[input]
    u: [f64; MAX_CHANNELS],
    /// Outputs.
    #[output]
    y: [f64; MAX_CHANNELS],
    /// States of each element in turn, as in `TransferFunction`.
    #[local(state, calculated)]
    x: [f64; STATES],
    /// Those that are not zero.
    elements: Vec<Element>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Element {
    output: usize,
    input: usize,
    first_state: usize,
    form: CanonicalForm,
    dead_time: f64,
    /// From the start on, if there is a dead time.
    line: Option<DelayLine>,
}

impl Element {
    fn delayed_input(&self, time: f64, inputs: &[f64]) -> f64 {
        let present = inputs[self.input];
        self.line.as_ref().map_or(present, |line| line.output(time, present))
    }
}

impl TransferMatrix {
    /// The first state of each element, and then the inputs, that hold it at `initial_output`.
    /// The other states are derivatives, and so zero.
    fn steady_state(&self) -> Result<Vec<f64>> {
        let ((outputs, inputs), count) = (self.dead_times.shape(), self.elements.len());
        let wanted = vector("initial_output", &self.initial_output, outputs, 0.0)?;
        let mut equations = vec![vec![0.0; count + inputs + 1]; count + outputs];
        for (index, Element { output, input, form, .. }) in self.elements.iter().enumerate() {
            equations[count + output][count + input] = form.direct;
            if form.order() > 0 {
                equations[index][index] = form.feedback[0];
                equations[index][count + input] = -1.0;
                equations[count + output][index] = form.readout[0];
            }
        }
        (0..outputs).for_each(|row| equations[count + row][count + inputs] = wanted[row]);
        rest::solve(equations)
    }
}

impl Continuous for TransferMatrix {
    fn configure(&mut self) -> Result {
        let (outputs, inputs) = self.dead_times.shape();
        ensure!(
            outputs > 0 && outputs.max(inputs) <= MAX_CHANNELS,
            "dead_times is {outputs} by {inputs}, but needs 1 to {MAX_CHANNELS} rows and columns"
        );
        for (name, rows) in
            [("numerators", self.numerators.nrows()), ("denominators", self.denominators.nrows())]
        {
            ensure!(
                rows == outputs * inputs,
                "{name} has {rows} rows, but dead_times is {outputs} by {inputs}, and each element needs one"
            );
        }
        self.elements.clear();
        let mut first_state = 0;
        for index in 0..outputs * inputs {
            let (output, input) = (index / inputs, index % inputs);
            let located =
                |cause| Fault::new(format!("element [{},{}]: {cause}", output + 1, input + 1));
            let [numerator, denominator] = [&self.numerators, &self.denominators]
                .map(|matrix| Vec::from_iter(matrix.row(index).iter().copied()));
            let dead_time = self.dead_times[(output, input)];
            if dead_time < 0.0 {
                return Err(located(Fault::new("dead_times is negative")));
            }
            if numerator.iter().any(|&coefficient| coefficient != 0.0) {
                let form = CanonicalForm::new(&numerator, &denominator).map_err(located)?;
                let order = form.order();
                let line = None;
                self.elements.push(Element { output, input, first_state, form, dead_time, line });
                first_state += order;
            }
        }
        ensure!(
            first_state <= STATES,
            "the denominators' degrees add up to {first_state}, and the limit is {STATES}"
        );
        Ok(())
    }

    fn initialize(&mut self, time: f64) -> Result {
        let steady = self.steady_state()?;
        let (states, inputs) = steady.split_at(self.elements.len());
        for (element, &state) in self.elements.iter_mut().zip(states) {
            if element.form.order() > 0 {
                self.x[element.first_state] = state;
            }
            element.line = (element.dead_time > 0.0)
                .then(|| DelayLine::new(element.dead_time, time, inputs[element.input]));
        }
        Ok(())
    }

    fn states_in_use(&self) -> usize {
        self.elements.iter().map(|element| element.form.order()).sum()
    }

    fn channels(&self, array: &str) -> Option<usize> {
        match array {
            "u" => Some(self.dead_times.ncols()),
            "y" => Some(self.dead_times.nrows()),
            _ => None,
        }
    }

    fn feeds_through(&self) -> bool {
        self.elements.iter().any(|element| element.dead_time == 0.0 && element.form.direct != 0.0)
    }

    fn dead_time(&self) -> f64 {
        let delays = self.elements.iter().map(|element| element.dead_time);
        delays.filter(|&delay| delay > 0.0).reduce(f64::min).unwrap_or(0.0)
    }

    fn derivatives(&self, time: f64, rates: &mut [f64]) {
        for element @ Element { first_state, form, .. } in &self.elements {
            let own = *first_state..first_state + form.order();
            let (input, states) = (element.delayed_input(time, &self.u), &self.x[own.clone()]);
            canonical::rates(form.frequency, &form.feedback, states, input, &mut rates[own]);
        }
    }

    fn outputs(&mut self, time: f64) {
        self.y.fill(0.0);
        for element @ Element { output, first_state, form, .. } in &self.elements {
            self.y[*output] += dot(&form.readout, &self.x[*first_state..]);
            if form.direct != 0.0 {
                self.y[*output] += form.direct * element.delayed_input(time, &self.u);
            }
        }
    }

    fn observe(&mut self, time: f64) -> Result {
        for element in &mut self.elements {
            if let Some(line) = &mut element.line {
                line.observe(time, self.u[element.input])?;
            }
        }
        Ok(())
    }

    fn next_event(&self, time: f64) -> Option<f64> {
        self.elements.iter().filter_map(|it| it.line.as_ref()?.next_jump(time)).reduce(f64::min)
    }

    fn event(&mut self, time: f64) -> Result {
        self.elements.iter_mut().flat_map(|it| &mut it.line).for_each(|line| line.release(time));
        Ok(())
    }
}
