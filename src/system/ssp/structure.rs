//! Walks the nested systems of a description, and reports all their problems at their places.

use std::collections::HashMap;

use fmuloop_standard::description::Interface;

use super::component::{FlatNames, Models};
use super::files::File;
use super::names::FMU_TYPE;
use super::network::Connection;
use super::parameters::{self, Bases, Parameter};
use super::parts::{Kind, MAX_CONNECTORS, MAX_PATH_BYTES, TOP, Tree};
use super::units::{NamedUnit, Transformation, Units, value_table};
use super::xml::{Element, SspElement};
use crate::error::{Problems, require};
use crate::system::{MAX_COMPONENTS, Port};
use crate::{Error, Result, System, Value};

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

/// One end of a connection. With indices, its name is that of the element.
struct End {
    part: usize,
    name: String,
    /// None for the system that holds the connection.
    element: Option<String>,
}

struct Reader {
    system: System,
    models: Models,
    tree: Tree,
    names: FlatNames,
    /// The paths that elements had in the system that we exported.
    paths: HashMap<String, String>,
    /// By part: the structural parameters that are the lengths of arrays.
    lengths: HashMap<usize, Vec<(String, Value)>>,
    ignored_values: usize,
    warnings: Vec<Error>,
    problems: Problems,
    is_beyond_limits: bool,
}

