//! Splits a column's heading into a name and a unit, however the unit is spelt.

use fmuloop_standard::{Unit, currency};

use super::Column;

/// The usual name of a unit, and others that people write for it.
const SPELLINGS: [(&str, &[&str]); 14] = [
    ("kWh", &["kwh"]),
    ("MWh", &["mwh"]),
    ("s", &["sec", "secs", "second", "seconds"]),
    ("ms", &["msec", "millis", "milliseconds"]),
    ("min", &["mins", "minute", "minutes"]),
    ("h", &["hr", "hrs", "hour", "hours"]),
    ("d", &["day", "days"]),
    ("degC", &["c", "degc", "deg c", "deg. c", "deg_c", "oc", "ºc", "° c", "℃", "celsius"]),
    ("degF", &["degf", "deg f", "deg_f", "ºf", "℉", "fahrenheit"]),
    ("K", &["kelvin"]),
    ("%", &["percent", "pct", "%rh"]),
    ("deg", &["°", "degree", "degrees"]),
    ("rpm", &["rpm"]),
    ("1", &["unitless"]),
];

/// Takes `name [unit]` and `name (unit)`. The brackets of `u[1]` and `der(x)` are part of the name.
pub fn column(number: usize, heading: &str) -> Column {
    let at_end = |open, close| heading.strip_suffix(close)?.rsplit_once(open);
    let is_index = |(name, inner): &(&str, &str)| {
        !name.ends_with(' ') && inner.chars().all(|c| c.is_ascii_digit() || c == ',')
    };
    // Less plain places count only for a known unit, and not for the likes of `y(t)`.
    let is_unit = |(name, inner): &(&str, &str)| {
        let is_argument =
            inner.len() == 1 && inner.starts_with(|c: char| c.is_lowercase() || c.is_ascii_digit());
        (!is_argument || name.eq_ignore_ascii_case("time") || name.ends_with(' ') || *name == "t")
            && !["der", "pre"].contains(name)
            && Unit::parse(&usual_spelling(inner)).is_some()
    };
    let within =
        || heading.split_once(" [").and_then(|(name, rest)| Some((name, rest.split_once(']')?.0)));
    // A letter alone, as in `Tank A`, is more often a label.
    let last_word = || {
        let (name, word) = heading.rsplit_once(' ')?;
        let name = name.strip_suffix(" in").unwrap_or(name);
        (word.contains(['°', '%', '/']) || name.ends_with(','))
            .then(|| (name.trim_end_matches(','), word))
    };
    let parts = (at_end("[", ']').filter(|parts| !is_index(parts)))
        .or_else(|| at_end(" (", ')'))
        .or_else(|| [at_end("(", ')'), within()].into_iter().flatten().find(is_unit))
        .or_else(|| {
            heading.find(" / ").map(|at| (&heading[..=at], &heading[at + 3..])).filter(is_unit)
        })
        .or_else(|| last_word().filter(|it| Unit::parse(&usual_spelling(it.1)).is_some()));
    let (name, unit) = parts.map_or((heading, None), |(name, inner)| (name.trim(), unit(inner)));
    Column { number, name: name.to_owned(), heading: heading.to_owned(), unit, ..Column::default() }
}

/// The unit in a cell of its own.
pub fn unit(cell: &str) -> Option<String> {
    let cell = super::layout::bare(cell);
    let within = |open, close| cell.strip_prefix(open)?.strip_suffix(close);
    let name = within('[', ']').or_else(|| within('(', ')')).unwrap_or(cell).trim();
    (!matches!(name, "" | "-")).then(|| usual_spelling(name))
}

/// Modelica's spelling of a unit, or the text as it is if that would not make it known.
pub fn usual_spelling(text: &str) -> String {
    if Unit::parse(text).is_some() {
        return text.to_owned();
    }
    let symbol = |symbol: &str| {
        let (symbol, lower, upper) =
            (symbol.trim(), symbol.trim().to_lowercase(), symbol.trim().to_uppercase());
        match SPELLINGS.iter().find(|(_, others)| others.contains(&&*lower)) {
            Some((usual, _)) => (*usual).to_owned(),
            None if Unit::parse(symbol).is_none() && currency::of(&upper) == Some(&upper) => upper,
            None => symbol
                .replace('²', "2")
                .replace('³', "3")
                .replace(['·', '⋅'], ".")
                .replace('μ', "µ"),
        }
    };
    let respelt = Vec::from_iter(text.split('/').map(symbol)).join("/");
    if Unit::parse(&respelt).is_some() { respelt } else { text.to_owned() }
}
