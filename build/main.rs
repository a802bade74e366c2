//! Builds what the program embeds: the binaries of the built-in models and of a packed system,
//! plotly.js, and the files that `fmuloop new` and `fmuloop examples` hand out.

#[path = "../src/packing/binary_crate.rs"]
mod binary_crate;
#[path = "../src/packing/licenses.rs"]
mod licenses;
mod platforms;
#[cfg(feature = "cli")]
mod plotting;
mod sources;
mod workspace;

use std::env;
use std::path::{Path, PathBuf};

use binary_crate::{LIBRARY_NAME, quoted};
use workspace::Workspace;

type Result<T = (), E = Box<dyn std::error::Error>> = std::result::Result<T, E>;

const CONTAINER_NAME: &str = "container_binary";

fn main() -> Result {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    #[cfg(feature = "cli")]
    plotting::write_library(&out)?;
    let runtime = runtime()?;
    sources::write_lists(&out, &runtime)?;
    println!("cargo::rustc-env=FMULOOP_TARGET={}", env::var("TARGET")?);
    println!("cargo::rerun-if-env-changed=FMULOOP_BINARY_BUILD_DIR");
    let folder = env::var_os("FMULOOP_BINARY_BUILD_DIR").map_or(out.join("binary"), PathBuf::from);
    build_binaries(&folder, runtime, &out)
}

/// Cargo cannot depend on a `cdylib`, so this builds them in a workspace of their own. The sources
/// are found through `links`, which also works where they were unpacked from a registry.
fn build_binaries(folder: &Path, mut packages: Vec<(&str, PathBuf)>, out: &Path) -> Result {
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

    platforms::build(&Workspace::locked(folder, &env::var("TARGET")?)?, &libraries, out)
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
