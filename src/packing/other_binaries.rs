//! `--binary PLATFORM=FILE`: the binaries that were built on another machine.

use std::path::Path;

use fmuloop_container::models_file;

use crate::archive::{Archive, Fmu, Platform};
use crate::error::require;
use crate::packing::{Binary, LICENSE_FILE};
use crate::{Error, Result};

const MAX_BYTES: u64 = 256 << 20;

fn split(argument: &str) -> Result<(Platform, &Path)> {
    let (platform, path) =
        argument.split_once('=').ok_or_else(|| Error::input("--binary takes PLATFORM=FILE"))?;
    Ok((Platform::named(platform)?, Path::new(path)))
}

fn is_fmu(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("fmu"))
}

fn checked(platform: Platform, path: &Path, code: Vec<u8>, licenses: String) -> Result<Binary> {
    require!(
        platform.could_load(&code),
        "{} is no shared library for {}",
        path.display(),
        platform.folder
    );
    Ok(Binary { platform, code, licenses })
}

pub fn of_models(argument: &str) -> Result<Binary> {
    let (platform, path) = split(argument)?;
    if is_fmu(path) {
        return from_fmu(platform, path, false);
    }
    let code = std::fs::read(path).map_err(|cause| Error::file("read", path, cause))?;
    checked(platform, path, code, String::new())
}

/// A packed system's own binary, and that of the built-in models if it is wanted.
pub fn of_system(argument: &str, wants_models: bool) -> Result<(Binary, Option<Binary>)> {
    let (platform, path) = split(argument)?;
    require!(
        is_fmu(path),
        "for a system, --binary takes the FMU that it was packed into on {}",
        platform.folder
    );
    let models = || {
        let code = Archive::open(path)?
            .read(&format!("resources/{}", models_file(platform)), MAX_BYTES)?;
        checked(platform, path, code, String::new())
    };
    Ok((from_fmu(platform, path, true)?, wants_models.then(models).transpose()?))
}

fn from_fmu(platform: Platform, path: &Path, is_system: bool) -> Result<Binary> {
    let (description, mut archive) = (Fmu::open(path)?.description, Archive::open(path)?);
    let (own, kind) = (
        concat!("fmuloop ", env!("CARGO_PKG_VERSION")),
        if is_system { "system" } else { "model" },
    );
    require!(
        description.generation_tool == own && description.packed.is_some() == is_system,
        "{} is no {kind} that {own} has exported",
        path.display()
    );
    let name = platform.binary_path(description.version, &description.name);
    require!(
        archive.files().any(|it| it == name),
        "{} has no binary for {}",
        path.display(),
        platform.folder
    );
    let licenses = archive.read(LICENSE_FILE, MAX_BYTES).unwrap_or_default();
    checked(
        platform,
        path,
        archive.read(&name, MAX_BYTES)?,
        String::from_utf8_lossy(&licenses).into_owned(),
    )
}
