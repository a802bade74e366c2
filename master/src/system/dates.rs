//! A run that starts at a date: its other dates as seconds, and what is doubtful about its tables'.

use std::path::Path;

use indexmap::IndexMap;

use super::System;
use crate::table::{Calendar, Date};
use crate::{Error, Result};

impl System {
    /// The date of time zero.
    pub fn start_date(&self) -> Option<Date> {
        self.experiment.start.as_ref()?.date
    }

    fn calendars(&self) -> IndexMap<&Path, &Calendar> {
        let tables = self.selections().map(|(_, selection)| &*selection.table);
        tables.filter_map(|table| Some((&*table.path, table.calendar.as_ref()?))).collect()
    }

    /// Works out the seconds of a stop and of changes that are given as dates.
    pub fn settle_dates(&mut self) -> Result {
        self.inherit_packed_date();
        let experiment = &self.experiment;
        let (start, calendars) = (self.start_date(), self.calendars());
        // Only a table knows whether the clocks change on the way.
        let local = calendars.values().find(
            |it| matches!(it, Calendar::Dates { clock_changes, .. } if !clock_changes.is_empty()),
        );
        let mut seconds = Vec::new();
        for time in experiment.stop.iter().chain(experiment.changes.iter().map(|it| &it.time)) {
            seconds.push(match (time.date, start) {
                (None, _) => time.seconds,
                (Some(date), Some(start)) => {
                    let by_table =
                        local.and_then(|it| Some(it.time_at(&date)? - it.time_at(&start)?));
                    let are_instants = date.offset.is_some() && start.offset.is_some();
                    by_table.filter(|_| !are_instants).unwrap_or_else(|| date.seconds_since(&start))
                }
                (Some(_), None) => {
                    let message =
                        format!("{} is a date, so `start` has to be one too", time.written);
                    return Err(Error::input(message).at(time.place.clone()));
                }
            });
        }
        let experiment = &mut self.experiment;
        let times =
            experiment.stop.iter_mut().chain(experiment.changes.iter_mut().map(|it| &mut it.time));
        times.zip(seconds).for_each(|(time, seconds)| time.seconds = seconds);
        experiment.changes.sort_by(|a, b| a.time.seconds.total_cmp(&b.time.seconds));
        Ok(())
    }

    /// Tables that meet at moments which are not the same.
    pub(super) fn doubt_of_calendars(&self) -> Option<Error> {
        let calendars = self.calendars();
        let Some(start) = self.start_date() else {
            let table = calendars.first().map(|(path, it)| (path.display().to_string(), *it));
            if let Some(doubt) = self.doubt_of_packed_dates(table) {
                return Some(doubt);
            }
            let (first, calendar) = calendars.first()?;
            let (second, other) =
                calendars.iter().skip(1).find(|(_, it)| !it.begins_with(calendar))?;
            let message = format!(
                "{} begins on {} and {} on {}, but each counts from its own beginning",
                first.display(),
                calendar.beginning(),
                second.display(),
                other.beginning()
            );
            let help = "a date as `start`, such as \"2026-01-10 00:00\", puts both on one calendar";
            return Some(Error::input(message).help(help));
        };
        let tables = || self.selections().map(|(_, selection)| &*selection.table);
        if let Some((path, zone)) = tables().find_map(|it| Some((&it.path, it.lost_zone.as_ref()?)))
            && start.offset.is_none()
        {
            let message = format!("{} is read in UTC, not in {zone}", path.display());
            return Some(Error::input(message).help("give `start` an offset, such as +01:00"));
        }
        let has_offset = |it: &Calendar| match it {
            Calendar::Dates { origin, .. } => Some(origin.offset.is_some()),
            _ => None,
        };
        if let Some((path, _)) = calendars.iter().find(|it| has_offset(it.1) == Some(false))
            && (start.offset.is_some() || calendars.values().any(|it| has_offset(it) == Some(true)))
        {
            let message = format!(
                "the dates in {} have no offset from UTC, so its clock is taken to be that of `start`",
                path.display()
            );
            return Some(Error::input(message).help("give all dates an offset, or none"));
        }
        let mut instants = calendars.iter().filter_map(|(path, calendar)| {
            let origin = calendar.origin().filter(|origin| origin.offset.is_some())?;
            Some((path, origin, calendar.time_at(&start)?))
        });
        let (first, origin, time) = instants.next()?;
        let (second, ..) =
            instants.find(|(_, other, own)| other.seconds_since(&origin) + own != time)?;
        let message = format!(
            "{} and {} have different offsets from UTC, and each is read in its own local time",
            first.display(),
            second.display()
        );
        Some(
            Error::input(message)
                .help("to line them up by the instant, give `start` an offset, such as +01:00"),
        )
    }
}
