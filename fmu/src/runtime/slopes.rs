//! Input derivatives: within one step, an input follows the polynomial that they describe.

use serde::{Deserialize, Serialize};

use super::{Equations, Instance, Interface, Phase, access};
use crate::declaration::Role;
use crate::{Result, ensure};
use fmuloop_solver::ode::Ode;
use fmuloop_standard::Type;

const MAX_ORDER: usize = 4;

/// The derivatives that have been set for the next step, which uses them up.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Slopes {
    inputs: Vec<Polynomial>,
    origin: f64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Polynomial {
    reference: u32,
    /// The value and its derivatives at the origin.
    derivatives: [f64; MAX_ORDER + 1],
}

impl Instance {
    pub fn set_input_derivative(&mut self, reference: u32, order: i32, value: f64) -> Result {
        self.expect_interface(Interface::CoSimulation)?;
        self.expect(&[Phase::Running, Phase::Initializing, Phase::Instantiated])?;
        let place = access::locate(self.declaration, Type::Real, reference)?;
        ensure!(place.field.role == Role::Input, "{} is not an input", place.name());
        ensure!(
            (1..=MAX_ORDER as i32).contains(&order),
            "the derivative of {} has order {order}, not 1 to {MAX_ORDER}",
            place.name()
        );
        ensure!(value.is_finite(), "a derivative of {} cannot be {value}", place.name());
        let inputs = &mut self.engine.slopes.inputs;
        let known = inputs.iter().position(|input| input.reference == reference);
        if known.is_none() {
            inputs.push(Polynomial { reference, derivatives: [0.0; _] });
        }
        let index = known.unwrap_or(inputs.len() - 1);
        inputs[index].derivatives[order as usize] = value;
        Ok(())
    }
}

impl Slopes {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.inputs.is_empty()
    }

    pub fn clear(&mut self) {
        self.inputs.clear();
    }

    /// Like `clone_from`, which the derive leaves to allocate.
    pub fn assign(&mut self, source: &Self) {
        self.inputs.clone_from(&source.inputs);
    }

    /// Starts the polynomials from the inputs' present values.
    pub fn begin(&mut self, model: &dyn Equations, time: f64) {
        self.origin = time;
        for input in &mut self.inputs {
            let place = model.declaration().place(input.reference);
            input.derivatives[0] = place.map_or(0.0, |place| model.number(place));
        }
    }

    /// Gives the inputs their values at `time`, within their bounds.
    #[inline(never)]
    pub fn apply(&self, model: &mut dyn Equations, time: f64) {
        let elapsed = time - self.origin;
        for Polynomial { reference, derivatives } in &self.inputs {
            let Some(place) = model.declaration().place(*reference) else { continue };
            let terms = derivatives.iter().enumerate().rev();
            let value =
                terms.fold(0.0, |sum, (order, term)| term + sum * elapsed / (order + 1) as f64);
            let (min, max) = (place.field.min, place.field.max);
            model.set_number(place, value.clamp(min.unwrap_or(f64::MIN), max.unwrap_or(f64::MAX)));
        }
    }
}

/// A model whose inputs move while a solver works on it.
pub struct Sloped<'a>(pub &'a mut dyn Equations, pub &'a Slopes);

impl Ode for Sloped<'_> {
    fn rates(&mut self, time: f64, states: &[f64], rates: &mut [f64]) {
        self.1.apply(self.0, time);
        self.0.rates(time, states, rates);
    }

    fn indicators(&mut self, time: f64, states: &[f64], values: &mut [f64]) {
        self.1.apply(self.0, time);
        self.0.indicators(time, states, values);
    }

    fn may_ripple(&self) -> bool {
        self.0.may_ripple()
    }
}
