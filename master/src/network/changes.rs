//! Inputs and tunable parameters that are held at new values during a run.
//!
//! The experiment's timed changes and a program's calls between steps both come here. A change
//! replaces the variable's source for the rest of the run, and so also what a row shows for it.

use std::sync::Arc;

use fmuloop_standard::TypedValue;
use fmuloop_standard::fmi2::Reference;
use rustc_hash::FxHashMap;

use super::Network;
use super::inputs::Input;
use super::signals::Feed;
use crate::Result;
use crate::plan::{Moment, Plan, just_after};
use crate::system::{Doubts, Port, System, Value};

pub struct Change {
    port: Port,
    reference: Reference,
    /// At the end of a step if it acts on an output at once.
    moment: Moment,
    value: TypedValue,
    /// Its constant, which counts for the rest of a step that has begun.
    earlier: TypedValue,
    /// The columns that show the variable, and what they show from now on.
    columns: Vec<(usize, Feed)>,
}

/// The changes so far, and those to come.
#[derive(Clone)]
pub struct Changes {
    /// In order of time.
    timed: Arc<[(f64, Change)]>,
    made: usize,
    held: FxHashMap<Port, TypedValue>,
    /// Set by every change, for an algorithm to clear once it has passed them on.
    pub are_new: bool,
}

impl Change {
    pub fn new(system: &System, plan: &Plan, port: Port, value: &Value) -> Result<Self> {
        system.check_drivable(port)?;
        Ok(Self::typed(
            system,
            plan,
            port,
            system.resolve_noting(port, value, &mut Doubts::default())?,
        ))
    }

    pub fn typed(system: &System, plan: &Plan, port: Port, value: TypedValue) -> Self {
        let variable = system.variable(port);
        let showing = plan.columns.iter().enumerate().filter(|(_, signal)| signal.port == port);
        let columns = showing.map(|(index, &signal)| {
            (index, Feed::Constant(value.clone()).rescaled(system.outward(signal)))
        });
        Self {
            columns: columns.collect(),
            port,
            reference: variable.reference,
            moment: plan.moment_of_change(system, port),
            earlier: system.constant(port).unwrap_or(&value).clone(),
            value,
        }
    }
}

impl Changes {
    /// Those that are due by the start belong to the start values.
    pub fn after_start(system: &System, plan: &Plan) -> Result<Self> {
        let later =
            system.experiment.changes.iter().filter(|it| it.time.seconds > plan.clock.start);
        let timed =
            later.map(|it| Ok((it.time.seconds, Change::new(system, plan, it.port, &it.value)?)));
        Ok(Self {
            timed: timed.collect::<Result<_>>()?,
            made: 0,
            held: FxHashMap::default(),
            are_new: false,
        })
    }

    #[inline]
    pub fn next_time(&self) -> Option<f64> {
        self.timed.get(self.made).map(|(time, _)| *time)
    }

    pub fn value(&self, port: Port) -> Option<&TypedValue> {
        self.held.get(&port)
    }
}

impl Network {
    pub fn change(&mut self, change: &Change) {
        let Change { port, reference, moment, .. } = *change;
        let feed = Feed::Constant(change.value.clone());
        for (column, shown) in &change.columns {
            self.columns[*column] = shown.clone();
        }
        self.changes.are_new = true;
        self.changes.held.insert(port, change.value.clone());
        let input = Input { reference, moment, feed, value: change.earlier.clone() };
        self.nodes[port.component].progress.inputs.replace(input);
        self.nodes[port.component].component.expect_change(reference);
    }

    /// Before a step to `time`: makes the changes that show in the outputs at its end.
    #[inline]
    pub fn anticipate_changes(&mut self, time: f64) {
        self.make_due(time, |change| change.moment == Moment::EndOfStep);
    }

    /// Makes the changes that are due at the time reached.
    #[inline]
    pub fn make_changes(&mut self) {
        self.changes.made += self.make_due(self.now.time, |_| true);
    }

    /// Returns how many are due, wanted or not.
    #[inline]
    fn make_due(&mut self, time: f64, is_wanted: fn(&Change) -> bool) -> usize {
        if self.changes.next_time().is_none_or(|next| next > just_after(time)) {
            return 0;
        }
        let timed = Arc::clone(&self.changes.timed);
        let pending = &timed[self.changes.made..];
        let due = &pending[..pending.partition_point(|(at, _)| *at <= just_after(time))];
        due.iter().filter(|(_, change)| is_wanted(change)).for_each(|(_, it)| self.change(it));
        due.len()
    }
}
