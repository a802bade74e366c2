//! The tree of systems and components, and the connectors that their names lead to.

use indexmap::IndexMap;

use super::network::{Connector, Network};
use super::units::NamedUnit;
use crate::System;
use crate::system::Port;

pub const TOP: usize = 0;
pub const MAX_PATH_BYTES: usize = 4000;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    System,
    Component(usize),
    /// It could not be read. References to it are not reported again.
    Broken,
}

pub struct Part {
    pub kind: Kind,
    /// Its name after those of its systems, each with a dot at its end. The top's is empty.
    pub path: String,
    pub children: IndexMap<String, usize>,
}

pub struct Tree {
    pub parts: Vec<Part>,
    pub network: Network,
}

impl Tree {
    pub fn new() -> Self {
        let top = Part { kind: Kind::System, path: String::new(), children: IndexMap::new() };
        Self { parts: vec![top], network: Network::default() }
    }

    /// The new part is broken until it has been read.
    pub fn add(&mut self, parent: usize, name: &str) -> usize {
        let (index, path) = (self.parts.len(), format!("{}{name}.", self.parts[parent].path));
        self.parts[parent].children.insert(name.to_owned(), index);
        self.parts.push(Part { kind: Kind::Broken, path, children: IndexMap::new() });
        index
    }

    /// Any variable of an FMU serves as a connector, even if it is not declared.
    pub fn connector(&mut self, part: usize, name: &str, system: &System) -> Option<usize> {
        let key = (part, name.to_owned());
        if let Some(index) = self.network.0.get_index_of(&key) {
            return Some(index);
        }
        let Kind::Component(component) = self.parts[part].kind else { return None };
        let fmu = &system.components[component].fmu;
        let port = Port { component, variable: fmu.find(name)? };
        let variable = system.variable(port);
        let unit = variable.unit.clone().map(|name| NamedUnit { meaning: fmu.unit(&name), name });
        let is_inlet = Some(variable.is_given());
        let connector = Connector { is_inlet, unit, port: Some(port), ..Connector::default() };
        Some(self.network.0.insert_full(key, connector).0)
    }

    pub fn connector_name(&self, index: usize) -> String {
        let found = self.network.0.get_index(index);
        found.map_or(String::new(), |((part, name), _)| format!("{}{name}", self.parts[*part].path))
    }

    /// Every way to read a dotted name as a part below this one and a name within that part.
    /// Elements and variables may both hold dots, so there can be several.
    pub fn readings<'a>(&self, part: usize, name: &'a str) -> Vec<(usize, &'a str)> {
        let dots = name.match_indices('.').take_while(|(at, _)| *at <= MAX_PATH_BYTES);
        let below = dots.filter_map(|(at, _)| {
            Some(self.readings(*self.parts[part].children.get(&name[..at])?, &name[at + 1..]))
        });
        [(part, name)].into_iter().chain(below.flatten()).collect()
    }
}
