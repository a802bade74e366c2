//! Puts the rows of dated tables on the time axis of a run that starts at a date.
//!
//! No time zone is looked up. A table's own rows show its clock changes, and a date without an
//! offset from UTC means that reading of each table's own clock.

use std::fmt;

use jiff::civil::{self, DateTime};
use jiff::fmt::temporal::{Pieces, PiecesOffset};
use serde::{Deserialize, Serialize};

use super::Table;
use crate::error::require;
use crate::{Error, Result};

const DAY: f64 = 86_400.0;
/// A typical year is repeated for no longer than this.
const MAX_YEARS: f64 = 200.0;

/// A date with a time of day.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Date {
    pub local: DateTime,
    /// Seconds ahead of UTC, if that is stated.
    pub offset: Option<i32>,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Calendar {
    Dates {
        /// The date of time zero.
        origin: Date,
        /// For each clock change: the clock's reading in seconds from the origin, and what to add
        /// to the readings from there on to get the time that has passed.
        clock_changes: Vec<(f64, f64)>,
    },
    /// Weather that stands for any year. Time zero is the midnight that begins `first_day`.
    TypicalYear { first_day: u16, has_leap_day: bool },
    /// Dates that could be read in two ways, which both give the same times.
    /// The error arises only in a run that starts at a date, and such a system is never stored.
    Unclear(#[serde(skip, default = "unclear")] Error),
}

fn unclear() -> Error {
    Error::input("a table's dates can be read in two ways")
}

/// The times of a run, and the date of its time zero.
#[derive(Clone, Copy)]
pub struct Span {
    pub start: f64,
    pub stop: f64,
    pub date: Option<Date>,
    /// Whether the run may go on beyond `stop`.
    pub is_open: bool,
}

impl Date {
    /// None for a text that does not begin like a date.
    pub fn parse(text: &str) -> Option<Result<Self>> {
        let text = text.trim();
        let parts = text.split([' ', 'T']).next()?.split(['-', '.', '/']);
        let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|it| it.is_ascii_digit());
        (parts.clone().count() == 3 && parts.clone().all(is_digits)).then(|| {
            let pieces = Pieces::parse(text).map_err(|_| {
                Error::input(format!(
                    "`{text}` is not a date such as 2026-01-10 or 2026-01-10 06:00"
                ))
            })?;
            require!(
                pieces.time_zone_annotation().is_none() || pieces.offset().is_some(),
                "`{text}` names a time zone; give its offset, as in 2026-01-10 06:00+01:00"
            );
            Ok(Self {
                local: pieces.date().to_datetime(pieces.time().unwrap_or_default()),
                offset: pieces
                    .offset()
                    .as_ref()
                    .map(PiecesOffset::to_numeric_offset)
                    .map(|it| it.seconds()),
            })
        })
    }

    /// Between two instants if both have offsets, and else between two readings of one clock.
    pub fn seconds_since(&self, earlier: &Self) -> f64 {
        let ahead = self.offset.zip(earlier.offset).map_or(0, |(own, other)| own - other);
        self.local.duration_since(earlier.local).as_secs_f64() - f64::from(ahead)
    }
}

/// To the minute, or with `{:#}` in full.
impl fmt::Display for Date {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let format = if formatter.alternate() { "%Y-%m-%d %H:%M:%S%.f" } else { "%Y-%m-%d %H:%M" };
        write!(formatter, "{}", self.local.strftime(format))?;
        self.offset.map_or(Ok(()), |offset| {
            let (sign, minutes) = (if offset < 0 { '-' } else { '+' }, offset.abs() / 60);
            write!(formatter, "{sign}{:02}:{:02}", minutes / 60, minutes % 60)
        })
    }
}

/// From 0. In a year without 29 February, that day is 1 March.
pub fn day_of_year(month: i8, day: i8, has_leap_day: bool) -> Option<u16> {
    let in_leap_year = civil::Date::new(2000, month, day).ok()?.day_of_year() as u16 - 1;
    Some(in_leap_year - u16::from(month > 2 && !has_leap_day))
}

impl Calendar {
    /// The table's own time at a date. In a repeated hour it is the first of the two.
    pub fn time_at(&self, date: &Date) -> Option<f64> {
        let Self::Dates { origin, clock_changes } = self else { return None };
        let reading = date.seconds_since(origin);
        let is_instant = date.offset.is_some() && origin.offset.is_some();
        let passed = clock_changes.iter().take_while(|change| !is_instant && change.0 <= reading);
        Some(reading + passed.last().map_or(0.0, |change| change.1))
    }

