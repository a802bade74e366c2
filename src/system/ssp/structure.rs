//! Walks the nested systems of a description, and reports all their problems at their places.

use std::collections::HashMap;

use fmuloop_fmu::internal::description::Causality;

use super::component::{Models, flat_name};
use super::files::File;
use super::network::{Connection, Connector, Network};
use super::parameters::{self, Bases, Parameter};
use super::units::{NamedUnit, Transformation, Units, value_table};
use super::xml::Element;
use crate::error::{Problems, require};
use crate::system::Port;
use crate::{Error, Result, System};

const MAX_DEPTH: usize = 16;
/// Descriptions that include one another multiply, so depth alone is no limit.
const MAX_ELEMENTS: usize = 20_000;

pub const FMU_TYPE: &str = "application/x-fmu-sharedlibrary";
const DESCRIPTION_TYPE: &str = "application/x-ssp-definition";

/// What stands behind the path of an element.
#[derive(Clone, Copy)]
enum Part {
    System,
    Component(usize),
    /// It could not be read. References to it are not reported again.
    Broken,
}

/// The description that is being read, and how many systems enclose the present element.
#[derive(Clone, Copy)]
struct Scope<'a> {
    file: &'a File<'a>,
    units: &'a Units,
    depth: usize,
}

struct Reader {
    system: System,
    models: Models,
    network: Network,
    /// By their paths, each with a dot at its end. The top system's is empty.
    parts: HashMap<String, Part>,
    problems: Problems,
    is_beyond_limits: bool,
}

pub fn read(root: &Element, file: &File) -> Result<System> {
    let mut reader = Reader {
        system: System::new(root.get("name").unwrap_or("system")),
        models: Models::default(),
        network: Network::default(),
        parts: HashMap::from([(String::new(), Part::System)]),
        problems: Problems::default(),
        is_beyond_limits: false,
    };
    reader.description(root, "", file, 0)?;
    reader.network.wire(&mut reader.system, &mut reader.problems);
    reader.problems.finish().map(|()| reader.system)
}

impl Reader {
    fn description(&mut self, root: &Element, path: &str, file: &File, depth: usize) -> Result {
        let units = Units::default().and_those_of(root)?;
        self.system(root.required_child("System")?, path, Scope { file, units: &units, depth });
        Ok(())
    }

    /// The system's own bindings come last, since they beat those inside it.
    fn system(&mut self, system: &Element, path: &str, scope: Scope) {
        self.connectors(system, path, scope);
        for element in system.list("Elements") {
            if self.is_beyond_limits {
                return;
            }
            let read = self.element(element, path, Scope { depth: scope.depth + 1, ..scope });
            self.keep(read, element);
        }
        if self.is_beyond_limits {
            return;
        }
        for connection in system.list("Connections") {
            let read = self.connection(connection, path);
            self.keep(read, connection);
        }
        self.bindings(system, path, scope, None);
    }

    fn element(&mut self, element: &Element, parent: &str, scope: Scope) -> Result {
        let name = element.required("name")?;
        let path = format!("{parent}{name}.");
        require!(!self.parts.contains_key(&path), "there is already an element `{name}`");
        self.parts.insert(path.clone(), Part::Broken);
        self.is_beyond_limits = scope.depth > MAX_DEPTH || self.parts.len() > MAX_ELEMENTS;
        require!(scope.depth <= MAX_DEPTH, "systems are nested more than {MAX_DEPTH} deep");
        require!(!self.is_beyond_limits, "the system has more than {MAX_ELEMENTS} elements");
        match element.name.as_str() {
            "System" => {
                self.parts.insert(path.clone(), Part::System);
                self.system(element, &path, scope);
            }
            "Component" => {
                let opened = self.component(element, &path, scope);
                let file = self.keep(opened, element);
                self.connectors(element, &path, scope);
                self.bindings(element, &path, scope, file.as_ref());
            }
            other => return Err(Error::input(format!("a `{other}` is not supported"))),
        }
        Ok(())
    }

