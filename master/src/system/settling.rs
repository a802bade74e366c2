//! Works out what depends on the system as a whole, once it is built.
//!
//! A quantity may come before the wire that gives it a unit, and a table before the date that it
//! is read from. So each source keeps what was written, and settling makes the numbers from that.

use super::System;
use super::units::Doubts;
use crate::Result;
use crate::error::Problems;
use crate::plan::Clock;
use crate::table::Span;

impl System {
    /// It may be settled again after more changes. The units that were inferred then stay, so that
    /// a tool can cut a wire without changing what the other values mean.
    pub fn settle(&mut self) -> Result {
        let (mut doubts, mut problems) = (Doubts::default(), Problems::default());
        self.inherit_experiment();
        self.settle_dates()?;
        self.settle_units(&mut doubts, &mut problems);
        if self.selections().next().is_some() {
            let Clock { start, stop, .. } = Clock::new(self)?;
            let is_open = self.experiment.importer.as_ref().is_some_and(|it| it.stop.is_none());
            let span = Span { start, stop, date: self.start_date(), is_open };
            self.settle_columns(&span, &mut doubts, &mut problems);
        }
        self.doubts = doubts.into_warnings(self);
        self.doubts.extend(self.doubt_of_calendars(None));
        problems.finish()
    }

    /// A settled copy, with the changes that are due by its start made into start values.
    pub fn ready_to_run(&self) -> Result<Self> {
        let mut system = self.clone();
        system.inherit_experiment();
        system.settle_dates()?;
        system.pass_on_date();
        let start = system.start_time();
        let due = system.experiment.changes.iter().take_while(|it| it.time.seconds <= start);
        for change in Vec::from_iter(due.cloned()) {
            system.set_constant(change.port, &change.value)?;
            let routes = &mut system.components[change.port.component].routes;
            routes.extend(change.route.map(|route| (change.port.variable, route)));
        }
        system.settle().map(|()| system)
    }

    pub fn settled(&self) -> Result<Self> {
        let mut system = self.clone();
        system.settle().map(|()| system)
    }
}
