//! What the master makes of an FMI 3 FMU's clocks and events.

use fmuloop_standard::description::Causality;
use fmuloop_standard::description::layout::Clock;

use super::Fmu;
use crate::{Error, Result};

impl Fmu {
    pub fn clocks(&self) -> &[Clock] {
        &self.description.layout.declared.clocks
    }

    /// Whether it co-simulates with Event Mode. Its events would cut a fixed step short, so such an
    /// FMU handles them itself unless it has clocks.
    pub fn uses_event_mode(&self) -> bool {
        let can = self.description.co_simulation.as_ref();
        can.is_some_and(|can| can.has_event_mode && can.variable_step || !self.clocks().is_empty())
    }

    /// Whether it tells of its time events in Co-Simulation, and can step to them.
    pub fn announces_events(&self) -> bool {
        self.uses_event_mode()
            && self.description.co_simulation.as_ref().is_some_and(|can| can.variable_step)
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
