//! Writes a new crate, with its own copy of the runtime.

use std::fs;
use std::path::Path;

use crate::error::require;
use crate::{Error, Result, files};

const RUNTIME: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/runtime-sources.rs"));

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
    for (path, template) in TEMPLATES {
        let text =
            template.replace("{name}", &name).replace("{version}", env!("CARGO_PKG_VERSION"));
        files::write(&folder.join(path), text)?;
    }
    RUNTIME
        .iter()
        .try_for_each(|(path, text)| files::write(&folder.join("vendor").join(path), text))
}

fn crate_name(folder: &str) -> String {
    let name = folder.to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric() && c != '_', "-");
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        name
    } else {
        format!("models-{name}")
    }
}
