//! Has cargo build a crate's catalogue as an FMU binary.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{fs, io};

use fmuloop_standard::description::ModelDescription;
use serde_json::Value;

use crate::archive::Platform;
use crate::error::require;
use crate::packing::binary_crate::{self, LIBRARY_NAME};
use crate::packing::{Binary, Package, licenses};
use crate::{Error, Result};

pub const HOST_TARGET: &str = env!("FMULOOP_TARGET");

pub struct ModelCrate {
    pub name: String,
    source: PathBuf,
    /// The crate that wraps it, under its target folder.
    wrapper: PathBuf,
}

impl ModelCrate {
    pub fn open(folder: &Path) -> Result<Self> {
        let manifest = folder.join("Cargo.toml").canonicalize().map_err(|cause| {
            Error::file("read", &folder.join("Cargo.toml"), cause)
                .help("`fmuloop new DIR` starts a crate of models")
        })?;
        let metadata = cargo(folder, &["metadata", "--no-deps", "--format-version=1"])?;
        let metadata: Value = serde_json::from_str(&metadata).map_err(Error::input)?;
        let path = |value: &Value| PathBuf::from(value.as_str().unwrap_or_default());
        let is_wanted = |package: &&Value| {
            path(&package["manifest_path"]).canonicalize().is_ok_and(|found| found == manifest)
        };
        let package = metadata["packages"].as_array().into_iter().flatten().find(is_wanted);
        let package = package.ok_or_else(|| {
            Error::input(format!("{} is a workspace, not a crate", folder.display()))
        })?;

        let name = package["name"].as_str().unwrap_or_default().to_owned();
        let source = path(&package["manifest_path"]).with_file_name("");
        let wrapper = path(&metadata["target_directory"]).join("fmu-binary");
        let lock = fs::read_to_string(path(&metadata["workspace_root"]).join("Cargo.lock"));
        binary_crate::write(&wrapper, &name, &source, "")
            .and_then(|()| {
                lock.map_or(Ok(()), |lock| {
                    binary_crate::write_if_changed(&wrapper.join("Cargo.lock"), &lock)
                })
            })
            .map_err(|cause| Error::file("write to", &wrapper, cause))?;
        Ok(Self { name, source, wrapper })
    }

    pub fn describe(&self) -> Result<Vec<Package>> {
        let output = self.cargo("run", HOST_TARGET, "--bin=describe")?;
        let mut packages: Vec<Package> = Vec::new();
        for [xml, documentation] in output.split('\0').collect::<Vec<_>>().as_chunks().0 {
            let description =
                ModelDescription::from_xml(xml).map_err(|error| Error::input(error.message))?;
            let is_new =
                packages.iter().all(|package| package.description.name != description.name);
            require!(is_new, "the catalogue has two models called {}", description.name);
            packages.push(Package {
                description,
                documentation: documentation.to_string(),
                resources: Vec::new(),
            });
        }
        Ok(packages)
    }

    pub fn compile(&self, target: &str) -> Result<Binary> {
        self.cargo("build", target, "--lib")?;
        let platform = Platform::of_target(target);
        let path = self
            .wrapper
            .join(format!("target/{target}/release/{}", platform.library_file(LIBRARY_NAME)));
        let code = fs::read(&path).map_err(|cause| Error::file("read", &path, cause))?;
        let manifest = format!("--manifest-path={}", self.wrapper.join("Cargo.toml").display());
        let ask = |arguments: &[&str]| {
            cargo(&self.source, &[arguments, &[&manifest]].concat()).map_err(io::Error::other)
        };
        let licenses = licenses::gather(LIBRARY_NAME, target, ask)
            .map_err(|cause| Error::input(format!("cannot gather the licences: {cause}")))?;
        Ok(Binary { platform, code, licenses })
    }

    /// Runs in the user's folder, where their cargo settings and toolchain apply.
    fn cargo(&self, command: &str, target: &str, part: &str) -> Result<String> {
        let within = |name| self.wrapper.join(name).display().to_string();
        let (manifest, outputs) = (within("Cargo.toml"), within("target"));
        let flag = binary_crate::compiler_flag(target)
            .map(|flag| format!("--config=target.{target}.rustflags=['{flag}']"));
        let mut arguments = vec![
            command,
            "--release",
            part,
            "--target",
            target,
            "--manifest-path",
            &manifest,
            "--target-dir",
            &outputs,
        ];
        arguments.extend(flag.as_deref());
        cargo(&self.source, &arguments)
    }
}

/// Its standard output. The compiler's messages go straight to the user.
fn cargo(folder: &Path, arguments: &[&str]) -> Result<String> {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    let output = command.current_dir(folder).args(arguments).stderr(Stdio::inherit()).output();
    let output = output.map_err(|cause| {
        Error::input(format!("cannot run cargo: {cause}")).help("building models needs Rust")
    })?;
    require!(
        output.status.success(),
        "the crate in {} does not build; cargo's messages are above",
        folder.display()
    );
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
