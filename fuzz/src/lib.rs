//! What the targets share: a folder for their files, and what is asked of a system that opens.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use fmuloop::{Result, System};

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