    /// The date of time zero. That of a typical year has any year.
    pub fn origin(&self) -> Option<Date> {
        match *self {
            Self::Dates { origin, .. } => Some(origin),
            Self::TypicalYear { first_day, has_leap_day } => {
                let year = civil::date(if has_leap_day { 2000 } else { 2001 }, 1, 1);
                let day = year.with().day_of_year(first_day as i16 + 1).build().ok()?;
                Some(Date { local: day.into(), offset: None })
            }
            Self::Unclear(_) => None,
        }
    }

    /// When the table begins, in words.
    pub fn beginning(&self) -> String {
        match (self, self.origin()) {
            (Self::TypicalYear { .. }, Some(date)) => date.local.strftime("%-d %B").to_string(),
            (_, Some(date)) => date.to_string(),
            (_, None) => "an unclear date".to_owned(),
        }
    }

    /// Whether the two tables' first rows stand for the same moment.
    pub fn begins_with(&self, other: &Self) -> bool {
        let Some((own, theirs)) = self.origin().zip(other.origin()) else { return false };
        let in_year = |date: Date| (date.local.month(), date.local.day(), date.local.time());
        match (self, other) {
            (Self::Dates { .. }, Self::Dates { .. }) => own.seconds_since(&theirs) == 0.0,
            _ => in_year(own) == in_year(theirs),
        }
    }
}

/// A table's rows in the time of a run.
pub(super) enum Placement<'a> {
    /// Every row, so many seconds later.
    Shifted(&'a [f64], f64),
    /// Times and rows of a typical year, as often as the run needs them.
    Repeated(Vec<(f64, usize)>),
}

impl Placement<'_> {
    pub fn len(&self) -> usize {
        match self {
            Self::Shifted(times, _) => times.len(),
            Self::Repeated(rows) => rows.len(),
        }
    }

    pub fn get(&self, index: usize) -> (f64, usize) {
        match self {
            Self::Shifted(times, shift) => (times[index] + shift, index),
            Self::Repeated(rows) => rows[index],
        }
    }

    /// How many of the times pass a test that later ones fail.
    pub fn count(&self, is_early: impl Fn(f64) -> bool) -> usize {
        match self {
            Self::Shifted(times, shift) => times.partition_point(|time| is_early(time + shift)),
            Self::Repeated(rows) => rows.partition_point(|row| is_early(row.0)),
        }
    }
}

impl Table {
    /// What to add to the table's times to get those of a run whose time zero is `date`.
    pub fn shift_to(&self, date: Option<Date>) -> Result<f64> {
        let (Some(calendar), Some(date)) = (&self.calendar, date) else { return Ok(0.0) };
        match *calendar {
            Calendar::Unclear(ref doubt) => Err(doubt.clone()),
            Calendar::Dates { .. } => Ok(-calendar.time_at(&date).unwrap_or(0.0)),
            Calendar::TypicalYear { first_day, has_leap_day } => {
                let day = days_after(first_day, has_leap_day, date.local.date());
                Ok(-day * DAY - date.local.duration_since(date.local.start_of_day()).as_secs_f64())
            }
        }
    }

    pub(super) fn place_rows(&self, span: &Span) -> Result<Placement<'_>> {
        let (Some(Calendar::TypicalYear { first_day, has_leap_day }), Some(date)) =
            (&self.calendar, span.date)
        else {
            return Ok(Placement::Shifted(&self.times, self.shift_to(span.date)?));
        };
        require!(
            span.start.abs().max(span.stop) < MAX_YEARS * 366.0 * DAY,
            "a typical year is repeated for at most {MAX_YEARS} years"
        );
        let mut rows = Vec::<(f64, usize)>::new();
        for day in date
            .local
            .date()
            .yesterday()
            .into_iter()
            .flat_map(|it| it.series(jiff::Span::new().days(1)))
        {
            let midnight = DateTime::from(day).duration_since(date.local).as_secs_f64();
            let own = DAY * days_after(*first_day, *has_leap_day, day);
            // A day's rows end with that of 24:00.
            let after = |time: f64| self.times.partition_point(|&it| it <= time);
            let of_day =
                if own == 0.0 && rows.is_empty() { 0 } else { after(own) }..after(own + DAY);
            if midnight > span.stop + DAY || of_day.is_empty() && !rows.is_empty() {
                break;
            }
            rows.extend(of_day.map(|row| (midnight + self.times[row] - own, row)));
        }
        Ok(Placement::Repeated(rows))
    }
}

/// Which day of a typical year stands for this one. Without 29 February, the 28th comes twice.
fn days_after(first_day: u16, has_leap_day: bool, date: civil::Date) -> f64 {
    let (month, length) = (date.month(), 365 + u16::from(has_leap_day));
    let day = if month == 2 && !has_leap_day { date.day().min(28) } else { date.day() };
    let day = day_of_year(month, day, has_leap_day).unwrap_or(0);
    ((day + length - first_day) % length).into()
}
