//! Systems as users have them: opened from files and built-in names, and written back.
//!
//! The master's own system knows components and wires in memory and nothing else. The one here
//! adds where they come from.

mod building;
#[cfg(feature = "cli")]
pub(crate) mod handover;
mod osp;
mod settings;
mod ssp;
mod toml_ports;
mod toml_read;
mod toml_write;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ops::{Deref, DerefMut};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use fmuloop_master::system::{AlgorithmKind as Algorithm, Value};
pub(crate) use fmuloop_master::system::{
    ComponentSpec, MAX_COMPONENTS, Port, Scale, Signal, Source, System as Wired, Threads, Time,
};
pub(crate) use ssp::Timing;
#[cfg(feature = "cli")]
pub(crate) use toml_read::LINEAR_FORMAT;

use crate::archive::{Fmu, Origin, TempDir};
use crate::{Error, Result, builtin, equations, text};

/// FMUs, the wires between them, and an experiment to run on them.
///
/// A variable is named `component.variable`. In a system opened from a single model or FMU, it
/// is just `variable`. A port goes by its name, and what lies in a subsystem by its dotted path.
/// Every method checks its names, types, units and bounds at once.
#[derive(Clone)]
pub struct System {
    wired: Wired,
    /// The content of the packages that it was opened from.
    unpacked: Vec<Arc<TempDir>>,
    /// The files of its subsystems, at every depth.
    pub(crate) inner_files: Vec<PathBuf>,
    /// Components of one FMU share its description, and later its binary.
    fmus: HashMap<FmuKey, Arc<Fmu>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum FmuKey {
    Model(String),
    File(PathBuf),
    Equations(String),
    EquationFile(PathBuf),
}

impl FmuKey {
    /// Files in different folders spell the path to one FMU differently.
    fn file(path: &Path) -> Self {
        Self::File(path.canonicalize().unwrap_or_else(|_| path.to_owned()))
    }
}

/// For the rest of this package, and no part of its interface.
#[doc(hidden)]
impl Deref for System {
    type Target = Wired;

    fn deref(&self) -> &Wired {
        &self.wired
    }
}

#[doc(hidden)]
impl DerefMut for System {
    fn deref_mut(&mut self) -> &mut Wired {
        &mut self.wired
    }
}

impl System {
    /// An empty system.
    pub fn new(name: &str) -> Self {
        Self {
            wired: Wired::new(name),
            unpacked: Vec::new(),
            inner_files: Vec::new(),
            fmus: HashMap::new(),
        }
    }

    /// Opens a built-in model or system by its name, a `.toml`, `.mo`, `.fmu`, `.ssp` or `.ssd` file, or an
    /// `OspSystemStructure.xml`. No FMU's code runs yet.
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
            Some("mo") => Ok(Self::single(equations::open(path)?)),
            Some("ssp") => Self::open_ssp(path),
            Some("ssd") => Self::open_ssd(path),
            Some("xml") if osp::is_structure(path) => Self::open_osp(path),
            Some("xml") => Ok(Self::single(Fmu::open_description(path)?)),
            Some(_) => Err(Error::file(
                "open",
                path,
                "expected a .toml, .mo, .fmu, .ssp or .ssd file, a modelDescription.xml or an OspSystemStructure.xml",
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

    /// Adds a model in flat Modelica: its text, or the path of a `.mo` file.
    pub fn add_equations(&mut self, name: &str, equations: &str) -> Result<&mut Self> {
        let fmu = self.open_equations(name, equations, || Ok(equations.into()))?;
        self.add(name, fmu, None)?;
        Ok(self)
    }

    /// Adds another system as a subsystem, to be wired through its ports.
    pub fn add_system(&mut self, name: &str, inner: &Self) -> Result<&mut Self> {
        // Half a subsystem must not stay behind.
        let mut outer = self.clone();
        outer.include(name, inner)?;
        outer.note_experiment_of(name, inner);
        outer.settle_subsystems();
        outer.unpacked.extend_from_slice(&inner.unpacked);
        *self = outer;
        Ok(self)
    }

    /// A copy with dates, units and curves worked out, as the tools need it.
    pub(crate) fn prepared(&self) -> Result<Self> {
        let mut system = self.clone();
        system.settle().map(|()| system)
    }

    /// Its first component that is a program's own code.
    pub(crate) fn first_controller(&self) -> Option<&str> {
        let mut components = self.components.iter();
        components.find(|it| matches!(it.1.fmu.origin, Origin::Code(_))).map(|it| it.0.as_str())
    }

    pub(crate) fn check_has_no_controller(&self) -> Result {
        self.first_controller().map_or(Ok(()), |name| {
            Err(Error::input(format!("`{name}` is code of this program, which no file can hold"))
                .help("write it as equations, or with the built-in blocks"))
        })
    }

    /// Whether a system file or an SSP can say all that it is.
    pub(crate) fn check_is_in_files(&self) -> Result {
        self.check_has_no_controller()?;
        self.selections().find(|it| it.1.table.is_in_memory).map_or(Ok(()), |(port, _)| {
            let name = self.port_name(port);
            Err(Error::input(format!("`{name}` follows a table that is in no file"))
                .help("write the table to a file and drive it from there, or export an FMU"))
        })
    }

    fn open_model(&mut self, name: &str) -> Result<Arc<Fmu>> {
        self.share(FmuKey::Model(name.to_owned()), || builtin::model(name))
    }

    fn open_fmu(&mut self, path: &Path) -> Result<Arc<Fmu>> {
        self.share(FmuKey::file(path), || Fmu::open(path))
    }

    /// A model's text has a `;`, and a file's name does not.
    fn open_equations(
        &mut self,
        component: &str,
        text: &str,
        file: impl FnOnce() -> Result<PathBuf>,
    ) -> Result<Arc<Fmu>> {
        if text.contains(';') || text.trim_start().starts_with("model ") {
            let name = format!("equations of {component}");
            return self
                .share(FmuKey::Equations(text.to_owned()), || equations::from_text(&name, text));
        }
        let path = file()?;
        self.share(FmuKey::EquationFile(path.clone()), || equations::open(&path))
    }

    fn share(&mut self, key: FmuKey, open: impl FnOnce() -> Result<Fmu>) -> Result<Arc<Fmu>> {
        Ok(Arc::clone(match self.fmus.entry(key) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(vacant) => vacant.insert(Arc::new(open()?)),
        }))
    }

    fn single(fmu: Fmu) -> Self {
        let fmu = Arc::new(fmu);
        let key = match (fmu.source_file(), &fmu.interpreted) {
            (Some(path), Some(_)) => FmuKey::EquationFile(path.into()),
            (Some(path), None) => FmuKey::file(path),
            (None, _) => FmuKey::Model(fmu.label()),
        };
        let fmus = HashMap::from([(key, Arc::clone(&fmu))]);
        Self { wired: Wired::single(fmu), unpacked: Vec::new(), inner_files: Vec::new(), fmus }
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
