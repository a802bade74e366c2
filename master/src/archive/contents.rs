//! What an archive's listing tells of an FMU's code, before any of it is loaded.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use fmuloop_standard::description::{Interface, ModelDescription};

use super::{Archive, Build, Platform};
use crate::{Error, Result};

/// PythonFMU names the user's module in this file.
const PYTHON_MARK: &str = "resources/slavemodule.txt";

pub struct Contents {
    /// The archive's absolute path, since an FMU may change the working folder.
    pub location: PathBuf,
    fingerprint: u64,
    /// Those for which it has a binary.
    pub platforms: Vec<String>,
    /// The folder under `binaries` that is this machine's.
    pub folder: String,
    /// For each interface that has no binary here: how to compile one, or why that cannot be.
    pub builds: HashMap<Interface, Result<Build>>,
    /// The shared libraries for this platform.
    libraries: Vec<String>,
    /// What a binary may be named after in place of its model identifier.
    other_names: Vec<String>,
    pub needs_python: bool,
    pub has_resources: bool,
    /// If it holds a binary of fmuloop's and no other library: the size and checksum of that.
    pub own_code: Option<(u64, u32)>,
}

impl Contents {
    pub fn new(archive: &mut Archive, path: &Path, label: &str, model: &ModelDescription) -> Self {
        let fingerprint = archive.fingerprint();
        let libraries = || archive.files().filter(|name| is_library(name));
        let platforms = BTreeSet::from_iter(libraries().filter_map(platform_of));
        let [usual, other] = Platform::host_folders(model.version);
        let folder =
            if !platforms.contains(&*usual) && platforms.contains(&*other) { other } else { usual };
        let is_for_host = |name: &str| match platform_of(name) {
            Some(platform) => platform == folder,
            None => name.starts_with("resources/") && name.contains(Platform::HOST.extension),
        };
        let own = libraries().filter(|name| is_for_host(name));
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let mut contents = Self {
            location: std::path::absolute(path).unwrap_or_else(|_| path.to_owned()),
            fingerprint,
            platforms: platforms.into_iter().map(str::to_owned).collect(),
            libraries: own.map(str::to_owned).collect(),
            other_names: vec![model.name.clone(), stem.into_owned()],
            needs_python: archive.files().any(|name| name == PYTHON_MARK),
            has_resources: archive.files().any(|name| name.starts_with("resources/")),
            own_code: None,
            folder,
            builds: HashMap::new(),
        };
        if let ([binary], Some(_)) = (&contents.libraries[..], &model.annotation) {
            contents.own_code = archive.checksum(binary);
        }
        for interface in [Interface::CoSimulation, Interface::ModelExchange] {
            if let Some(can) = model
                .interface(interface)
                .filter(|can| contents.named_binary(&can.identifier).is_none())
            {
                let build = Build::read(archive, label, can).transpose();
                contents.builds.extend(build.map(|build| (interface, build)));
            }
        }
        contents
    }

    /// The archive again, unless its description may no longer be the one that was read. `path` is for messages.
    pub fn reopen(&self, path: &Path) -> Result<Archive> {
        let mut archive = Archive::open_as(&self.location, path)?;
        if archive.fingerprint() != self.fingerprint {
            let message = format!("{} has changed since it was opened", path.display());
            return Err(Error::input(message).help("open or build the system anew"));
        }
        Ok(archive)
    }

    pub fn binary_path(&self, identifier: &str) -> String {
        format!("binaries/{}/{identifier}{}", self.folder, Platform::HOST.extension)
    }

    /// The files that could be the binary for this platform.
    pub fn candidates(&self) -> impl Iterator<Item = &str> {
        let names = self.libraries.iter().map(String::as_str);
        names.filter(|name| platform_of(name).is_some() && name.matches('/').count() == 2)
    }

    /// The binary of this identifier, or else the one library that can be meant. Beside sources,
    /// a library of another name is one that they need.
    pub fn binary(&self, identifier: &str) -> Option<&str> {
        let is_alone = self.candidates().count() == 1 && !self.builds.values().any(Result::is_ok);
        self.named_binary(identifier).or(self.candidates().next().filter(|_| is_alone))
    }

    fn named_binary(&self, identifier: &str) -> Option<&str> {
        let names = [identifier.to_owned(), format!("lib{identifier}")];
        let mut paths = names.iter().chain(&self.other_names).map(|it| self.binary_path(it));
        paths.find_map(|path| self.candidates().find(|name| *name == path))
    }

    /// The libraries that it brings besides these binaries.
    pub fn companions(&self, identifiers: &[&str]) -> impl Iterator<Item = &str> + use<'_> {
        let binaries = Vec::from_iter(identifiers.iter().filter_map(|it| self.binary(it)));
        self.libraries.iter().map(String::as_str).filter(move |name| !binaries.contains(name))
    }
}

fn platform_of(name: &str) -> Option<&str> {
    Some(name.strip_prefix("binaries/")?.split_once('/')?.0)
}

/// Also `libm.so.6`.
fn is_library(name: &str) -> bool {
    let unversioned = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    [".so", ".dll", ".dylib"].iter().any(|extension| unversioned.ends_with(extension))
}
