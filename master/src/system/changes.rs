//! Changes of inputs and tunable parameters at given times.

use serde::{Deserialize, Serialize};

use super::routes::Route;
use super::{Port, Signal, System, Time, Value};
use crate::Result;
use crate::error::require;

const MAX_CHANGES: usize = 1_000_000;

#[derive(Clone, Serialize, Deserialize)]
pub struct Change {
    pub time: Time,
    pub port: Port,
    pub value: Value,
    pub(super) route: Option<Route>,
}

impl System {
    pub fn set_at(
        &mut self,
        time: impl Into<Value>,
        name: &str,
        value: impl Into<Value>,
    ) -> Result<&mut Self> {
        self.schedule(Time::instant(time.into())?, name, value.into()).map(|()| self)
    }

    pub fn schedule(&mut self, time: Time, name: &str, value: Value) -> Result {
        let signals = self.signals_named(name)?;
        if (signals.len() > 1 || value.items().is_some())
            && let Some(items) = self.elementwise(&signals, &value)?
        {
            return signals
                .into_iter()
                .zip(items)
                .try_for_each(|(it, item)| self.schedule_one(time.clone(), it, item));
        }
        self.schedule_one(time, self.signal(name)?, value)
    }

    fn schedule_one(&mut self, time: Time, signal: Signal, value: Value) -> Result {
        self.check_drivable(signal)?;
        let values = self.spread_routed(signal, &value)?;
        self.check_room_for_changes(values.len())?;
        for (port, value, _) in &values {
            value.resolve(&self.components[port.component].fmu, self.variable(*port))?;
        }
        let position =
            self.experiment.changes.partition_point(|earlier| earlier.time.seconds <= time.seconds);
        let changes = values.into_iter().map(|(port, value, route)| Change {
            time: time.clone(),
            port,
            value,
            route,
        });
        self.experiment.changes.splice(position..position, changes);
        Ok(())
    }

    pub(super) fn check_room_for_changes(&self, count: usize) -> Result {
        require!(
            self.experiment.changes.len() + count <= MAX_CHANGES,
            "the system has more than {MAX_CHANGES} timed changes"
        );
        Ok(())
    }
}
