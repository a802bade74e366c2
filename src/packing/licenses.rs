//! Gathers the licence texts of the crates that are linked into a binary, from their own sources.
//!
//! The build script includes this file, so it may use nothing but `std` and `serde_json`.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use serde_json::Value;

/// Stands before each crate.
pub const RULE: &str =
    "\n========================================================================\n";

/// `cargo` runs with these arguments on the binary's workspace, and gives its standard output.
pub fn gather<E: From<std::io::Error>>(
    package: &str,
    target: &str,
    cargo: impl Fn(&[&str]) -> Result<String, E>,
) -> Result<String, E> {
    let tree = cargo(&[
        "tree",
        "--edges=normal,no-proc-macro",
        "--prefix=none",
        "--package",
        package,
        "--target",
        target,
    ])?;
    let linked = tree.lines().skip(1).filter_map(|line| {
        let mut words = line.split(' ');
        Some((words.next()?, words.next()?.strip_prefix('v')?))
    });
    let linked = BTreeSet::from_iter(linked);
    let metadata = cargo(&["metadata", "--format-version=1", "--filter-platform", target])?;
    let metadata: Value = serde_json::from_str(&metadata).map_err(std::io::Error::from)?;

    let mut sections = BTreeSet::new();
    for package in metadata["packages"].as_array().into_iter().flatten() {
        let field = |key: &str| package[key].as_str().unwrap_or_default();
        let (name, version, license) = (field("name"), field("version"), field("license"));
        if linked.contains(&(name, version)) && !name.starts_with("fmuloop-") {
            let folder = Path::new(field("manifest_path")).with_file_name("");
            let terms = if license.is_empty() { "no licence is stated" } else { license };
            let text = texts(&folder, license, field("license_file"))?;
            let text = if text.is_empty() { "The crate has no licence file.\n" } else { &text };
            sections.insert(format!("{RULE}{name} {version} ({terms})\n\n{text}"));
        }
    }
    Ok(sections.into_iter().collect())
}

fn texts(folder: &Path, license: &str, named: &str) -> std::io::Result<String> {
    let mut paths = BTreeSet::from_iter((!named.is_empty()).then(|| folder.join(named)));
    for entry in fs::read_dir(folder)? {
        let (path, kinds) =
            (entry?.path(), ["LICENSE", "LICENCE", "COPYING", "COPYRIGHT", "NOTICE", "UNLICENSE"]);
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_uppercase();
        if path.is_file() && kinds.iter().any(|kind| name.starts_with(kind)) {
            paths.insert(path);
        }
    }
    // Where there is a choice, the short one will do.
    let is_named = |path: &Path, word| {
        path.file_name().is_some_and(|it| it.to_string_lossy().to_uppercase().contains(word))
    };
    if !license.contains("AND") && paths.iter().any(|path| is_named(path, "MIT")) {
        paths.retain(|path| !is_named(path, "APACHE"));
    }
    let text = |path| {
        fs::read(path).map(|bytes| String::from_utf8_lossy(&bytes).trim_end().to_owned() + "\n")
    };
    Ok(paths.into_iter().map(text).collect::<Result<Vec<_>, _>>()?.join("\n"))
}
