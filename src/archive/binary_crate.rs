//! Writes the small crate that turns a catalogue of models into an FMU binary.
//!
//! The build script includes this file, so it may use nothing but `std`.

use std::path::Path;
use std::{fs, io};

pub const LIBRARY_NAME: &str = "fmu_binary";

/// `models` is the name and folder of the crate with the `CATALOGUE`, `fmu` the folder of
/// `fmuloop-fmu`, and `extra` more tables for the manifest.
pub fn write(folder: &Path, models: (&str, &Path), fmu: &Path, extra: &str) -> io::Result<()> {
    let (package, models, fmu) = (models.0, quoted(models.1), quoted(fmu));
    let manifest = format!(
        r#"[package]
name = "{LIBRARY_NAME}"
edition = "2024"

[lib]
path = "lib.rs"
crate-type = ["cdylib"]

[dependencies]
models = {{ package = "{package}", path = {models} }}
fmuloop-fmu = {{ path = {fmu} }}

[profile.release]
lto = true
codegen-units = 1
strip = true
panic = "unwind"

[workspace]

{extra}"#
    );
    fs::create_dir_all(folder)?;
    write_if_changed(&folder.join("Cargo.toml"), &manifest)?;
    write_if_changed(&folder.join("lib.rs"), "fmuloop_fmu::export!(models::CATALOGUE);\n")
}

/// A path as a TOML string.
pub fn quoted(path: &Path) -> String {
    format!("\"{}\"", path.display().to_string().replace('\\', "\\\\").replace('"', "\\\""))
}

/// Leaves an up-to-date file alone, so that cargo sees nothing to rebuild.
pub fn write_if_changed(path: &Path, content: &str) -> io::Result<()> {
    if fs::read_to_string(path).is_ok_and(|old| old == content) {
        Ok(())
    } else {
        fs::write(path, content)
    }
}
