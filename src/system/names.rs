//! From `component.variable` to a [`Port`], and back.

use std::sync::Arc;

use fmuloop_fmu::internal::description::Variable;
use indexmap::IndexMap;

use super::{Component, Port, System};
use crate::error::require;
use crate::{Error, Result};

impl System {
    pub(crate) fn variable(&self, port: Port) -> &Variable {
        &self.components[port.component].fmu.variables()[port.variable]
    }

    pub(crate) fn component_name(&self, component: usize) -> &str {
        self.components.get_index(component).map_or("", |(name, _)| name)
    }

    /// Its name within its component: the system's own, if it has one.
    pub(crate) fn variable_name(&self, port: Port) -> &str {
        self.components[port.component]
            .names
            .get(&port.variable)
            .unwrap_or(&self.variable(port).name)
    }

    /// Gives a variable a name by which the system shows it. Its old name still works.
    pub(crate) fn rename(&mut self, component: usize, variable: &str, name: &str) -> Result {
        require!(
            self.ports_of(component, name).is_err(),
            "the component already has a variable `{name}`"
        );
        let [port] = self.ports_of(component, variable)?[..] else {
            return Err(Error::input(format!(
                "`{variable}` is an array, and only its elements can be named"
            )));
        };
        let earlier = self.components[component].names.insert(port.variable, name.to_owned());
        require!(earlier.is_none(), "`{variable}` is named twice");
        Ok(())
    }

    pub(crate) fn port_name(&self, port: Port) -> String {
        let variable = self.variable_name(port);
        if self.is_single {
            variable.to_owned()
        } else {
            format!("{}.{variable}", self.component_name(port.component))
        }
    }

    pub(crate) fn ports(&self) -> impl Iterator<Item = Port> {
        self.components.values().enumerate().flat_map(|(component, Component { fmu, .. })| {
            (0..fmu.variables().len()).map(move |variable| Port { component, variable })
        })
    }

    pub(super) fn component_index(&self, name: &str) -> Result<usize> {
        let unknown = || {
            Error::input(format!("there is no component `{name}`"))
                .suggest(name, self.components.keys())
        };
        self.components.get_index_of(name).ok_or_else(unknown)
    }

    /// One scalar variable.
    pub(crate) fn port(&self, name: &str) -> Result<Port> {
        match self.ports_named(name)?[..] {
            [port] => Ok(port),
            _ => Err(Error::input(format!("`{name}` is an array"))
                .help(format!("name an element, as in `{name}[1]`"))),
        }
    }

    /// A scalar variable, or the elements of an array.
    pub(super) fn ports_named(&self, name: &str) -> Result<Vec<Port>> {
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

    pub(super) fn ports_of(&self, component: usize, name: &str) -> Result<Vec<Port>> {
        let Component { fmu, names: own_names, .. } = &self.components[component];
        let renamed = own_names.iter().find(|(_, own)| *own == name).map(|(&variable, _)| variable);
        let variables = renamed
            .or(fmu.find(name))
            .map_or_else(|| fmu.elements(name), |variable| vec![variable]);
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
    pub(crate) fn first_of_same_fmu(&self) -> Vec<usize> {
        let mut seen = IndexMap::new();
        let first = |(index, component): (usize, &Component)| {
            *seen.entry(Arc::as_ptr(&component.fmu)).or_insert(index)
        };
        self.components.values().enumerate().map(first).collect()
    }
}
