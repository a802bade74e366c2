//! Lists the sources of the runtime for embedding, so that a new crate needs no registry for them.

use std::path::{Path, PathBuf};
use std::{fs, io};

pub fn write_list(out: &Path, packages: &[(&str, PathBuf)]) -> io::Result<()> {
    let mut entries = Vec::new();
    for (name, folder) in packages {
        collect(&folder.join("src"), &format!("{name}/src"), &mut entries)?;
    }
    entries.sort();
    fs::write(out.join("runtime-sources.rs"), format!("&[{}]", entries.join(",\n")))
}

fn collect(folder: &Path, prefix: &str, entries: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let (path, name) = (entry.path(), format!("{prefix}/{}", entry.file_name().display()));
        if path.is_dir() {
            collect(&path, &name, entries)?;
        } else {
            entries.push(format!("({name:?}, include_str!({path:?}))"));
        }
    }
    Ok(())
}