pub fn read(root: &Element, file: &File, paths: HashMap<String, String>) -> Result<System> {
    let walk = |models, lengths| {
        let mut reader = Reader {
            system: System::new(root.get("name").unwrap_or("system")),
            models,
            tree: Tree::new(),
            names: FlatNames::default(),
            paths: paths.clone(),
            lengths,
            ignored_values: 0,
            warnings: Vec::new(),
            problems: Problems::default(),
            is_beyond_limits: false,
        };
        reader.description(root, TOP, file, 0).map(|()| reader)
    };
    // A value from anywhere may be the length of arrays, and that changes what the names mean.
    let mut reader = walk(Models::default(), HashMap::new())?;
    let lengths = reader.tree.network.lengths(&reader.system);
    if !lengths.is_empty() && !reader.is_beyond_limits {
        reader = walk(reader.models, lengths)?;
    }
    reader.warnings.iter().for_each(Error::warn);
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
        for (variable, length) in self.lengths.remove(&part).unwrap_or_default() {
            let port = self.system.ports_of(component, &variable)?[0];
            self.system.resize(port, &length)?;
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
            if self.tree.parts[part].kind == Kind::System && declared.child("Dimension").is_some() {
                let sizes =
                    declared.named("Dimension").map(|it| it.get("size")?.trim().parse().ok());
                let shape = sizes.collect::<Option<Vec<usize>>>().filter(|shape| {
                    let count = shape
                        .iter()
                        .try_fold(1_usize, |count, &size| count.checked_mul(size.max(1)));
                    count.is_some_and(|count| count <= MAX_CONNECTORS)
                });
                self.tree.arrays.insert((part, name.to_owned()), shape);
            }
            let found = match self.tree.parts[part].kind {
                // One that is missing is an error only if a connection uses it.
                Kind::Component(_) => {
                    let shape = self.tree.shape(part, name, &self.system).unwrap_or_default();
                    self.tree.connectors(part, name, &shape, &self.system).unwrap_or_default()
                }
                _ => {
                    let entry = self.tree.network.0.entry((part, name.to_owned()));
                    let index = entry.index();
                    entry.or_default();
                    vec![index]
                }
            };
            found.into_iter().for_each(|index| self.declare(index, declared, scope));
        }
    }

    fn declare(&mut self, index: usize, declared: &Element, scope: Scope) {
        let connector = &mut self.tree.network.0[index];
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

    /// The kinds of its connectors give a connection its direction; start and end do not.
    fn connection(&mut self, connection: &Element, system: usize) -> Result {
        require!(
            value_table(connection).is_none(),
            "a connection may have a linear transformation, but no table of values"
        );
        let transformation = Transformation::of(connection)?;
        let [start, end] = ["start", "end"].map(|side| self.end(connection, system, side));
        let (start, end) = (start?, end?);
        let shapes = [&start, &end].map(|it| self.tree.shape(it.part, &it.name, &self.system));
        if [&start, &end].iter().any(|it| self.tree.parts[it.part].kind == Kind::Broken) {
            return Ok(());
        }
        let shape = match shapes {
            [Some(one), Some(other)] if one != other => {
                let unknown = [(&start, &one), (&end, &other)]
                    .into_iter()
                    .find_map(|(it, shape)| self.elements(it, shape).err());
                return Err(unknown.unwrap_or_else(|| {
                    Error::input(format!("its ends differ in shape: {one:?} and {other:?}"))
                }));
            }
            [Some(shape), _] | [_, Some(shape)] => shape,
            [None, None] => return Err(Error::input("neither of these arrays states its `size`")),
        };
        let pairs = self.elements(&start, &shape)?.into_iter().zip(self.elements(&end, &shape)?);
        Vec::from_iter(pairs)
            .into_iter()
            .try_for_each(|(start, end)| self.join(start, end, transformation, connection))
    }

    /// Each end is a connector, and whether it gives the value.
    fn join(
        &mut self,
        start: (usize, Option<bool>),
        end: (usize, Option<bool>),
        transformation: Transformation,
        connection: &Element,
    ) -> Result {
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

    fn end(&self, connection: &Element, system: usize, side: &str) -> Result<End> {
        let element = connection.get(&format!("{side}Element"));
        let mut name = connection.required(&format!("{side}Connector"))?.to_owned();
        if let Some(indices) = connection.get(&format!("{side}Indices")) {
            let indices = Vec::from_iter(indices.split_whitespace());
            require!(!indices.contains(&"0"), "the indices of an array count from 1");
            name += &format!("[{}]", indices.join(","));
        }
        let elements = &self.tree.parts[system].children;
        let part = match element {
            None => system,
            Some(element) => *elements.get(element).ok_or_else(|| {
                Error::input(format!("there is no element `{element}`"))
                    .suggest(element, elements.keys())
            })?,
        };
        Ok(End { part, name, element: element.map(str::to_owned) })
    }

    /// The connectors at one end, each with whether it gives the value.
    fn elements(&mut self, end: &End, shape: &[usize]) -> Result<Vec<(usize, Option<bool>)>> {
        let End { part, name, element } = end;
        if let Some(indices) = self.tree.connectors(*part, name, shape, &self.system) {
            // Seen from within, a system's input gives a value.
            let gives = |index: usize| {
                self.tree.network.0[index].is_inlet.map(|inlet| inlet == element.is_none())
            };
            return Ok(indices.into_iter().map(|index| (index, gives(index))).collect());
        }
        let owner =
            element.as_ref().map_or("the system".to_owned(), |element| format!("`{element}`"));
        let unknown = Error::input(format!("{owner} has no connector `{name}`"));
        let Kind::Component(index) = self.tree.parts[*part].kind else {
            let own = self.tree.network.0.keys().filter(|(owner, _)| owner == part);
            return Err(unknown.suggest(name, own.map(|(_, name)| name)));
        };
        let fmu = &self.system.components[index].fmu;
        if fmu.clocks().iter().any(|clock| clock.name == *name) {
            return Err(Error::input(format!(
                "`{name}` of {owner} is a clock, and cannot be wired"
            )));
        }
        Err(unknown.suggest(name, fmu.variables().iter().map(|variable| &variable.name)))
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
            let items = parameter
                .value
                .as_ref()
                .ok()
                .filter(|it| matches!(it, Value::Array(_)))
                .and_then(Value::items);
            let shape = self
                .tree
                .shape(part, name, &self.system)
                .or(items.as_ref().map(|it| vec![it.len()]));
            let Some(shape) = shape else { continue };
            let indices =
                self.tree.connectors(part, name, &shape, &self.system).unwrap_or_default();
            for (position, &index) in indices.iter().enumerate() {
                let value = match &items {
                    None => parameter.value.clone(),
                    Some(items) if items.len() == indices.len() => Ok(items[position].clone()),
                    Some(items) => Err(Error::input(format!(
                        "`{name}` is given an array of {}, and takes {}",
                        items.len(),
                        indices.len()
                    ))),
                };
                let connector = &mut self.tree.network.0[index];
                if connector.port.is_none_or(|port| self.system.variable(port).takes_start_value())
                {
                    (connector.value, is_settled) = (Some(parameter.with(value)), true);
                } else {
                    cause = "is calculated by its model";
                }
            }
        }
        self.ignored_values += usize::from(!is_settled);
        if !is_settled && self.ignored_values <= MAX_IGNORED_SHOWN {
            let (path, name) = (&self.tree.parts[part].path, &parameter.name);
            let warning = Error::input(format!("`{path}{name}` {cause}, so its value is ignored"));
            self.warnings.push(warning.at(parameter.place.clone()));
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
