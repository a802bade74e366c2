//! The values that components exchange, and the recipes that turn them into inputs.

use std::collections::HashMap;
use std::sync::Arc;

use fmuloop_fmu::internal::Type;
use fmuloop_fmu::internal::description::StartValue;

use crate::system::{Port, Scale, Source, System, Table};

/// How to get a number without looking anything up.
#[derive(Clone)]
pub enum Feed {
    Signal(usize),
    Scaled(usize, Scale),
    Constant(f64),
    Column { table: Arc<Table>, column: usize, scale: Scale, holds: bool },
}

#[derive(Clone)]
pub enum TextFeed {
    Signal(usize),
    Constant(String),
}

/// The recipe for a variable of any type.
#[derive(Clone)]
pub enum AnyFeed {
    Number(Feed),
    Text(TextFeed),
}

/// The latest value of every variable that is read after each step.
#[derive(Default)]
pub struct Signals {
    pub numbers: Vec<f64>,
    pub texts: Vec<String>,
    /// Each such variable's index into `numbers` or `texts`, by its type.
    slots: HashMap<Port, usize>,
}

impl Signals {
    pub fn add(&mut self, port: Port, ty: Type) {
        if ty == Type::String {
            self.slots.insert(port, self.texts.len());
            self.texts.push(String::new());
        } else {
            self.slots.insert(port, self.numbers.len());
            self.numbers.push(0.0);
        }
    }

    pub fn slot(&self, port: Port) -> usize {
        self.slots[&port]
    }

    pub fn store(&mut self, port: Port, value: StartValue) {
        match value {
            StartValue::Number(number) => self.numbers[self.slots[&port]] = number,
            StartValue::Text(text) => self.texts[self.slots[&port]] = text,
        }
    }

    #[inline]
    pub fn number(&self, feed: &Feed, time: f64) -> f64 {
        match feed {
            Feed::Signal(slot) => self.numbers[*slot],
            Feed::Scaled(slot, scale) => scale.apply(self.numbers[*slot]),
            Feed::Constant(value) => *value,
            Feed::Column { table, column, scale, holds } => {
                scale.apply(table.value(*column, time, *holds))
            }
        }
    }

    pub fn text<'a>(&'a self, feed: &'a TextFeed) -> &'a str {
        match feed {
            TextFeed::Signal(slot) => &self.texts[*slot],
            TextFeed::Constant(text) => text,
        }
    }

    pub fn value(&self, feed: &AnyFeed, time: f64) -> StartValue {
        match feed {
            AnyFeed::Number(feed) => StartValue::Number(self.number(feed, time)),
            AnyFeed::Text(feed) => StartValue::Text(self.text(feed).to_owned()),
        }
    }

    /// The recipe for a variable's present value, unless only its FMU knows that. For an input
    /// it is the value of its source.
    pub fn feed(&self, system: &System, port: Port) -> Option<AnyFeed> {
        let variable = system.variable(port);
        let signal = |port, scale| {
            let slot = *self.slots.get(&port)?;
            Some(match (variable.ty, scale) {
                (Type::String, _) => AnyFeed::Text(TextFeed::Signal(slot)),
                (_, Scale::NONE) => AnyFeed::Number(Feed::Signal(slot)),
                _ => AnyFeed::Number(Feed::Scaled(slot, scale)),
            })
        };
        match system.source(port) {
            _ if !variable.is_given() => signal(port, Scale::NONE),
            Some(Source::Output { port, total, .. }) => signal(*port, *total),
            Some(&Source::Column { ref table, column, scale, holds }) => {
                Some(AnyFeed::Number(Feed::Column {
                    table: Arc::clone(table),
                    column,
                    scale,
                    holds,
                }))
            }
            _ => system
                .constant(port)
                .cloned()
                .map(AnyFeed::from)
                .or_else(|| signal(port, Scale::NONE)),
        }
    }
}

impl From<StartValue> for AnyFeed {
    fn from(value: StartValue) -> Self {
        match value {
            StartValue::Number(number) => Self::Number(Feed::Constant(number)),
            StartValue::Text(text) => Self::Text(TextFeed::Constant(text)),
        }
    }
}
