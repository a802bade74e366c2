//! Finds the column of time, or the several columns that make up a date or an interval.

use fmuloop_standard::Unit;

use super::stamp::{self, Stamp};
use super::{Column, Table};
use crate::{Error, Result};

/// By these a header is known, and the earlier is preferred. The last is LabVIEW's.
pub const NAMES: [&str; 5] = ["time", "timestamp", "datetime", "date", "x_value"];
const OTHER_NAMES: [&str; 9] =
    ["zeit", "tid", "temps", "tiempo", "tempo", "tijd", "seconds", "sec", "secs"];
const CLOCK_FIELDS: [&[&str]; 3] = [
    &["hour", "hours", "hr", "stunde", "heure", "hora"],
    &["minute", "minutes", "min"],
    &["second", "sec"],
];
const ENDS: [&str; 5] = ["end", "bis", "to", "stop", "until"];

pub enum TimeColumns {
    Seconds(usize),
    /// Cells that read as one stamp once they are joined, each after its separator.
    Stamp(Vec<(&'static str, usize)>),
}

impl TimeColumns {
    /// `table` has all the columns of the file, and `row` is its first. The header was known by
    /// the column `key`.
    pub fn find(table: &Table, row: &[&str], key: Option<usize>) -> Result<Self> {
        let columns = &table.columns;
        let entry = |index: usize| stamp::parse(row.get(index)?);
        let first = |test: fn(Stamp) -> bool| {
            (0..columns.len()).find(|&it| entry(it).is_some_and(|it| test(it.0)))
        };
        let named = |names: &[&str]| {
            columns.iter().position(|it| names.contains(&&*it.name.to_lowercase()))
        };
        let chosen =
            table.reading.time.as_deref().map(|key| table.column(key)).transpose()?.or(key);
        let clock = first(|it| !it.is_dated());
        let hours = CLOCK_FIELDS.into_iter().map_while(named);
        let hours = Vec::from_iter([" ", ":", ":"].into_iter().zip(hours));

        let day = first(|it| it.is_dated() && it.seconds.is_none())
            .map(|day| vec![("", day)])
            .or_else(|| {
                let parts = ["year", "month", "day"].map(|name| named(&[name]));
                ["", "-", "-"]
                    .into_iter()
                    .zip(parts)
                    .map(|(separator, part)| Some((separator, part?)))
                    .collect()
            });
        let whole = |index: &usize| {
            entry(*index).is_some_and(|(it, _)| it.is_dated() && it.seconds.is_some())
        };
        let mut parts = match (chosen, day) {
            (Some(index), day) if entry(index).is_none() => {
                if day.is_some()
                    && columns[index].unit.is_none()
                    && table.reading.time_unit.is_none()
                {
                    let name = columns[index].label();
                    let message =
                        format!("`{name}` is taken as seconds, and the date is passed over");
                    let help = format!("call it `hour` if it is one, or else `{name} [s]`");
                    Error::input(message).help(help).at(table.header_place()).warn();
                }
                return Ok(Self::Seconds(index));
            }
            (Some(index), _) if whole(&index) => vec![("", index)],
            (None, _) if (0..columns.len()).any(|it| whole(&it)) => {
                Vec::from_iter((0..columns.len()).find(whole).map(|it| ("", it)))
            }
            (chosen, Some(day)) => {
                let is_dated = |index: &usize| entry(*index).is_some_and(|it| it.0.is_dated());
                let day = chosen.filter(is_dated).map_or(day, |index| vec![("", index)]);
                let clock = chosen.filter(|it| !is_dated(it)).or(clock);
                [day, clock.map_or(hours, |index| vec![(" ", index)])].concat()
            }
            (chosen, None) => match chosen.or(clock) {
                Some(index) => vec![("", index)],
                None => return Self::of_numbers(columns),
            },
        };
        let next = parts[parts.len() - 1].1 + 1;
        let is_end = |column: &Column| {
            column
                .name
                .split(|c: char| !c.is_alphabetic())
                .any(|word| ENDS.contains(&&*word.to_lowercase()))
        };
        parts.extend(
            (entry(next).is_some() && columns.get(next).is_some_and(is_end))
                .then_some((" - ", next)),
        );
        Ok(Self::Stamp(parts))
    }

    fn of_numbers(columns: &[Column]) -> Result<Self> {
        let has_time_unit = |column: &Column| {
            column
                .unit
                .as_deref()
                .and_then(Unit::parse)
                .is_some_and(|it| it.measures_the_same_as(&Unit::SECOND))
        };
        // A capital T is a temperature more often than a time, and `time_h` is not in seconds.
        let is_time = |column: &Column| {
            let name = column.name.to_lowercase();
            column.name == "t"
                || OTHER_NAMES.contains(&&*name)
                || ["time_s", "time_sec", "t_s"].contains(&&*name)
                || has_time_unit(column) && (name.contains("time") || column.number == 1)
        };
        let is_headless = columns.iter().all(|column| column.name.is_empty());
        let found = columns.iter().position(is_time).or(is_headless.then_some(0));
        found.map(Self::Seconds).ok_or_else(no_time)
    }

    pub fn contains(&self, index: usize) -> bool {
        match self {
            Self::Seconds(own) => *own == index,
            Self::Stamp(parts) => parts.iter().any(|part| part.1 == index),
        }
    }
}

pub fn no_time() -> Error {
    let help =
        "the header is like `time,plant.u`; or choose the column, with time = \"name\" or --time";
    Error::input("found no header with a column `time`").help(help)
}
