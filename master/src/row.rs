//! What the master hands to whoever records a run.
//!
//! A row borrows the signals where they lie, so recording copies nothing that it does not keep.

use fmuloop_standard::TypedValue;

use crate::Result;
use crate::network::{Feed, Signals};
use crate::system::value::is_exact;

/// Takes the rows of a run in order. An error from it ends the run.
pub trait Recorder: Send {
    fn record(&mut self, row: &Row) -> Result;
}

impl<R: Recorder> Recorder for Option<R> {
    fn record(&mut self, row: &Row) -> Result {
        self.as_mut().map_or(Ok(()), |recorder| recorder.record(row))
    }
}

impl<A: Recorder, B: Recorder> Recorder for (A, B) {
    fn record(&mut self, row: &Row) -> Result {
        self.0.record(row)?;
        self.1.record(row)
    }
}

/// The recorded variables at one time.
pub struct Row<'a> {
    pub time: f64,
    columns: &'a [Feed],
    signals: &'a Signals,
}

#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Number(f64),
    /// An integer that no `f64` holds.
    Whole(i128),
    Text(&'a str),
}

impl Cell<'_> {
    /// None for a text.
    #[inline]
    pub fn number(self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(number),
            Self::Whole(number) => Some(number as f64),
            Self::Text(_) => None,
        }
    }
}

impl<'a> Row<'a> {
    pub(crate) fn new(time: f64, columns: &'a [Feed], signals: &'a Signals) -> Self {
        Self { time, columns, signals }
    }

    #[inline]
    pub fn cells(&self) -> impl Iterator<Item = Cell<'a>> {
        self.columns.iter().map(|feed| match self.signals.typed(feed, self.time) {
            Some(TypedValue::String(text)) => Cell::Text(text),
            Some(&TypedValue::Integer(number)) if !is_exact(number) => Cell::Whole(number),
            Some(&TypedValue::Integer(number)) => Cell::Number(number as f64),
            _ => Cell::Number(self.signals.number(feed, self.time)),
        })
    }
}
