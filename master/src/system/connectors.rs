//! The ports that a system shows to the outside, which SSP calls connectors.
//!
//! A connector takes no part in a run. It is another name for one variable, or for several that get
//! the same value, so a wire through it is the very wire of the flat system.

use std::collections::HashSet;

use fmuloop_standard::description::{Causality, Variable};
use fmuloop_standard::{Type, TypedValue, Unit};
use serde::{Deserialize, Serialize};

use super::routes::{Route, Way};
use super::value::{scale_to, split_quantity};
use super::{Port, Scale, System, Value};
use crate::Result;
use crate::error::require;
use crate::text::exact;

/// Of all connectors together.
pub(super) const MAX_ENDS: usize = 1_000_000;

#[derive(Clone, Serialize, Deserialize)]
pub struct Connector {
    /// Never empty. The connector reads as the first.
    pub ends: Vec<End>,
    /// How the connector looks, if its numbers or its unit are not those of its variables.
    pub own: Option<Box<Variable>>,
}

impl Connector {
    pub(super) fn unit(&self) -> Option<&str> {
        self.own.as_ref()?.unit.as_deref()
    }
}

/// A variable behind a connector.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct End {
    pub port: Port,
    /// In the direction of the value: to an input or a parameter, and from anything else.
    /// Where the variable's unit is inferred, it holds only once the system is settled.
    pub scale: Scale,
    /// Whether the scale does no more than convert units.
    pub converts: bool,
    /// This connector's own factor and offset, if it has them in place of a conversion.
    pub(super) written: Option<Scale>,
    /// The next connector on the way to the variable.
    pub(super) behind: Option<Way>,
}

/// A variable under one of its names: its own, or a connector's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Signal {
    pub port: Port,
    /// The index into the system's connectors.
    pub connector: Option<usize>,
}

impl From<Port> for Signal {
    fn from(port: Port) -> Self {
        Self { port, connector: None }
    }
}

impl System {
    /// Adds a port. A scale replaces the conversion between the port's unit and a variable's.
    /// Without a `unit`, the port has that of the first variable that has one and is not scaled.
    pub fn expose(
        &mut self,
        name: &str,
        unit: Option<&str>,
        variables: &[(Signal, Option<Scale>)],
    ) -> Result {
        self.check_connector_name(name)?;
        require!(!variables.is_empty(), "the port `{name}` needs a variable");
        let unscaled = variables.iter().filter(|(_, scale)| scale.is_none());
        let usual = unscaled.filter_map(|&(signal, _)| self.shown(signal).unit.as_deref()).next();
        let unit = unit.or(usual).map(str::to_owned);
        let view = Variable { unit, ..self.variable_for(name, variables[0].0) };
        let mut ends = Vec::new();
        for &(signal, written) in variables {
            let scale = written.map_or_else(|| self.conversion_at_port(&view, signal), Ok)?;
            ends.extend(self.ends(signal).enumerate().map(|(index, end)| End {
                port: end.port,
                scale: self.one_further_out(end, scale),
                converts: end.converts && written.is_none(),
                written,
                behind: Way::of(signal, index),
            }));
            self.check_room_for_ends(ends.len())?;
        }
        self.check_ends(name, &ends)?;

        let units = || ends.iter().filter_map(|end| self.variable(end.port).unit.as_ref());
        let is_plain = ends.iter().all(|end| end.scale == Scale::NONE)
            && units().next() == view.unit.as_ref()
            && units().all(|unit| Some(unit) == view.unit.as_ref());
        require!(
            is_plain || view.ty == Type::Real,
            "`{name}` is {}, and has no unit, factor or offset",
            view.ty
        );
        self.end_count += ends.len();
        let own = (!is_plain).then(|| Box::new(view));
        self.connectors.insert(name.to_owned(), Connector { ends, own });
        Ok(())
    }

    /// How a port looks that has numbers of its own.
    pub(super) fn variable_for(&self, name: &str, signal: Signal) -> Variable {
        Variable {
            name: name.to_owned(),
            display_unit: None,
            declared_type: None,
            start: None,
            min: None,
            max: None,
            ..self.shown(signal).clone()
        }
    }

