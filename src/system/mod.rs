//! Components and connections: what to run, checked as it is built.

mod changes;
mod experiment;
mod names;
mod ssp;
pub(crate) mod table;
mod toml_read;
mod toml_write;
mod value;
mod wiring;

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fmuloop_fmu::internal::StartValues;
use fmuloop_fmu::internal::description::StartValue;
use indexmap::IndexMap;

pub use experiment::Algorithm;
pub(crate) use experiment::{Experiment, Time};
pub(crate) use ssp::Timing;
pub(crate) use table::Table;
pub use value::Value;
pub(crate) use wiring::{Scale, Source};

use crate::archive::{Fmu, Scratch};
use crate::error::{Place, require};
use crate::{Error, Result, builtin, text};

const MAX_COMPONENTS: usize = 100_000;
/// In all components together.
const MAX_VARIABLES: usize = 20_000_000;

/// FMUs, the wires between them, and an experiment to run on them.
///
/// A variable is named `component.variable`. In a system opened from a single model or FMU, it
/// is just `variable`. Every method checks its names, types, units and bounds at once.
#[derive(Clone)]
pub struct System {
    pub(crate) name: String,
    pub(crate) description: String,
    pub(crate) experiment: Experiment,
    pub(crate) components: IndexMap<String, Component>,
    pub(crate) is_single: bool,
    /// The content of the package that it was opened from.
    unpacked: Option<Arc<Scratch>>,
    /// Components of one FMU share its description, and later its binary.
    fmus: HashMap<FmuKey, Arc<Fmu>>,
    variable_count: usize,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum FmuKey {
    Model(String),
    File(PathBuf),
}

#[derive(Clone)]
pub(crate) struct Component {
    pub fmu: Arc<Fmu>,
    pub step: Option<Time>,
    pub isolate: bool,
    /// By the index of the variable.
    pub sources: BTreeMap<usize, Source>,
    /// The system's own names for some variables, by their indices.
    names: BTreeMap<usize, String>,
    by_own_name: HashMap<String, usize>,
    place: Option<Place>,
}

/// One variable of one component, by their indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Port {
    pub component: usize,
    pub variable: usize,
}

