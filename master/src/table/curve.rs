//! One column as a run reads it: on the run's time axis, in the variable's unit, and without gaps.

use std::ops::Range;
use std::sync::Arc;

use fmuloop_standard::TypedValue;
use serde::{Deserialize, Serialize};

use super::calendar::Placement;
use super::{Calendar, Column, Span, Table};
use crate::error::Place;
use crate::plan::just_after;
use crate::text::exact;
use crate::{Error, Result};

/// A column of a table, and how to take it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Selection {
    #[serde(skip)]
    pub table: Arc<Table>,
    pub index: usize,
    /// In place of the file's. Empty for plain numbers.
    pub unit: Option<String>,
    pub bridges_gaps: bool,
}

#[derive(Default)]
pub struct Curve {
    /// Never decreasing. A repeated time is a step.
    pub times: Vec<f64>,
    /// For a String, indices into `texts`.
    pub values: Vec<f64>,
    pub texts: Vec<TypedValue>,
    pub holds: bool,
    /// The stretch of the run's time that the whole table speaks of.
    pub covered: (f64, f64),
}

/// A cell that is not empty.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub number: Option<f64>,
    /// Empty for a number whose spelling was not kept.
    pub text: &'a str,
}

/// Whether this is how some program writes that a value is missing.
pub fn is_gap(cell: &str) -> bool {
    let markers = ["", "-", "--", "nan", "na", "n/a", "n/e", "#n/a", "null", "none", "missing"];
    markers.iter().any(|marker| cell.eq_ignore_ascii_case(marker))
}

impl Selection {
    pub fn new(table: &Arc<Table>, index: usize) -> Self {
        Self { table: Arc::clone(table), index, unit: None, bridges_gaps: false }
    }

    pub fn column(&self) -> &Column {
        &self.table.columns[self.index]
    }

    pub fn unit(&self) -> Option<&str> {
        self.unit.as_deref().or(self.column().unit.as_deref()).filter(|unit| !unit.is_empty())
    }

    /// The rows that a run needs, each through `convert`. With `margin` seconds beyond its stop,
    /// it is the whole table, as a forecast wants it.
    pub fn curve(
        &self,
        span: &Span,
        holds: bool,
        margin: Option<f64>,
        mut convert: impl FnMut(Entry) -> Result<f64>,
    ) -> Result<Curve> {
        let (table, column) = (&*self.table, self.column());
        let placed =
            table.place_rows(&Span { stop: span.stop + margin.unwrap_or(0.0), ..*span })?;
        // A mean belongs to the middle of its stretch, or holds from the start of it.
        let lead = if holds { column.averaging } else { 0.5 * column.averaging };
        let covered = self.covered(&placed, span)?;
        let first = placed.count(|time| time - lead <= just_after(span.start)).saturating_sub(1);
        let before_stop = placed.count(|time| just_after(time - lead) < span.stop);
        let needed = first..(before_stop + usize::from(!holds)).clamp(first + 1, placed.len());
        let kept = match margin {
            Some(_) => 0..placed.len(),
            None => {
                first..placed.count(|time| time - lead <= just_after(span.stop)).max(needed.end)
            }
        };

        let mut curve = Curve { holds, covered, ..Curve::default() };
        for index in kept {
            let (time, row) = placed.get(index);
            let value = match self.read(row, &mut convert) {
                Err(error) if needed.contains(&index) => return Err(error),
                read => read.ok().flatten(),
            };
            curve.times.extend(value.map(|_| time - lead));
            curve.values.extend(value);
        }
        if curve.times.is_empty() || margin.is_none() && self.bridges_gaps {
            self.reach_across(&mut curve, &placed, needed, lead, &mut convert)?;
        }
        Ok(curve)
    }

    /// Adds the nearest values on either side of the run, where it begins or ends within a gap.
    fn reach_across(
        &self,
        curve: &mut Curve,
        placed: &Placement,
        needed: Range<usize>,
        lead: f64,
        convert: &mut impl FnMut(Entry) -> Result<f64>,
    ) -> Result {
        let mut point = |index| {
            let (time, row) = placed.get(index);
            Some((time - lead, self.read(row, convert).ok()??))
        };
        if let Some((time, value)) = (0..needed.start).rev().find_map(&mut point) {
            curve.times.insert(0, time);
            curve.values.insert(0, value);
        }
        let is_later = |point: &(f64, f64)| curve.times.last().is_none_or(|&last| point.0 > last);
        if let Some((time, value)) = (needed.end..placed.len()).filter_map(point).find(is_later) {
            curve.times.push(time);
            curve.values.push(value);
        }
        if curve.times.is_empty() {
            let error = Error::input(format!("`{}` has no values", self.column().label()));
            return Err(error.at(self.table.header_place()));
        }
        Ok(())
    }

