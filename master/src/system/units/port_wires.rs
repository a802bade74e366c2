//! Wires that pass through a port with a unit. What lies beyond the port sees only that unit.

use fmuloop_standard::{Type, Unit};

use super::Doubts;
use super::inference::{Offer, Reason};
use crate::Error;
use crate::error::Problems;
use crate::system::routes::Wire;
use crate::system::{Port, Scale, Signal, Source, System};

impl System {
    pub(super) fn offers_along_wires(&self) -> impl Iterator<Item = Offer<'_>> {
        let wires = self.routed_wires().filter(|(.., wire)| wire.passes_unit());
        wires.filter_map(|(output, input, wire)| {
            let (way, root, reason) = match (wire.from, wire.to) {
                (Some(way), None) if self.root(input)? == input => (way, input, Reason::Measured),
                (Some(way), None) => (way, self.root(input)?, Reason::Fed),
                (None, Some(way)) => (way, self.root(output)?, Reason::Driven),
                _ => return None,
            };
            Some(Offer { root, name: self.connectors[way.connector].unit()?, reason: Some(reason) })
        })
    }

    pub(super) fn settle_port_wires(&mut self, doubts: &mut Doubts) {
        for (port, input, wire) in Vec::from_iter(self.routed_wires()) {
            let total = self.total_of(port, input, &wire, doubts);
            let source = Source::Output { port, total, written: total, converts_units: false };
            self.components[input.component].sources.insert(input.variable, source);
        }
    }

    fn known_unit(&self, signal: Signal) -> Option<Unit> {
        match &self.shown(signal).unit {
            Some(name) => self.components[signal.port.component].fmu.unit(name),
            None if self.own_variable(signal).is_some() => None,
            None => match self.meaning_of(signal) {
                Some(meaning) => meaning.unit,
                None => Some(self.ratio_unit_of(signal.port)?.1),
            },
        }
    }

    fn total_of(&self, output: Port, input: Port, wire: &Wire, doubts: &mut Doubts) -> Scale {
        let [from, to] = wire.signals(output, input);
        if !wire.passes_unit() {
            let conversion = self.conversion(from, to).ok().filter(|_| wire.converts_units);
            return self.along(wire, conversion.unwrap_or(Scale::NONE));
        }
        let is_same = self.only_converts(wire);
        let variables = [output, input].map(Signal::from).into_iter().filter(|_| is_same);
        let kinds = Vec::from_iter(variables.chain([from, to]).map(|it| self.is_difference(it)));
        let is_difference = kinds.contains(&Some(true));
        let units = self.known_unit(from).zip(self.known_unit(to));
        let conversion = units.and_then(|(from, to)| from.conversion_to(&to, is_difference));
        let conversion = conversion.map_or(Scale::NONE, Scale::from);
        let mut total = self.along(wire, conversion);
        if is_same && is_difference {
            total.offset = 0.0;
        }

        let is_firm = self.shown(from).unit.is_some()
            || self.root(output).is_some_and(|root| self.inferred.firm.contains(&root));
        let is_loose = conversion.offset != 0.0 && kinds.contains(&None);
        if is_loose || !is_firm && conversion != Scale::NONE {
            let [first, second] = [from, to].map(|it| self.signal_name(it));
            let own = self.unit_of(from).or_else(|| self.full_unit_of(output)).unwrap_or_default();
            let kind = if is_loose { "a temperature" } else { "a number" };
            let message = format!("`{first}` is taken as {kind} in {own} on its way to `{second}`");
            let help = "write the values that it comes from with their units";
            doubts.add(output, Error::input(message).help(help));
        }
        total
    }

    /// Says with plain wires and `units` what the ports do to the sources that pass through them,
    /// since a flat file has its wires between variables.
    pub fn bypass_ports(&mut self) {
        let is_real = |port: Port| self.variable(port).ty == Type::Real;
        let mut connectors = self.connectors.values();
        if !connectors.any(|it| it.own.is_some() || it.ends.len() > 1 && is_real(it.ends[0].port)) {
            return;
        }
        // What is wrong shows when the file is run.
        self.settle_units(&mut Doubts::default(), &mut Problems::default());
        let wires = self.routed_wires().filter(|(.., wire)| wire.passes_unit());
        for (output, input, wire) in Vec::from_iter(wires) {
            let ends = [output, input].map(Signal::from);
            let units = self.known_unit(ends[0]).zip(self.known_unit(ends[1]));
            let is_sure = |(from, to): (Unit, Unit)| {
                let is_told = ends.iter().all(|&it| self.is_difference(it).is_some());
                from.measures_the_same_as(&to) && (is_told || from.offset == to.offset)
            };
            let is_plain = self.only_converts(&wire) && units.is_some_and(is_sure);
            for root in [output, input].map(|it| self.root(it)).into_iter().flatten() {
                let name = self.full_unit_of(root).filter(|it| Unit::parse(it).is_some());
                if let Some(name) = name.filter(|_| self.variable(root).unit.is_none()) {
                    self.components[root.component].units.entry(root.variable).or_insert(name);
                }
            }
            let spec = &mut self.components[input.component];
            if let Some(Source::Output { written, converts_units, .. }) =
                spec.sources.get_mut(&input.variable).filter(|_| is_plain)
            {
                (*written, *converts_units) = (Scale::NONE, true);
                spec.routes.remove(&input.variable);
            }
        }
    }
}
