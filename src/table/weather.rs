//! Weather of a typical year: EnergyPlus files (EPW) and NREL's TMY3.
//!
//! Their months come from different years, so the year is ignored. A row stands at the end of its
//! hour, which makes the first one 01:00. Radiation is the mean over that hour.

use std::path::Path;

use fmuloop_master::table::day_of_year;

use super::builder::{self, Builder};
use super::{Calendar, Column, Reading, Table, heading};
use crate::error::{Place, require};
use crate::{Error, Result};

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;
/// The fields of an EPW row before its first value.
const EPW_LEADING: usize = 6;

/// From field 7 on: the name, the unit, and the number from which a value counts as missing.
const EPW_FIELDS: [(&str, &str, f64); 29] = [
    ("Dry Bulb Temperature", "degC", 99.9),
    ("Dew Point Temperature", "degC", 99.9),
    ("Relative Humidity", "%", 999.0),
    ("Atmospheric Station Pressure", "Pa", 999_900.0),
    ("Extraterrestrial Horizontal Radiation", "W/m2", 9999.0),
    ("Extraterrestrial Direct Normal Radiation", "W/m2", 9999.0),
    ("Horizontal Infrared Radiation Intensity", "W/m2", 9999.0),
    ("Global Horizontal Radiation", "W/m2", 9999.0),
    ("Direct Normal Radiation", "W/m2", 9999.0),
    ("Diffuse Horizontal Radiation", "W/m2", 9999.0),
    ("Global Horizontal Illuminance", "cd/m2", 999_900.0),
    ("Direct Normal Illuminance", "cd/m2", 999_900.0),
    ("Diffuse Horizontal Illuminance", "cd/m2", 999_900.0),
    ("Zenith Luminance", "cd/m2", 99_990.0),
    ("Wind Direction", "deg", 999.0),
    ("Wind Speed", "m/s", 999.0),
    ("Total Sky Cover", "", 99.0),
    ("Opaque Sky Cover", "", 99.0),
    ("Visibility", "km", 9999.0),
    ("Ceiling Height", "m", 99_999.0),
    ("Present Weather Observation", "", f64::INFINITY),
    ("Present Weather Codes", "", f64::INFINITY),
    ("Precipitable Water", "mm", 999.0),
    ("Aerosol Optical Depth", "", 0.999),
    ("Snow Depth", "cm", 999.0),
    ("Days Since Last Snowfall", "", 99.0),
    ("Albedo", "", 999.0),
    ("Liquid Precipitation Depth", "mm", 999.0),
    ("Liquid Precipitation Quantity", "h", 99.0),
];

/// The month, the day, and the seconds into that day.
type Moment = (i8, i8, f64);

/// None for any other kind of file.
pub fn read(path: &Path, text: &str, reading: &Reading) -> Option<Result<Table>> {
    let header =
        |start: &str| text.lines().zip(1..).take(10).find(|(line, _)| line.starts_with(start));
    if text.starts_with("LOCATION,") {
        let missing = || Error::input("the weather file has no line `DATA PERIODS`");
        return Some(
            header("DATA PERIODS,").ok_or_else(missing).and_then(|it| epw(path, text, it, reading)),
        );
    }
    header("Date (MM/DD/YYYY),Time (HH:MM),").map(|it| tmy3(path, text, it, reading))
}

fn epw(path: &Path, text: &str, (periods, line): (&str, u64), reading: &Reading) -> Result<Table> {
    let per_hour = periods
        .split(',')
        .nth(2)
        .and_then(|it| it.trim().parse::<u8>().ok())
        .filter(|it| (1..=60).contains(it));
    let per_hour = per_hour.ok_or_else(|| {
        Error::input("expected from 1 to 60 records per hour").at(Place::line(path, line))
    })?;
    let columns = (0..EPW_FIELDS.len())
        .map(|field| epw_column(field, EPW_LEADING + 1 + field, HOUR / f64::from(per_hour)));
    let table = Table { columns: columns.collect(), ..builder::empty(path, line, reading) };
    let mut table = rows(table, text, |cells| {
        let [month, day, hour, minute] =
            [1, 2, 3, 4].map(|index| cells.get(index)?.parse::<i8>().ok());
        // An hourly file may say 0 or 60, and both mean the end of the hour.
        let minute = if per_hour == 1 || minute? == 0 { 60 } else { minute? };
        let (hour, minute) = (
            hour.filter(|it| (1..=24).contains(it))?,
            Some(minute).filter(|it| (1..=60).contains(it))?,
        );
        Some((month?, day?, HOUR * f64::from(hour - 1) + 60.0 * f64::from(minute)))
    })?;
    table
        .columns
        .iter_mut()
        .enumerate()
        .for_each(|(field, column)| mark_missing_of_epw(field, column));
    Ok(table)
}

fn epw_column(field: usize, number: usize, interval: f64) -> Column {
    let (name, unit, _) = EPW_FIELDS[field];
    let is_mean = name.contains("Radiation") || name.contains("uminance");
    let unit = Some(unit.to_owned()).filter(|unit| !unit.is_empty());
    Column {
        unit,
        averaging: if is_mean { interval } else { 0.0 },
        ..heading::column(number, name)
    }
}