    /// The scale of an end, with that of a connector in front of it.
    pub(super) fn one_further_out(&self, end: End, step: Scale) -> Scale {
        if self.variable(end.port).is_given() { step.then(end.scale) } else { end.scale.then(step) }
    }

    fn check_connector_name(&self, name: &str) -> Result {
        let is_awkward = |c: char| c.is_control() || "*?=".contains(c);
        require!(
            !name.is_empty() && name.trim() == name && !name.contains(is_awkward),
            "`{name}` cannot name a port: leave out `*`, `?`, `=` and spaces at its ends"
        );
        require!(name != "time", "`time` cannot name a port: results and tables use that name");
        require!(!self.has_variable(name), "there is already a port or a variable `{name}`");
        Ok(())
    }

    fn conversion_at_port(&self, port: &Variable, signal: Signal) -> Result<Scale> {
        let variable = self.shown(signal);
        let (Some(unit), Some(_)) = (&port.unit, &variable.unit) else { return Ok(Scale::NONE) };
        let inward = scale_to(&self.components[signal.port.component].fmu, variable, unit)
            .map_err(|error| error.context(format_args!("the port is in {unit}")))?;
        Ok(if variable.is_given() { inward.into() } else { Scale::from(inward).inverse() })
    }

    pub(super) fn check_room_for_ends(&self, count: usize) -> Result {
        require!(
            self.end_count + count <= MAX_ENDS,
            "the ports lead to more than {MAX_ENDS} variables in all"
        );
        Ok(())
    }

    fn check_ends(&self, name: &str, ends: &[End]) -> Result {
        let (first, mut seen) = (ends[0].port, HashSet::new());
        for &End { port, scale, .. } in ends {
            let (variable, named) = (self.variable(port), || self.port_name(port));
            require!(variable.causality != Causality::Independent, "time cannot be a port");
            require!(
                ends.len() == 1 || variable.is_given(),
                "only inputs and parameters share a port, and the role of `{}` is {}",
                named(),
                variable.role()
            );
            require!(
                variable.ty == self.variable(first).ty,
                "`{}` is {}, but `{}` is {}",
                self.port_name(first),
                self.variable(first).ty,
                named(),
                variable.ty
            );
            require!(seen.insert(port), "the port `{name}` leads to `{}` twice", named());
            require!(
                scale.factor.is_normal() && scale.offset.is_finite(),
                "a port's factor and offset must be finite, and the factor not zero"
            );
        }
        Ok(())
    }

    /// The system's own ports, and then those of its subsystems.
    pub fn all_connectors(&self) -> impl Iterator<Item = Signal> {
        self.connectors_where(true).chain(self.connectors_where(false))
    }

    pub fn own_connectors(&self) -> impl Iterator<Item = Signal> {
        self.connectors_where(true)
    }

    fn connectors_where(&self, is_own: bool) -> impl Iterator<Item = Signal> {
        let names = self.connectors.keys().enumerate();
        let wanted = names.filter(move |(_, name)| self.subsystem_of(name).is_none() == is_own);
        wanted.map(|(index, _)| self.connector_at(index))
    }

    /// A connector, or those that are the elements of an array.
    pub(super) fn connectors_named(&self, name: &str) -> Vec<Signal> {
        if self.connectors.is_empty() {
            return Vec::new();
        }
        let find = |name: &str| Some(self.connector_at(self.connectors.get_index_of(name)?));
        let elements = || (1..).map_while(|at| find(&format!("{name}[{at}]"))).collect();
        find(name).map_or_else(elements, |found| vec![found])
    }

    pub(super) fn connector_at(&self, index: usize) -> Signal {
        Signal { port: self.connectors[index].ends[0].port, connector: Some(index) }
    }

    pub fn signal_name(&self, signal: Signal) -> String {
        let found = signal.connector.and_then(|index| self.connectors.get_index(index));
        found.map_or_else(|| self.port_name(signal.port), |(name, _)| name.clone())
    }

