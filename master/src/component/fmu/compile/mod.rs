//! Builds the binary of an FMU that has sources and none for this platform.
//!
//! Only the listed files are compiled, with flags of our own. No makefile or script of the FMU runs.

pub mod cache;

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::archive::{Build, Fmu, Platform, SourceFile, scratch_folder};
use crate::{Error, Result, interruption};

/// The `log` target of messages that each replace the one before.
pub const PROGRESS_TARGET: &str = "fmuloop::progress";

/// Old generated code breaks the rules of aliasing, and those that new compilers enforce.
const FLAGS: [&str; 6] =
    ["-O2", "-fPIC", "-w", "-fcommon", "-fno-strict-aliasing", "-ffp-contract=off"];
const C_FLAGS: [&str; 4] = [
    "-std=gnu17",
    "-Wno-error=implicit-function-declaration",
    "-Wno-error=incompatible-pointer-types",
    "-Wno-error=int-conversion",
];
/// They ask the standard's headers, and 20-sim's sources, for plain function names.
const DEFINITIONS: [&str; 3] =
    ["-DFMI2_OVERRIDE_FUNCTION_PREFIX", "-DFMI3_OVERRIDE_FUNCTION_PREFIX", "-DNO_FUNCTION_PREFIX"];

macro_rules! headers {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("headers/", $name)))),*] };
}

/// The importer supplies these.
const HEADERS: [(&str, &str); 6] = headers!(
    "fmi2Functions.h",
    "fmi2FunctionTypes.h",
    "fmi2TypesPlatform.h",
    "fmi3Functions.h",
    "fmi3FunctionTypes.h",
    "fmi3PlatformTypes.h"
);

/// Puts the binary at `target`. `root` holds the FMU's files.
pub fn provide(fmu: &Fmu, archive: &Path, build: &Build, root: &Path, target: &Path) -> Result {
    let recipe = format!(
        "{build:?} {FLAGS:?} {C_FLAGS:?} {DEFINITIONS:?} {HEADERS:?} {:?}",
        [false, true].map(compiler)
    );
    let made =
        cache::fetch(archive, &recipe, target, || compile(&fmu.label(), build, root, target));
    made.map_err(|error| error.context(format_args!("cannot compile {}", fmu.label())))
}

fn compile(label: &str, build: &Build, root: &Path, target: &Path) -> Result {
    let (work, sources, count) = (scratch_folder()?, root.join("sources"), build.files.len());
    for (name, text) in HEADERS {
        let path = work.path().join(name);
        fs::write(&path, text).map_err(|cause| Error::file("write", &path, cause))?;
    }
    log::info!("compiling {label}, which has no binary for {}", Platform::HOST.folder);
    let done = AtomicUsize::new(0);
    let object = |(index, file): (usize, &SourceFile)| -> Result<PathBuf> {
        let (object, mut command) = (work.path().join(format!("{index}.o")), command(file.is_cpp));
        command.args(FLAGS).args(DEFINITIONS).args(C_FLAGS.iter().filter(|_| !file.is_cpp));
        command.args(file.definitions.iter().map(|it| format!("-D{it}")));
        command
            .arg("-I.")
            .args(file.includes.iter().map(|it| format!("-I./{it}")))
            .arg("-I")
            .arg(work.path());
        run(command
            .current_dir(&sources)
            .arg("-c")
            .arg(format!("./{}", file.path))
            .arg("-o")
            .arg(&object))?;
        let done = done.fetch_add(1, Ordering::Relaxed) + 1;
        log::info!(target: PROGRESS_TARGET, "{done} of {count} files");
        Ok(object)
    };
    // Threads of its own, since those of a sweep may be waiting for this very binary.
    let pool = rayon::ThreadPoolBuilder::new().build().map_err(Error::simulation)?;
    let objects =
        pool.install(|| build.files.par_iter().enumerate().map(object).collect::<Result<Vec<_>>>());
    log::info!(target: PROGRESS_TARGET, "");

    let folder = target.parent().unwrap_or(root);
    let mut command = command(build.files.iter().any(|file| file.is_cpp));
    command.arg("-shared").args(objects?).arg("-o").arg(target).arg("-L").arg(folder);
    command.args(build.libraries.iter().map(|it| format!("-l{it}"))).arg("-lm");
    if cfg!(target_os = "linux") {
        // Its own functions come first, whatever else of the same name the process has.
        command.args(["-pthread", "-ldl", "-Wl,--no-undefined,-Bsymbolic,-rpath,$ORIGIN"]);
    }
    run(&mut command)
}

/// The program and any arguments of its own, as in `CC="zig cc"`.
fn compiler(is_cpp: bool) -> OsString {
    let (variable, usual) =
        if is_cpp { ("CXX", "c++") } else { ("CC", if cfg!(windows) { "gcc" } else { "cc" }) };
    std::env::var_os(variable).filter(|it| !it.is_empty()).unwrap_or(usual.into())
}

fn command(is_cpp: bool) -> Command {
    let whole = compiler(is_cpp);
    let mut words = whole
        .to_str()
        .filter(|_| !Path::new(&whole).is_file())
        .into_iter()
        .flat_map(str::split_whitespace);
    let mut command = Command::new(words.next().map_or(whole.as_os_str(), AsRef::as_ref));
    command.args(words).env("LC_ALL", "C").stdin(Stdio::null());
    command
}

fn run(command: &mut Command) -> Result {
    if interruption::is_requested() {
        return Err(Error::simulation("interrupted"));
    }
    let program = command.get_program().to_string_lossy().into_owned();
    let output = command.output().map_err(|cause| {
        Error::input(format!("cannot start `{program}`: {cause}"))
            .help("install GCC or Clang, or name a compiler in CC")
    })?;
    if output.status.success() {
        return Ok(());
    }
    let text = String::from_utf8_lossy(&output.stderr);
    let is_cause = |line: &&str| {
        ["error", "undefined", "multiple definition", "cannot find"]
            .iter()
            .any(|it| line.contains(it))
    };
    let cause = text.lines().find(is_cause).or(text.lines().next());
    // The compiler quotes the FMU's text, which must not steer the terminal.
    let cause = cause.map(|line| {
        line.replacen("./", "sources/", usize::from(line.starts_with("./")))
            .replace(char::is_control, " ")
    });
    Err(Error::input(cause.unwrap_or_else(|| format!("`{program}` failed ({})", output.status))))
}
