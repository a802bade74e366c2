//! Python for the FMUs that expect their host to be one, as PythonFMU's do.
//!
//! They leave Python's symbols undefined. The interpreter that they then start looks for `python3`
//! on the `PATH` to find its packages, so the library has to be that one's too.

use std::process::{Command, Stdio};

/// Prints the interpreter, and then the places where its shared library may be.
const PROBE: &str = "\
import os, sys, sysconfig
get = sysconfig.get_config_var
print(sys.executable)
stem = 'libpython' + (get('LDVERSION') or '')
for folder in (get('LIBDIR'), os.path.join(sys.base_prefix, 'lib')):
    for name in (get('INSTSONAME'), stem + '.so.1.0', stem + '.so', stem + '.dylib'):
        if folder and name and not name.endswith('.a'):
            print(os.path.join(folder, name))
print(stem + '.so.1.0')";

/// Whether a binary failed to load for want of Python.
pub fn is_missed(cause: &str) -> bool {
    let symbol =
        cause.contains("symbol").then(|| cause.rsplit([' ', '\'']).find(|it| !it.is_empty()));
    symbol.flatten().is_some_and(|symbol| symbol.trim_start_matches('_').starts_with("Py"))
}

/// Makes the symbols of the user's Python available for the rest of the process's life.
pub fn load() -> Result<(), String> {
    let ask = |program| {
        let output =
            Command::new(program).args(["-I", "-c", PROBE]).stdin(Stdio::null()).output().ok()?;
        output.status.success().then(|| String::from_utf8_lossy(&output.stdout).into_owned())
    };
    let answer = ["python3", "python"].into_iter().find_map(ask).ok_or(
        "it needs Python, and there is no `python3` on the PATH; install one, or activate its environment",
    )?;
    let mut lines = answer.lines();
    let interpreter = lines.next().unwrap_or("python3");
    if lines.any(load_for_all) {
        return Ok(());
    }
    Err(format!(
        "it needs Python's shared library, and {interpreter} has none; install `libpython3`, or \
         activate an environment that has it"
    ))
}

#[cfg(unix)]
fn load_for_all(path: &str) -> bool {
    use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_NOW};
    // SAFETY: the library of the user's own interpreter, which is never unloaded.
    unsafe { Library::open(Some(path), RTLD_NOW | RTLD_GLOBAL) }.map(std::mem::forget).is_ok()
}

/// There a binary names Python's library itself.
#[cfg(not(unix))]
fn load_for_all(_: &str) -> bool {
    false
}
