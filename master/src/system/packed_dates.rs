//! Puts packed systems on the calendar of the run, as subsystems are.

use fmuloop_standard::TypedValue;
use fmuloop_standard::annotation::PackedSystem;

use super::{Port, System, Time, Value};
use crate::table::{Calendar, Date};
use crate::{Error, Result};

impl System {
    /// Whether anything in it depends on the date of time zero.
    pub fn has_dates(&self) -> bool {
        self.start_date().is_some()
            || self.selections().any(|(_, it)| it.table.calendar.is_some())
            || self.date_parameters().next().is_some()
    }

    /// Moves time zero to another date. The run keeps its length.
    pub fn move_to_date(&mut self, text: &str) -> Result {
        let no_date = || Error::input(format!("`{text}` is not a date such as 2026-01-10 06:00"));
        let date =
            (!text.is_empty()).then(|| Date::parse(text).ok_or_else(no_date)?).transpose()?;
        let seconds = self.own_start_time();
        self.experiment.start = Some(Time { date, ..Time::duration(seconds.into())? });
        self.experiment.stop.iter_mut().for_each(|stop| stop.date = None);
        Ok(())
    }

    fn date_parameters(&self) -> impl Iterator<Item = Port> {
        self.components.values().enumerate().filter_map(|(component, spec)| {
            spec.fmu.description.packed.filter(|it| it.is_dated)?;
            Some(Port { component, variable: spec.fmu.find(PackedSystem::START_DATE)? })
        })
    }

    fn date_in(&self, parameter: Port) -> Option<Date> {
        let Some(TypedValue::String(text)) = self.constant(parameter) else { return None };
        Date::parse(text)?.ok()
    }

    pub(super) fn inherit_packed_date(&mut self) {
        if self.experiment.start.is_none() {
            let date = self.date_parameters().find_map(|it| self.date_in(it));
            self.experiment.start = date.map(|date| Time {
                seconds: 0.0,
                date: Some(date),
                written: Value::Text(format!("{date:#}")),
                place: None,
            });
        }
    }

    /// One that has been given a date of its own keeps that.
    pub(super) fn pass_on_date(&mut self) {
        let Some(date) = self.start_date() else { return };
        for port in Vec::from_iter(self.date_parameters().filter(|&it| self.source(it).is_none())) {
            self.set_typed(port.into(), &TypedValue::String(format!("{date:#}")));
        }
    }

    /// In a run without a date: a packed system that may not begin with the `table`, or with another one.
    pub(super) fn doubt_of_packed_dates(
        &self,
        table: Option<(String, &Calendar)>,
    ) -> Option<Error> {
        let name = |port: Port| format!("`{}`", self.component_name(port.component));
        let guid = |port: Port| &self.components[port.component].fmu.description.guid;
        let first = self.date_parameters().next()?;
        let (other, beginning) = match &table {
            Some((path, calendar)) => (path.clone(), calendar.origin()),
            None => (name(first), self.date_in(first)),
        };
        let differs = |&port: &Port| match (self.date_in(port), beginning) {
            (Some(own), Some(theirs)) => own.seconds_since(&theirs) != 0.0,
            (None, None) => table.is_some() || guid(port) != guid(first),
            _ => true,
        };
        let port = self.date_parameters().find(differs)?;
        let message = format!(
            "{} and {other} have dates, but each counts from its own beginning",
            name(port)
        );
        let help = "a date as `start`, such as \"2026-01-10 00:00\", puts both on one calendar";
        Some(Error::input(message).help(help).at(self.place_of(port.component)))
    }
}
