//! Opens and checks `.fmu` files. Nothing here runs an FMU's code.
//!
//! An [`Fmu`] is a model's description, with the questions that the master asks of it answered
//! once, and the place where its code is to be found.

mod clocks;
mod code;
mod contents;
mod flaws;
mod interpreted;
mod platform;
mod scratch;
mod sources;
mod units;
mod unpack;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use fmuloop_standard::Unit;
use fmuloop_standard::annotation::PackedSystem;
use fmuloop_standard::description::{
    Capabilities, Causality, Interface, ModelDescription, UnitDefinition, Unknown, Variability,
    Variable,
};
use indexmap::IndexSet;

pub use code::Code;
pub use contents::Contents;
pub use interpreted::{Interpreted, Resources, Written};
pub use platform::Platform;
pub use scratch::{TempDir, remove_scratch_folders, scratch_folder};
pub use sources::{Build, SourceFile};
pub use unpack::{Archive, stay_inside};

use crate::component::Component;
use crate::error::{Place, quoted_list};
use crate::{Error, Result, text};

/// A model that a component can be an instance of.
pub struct Fmu {
    pub description: ModelDescription,
    pub origin: Origin,
    pub interpreted: Option<Interpreted>,
    by_name: HashMap<String, usize>,
    units_by_name: HashMap<String, usize>,
    /// Its name as a built-in, or its file as the user knows it.
    label: String,
    /// The seconds in one unit of its own time.
    pub time_unit: f64,
    /// The misspellings in its description that were read as what they mean.
    mended: Option<String>,
}

/// Inputs by output. The outputs that depend on every input share one list.
type Dependencies = HashMap<usize, Rc<[usize]>>;

pub enum Origin {
    /// The binary of the built-in models.
    Embedded(Carried),
    /// Rust code that makes an instance.
    Code(Box<dyn Fn() -> Result<Box<dyn Component>> + Send + Sync>),
    /// An `.fmu` file.
    Archive(PathBuf, Arc<Contents>),
    /// A bare `modelDescription.xml`.
    Description(PathBuf),
}

pub enum Carried {
    InMemory(&'static [u8]),
    /// Among the resources of a packed system.
    InFile(PathBuf),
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
        Self {
            by_name: names.zip(0..).chain(description.layout.aliases.iter().cloned()).collect(),
            units_by_name,
            description,
            origin,
            label,
            interpreted: None,
            time_unit: 1.0,
            mended: None,
        }
    }

    pub fn interpreting(self, interpreted: Interpreted) -> Self {
        let label = match &interpreted.written {
            Written::File(path) => path.display().to_string(),
            Written::Text | Written::Expression => self.label,
        };
        Self { label, interpreted: Some(interpreted), ..self }
    }

    pub fn open(path: &Path) -> Result<Self> {
        Self::open_as(path, path.display().to_string())
    }

    /// Opens a file that goes by another name, such as one unpacked from a package.
    pub fn open_as(path: &Path, label: String) -> Result<Self> {
        let mut archive = Archive::open_as(path, label.as_ref())?;
        let xml = text::decode_xml(archive.read("modelDescription.xml", text::MAX_XML_BYTES)?);
        let (description, mended) =
            ModelDescription::from_any_xml(format!("{label}/modelDescription.xml"), xml)?;
        let contents = Contents::new(&mut archive, path, &label, &description);
        let origin = Origin::Archive(path.to_owned(), Arc::new(contents));
        Ok(Self { label, mended, ..Self::new(description, origin) }.with_sound_units())
    }

    pub fn open_description(path: &Path) -> Result<Self> {
        let xml = text::decode_xml(text::read_bytes(path, text::MAX_XML_BYTES)?);
        let (description, mended) =
            ModelDescription::from_any_xml(path.display().to_string(), xml)?;
        let origin = Origin::Description(path.to_owned());
        Ok(Self { mended, ..Self::new(description, origin) }.with_sound_units())
    }

