//! Python for the FMUs that expect their host to be one, as PythonFMU's do.
//!
//! They leave Python's symbols undefined. An interpreter looks for `python3` on the `PATH` to find
//! its packages, so the library has to be that one's too. It is started here, since some of these
//! FMUs would start it under a name of their own, and so miss the user's environment.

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

/// Starts the user's Python, and makes its symbols available, for the rest of the process's life.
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
    if lines.any(|path| start(path).is_some()) {
        return Ok(());
    }
    Err(format!(
        "it needs Python's shared library, and {interpreter} has none; install `libpython3`, or \
         activate an environment that has it"
    ))
}

#[cfg(unix)]
fn start(path: &str) -> Option<()> {
    use std::ffi::{c_char, c_int, c_void};
    use std::sync::{Mutex, PoisonError};

    use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_NOW};

    /// The interpreter is never ended, so it must not hold back what is printed.
    const UNBUFFER: &std::ffi::CStr = c"import sys; sys.stdout.reconfigure(line_buffering=True)";
    static STARTING: Mutex<()> = Mutex::new(());

    let _alone = STARTING.lock().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: the library of the user's own interpreter, which is never unloaded. The signatures are
    // those of Python's C interface. It installs no signal handlers, and lets go of its lock at the end.
    unsafe {
        let python = Library::open(Some(path), RTLD_NOW | RTLD_GLOBAL).ok()?;
        let python = std::mem::ManuallyDrop::new(python);
        let is_running = python.get::<extern "C" fn() -> c_int>(b"Py_IsInitialized").ok()?;
        let initialize = python.get::<extern "C" fn(c_int)>(b"Py_InitializeEx").ok()?;
        let run =
            python.get::<extern "C" fn(*const c_char) -> c_int>(b"PyRun_SimpleString").ok()?;
        let release = python.get::<extern "C" fn() -> *mut c_void>(b"PyEval_SaveThread").ok()?;
        if is_running() == 0 {
            initialize(0);
            run(UNBUFFER.as_ptr());
            release();
        }
    }
    Some(())
}

/// There a binary names Python's library itself.
#[cfg(not(unix))]
fn start(_: &str) -> Option<()> {
    None
}
