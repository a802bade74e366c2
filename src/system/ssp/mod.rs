//! System Structure and Parameterization (SSP) 1.0 and 2.0: `.ssp` and `.ssd` files.
//!
//! Reading gathers the nested systems into one [`Network`](network::Network) of connectors, and
//! then follows each input upstream to the output or the value that drives it.

mod annotation;
mod component;
mod files;
mod interface;
mod names;
mod network;
mod parameters;
mod parts;
mod ports;
mod structure;
mod units;
mod write;
mod xml;

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;

pub(super) use component::FlatNames;
pub(super) use files::File;
pub(crate) use write::Timing;
pub(super) use xml::{Element, SspElement};

use super::{System, Time};
use crate::archive::{Archive, scratch_folder};
use crate::error::require;
use crate::{Error, Result};
use names::{DEFAULT_DESCRIPTION, LIBCOSIM, OMSIMULATOR};

impl System {
    pub(super) fn open_ssp(path: &Path) -> Result<Self> {
        let (mut archive, folder) = (Archive::open(path)?, Arc::new(scratch_folder()?));
        archive.unpack(folder.path(), |_| true)?;
        let spent = Cell::default();
        let system = read(&File::in_package(path, folder.path(), DEFAULT_DESCRIPTION, &spent))?;
        Ok(Self { unpacked: vec![folder], ..system })
    }

    pub(super) fn open_ssd(path: &Path) -> Result<Self> {
        read(&File::loose(path, &Cell::default()))
    }

    /// A system file cannot refer to what lies inside a package.
    pub(crate) fn check_files_last(&self) -> Result {
        self.check_is_in_files()?;
        let is_packed = |path: &&Path| self.unpacked.iter().any(|it| path.starts_with(it.path()));
        let packed = self.files().find(is_packed);
        packed.and_then(Path::file_name).map_or(Ok(()), |name| {
            let message = format!("a system file cannot refer to {} in a package", name.display());
            Err(Error::input(message)
                .help(format!("unzip the package, and export its {DEFAULT_DESCRIPTION}")))
        })
    }

    fn files(&self) -> impl Iterator<Item = &Path> {
        let fmus = self.components.values().filter_map(|component| component.fmu.path());
        fmus.chain(self.sources().filter_map(|(_, source)| match source {
            super::Source::Column { selection, .. } => Some(selection.table.path.as_path()),
            _ => None,
        }))
    }
}

fn read(file: &File) -> Result<System> {
    let root = file.read_xml("SystemStructureDescription")?;
    let top = root.required_child("System")?;
    let mut system = structure::read(&root, file, annotation::paths(top))?;
    require!(!system.components.is_empty(), "{}: the system has no components", file.label());
    let description = root.get("description").or(top.get("description"));
    system.description = description.unwrap_or_default().to_owned();

    if let Some(experiment) = root.child("DefaultExperiment") {
        system.experiment.start = time(experiment, "startTime", Time::instant)?;
        system.experiment.stop = time(experiment, "stopTime", Time::instant)?;
    }
    if let Some(ours) = top.annotation(annotation::TYPE) {
        return annotation::apply(system, ours, file);
    }
    if let Some((element, attribute)) = step_of_other_tools(&root, top) {
        system.experiment.step = time(element, attribute, Time::interval)?;
    }
    Ok(system)
}

/// The standard has no communication step, so each tool keeps it in an annotation.
fn step_of_other_tools<'a>(
    root: &'a Element,
    top: &'a Element,
) -> Option<(&'a Element, &'static str)> {
    let libcosim = root.child("DefaultExperiment").and_then(|found| found.annotation(LIBCOSIM));
    [
        (libcosim, "FixedStepAlgorithm", "baseStepSize"),
        (top.annotation(OMSIMULATOR), "FixedStepMaster", "stepSize"),
        (top.annotation(OMSIMULATOR), "VariableStepMaster", "maximumStepSize"),
    ]
    .into_iter()
    .find_map(|(annotation, name, attribute)| Some((annotation?.descendant(name)?, attribute)))
}

fn time(
    element: &Element,
    attribute: &str,
    make: fn(super::Value) -> Result<Time>,
) -> Result<Option<Time>> {
    let Some(seconds) = element.number(attribute)? else { return Ok(None) };
    let time = make(seconds.into()).map_err(|error| error.at(element.place()))?;
    Ok(Some(Time { place: element.place(), ..time }))
}
