//! Gives variables their values from columns of tables.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use fmuloop_standard::description::{Causality, Variability};
use fmuloop_standard::{Type, TypedValue};
use indexmap::IndexSet;

use super::routes::{Route, Way};
use super::units::Doubts;
use super::value::{check_number, is_exact, parse_unit, scale_to, split_quantity};
use super::{End, Port, Scale, Signal, Source, System, Value};
use crate::error::{Problems, quoted_list, require};
use crate::table::{Curve, Entry, Selection, Span};
use crate::{Error, Result};

/// Two numbers a row make the most that a model's parameter holds.
const MAX_MATRIX_ROWS: usize = 500_000;
/// How far beyond the run a forecast of a typical year reaches.
const FORECAST_MARGIN: f64 = 14.0 * 86_400.0;
/// How far a typical year is repeated beyond the usual end of a run that has no stop time.
const OPEN_MARGIN: f64 = 366.0 * 86_400.0;

impl System {
    /// Drives the input that each column is named after.
    pub fn drive_from(&mut self, columns: Vec<Selection>) -> Result {
        let Some(table) = columns.first().map(|it| Arc::clone(&it.table)) else { return Ok(()) };
        let mut inputs = HashMap::<_, Vec<_>>::new();
        for signal in self.all_connectors().chain(self.ports().map(Signal::from)) {
            if self.check_drivable(signal).is_ok() {
                inputs.entry(self.signal_name(signal).to_lowercase()).or_default().push(signal);
            }
        }
        let (mut problems, mut unmatched, mut driven) =
            (Problems::default(), Vec::new(), HashSet::new());
        for selection in columns {
            let name = selection.column().name.clone();
            let signal = match inputs.get(&name.to_lowercase()).map(Vec::as_slice) {
                _ if self.has_variable(&name) => self.signal(&name),
                Some(&[signal]) => Ok(signal),
                _ => {
                    unmatched.push(selection.column().label());
                    continue;
                }
            };
            let bound = signal.and_then(|signal| {
                if self.shown(signal).causality == Causality::Output {
                    unmatched.push(name);
                    return Ok(());
                }
                require!(driven.insert(signal), "there are two columns `{name}`");
                self.bind_column(signal, &selection, Scale::NONE, None)
            });
            problems.keep(bound.map_err(|error| error.at(table.header_place())));
        }
        let open = inputs.values().flatten().filter(|it| !driven.contains(it));
        let open = Vec::from_iter(open.map(|&it| self.signal_name(it).to_lowercase()));
        let is_refused =
            |name: &&String| driven.is_empty() || open.iter().any(|it| looks_like(name, it));
        for name in unmatched.iter().take(1000).filter(is_refused) {
            let refusal = self.signal(name).and_then(|signal| self.check_drivable(signal));
            problems.keep(refusal.map_err(|error| error.at(table.header_place())));
        }
        problems.finish()?;
        if !unmatched.is_empty() {
            let more = if unmatched.len() > 8 { " and more" } else { "" };
            let names = quoted_list(unmatched.iter().take(8));
            Error::input(format!("no input goes by {names}{more}, so that is left out"))
                .at(table.header_place())
                .warn();
        }
        Ok(())
    }

    /// By default a continuous input is interpolated, unless the rows are intervals, and any other
    /// variable holds its value.
    pub fn bind_column(
        &mut self,
        signal: impl Into<Signal>,
        selection: &Selection,
        written: Scale,
        holds: Option<bool>,
    ) -> Result {
        let signal = signal.into();
        self.check_drivable(signal)?;
        require!(
            written.factor.is_finite() && written.offset.is_finite(),
            "factor and offset must be finite"
        );
        let source = |(index, End { port, scale: inward, converts, .. }): (usize, End)| {
            let (variable, fmu) = (self.variable(port), &self.components[port.component].fmu);
            require!(
                written == Scale::NONE || variable.ty == Type::Real,
                "`{}` is {} and cannot be scaled",
                variable.name,
                variable.ty
            );
            let view = self.own_variable(signal);
            let conversion = (selection.unit()).map_or(Ok(Scale::NONE), |unit| {
                scale_to(fmu, view.unwrap_or(variable), unit).map(Scale::from)
            })?;
            // A column with a unit needs no port to convert it.
            let is_direct = selection.unit().is_some_and(|unit| {
                view.is_none() || converts && written == Scale::NONE && parse_unit(unit).is_ok()
            });
            let way = Way::of(signal, index).filter(|_| !is_direct && variable.ty == Type::Real);
            let route = way.map(|way| Route::Column(way, conversion.then(written)));
            // For the variable itself, what a port does is a plain factor and offset.
            let (unit, written) = match view.filter(|_| !is_direct) {
                Some(_) => (Some(String::new()), conversion.then(written).then(inward)),
                None => (selection.unit.clone(), written),
            };
            let is_stepwise =
                variable.variability != Variability::Continuous || selection.table.end.is_some();
            let holds = variable.ty != Type::Real || holds.unwrap_or(is_stepwise);
            let selection = Selection { unit, ..selection.clone() };
            Ok((port, Source::Column { selection, written, holds, curve: Arc::default() }, route))
        };
        self.bind_all(self.ends(signal).enumerate().map(source).collect::<Result<_>>()?);
        Ok(())
    }

