//! From `component.variable` or the name of a connector to a [`Port`], and back.

use std::ops::Range;
use std::sync::Arc;

use fmuloop_standard::Type;
use fmuloop_standard::description::{Variable, Version};
use indexmap::IndexMap;

use super::{ComponentSpec, Port, Scale, Signal, System};
use crate::error::require;
use crate::{Error, Result};

impl ComponentSpec {
    fn variables_named(&self, name: &str) -> Vec<usize> {
        let scalar = self.by_own_name.get(name).copied().or(self.fmu.find(name));
        scalar.map_or_else(|| self.fmu.elements(name), |variable| vec![variable])
    }
}

impl System {
    pub fn variable(&self, port: Port) -> &Variable {
        &self.components[port.component].fmu.variables()[port.variable]
    }

    pub fn component_name(&self, component: usize) -> &str {
        self.components.get_index(component).map_or("", |(name, _)| name)
    }

    /// Its name within its component: the system's own, if it has one.
    pub fn variable_name(&self, port: Port) -> &str {
        self.components[port.component]
            .names
            .get(&port.variable)
            .unwrap_or(&self.variable(port).name)
    }

    /// Gives a variable a name by which the system shows it. Its old name still works.
    pub fn rename(&mut self, component: usize, variable: &str, name: &str) -> Result {
        require!(
            self.components[component].variables_named(name).is_empty(),
            "the component already has a variable `{name}`"
        );
        let [port] = self.ports_of(component, variable)?[..] else {
            return Err(Error::input(format!(
                "`{variable}` is an array, and only its elements can be named"
            )));
        };
        let earlier = self.components[component].names.insert(port.variable, name.to_owned());
        require!(earlier.is_none(), "`{variable}` is named twice");
        self.components[component].by_own_name.insert(name.to_owned(), port.variable);
        Ok(())
    }

    pub fn port_name(&self, port: Port) -> String {
        let variable = self.variable_name(port);
        if self.is_single {
            variable.to_owned()
        } else {
            format!("{}.{variable}", self.component_name(port.component))
        }
    }

    pub fn ports(&self) -> impl Iterator<Item = Port> {
        self.ports_in(0..self.components.len())
    }

    pub fn ports_in(&self, components: Range<usize>) -> impl Iterator<Item = Port> {
        components.flat_map(|component| {
            let variables = self.components[component].fmu.variables();
            (0..variables.len()).map(move |variable| Port { component, variable })
        })
    }

    /// Cheaper than a failure of [`signals_named`](Self::signals_named), which seeks a suggestion.
    pub fn has_variable(&self, name: &str) -> bool {
        let is_in = |(component, name): (usize, &str)| {
            !self.components[component].variables_named(name).is_empty()
        };
        self.split_name(name).is_some_and(is_in) || !self.connectors_named(name).is_empty()
    }

