//! Walks the nested systems of a description, and reports all their problems at their places.

use std::collections::HashMap;

use fmuloop_standard::description::Interface;

use super::component::{FlatNames, Models};
use super::files::File;
use super::names::FMU_TYPE;
use super::network::Connection;
use super::parameters::{self, Bases, Parameter};
use super::parts::{Kind, MAX_PATH_BYTES, TOP, Tree};
use super::units::{NamedUnit, Transformation, Units, value_table};
use super::xml::{Element, SspElement};
use crate::error::{Problems, require};
use crate::system::{MAX_COMPONENTS, Port};
use crate::{Error, Result, System};

const MAX_DEPTH: usize = 16;
/// A set of parameters may be meant for many systems, so most of it may match nothing.
const MAX_IGNORED_SHOWN: usize = 10;

const DESCRIPTION_TYPE: &str = "application/x-ssp-definition";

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
    tree: Tree,
    names: FlatNames,
    /// The paths that elements had in the system that we exported.
    paths: HashMap<String, String>,
    ignored_values: usize,
    problems: Problems,
    is_beyond_limits: bool,
}

pub fn read(root: &Element, file: &File, paths: HashMap<String, String>) -> Result<System> {
    let mut reader = Reader {
        system: System::new(root.get("name").unwrap_or("system")),
        models: Models::default(),
        tree: Tree::new(),
        names: FlatNames::default(),
        paths,
        ignored_values: 0,
        problems: Problems::default(),
        is_beyond_limits: false,
    };
    reader.description(root, TOP, file, 0)?;
    if !reader.has_stopped() {
        reader.tree.network.wire(&mut reader.system, &mut reader.problems);
    }
    if let more @ 1.. = reader.ignored_values.saturating_sub(MAX_IGNORED_SHOWN) {
        Error::input(format!("{}: {more} more values are ignored", file.label())).warn();
    }
    reader.problems.finish()?;
    reader.tree.network.expose(&mut reader.system);
    Ok(reader.system)
}

impl Reader {
    fn description(&mut self, root: &Element, part: usize, file: &File, depth: usize) -> Result {
        let (units, system) = (Units::defined_in(root)?, root.required_child("System")?);
        self.tree.parts[part].kind = Kind::System;
        self.system(system, part, Scope { file, units: &units, depth });
        Ok(())
    }

    /// The system's own bindings come last, since they beat those inside it.
    fn system(&mut self, system: &Element, part: usize, scope: Scope) {
        self.connectors(system, part, scope);
        let within = Scope { depth: scope.depth + 1, ..scope };
        self.each(system.list("Elements"), |reader, found| reader.element(found, part, within));
        self.each(system.list("Connections"), |reader, found| reader.connection(found, part));
        self.bindings(system, part, scope, None);
    }

    fn element(&mut self, element: &Element, parent: usize, scope: Scope) -> Result {
        let name = element.required("name")?;
        let is_new = !self.tree.parts[parent].children.contains_key(name);
        require!(is_new, "there is already an element `{name}`");
        let part = self.tree.add(parent, name);
        self.check_limits(part, scope).inspect_err(|_| self.is_beyond_limits = true)?;
        match element.name.as_str() {
            "System" => {
                self.tree.parts[part].kind = Kind::System;
                self.system(element, part, scope);
            }
            "Component" => {
                let opened = self.component(element, part, scope);
                let file = self.keep(opened, element);
                self.connectors(element, part, scope);
                self.bindings(element, part, scope, file.as_ref());
            }
            other => return Err(Error::input(format!("a `{other}` is not supported"))),
        }
        Ok(())
    }

    /// Descriptions that include one another multiply, so depth alone is no limit.
    fn check_limits(&self, part: usize, scope: Scope) -> Result {
        require!(scope.depth <= MAX_DEPTH, "systems are nested more than {MAX_DEPTH} deep");
        require!(part <= MAX_COMPONENTS, "the system has more than {MAX_COMPONENTS} elements");
        require!(
            self.tree.parts[part].path.len() <= MAX_PATH_BYTES,
            "this name, with those of its systems, is longer than {MAX_PATH_BYTES} bytes"
        );
        Ok(())
    }