impl System {
    /// An empty system.
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            description: String::new(),
            experiment: Experiment::default(),
            components: IndexMap::new(),
            is_single: false,
            unpacked: None,
            fmus: HashMap::new(),
            variable_count: 0,
        }
    }

    /// Opens a built-in model or system by its name, or a `.toml`, `.fmu`, `.ssp` or `.ssd` file.
    /// No FMU's code runs yet.
    pub fn open(target: impl AsRef<Path>) -> Result<Self> {
        let path = target.as_ref();
        let name = path.to_string_lossy();
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        match path
            .extension()
            .map(|extension| extension.to_string_lossy().to_lowercase())
            .as_deref()
        {
            Some("toml") => {
                let text = text::read_within(path, text::MAX_TOML_BYTES)?;
                Self::parse(&stem, &name, text, path.parent().unwrap_or(Path::new("")))
            }
            Some("fmu") => Ok(Self::single(Fmu::open(path)?)),
            Some("ssp") => Self::open_ssp(path),
            Some("ssd") => Self::open_ssd(path),
            Some("xml") => Ok(Self::single(Fmu::open_description(path)?)),
            Some(_) => Err(Error::file(
                "open",
                path,
                "expected a .toml, .fmu, .ssp or .ssd file, or a modelDescription.xml",
            )),
            None => match builtin::system(&name) {
                Some(text) => Self::parse(&name, &name, text.to_owned(), Path::new("")),
                None => builtin::model(&name).map(Self::single).map_err(|_| unknown_target(&name)),
            },
        }
    }

    /// Adds an instance of a built-in model.
    pub fn add_model(&mut self, name: &str, model: &str) -> Result<&mut Self> {
        let fmu = self.open_model(model)?;
        self.add(name, fmu, None)?;
        Ok(self)
    }

    /// Adds an instance of an `.fmu` file.
    pub fn add_fmu(&mut self, name: &str, path: impl AsRef<Path>) -> Result<&mut Self> {
        let fmu = self.open_fmu(path.as_ref())?;
        self.add(name, fmu, None)?;
        Ok(self)
    }

    fn open_model(&mut self, name: &str) -> Result<Arc<Fmu>> {
        self.share(FmuKey::Model(name.to_owned()), || builtin::model(name))
    }

    fn open_fmu(&mut self, path: &Path) -> Result<Arc<Fmu>> {
        self.share(FmuKey::File(path.to_owned()), || Fmu::open(path))
    }

    fn share(&mut self, key: FmuKey, open: impl FnOnce() -> Result<Fmu>) -> Result<Arc<Fmu>> {
        Ok(Arc::clone(match self.fmus.entry(key) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(vacant) => vacant.insert(Arc::new(open()?)),
        }))
    }

    fn check_room_for(&self, fmu: &Fmu) -> Result {
        require!(
            self.components.len() < MAX_COMPONENTS,
            "the system has more than {MAX_COMPONENTS} components"
        );
        require!(
            self.variable_count + fmu.variables().len() <= MAX_VARIABLES,
            "the components have more than {MAX_VARIABLES} variables in all"
        );
        Ok(())
    }

    fn add(&mut self, name: &str, fmu: Arc<Fmu>, place: Option<Place>) -> Result {
        let is_plain = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && name.chars().all(|c| c.is_alphanumeric() || "_- ".contains(c));
        require!(
            is_plain,
            "`{name}` cannot name a component: use a letter, then letters, digits, `_` and `-`"
        );
        require!(!self.components.contains_key(name), "there is already a component `{name}`");
        self.check_room_for(&fmu)?;
        self.variable_count += fmu.variables().len();
        self.components.insert(name.to_owned(), Component::new(fmu, place));
        self.qualify_names();
        Ok(())
    }

    /// From here on, variables are named with their component.
    fn qualify_names(&mut self) {
        if std::mem::take(&mut self.is_single) {
            let component = self.component_name(0).to_owned();
            self.experiment
                .record
                .iter_mut()
                .for_each(|pattern| *pattern = format!("{component}.{pattern}"));
        }
    }

    fn single(fmu: Fmu) -> Self {
        let fmu = Arc::new(fmu);
        let interface =
            fmu.description.co_simulation.as_ref().or(fmu.description.model_exchange.as_ref());
        let name = interface.map_or("model", |interface| &interface.identifier).to_owned();
        let key = fmu.path().map_or(FmuKey::Model(fmu.label()), |path| FmuKey::File(path.into()));
        let mut system = Self {
            description: fmu.description.description.clone(),
            is_single: true,
            fmus: HashMap::from([(key, Arc::clone(&fmu))]),
            variable_count: fmu.variables().len(),
            ..Self::new(&name)
        };
        system.components.insert(name, Component::new(fmu, None));
        system
    }
}

impl Component {
    fn new(fmu: Arc<Fmu>, place: Option<Place>) -> Self {
        Self {
            fmu,
            step: None,
            isolate: false,
            sources: BTreeMap::new(),
            names: BTreeMap::new(),
            by_own_name: HashMap::new(),
            place,
        }
    }

    /// Its constants, in the form that can be baked into a built-in FMU.
    pub fn start_values(&self) -> StartValues {
        let mut values = StartValues::default();
        for (&variable, source) in &self.sources {
            let reference = self.fmu.variables()[variable].reference;
            match source {
                Source::Constant { value: StartValue::Number(number), .. } => {
                    values.push_number(reference, *number)
                }
                Source::Constant { value: StartValue::Text(text), .. } => {
                    values.push_text(reference, text.clone())
                }
                _ => {}
            }
        }
        values
    }
}

impl std::fmt::Debug for System {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.to_toml())
    }
}

fn unknown_target(name: &str) -> Error {
    let names = builtin::models()
        .map(|entry| entry.name())
        .chain(builtin::SYSTEMS.iter().map(|(name, _)| *name));
    Error::input(format!("there is no built-in model or system `{name}`"))
        .help("`fmuloop list` shows them all; a file needs its extension")
        .suggest(name, names)
}