    /// The numbers of some rows as they stand in the file, with gaps bridged if that is asked for.
    pub fn numbers(&self, rows: Range<usize>) -> Result<Vec<f64>> {
        let (times, mut bridge) = (&self.table.times, None);
        let mut plain = |entry: Entry| entry.number.ok_or_else(|| self.no_number(entry.text));
        let mut numbers = Vec::with_capacity(rows.len());
        for row in rows.clone() {
            numbers.push(match (self.read(row, &mut plain)?, &mut bridge) {
                (Some(number), _) => number,
                (None, Some(curve)) => Curve::at(curve, times[row]),
                (None, empty) => {
                    let span = Span {
                        start: times[rows.start],
                        stop: times[rows.end - 1],
                        date: None,
                        is_open: false,
                    };
                    empty.insert(self.curve(&span, false, None, &mut plain)?).at(times[row])
                }
            });
        }
        Ok(numbers)
    }

    pub fn no_number(&self, word: &str) -> Error {
        let is_infinite = word.parse::<f64>().is_ok();
        let cause = if is_infinite { "is not a finite number" } else { "is not a plain number" };
        Error::input(format!("`{word}` under `{}` {cause}", self.column().label()))
    }

    /// None for a gap that is to be bridged.
    fn read(
        &self,
        row: usize,
        convert: &mut impl FnMut(Entry) -> Result<f64>,
    ) -> Result<Option<f64>> {
        let column = self.column();
        let number = Some(column.value(row)).filter(|number| !number.is_nan());
        let text = column.word(row).unwrap_or("");
        let converted = match (number, text) {
            (None, "") => Err(Error::input(format!("`{}` has a gap here", column.label()))),
            _ => convert(Entry { number, text }),
        };
        let is_missing = number.is_none() && is_gap(text);
        match converted {
            Ok(value) => Ok(Some(value)),
            Err(_) if is_missing && self.bridges_gaps => Ok(None),
            Err(error) if is_missing => Err(error
                .help("to go straight across gaps, write gaps = \"bridge\" or --gaps bridge")
                .at(self.table.row_place(row))),
            Err(error) => Err(error.at(self.table.row_place(row))),
        }
    }

    /// Fails for a dated table that lies wholly outside the run.
    fn covered(&self, placed: &Placement, span: &Span) -> Result<(f64, f64)> {
        let table = &*self.table;
        let ends = placed.len().checked_sub(1).map(|last| [0, last].map(|index| placed.get(index)));
        let covered = ends.map(|[(first, first_row), (last, last_row)]| {
            // Weather begins at midnight, although its first row is an hour later.
            let is_weather = matches!(table.calendar, Some(Calendar::TypicalYear { .. }));
            let before = if is_weather && first_row == 0 { table.times[0] } else { 0.0 };
            (first - before, last + table.end.map_or(0.0, |end| end - table.times[last_row]))
        });
        match (covered, &table.calendar, span.date) {
            (Some((first, last)), _, _) if first <= span.stop && last >= span.start => {
                Ok((first, last))
            }
            (_, Some(calendar), Some(date)) => {
                let days = exact((table.times[table.times.len() - 1] / 8640.0).round() / 10.0);
                let message = format!(
                    "it covers {days} days from {}, and nothing of the run from {date}",
                    calendar.beginning()
                );
                Err(Error::input(message).at(Place::from(&*table.path)))
            }
            _ => Ok(covered.unwrap_or_default()),
        }
    }
}

impl Curve {
    /// The value at `time`: after a step that falls on it, and constant beyond either end.
    pub fn at(&self, time: f64) -> f64 {
        let Self { times, values, .. } = self;
        // The run's times and the table's may differ by rounding.
        match times.partition_point(|&row| row <= just_after(time)) {
            0 => values[0],
            next if self.holds || next == values.len() => values[next - 1],
            next => {
                let share = (time - times[next - 1]) / (times[next] - times[next - 1]);
                values[next - 1] + share.max(0.0) * (values[next] - values[next - 1])
            }
        }
    }

    /// The times of its steps.
    pub fn jumps(&self) -> impl Iterator<Item = f64> {
        let Self { times, values, holds, .. } = self;
        let jumps = move |&row: &usize| {
            values[row] != values[row - 1] && (*holds || times[row] == times[row - 1])
        };
        (1..times.len()).filter(jumps).map(move |row| times[row])
    }

    /// None unless it drives a String.
    pub fn text_at(&self, time: f64) -> Option<&TypedValue> {
        (!self.texts.is_empty()).then(|| &self.texts[self.at(time) as usize])
    }
}
