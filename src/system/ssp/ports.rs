//! The connectors of the top system, which are a system's ports: read, and written.

use std::collections::{BTreeMap, HashMap, HashSet};

use fmuloop_standard::description::Causality;
use indexmap::IndexSet;

use super::network::{Connector, Network, along};
use super::parts::TOP;
use super::xml::Element;
use crate::error::{Place, require};
use crate::system::{Port, Scale, Signal, Source};
use crate::text::exact;
use crate::{Error, Result, System};

/// The connectors from where a value starts to where it ends.
type Chain<'a> = Vec<&'a Connector>;

impl Network {
    /// A connector that cannot be a port does no harm to the run, so it gets only a warning.
    pub fn expose(&self, system: &mut System) {
        let is_top = |index: usize| self.0.get_index(index).is_some_and(|(key, _)| key.0 == TOP);
        if !(0..self.0.len()).any(is_top) {
            return;
        }
        let mut chains = HashMap::<usize, Vec<Chain>>::new();
        for (index, connector) in self.0.values().enumerate() {
            let Ok(chain) = self.upstream(connector) else { continue };
            let Some(first) = chain.get(1).and_then(|it| it.driver.as_ref()) else { continue };
            if is_top(index) && chain[0].port.is_some() {
                chains.entry(index).or_default().push(chain);
            } else if is_top(first.from) && connector.port.is_some() {
                chains.entry(first.from).or_default().push(chain);
            }
        }
        for (index, ((_, name), connector)) in self.0.iter().enumerate() {
            let Some(mut chains) = chains.remove(&index) else { continue };
            // A port reads as its first variable, so the order of the connections counts.
            chains.sort_by_key(|chain| match place_of(chain) {
                Some(Place::Span(_, span)) => span.start,
                _ => 0,
            });
            if let Err(error) = expose(name, connector, &chains, system) {
                let error = error.context(format_args!("the connector `{name}` is no port"));
                error.at(place_of(&chains[0]).cloned()).warn();
            }
        }
    }
}

fn place_of<'a>(chain: &Chain<'a>) -> Option<&'a Place> {
    chain[1].driver.as_ref()?.place.as_ref()
}

fn expose(name: &str, connector: &Connector, chains: &[Chain], system: &mut System) -> Result {
    let mut ends = Vec::new();
    for chain in chains {
        let is_output = connector.driver.is_some();
        let Some(port) = chain[if is_output { 0 } else { chain.len() - 1 }].port else { continue };
        let variable = system.variable(port);
        require!(variable.is_given() != is_output, "it only passes a value on");
        ends.push((Signal::from(port), Some(along(chain, None, variable.relative)?)));
    }
    // Without a unit of its own, it has the one that its variables share.
    let units =
        HashSet::<_>::from_iter(ends.iter().filter_map(|end| system.shown(end.0).unit.clone()));
    let is_shared = units.len() == 1 && ends.iter().all(|end| end.1 == Some(Scale::NONE));
    let unit = connector.unit.as_ref().map(|unit| unit.name.clone());
    let unit = unit.or(units.into_iter().next().filter(|_| is_shared));
    system.expose(name, unit.as_deref(), &ends)
}

/// The ports that SSP can express. Any other is only in our annotation.
pub struct TopConnectors<'a> {
    system: &'a System,
    signals: Vec<Signal>,
    /// The variables that they drive.
    pub driven: HashSet<Port>,
}

impl<'a> TopConnectors<'a> {
    pub fn of(system: &'a System) -> Self {
        let (mut signals, mut driven) = (Vec::new(), HashSet::new());
        for signal in system.own_connectors() {
            let ports = || system.ends(signal).map(|end| end.port);
            // SSP lets only one connection end at a connector.
            let is_free = |port: Port| {
                system.variable(port).is_given()
                    && !driven.contains(&port)
                    && !matches!(system.source(port), Some(Source::Output { .. }))
            };
            if system.variable(signal.port).causality == Causality::Output {
                signals.push(signal);
            } else if ports().all(is_free) {
                driven.extend(ports());
                signals.push(signal);
            }
        }
        Self { system, signals, driven }
    }

    pub fn left_out(&self) -> Vec<String> {
        let written = HashSet::<_>::from_iter(&self.signals);
        let others = self.system.own_connectors().filter(|signal| !written.contains(signal));
        others.map(|signal| format!("ports.{}", self.system.signal_name(signal))).collect()
    }

    pub fn warn_of_other_tools(&self) {
        if !self.signals.is_empty() {
            let warning = Error::input("libcosim refuses a package whose system has ports");
            warning.help("for that master, export the system without its [ports]").warn();
        }
        for &signal in &self.signals {
            if self.system.ends(signal).any(|end| end.scale != Scale::NONE) {
                let name = self.system.signal_name(signal);
                let message =
                    format!("OMSimulator 2.1.3 drops the factor and offset of the port `{name}`");
                Error::input(message).help("a Gain or Sum component works in every tool").warn();
            }
        }
    }

    pub fn connectors(&self) -> Option<Element> {
        let connector = |&signal: &Signal| {
            let role = self.system.role(signal);
            let mut ty = Element::new(&format!("ssc:{}", self.system.shown(signal).ty.base()));
            if let Some(unit) = self.unit(signal) {
                ty = ty.with("unit", unit);
            }
            Element::new("ssd:Connector")
                .with("name", self.system.signal_name(signal))
                .with("kind", if role == "tunable" { "parameter" } else { role })
                .holding([ty])
        };
        Element::new("ssd:Connectors").holding(self.signals.iter().map(connector)).unless_empty()
    }

    /// As for the components' connectors, a unit that the FMU states is not repeated.
    fn unit(&self, signal: Signal) -> Option<&'a str> {
        self.system.own_variable(signal)?.unit.as_deref()
    }

    pub fn units(&self) -> Option<Element> {
        let meaning = |&signal: &Signal| {
            let name = self.unit(signal)?;
            Some((name, self.system.components[signal.port.component].fmu.unit(name)?))
        };
        let units = BTreeMap::from_iter(self.signals.iter().filter_map(meaning));
        let definitions = units.into_iter().map(|(name, unit)| {
            let powers = super::units::BASE_UNITS.into_iter().zip(unit.exponents);
            let base = powers
                .filter(|(_, power)| *power != 0)
                .fold(Element::new("ssc:BaseUnit"), |base, (it, power)| {
                    base.with(it, power.to_string())
                })
                .with("factor", exact(unit.factor))
                .with("offset", exact(unit.offset));
            Element::new("ssc:Unit").with("name", name).holding([base])
        });
        Element::new("ssd:Units").holding(definitions).unless_empty()
    }

    /// `elements` has the name of each component in the package.
    pub fn connections(&self, elements: &IndexSet<String>) -> Vec<Element> {
        let mut connections = Vec::new();
        for &signal in &self.signals {
            for end in self.system.ends(signal) {
                let variable = self.system.variable(end.port);
                let (outer, inner) =
                    if variable.is_given() { ("start", "end") } else { ("end", "start") };
                let connection = Element::new("ssd:Connection")
                    .with(&format!("{outer}Connector"), self.system.signal_name(signal));
                let (element, fmu) = (
                    &elements[end.port.component],
                    &self.system.components[end.port.component].fmu,
                );
                let mut connection =
                    super::interface::with_end(connection, inner, element, fmu, variable);
                if self.unit(signal).is_some() {
                    connection = connection.with("suppressUnitConversion", "true");
                }
                connections.push(connection.holding(super::write::transformation(end.scale)));
            }
        }
        connections
    }
}
