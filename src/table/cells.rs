//! Reads numbers and dates from cells, and refuses those that could mean two things.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use crate::Error;

type Cell<T> = Result<T, &'static str>;

/// Where one decimal mark has been seen.
#[derive(Default)]
struct Mark {
    first: Option<(u64, String)>,
    /// Whether it has stood where no thousands separator could.
    is_certain: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Clock {
    Seconds,
    /// The first row's date, and whether it had an offset from UTC.
    Dates(Timestamp, bool),
}

pub struct CellReader {
    delimiter: u8,
    point: Mark,
    comma: Mark,
    clock: Option<Clock>,
}

impl CellReader {
    pub fn new(delimiter: u8) -> Self {
        Self { delimiter, point: Mark::default(), comma: Mark::default(), clock: None }
    }

    pub fn number(&mut self, cell: &str, line: u64) -> Cell<f64> {
        let number = match cell.parse::<f64>() {
            Ok(number) => number,
            Err(_) if cell.eq_ignore_ascii_case("true") => 1.0,
            Err(_) if cell.eq_ignore_ascii_case("false") => 0.0,
            Err(_) => respelt(cell).parse().map_err(|_| "is not a plain number")?,
        };
        for (symbol, mark) in [('.', &mut self.point), (',', &mut self.comma)] {
            if !mark.is_certain
                && let Some((whole, fraction)) = cell.split_once(symbol)
            {
                let whole = whole.trim_start_matches(['+', '-']);
                let could_group = (1..=3).contains(&whole.len())
                    && !whole.starts_with('0')
                    && fraction.len() == 3;
                mark.is_certain = !could_group;
                mark.first.get_or_insert_with(|| (line, cell.to_owned()));
            }
        }
        if number.is_finite() { Ok(number) } else { Err("is not a finite number") }
    }

    /// A number, or the seconds from the first row's date to this one.
    pub fn time(&mut self, cell: &str, line: u64) -> Cell<f64> {
        let is_date =
            cell.as_bytes().get(4) == Some(&b'-') && cell.len() >= 10 && !cell.contains(['e', 'E']);
        let date = if is_date {
            Some(date(cell).ok_or("is not a date such as 2024-01-31 08:00:00")?)
        } else {
            None
        };
        let clock = date.map_or(Clock::Seconds, |(instant, zoned)| Clock::Dates(instant, zoned));
        match (*self.clock.get_or_insert(clock), clock) {
            (Clock::Seconds, Clock::Seconds) => self
                .number(cell, line)
                .ok()
                .filter(|_| !cell.starts_with(char::is_alphabetic))
                .ok_or("is neither a number nor a date such as 2024-01-31 08:00:00"),
            (Clock::Dates(first, zoned), Clock::Dates(instant, also_zoned))
                if zoned == also_zoned =>
            {
                Ok(instant.duration_since(first).as_secs_f64())
            }
            _ => Err("is not written like the time in the first row"),
        }
    }

    pub fn has_dates(&self) -> bool {
        matches!(self.clock, Some(Clock::Dates(..)))
    }

    /// Fails with a line unless the whole file agrees on one decimal mark.
    pub fn finish(&self) -> Result<(), (u64, Error)> {
        // Semicolons suggest decimal commas, and other separators decimal points.
        let unusual = if self.delimiter == b';' { &self.point } else { &self.comma };
        let help = "write every number with the same decimal mark and no thousands separator";
        match (&self.point.first, &self.comma.first, &unusual.first) {
            (Some(point), Some(comma), _) => {
                let ((earlier, first), (line, second)) = (point.min(comma), point.max(comma));
                let message =
                    format!("`{second}` has another decimal mark than `{first}` on line {earlier}");
                Err((*line, Error::input(message).help(help)))
            }
            (_, _, Some((line, cell))) if !unusual.is_certain => {
                let message =
                    format!("`{cell}` could have a decimal mark or a thousands separator");
                Err((
                    *line,
                    Error::input(message)
                        .help("add a zero after a decimal, or remove the separator"),
                ))
            }
            _ => Ok(()),
        }
    }
}

/// A number with a decimal point and an ASCII minus.
pub fn respelt(cell: &str) -> String {
    cell.replace(',', ".").replace('−', "-")
}

fn date(cell: &str) -> Option<(Timestamp, bool)> {
    if let Ok(instant) = cell.parse() {
        return Some((instant, true));
    }
    Some((TimeZone::UTC.to_timestamp(cell.parse::<DateTime>().ok()?).ok()?, false))
}
