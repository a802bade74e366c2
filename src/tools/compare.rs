//! Results beside a reference.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use fmuloop_standard::{Unit, currency};
use indexmap::IndexMap;
use serde_json::json;

use super::Answer;
use crate::error::{quoted_list, require};
use crate::results::comparison::{Difference, Record, difference};
use crate::results::{Figure, Line, Panel, Trace};
use crate::system::Scale;
use crate::table::{self, Calendar, Selection};
use crate::text::{exact, rounded};
use crate::{Data, Error, Result};

/// Of the variables, those that differ most come first.
const MAX_LISTED: usize = 40;
const MAX_PLOTTED: usize = 24;
const POINTS_PER_TRACE: usize = 1500;

/// Measures results against a reference.
#[derive(Clone)]
#[non_exhaustive]
pub struct Compare {
    /// The largest difference that passes, as a share of the variable's range in the reference.
    pub tolerance: f64,
    /// The variables to compare. None means all that a table shares with the reference.
    pub variable: Vec<String>,
    /// Whether a jump counts that one table shows a row later than the other.
    pub strict: bool,
    /// Whether a table may cover only a part of the reference's time.
    pub partial: bool,
}

impl Default for Compare {
    fn default() -> Self {
        Self { tolerance: 0.01, variable: Vec::new(), strict: false, partial: false }
    }
}

/// One variable of one table, beside the reference's.
#[derive(Clone)]
struct Pair {
    /// The position of that table among the others.
    table: usize,
    reference: Selection,
    other: Selection,
    difference: Difference,
}

impl Pair {
    fn file(&self) -> std::path::Display<'_> {
        self.other.table.path.display()
    }
}

impl Compare {
    /// The answer has `within` and `differences`, and its [`check`](Answer::check) fails unless all
    /// are within the tolerance.
    pub fn run(&self, reference: &Data, others: &[Data]) -> Result<Answer> {
        require!(self.tolerance >= 0.0, "--tolerance must not be negative");
        require!(!others.is_empty(), "there is nothing to compare with the reference");
        let reference = reference.columns()?;
        let others = others.iter().map(Data::columns).collect::<Result<Vec<_>>>()?;
        let (mut pairs, mut warnings, mut cut_short) = (Vec::new(), Vec::new(), None);
        for (table, columns) in others.iter().enumerate() {
            warnings.extend(doubt_of_calendars(&reference[0], &columns[0]));
            let missing = missing_time(&reference[0], &columns[0])?;
            warnings
                .extend(missing.iter().map(|it| format!("{it}; only what they share is compared")));
            cut_short = cut_short.or(missing.filter(|_| !self.partial));
            for (reference, other) in self.shared(&reference, columns, &mut warnings)? {
                warnings.extend(doubt_of_units(reference, other));
                let [(times, values), (own_times, own_values)] = curves(reference, other)?;
                let found = difference(
                    Record { times: &times, values: &values },
                    Record { times: &own_times, values: &own_values },
                    self.strict,
                );
                let none = || {
                    Error::input(format!(
                        "{} and {} have no time in common",
                        reference.table.path.display(),
                        other.table.path.display()
                    ))
                };
                let difference = found.ok_or_else(none)?;
                pairs.push(Pair {
                    table,
                    reference: reference.clone(),
                    other: other.clone(),
                    difference,
                });
            }
        }
        pairs.sort_by(|a, b| b.difference.share.total_cmp(&a.difference.share));
        let beyond = pairs.iter().filter(|it| it.difference.share > self.tolerance).count();
        warnings.extend(pairs.iter().filter(|it| it.difference.late_jumps > 0).take(8).map(|it| {
            let (name, count) = (it.reference.column().label(), it.difference.late_jumps);
            let file = it.file();
            format!(
                "`{name}` in {file} jumps a row apart at {count} of its rows; --strict counts that"
            )
        }));
        let excess = pairs.first().filter(|_| beyond > 0).map(|worst| {
            let (name, share) = (worst.reference.column().label(), worst.difference.share);
            Error::simulation(format!(
                "`{name}` in {} differs by {share:.1e} of its range, and {} is allowed",
                worst.file(),
                exact(self.tolerance)
            ))
        });
        let cut_short = cut_short.map(|it| Error::simulation(it).help("--partial lets that pass"));
        Ok(self.answer(&pairs, warnings, excess.or(cut_short)))
    }