    /// The same FMU with another value for a structural parameter that is the length of arrays.
    pub fn resized(&self, parameter: usize, size: u64) -> Result<Self> {
        let origin = match &self.origin {
            Origin::Archive(path, contents) => Origin::Archive(path.clone(), Arc::clone(contents)),
            Origin::Description(path) => Origin::Description(path.clone()),
            Origin::Embedded(_) | Origin::Code(_) => {
                unreachable!("these have no structural parameters")
            }
        };
        let description =
            self.description.resized(&self.variables()[parameter], size).map_err(Error::input)?;
        let (label, mended) = (self.label(), self.mended.clone());
        Ok(Self { label, mended, time_unit: self.time_unit, ..Self::new(description, origin) })
    }

    /// [`resized`](Self::resized) for each of these structural parameters.
    pub fn with_lengths(self, lengths: Vec<(String, u64)>) -> Result<Self> {
        lengths.into_iter().try_fold(self, |fmu, (name, length)| {
            let missing = || Error::input(format!("{} has no variable `{name}`", fmu.label()));
            fmu.resized(fmu.find(&name).ok_or_else(missing)?, length)
        })
    }

    /// Corrects its units, and puts its default experiment into seconds.
    fn with_sound_units(mut self) -> Self {
        let corrected = units::correct(&mut self.description);
        if !corrected.is_empty() {
            let names = quoted_list(&corrected[..corrected.len().min(8)]);
            self.warn(format!("units that it defines wrongly get their usual meaning: {names}"));
        }
        let Some(name) = units::of_time(&self.description) else { return self };
        let second = Unit::parse("s").expect("a base unit");
        match self.unit(name).and_then(|unit| unit.conversion_to(&second, true)) {
            Some((seconds, _)) if seconds > 0.0 => self.time_unit = seconds,
            _ if ["", "sec", "second", "seconds"].contains(&name.to_lowercase().as_str()) => {}
            _ => self.warn(format!("its time is in `{name}`, which is taken to mean seconds")),
        }
        let experiment = &mut self.description.experiment;
        for time in [&mut experiment.start, &mut experiment.stop, &mut experiment.step] {
            *time = time.map(|time| time * self.time_unit);
        }
        self
    }

    pub(crate) fn warn(&self, message: String) {
        Error::input(message).at(Place::Named(self.label())).warn();
    }

    /// For someone who examines the FMU. One who runs it could do nothing about these.
    pub fn warn_of_flaws(&self) {
        if self.path().is_some() {
            self.mended.iter().cloned().chain(flaws::find(self)).for_each(|flaw| self.warn(flaw));
        }
    }

    /// Its file, unless it is built in.
    pub fn path(&self) -> Option<&Path> {
        match &self.origin {
            Origin::Embedded(_) | Origin::Code(_) => None,
            Origin::Archive(path, _) | Origin::Description(path) => Some(path),
        }
    }

    /// The file that it was read from, also if that holds equations.
    pub fn source_file(&self) -> Option<&Path> {
        match &self.interpreted {
            Some(Interpreted { written: Written::File(path), .. }) => Some(path),
            _ => self.path(),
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

    /// What it can do through an interface.
    pub fn offer(&self, interface: Interface) -> Result<&Capabilities> {
        self.description.interface(interface).ok_or_else(|| {
            let ModelDescription { unsupported, co_simulation, model_exchange, .. } =
                &self.description;
            Error::input(
                match unsupported.filter(|_| co_simulation.is_none() && model_exchange.is_none()) {
                    Some(other) => {
                        format!("{} offers only {other}, which the master does not run", self.label)
                    }
                    None => format!("{} does not offer the interface `{interface}`", self.label),
                },
            )
        })
    }

    pub fn variables(&self) -> &[Variable] {
        &self.description.variables
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    /// The elements of an array, row by row. Before FMI 3 they are `name[1]`, `name[2]` and so on.
    pub fn elements(&self, name: &str) -> Vec<usize> {
        if let Some((elements, _)) = self.description.layout.array(name) {
            return elements.collect();
        }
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

    /// The signals within a packed system whose course it has to be shown.
    pub fn observed(&self) -> impl Iterator<Item = usize> {
        let locals =
            self.description.packed.into_iter().flat_map(|_| self.indices(Causality::Local));
        locals.filter(|&it| self.variables()[it].name.starts_with(PackedSystem::OBSERVED))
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
