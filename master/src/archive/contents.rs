//! What an archive's listing tells of an FMU's code, before any of it is loaded.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::{Archive, Platform};

/// PythonFMU names the user's module in this file.
const PYTHON_MARK: &str = "resources/slavemodule.txt";

pub struct Contents {
    /// The archive's absolute path, since an FMU may change the working folder.
    pub location: PathBuf,
    /// Those for which it has a binary.
    pub platforms: Vec<String>,
    /// The shared libraries for this platform.
    libraries: Vec<String>,
    /// What a binary may be named after in place of its model identifier.
    other_names: Vec<String>,
    pub needs_python: bool,
}

impl Contents {
    pub fn new(archive: &Archive, path: &Path, model: &str) -> Self {
        let libraries = || archive.files().filter(|name| is_library(name));
        let platforms = BTreeSet::from_iter(libraries().filter_map(platform_of));
        let is_for_host = |name: &str| match platform_of(name) {
            Some(platform) => platform == Platform::HOST.folder,
            None => name.starts_with("resources/") && name.contains(Platform::HOST.extension),
        };
        let own = libraries().filter(|name| is_for_host(name));
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        Self {
            location: std::path::absolute(path).unwrap_or_else(|_| path.to_owned()),
            platforms: platforms.into_iter().map(str::to_owned).collect(),
            libraries: own.map(str::to_owned).collect(),
            other_names: vec![model.to_owned(), stem.into_owned()],
            needs_python: archive.files().any(|name| name == PYTHON_MARK),
        }
    }

    /// The files that could be the binary for this platform.
    pub fn candidates(&self) -> impl Iterator<Item = &str> {
        let names = self.libraries.iter().map(String::as_str);
        names.filter(|name| platform_of(name).is_some() && name.matches('/').count() == 2)
    }

    /// The binary of this identifier, or else the one library that can be meant.
    pub fn binary(&self, identifier: &str) -> Option<&str> {
        let names = [identifier.to_owned(), format!("lib{identifier}")];
        let mut paths =
            names.iter().chain(&self.other_names).map(|it| Platform::HOST.binary_path(it));
        let only = self.candidates().next().filter(|_| self.candidates().count() == 1);
        paths.find_map(|path| self.candidates().find(|name| *name == path)).or(only)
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
