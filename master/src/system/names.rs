//! From `component.variable` to a [`Port`], and back.

use std::ops::Range;
use std::sync::Arc;

use fmuloop_standard::description::Variable;
use indexmap::IndexMap;

use super::{ComponentSpec, Port, System};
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

    /// Cheaper than a failure of [`ports_named`](Self::ports_named), which seeks a suggestion.
    pub fn has_variable(&self, name: &str) -> bool {
        let found = match name.split_once('.') {
            _ if self.is_single => Some((&self.components[0], name)),
            Some((component, name)) => self.components.get(component).zip(Some(name)),
            None => None,
        };
        found.is_some_and(|(component, name)| !component.variables_named(name).is_empty())
    }

    pub fn component_index(&self, name: &str) -> Result<usize> {
        let unknown = || {
            Error::input(format!("there is no component `{name}`"))
                .suggest(name, self.components.keys())
        };
        self.components.get_index_of(name).ok_or_else(unknown)
    }

    /// One scalar variable.
    pub fn port(&self, name: &str) -> Result<Port> {
        match self.ports_named(name)?[..] {
            [port] => Ok(port),
            _ => Err(Error::input(format!("`{name}` is an array"))
                .help(format!("name an element, as in `{name}[1]`"))),
        }
    }

    /// A scalar variable, or the elements of an array.
    pub fn ports_named(&self, name: &str) -> Result<Vec<Port>> {
        if self.is_single {
            return self.ports_of(0, name);
        }
        let Some((component, variable)) = name.split_once('.') else {
            let owners =
                self.components.iter().filter(|(_, component)| component.fmu.find(name).is_some());
            let error = Error::input(format!("`{name}` is not of the form `component.variable`"));
            return Err(error.suggest(name, owners.map(|(owner, _)| format!("{owner}.{name}"))));
        };
        self.ports_of(self.component_index(component)?, variable)
    }

    pub fn ports_of(&self, component: usize, name: &str) -> Result<Vec<Port>> {
        let ComponentSpec { fmu, names: own_names, .. } = &self.components[component];
        let variables = self.components[component].variables_named(name);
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

    /// For each component, the first that is an instance of the same FMU.
    pub fn first_of_same_fmu(&self) -> Vec<usize> {
        let mut seen = IndexMap::new();
        let first = |(index, component): (usize, &ComponentSpec)| {
            *seen.entry(Arc::as_ptr(&component.fmu)).or_insert(index)
        };
        self.components.values().enumerate().map(first).collect()
    }
}
