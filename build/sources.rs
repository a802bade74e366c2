//! Lists files for embedding: the runtime's sources, so that a new crate needs no registry for
//! them, and the examples.

use std::path::{Path, PathBuf};
use std::{fs, io};

pub fn write_lists(out: &Path, runtime: &[(&str, PathBuf)]) -> io::Result<()> {
    let sources = runtime.iter().map(|(name, folder)| (format!("{name}/src/"), folder.join("src")));
    write_list(&out.join("runtime-sources.rs"), sources)?;
    println!("cargo::rerun-if-changed=examples");
    write_list(&out.join("examples.rs"), [(String::new(), std::path::absolute("examples")?)])
}

/// Each file goes by its path in its folder, after the folder's prefix.
fn write_list(list: &Path, folders: impl IntoIterator<Item = (String, PathBuf)>) -> io::Result<()> {
    let (mut pending, mut entries) = (Vec::from_iter(folders), Vec::new());
    while let Some((prefix, folder)) = pending.pop() {
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            let (path, name) = (entry.path(), entry.file_name().display().to_string());
            match path.is_dir() {
                _ if name.starts_with('.') => {}
                true => pending.push((format!("{prefix}{name}/"), path)),
                false => entries
                    .push(format!("({:?}, include_bytes!({path:?}))", prefix.clone() + &name)),
            }
        }
    }
    entries.sort();
    fs::write(list, format!("&[{}]", entries.join(",\n")))
}
