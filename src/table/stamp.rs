//! Reads a date, a time of day or both, as loggers, spreadsheets and exchanges write them.

use jiff::civil::Date;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

#[derive(Clone, Copy, Default)]
pub struct Stamp {
    /// With the day first and with the month first. Where the order is plain, both are the same.
    pub days: [Option<Date>; 2],
    /// From midnight.
    pub seconds: Option<f64>,
    /// Seconds ahead of UTC.
    pub offset: Option<i32>,
    /// Whether it has two digits in each field, so that the year could as well come first.
    pub has_short_year: bool,
}

/// A moment, or an interval with its end.
pub type Entry = (Stamp, Option<Stamp>);

impl Stamp {
    pub fn is_dated(&self) -> bool {
        self.days != [None; 2]
    }
}

/// None for anything else, and so for a plain number.
pub fn parse(cell: &str) -> Option<Entry> {
    const FIXED_SPACES: [char; 2] = ['\u{a0}', '\u{202f}'];
    if !cell.is_ascii() && cell.contains(FIXED_SPACES) {
        return parse(&cell.replace(FIXED_SPACES, " "));
    }
    // A duration, as pandas writes it.
    if let Some((days, clock)) = cell.split_once(" days ") {
        let seconds =
            86_400.0 * f64::from(days.parse::<u32>().ok()?) + time_of_day(clock.split(':'))?;
        return Some((Stamp { seconds: Some(seconds), ..Stamp::default() }, None));
    }
    match cell.split_once(" - ").or_else(|| cell.split_once(" – ")) {
        Some((start, end)) => Some((stamp(start.trim(), true)?, Some(stamp(end.trim(), true)?))),
        None => Some((stamp(cell, false)?, None)),
    }
}

fn stamp(text: &str, is_of_interval: bool) -> Option<Stamp> {
    let (days, rest) = date(text).unwrap_or(([None; 2], text));
    let has_short_year = text.len() - rest.len() == "yy/mm/dd".len()
        && text.get(2..3).is_some_and(|it| "/-".contains(it));
    let day = Stamp { days, has_short_year, ..Stamp::default() };
    let clock = rest.trim_start_matches([' ', 'T', 't', ',', '_']);
    if clock.is_empty() {
        return (days != [None; 2]).then_some(day);
    }
    let (digits, zone) = clock.split_at(
        clock.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(clock.len()),
    );
    let is_dated = days != [None; 2];
    let mut seconds = match digits.len() {
        // A spreadsheet's minutes, seconds and tenths.
        _ if !is_dated && digits.matches(':').count() == 1 && digits.contains('.') => {
            time_of_day(["0"].into_iter().chain(digits.split(':')))?
        }
        _ if digits.contains(':') => time_of_day(digits.split(':'))?,
        1 | 2 if is_dated || is_of_interval => time_of_day([digits])?,
        4 | 6 if is_dated => time_of_day(
            [&digits[..2], &digits[2..4], &digits[4..]].into_iter().filter(|it| !it.is_empty()),
        )?,
        _ => return None,
    };
    let mut zone = zone.trim_start();
    if let Some(half) =
        zone.get(..2).filter(|it| it.eq_ignore_ascii_case("am") || it.eq_ignore_ascii_case("pm"))
    {
        (seconds < 13.0 * 3600.0).then_some(())?;
        seconds = seconds % 43_200.0 + if half.starts_with(['p', 'P']) { 43_200.0 } else { 0.0 };
        zone = zone[2..].trim_start();
    }
    (!is_dated || seconds <= 86_400.0).then_some(Stamp {
        seconds: Some(seconds),
        offset: offset(zone)?,
        ..day
    })
}

/// The date that a text begins with, and the rest of it.
fn date(text: &str) -> Option<([Option<Date>; 2], &str)> {
    let (mut fields, mut rest, mut separator) = ([""; 3], text, ' ');
    for (index, field) in fields.iter_mut().enumerate() {
        if index > 0 {
            separator = rest.chars().next().filter(|c| "-./ ,".contains(*c))?;
            rest = rest[1..].trim_start_matches(' ');
        }
        let is_name = rest.starts_with(|c: char| c.is_ascii_alphabetic());
        let ends = |c: char| if is_name { !c.is_ascii_alphabetic() } else { !c.is_ascii_digit() };
        (*field, rest) = rest.split_at(rest.find(ends).unwrap_or(rest.len()));
    }
    let named = |field: &str| {
        let begins = |month: &&str| {
            field.len() >= 3
                && month.get(..field.len()).is_some_and(|it| it.eq_ignore_ascii_case(field))
        };
        MONTHS.iter().position(begins).map(|index| index as i8 + 1)
    };
    let make = |year: &str, month: &str, day: &str| {
        let century = match (year.len(), year.parse::<i16>().ok()?) {
            (4, _) => 0,
            (2, 69..) => 1900,
            (2, _) => 2000,
            _ => return None,
        };
        let month = named(month).or_else(|| month.parse().ok())?;
        Date::new(century + year.parse::<i16>().ok()?, month, day.parse().ok()?).ok()
    };
    let [first, second, third] = fields;
    let days = match (named(first), named(second)) {
        (None, None) if matches!(separator, ' ' | ',') => return None,
        _ if first.len() == 4 && named(first).is_none() => [make(first, second, third); 2],
        (Some(_), _) => [make(third, first, second); 2],
        // Nobody writes the month first with points.
        (_, name) if name.is_some() || separator == '.' => [make(third, second, first); 2],
        _ => [make(third, second, first), make(third, first, second)],
    };
    (days != [None; 2]).then_some((days, rest))
}

fn time_of_day<'a>(fields: impl IntoIterator<Item = &'a str>) -> Option<f64> {
    let mut fields = fields.into_iter();
    let hours: u32 = fields.next()?.parse().ok()?;
    let minutes: u8 = fields.next().map_or(Some(0), |it| it.parse().ok())?;
    let seconds: f64 = fields
        .next()
        .map_or(Some(0.0), |it| it.parse().or_else(|_| it.replace(',', ".").parse()).ok())?;
    (minutes < 60 && seconds < 61.0 && fields.next().is_none())
        .then(|| 3600.0 * f64::from(hours) + 60.0 * f64::from(minutes) + seconds)
}

/// None for a text that is no zone. A zone's name gives no offset: the rows show its clock changes.
fn offset(zone: &str) -> Option<Option<i32>> {
    let zone = zone.split('[').next()?.trim_matches(['(', ')', ' ']);
    let universal = ["UTC", "GMT", "Z", "z"].iter().find_map(|name| zone.strip_prefix(name));
    let rest = universal.unwrap_or(zone);
    let Some(digits) = rest.strip_prefix(['+', '-']) else {
        let is_name = (3..=4).contains(&rest.len())
            && rest.ends_with('T')
            && rest.bytes().all(|it| it.is_ascii_uppercase());
        return (rest.is_empty() || is_name).then_some(universal.map(|_| 0));
    };
    let ahead = match digits.split_at_checked(2) {
        Some((hours, minutes)) if digits.len() == 4 && !digits.contains(':') => {
            time_of_day([hours, minutes])?
        }
        _ => time_of_day(digits.split(':'))?,
    };
    (ahead < 86_400.0).then_some(Some(if rest.starts_with('-') { -ahead } else { ahead } as i32))
}
