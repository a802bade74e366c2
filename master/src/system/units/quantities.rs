//! Converts what a system writes with a unit to the unit that was inferred for its variable.

use fmuloop_standard::{Type, TypedValue, Unit};

use super::{Doubts, Meaning};
use crate::error::Problems;
use crate::system::value::{parse_unit, scale_to};
use crate::system::{Port, Scale, Signal, Source, System, Value};
use crate::text::rounded;
use crate::{Error, Result};

/// Where temperatures are shown in degC, a number of kelvins below this is no temperature.
pub const COLDEST_LIKELY: f64 = 150.0;

/// A unit that the system writes for a variable: in a quantity, for a column, or under `units`.
pub struct Written {
    pub port: Port,
    pub root: Port,
    pub unit: String,
    /// The largest of a column. NaN where only the unit is stated.
    pub number: f64,
    pub is_difference: bool,
}

impl Written {
    pub fn stated(root: Port, unit: &str) -> Self {
        Self { port: root, root, unit: unit.to_owned(), number: f64::NAN, is_difference: false }
    }
}

impl System {
    /// The value that a signal gets in a settled system. Logs what is doubtful about it.
    pub fn resolve(&self, signal: Signal, value: &Value) -> Result<TypedValue> {
        if let Some(view) = self.own_variable(signal) {
            return value.resolve(&self.components[signal.port.component].fmu, view);
        }
        if let Value::Text(text) = value {
            self.check_currency(signal.port, text)?;
        }
        self.warning(|doubts| self.resolve_noting(signal.port, value, doubts))
    }

    /// The same for the factor and offset from numbers in `unit`.
    pub fn scale_from(&self, unit: &str, signal: Signal) -> Result<Scale> {
        if let Some(view) = self.own_variable(signal) {
            return scale_to(&self.components[signal.port.component].fmu, view, unit)
                .map(Scale::from);
        }
        self.warning(|doubts| self.scale_for(signal.port, 0, unit, &|| f64::INFINITY, doubts))
    }

    fn warning<T>(&self, work: impl FnOnce(&mut Doubts) -> T) -> T {
        let mut doubts = Doubts::default();
        let result = work(&mut doubts);
        doubts.into_warnings(self).iter().for_each(Error::warn);
        result
    }

    pub(crate) fn resolve_noting(
        &self,
        port: Port,
        value: &Value,
        doubts: &mut Doubts,
    ) -> Result<TypedValue> {
        value.resolve_by(
            &self.components[port.component].fmu,
            self.variable(port),
            &mut |column, unit, number| self.scale_for(port, column, unit, &|| number, doubts),
        )
    }

    /// From numbers in `unit`, of which `largest` gives the largest, to a variable or its column.
    pub(in crate::system) fn scale_for(
        &self,
        port: Port,
        column: usize,
        unit: &str,
        largest: &dyn Fn() -> f64,
        doubts: &mut Doubts,
    ) -> Result<Scale> {
        let (variable, fmu) = (self.variable(port), &self.components[port.component].fmu);
        if variable.unit.is_some() || !matches!(variable.ty, Type::Real | Type::String) {
            return scale_to(fmu, variable, unit).map(Scale::from);
        }
        let given = fmu.unit(unit).map_or_else(|| parse_unit(unit), Ok)?;
        let Some(relation) = self.relation(port, column) else {
            return Ok((given.factor, given.offset).into());
        };
        let meaning =
            |root| self.inferred.meanings.get(&root).cloned().or_else(|| self.own_meaning(root));
        let roots = || relation.of.into_iter().chain(relation.per);
        let unit_of = |root| meaning(root).and_then(|it| it.unit);
        // What is not known counts as SI.
        let mut own = relation.of.map_or(Unit::SECOND, |root| unit_of(root).unwrap_or(Unit::ONE));
        let divisors = relation.per.map(|root| unit_of(root).unwrap_or(Unit::ONE));
        for divisor in divisors.into_iter().chain(relation.is_per_time.then_some(Unit::SECOND)) {
            own = own.per(divisor);
        }
        let is_difference = |it: Meaning| {
            it.is_difference
                || it.is_loose && given.offset == 0.0 && largest() * given.factor < COLDEST_LIKELY
        };
        let is_difference = relation.is_difference
            || self.inferred.differences.contains(&port)
            || relation.same_as().is_none_or(|root| meaning(root).is_some_and(is_difference));
        let in_own = |own: Unit| {
            Unit { exponents: own.exponents, ..given }.conversion_to(&own, is_difference)
        };
        let in_own = |own| in_own(own).map_or(Scale::NONE, Scale::from);

        let name = self.port_name(port);
        if let Some(unknown) = roots().find(|&root| unit_of(root).is_none()) {
            if in_own(Unit::ONE) != Scale::NONE
                && !self.inferred.left_over.contains(&port.component)
            {
                let message = format!(
                    "no wire tells the unit of `{name}`, so it takes {unit} in SI: 1 {unit} is {}",
                    rounded(in_own(own).apply(1.0))
                );
                let example = if relation.same_as().is_some() { unit } else { "…" };
                let help = format!(
                    "state it for the component: units = {{ \"{}\" = \"{example}\" }}",
                    self.variable(unknown).name
                );
                doubts.add(port, Error::input(message).help(help));
            }
        } else if !given.measures_the_same_as(&own) {
            let names = Vec::from_iter(roots().filter_map(meaning).map(|it| it.name.to_string()));
            let own = if names.is_empty() { "s".to_owned() } else { names.join(" per ") };
            let per_time = if relation.is_per_time { " per s" } else { "" };
            let message = format!(
                "`{name}` counts in {own}{per_time}, and {unit} does not convert to that, so it is taken in SI"
            );
            doubts.add(port, Error::input(message));
            return Ok(in_own(Unit::ONE));
        }
        Ok(in_own(own))
    }

