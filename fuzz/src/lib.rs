//! What the targets share: a folder for their files, and what is asked of a system that opens.

use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use fmuloop::{Result, System};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

/// `fuzz/run` removes it.
static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = std::env::temp_dir().join(format!("fmuloop-fuzz-{}", std::process::id()));
    std::fs::create_dir_all(&folder).unwrap();
    std::fs::write(folder.join("day.csv"), "time [h],price,u [degC]\n0,1,2\n1,3,4\n").unwrap();
    std::fs::write(folder.join("line.toml"), include_str!("../../examples/parts/line.toml"))
        .unwrap();
    folder
});

pub fn write(name: &str, content: &[u8]) -> PathBuf {
    let path = FOLDER.join(name);
    std::fs::write(&path, content).unwrap();
    path
}

/// An archive of these files.
pub fn write_fmu(name: &str, files: &[(&str, &[u8])]) -> PathBuf {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(content).unwrap();
    }
    write(name, &zip.finish().unwrap().into_inner())
}

/// An FMU that `check` takes as fit to run.
pub fn write_model(name: &str, description: &str) {
    let binary = ("binaries/linux64/model.so", &[][..]);
    write_fmu(name, &[("modelDescription.xml", description.as_bytes()), binary]);
}

/// An error has to print.
pub fn shown<T>(result: Result<T>) -> Option<T> {
    result.map_err(|error| assert!(!error.to_string().is_empty())).ok()
}

/// Does what `fmuloop check` does. No FMU's binary is loaded.
pub fn check(path: &Path) -> Option<System> {
    let system = shown(System::open(path))?;
    shown(system.check());
    Some(system)
}

/// Whatever opens has to survive being saved.
pub fn assert_round_trip(system: &System) {
    let text = system.to_toml();
    assert_eq!(System::from_toml(&text).unwrap().to_toml(), text);
}
