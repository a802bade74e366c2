//! The catalogue of built-in models and systems.

use fmuloop_fmu::Entry;
use fmuloop_fmu::StartValues;
use fmuloop_models::CATALOGUE;
pub use fmuloop_models::SYSTEMS;

use crate::archive::{Carried, Fmu, Origin, Platform};
use crate::packing::Binary;
use crate::{Error, Result};

/// The shared library inside every built-in FMU.
pub const BINARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/fmu_binary"));

/// A target, and for it the code and the licences of the models' library and of the container's.
type Foreign = (&'static str, [(&'static [u8], &'static str); 2]);

/// Only a release build has any.
const OTHER_PLATFORMS: &[Foreign] = include!(concat!(env!("OUT_DIR"), "/other_platforms.rs"));

/// The host's first.
pub fn models_binaries() -> Vec<Binary> {
    let licenses = include_str!(concat!(env!("OUT_DIR"), "/fmu_binary.licenses"));
    with_other_platforms(Binary::of_host(BINARY, licenses), 0)
}

/// The shared library inside every packed system.
#[cfg(feature = "cli")]
pub fn container_binaries() -> Vec<Binary> {
    let own = Binary::of_host(
        include_bytes!(concat!(env!("OUT_DIR"), "/container_binary")),
        include_str!(concat!(env!("OUT_DIR"), "/container_binary.licenses")),
    );
    with_other_platforms(own, 1)
}

fn with_other_platforms(own: Binary, library: usize) -> Vec<Binary> {
    let others = OTHER_PLATFORMS.iter().map(|(target, libraries)| {
        let (code, licenses) = libraries[library];
        Binary { platform: Platform::of_target(target), ..Binary::of_host(code, licenses) }
    });
    [own].into_iter().chain(others).collect()
}

/// The folders under `binaries` in an exported FMU.
pub fn platforms() -> impl Iterator<Item = Platform> {
    [Platform::HOST].into_iter().chain(OTHER_PLATFORMS.iter().map(|it| Platform::of_target(it.0)))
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