    /// The units in constants, timed changes and columns, each with its variable and that one's root.
    pub(super) fn written_units(&self) -> Vec<Written> {
        let mut found = Vec::<Written>::new();
        let mut note = |port, column, unit: &str, number: f64| {
            let Some(relation) = self.relation(port, column) else { return };
            let (Some(root), is_difference) = (relation.same_as(), relation.is_difference) else {
                return;
            };
            match found.last_mut().filter(|it| (it.port, it.root, &*it.unit) == (port, root, unit))
            {
                Some(last) => last.number = last.number.abs().max(number.abs()),
                None => {
                    found.push(Written { port, root, unit: unit.to_owned(), number, is_difference })
                }
            }
        };
        for (port, value) in self.quantities().chain(self.timed_quantities()) {
            _ = value.resolve_by(
                &self.components[port.component].fmu,
                self.variable(port),
                &mut |column, unit, number| {
                    note(port, column, unit, number);
                    Ok(Scale::NONE)
                },
            );
        }
        for (port, selection) in self.selections() {
            // A factor on a column may be a rate of exchange.
            let column = match self.source(port) {
                Some(Source::Column { written: Scale::NONE, .. }) => 0,
                Some(Source::Column { .. }) => continue,
                _ => 1,
            };
            selection.unit().inspect(|unit| note(port, column, unit, selection.column().largest()));
        }
        found
    }

    fn quantities(&self) -> impl Iterator<Item = (Port, &Value)> {
        self.sources().filter_map(|(port, source)| match source {
            Source::Constant { written, .. } if written.has_quantity() => Some((port, written)),
            _ => None,
        })
    }

    fn timed_quantities(&self) -> impl Iterator<Item = (Port, &Value)> {
        self.experiment
            .changes
            .iter()
            .filter(|it| it.value.has_quantity())
            .map(|it| (it.port, &it.value))
    }

    pub(super) fn settle_constants(&mut self, doubts: &mut Doubts, problems: &mut Problems) {
        let mut resolve = |(port, written): (Port, &Value)| {
            let value = self.resolve_noting(port, written, doubts);
            Some((
                port,
                problems.keep(value.map_err(|error| error.at(self.place_of(port.component))))?,
            ))
        };
        let is_open = |(port, _): &(Port, &Value)| self.variable(*port).unit.is_none();
        let values = Vec::from_iter(self.quantities().filter(is_open).filter_map(&mut resolve));
        self.timed_quantities().filter(is_open).for_each(|change| _ = resolve(change));
        for (port, resolved) in values {
            if let Some(Source::Constant { value, .. }) =
                self.components[port.component].sources.get_mut(&port.variable)
            {
                *value = resolved;
            }
        }
    }

    /// Whether a plain number for this variable counts in kelvin, and was likely meant in degC.
    pub(crate) fn is_likely_celsius(&self, port: Port, number: f64) -> bool {
        let variable = self.variable(port);
        // A block's zero, or its limit far below any temperature, is not meant as one.
        let is_plausible = variable.unit.is_some()
            || variable.name == "setpoint"
            || number != 0.0 && number > -100.0;
        number < COLDEST_LIKELY
            && is_plausible
            && matches!(self.display_of(port.into()), (unit, scale) if unit == "degC" && scale.offset != 0.0)
    }
}