    pub fn own_variable(&self, signal: Signal) -> Option<&Variable> {
        self.connectors[signal.connector?].own.as_deref()
    }

    /// The type and the unit that a signal has under its name.
    pub fn shown(&self, signal: Signal) -> &Variable {
        self.own_variable(signal).unwrap_or_else(|| self.variable(signal.port))
    }

    /// `input`, `output`, `parameter` and so on. Of several variables, the least free one counts.
    pub fn role(&self, signal: Signal) -> &'static str {
        let roles = || self.ends(signal).map(|end| self.variable(end.port).role());
        let found = ["parameter", "tunable"].into_iter().find(|&it| roles().any(|role| role == it));
        found.unwrap_or(self.variable(signal.port).role())
    }

    /// The variables that a signal stands for.
    pub fn ends(&self, signal: Signal) -> impl Iterator<Item = End> {
        let itself = End {
            port: signal.port,
            scale: Scale::NONE,
            converts: true,
            written: None,
            behind: None,
        };
        let behind = signal.connector.into_iter().flat_map(|index| &self.connectors[index].ends);
        behind.copied().chain(signal.connector.is_none().then_some(itself))
    }

    /// From the number of a signal's variable to its own.
    pub fn outward(&self, signal: Signal) -> Scale {
        match signal.connector.map(|index| self.connectors[index].ends[0]) {
            Some(end) if self.variable(end.port).is_given() => end.scale.inverse(),
            Some(end) => end.scale,
            None => Scale::NONE,
        }
    }

    /// The same as [`spread`](Self::spread) for an input or a parameter, and a value of its own type.
    /// Its bounds are left to the FMUs, as on a wire.
    pub fn spread_typed(
        &self,
        signal: Signal,
        value: &TypedValue,
    ) -> impl Iterator<Item = (Port, TypedValue)> {
        self.ends(signal).map(move |end| match *value {
            TypedValue::Real(number) => (end.port, TypedValue::Real(end.scale.apply(number))),
            _ => (end.port, value.clone()),
        })
    }

    /// What each variable gets when a signal is given a value.
    pub fn spread(&self, signal: Signal, value: &Value) -> Result<Vec<(Port, Value)>> {
        let values = self.spread_routed(signal, value)?.into_iter();
        Ok(values.map(|(port, value, _)| (port, value)).collect())
    }

    /// The same, with the route of each number that settling may scale anew.
    pub(super) fn spread_routed(
        &self,
        signal: Signal,
        value: &Value,
    ) -> Result<Vec<(Port, Value, Option<Route>)>> {
        let view = self.own_variable(signal);
        let is_shared = self.shown(signal).ty == Type::Real && self.ends(signal).nth(1).is_some();
        let number = match view {
            Some(view) => {
                value.resolve(&self.components[signal.port.component].fmu, view)?.number()
            }
            None => value.as_number().filter(|_| is_shared),
        };
        let Some(number) = number else {
            return Ok(self.ends(signal).map(|end| (end.port, value.clone(), None)).collect());
        };
        let is_known = |unit: &&str| Unit::parse(unit).is_some();
        let is_quantity = matches!(value, Value::Text(text)
            if split_quantity(text).and_then(|it| it.1).filter(is_known).is_some());
        let unit = view.and_then(|it| it.unit.as_deref()).filter(is_known);
        let give = |(index, end): (usize, End)| match unit {
            _ if end.converts && is_quantity => (end.port, value.clone(), None),
            // A gain is read in another way if it has a unit.
            Some(unit) if end.converts && self.root(end.port).is_none() => {
                (end.port, format!("{} {unit}", exact(number)).into(), None)
            }
            _ => {
                let route = Way::of(signal, index).map(|way| Route::Number(way, number));
                (end.port, self.inward(end).apply(number).into(), route)
            }
        };
        Ok(self.ends(signal).enumerate().map(give).collect())
    }
}
