//! Turns the dates of a table's rows into the seconds that have passed, across clock changes.

use fmuloop_master::table::Date;
use jiff::civil::{self, Weekday};

use super::Calendar;
use super::builder::Builder;
use super::stamp::{Entry, Stamp};
use crate::error::Place;
use crate::{Error, Result};

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;

/// A row by its clock.
#[derive(Clone, Copy)]
struct Moment {
    row: usize,
    day: Option<civil::Date>,
    /// Seconds from the midnight before the first row, as if the clocks never changed.
    reading: f64,
    offset: Option<i32>,
    /// That of an interval, by the same clock.
    length: Option<f64>,
}

/// Gives the table its times and its calendar. Rows come in order of time, a missing interval
/// becomes a gap, and an empty row for an hour that the clocks skip is dropped. `heading` is that
/// of the dates.
pub fn apply(entries: &[Entry], heading: &str, builder: &mut Builder) -> Result {
    let (order, doubt) = order_of_day_and_month(entries, builder)?;
    let mut moments = moments(entries, order).map_err(|row| {
        Error::input("this date has day and month the other way round")
            .at(builder.table.row_place(row))
    })?;
    let (Some(first), Some(last)) = (moments.first(), moments.last()) else { return Ok(()) };
    // Only a file that is longer than an hour can run backwards through a clock change.
    let leeway = if first.reading - last.reading > HOUR { HOUR } else { 0.0 };
    if last.reading < first.reading
        && moments.windows(2).all(|it| it[1].reading <= it[0].reading + leeway)
        && moments.len() > 2
    {
        moments.reverse();
    }
    let is_skipped = |three: &[Moment]| {
        let [before, hour, after] = [0, 1, 2].map(|it| builder.has_number(three[it].row));
        before
            && !hour
            && after
            && three[2].reading - three[0].reading == 2.0 * HOUR
            && skips_to(&three[2])
    };
    let skipped =
        Vec::from_iter(moments.windows(3).filter(|it| is_skipped(it)).map(|it| it[1].row));
    moments.retain(|moment| !skipped.contains(&moment.row));
    if moments.iter().any(|it| !is_skipped_in_zone(it, heading)) {
        moments.retain(|moment| !is_skipped_in_zone(moment, heading));
    }
    check_one_series(&moments, entries, builder)?;

    let origin = moments[0];
    let (mut rows, mut times, mut clock_changes) = (Vec::new(), Vec::<f64>::new(), Vec::new());
    let mut correction = 0.0;
    for (index, moment) in moments.iter().enumerate() {
        let place = || builder.table.row_place(moment.row);
        let change = if index > 0 { clock_change(&moments, index, place)? } else { 0.0 };
        let time = moment.reading - origin.reading + correction + change;
        if change != 0.0 {
            correction += change;
            let repeats = moment.reading <= moments[index - 1].reading;
            let from = if repeats {
                (moment.reading / HOUR).floor() * HOUR + change
            } else {
                moment.reading
            };
            clock_changes.push((from - origin.reading, correction));
        } else if let Some(&earlier) = times.last()
            && let Some(length) = moments[index - 1].length
            && length > 0.0
            // Some exports end an interval a second or a minute before the next.
            && time > earlier + length + (0.1 * length).min(DAY)
        {
            rows.push(None);
            times.push(earlier + length);
        }
        rows.push(Some(moment.row));
        times.push(time);
    }
    if !rows.iter().copied().eq((0..entries.len()).map(Some)) {
        builder.rearrange(&rows);
    }
    let table = &mut builder.table;
    table.end =
        moments[moments.len() - 1].length.map(|length| times[times.len() - 1] + length.max(0.0));
    table.times = times;
    let seconds = jiff::SignedDuration::from_secs_f64(entries[origin.row].0.seconds.unwrap_or(0.0));
    let local = origin.day.and_then(|day| civil::DateTime::from(day).checked_add(seconds).ok());
    let dates = local.map(|local| Calendar::Dates {
        origin: Date { local, offset: origin.offset },
        clock_changes,
    });
    table.calendar = doubt.map(Calendar::Unclear).or(dates);
    Ok(())
}

