//! Logic without memory.

use fmuloop_fmu::{Continuous, Enumeration, Model, Result};

use crate::blocks::TERMS;

/// Switch: `y = if condition { when_true } else { when_false }`.
#[derive(Model)]
pub struct Switch {
    /// Picks the signal.
    #[input]
    condition: bool,
    /// Signal to pass while the condition holds.
    #[input(start = 1.0, unit_of = "y")]
    when_true: f64,
    /// Signal to pass otherwise.
    #[input(unit_of = "y")]
    when_false: f64,
    /// The chosen signal.
    #[output]
    y: f64,
}

impl Continuous for Switch {
    const STATIC: bool = true;

    fn outputs(&mut self, _time: f64) {
        self.y = if self.condition { self.when_true } else { self.when_false };
    }
}

#[derive(Clone, Copy, Enumeration)]
enum Relation {
    /// `u > threshold`.
    Above,
    /// `u ≥ threshold`.
    AtLeast,
    /// `u < threshold`.
    Below,
    /// `u ≤ threshold`.
    AtMost,
}

/// Comparison of a signal with a threshold.
#[derive(Model)]
pub struct Compare {
    /// What makes `y` true.
    #[parameter]
    relation: Relation,
    /// Signal to test.
    #[input]
    u: f64,
    /// Signal or constant to test against.
    #[input(unit_of = "u")]
    threshold: f64,
    /// Whether the relation holds.
    #[output]
    y: bool,
}

impl Compare {
    /// Positive where the strict relation holds, or where the other kind fails.
    fn excess(&self) -> f64 {
        match self.relation {
            Relation::Above | Relation::AtMost => self.u - self.threshold,
            Relation::Below | Relation::AtLeast => self.threshold - self.u,
        }
    }
}

impl Continuous for Compare {
    const INDICATORS: usize = 1;

    fn indicators(&self, _time: f64, values: &mut [f64]) {
        values[0] = self.excess();
    }

    fn event(&mut self, _time: f64) -> Result {
        self.y =
            (self.excess() > 0.0) == matches!(self.relation, Relation::Above | Relation::Below);
        Ok(())
    }
}

/// Logical and: `y` is true while every `u[i]` is.
#[derive(Model)]
pub struct And {
    /// Conditions.
    #[input(start = [true; TERMS])]
    u: [bool; TERMS],
    /// Whether all hold.
    #[output]
    y: bool,
}

impl Continuous for And {
    const STATIC: bool = true;

    fn outputs(&mut self, _time: f64) {
        self.y = !self.u.contains(&false);
    }
}

/// Logical or: `y` is true while any `u[i]` is.
#[derive(Model)]
pub struct Or {
    /// Conditions.
    #[input]
    u: [bool; TERMS],
    /// Whether any holds.
    #[output]
    y: bool,
}

impl Continuous for Or {
    const STATIC: bool = true;

    fn outputs(&mut self, _time: f64) {
        self.y = self.u.contains(&true);
    }
}

/// Logical not: `y` is true while `u` is false.
#[derive(Model)]
pub struct Not {
    /// Condition.
    #[input]
    u: bool,
    /// Its opposite.
    #[output]
    y: bool,
}

impl Continuous for Not {
    const STATIC: bool = true;

    fn outputs(&mut self, _time: f64) {
        self.y = !self.u;
    }
}
