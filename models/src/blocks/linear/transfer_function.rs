//! A ratio of polynomials.

use fmuloop_fmu::{Continuous, Model, Result};

use crate::numerics::canonical::{self, CanonicalForm, dot};
use crate::numerics::linear_model::MAX_STATES;
use crate::numerics::rest::resting_input;

/// Transfer function: `y = numerator(s) / denominator(s) · u`, of order 20 at most.
///
/// The input feeds through only if the two polynomials have the same degree.
#[derive(Model)]
pub struct TransferFunction {
    /// Coefficients, highest power first.
    #[parameter(start = [1.0])]
    numerator: Vec<f64>,
    /// Coefficients, highest power first.
    #[parameter(start = [1.0, 1.0])]
    denominator: Vec<f64>,
    /// Signal to filter.
    #[input]
    u: f64,
    /// Filtered signal.
    #[output]
    y: f64,
    /// States of the controllable canonical form, scaled to the size of the input, as departures from rest.
    #[local(state)]
    x: [f64; MAX_STATES],
    /// Output at which it rests before the start.
    #[parameter(unit_of = "y")]
    initial_output: f64,

    resting_input: f64,
    /// The parts of its [`CanonicalForm`], which saved states hold under these names.
    frequency: f64,
    feedback: Vec<f64>,
    readout: Vec<f64>,
    direct: f64,
}

impl Continuous for TransferFunction {
    fn configure(&mut self) -> Result {
        let form = CanonicalForm::new(&self.numerator, &self.denominator)?;
        (self.frequency, self.direct) = (form.frequency, form.direct);
        (self.feedback, self.readout) = (form.feedback, form.readout);
        let [above, below] = [&self.numerator, &self.denominator].map(|it| it[it.len() - 1]);
        self.resting_input = resting_input(self.initial_output, above, below)?;
        Ok(())
    }

    fn states_in_use(&self) -> usize {
        self.feedback.len()
    }

    fn feeds_through(&self) -> bool {
        self.direct != 0.0
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        let input = self.u - self.resting_input;
        canonical::rates(self.frequency, &self.feedback, &self.x, input, rates);
    }

    fn outputs(&mut self, _time: f64) {
        let change = self.direct * (self.u - self.resting_input) + dot(&self.readout, &self.x);
        self.y = self.initial_output + change;
    }
}
