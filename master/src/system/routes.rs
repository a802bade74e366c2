//! What was written at a port, kept beside the source that a variable has got from it.
//!
//! How a port converts for a general block is known only once the system is settled. The sources
//! that pass through it are then made anew from their routes.

use fmuloop_standard::Unit;
use serde::{Deserialize, Serialize};

use super::{End, Port, Scale, Signal, Source, System, Value};
use crate::error::Problems;

/// One end of one connector, by their indices.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Way {
    pub connector: usize,
    pub end: usize,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Route {
    /// In the port's unit.
    Number(Way, f64),
    /// With the scale from the column to the port.
    Column(Way, Scale),
    Wire(Wire),
}

/// A wire with a port that has numbers of its own at one of its ends, or at both.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Wire {
    pub from: Option<Way>,
    pub to: Option<Way>,
    pub written: Scale,
    pub converts_units: bool,
}

impl Way {
    pub fn of(signal: Signal, end: usize) -> Option<Self> {
        signal.connector.map(|connector| Self { connector, end })
    }

    /// For a system that is included after so many connectors.
    pub fn moved(self, by: usize) -> Self {
        Self { connector: self.connector + by, ..self }
    }
}

impl Route {
    pub fn moved(self, by: usize) -> Self {
        match self {
            Self::Number(way, number) => Self::Number(way.moved(by), number),
            Self::Column(way, scale) => Self::Column(way.moved(by), scale),
            Self::Wire(wire) => {
                let [from, to] = [wire.from, wire.to].map(|way| Some(way?.moved(by)));
                Self::Wire(Wire { from, to, ..wire })
            }
        }
    }
}

impl Wire {
    pub fn passes_unit(&self) -> bool {
        self.converts_units && self.written == Scale::NONE
    }

    /// The names under which it joins these two variables.
    pub fn signals(&self, output: Port, input: Port) -> [Signal; 2] {
        [(output, self.from), (input, self.to)]
            .map(|(port, way)| Signal { port, connector: way.map(|it| it.connector) })
    }
}

impl System {
    pub(super) fn end_at(&self, way: Way) -> End {
        self.connectors[way.connector].ends[way.end]
    }

    /// From a port's number to that of this variable behind it.
    pub(super) fn inward(&self, end: End) -> Scale {
        if self.variable(end.port).is_given() { end.scale } else { end.scale.inverse() }
    }

    /// From the output's number to the input's, given the conversion between their names.
    pub(super) fn along(&self, wire: &Wire, conversion: Scale) -> Scale {
        let [from, to] =
            [wire.from, wire.to].map(|way| way.map_or(Scale::NONE, |it| self.end_at(it).scale));
        from.then(conversion).then(wire.written).then(to)
    }

    /// Whether the input gets the very quantity of the output, if in another unit.
    pub(super) fn only_converts(&self, wire: &Wire) -> bool {
        let mut ways = wire.from.into_iter().chain(wire.to);
        wire.passes_unit() && ways.all(|way| self.end_at(way).converts)
    }

    fn routes(&self) -> impl Iterator<Item = (Port, Route)> {
        self.components.values().enumerate().flat_map(|(component, spec)| {
            spec.routes.iter().map(move |(&variable, &it)| (Port { component, variable }, it))
        })
    }

    /// Each with its output and its input.
    pub(super) fn routed_wires(&self) -> impl Iterator<Item = (Port, Port, Wire)> {
        self.routes().filter_map(|(input, route)| match (route, self.source(input)?) {
            (Route::Wire(wire), &Source::Output { port, .. }) => Some((port, input, wire)),
            _ => None,
        })
    }

    /// Gives constants, columns and timed changes the scales that their ports now have.
    pub(super) fn follow_routes(&mut self, problems: &mut Problems) {
        for (port, route) in Vec::from_iter(self.routes()) {
            let spec = &self.components[port.component];
            let source = match (route, self.source(port)) {
                (Route::Number(way, number), Some(Source::Constant { .. })) => {
                    let written = Value::Number(self.inward(self.end_at(way)).apply(number));
                    let value = written.resolve(&spec.fmu, self.variable(port));
                    let value = value.map_err(|error| error.at(self.place_of(port.component)));
                    problems.keep(value).map(|value| Source::Constant { value, written })
                }
                (Route::Column(way, scale), Some(source)) => self.column_by(way, scale, source),
                _ => None,
            };
            let sources = &mut self.components[port.component].sources;
            sources.extend(source.map(|source| (port.variable, source)));
        }
        for index in 0..self.experiment.changes.len() {
            if let Some(Route::Number(way, number)) = self.experiment.changes[index].route {
                let number = self.inward(self.end_at(way)).apply(number);
                self.experiment.changes[index].value = number.into();
            }
        }
    }

    fn column_by(&self, way: Way, to_port: Scale, source: &Source) -> Option<Source> {
        let (end, mut source) = (self.end_at(way), source.clone());
        let Source::Column { selection, written, .. } = &mut source else { return None };
        let unit = self.connectors[way.connector].unit().filter(|it| Unit::parse(it).is_some());
        match unit.filter(|_| end.converts && to_port == Scale::NONE && end.scale != Scale::NONE) {
            // A scale would also apply to a cell that has a unit of its own.
            Some(unit) => (selection.unit, *written) = (Some(unit.to_owned()), Scale::NONE),
            None => *written = to_port.then(end.scale),
        }
        Some(source)
    }
}