    fn component<'a>(
        &mut self,
        element: &Element,
        path: &str,
        scope: Scope<'a>,
    ) -> Result<File<'a>> {
        let kind = element.get("type").unwrap_or(FMU_TYPE);
        require!(
            kind == FMU_TYPE || kind == DESCRIPTION_TYPE,
            "a component is an FMU or an .ssd file, not {kind}"
        );
        let file = scope.file.refer(element.required("source")?)?;
        if kind == DESCRIPTION_TYPE {
            let root = file.read_xml("SystemStructureDescription")?;
            self.parts.insert(path.to_owned(), Part::System);
            return self.description(&root, path, &file, scope.depth).map(|()| file);
        }
        let model = self.models.open(&file, &self.system)?;
        let component = self.system.components.len();
        let name = flat_name(&path[..path.len() - 1], &self.system);
        self.system.add(&name, model.fmu, element.place())?;
        self.parts.insert(path.to_owned(), Part::Component(component));
        for (variable, value) in model.baked {
            self.system.set_constant(Port { component, variable }, &value)?;
        }
        Ok(file)
    }

    fn connectors(&mut self, owner: &Element, path: &str, scope: Scope) {
        for declared in owner.list("Connectors") {
            let Some(name) = self.problems.keep(declared.required("name")) else { continue };
            let index = match (self.find(path, name), self.parts[path]) {
                (Some(index), _) => index,
                // It is an error only if a connection uses it.
                (None, Part::Component(_)) => continue,
                _ => self.network.0.insert_full(format!("{path}{name}"), Connector::default()).0,
            };
            let connector = &mut self.network.0[index];
            let unit = declared.children.iter().find_map(|typed| scope.units.of(typed));
            // An FMU's own definition of a unit stands, if the description has none.
            let is_better = |unit: &NamedUnit| {
                unit.meaning.is_some()
                    || connector.unit.as_ref().is_none_or(|own| own.name != unit.name)
            };
            connector.unit = unit.filter(is_better).or(connector.unit.take());
            connector.is_inlet = connector.is_inlet.or(match declared.get("kind") {
                Some("input" | "parameter" | "structuralParameter") => Some(true),
                Some("output" | "calculatedParameter" | "constant" | "local") => Some(false),
                _ => None,
            });
        }
    }

    /// A connector of an element. Any variable of an FMU serves, even if it is not declared.
    fn find(&mut self, path: &str, name: &str) -> Option<usize> {
        let key = format!("{path}{name}");
        if let Some(index) = self.network.0.get_index_of(&key) {
            return Some(index);
        }
        let Part::Component(component) = *self.parts.get(path)? else { return None };
        let fmu = &self.system.components[component].fmu;
        let port = Port { component, variable: fmu.find(name)? };
        let variable = self.system.variable(port);
        let unit = variable.unit.clone().map(|name| NamedUnit { meaning: fmu.unit(&name), name });
        let is_inlet = Some(variable.is_given());
        let connector = Connector { is_inlet, unit, port: Some(port), ..Connector::default() };
        Some(self.network.0.insert_full(key, connector).0)
    }

    /// The kinds of its connectors give a connection its direction; start and end do not.
    fn connection(&mut self, connection: &Element, path: &str) -> Result {
        require!(
            value_table(connection).is_none(),
            "a connection may have a linear transformation, but no table of values"
        );
        require!(
            connection.get("startIndices").or(connection.get("endIndices")).is_none(),
            "a connection cannot have indices, since FMI 2.0 has no arrays"
        );
        let transformation = Transformation::of(connection)?;
        let start = self.end(connection, path, "start")?;
        let (Some(start), Some(end)) = (start, self.end(connection, path, "end")?) else {
            return Ok(());
        };
        let (from, to) = match (start.1, end.1) {
            (Some(true), Some(true)) => return Err(Error::input("both ends give a value")),
            (Some(false), Some(false)) => return Err(Error::input("neither end gives a value")),
            (Some(false), _) | (_, Some(true)) => (end.0, start.0),
            _ => (start.0, end.0),
        };
        if let Some(port) = self.network.0[from].port {
            let is_output = self.system.variable(port).causality == Causality::Output;
            require!(is_output, "`{}` is no output", self.system.port_name(port));
        }
        let driver = Connection { from, transformation, place: connection.place() };
        let earlier = self.network.0[to].driver.replace(driver);
        let name = self.network.0.get_index(to).map_or("", |(name, _)| name);
        require!(earlier.is_none(), "`{name}` is driven twice");
        Ok(())
    }

    /// The connector at one end, and whether it gives the value. None if its element is broken.
    fn end(
        &mut self,
        connection: &Element,
        system: &str,
        side: &str,
    ) -> Result<Option<(usize, Option<bool>)>> {
        let element = connection.get(&format!("{side}Element"));
        let name = connection.required(&format!("{side}Connector"))?;
        let path = element.map_or(system.to_owned(), |element| format!("{system}{element}."));
        if let Some(index) = self.find(&path, name) {
            // Seen from within, a system's input gives a value.
            let gives = self.network.0[index].is_inlet.map(|inlet| inlet == element.is_none());
            return Ok(Some((index, gives)));
        }
        let owner = element.map_or("the system".to_owned(), |element| format!("`{element}`"));
        let unknown = Error::input(format!("{owner} has no connector `{name}`"));
        match self.parts.get(&path) {
            Some(Part::Broken) => Ok(None),
            Some(&Part::Component(index)) => {
                let variables = self.system.components[index].fmu.variables();
                Err(unknown.suggest(name, variables.iter().map(|variable| &variable.name)))
            }
            Some(Part::System) => Err(unknown.suggest(name, below(&path, self.network.0.keys()))),
            None => Err(Error::input(format!("there is no element {owner}"))
                .suggest(element.unwrap_or(""), below(system, self.parts.keys()))),
        }
    }

    fn bindings(&mut self, owner: &Element, path: &str, scope: Scope, component: Option<&File>) {
        for binding in owner.list("ParameterBindings") {
            let bases = Bases { description: scope.file, component };
            let parameters = parameters::read(binding, &bases, scope.units);
            for parameter in self.keep(parameters, binding).unwrap_or_default() {
                self.bind(path, parameter);
            }
        }
    }

    /// Any dot may be the one between an element and its variable, since both may hold dots.
    fn bind(&mut self, path: &str, parameter: Parameter) {
        let whole = format!("{path}{}", parameter.name);
        let dots = whole.match_indices('.').map(|(at, _)| at + 1);
        let splits = Vec::from_iter([0].into_iter().chain(dots).map(|at| whole.split_at(at)));
        let found = splits.iter().find_map(|(path, name)| self.find(path, name));
        let is_broken = |path: &str| matches!(self.parts.get(path), Some(Part::Broken));
        let is_settable = |port| self.system.variable(port).takes_start_value();
        let cause = match found {
            Some(index) if self.network.0[index].port.is_none_or(is_settable) => {
                self.network.0[index].value = Some(parameter);
                return;
            }
            Some(_) => "is calculated by its model",
            None if splits.iter().any(|(path, _)| is_broken(path)) => return,
            None => "matches no variable",
        };
        Error::input(format!("`{whole}` {cause}, so its value is ignored"))
            .at(parameter.place)
            .warn();
    }

    fn keep<T>(&mut self, result: Result<T>, element: &Element) -> Option<T> {
        self.problems.keep(result.map_err(|error| error.at(element.place())))
    }
}

/// The names under a path, for suggestions.
fn below<'a>(path: &str, all: impl Iterator<Item = &'a String>) -> Vec<&'a str> {
    let names = all.filter_map(|name| Some(name.strip_prefix(path)?.trim_end_matches('.')));
    let mut names = Vec::from_iter(names.filter(|name| !name.is_empty()));
    names.sort_unstable();
    names
}
