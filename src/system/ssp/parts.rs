//! The tree of systems and components, and the connectors that their names lead to.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::interface::element_names;
use super::network::{Connector, Network};
use super::units::NamedUnit;
use crate::System;
use crate::system::Port;

pub const TOP: usize = 0;
pub const MAX_CONNECTORS: usize = 5_000_000;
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
    /// The array connectors of systems. One that states no sizes gets the shape of what it is
    /// connected to.
    pub arrays: HashMap<(usize, String), Option<Vec<usize>>>,
}

impl Tree {
    pub fn new() -> Self {
        let top = Part { kind: Kind::System, path: String::new(), children: IndexMap::new() };
        Self { parts: vec![top], network: Network::default(), arrays: HashMap::new() }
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
        let Kind::Component(component) = self.parts[part].kind else {
            return self.element_of_system(part, name);
        };
        let fmu = &system.components[component].fmu;
        let port = Port { component, variable: fmu.find(name)? };
        let variable = system.variable(port);
        let unit = variable.unit.clone().map(|name| NamedUnit { meaning: fmu.unit(&name), name });
        let is_inlet = Some(variable.is_given());
        let connector = Connector { is_inlet, unit, port: Some(port), ..Connector::default() };
        Some(self.network.0.insert_full(key, connector).0)
    }

    /// It is made when it is first named, and takes after its array.
    fn element_of_system(&mut self, part: usize, name: &str) -> Option<usize> {
        let (array, subscripts) = name.strip_suffix(']')?.rsplit_once('[')?;
        let array = (part, array.to_owned());
        let indices =
            subscripts.split(',').map(|it| it.parse().ok()).collect::<Option<Vec<usize>>>()?;
        let is_within = |shape: &Vec<usize>| {
            shape.len() == indices.len() && indices.iter().zip(shape).all(|(at, size)| at <= size)
        };
        (self.arrays.get(&array)?.as_ref().is_none_or(is_within) && !indices.contains(&0))
            .then_some(())?;
        let Connector { is_inlet, unit, .. } = self.network.0.get(&array)?;
        let element = Connector { is_inlet: *is_inlet, unit: unit.clone(), ..Connector::default() };
        Some(self.network.0.insert_full((part, name.to_owned()), element).0)
    }

    /// Empty for a scalar, and none for an array that has yet to get one.
    pub fn shape(&self, part: usize, name: &str, system: &System) -> Option<Vec<usize>> {
        match self.parts[part].kind {
            Kind::Component(index) => {
                let array = system.components[index].fmu.description.layout.array(name);
                Some(array.map_or(Vec::new(), |(_, shape)| shape.to_vec()))
            }
            _ => self.arrays.get(&(part, name.to_owned())).cloned().unwrap_or(Some(Vec::new())),
        }
    }

    /// A scalar connector, or the elements of an array of this shape.
    pub fn connectors(
        &mut self,
        part: usize,
        name: &str,
        shape: &[usize],
        system: &System,
    ) -> Option<Vec<usize>> {
        self.arrays
            .entry((part, name.to_owned()))
            .and_modify(|own| _ = own.get_or_insert_with(|| shape.to_vec()));
        let count = self.network.0.len().saturating_add(shape.iter().product());
        (count <= MAX_CONNECTORS).then_some(())?;
        element_names(name, shape).iter().map(|name| self.connector(part, name, system)).collect()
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