    fn component<'a>(
        &mut self,
        element: &Element,
        part: usize,
        scope: Scope<'a>,
    ) -> Result<File<'a>> {
        let kind = element.get("type").unwrap_or(FMU_TYPE);
        require!(
            kind == FMU_TYPE || kind == DESCRIPTION_TYPE,
            "a component is an FMU or an .ssd file, not {kind}"
        );
        let file = scope.file.refer(element.required("source")?)?;
        if kind == DESCRIPTION_TYPE {
            let root = file.read_xml("SystemStructureDescription");
            self.is_beyond_limits = file.is_beyond_limit();
            return self.description(&root?, part, &file, scope.depth).map(|()| file);
        }
        let interface = match element.get("implementation") {
            Some("ModelExchange") => Some(Interface::ModelExchange),
            Some("ScheduledExecution") => {
                let error = Error::input(
                    "the component asks for ScheduledExecution, which the master lacks",
                );
                return Err(error.help("if the FMU has another interface, remove `implementation`"));
            }
            Some("CoSimulation") => Some(Interface::CoSimulation),
            _ => None,
        };
        let model = self.models.open(&file, &mut self.system)?;
        self.is_beyond_limits = self.system.check_room_for(&model.fmu).is_err();
        let (component, path) = (self.system.components.len(), &self.tree.parts[part].path);
        let path = &path[..path.len() - 1];
        let name = self.paths.remove(path).unwrap_or_else(|| self.names.give(path, &self.system));
        self.system.add_at(&name, model.fmu, element.place())?;
        self.tree.parts[part].kind = Kind::Component(component);
        if let Some(interface) = interface {
            self.system.components[component].set_interface(&interface.to_string())?;
        }
        for (variable, value) in model.baked {
            self.system.set_constant(Port { component, variable }, &value)?;
        }
        Ok(file)
    }

    fn connectors(&mut self, owner: &Element, part: usize, scope: Scope) {
        for declared in owner.list("Connectors") {
            let Some(name) = self.problems.keep(declared.required("name").map_err(Error::from))
            else {
                continue;
            };
            let found = self.tree.connector(part, name, &self.system);
            let connector = match (found, self.tree.parts[part].kind) {
                (Some(index), _) => &mut self.tree.network.0[index],
                // It is an error only if a connection uses it.
                (None, Kind::Component(_)) => continue,
                _ => self.tree.network.0.entry((part, name.to_owned())).or_default(),
            };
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

    /// The kinds of its connectors give a connection its direction; start and end do not.
    fn connection(&mut self, connection: &Element, system: usize) -> Result {
        require!(
            value_table(connection).is_none(),
            "a connection may have a linear transformation, but no table of values"
        );
        require!(
            connection.get("startIndices").or(connection.get("endIndices")).is_none(),
            "a connection cannot have indices, since FMI 2.0 has no arrays"
        );
        let transformation = Transformation::of(connection)?;
        let start = self.end(connection, system, "start")?;
        let (Some(start), Some(end)) = (start, self.end(connection, system, "end")?) else {
            return Ok(());
        };
        let (from, to) = match (start.1, end.1) {
            (Some(true), Some(true)) => return Err(Error::input("both ends give a value")),
            (Some(false), Some(false)) => return Err(Error::input("neither end gives a value")),
            (Some(false), _) | (_, Some(true)) => (end.0, start.0),
            _ => (start.0, end.0),
        };
        let driver = Connection { from, transformation, place: connection.place() };
        let earlier = self.tree.network.0[to].driver.replace(driver);
        require!(earlier.is_none(), "`{}` is driven twice", self.tree.connector_name(to));
        Ok(())
    }

    /// The connector at one end, and whether it gives the value. None if its element is broken.
    fn end(
        &mut self,
        connection: &Element,
        system: usize,
        side: &str,
    ) -> Result<Option<(usize, Option<bool>)>> {
        let element = connection.get(&format!("{side}Element"));
        let name = connection.required(&format!("{side}Connector"))?;
        let elements = &self.tree.parts[system].children;
        let part = match element {
            None => system,
            Some(element) => *elements.get(element).ok_or_else(|| {
                Error::input(format!("there is no element `{element}`"))
                    .suggest(element, elements.keys())
            })?,
        };
        if let Some(index) = self.tree.connector(part, name, &self.system) {
            // Seen from within, a system's input gives a value.
            let gives = self.tree.network.0[index].is_inlet.map(|inlet| inlet == element.is_none());
            return Ok(Some((index, gives)));
        }
        let owner = element.map_or("the system".to_owned(), |element| format!("`{element}`"));
        let unknown = Error::input(format!("{owner} has no connector `{name}`"));
        match self.tree.parts[part].kind {
            Kind::Broken => Ok(None),
            Kind::Component(index) => {
                let variables = self.system.components[index].fmu.variables();
                Err(unknown.suggest(name, variables.iter().map(|variable| &variable.name)))
            }
            Kind::System => {
                let own = self.tree.network.0.keys().filter(|(owner, _)| *owner == part);
                Err(unknown.suggest(name, own.map(|(_, name)| name)))
            }
        }
    }

    fn bindings(&mut self, owner: &Element, part: usize, scope: Scope, component: Option<&File>) {
        let bases = Bases { description: scope.file, component };
        self.each(owner.list("ParameterBindings"), |reader, binding| {
            let parameters = parameters::read(binding, &bases, scope.units);
            reader.is_beyond_limits = scope.file.is_beyond_limit();
            parameters?.iter().for_each(|parameter| reader.bind(part, parameter));
            Ok(())
        });
    }

    /// A value goes to every variable that has its name.
    fn bind(&mut self, part: usize, parameter: &Parameter) {
        let (mut is_settled, mut cause) = (false, "matches no variable");
        for (part, name) in self.tree.readings(part, &parameter.name) {
            is_settled |= self.tree.parts[part].kind == Kind::Broken;
            let Some(index) = self.tree.connector(part, name, &self.system) else { continue };
            let connector = &mut self.tree.network.0[index];
            if connector.port.is_none_or(|port| self.system.variable(port).takes_start_value()) {
                (connector.value, is_settled) = (Some(parameter.clone()), true);
            } else {
                cause = "is calculated by its model";
            }
        }
        self.ignored_values += usize::from(!is_settled);
        if !is_settled && self.ignored_values <= MAX_IGNORED_SHOWN {
            let (path, name) = (&self.tree.parts[part].path, &parameter.name);
            Error::input(format!("`{path}{name}` {cause}, so its value is ignored"))
                .at(parameter.place.clone())
                .warn();
        }
    }

    fn each(&mut self, list: &[Element], read: impl Fn(&mut Self, &Element) -> Result) {
        for element in list {
            if self.has_stopped() {
                return;
            }
            let result = read(self, element);
            self.keep(result, element);
        }
    }

    fn has_stopped(&self) -> bool {
        self.is_beyond_limits || self.problems.is_full()
    }

    fn keep<T>(&mut self, result: Result<T>, element: &Element) -> Option<T> {
        self.problems.keep(result.map_err(|error| error.at(element.place())))
    }
}
