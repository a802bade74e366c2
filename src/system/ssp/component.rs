//! The FMUs of a package, among which the built-in models are known again.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use fmuloop_standard::TypedValue;

use super::files::File;
use crate::archive::{Archive, Fmu, Platform};
use crate::{Result, System, Value, builtin};

#[derive(Clone)]
pub struct Model {
    pub fmu: Arc<Fmu>,
    /// The values that were baked into a built-in model, by the index of the variable.
    pub baked: Vec<(usize, Value)>,
}

/// Each file is opened once, however many components use it.
#[derive(Default)]
pub struct Models(HashMap<PathBuf, Model>);

impl Models {
    pub fn open(&mut self, file: &File, system: &mut System) -> Result<Model> {
        if let Some(known) = self.0.get(&file.path()) {
            return Ok(known.clone());
        }
        let packed = Fmu::open_as(&file.path(), file.label())?;
        let model = as_built_in(&packed, system)
            .unwrap_or_else(|| Model { fmu: Arc::new(packed), baked: Vec::new() });
        self.0.insert(file.path(), model.clone());
        Ok(model)
    }
}

/// A built-in model needs no file, so the system can be written as TOML again and checked in full.
/// It counts as one only if it has this very binary, so a package always runs its own code.
fn as_built_in(packed: &Fmu, system: &mut System) -> Option<Model> {
    let name = &packed.description.name;
    let fmu = system.open_model(name).ok()?;
    let (path, size) = (
        Platform::HOST.binary_path(packed.description.version, name),
        builtin::BINARY.len() as u64,
    );
    let binary = Archive::open(packed.path()?).ok()?.read(&path, size).ok()?;
    let names = |fmu: &Fmu| {
        Vec::from_iter(fmu.variables().iter().map(|it| (it.name.clone(), it.causality)))
    };
    if binary != builtin::BINARY || names(packed) != names(&fmu) {
        return None;
    }
    let pairs = packed.variables().iter().zip(fmu.variables()).enumerate();
    let changed = pairs.filter(|(_, (packed, own))| packed.start != own.start);
    let baked = changed.filter_map(|(index, (packed, _))| match packed.start.clone()? {
        TypedValue::String(text) => Some((index, text.into())),
        other => Some((index, other.number()?.into())),
    });
    Some(Model { baked: baked.collect(), fmu })
}

/// How often each name has been asked for.
#[derive(Default)]
pub struct FlatNames(HashMap<String, usize>);

impl FlatNames {
    /// The name of a component in the flat system: its path, with `_` for what a name cannot hold.
    pub fn give(&mut self, path: &str, system: &System) -> String {
        let mut stem = path.replace(|c: char| !c.is_alphanumeric() && !"_- ".contains(c), "_");
        if !stem.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            stem.insert(0, '_');
        }
        let (mut name, count) = (stem.clone(), self.0.entry(stem.clone()).or_insert(1));
        while system.components.contains_key(&name) {
            *count += 1;
            name = format!("{stem}_{count}");
        }
        name
    }
}
