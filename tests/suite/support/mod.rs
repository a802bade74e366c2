//! What several tests need.

pub mod exported;
pub mod findings;
pub mod importer;
pub mod manual;

use std::path::{Path, PathBuf};
use std::process::Command;

use fmuloop::Algorithm;
use tempfile::TempDir;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_fmuloop");

pub const ALGORITHMS: [Algorithm; 5] = [
    Algorithm::Auto,
    Algorithm::GaussSeidel,
    Algorithm::Jacobi,
    Algorithm::Iterative,
    Algorithm::Adaptive,
];

/// A scratch folder in which to run the program.
pub struct Sandbox(TempDir);

pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::with_prefix_in("dossier été ", env!("CARGO_TARGET_TMPDIR")).unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Any program, with this folder as its working and its temporary one, and its cache in it.
    pub fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(&self.0).env("TMPDIR", self.0.path());
        command.env("XDG_CACHE_HOME", self.path("cache"));
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Outcome {
        let output = self.command(PROGRAM, arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome {
            status: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    /// Standard output of a run that has to succeed.
    #[track_caller]
    pub fn ok(&self, arguments: &[&str]) -> String {
        let outcome = self.run(arguments);
        assert_eq!(outcome.status, 0, "{}", outcome.stderr);
        outcome.stdout
    }

    #[track_caller]
    pub fn fails(&self, arguments: &[&str], status: i32, fragments: &[&str]) {
        let outcome = self.run(arguments);
        assert_eq!(outcome.status, status, "{}", outcome.stderr);
        assert_mentions(&outcome.stderr, fragments);
    }
}

#[track_caller]
pub fn assert_mentions(text: impl ToString, fragments: &[&str]) {
    let text = text.to_string();
    for fragment in fragments {
        assert!(text.contains(fragment), "`{fragment}` is missing from:\n{text}");
    }
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance,
        "{actual} is not within {tolerance:e} of {expected}"
    );
}

/// One column of the program's CSV output.
pub fn column(csv: &str, name: &str) -> Vec<f64> {
    let mut rows = csv.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let index = rows.next().unwrap().iter().position(|heading| *heading == name).expect(name);
    rows.map(|row| row[index].parse().unwrap()).collect()
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Whether tests should rewrite the files that are generated from the code.
pub fn is_updating() -> bool {
    std::env::var_os("FMULOOP_UPDATE").is_some()
}
