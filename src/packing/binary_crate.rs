//! Writes the small crate that turns a catalogue of models into an FMU binary.
//!
//! The build script includes this file, so it may use nothing but `std`.

use std::path::Path;
use std::{fs, io};

pub const LIBRARY_NAME: &str = "fmu_binary";

const DESCRIBE: &str = r#"fn main() -> Result<(), Box<dyn std::error::Error>> {
    for entry in models::CATALOGUE {
        print!("{}\0{}\0", entry.describe(&Default::default())?.to_xml(), entry.documentation());
    }
    Ok(())
}
"#;

/// `package` is the crate with the `CATALOGUE`, and `extra` more tables for the manifest. Besides
/// the library there is a program, which writes each model's description and doc comment.
pub fn write(folder: &Path, package: &str, source: &Path, extra: &str) -> io::Result<()> {
    let models = quoted(source);
    let manifest = format!(
        r#"[package]
name = "{LIBRARY_NAME}"
edition = "2024"

[lib]
path = "lib.rs"
crate-type = ["cdylib"]

[[bin]]
name = "describe"
path = "describe.rs"

[dependencies]
models = {{ package = "{package}", path = {models} }}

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
    write_if_changed(&folder.join("describe.rs"), DESCRIBE)?;
    write_if_changed(&folder.join("lib.rs"), "models::__fmuloop::export!(models::CATALOGUE);\n")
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