    /// The columns of numbers that both files have. There is at least one.
    fn shared<'a>(
        &self,
        reference: &'a [Selection],
        other: &'a [Selection],
        warnings: &mut Vec<String>,
    ) -> Result<Vec<(&'a Selection, &'a Selection)>> {
        if !self.variable.is_empty() {
            return self
                .variable
                .iter()
                .map(|name| Ok((table::pick(reference, name)?, table::pick(other, name)?)))
                .collect();
        }
        let has_numbers = |it: &Selection| it.column().values.iter().any(|it| !it.is_nan());
        let labels = || other.iter().rev().map(|it| (it.column().label(), it));
        let folded = labels().map(|(label, it)| (label.to_lowercase(), it));
        let (by_name, in_any_case) =
            (HashMap::<_, _>::from_iter(labels()), HashMap::<_, _>::from_iter(folded));
        let own = HashSet::<_>::from_iter(reference.iter().map(|it| it.column().label()));
        let find = |label: String| {
            let is_spare = |it: &&&Selection| !own.contains(&it.column().label());
            by_name.get(&label).or(in_any_case.get(&label.to_lowercase()).filter(is_spare))
        };
        let pairs = reference.iter().filter_map(|it| Some((it, *find(it.column().label())?)));
        let pairs = Vec::from_iter(pairs.filter(|pair| has_numbers(pair.0)));
        let [first, second] = [reference, other].map(|it| it[0].table.path.display());
        require!(!pairs.is_empty(), "{first} and {second} have no variable in common");
        let compared = HashSet::<_>::from_iter(pairs.iter().map(|it| it.0.column().label()));
        let left = Vec::from_iter(
            reference.iter().map(|it| it.column().label()).filter(|it| !compared.contains(it)),
        );
        if !left.is_empty() {
            let more = if left.len() > 8 { " and more" } else { "" };
            warnings.push(format!(
                "{first} and {second} do not both have numbers for {}{more}",
                quoted_list(left.iter().take(8))
            ));
        }
        Ok(pairs)
    }

    fn answer(&self, pairs: &[Pair], warnings: Vec<String>, failure: Option<Error>) -> Answer {
        let has_several = pairs.iter().any(|it| it.table > 0);
        let mut json = json!({
            "within": failure.is_none(), "tolerance": self.tolerance, "differences": {}, "files": {},
        });
        let (mut rows, mut by_name) = (Vec::new(), IndexMap::<String, Vec<Pair>>::new());
        for pair in pairs {
            let (name, file) = (pair.reference.column().label(), pair.file().to_string());
            let Difference { size, share, time, .. } = pair.difference;
            json["files"][&file][&name] =
                json!({"relative": share, "absolute": size, "time": time});
            if !by_name.contains_key(&name) {
                json["differences"][&name] = json!(share);
            }
            by_name.entry(name.clone()).or_default().push(pair.clone());
            let amount = format!(
                "{} {}",
                rounded(size),
                pair.reference.unit().or(pair.other.unit()).unwrap_or("")
            );
            let verdict = if share > self.tolerance { ", too much" } else { "" };
            let text = match size {
                0.0 => "no difference".to_owned(),
                _ => format!(
                    "{share:.1e} of its range: {} at t = {} s{verdict}",
                    amount.trim_end(),
                    rounded(time)
                ),
            };
            rows.push([if has_several { format!("{name} in {file}") } else { name }, text]);
        }
        if rows.len() > MAX_LISTED {
            rows.truncate(MAX_LISTED);
            rows.push([format!("{} more", pairs.len() - MAX_LISTED), "differ less".to_owned()]);
        }
        let within = pairs.iter().filter(|it| it.difference.share <= self.tolerance).count();
        let (reference, tolerance) =
            (pairs[0].reference.table.path.display(), exact(self.tolerance));
        let title = format!("Against {reference}: {within} of {} within {tolerance}", pairs.len());
        by_name.truncate(MAX_PLOTTED);
        // In the order of the tables, so that each keeps its colour.
        by_name.values_mut().for_each(|pairs| pairs.sort_by_key(|it| it.table));
        Answer::new(title, rows, warnings, json).failing(failure).drawing(move || {
            let panels = by_name.iter().map(|(name, pairs)| panel(name, pairs));
            let figure = Figure::over_time(panels.collect::<Result<_>>()?);
            Ok(vec![("Curves, the largest differences first".to_owned(), figure)])
        })
    }
}

