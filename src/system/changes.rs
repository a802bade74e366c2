//! Changes of inputs and tunable parameters at given times.

use super::{Port, System, Time, Value};
use crate::Result;

#[derive(Clone)]
pub(crate) struct Change {
    pub time: Time,
    pub port: Port,
    pub value: Value,
}

impl System {
    /// From `time` on, holds an input or a tunable parameter at a value, in place of its source.
    pub fn set_at(
        &mut self,
        time: impl Into<Value>,
        name: &str,
        value: impl Into<Value>,
    ) -> Result<&mut Self> {
        self.schedule(Time::instant(time.into())?, name, value.into()).map(|()| self)
    }

    pub(super) fn schedule(&mut self, time: Time, name: &str, value: Value) -> Result {
        let port = self.port(name)?;
        self.check_drivable(port)?;
        value.resolve(&self.components[port.component].fmu, self.variable(port))?;
        let position =
            self.experiment.changes.partition_point(|earlier| earlier.time.seconds <= time.seconds);
        self.experiment.changes.insert(position, Change { time, port, value });
        Ok(())
    }
}