    /// The component that a name begins with, and the rest of it.
    pub fn split_name<'a>(&self, name: &'a str) -> Option<(usize, &'a str)> {
        if self.is_single {
            return Some((0, name));
        }
        let end = self.end_of_subsystems(name);
        let end = end + name[end..].find('.')?;
        Some((self.components.get_index_of(&name[..end])?, &name[end + 1..]))
    }

    /// The length of the subsystems that a name begins with, each with its dot.
    fn end_of_subsystems(&self, name: &str) -> usize {
        let dots = name.match_indices('.').map(|(at, _)| at);
        dots.take_while(|&at| self.subsystems.contains(&name[..at])).last().map_or(0, |at| at + 1)
    }

    pub fn component_index(&self, name: &str) -> Result<usize> {
        let unknown = || {
            Error::input(format!("there is no component `{name}`"))
                .suggest(name, self.components.keys())
        };
        self.components.get_index_of(name).ok_or_else(unknown)
    }

    /// One scalar variable. For a connector, it is the first behind it.
    pub fn port(&self, name: &str) -> Result<Port> {
        self.signal(name).map(|signal| signal.port)
    }

    /// One scalar variable or connector.
    pub fn signal(&self, name: &str) -> Result<Signal> {
        match self.signals_named(name)?[..] {
            [signal] => Ok(signal),
            [] => Err(Error::input(format!("`{name}` is an array without elements"))),
            [first, ..] => Err(Error::input(format!("`{name}` is an array"))
                .help(format!("name an element, as in `{}`", self.signal_name(first)))),
        }
    }

    /// A scalar variable or connector, or the elements of an array.
    pub fn signals_named(&self, name: &str) -> Result<Vec<Signal>> {
        let connectors = self.connectors_named(name);
        if !connectors.is_empty() {
            return Ok(connectors);
        }
        let (component, variable) = self.split_name(name).ok_or_else(|| self.unknown(name))?;
        Ok(self.ports_of(component, variable)?.into_iter().map(Signal::from).collect())
    }

    /// For a name that leads to no component.
    fn unknown(&self, name: &str) -> Error {
        let (within, rest) = name.split_at(self.end_of_subsystems(name));
        let inside = |path: &'_ String| {
            path.strip_prefix(within).filter(|it| !it.contains('.')).map(str::to_owned)
        };
        if let Some((component, _)) = rest.split_once('.') {
            let parts = self.components.keys().chain(&self.subsystems).filter_map(inside);
            return Error::input(format!("there is no component `{within}{component}`"))
                .suggest(component, parts);
        }
        let ports = Vec::from_iter(self.connectors.keys().filter_map(inside));
        let message = match within.strip_suffix('.') {
            Some(subsystem) => format!("`{subsystem}` has no port `{rest}`"),
            None if ports.is_empty() => format!("`{name}` is not of the form `component.variable`"),
            None => format!("`{name}` is no port, and not of the form `component.variable`"),
        };
        let owners = self.components.iter().filter(|(_, it)| it.fmu.find(rest).is_some());
        let owners = owners.filter_map(|(path, _)| path.strip_prefix(within));
        let variables = owners.map(|owner| format!("{owner}.{rest}"));
        Error::input(message).suggest(rest, ports.into_iter().chain(variables))
    }

    pub fn ports_of(&self, component: usize, name: &str) -> Result<Vec<Port>> {
        let ComponentSpec { fmu, names: own_names, .. } = &self.components[component];
        let variables = self.components[component].variables_named(name);
        if variables.is_empty() && fmu.clocks().iter().any(|clock| clock.name == name) {
            let error =
                Error::input(format!("`{name}` is a clock, and cannot be wired, set or recorded"));
            return Err(error.help("the master ticks periodic input clocks by itself"));
        }
        if variables.is_empty() {
            let error = Error::input(format!(
                "`{}` has no variable `{name}`",
                self.component_name(component)
            ));
            let names = fmu.variables().iter().filter(|variable| variable.derivative_of.is_none());
            let error = error.help(format!("`fmuloop info {}` lists its variables", fmu.label()));
            return Err(
                error.suggest(name, names.map(|variable| &variable.name).chain(own_names.values()))
            );
        }
        Ok(variables.into_iter().map(|variable| Port { component, variable }).collect())
    }

    /// Another name of this input or parameter that has a source, and the way from its value to this one's.
    pub(crate) fn alias_with_source(&self, port: Port) -> Option<(Port, Scale)> {
        let spec = &self.components[port.component];
        let (description, own) = (&spec.fmu.description, self.variable(port));
        let identity = |it: &Variable| (it.ty, description.value_reference(it));
        let mut given = spec.sources.keys().map(|&variable| Port { variable, ..port });
        // In FMI 3 the elements of an array share a value reference.
        let alias = given.find(|&it| {
            description.version != Version::Fmi3 && identity(self.variable(it)) == identity(own)
        })?;
        let is_negated = |it: &Variable| description.negated.contains_key(&it.reference);
        let negation = Scale { factor: -1.0, offset: f64::from(own.ty == Type::Boolean) };
        Some((
            alias,
            if is_negated(own) == is_negated(self.variable(alias)) {
                Scale::NONE
            } else {
                negation
            },
        ))
    }

    /// For each component, the first that is an instance of the same FMU.
    pub fn first_of_same_fmu(&self) -> Vec<usize> {
        let mut seen = IndexMap::new();
        let first = |(index, component): (usize, &ComponentSpec)| {
            *seen.entry(Arc::as_ptr(&component.fmu)).or_insert(index)
        };
        self.components.values().enumerate().map(first).collect()
    }
}
