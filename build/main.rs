//! Builds what the program embeds: the binaries of the built-in models and of a packed system,
//! plotly.js, and the sources that `fmuloop new` hands out.

#[path = "../src/packing/binary_crate.rs"]
mod binary_crate;
#[path = "../src/packing/licenses.rs"]
mod licenses;
#[cfg(feature = "cli")]
mod plotting;
mod sources;

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use binary_crate::{LIBRARY_NAME, quoted, write_if_changed};

const CONTAINER_NAME: &str = "container_binary";

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    #[cfg(feature = "cli")]
    plotting::write_library(&out)?;
    let runtime = runtime()?;
    sources::write_list(&out, &runtime)?;
    println!("cargo::rustc-env=FMULOOP_TARGET={}", env::var("TARGET")?);
    println!("cargo::rerun-if-env-changed=FMULOOP_BINARY_BUILD_DIR");
    let folder = env::var_os("FMULOOP_BINARY_BUILD_DIR").map_or(out.join("binary"), PathBuf::from);
    build_binaries(&folder, runtime, &out)
}

/// Cargo cannot depend on a `cdylib`, so this builds them in a workspace of their own. The sources
/// are found through `links`, which also works where they were unpacked from a registry.
fn build_binaries(
    folder: &Path,
    mut packages: Vec<(&str, PathBuf)>,
    out: &Path,
) -> Result<(), Box<dyn Error>> {
    let (models, mut libraries, mut extra) =
        (source("MODELS_SOURCE")?, vec![LIBRARY_NAME], String::new());
    if cfg!(feature = "cli") {
        let container = ("fmuloop-container", &*source("CONTAINER_SOURCE")?);
        binary_crate::write_library(
            &folder.join("container"),
            CONTAINER_NAME,
            container,
            "models::export!();\n",
            "",
        )?;
        libraries.push(CONTAINER_NAME);
        packages.push(("fmuloop-master", source("MASTER_SOURCE")?));
        extra += "members = [\"container\"]\n";
    }
    if models.join("Cargo.toml.orig").exists() {
        extra += "[patch.crates-io]\n";
        extra.extend(
            packages.iter().map(|(name, path)| format!("{name} = {{ path = {} }}\n", quoted(path))),
        );
    }
    binary_crate::write(folder, "fmuloop-models", &models, &extra)?;

    let target = env::var("TARGET")?;
    let cargo = |arguments: &[&str]| {
        let mut command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
        command.current_dir(folder).args(arguments).arg("--offline");
        // The outer build's lints, flags and profile are not meant for this one.
        let settings =
            env::vars().map(|(name, _)| name).filter(|name| name.starts_with("CARGO_PROFILE_"));
        for name in settings.chain(["RUSTC_WORKSPACE_WRAPPER", "RUSTFLAGS"].map(String::from)) {
            command.env_remove(name);
        }
        command.env(
            "CARGO_ENCODED_RUSTFLAGS",
            binary_crate::compiler_flag(&target).unwrap_or_default(),
        );
        command
    };

    // `cargo install` ignores the lock file, and then its versions may not have been downloaded.
    println!("cargo::rerun-if-changed=Cargo.lock");
    let lock = folder.join("Cargo.lock");
    write_if_changed(&lock, &fs::read_to_string("Cargo.lock").unwrap_or_default())?;
    if !cargo(&["tree", "--workspace", "--target", &target]).output()?.status.success() {
        fs::remove_file(&lock)?;
    }
    let output = |arguments: &[&str]| -> Result<String, Box<dyn Error>> {
        let output = cargo(arguments).stderr(Stdio::inherit()).output()?;
        let failure = || format!("`cargo {}` failed for the FMU binaries", arguments[0]).into();
        if output.status.success() { Ok(String::from_utf8(output.stdout)?) } else { Err(failure()) }
    };
    output(&[
        "build",
        "--release",
        "--workspace",
        "--lib",
        "--target-dir",
        "target",
        "--target",
        &target,
    ])?;
    let (prefix, suffix) = match env::var("CARGO_CFG_TARGET_OS")?.as_str() {
        os if os == env::consts::OS => (DLL_PREFIX, DLL_SUFFIX),
        "windows" => ("", ".dll"),
        "macos" => ("lib", ".dylib"),
        _ => ("lib", ".so"),
    };
    for name in libraries {
        fs::copy(
            folder.join(format!("target/{target}/release/{prefix}{name}{suffix}")),
            out.join(name),
        )?;
        fs::write(out.join(format!("{name}.licenses")), licenses::gather(name, &target, output)?)?;
    }
    Ok(())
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
