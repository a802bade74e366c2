//! What the master hands to whoever records a run.

use super::signals::{AnyFeed, Signals};
use crate::Result;

/// Takes the rows of a run in order. An error from it ends the run.
pub trait Recorder: Send {
    fn record(&mut self, row: &Row) -> Result;

    /// How many rows, spread over the run, would do.
    fn rows_needed(&self) -> u64 {
        u64::MAX
    }
}

impl<R: Recorder> Recorder for Option<R> {
    fn record(&mut self, row: &Row) -> Result {
        self.as_mut().map_or(Ok(()), |recorder| recorder.record(row))
    }

    fn rows_needed(&self) -> u64 {
        self.as_ref().map_or(0, R::rows_needed)
    }
}

impl<A: Recorder, B: Recorder> Recorder for (A, B) {
    fn record(&mut self, row: &Row) -> Result {
        self.0.record(row)?;
        self.1.record(row)
    }

    fn rows_needed(&self) -> u64 {
        self.0.rows_needed().max(self.1.rows_needed())
    }
}

/// The recorded variables at one time.
pub struct Row<'a> {
    pub time: f64,
    probes: &'a [AnyFeed],
    signals: &'a Signals,
}

#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Number(f64),
    Text(&'a str),
}

impl<'a> Row<'a> {
    pub(super) fn new(time: f64, probes: &'a [AnyFeed], signals: &'a Signals) -> Self {
        Self { time, probes, signals }
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'a>> {
        self.probes.iter().map(|probe| match probe {
            AnyFeed::Number(feed) => Cell::Number(self.signals.number(feed, self.time)),
            AnyFeed::Text(feed) => Cell::Text(self.signals.text(feed)),
        })
    }
}
