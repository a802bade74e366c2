//! The values that components exchange.
//!
//! Every output that is wired or recorded has a slot, which holds its latest value. An input gets
//! its value by a [`Feed`], which has the slot or the table at hand, so the step loop never looks
//! up a name.

use std::sync::Arc;

use fmuloop_standard::{Type, TypedValue};
use rustc_hash::FxHashMap;

use crate::system::{Port, Scale, Source, System};
use crate::table::Curve;

/// How to get a variable's value.
#[derive(Clone)]
pub enum Feed {
    Real(usize),
    Scaled(usize, Scale),
    /// A slot of any other type.
    Other(usize),
    /// A Boolean or an Integer that drives a Real.
    Widened(usize, Scale),
    /// An enumeration, and those of its values that the input knows by others.
    Renumbered(usize, Arc<[(i32, i32)]>),
    Constant(TypedValue),
    /// A recorded port whose numbers are not its variable's.
    Rescaled(Arc<Self>, Scale),
    Column(Arc<Curve>),
}

impl Feed {
    pub fn rescaled(self, scale: Scale) -> Self {
        if scale == Scale::NONE { self } else { Self::Rescaled(Arc::new(self), scale) }
    }
}

#[derive(Clone, Default, PartialEq)]
pub struct Signals {
    pub reals: Vec<f64>,
    pub others: Vec<TypedValue>,
}

/// Each variable's index into `reals` or `others`, by its type.
#[derive(Default)]
pub struct Slots(FxHashMap<Port, usize>);

impl Signals {
    /// The value of any feed but a String.
    #[inline(always)]
    pub fn number(&self, feed: &Feed, time: f64) -> f64 {
        match feed {
            Feed::Real(slot) => self.reals[*slot],
            _ => self.derived_number(feed, time),
        }
    }

    #[inline(never)]
    fn derived_number(&self, feed: &Feed, time: f64) -> f64 {
        match feed {
            Feed::Real(slot) => self.reals[*slot],
            Feed::Scaled(slot, scale) => scale.apply(self.reals[*slot]),
            Feed::Other(slot) => self.others[*slot].number().unwrap_or(f64::NAN),
            Feed::Widened(slot, scale) => scale.apply(self.number(&Feed::Other(*slot), time)),
            Feed::Renumbered(slot, pairs) => {
                let value = self.number(&Feed::Other(*slot), time);
                pairs
                    .iter()
                    .find(|pair| f64::from(pair.0) == value)
                    .map_or(value, |pair| pair.1.into())
            }
            Feed::Rescaled(feed, scale) => scale.apply(self.number(feed, time)),
            Feed::Constant(value) => value.number().unwrap_or(f64::NAN),
            Feed::Column(curve) => curve.at(time),
        }
    }

    /// The value of a feed that has a type of its own, as a column of numbers does not.
    pub fn typed<'a>(&'a self, feed: &'a Feed, time: f64) -> Option<&'a TypedValue> {
        match feed {
            Feed::Other(slot) => Some(&self.others[*slot]),
            Feed::Constant(value) => Some(value),
            Feed::Column(curve) => curve.text_at(time),
            _ => None,
        }
    }

    /// Puts a feed's value into `value`, which keeps its type.
    pub fn load(&self, feed: &Feed, time: f64, value: &mut TypedValue) {
        match self.typed(feed, time) {
            Some(typed) => value.assign(typed),
            None => *value = TypedValue::from_number(value.ty(), self.number(feed, time)),
        }
    }

    pub fn value(&self, feed: &Feed, time: f64, ty: Type) -> TypedValue {
        let mut value = TypedValue::from_number(ty, 0.0);
        self.load(feed, time, &mut value);
        value
    }

    pub fn store(&mut self, slot: usize, value: TypedValue) {
        match value {
            TypedValue::Real(number) => self.reals[slot] = number,
            _ => self.others[slot] = value,
        }
    }

    /// Like `clone_from`, without allocating.
    pub fn assign(&mut self, source: &Self) {
        self.reals.copy_from_slice(&source.reals);
        self.others.iter_mut().zip(&source.others).for_each(|(own, value)| own.assign(value));
    }
}

impl Slots {
    pub fn add(&mut self, port: Port, ty: Type, signals: &mut Signals) -> usize {
        let slot = if ty == Type::Real {
            signals.reals.push(0.0);
            signals.reals.len() - 1
        } else {
            signals.others.push(TypedValue::from_number(ty, 0.0));
            signals.others.len() - 1
        };
        self.0.insert(port, slot);
        slot
    }

    pub fn of(&self, port: Port) -> usize {
        self.0[&port]
    }

    /// The feed for a variable's present value, unless only its FMU knows that. For an input it is
    /// that of its source.
    pub fn feed(&self, system: &System, port: Port) -> Option<Feed> {
        let signal = |source, scale| {
            let slot = *self.0.get(&source)?;
            Some(match (system.variable(source).ty, scale) {
                (Type::Real, Scale::NONE) => Feed::Real(slot),
                (Type::Real, _) => Feed::Scaled(slot, scale),
                _ if system.variable(port).ty == Type::Real => Feed::Widened(slot, scale),
                _ => match system.renumbering(port) {
                    pairs if pairs.is_empty() => Feed::Other(slot),
                    pairs => Feed::Renumbered(slot, pairs.into()),
                },
            })
        };
        let constant =
            || system.constant(port).cloned().map(Feed::Constant).or(signal(port, Scale::NONE));
        match system.source(port) {
            _ if !system.variable(port).is_given() => signal(port, Scale::NONE),
            Some(Source::Output { port, total, .. }) => signal(*port, *total),
            Some(Source::Column { curve, .. }) => Some(Feed::Column(Arc::clone(curve))),
            None => match system.alias_with_source(port) {
                Some((alias, scale)) => Some(self.feed(system, alias)?.rescaled(scale)),
                None => constant(),
            },
            Some(Source::Constant { .. }) => constant(),
        }
    }
}
