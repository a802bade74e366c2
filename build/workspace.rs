//! Runs cargo on a workspace that the build script has written, with what is downloaded already.

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

use crate::Result;
use crate::binary_crate::{compiler_flag, write_if_changed};

#[derive(Clone)]
pub struct Workspace<'a> {
    pub folder: &'a Path,
    pub target: &'a str,
    pub cargo: OsString,
}

impl<'a> Workspace<'a> {
    /// With the versions in our own lock file, where that can be.
    pub fn locked(folder: &'a Path, target: &'a str) -> Result<Self> {
        let this = Self { folder, target, cargo: env::var_os("CARGO").unwrap_or("cargo".into()) };
        println!("cargo::rerun-if-changed=Cargo.lock");
        let lock = folder.join("Cargo.lock");
        write_if_changed(&lock, &fs::read_to_string("Cargo.lock").unwrap_or_default())?;
        // `cargo install` ignores the lock file, and then its versions may not have been downloaded.
        if !this.command(&["tree", "--workspace", "--target", target]).output()?.status.success() {
            fs::remove_file(&lock)?;
        }
        Ok(this)
    }

    /// Returns its standard output.
    pub fn run(&self, arguments: &[&str]) -> Result<String> {
        let output = self.command(arguments).stderr(Stdio::inherit()).output()?;
        if !output.status.success() {
            return Err(
                format!("`cargo {}` failed in {}", arguments[0], self.folder.display()).into()
            );
        }
        Ok(String::from_utf8(output.stdout)?)
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(&self.cargo);
        command.current_dir(self.folder).args(arguments).arg("--offline");
        // The outer build's lints, flags and profile are not meant for this one.
        let settings =
            env::vars().map(|(name, _)| name).filter(|name| name.starts_with("CARGO_PROFILE_"));
        for name in settings.chain(["RUSTC_WORKSPACE_WRAPPER", "RUSTFLAGS"].map(String::from)) {
            command.env_remove(name);
        }
        command.env("CARGO_ENCODED_RUSTFLAGS", compiler_flag(self.target).unwrap_or_default());
        command
    }
}
