//! Which variable to hold constant, so that a plant stays near its optimum without being
//! re-optimised.
//!
//! After Skogestad, "Plantwide control: the search for the self-optimizing control structure", for
//! a plant with one unconstrained degree of freedom. [`Optimum::scaled_gain`] screens the
//! candidates, and [`Optimum::loss`] tries them on the full model.

use super::root::find_root;
use crate::error::require;
use crate::{Error, Result};

/// The first step of a search and the step of a derivative, as shares of [`Plant::scale`].
const SEARCH_STEP: f64 = 0.1;
const DERIVATIVE_STEP: f64 = 2e-4;

/// A steady-state model with a cost.
///
/// Its degree of freedom need not be the input: any number that orders the steady states will do.
pub trait Plant {
    /// The disturbances.
    type Conditions;
    /// A steady state.
    type Point;

    /// The steady state at this value of the degree of freedom, or `None` if it is infeasible.
    fn settle(&self, conditions: &Self::Conditions, freedom: f64) -> Option<Self::Point>;

    /// What optimal operation minimises.
    fn cost(&self, point: &Self::Point) -> f64;

    /// The manipulated variable, to which gains refer.
    fn input(&self, point: &Self::Point) -> f64;

    /// A feasible value of the degree of freedom, from which the search for an optimum starts.
    fn guess(&self) -> f64 {
        0.0
    }

    /// A change in the degree of freedom that matters.
    fn scale(&self) -> f64 {
        1.0
    }

    /// The loss from running at `cost` where `optimal` was possible.
    fn loss(&self, cost: f64, optimal: f64) -> f64 {
        cost - optimal
    }
}

/// The linear measure of a candidate.
#[derive(Clone, Copy, Debug)]
pub struct ScaledGain {
    /// From the input to the candidate, G.
    pub gain: f64,
    /// The root of the sum of the squared changes in its optimal value.
    pub span: f64,
    /// `|G| / (span + implementation error)`. The loss goes with its inverse square.
    pub scaled: f64,
}

/// The best steady state under one set of conditions.
///
/// A candidate is any function of a steady state.
pub struct Optimum<'a, P: Plant> {
    plant: &'a P,
    conditions: P::Conditions,
    freedom: f64,
    point: P::Point,
    /// Just below and just above it, for derivatives.
    neighbours: [P::Point; 2],
}

impl<'a, P: Plant> Optimum<'a, P> {
    /// Finds the minimum of the cost that lies downhill from the plant's guess.
    pub fn find(plant: &'a P, conditions: P::Conditions) -> Result<Self> {
        let (guess, scale) = (plant.guess(), plant.scale());
        require!(scale > 0.0 && scale.is_finite(), "the plant's scale ({scale}) is not positive");
        let around = |freedom: f64| {
            let at = |side| plant.settle(&conditions, freedom + side * DERIVATIVE_STEP * scale);
            Some([at(-1.0)?, at(1.0)?])
        };
        let slope =
            |freedom| around(freedom).map(|[low, high]| plant.cost(&high) - plant.cost(&low));
        require!(
            slope(guess).is_some_and(f64::is_finite),
            "the plant has no steady state with a finite cost at its guess ({guess})"
        );
        let found = find_root(slope, guess, SEARCH_STEP * scale).and_then(|freedom| {
            Some((freedom, plant.settle(&conditions, freedom)?, around(freedom)?))
        });
        let (freedom, point, neighbours) = found.ok_or_else(|| {
            Error::input("the cost has no minimum: it falls as far as the plant is feasible")
                .help("a constraint is active, and is the variable to control")
        })?;
        Ok(Self { plant, conditions, freedom, point, neighbours })
    }

    /// The steady state itself.
    pub fn point(&self) -> &P::Point {
        &self.point
    }

    /// The derivative of a candidate by the input.
    pub fn gain(&self, candidate: impl Fn(&P::Point) -> f64) -> f64 {
        // Adding zero turns −0 into 0.
        self.rise(candidate) / self.rise(|point| self.plant.input(point)) + 0.0
    }

    /// How far a candidate's optimal value moves from here to `disturbed`.
    pub fn shift(&self, candidate: impl Fn(&P::Point) -> f64, disturbed: &Self) -> f64 {
        candidate(&disturbed.point) - candidate(&self.point)
    }

    /// The gain over what the candidate has to put up with: its shifts to the optimum of each
    /// disturbance, and its implementation error.
    pub fn scaled_gain(
        &self,
        candidate: impl Fn(&P::Point) -> f64,
        disturbed: &[Self],
        error: f64,
    ) -> ScaledGain {
        let gain = self.gain(&candidate);
        let span =
            disturbed.iter().map(|other| self.shift(&candidate, other)).fold(0.0, f64::hypot);
        let scaled = if gain == 0.0 { 0.0 } else { gain.abs() / (span + error.abs()) };
        ScaledGain { gain, span, scaled }
    }

    /// The steady state under the conditions of `disturbed` in which a candidate keeps its value
    /// here, plus `error`. `None` means that this is infeasible.
    ///
    /// A steady state at which the gain has changed its sign does not count, since a controller
    /// that was tuned here would run away from it.
    pub fn hold(
        &self,
        candidate: impl Fn(&P::Point) -> f64,
        disturbed: &Self,
        error: f64,
    ) -> Option<P::Point> {
        let settle = |freedom| disturbed.plant.settle(&disturbed.conditions, freedom);
        let setpoint = candidate(&self.point) + error;
        let offset = |freedom| settle(freedom).map(|point| candidate(&point) - setpoint);
        let uphill = (SEARCH_STEP * self.plant.scale()).copysign(self.rise(&candidate));
        settle(find_root(offset, disturbed.freedom, uphill)?)
    }

    /// The loss of [`hold`](Self::hold) against re-optimised operation. `None` is infeasible.
    pub fn loss(
        &self,
        candidate: impl Fn(&P::Point) -> f64,
        disturbed: &Self,
        error: f64,
    ) -> Option<f64> {
        let (plant, held) = (disturbed.plant, self.hold(candidate, disturbed, error)?);
        Some(plant.loss(plant.cost(&held), plant.cost(&disturbed.point)))
    }

    /// The largest loss over each disturbance with each error. `None` if any is infeasible.
    pub fn worst_loss(
        &self,
        candidate: impl Fn(&P::Point) -> f64,
        disturbed: &[Self],
        errors: &[f64],
    ) -> Option<f64> {
        let mut cases =
            disturbed.iter().flat_map(|case| errors.iter().map(move |&error| (case, error)));
        cases.try_fold(0.0, |worst, (case, error)| {
            Some(self.loss(&candidate, case, error)?.max(worst))
        })
    }

    fn rise(&self, variable: impl Fn(&P::Point) -> f64) -> f64 {
        let [low, high] = &self.neighbours;
        variable(high) - variable(low)
    }
}

#[cfg(test)]
mod tests;
