//! The catalogue of built-in models and systems.

use fmuloop_fmu::Entry;
use fmuloop_fmu::StartValues;
use fmuloop_models::CATALOGUE;
pub use fmuloop_models::SYSTEMS;

use crate::archive::{Carried, Fmu, Origin};
use crate::packing::Binary;
use crate::{Error, Result};

/// The shared library inside every built-in FMU.
pub const BINARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/fmu_binary"));

pub fn models_binary() -> Binary {
    Binary::of_host(BINARY, include_str!(concat!(env!("OUT_DIR"), "/fmu_binary.licenses")))
}

/// The shared library inside every packed system.
#[cfg(feature = "cli")]
pub fn container_binary() -> Binary {
    Binary::of_host(
        include_bytes!(concat!(env!("OUT_DIR"), "/container_binary")),
        include_str!(concat!(env!("OUT_DIR"), "/container_binary.licenses")),
    )
}

pub fn models() -> impl Iterator<Item = &'static Entry> {
    CATALOGUE.iter()
}

pub fn model(name: &str) -> Result<Fmu> {
    let entry = models().find(|entry| entry.name() == name).ok_or_else(|| {
        let error = Error::input(format!("there is no built-in model `{name}`"));
        if name.to_lowercase().ends_with(".fmu") {
            return error.help(format!("a file is given as `fmu = \"{name}\"`"));
        }
        error.help("`fmuloop list` shows them all").suggest(name, models().map(Entry::name))
    })?;
    Ok(Fmu::new(
        entry.describe(&StartValues::default()).map_err(Error::input)?,
        Origin::Embedded(Carried::InMemory(BINARY)),
    ))
}

/// The model that an FMU is, if it is built in.
pub fn entry_of(fmu: &Fmu) -> Option<&'static Entry> {
    let is_built_in = matches!(fmu.origin, Origin::Embedded(_)) && fmu.interpreted.is_none();
    models().find(|entry| is_built_in && entry.name() == fmu.description.name)
}

/// The TOML of a built-in system.
pub fn system(name: &str) -> Option<&'static str> {
    SYSTEMS.iter().find(|(known, _)| *known == name).map(|(_, text)| *text)
}
