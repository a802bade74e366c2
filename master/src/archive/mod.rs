//! Opens and checks `.fmu` files. Nothing here runs an FMU's code.
//!
//! An [`Fmu`] is a model's description, with the questions that the master asks of it answered
//! once, and the place where its code is to be found.

mod flaws;
mod platform;
mod scratch;
mod unpack;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use fmuloop_standard::Unit;
use fmuloop_standard::description::{
    Capabilities, Causality, Interface, ModelDescription, UnitDefinition, Unknown, Variability,
    Variable,
};
use indexmap::IndexSet;

pub use platform::Platform;
pub use scratch::{TempDir, scratch_folder};
pub use unpack::{Archive, stay_inside};

use crate::component::Component;
use crate::error::Place;
use crate::{Error, Result, text};

/// A model that a component can be an instance of.
pub struct Fmu {
    pub description: ModelDescription,
    pub origin: Origin,
    by_name: HashMap<String, usize>,
    units_by_name: HashMap<String, usize>,
    /// Its name as a built-in, or its file as the user knows it.
    label: String,
}

/// Inputs by output. The outputs that depend on every input share one list.
type Dependencies = HashMap<usize, Rc<[usize]>>;

pub enum Origin {
    /// A binary that the program carries with it.
    Embedded(&'static [u8]),
    /// Rust code that makes an instance.
    Code(Box<dyn Fn() -> Result<Box<dyn Component>> + Send + Sync>),
    /// An `.fmu` file, and the platforms for which it has a binary.
    Archive(PathBuf, Vec<String>),
    /// A bare `modelDescription.xml`.
    Description(PathBuf),
}

impl Fmu {
    pub fn new(description: ModelDescription, origin: Origin) -> Self {
        let names = description.variables.iter().map(|variable| variable.name.clone());
        let label = match &origin {
            Origin::Embedded(_) | Origin::Code(_) => description.name.clone(),
            Origin::Archive(path, _) | Origin::Description(path) => path.display().to_string(),
        };
        let units = description.units.iter().enumerate().rev();
        let units_by_name = units.map(|(index, unit)| (unit.name.clone(), index)).collect();
        Self { by_name: names.zip(0..).collect(), units_by_name, description, origin, label }
    }

    pub fn open(path: &Path) -> Result<Self> {
        Self::open_as(path, path.display().to_string())
    }

    /// Opens a file that goes by another name, such as one unpacked from a package.
    pub fn open_as(path: &Path, label: String) -> Result<Self> {
        let mut archive = Archive::open_as(path, label.as_ref())?;
        let xml = text::decode_xml(archive.read("modelDescription.xml", text::MAX_XML_BYTES)?);
        let description = parse(format!("{label}/modelDescription.xml"), xml)?;
        let interface = description.co_simulation.as_ref().or(description.model_exchange.as_ref());
        let platforms =
            interface.map(|interface| archive.platforms(&interface.identifier)).unwrap_or_default();
        let origin = Origin::Archive(path.to_owned(), platforms);
        Ok(Self { label, ..Self::new(description, origin) }.warn_of_flaws())
    }

    pub fn open_description(path: &Path) -> Result<Self> {
        let bytes = text::read_bytes(path, text::MAX_XML_BYTES)?;
        let description = parse(path.display().to_string(), text::decode_xml(bytes))?;
        Ok(Self::new(description, Origin::Description(path.to_owned())).warn_of_flaws())
    }

    fn warn_of_flaws(self) -> Self {
        for flaw in flaws::find(&self) {
            Error::input(flaw).at(Place::Named(self.label())).warn();
        }
        self
    }

    /// Its file, unless it is built in.
    pub fn path(&self) -> Option<&Path> {
        match &self.origin {
            Origin::Embedded(_) | Origin::Code(_) => None,
            Origin::Archive(path, _) | Origin::Description(path) => Some(path),
        }
    }

    /// Its name as a built-in, or its file.
    pub fn label(&self) -> String {
        self.label.clone()
    }

    /// Co-Simulation, unless it offers only Model Exchange.
    pub fn first_interface(&self) -> Interface {
        match (&self.description.co_simulation, &self.description.model_exchange) {
            (None, Some(_)) => Interface::ModelExchange,
            _ => Interface::CoSimulation,
        }
    }

    /// What it can do through its [first interface](Self::first_interface).
    pub fn capabilities(&self) -> Result<&Capabilities> {
        self.offer(self.first_interface())
    }

    /// What it can do through an interface, or why that cannot run on this machine.
    pub fn offer(&self, interface: Interface) -> Result<&Capabilities> {
        let refuse = |cause: String| Error::input(format!("{} {cause}", self.label()));
        let Some(capabilities) = self.description.interface(interface) else {
            return Err(refuse(format!("does not offer the interface `{interface}`")));
        };
        let here = Platform::HOST.folder;
        match &self.origin {
            Origin::Archive(_, platforms) if platforms.is_empty() => Err(refuse(format!(
                "has no binary: binaries/{here}/{}{} is missing",
                capabilities.identifier,
                Platform::HOST.extension
            ))),
            Origin::Archive(_, platforms) if !platforms.iter().any(|platform| platform == here) => {
                Err(refuse(format!("has no binary for {here}, only for {}", platforms.join(", "))))
            }
            _ => Ok(capabilities),
        }
    }