fn panel(name: &str, pairs: &[Pair]) -> Result<Panel> {
    let trace = |path: &Path, (times, values): (Vec<f64>, Vec<f64>)| {
        Trace::new(&path.display().to_string(), times.into_iter().zip(values))
            .thinned(POINTS_PER_TRACE)
    };
    let mut traces = Vec::new();
    for pair in pairs {
        let [reference, other] = curves(&pair.reference, &pair.other)?;
        traces.extend(traces.is_empty().then(|| trace(&pair.reference.table.path, reference)));
        traces.push(trace(&pair.other.table.path, other).drawn(Line::Dashed));
    }
    let unit = pairs[0].reference.unit().map(|unit| format!(" ({unit})")).unwrap_or_default();
    Ok(Panel::new(&format!("{name}{unit}"), traces))
}

/// The times and the values of both, on the reference's calendar and in its unit.
fn curves(reference: &Selection, other: &Selection) -> Result<[(Vec<f64>, Vec<f64>); 2]> {
    let scale = match reference.unit().zip(other.unit()) {
        Some((own, theirs)) if own != theirs => {
            let units = Unit::parse(theirs)
                .zip(Unit::parse(own))
                .filter(|_| currency::of(own) == currency::of(theirs));
            let unlike = || {
                Error::input(format!(
                    "`{}` is in {theirs}, but in {own} in the reference",
                    other.column().label()
                ))
            };
            units
                .and_then(|(from, to)| from.conversion_to(&to, false))
                .ok_or_else(|| unlike().at(other.table.header_place()))?
                .into()
        }
        _ => Scale::NONE,
    };
    let curve = |column: &Selection, shift: f64, scale: Scale| -> Result<_> {
        let values =
            column.numbers(0..column.table.times.len())?.into_iter().map(|it| scale.apply(it));
        Ok((column.table.times.iter().map(|time| time + shift).collect(), values.collect()))
    };
    Ok([curve(reference, 0.0, Scale::NONE)?, curve(other, shift(reference, other)?, scale)?])
}

fn shift(reference: &Selection, other: &Selection) -> Result<f64> {
    let own = reference.table.calendar.as_ref();
    // Only the table that begins first knows whether the clocks change before the other does.
    let later = match (own, &other.table.calendar) {
        (Some(own), Some(Calendar::Dates { origin, .. })) => own.time_at(origin),
        _ => None,
    };
    later
        .filter(|&it| it > 0.0)
        .map_or_else(|| other.table.shift_to(own.and_then(Calendar::origin)), Ok)
}

fn doubt_of_calendars(reference: &Selection, other: &Selection) -> Option<String> {
    let [first, second] = [reference, other].map(|it| it.table.path.display());
    match (reference.table.calendar.as_ref()?, other.table.calendar.as_ref()?) {
        (Calendar::Unclear(_), _) => Some(format!(
            "the dates in {first} can be read in two ways, so it and {second} each count from \
             their first row; --dates says which way is meant"
        )),
        (Calendar::Dates { origin: own, .. }, Calendar::Dates { origin: theirs, .. })
            if own.offset.is_some() != theirs.offset.is_some() =>
        {
            Some(format!(
                "only one of {first} and {second} has offsets from UTC, so both are taken to \
                 follow the same clock"
            ))
        }
        _ => None,
    }
}

/// A run that broke off must not pass for one that agrees.
/// Its own last step is allowed for, since its grid need not end where the reference's does.
fn missing_time(reference: &Selection, other: &Selection) -> Result<Option<String>> {
    let span = |it: &Selection, shift: f64| {
        [it.table.times[0], it.table.times[it.table.times.len() - 1]].map(|it| it + shift)
    };
    let (own, theirs) = (span(reference, 0.0), span(other, shift(reference, other)?));
    let steps = || other.table.times.windows(2).map(|it| it[1] - it[0]).filter(|&it| it > 0.0);
    let [first, last] = [steps().next(), steps().next_back()].map(|it| it.unwrap_or(0.0));
    let is_short = theirs[0] - own[0] > 1.001 * first || own[1] - theirs[1] > 0.999 * last;
    let words = |it: &Selection, span: [f64; 2]| {
        format!("{} covers {} s to {} s", it.table.path.display(), exact(span[0]), exact(span[1]))
    };
    Ok(is_short.then(|| format!("{}, but {}", words(reference, own), words(other, theirs))))
}

fn doubt_of_units(reference: &Selection, other: &Selection) -> Option<String> {
    let name = reference.unit().xor(other.unit())?;
    let is_si = Unit::parse(name).is_none_or(|unit| (unit.factor, unit.offset) == (1.0, 0.0));
    (!is_si).then(|| {
        format!(
            "only one file gives `{}` a unit, {name}, so the numbers are compared as they are",
            reference.column().label()
        )
    })
}
