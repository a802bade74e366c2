//! Lists the sources of `fmuloop-fmu` for embedding, so that a new crate needs no registry for them.

use std::path::Path;
use std::{fs, io};

pub fn write_list(out: &Path, fmu: &Path, derive: &Path) -> io::Result<()> {
    let mut entries = Vec::new();
    collect(&fmu.join("src"), "fmuloop-fmu/src", &mut entries)?;
    collect(&derive.join("src"), "fmuloop-derive/src", &mut entries)?;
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
