//! Converts between a port's unit and those that were inferred for its variables.

use std::collections::HashMap;

use fmuloop_standard::description::Variable;
use fmuloop_standard::{Type, Unit, currency};

use super::Doubts;
use super::inference::Offer;
use super::money::NOMINAL;
use super::quantities::Written;
use crate::error::Problems;
use crate::system::value::scale_to;
use crate::system::{End, Port, Scale, Signal, System};
use crate::{Error, Result};

impl System {
    /// The variables whose quantity a port shows as it is, each with that port's unit.
    fn units_at_ports(&self) -> impl Iterator<Item = (Port, &str)> {
        self.connectors.values().flat_map(|connector| {
            let ends = connector.ends.iter().filter(|it| it.converts || it.scale == Scale::NONE);
            ends.filter_map(|end| Some((end.port, connector.unit()?)))
        })
    }

    pub(super) fn offers_of_ports(&self) -> Vec<Offer<'_>> {
        let own = (self.units_at_ports())
            .filter_map(|(port, name)| Some(Offer { root: self.root(port)?, name, reason: None }));
        let all = own.chain(self.offers_along_wires());
        all.filter(|it| self.variable(it.root).unit.is_none()).collect()
    }

    /// A port through which a value comes in says as much as a quantity in its unit.
    pub(super) fn written_at_ports(&self) -> impl Iterator<Item = Written> {
        self.units_at_ports().filter_map(|(port, unit)| {
            let (variable, relation) = (self.variable(port), self.relation(port, 0)?);
            let written = Written::stated(relation.same_as()?, unit);
            let is_open = variable.is_given() && variable.unit.is_none();
            if is_open && Unit::parse(unit).is_some_and(|it| it.offset != 0.0) {
                return Some(Written {
                    port,
                    number: 0.0,
                    is_difference: relation.is_difference,
                    ..written
                });
            }
            currency::of(unit).map_or(is_open, |code| code != NOMINAL).then_some(written)
        })
    }

    /// By root, for the system by itself.
    pub(in crate::system) fn units_that_only_ports_tell(&self) -> Vec<(Port, &str)> {
        let offers = self.offers_of_ports();
        if offers.iter().all(|it| it.reason.is_some()) {
            return Vec::new();
        }
        let links = self.unit_links(&self.all_gains());
        let (_, taken) = self.spread_units(&links, &offers, HashMap::new());
        taken.into_iter().filter(|it| Unit::parse(it.1).is_some()).collect()
    }

    /// A port comes after those that it leads to.
    pub(super) fn settle_ports(&mut self, doubts: &mut Doubts, problems: &mut Problems) {
        for index in 0..self.connectors.len() {
            let signal = self.connector_at(index);
            if self.shown(signal).ty == Type::Real && !self.is_mere_name(signal) {
                let settled = self.settle_port(index, doubts).map_err(|error| {
                    let name = self.signal_name(signal);
                    let error = error.context(format_args!("the port `{name}`"));
                    error.at(self.place_of(signal.port.component))
                });
                problems.keep(settled);
            }
        }
    }

    fn is_mere_name(&self, port: Signal) -> bool {
        let is_plain = |end| self.next_behind(End { converts: false, ..end }).0.connector.is_none();
        self.own_variable(port).is_none()
            && self.ends(port).count() == 1
            && self.ends(port).all(is_plain)
    }

    fn settle_port(&mut self, index: usize, doubts: &mut Doubts) -> Result {
        let (signal, connector) = (self.connector_at(index), &self.connectors[index]);
        let stated = connector.unit().map(str::to_owned);
        let unit = stated.or_else(|| self.unit_to_share(signal, doubts));
        let mut scales = Vec::new();
        for &end in &connector.ends {
            let (next, rest) = self.next_behind(end);
            let step = match (end.written, &unit) {
                (Some(written), _) => written,
                (None, None) => Scale::NONE,
                (None, Some(unit)) => match self.scale_into(unit, next, doubts)? {
                    inward if self.variable(end.port).is_given() => inward,
                    inward => inward.inverse(),
                },
            };
            if let (Some(Scale::NONE), None, Some(unit)) = (end.written, next.connector, &unit) {
                self.doubt_label(signal, unit, end.port, doubts);
            }
            scales.push(self.one_further_out(End { scale: rest, ..end }, step));
        }

        let is_difference = self.is_difference(signal.port.into()) == Some(true)
            && self.variable(signal.port).unit.is_none()
            && scales[0].offset == 0.0;
        let has_changed = connector.ends.iter().zip(&scales).any(|(end, &new)| end.scale != new);
        let view = (connector.own.is_some() || has_changed).then(|| {
            let view = self.variable_for(&self.signal_name(signal), signal);
            let relative = self.variable(signal.port).relative || is_difference;
            let unit = if has_changed { unit } else { view.unit.clone() };
            Box::new(Variable { unit, relative, ..view })
        });
        let connector = &mut self.connectors[index];
        connector.own = view;
        connector.ends.iter_mut().zip(scales).for_each(|(end, scale)| end.scale = scale);
        Ok(())
    }

    /// What a port converts to, and the scale from there on.
    fn next_behind(&self, end: End) -> (Signal, Scale) {
        // A port in between cannot know whether the variable is a difference.
        let is_open = end.converts && self.variable(end.port).unit.is_none();
        match end.behind.filter(|way| !is_open && self.connectors[way.connector].own.is_some()) {
            Some(way) => (self.connector_at(way.connector), self.end_at(way).scale),
            None => (end.port.into(), Scale::NONE),
        }
    }

    /// For a port without a unit, the first among its variables, if all the others convert to it.
    fn unit_to_share(&self, port: Signal, doubts: &mut Doubts) -> Option<String> {
        let name_and_unit = |end: End| {
            let next = end.behind.map(|way| &self.connectors[way.connector]);
            let name = match next.and_then(|it| it.unit()) {
                Some(name) => name.to_owned(),
                None => self.full_unit_of(end.port).filter(|_| end.converts)?,
            };
            let unit = self.components[end.port.component].fmu.unit(&name)?;
            Some((name, unit))
        };
        let unscaled = self.ends(port).filter(|end| end.written.is_none());
        let units = Vec::from_iter(unscaled.map(name_and_unit));
        let (first, unit) = units.iter().flatten().next()?;
        let alike = || units.iter().flatten().filter(|it| it.1.measures_the_same_as(unit));
        if alike().count() == units.len() {
            return Some(first.clone());
        }
        if let Some((other, _)) = alike().find(|it| it.1 != *unit) {
            let name = self.signal_name(port);
            let message = format!(
                "the port `{name}` passes a plain number as it is to {first} and to {other}"
            );
            doubts.add(port.port, Error::input(message).help("give the port a `unit`"));
        }
        None
    }

    fn scale_into(&self, unit: &str, signal: Signal, doubts: &mut Doubts) -> Result<Scale> {
        let (port, shown) = (signal.port, self.shown(signal));
        let fmu = &self.components[port.component].fmu;
        if shown.unit.is_some() {
            return scale_to(fmu, shown, unit).map(Scale::from);
        }
        let differs =
            signal.connector.is_none() && self.full_unit_of(port).as_deref() != Some(unit);
        let Some(given) = fmu.unit(unit).filter(|_| differs) else {
            return Ok(Scale::NONE);
        };
        let name = || self.port_name(port);
        if let Some(own) = self.meaning_of(signal)
            && !own.unit.is_some_and(|it| it.measures_the_same_as(&given))
        {
            let message =
                format!("`{}` counts in {}, and {unit} does not convert to that", name(), own.name);
            let help = "give the port a `factor`, or state the component's `units`";
            return Err(Error::input(message).help(help));
        }
        let scale = self.scale_for(port, 0, unit, &|| f64::INFINITY, doubts)?;
        if scale.offset != 0.0 && self.is_difference(signal).is_none() {
            let message = format!(
                "`{}` may be a difference, but its port in {unit} takes it as a temperature",
                name()
            );
            doubts.add(port, Error::input(message).help("write the terms of the sum with units"));
        }
        Ok(scale)
    }

    /// A factor of 1 takes the place of a conversion, and is how an SSP says that there is none.
    fn doubt_label(&self, port: Signal, unit: &str, variable: Port, doubts: &mut Doubts) {
        let is_open = self.variable(variable).unit.is_none();
        let Some(own) = self.meaning_of(variable.into()).filter(|_| is_open) else { return };
        let scale = self.scale_into(unit, variable.into(), &mut Doubts::default());
        if scale.is_ok_and(|it| it != Scale::NONE) {
            let (name, other) = (self.signal_name(port), self.port_name(variable));
            let message = format!(
                "the port `{name}` is in {unit} and `{other}` in {}, but the number passes between them as it is",
                own.name
            );
            doubts.add(variable, Error::input(message));
        }
    }
}
