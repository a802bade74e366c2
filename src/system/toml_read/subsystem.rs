//! A component that is itself a system: `system = "inner.toml"`.

use std::collections::{HashMap, HashSet};
use std::mem::take;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use fmuloop_master::system::MAX_DEPTH;
use toml_edit::Item;

use super::Reader;
use super::entry::{Entry, flag, table, text};
use crate::error::require;
use crate::system::{Source, Time, osp};
use crate::text::{MAX_TOML_BYTES, byte_size, read_within};
use crate::{Error, Result, System, builtin};

/// Files that include one another multiply, so depth alone is no limit.
const MAX_COPIED_BYTES: usize = 256 << 20;

/// What the readers of one file and of all that it includes share.
#[derive(Default)]
pub struct Includes {
    /// The files that are being read, outermost first, each with its name as it was written.
    open: Vec<(PathBuf, String)>,
    /// Each file is read once. None if it has problems.
    known: HashMap<PathBuf, Option<Rc<System>>>,
    copied_bytes: usize,
    is_beyond_limits: bool,
}

impl Includes {
    pub fn from_file(file: &str) -> Self {
        let open = Path::new(file).canonicalize().ok().map(|real| (real, file.to_owned()));
        Self { open: Vec::from_iter(open), ..Self::default() }
    }

    pub fn into_files(self) -> Vec<PathBuf> {
        self.known.into_keys().filter(|path| path.extension().is_some()).collect()
    }

    fn check_entry(&mut self, real: &Path, name: &str) -> Result {
        if let Some(first) = self.open.iter().position(|(open, _)| open == real) {
            let circle = self.open[first..].iter().map(|(_, name)| name.as_str()).chain([name]);
            let circle = Vec::from_iter(circle).join(" -> ");
            return Err(Error::input(format!("{name} includes itself: {circle}")));
        }
        self.is_beyond_limits |= self.open.len() > MAX_DEPTH;
        require!(self.open.len() <= MAX_DEPTH, "subsystems are nested more than {MAX_DEPTH} deep");
        Ok(())
    }
}

impl Reader<'_> {
    pub(super) fn is_subsystem(&self, entry: &Entry) -> bool {
        self.packed.is_none() && entry.item.get("system").is_some()
    }

    /// Adds the subsystem, and returns its `parameters` and `inputs`.
    pub(super) fn subsystem<'a>(&mut self, entry: Entry<'a>) -> Option<[Option<Entry<'a>>; 2]> {
        self.broken.insert(entry.key.clone());
        let table = self.keep(table(entry.item), entry.key_span.clone())?;
        let [file, step, isolate, parameters, inputs] =
            self.fields(table, ["system", "step", "isolate", "parameters", "inputs"]);
        let first = self.system.components.len();
        let added = self.with(&file, |reader, item| {
            let inner = reader.open_inner(&entry, item)?;
            reader.include(&entry.key, &inner)
        });
        self.is_beyond_limits |= self.includes.is_beyond_limits;
        added?;
        self.broken.remove(&entry.key);
        self.lengths(&entry.key, &parameters);
        let step = self.time(&step, Time::interval);
        let isolate = self.with(&isolate, |_, item| flag(item)).unwrap_or(false);
        for component in self.system.components[first..].values_mut() {
            component.step = component.step.take().or(step.clone());
            component.isolate |= isolate;
        }
        Some([parameters, inputs])
    }

    fn include(&mut self, name: &str, inner: &Rc<System>) -> Result {
        self.includes.copied_bytes += inner.size_as_subsystem(name);
        self.includes.is_beyond_limits |= self.includes.copied_bytes > MAX_COPIED_BYTES;
        require!(
            self.includes.copied_bytes <= MAX_COPIED_BYTES,
            "the subsystems expand to more than {}",
            byte_size(MAX_COPIED_BYTES as u64)
        );
        // Half a subsystem would only give more errors.
        self.system.include(name, inner).inspect_err(|_| self.includes.is_beyond_limits = true)?;
        if self.included.insert(Rc::as_ptr(inner)) {
            self.system.note_experiment_of(name, inner);
            self.system.unpacked.extend_from_slice(&inner.unpacked);
        }
        Ok(())
    }

    fn open_inner(&mut self, entry: &Entry, item: &Item) -> Result<Rc<System>> {
        let (path, written) = (self.path(item)?, text(item)?);
        let extension = path.extension().map(|it| it.to_string_lossy().to_lowercase());
        let (path, real) = match extension.as_deref() {
            None if builtin::system(written).is_some() => (written.into(), written.into()),
            Some(kind @ ("toml" | "ssp" | "ssd" | "xml"))
                if kind != "xml" || osp::is_structure(&path) =>
            {
                let real =
                    path.canonicalize().map_err(|cause| Error::file("read", &path, cause))?;
                (path, real)
            }
            _ => {
                let message =
                    format!("`{written}` is no .toml, .ssp or .ssd file and no built-in system");
                return Err(Error::input(message).help("a single part is a `model` or an `fmu`"));
            }
        };
        let name = path.display().to_string();
        self.includes.check_entry(&real, &name)?;
        if let Some(known) = self.includes.known.get(&real) {
            return known.clone().ok_or_else(|| Error::input(format!("{name} has problems")));
        }
        let opened = if extension.as_deref() == Some("toml") {
            let text = read_within(&path, MAX_TOML_BYTES)?;
            self.includes.open.push((real.clone(), name.clone()));
            let parsed = self.parse_inner(&path, &name, text);
            self.includes.open.pop();
            parsed
        } else {
            System::open(&path)
        };
        let opened = opened.map(Rc::new);
        self.includes.known.insert(real, opened.as_ref().ok().cloned());
        let place = self.place(item.span().unwrap_or(entry.key_span.clone()));
        opened.map_err(|error| error.note(format!("included as `{}` at {place}", entry.key)))
    }

    /// Components of one FMU share it, whichever files they stand in.
    fn parse_inner(&mut self, path: &Path, name: &str, text: String) -> Result<System> {
        let empty = System { fmus: self.system.fmus.clone(), ..System::new(name) };
        let folder = path.parent().unwrap_or(Path::new(""));
        let mut inner = empty.fill(None, name, text, folder, self.includes)?;
        self.system.fmus = take(&mut inner.fmus);
        Ok(inner)
    }

    /// A file that is tried alone often steps its own input, which would cut the wire to it.
    pub(super) fn warn_of_cut_wires(&self) {
        let mut seen = HashSet::new();
        for change in &self.system.experiment.changes {
            let is_wired =
                !matches!(self.system.source(change.port), Some(Source::Constant { .. }));
            if is_wired && self.given.contains(&change.port) && seen.insert(change.port) {
                let (name, file) = (self.system.port_name(change.port), &self.document.name);
                let message = format!("this change replaces the source that {file} gives `{name}`");
                Error::input(message)
                    .help("move the change to the outer file")
                    .at(change.time.place.clone())
                    .warn();
            }
        }
    }
}