fn mark_missing_of_epw(field: usize, column: &mut Column) {
    mark_missing(column, |value| value >= EPW_FIELDS[field].2);
}

fn mark_missing(column: &mut Column, is_missing: impl Fn(f64) -> bool) {
    column.values =
        column.values.iter().map(|&it| if is_missing(it) { f64::NAN } else { it }).collect();
    column.words.retain(|word| !word.1.parse().is_ok_and(&is_missing));
}

fn tmy3(
    path: &Path,
    text: &str,
    (headings, line): (&str, u64),
    reading: &Reading,
) -> Result<Table> {
    let columns = headings.split(',').zip(1..).skip(2).map(|(heading, number)| {
        let column = heading::column(number, heading.trim());
        let is_mean = matches!(column.unit.as_deref(), Some("W/m^2" | "lx" | "cd/m^2"));
        let unit = column.unit.clone().filter(|unit| fmuloop_standard::Unit::parse(unit).is_some());
        Column { averaging: if is_mean { HOUR } else { 0.0 }, unit, ..column }
    });
    let table = Table { columns: columns.collect(), ..builder::empty(path, line, reading) };
    let mut table = rows(table, text, |cells| {
        let mut fields = cells
            .iter()
            .take(2)
            .flat_map(|cell| cell.split(['/', ':']))
            .map(|it| it.parse::<u16>().ok());
        let [month, day, _year, hour, minute] = std::array::from_fn(|_| fields.next().flatten());
        let seconds = HOUR * f64::from(hour?) + 60.0 * f64::from(minute?);
        (seconds <= DAY).then_some((month?.try_into().ok()?, day?.try_into().ok()?, seconds))
    })?;
    table.columns.iter_mut().for_each(|column| mark_missing(column, |value| value == -9900.0));
    Ok(table)
}

fn rows(table: Table, text: &str, moment: impl Fn(&[&str]) -> Option<Moment>) -> Result<Table> {
    let reading = &table.reading;
    require!(
        reading.time.is_none() && reading.time_unit.is_none(),
        "a weather file has its own time, so leave out `time`"
    );
    let lines =
        text.lines().zip(1..).skip(table.header_line as usize).filter(|it| !it.0.trim().is_empty());
    let (mut builder, mut moments, mut width) =
        (Builder::new(table, b',', text.len()), Vec::new(), None);
    for (line, number) in lines {
        let cells = Vec::from_iter(line.trim_end_matches([',', ' ']).split(',').map(str::trim));
        let exists = |&(month, day, _): &Moment| day_of_year(month, day, true).is_some();
        let refuse = |cause| Error::input(cause).at(builder.table.place(number));
        moments.push(
            moment(&cells)
                .filter(exists)
                .ok_or_else(|| refuse("the row does not begin with a date and an hour"))?,
        );
        // A row that is cut short may end within a number.
        let count = line.matches(',').count();
        if count < *width.get_or_insert(count) && !text.ends_with('\n') && text.ends_with(line) {
            return Err(refuse("the file ends within this row"));
        }
        let added =
            builder.add_row(number, |column| cells.get(column.number - 1).copied().unwrap_or(""));
        added.map_err(|error| error.at(builder.table.place(number)))?;
    }
    let has_leap_day =
        moments.iter().any(|&(month, day, seconds)| (month, day) == (2, 29) && seconds > 0.0);
    let days = Vec::from_iter(
        moments.iter().filter_map(|&(month, day, _)| day_of_year(month, day, has_leap_day)),
    );
    let (mut table, mut years) = (builder.finish()?, 0.0);
    for (row, (&day, moment)) in days.iter().zip(&moments).enumerate() {
        years += f64::from(row > 0 && day + 300 < days[row - 1]);
        let since = years * (365.0 + f64::from(has_leap_day)) + f64::from(day) - f64::from(days[0]);
        table.times.push(DAY * since + moment.2);
    }
    table.calendar =
        days.first().map(|&first_day| Calendar::TypicalYear { first_day, has_leap_day });
    warn_of_missing_hours(&table);
    Ok(table)
}

fn warn_of_missing_hours(table: &Table) {
    if let Some(row) = table.times.windows(2).position(|pair| pair[1] - pair[0] > HOUR) {
        Error::input("hours are missing before this row, and are bridged")
            .at(table.row_place(row + 1))
            .warn();
    }
}

/// Names the columns of an EPW file that the Modelica Buildings library has converted.
pub fn adopt_converted(table: &mut Table) {
    for (field, column) in table.columns.iter_mut().enumerate().take(EPW_FIELDS.len()) {
        *column =
            Column { values: column.values.clone(), ..epw_column(field, column.number, HOUR) };
        mark_missing_of_epw(field, column);
    }
    // Its time counts from New Year, wherever the file begins.
    let has_leap_day = table.times.len() == 366 * 24;
    let year = 0.0..=(365.0 + f64::from(has_leap_day)) * DAY;
    table.calendar = Some(match table.times.iter().position(|time| !year.contains(time)) {
        None => Calendar::TypicalYear { first_day: 0, has_leap_day },
        Some(row) => Calendar::Unclear(
            Error::input("this weather goes on beyond one year, and so fits no date")
                .help("give `start` as the time from its New Year")
                .at(table.row_place(row)),
        ),
    });
}