    pub fn variables(&self) -> &[Variable] {
        &self.description.variables
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    /// The variables `name[1]`, `name[2]` and so on.
    pub fn elements(&self, name: &str) -> Vec<usize> {
        (1..).map_while(|position| self.find(&format!("{name}[{position}]"))).collect()
    }

    /// The meaning of a unit's name: by the FMU's own definition if it has one.
    pub fn unit(&self, name: &str) -> Option<Unit> {
        let defined = self.unit_definition(name).and_then(|unit| unit.base);
        let is_sound = |unit: &Unit| unit.factor.is_normal() && unit.offset.is_finite();
        defined.filter(is_sound).or_else(|| Unit::parse(name))
    }

    fn unit_definition(&self, name: &str) -> Option<&UnitDefinition> {
        self.units_by_name.get(name).map(|&index| &self.description.units[index])
    }

    /// The factor and offset from a variable's value to the display unit of this name.
    pub fn display_scale(&self, variable: &Variable, shown: &str) -> Option<(f64, f64)> {
        let unit = self.unit_definition(variable.unit.as_ref()?)?;
        let (_, factor, offset) =
            unit.display_units.iter().find(|(name, factor, _)| name == shown && *factor != 0.0)?;
        Some((*factor, if variable.relative { 0.0 } else { *offset }))
    }

    /// For each output, the inputs that act on it at once. An output that `ModelStructure` leaves
    /// out is taken to depend on them all.
    pub fn feedthrough(&self) -> Dependencies {
        self.dependencies(&self.description.outputs, |output| output.causality == Causality::Output)
    }

    /// The inputs that act on some output at once.
    pub fn feedthrough_inputs(&self) -> HashSet<usize> {
        let mut seen = HashSet::new();
        let lists = self.feedthrough();
        let distinct = lists.values().filter(|list| seen.insert(Rc::as_ptr(list)));
        distinct.flat_map(|list| list.iter().copied()).collect()
    }

    /// Those of them that an output names among its `dependencies`. The others are only assumed.
    pub fn declared_feedthrough_inputs(&self) -> HashSet<usize> {
        let named = self.description.outputs.iter().filter_map(|it| it.dependencies.as_ref());
        let is_input = |index: &usize| self.variables()[*index].causality == Causality::Input;
        named.flatten().copied().filter(is_input).collect()
    }

    /// Like [`feedthrough`](Self::feedthrough) during initialisation, where further inputs may count.
    pub fn initial_feedthrough(&self) -> Dependencies {
        let (mut all, inputs) = (self.feedthrough(), self.indices(Causality::Input).count());
        let initial = &self.description.initial_unknowns;
        for (output, more) in self.dependencies(initial, flaws::is_initial_unknown) {
            let known = all.entry(output).or_default();
            if more.len() == inputs {
                *known = more;
            } else if known.len() < inputs {
                *known = distinct(known.iter().chain(more.iter()).copied());
            }
        }
        all
    }

    /// Whether an instance answers the queries of fmuloop's annotation.
    pub fn answers_queries(&self) -> bool {
        self.description.annotation.as_ref().is_some_and(|annotation| annotation.answers_queries)
    }

    /// Whether it is known to have no continuous states. Other tools often leave theirs undeclared.
    pub fn is_stateless(&self) -> bool {
        self.description.annotation.is_some() && self.description.derivatives.is_empty()
    }

    /// Whether all its outputs are discrete, as a sampled controller's are.
    pub fn has_only_discrete_outputs(&self) -> bool {
        self.indices(Causality::Output)
            .all(|output| self.variables()[output].variability != Variability::Continuous)
    }

    pub fn indices(&self, causality: Causality) -> impl Iterator<Item = usize> {
        (0..self.variables().len())
            .filter(move |&index| self.variables()[index].causality == causality)
    }

    /// An output that is due in the list and missing from it depends on every input.
    fn dependencies(&self, list: &[Unknown], is_due: fn(&Variable) -> bool) -> Dependencies {
        let is = |causality, index: usize| self.variables()[index].causality == causality;
        let every = Rc::from_iter(self.indices(Causality::Input));
        let inputs = |unknown: &Unknown| match &unknown.dependencies {
            Some(known) => distinct(known.iter().copied().filter(|&at| is(Causality::Input, at))),
            None => Rc::clone(&every),
        };
        let due = (0..self.variables().len()).filter(|&index| is_due(&self.variables()[index]));
        let listed = list.iter().filter(|unknown| is(Causality::Output, unknown.index));
        due.map(|output| (output, Rc::clone(&every)))
            .chain(listed.map(|unknown| (unknown.index, inputs(unknown))))
            .collect()
    }
}

fn distinct(indices: impl Iterator<Item = usize>) -> Rc<[usize]> {
    IndexSet::<usize>::from_iter(indices).into_iter().collect()
}

fn parse(name: String, text: String) -> Result<ModelDescription> {
    let (description, mended) = ModelDescription::from_any_xml(name.clone(), text)?;
    if let Some(changes) = mended {
        Error::input(changes).at(Place::Named(name)).warn();
    }
    Ok(description)
}