    /// Gives a matrix parameter the rows `[time, value]` of a table's column.
    pub fn set_rows(&mut self, signal: Signal, selection: &Selection) -> Result {
        let (variable, table) = (self.shown(signal), &selection.table);
        require!(
            variable.ty == Type::String,
            "`{}` is {}, not a matrix; a signal goes under `inputs`",
            variable.name,
            variable.ty
        );
        require!(
            table.times.len() <= MAX_MATRIX_ROWS,
            "{} has more than {MAX_MATRIX_ROWS} rows; a longer signal goes under `inputs`",
            table.path.display()
        );
        selection
            .unit()
            .map(parse_unit)
            .transpose()
            .map_err(|error| error.at(table.header_place()))?;
        self.set_constant(signal, &Value::Array(Vec::new()))?;
        for End { port, .. } in Vec::from_iter(self.ends(signal)) {
            self.components[port.component].matrices.insert(port.variable, selection.clone());
        }
        Ok(())
    }

    /// Whether a column for this variable has to keep its cells as they are written.
    pub fn needs_text(&self, port: Port) -> bool {
        let variable = self.variable(port);
        variable.ty == Type::String
            || self.components[port.component].fmu.description.storage(variable).is_wide()
    }

    /// Every column that is in use, with its variable.
    pub fn selections(&self) -> impl Iterator<Item = (Port, &Selection)> {
        let signals = self.sources().filter_map(|(port, source)| match source {
            Source::Column { selection, .. } => Some((port, selection)),
            _ => None,
        });
        signals.chain(self.components.values().enumerate().flat_map(|(component, spec)| {
            spec.matrices.iter().map(move |(&variable, it)| (Port { component, variable }, it))
        }))
    }

    /// Makes the curves and the matrices for a run.
    pub(super) fn settle_columns(
        &mut self,
        span: &Span,
        doubts: &mut Doubts,
        problems: &mut Problems,
    ) {
        // Many instances of one model often follow one column.
        let mut made = HashMap::new();
        let mut settled = Vec::new();
        for (port, selection) in self.selections() {
            let spec = &self.components[port.component];
            let column = usize::from(spec.matrices.contains_key(&port.variable));
            let to_own =
                |unit| self.scale_for(port, column, unit, &|| selection.column().largest(), doubts);
            let conversion = selection.unit().map_or(Ok(Scale::NONE), to_own);
            let source = conversion.and_then(|conversion| match spec.sources[&port.variable] {
                Source::Column { written, holds, .. } => {
                    let scale = conversion.then(written);
                    let table =
                        (Arc::as_ptr(&selection.table), selection.index, selection.bridges_gaps);
                    let variable = (Arc::as_ptr(&spec.fmu), port.variable, holds);
                    let key = (table, variable, scale.factor.to_bits(), scale.offset.to_bits());
                    let curve = match made.get(&key) {
                        Some(curve) => Arc::clone(curve),
                        None => Arc::new(self.curve(port, selection, scale, holds, span, doubts)?),
                    };
                    made.insert(key, Arc::clone(&curve));
                    Ok(Source::Column { selection: selection.clone(), written, holds, curve })
                }
                _ => self.matrix(port, selection, conversion, span),
            });
            settled.extend(problems.keep(source).map(|source| (port, source)));
            if problems.is_full() {
                break;
            }
        }
        for (port, source) in settled {
            self.components[port.component].sources.insert(port.variable, source);
        }
    }

