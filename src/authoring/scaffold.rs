//! Writes a new crate, with its own copy of the runtime.

use std::fs;
use std::path::Path;

use crate::error::require;
use crate::{Error, Result};

const RUNTIME: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/runtime-sources.rs"));

// No template is called Cargo.toml, or cargo would leave their folder out of this package.
const TEMPLATES: [(&str, &str); 10] = [
    ("Cargo.toml", include_str!("template/crate.toml")),
    ("src/lib.rs", include_str!("template/lib.rs")),
    ("loop.toml", include_str!("template/loop.toml")),
    (".gitignore", "/target\n/fmus\n"),
    ("vendor/fmuloop-fmu/Cargo.toml", include_str!("template/runtime.toml")),
    ("vendor/fmuloop-derive/Cargo.toml", include_str!("template/derive.toml")),
    ("vendor/fmuloop-solver/Cargo.toml", include_str!("template/solver.toml")),
    ("vendor/fmuloop-standard/Cargo.toml", include_str!("template/standard.toml")),
    ("vendor/LICENSE-MIT", include_str!("../../LICENSE-MIT")),
    ("vendor/LICENSE-APACHE", include_str!("../../LICENSE-APACHE")),
];

pub fn create(folder: &Path) -> Result {
    let is_free =
        !folder.exists() || fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_none());
    require!(is_free, "{} exists and is not an empty folder", folder.display());
    let absolute =
        std::path::absolute(folder).map_err(|cause| Error::file("create", folder, cause))?;
    let name = crate_name(&absolute.file_name().unwrap_or_default().to_string_lossy());
    let filled = TEMPLATES.map(|(path, text)| {
        (
            path.to_owned(),
            text.replace("{name}", &name).replace("{version}", env!("CARGO_PKG_VERSION")),
        )
    });
    let runtime = RUNTIME.iter().map(|&(path, text)| (format!("vendor/{path}"), text.to_owned()));
    for (path, text) in filled.into_iter().chain(runtime) {
        let path = folder.join(path);
        let written = fs::create_dir_all(path.parent().unwrap_or(folder))
            .and_then(|()| fs::write(&path, text));
        written.map_err(|cause| Error::file("write", &path, cause))?;
    }
    Ok(())
}

fn crate_name(folder: &str) -> String {
    let name = folder.to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric() && c != '_', "-");
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        name
    } else {
        format!("models-{name}")
    }
}
