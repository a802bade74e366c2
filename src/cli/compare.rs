//! `fmuloop compare`.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use clap::Args;
use fmuloop_standard::{Unit, currency};
use indexmap::IndexMap;
use serde_json::json;

use super::answer::{Answer, Format};
use super::tables::TableFlags;
use crate::error::{quoted_list, require};
use crate::results::comparison::{Difference, Record, difference};
use crate::results::{Figure, Line, Panel, Trace};
use crate::system::Scale;
use crate::table::{self, Selection};
use crate::text::{exact, rounded};
use crate::{Error, Result};

/// Of the variables, those that differ most come first.
const MAX_LISTED: usize = 40;
const MAX_PLOTTED: usize = 24;
const POINTS_PER_TRACE: usize = 1500;

#[derive(Args)]
pub struct Compare {
    /// The table that the others are measured against
    reference: PathBuf,
    /// Results or measurements, in any kind of table
    #[arg(required = true)]
    others: Vec<PathBuf>,
    /// Fail if a difference is above this share of the variable's range in the reference
    #[arg(long, value_name = "TOL", default_value_t = 0.01)]
    tolerance: f64,
    /// Compare only these [default: all that a file shares with the reference]
    #[arg(long, value_name = "NAME")]
    variable: Vec<String>,
    /// Count a jump that one file shows a row later than the other
    #[arg(long)]
    strict: bool,
    /// Let a file pass that covers only a part of the reference's time
    #[arg(long)]
    partial: bool,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    tables: TableFlags,
}

/// One variable of one file, beside the reference's.
struct Pair<'a> {
    file: &'a Path,
    reference: &'a Selection,
    other: &'a Selection,
    difference: Difference,
}

impl Compare {
    pub fn execute(&self) -> Result {
        require!(self.tolerance >= 0.0, "--tolerance must not be negative");
        let options = self.tables.options()?;
        let reference = options.open(&self.reference)?;
        let others =
            self.others.iter().map(|path| options.open(path)).collect::<Result<Vec<_>>>()?;
        let (mut pairs, mut warnings, mut cut_short) = (Vec::new(), Vec::new(), None);
        for (file, columns) in self.others.iter().zip(&others) {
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
                        self.reference.display(),
                        file.display()
                    ))
                };
                pairs.push(Pair { file, reference, other, difference: found.ok_or_else(none)? });
            }
        }
        pairs.sort_by(|a, b| b.difference.share.total_cmp(&a.difference.share));
        let beyond = pairs.iter().filter(|it| it.difference.share > self.tolerance).count();
        warnings.extend(pairs.iter().filter(|it| it.difference.late_jumps > 0).take(8).map(|it| {
            let (name, count) = (it.reference.column().label(), it.difference.late_jumps);
            let file = it.file.display();
            format!(
                "`{name}` in {file} jumps a row apart at {count} of its rows; --strict counts that"
            )
        }));
        let mut answer = self.answer(&pairs, beyond, warnings)?;
        answer.json["within"] = json!(beyond == 0 && cut_short.is_none());
        self.format.give(answer)?;
        if beyond > 0 {
            let (Pair { file, reference, difference, .. }, tolerance) =
                (&pairs[0], exact(self.tolerance));
            let (name, share) = (reference.column().label(), difference.share);
            let message = format!(
                "`{name}` in {} differs by {share:.1e} of its range, and {tolerance} is allowed",
                file.display()
            );
            return Err(Error::simulation(message));
        }
        cut_short.map_or(Ok(()), |it| Err(Error::simulation(it).help("--partial lets that pass")))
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

    fn answer(&self, pairs: &[Pair], beyond: usize, warnings: Vec<String>) -> Result<Answer> {
        let mut json =
            json!({"within": null, "tolerance": self.tolerance, "differences": {}, "files": {}});
        let (mut rows, mut by_name) = (Vec::new(), IndexMap::<String, Vec<&Pair>>::new());
        for pair in pairs {
            let (name, file) = (pair.reference.column().label(), pair.file.display().to_string());
            let Difference { size, share, time, .. } = pair.difference;
            json["files"][&file][&name] =
                json!({"relative": share, "absolute": size, "time": time});
            if !by_name.contains_key(&name) {
                json["differences"][&name] = json!(share);
            }
            by_name.entry(name.clone()).or_default().push(pair);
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
            rows.push([
                if self.others.len() > 1 { format!("{name} in {file}") } else { name },
                text,
            ]);
        }
        if rows.len() > MAX_LISTED {
            rows.truncate(MAX_LISTED);
            rows.push([format!("{} more", pairs.len() - MAX_LISTED), "differ less".to_owned()]);
        }
        let plotted = by_name.iter().take(if self.format.has_report() { MAX_PLOTTED } else { 0 });
        let panels = plotted.map(|(name, pairs)| self.panel(name, pairs)).collect::<Result<_>>()?;
        let (within, tolerance) = (pairs.len() - beyond, exact(self.tolerance));
        Ok(Answer {
            title: format!(
                "Against {}: {within} of {} within {tolerance}",
                self.reference.display(),
                pairs.len()
            ),
            rows,
            warnings,
            json,
            figures: vec![(
                "Curves, the largest differences first".to_owned(),
                Figure::over_time(panels),
            )],
        })
    }

    fn panel(&self, name: &str, pairs: &[&Pair]) -> Result<Panel> {
        let trace = |path: &Path, (times, values): (Vec<f64>, Vec<f64>)| {
            Trace::new(&path.display().to_string(), times.into_iter().zip(values))
                .thinned(POINTS_PER_TRACE)
        };
        let mut traces = Vec::new();
        // In the order of the files, so that each keeps its colour.
        for pair in self.others.iter().filter_map(|file| pairs.iter().find(|it| it.file == file)) {
            let [reference, other] = curves(pair.reference, pair.other)?;
            traces.extend(traces.is_empty().then(|| trace(&self.reference, reference)));
            traces.push(trace(pair.file, other).drawn(Line::Dashed));
        }
        let unit = pairs[0].reference.unit().map(|unit| format!(" ({unit})")).unwrap_or_default();
        Ok(Panel::new(&format!("{name}{unit}"), traces))
    }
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
    other.table.shift_to(reference.table.calendar.as_ref().and_then(table::Calendar::origin))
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