    fn curve(
        &self,
        port: Port,
        selection: &Selection,
        scale: Scale,
        holds: bool,
        span: &Span,
        doubts: &mut Doubts,
    ) -> Result<Curve> {
        let (variable, fmu) = (self.variable(port), &self.components[port.component].fmu);
        // Like texts, whole numbers of 64 bits stand in a list, and the curve has their places.
        let (mut texts, mut wholes, is_wide) =
            (IndexSet::new(), Vec::new(), fmu.description.storage(variable).is_wide());
        let curve = selection.curve(
            span,
            holds,
            span.is_open.then_some(OPEN_MARGIN),
            |Entry { number, text }| match number {
                _ if variable.ty == Type::String => {
                    require!(!text.contains('\0'), "`{}` cannot hold a zero byte", variable.name);
                    require!(!text.is_empty(), "the column has more text than a table keeps");
                    Ok(texts.insert_full(text.to_owned()).0 as f64)
                }
                _ if is_wide => {
                    let written =
                        number.filter(|_| text.is_empty()).map_or(text.into(), Value::Number);
                    let whole = self.resolve_noting(port, &written, doubts).or_else(|error| {
                        Value::Number(number.filter(|it| is_exact(*it as i128)).ok_or(error)?)
                            .resolve(fmu, variable)
                    })?;
                    wholes.push(whole);
                    Ok((wholes.len() - 1) as f64)
                }
                Some(number) => {
                    check_number(fmu, variable, scale.apply(number)).map(|()| scale.apply(number))
                }
                None => {
                    let has_unit =
                        |it: (f64, Option<&str>)| it.1.is_some_and(|unit| parse_unit(unit).is_ok());
                    let is_quantity =
                        selection.unit().is_none() && split_quantity(text).is_some_and(has_unit);
                    if matches!(variable.ty, Type::Real | Type::Integer) && !is_quantity {
                        return Err(selection.no_number(text));
                    }
                    let value = self.resolve_noting(port, &text.into(), doubts)?;
                    Ok(scale.apply(value.number().unwrap_or(f64::NAN)))
                }
            },
        )?;
        Ok(Curve {
            texts: texts.into_iter().map(TypedValue::String).chain(wholes).collect(),
            ..curve
        })
    }

    fn matrix(
        &self,
        port: Port,
        selection: &Selection,
        scale: Scale,
        span: &Span,
    ) -> Result<Source> {
        let convert = |entry: Entry| {
            entry
                .number
                .map(|number| scale.apply(number))
                .ok_or_else(|| selection.no_number(entry.text))
        };
        let holds = selection.table.end.is_some();
        let Curve { times, values, covered, .. } =
            selection.curve(span, holds, Some(FORECAST_MARGIN), convert)?;
        require!(
            times.len() <= MAX_MATRIX_ROWS,
            "the run needs more than {MAX_MATRIX_ROWS} rows of a matrix"
        );
        let end = holds.then(|| [covered.1, values[values.len() - 1]]);
        let rows = times.into_iter().zip(values).map(<[f64; 2]>::from).chain(end);
        let written = Value::from(Vec::from_iter(rows));
        let value = written.resolve(&self.components[port.component].fmu, self.variable(port))?;
        Ok(Source::Constant { value, written })
    }
}

/// Whether a heading is a slip of the pen for an input's name, or that name without its component.
fn looks_like(heading: &str, input: &str) -> bool {
    let heading = heading.to_lowercase();
    let digits = |name: &str| String::from_iter(name.chars().filter(char::is_ascii_digit));
    let own = input.rsplit('.').next().unwrap_or(input);
    let slips = own.len().min(10) / 4;
    heading == own
        || heading.len().abs_diff(input.len()) <= slips
            && input.len() <= 250
            && digits(&heading) == digits(input)
            && strsim::damerau_levenshtein(&heading, input) <= slips
        || heading.rsplit_once('.').is_some_and(|(owner, name)| {
            name == own
                && input.len() <= 250
                && strsim::damerau_levenshtein(owner, &input[..input.len() - own.len()]) <= 2
        })
}
