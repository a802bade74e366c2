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

/// `package` is the crate with the `CATALOGUE`, and `extra` more lines for the manifest, from its
/// `[workspace]` on. Besides the library there is a program, which writes each model's description
/// and doc comment.
pub fn write(folder: &Path, package: &str, source: &Path, extra: &str) -> io::Result<()> {
    let rest = format!(
        r#"[[bin]]
name = "describe"
path = "describe.rs"

[profile.release]
lto = true
codegen-units = 1
strip = true
panic = "unwind"

[workspace]
{extra}"#
    );
    let code = "models::__fmuloop::export!(models::CATALOGUE);\n";
    write_library(folder, LIBRARY_NAME, (package, source), code, &rest)?;
    write_if_changed(&folder.join("describe.rs"), DESCRIBE)
}

/// A shared library made of this `code`, which knows the package as `models`.
pub fn write_library(
    folder: &Path,
    name: &str,
    (package, source): (&str, &Path),
    code: &str,
    rest: &str,
) -> io::Result<()> {
    let manifest = format!(
        r#"[package]
name = "{name}"
edition = "2024"

[lib]
path = "lib.rs"
crate-type = ["cdylib"]

[dependencies]
models = {{ package = "{package}", path = {} }}

{rest}"#,
        quoted(source)
    );
    // Apple's linker would write the build folder into the library, for programs to look there.
    let script = format!(
        r#"fn main() {{
    if std::env::var("CARGO_CFG_TARGET_VENDOR").is_ok_and(|vendor| vendor == "apple") {{
        println!("cargo::rustc-link-arg-cdylib=-Wl,-install_name,@rpath/lib{}.dylib");
    }}
    println!("cargo::rerun-if-changed=build.rs");
}}
"#,
        library_for_c(package)
    );
    fs::create_dir_all(folder)?;
    write_if_changed(&folder.join("Cargo.toml"), &manifest)?;
    write_if_changed(&folder.join("build.rs"), &script)?;
    write_if_changed(&folder.join("lib.rs"), code)
}

/// The name under which a C program links a package's binary.
pub fn library_for_c(package: &str) -> String {
    package.replace('-', "_")
}

/// The one flag that the compiler needs for this target, if any. An importer may lack MSVC's runtime DLL.
pub fn compiler_flag(target: &str) -> Option<&'static str> {
    target.ends_with("-msvc").then_some("-Ctarget-feature=+crt-static")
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
