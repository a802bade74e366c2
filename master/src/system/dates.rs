//! A run that starts at a date: its other dates as seconds, and what is doubtful about its tables'.

use std::path::Path;

use indexmap::IndexMap;

use super::System;
use crate::table::{Calendar, Date, Table};
use crate::{Error, Result};

impl System {
    /// The date of time zero.
    pub fn start_date(&self) -> Option<Date> {
        self.experiment.start.as_ref()?.date
    }

    fn tables(&self) -> impl Iterator<Item = &Table> {
        self.selections().map(|(_, selection)| &*selection.table)
    }

    /// Works out the seconds of a stop and of changes that are given as dates.
    pub fn settle_dates(&mut self) -> Result {
        self.inherit_packed_date();
        let experiment = &self.experiment;
        let (start, calendars) = (self.start_date(), calendars(self.tables()));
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

    /// Tables that meet at moments which are not the same. `measured` drives nothing, but is laid beside the run.
    pub fn doubt_of_calendars(&self, measured: Option<&Table>) -> Option<Error> {
        let tables = || self.tables().chain(measured);
        let calendars = calendars(tables());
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
        if let Some(doubt) = doubt_of_clock_changes(&calendars, &start) {
            return Some(doubt);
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

type Calendars<'a> = IndexMap<&'a Path, &'a Calendar>;

fn calendars<'a>(tables: impl Iterator<Item = &'a Table>) -> Calendars<'a> {
    tables.filter_map(|table| Some((&*table.path, table.calendar.as_ref()?))).collect()
}

/// A table without offsets knows nothing of a clock change between the start and its first row.
fn doubt_of_clock_changes(calendars: &Calendars, start: &Date) -> Option<Error> {
    calendars.iter().find_map(|(late, calendar)| {
        let origin = calendar.origin().filter(|it| it.offset.is_none())?;
        let lead = calendar.time_at(start).map(|it| -it).filter(|&it| it > 0.0)?;
        let passed = |other: &Calendar| Some(other.time_at(&origin)? - other.time_at(start)?);
        let (early, _) =
            calendars.iter().find(|it| passed(it.1).is_some_and(|it| (it - lead).abs() > 1.0))?;
        let message = format!(
            "the clocks change in {} before {} begins, so the two do not line up",
            early.display(),
            late.display()
        );
        Some(Error::input(message).help("give all dates an offset, or start after that change"))
    })
}