/// ENTSO-E fills the hour that the clocks skip with a copy of the one before.
fn is_skipped_in_zone(moment: &Moment, heading: &str) -> bool {
    let zones = [("/WEST", 1.0), ("/CEST", 2.0), ("/EEST", 3.0)];
    let hour = (moment.reading.rem_euclid(DAY) / HOUR).floor();
    moment
        .day
        .is_some_and(|day| day.month() == 3 && day.day() >= 25 && day.weekday() == Weekday::Sunday)
        && zones.iter().any(|&(zone, skipped)| hour == skipped && heading.contains(zone))
}

/// Refuses dates that would read as steps or as years, where the file surely means something else.
fn check_one_series(moments: &[Moment], entries: &[Entry], builder: &Builder) -> Result {
    let (table, first) = (&builder.table, entries[0].0);
    let refuse = |moment: &Moment, message: &str, help: &str| {
        Err(Error::input(message).help(help).at(table.row_place(moment.row)))
    };
    if let Some(three) =
        moments.windows(3).find(|it| first.seconds.is_none() && it[0].reading == it[2].reading)
    {
        let help = "put the time of day beside it, as 13:00 or in a column `hour` from 0";
        return refuse(
            &three[2],
            "this is the third row of one date, and it has no time of day",
            help,
        );
    }
    if let Some(two) = moments
        .windows(2)
        .find(|it| first.has_short_year && it[1].reading - it[0].reading > 360.0 * DAY)
    {
        return refuse(
            &two[1],
            "this date lies a year after the one before",
            "write the years with four digits",
        );
    }
    let repeats = Vec::from_iter(moments.windows(2).filter(|it| it[0].reading == it[1].reading));
    if repeats.len() > 1 && 2 * repeats.len() >= moments.len() {
        let labels = |column: &super::Column, two: &[Moment]| {
            let word = |it: &Moment| {
                let at = column.words.binary_search_by_key(&(it.row as u32), |word| word.0).ok()?;
                Some(column.words[at].1.clone()).filter(|it| it.starts_with(char::is_alphabetic))
            };
            word(&two[0]).zip(word(&two[1])).is_some_and(|(one, other)| one != other)
        };
        if let Some(column) = table
            .columns
            .iter()
            .find(|it| table.columns.len() > 1 && repeats.iter().all(|two| labels(it, two)))
        {
            let message = format!("every date comes once for each `{}`", column.label());
            return refuse(&repeats[0][1], &message, "keep the rows of one, or give each a column");
        }
    }
    Ok(())
}

/// Fails with the row whose date does not exist in this order.
fn moments(entries: &[Entry], order: usize) -> std::result::Result<Vec<Moment>, usize> {
    let first_day = entries.first().and_then(|entry| entry.0.days[order]);
    let reading = |stamp: &Stamp| {
        let days = stamp.days[order]
            .zip(first_day)
            .map(|(day, first)| day.duration_since(first).as_secs_f64());
        days.unwrap_or(0.0) + stamp.seconds.unwrap_or(0.0)
    };
    let (mut moments, mut midnight) = (Vec::<Moment>::with_capacity(entries.len()), 0.0);
    for (row, (start, end)) in entries.iter().enumerate() {
        let day = start.days[order];
        if day.is_none() && start.is_dated() {
            return Err(row);
        }
        // Times of day alone begin again at midnight.
        if day.is_none()
            && moments
                .last()
                .is_some_and(|last| last.reading - midnight - reading(start) > 0.5 * DAY)
        {
            midnight += DAY;
        }
        let length = end.map(|end| match end.days[order] {
            Some(_) => reading(&end) - reading(start),
            None => (reading(&end) - start.seconds.unwrap_or(0.0)).rem_euclid(DAY),
        });
        moments.push(Moment {
            row,
            day,
            reading: midnight + reading(start),
            offset: start.offset,
            length,
        });
    }
    Ok(moments)
}

