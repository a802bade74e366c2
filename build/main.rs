//! Builds what the program embeds: the built-in models' FMU binary, plotly.js, and the sources
//! that `fmuloop new` hands out.

#[path = "../src/packing/binary_crate.rs"]
mod binary_crate;
#[cfg(feature = "cli")]
mod plotting;
mod sources;

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use binary_crate::{LIBRARY_NAME, quoted, write_if_changed};

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    #[cfg(feature = "cli")]
    plotting::write_library(&out)?;
    let runtime = runtime()?;
    sources::write_list(&out, &runtime)?;
    println!("cargo::rustc-env=FMULOOP_TARGET={}", env::var("TARGET")?);
    println!("cargo::rerun-if-env-changed=FMULOOP_BINARY_BUILD_DIR");
    let folder = env::var_os("FMULOOP_BINARY_BUILD_DIR").map_or(out.join("binary"), PathBuf::from);
    fs::copy(build_binary(&folder, &runtime)?, out.join("fmu-binary"))?;
    Ok(())
}

/// Cargo cannot depend on a `cdylib`, so this builds one in a workspace of its own. The sources
/// are found through `links`, which also works where they were unpacked from a registry.
fn build_binary(folder: &Path, runtime: &[(&str, PathBuf)]) -> Result<PathBuf, Box<dyn Error>> {
    let models = source("MODELS_SOURCE")?;
    let patch =
        |(name, path): &(&str, PathBuf)| format!("{name} = {{ path = {} }}\n", quoted(path));
    let patches = format!("[patch.crates-io]\n{}", String::from_iter(runtime.iter().map(patch)));
    let is_packaged = models.join("Cargo.toml.orig").exists();
    binary_crate::write(
        folder,
        "fmuloop-models",
        &models,
        if is_packaged { &patches } else { "" },
    )?;

    let target = env::var("TARGET")?;
    let cargo = |arguments: &[&str]| {
        let mut command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
        command.current_dir(folder).args(arguments).args(["--offline", "--target", &target]);
        // The outer build's lints, flags and profile are not meant for this one.
        let settings =
            env::vars().map(|(name, _)| name).filter(|name| name.starts_with("CARGO_PROFILE_"));
        for name in settings.chain(["RUSTC_WORKSPACE_WRAPPER", "RUSTFLAGS"].map(String::from)) {
            command.env_remove(name);
        }
        command.env("CARGO_ENCODED_RUSTFLAGS", "").stdout(Stdio::null());
        command
    };

    // `cargo install` ignores the lock file, and then its versions may not have been downloaded.
    println!("cargo::rerun-if-changed=Cargo.lock");
    let lock = folder.join("Cargo.lock");
    write_if_changed(&lock, &fs::read_to_string("Cargo.lock").unwrap_or_default())?;
    if !cargo(&["tree"]).stderr(Stdio::null()).status()?.success() {
        fs::remove_file(&lock)?;
    }
    if !cargo(&["build", "--release", "--lib", "--target-dir", "target"]).status()?.success() {
        return Err("the FMU binary did not build".into());
    }
    let (prefix, suffix) = match env::var("CARGO_CFG_TARGET_OS")?.as_str() {
        os if os == env::consts::OS => (DLL_PREFIX, DLL_SUFFIX),
        "windows" => ("", ".dll"),
        "macos" => ("lib", ".dylib"),
        _ => ("lib", ".so"),
    };
    Ok(folder.join(format!("target/{target}/release/{prefix}{LIBRARY_NAME}{suffix}")))
}

/// The names and folders of the packages that every model is built on.
fn runtime() -> Result<Vec<(&'static str, PathBuf)>, env::VarError> {
    let packages = [
        ("fmuloop-fmu", "FMU_SOURCE"),
        ("fmuloop-derive", "FMU_DERIVE_SOURCE"),
        ("fmuloop-solver", "FMU_SOLVER_SOURCE"),
        ("fmuloop-standard", "FMU_STANDARD_SOURCE"),
    ];
    packages.into_iter().map(|(name, key)| Ok((name, source(key)?))).collect()
}

/// The folder of one of this workspace's other packages.
fn source(key: &str) -> Result<PathBuf, env::VarError> {
    let source = env::var(format!("DEP_FMULOOP_{key}"))?;
    println!("cargo::rerun-if-changed={source}/src\ncargo::rerun-if-changed={source}/Cargo.toml");
    Ok(PathBuf::from(source))
}
