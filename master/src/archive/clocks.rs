//! What the master makes of an FMI 3 FMU's clocks and events.

use fmuloop_standard::description::layout::Clock;
use fmuloop_standard::description::{Causality, Variable};

use super::Fmu;
use crate::{Error, Result};

impl Fmu {
    pub fn clocks(&self) -> &[Clock] {
        &self.description.layout.declared.clocks
    }

    pub fn has_clocks(&self) -> bool {
        !self.clocks().is_empty()
    }

    /// Whether it co-simulates with Event Mode. Its events would cut a fixed step short, so such an
    /// FMU handles them itself unless it has clocks.
    pub fn uses_event_mode(&self) -> bool {
        let can = self.description.co_simulation.as_ref();
        can.is_some_and(|can| can.has_event_mode && can.variable_step || self.has_clocks())
    }

    /// The interval in seconds, if the description says that all its periodic clocks tick together
    /// from the start.
    pub fn clock_interval(&self) -> Option<f64> {
        let mut periodic = self.clocks().iter().filter(|clock| clock.is_periodic());
        let interval = periodic.clone().next()?.interval?;
        let is_common =
            periodic.all(|clock| clock.interval == Some(interval) && clock.shift == 0.0);
        is_common.then_some(interval * self.time_unit)
    }

    /// Whether a variable changes only at the ticks that the master gives.
    pub fn is_ticked(&self, variable: &Variable) -> bool {
        let is_periodic =
            |own: &_| self.clocks().iter().any(|it| it.reference == *own && it.is_periodic());
        let declared = self.description.layout.declaration(variable);
        declared.is_some_and(|it| !it.clocks.is_empty() && it.clocks.iter().all(is_periodic))
    }

    /// The inputs that it reads only at the ticks of a clock.
    pub fn clocked_inputs(&self) -> impl Iterator<Item = usize> {
        self.indices(Causality::Input)
            .filter(|&it| self.description.is_clocked(&self.variables()[it]))
    }

    /// Refuses an input clock that would never tick.
    pub(crate) fn check_clocks(&self) -> Result {
        self.capabilities()?;
        let is_idle = |clock: &&Clock| clock.causality == Causality::Input && !clock.is_periodic();
        self.clocks().iter().find(is_idle).map_or(Ok(()), |clock| {
            let (label, Clock { name, interval_variability, .. }) = (&self.label, clock);
            let message = format!("{label} has the {interval_variability} input clock `{name}`");
            Err(Error::input(message).help("the master ticks only periodic clocks, and wires none"))
        })
    }
}