/// 0 for the day first and 1 for the month. With it comes an error if the file leaves that open,
/// but only its date and not its times depend on it.
fn order_of_day_and_month(entries: &[Entry], builder: &Builder) -> Result<(usize, Option<Error>)> {
    let table = &builder.table;
    let differs = |entry: &Entry| entry.0.days[0] != entry.0.days[1];
    let (None, Some(row)) = (table.reading.is_day_first, entries.iter().position(differs)) else {
        return Ok((usize::from(table.reading.is_day_first == Some(false)), None));
    };
    let only = |entry: &Entry| {
        entry.0.days.iter().position(Option::is_some).filter(|_| entry.0.days.contains(&None))
    };
    if let Some(order) = entries.iter().find_map(only) {
        return Ok((order, None));
    }
    let steps = [0, 1].map(|order| {
        Vec::from_iter(
            moments(entries, order)
                .unwrap_or_default()
                .windows(2)
                .map(|it| it[1].reading - it[0].reading),
        )
    });
    let doubt = Error::input("nothing in the file tells whether the day or the month comes first")
        .help("say it with dates = \"day-first\" or \"month-first\", or with --dates")
        .at(table.row_place(row));
    // Rows that come several times a day do not pause for a month at each midnight.
    let longest =
        steps.each_ref().map(|steps| steps.iter().fold(0.0, |most, step| step.abs().max(most)));
    let is_ordered = steps
        .each_ref()
        .map(|it| it.iter().all(|step| *step >= -HOUR) || it.iter().all(|step| *step <= HOUR));
    let is_right = |order: usize| {
        is_ordered[order]
            && (!is_ordered[1 - order] || longest[order] < DAY && longest[1 - order] > 27.0 * DAY)
    };
    match (0..2).find(|&order| is_right(order)) {
        Some(order) => Ok((order, None)),
        None if steps[0] == steps[1] => Ok((0, Some(doubt))),
        None => Err(doubt),
    }
}

/// The seconds by which the clock was put back before a row.
fn clock_change(moments: &[Moment], index: usize, place: impl Fn() -> Place) -> Result<f64> {
    let (before, now) = (&moments[index - 1], &moments[index]);
    if let Some((earlier, offset)) = before.offset.zip(now.offset) {
        return Ok((earlier - offset).into());
    }
    let step_to =
        |index: usize| Some(moments.get(index)?.reading - moments[index.checked_sub(1)?].reading);
    let (step, hour) = (now.reading - before.reading, now.reading.rem_euclid(DAY) / HOUR);
    let neighbours = || [index - 1, index + 1].into_iter().filter_map(step_to);
    let is_hourly = neighbours().count() > 0 && neighbours().all(|it| it == HOUR);
    // A small step back is a logger's jitter, unless it leaves just the usual step.
    let is_an_hour =
        step <= -0.5 * HOUR || neighbours().any(|usual| (step + HOUR - usual).abs() <= 0.1 * usual);
    let repeats = (-HOUR..0.0).contains(&step) && is_an_hour
        || step == 0.0 && (is_hourly || now.length.is_some());
    let is_season = |day: civil::Date| {
        day.weekday() == Weekday::Sunday
            && matches!((day.month(), day.day()), (10, 25..) | (4 | 11, ..=7))
    };
    if repeats && (1.0..4.0).contains(&hour) && now.day.is_some_and(is_season) {
        return Ok(HOUR);
    }
    if step == 0.0 && now.length.is_some() {
        return Err(Error::input("this interval comes twice")
            .help("keep the rows of one area or auction")
            .at(place()));
    }
    if step == 0.0 && is_hourly && now.day.is_some() && !(4.0..23.0).contains(&hour) {
        let doubt = Error::input("this date repeats, and is taken for a step in the values");
        doubt
            .help("if the clocks went back here, give the dates an offset, such as +01:00")
            .at(place())
            .warn();
    }
    let is_usual =
        neighbours().any(|usual| usual <= HOUR && (step - HOUR - usual).abs() <= 0.1 * usual);
    let misses_hour = before.reading < (now.reading / HOUR).floor() * HOUR - HOUR;
    Ok(if is_usual && misses_hour && skips_to(now) { -HOUR } else { 0.0 })
}

/// Whether clocks skip the hour before this one in Europe, North America, Australia or New Zealand.
fn skips_to(moment: &Moment) -> bool {
    let is_day = |day: civil::Date| {
        day.weekday() == Weekday::Sunday
            && matches!((day.month(), day.day()), (3, 8..=14 | 25..) | (9, 24..) | (10, ..=7))
    };
    moment.offset.is_none()
        && moment.day.is_some_and(is_day)
        && (2.0..5.0).contains(&(moment.reading.rem_euclid(DAY) / HOUR))
}
