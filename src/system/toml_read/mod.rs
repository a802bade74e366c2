//! Reads a system file, and reports all its problems at their places.

mod columns;
mod component;
mod entry;
mod experiment;
mod linearized;
mod ports;
mod sources;
mod subsystem;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fmuloop_master::system::MAX_DEPTH;
use toml_edit::{Item, TableLike};

use super::{Port, System};
use crate::archive::stay_inside;
use crate::error::{Document, Place, Problems, require};
use crate::table::{Reading, Table};
use crate::{Error, Result};
use entry::{entries, table, text};
#[cfg(feature = "cli")]
pub use linearized::LINEAR_FORMAT;
use subsystem::Includes;

/// A file may state its `format`; one that does not has this first one.
const FORMAT: i64 = 1;

struct Reader<'a> {
    system: System,
    document: Arc<Document>,
    folder: &'a Path,
    problems: Problems,
    tables: HashMap<(PathBuf, Reading), Arc<Table>>,
    /// Components that could not be added. References to them are not reported again.
    broken: HashSet<String>,
    /// The system of a package, which this text amends. It supplies the FMUs.
    packed: Option<&'a System>,
    is_beyond_limits: bool,
    includes: &'a mut Includes,
    /// The systems that this file has included so far.
    included: HashSet<*const System>,
    /// The variables of subsystems that this file gives a source.
    given: HashSet<Port>,
    broken_ports: HashSet<String>,
}

impl System {
    /// Reads the text of a system file. Paths in it are relative to the working directory.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::parse("system", "system", text.to_owned(), Path::new(""))
    }

    pub(super) fn parse(name: &str, file: &str, text: String, folder: &Path) -> Result<Self> {
        Self::parse_over(None, name, file, text, folder)
    }

    /// Reads a text with this system's components, whose paths may not leave the folder.
    pub(super) fn amend(&self, file: &str, text: String, folder: &Path) -> Result<Self> {
        let mut amended = Self::parse_over(Some(self), &self.name, file, text, folder)?;
        for (new, old) in amended.components.values_mut().zip(self.components.values()) {
            new.place.clone_from(&old.place);
        }
        Ok(amended)
    }

    fn parse_over(
        packed: Option<&Self>,
        name: &str,
        file: &str,
        text: String,
        folder: &Path,
    ) -> Result<Self> {
        let mut includes = Includes::from_file(file);
        let system = Self::new(name).fill(packed, file, text, folder, &mut includes)?;
        Ok(Self { inner_files: includes.into_files(), ..system })
    }

    /// Reads a text into this empty system.
    fn fill(
        self,
        packed: Option<&Self>,
        file: &str,
        text: String,
        folder: &Path,
        includes: &mut Includes,
    ) -> Result<Self> {
        let document = Document::new(file.to_owned(), text);
        let toml = toml_edit::Document::parse(document.text.as_str()).map_err(|error| {
            let place = Place::Span(Arc::clone(&document), error.span().unwrap_or_default());
            Error::input(error.message()).at(place)
        })?;
        let mut reader = Reader {
            system: self,
            document: Arc::clone(&document),
            folder,
            problems: Problems::default(),
            tables: HashMap::new(),
            broken: HashSet::new(),
            packed,
            is_beyond_limits: false,
            includes,
            included: HashSet::new(),
            given: HashSet::new(),
            broken_ports: HashSet::new(),
        };
        reader.read(toml.as_table());
        if reader.system.components.is_empty() && reader.broken.is_empty() {
            let error = Error::input("the system has no components")
                .help("add a table such as [components.plant]");
            reader.problems.add(error.at(Place::Named(file.to_owned())));
        }
        reader.problems.finish().map(|()| reader.system)
    }
}

impl Reader<'_> {
    fn read<'a>(&mut self, root: &'a dyn TableLike) {
        let [format, description, experiment, ports, components] =
            self.fields(root, ["format", "description", "experiment", "ports", "components"]);
        self.with(&format, |_, item| {
            require!(item.as_integer() == Some(FORMAT), "this release reads only format {FORMAT}");
            Ok(())
        });
        self.system.description =
            self.with(&description, |_, item| text(item)).unwrap_or_default().to_owned();

        let components =
            self.with(&components, |_, item| table(item)).map(entries).unwrap_or_default();
        // Wires may point forwards, so they wait until every component is there.
        let add = |entry: entry::Entry<'a>| {
            let name = entry.key.clone();
            let is_subsystem = self.is_subsystem(&entry);
            Some((name, if is_subsystem { self.subsystem(entry) } else { self.component(entry) }?))
        };
        let bindings: Vec<_> = components.into_iter().filter_map(add).collect();
        for (owner, [parameters, inputs]) in &bindings {
            self.sources(owner, parameters, inputs);
        }
        self.system.settle_subsystems();
        self.warn_of_cut_wires();
        if let Some(ports) = self.with(&ports, |_, item| table(item)) {
            self.ports(ports);
        }
        if let Some(experiment) = self.with(&experiment, |_, item| table(item)) {
            self.experiment(experiment);
        }
        self.system.inherit_experiment();
        // A file that includes this one compares its stop with others. A flag may yet give a start.
        _ = self.system.settle_dates();
    }

    /// Backslashes separate folders on every platform, so that a file from Windows opens anywhere.
    fn path(&self, item: &Item) -> Result<PathBuf> {
        if text(item)?.contains(char::is_control) {
            let error = Error::input("the path has a backslash that TOML reads as an escape");
            return Err(error.help("put the path in single quotes, or use forward slashes"));
        }
        let path = PathBuf::from(text(item)?.replace('\\', "/"));
        require!(
            self.packed.is_none() || stay_inside(&path).is_some(),
            "`{}` points outside the package",
            path.display()
        );
        Ok(self.folder.join(path))
    }

    fn is_broken(&self, variable: &str) -> bool {
        let mut owners =
            variable.match_indices('.').take(MAX_DEPTH + 1).map(|(end, _)| &variable[..end]);
        self.broken_ports.contains(variable) || owners.any(|owner| self.broken.contains(owner))
    }
}
