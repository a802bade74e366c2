//! An FMU's shared library, unpacked and loaded.

use std::ffi::{CString, c_int};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use fmuloop_standard::description::Interface;
use fmuloop_standard::fmi2::{
    Boolean, Callbacks, EventInfo, Handle, Reference, StateHandle, Status, Text,
};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use serde::{Deserialize, Serialize};

use crate::archive::{Archive, Fmu, Origin, Platform, TempDir, scratch_folder};
use crate::{Error, Result};

macro_rules! functions {
    (
        needed { $($field:ident = $symbol:literal ($($argument:ty),*) -> $result:ty;)* }
        optional { $($extra:ident = $extra_symbol:literal ($($extra_argument:ty),*);)* }
    ) => {
        /// The functions that the master calls. Real FMUs leave out some that they do not support.
        #[derive(Clone, Copy)]
        pub struct Functions {
            $(pub $field: unsafe extern "C" fn($($argument),*) -> $result,)*
            $(pub $extra: Option<unsafe extern "C" fn($($extra_argument),*) -> Status>,)*
        }

        impl Functions {
            /// Fails with the name of a missing function.
            fn find(library: &libloading::Library) -> std::result::Result<Self, &'static str> {
                // SAFETY: the standard gives each symbol this type, and `Library` keeps the code
                // loaded for as long as the pointers.
                unsafe {
                    Ok(Self {
                        $($field: *library.get($symbol).map_err(|_| $symbol)?,)*
                        $($extra: library.get($extra_symbol).ok().map(|symbol| *symbol),)*
                    })
                }
            }
        }
    };
}

functions! {
    needed {
        instantiate = "fmi2Instantiate"(Text, c_int, Text, Text, *const Callbacks, Boolean, Boolean) -> Handle;
        free_instance = "fmi2FreeInstance"(Handle) -> ();
        setup_experiment = "fmi2SetupExperiment"(Handle, Boolean, f64, f64, Boolean, f64) -> Status;
        enter_initialization = "fmi2EnterInitializationMode"(Handle) -> Status;
        exit_initialization = "fmi2ExitInitializationMode"(Handle) -> Status;
        terminate = "fmi2Terminate"(Handle) -> Status;
        get_real = "fmi2GetReal"(Handle, *const Reference, usize, *mut f64) -> Status;
        get_integer = "fmi2GetInteger"(Handle, *const Reference, usize, *mut c_int) -> Status;
        get_boolean = "fmi2GetBoolean"(Handle, *const Reference, usize, *mut Boolean) -> Status;
        get_string = "fmi2GetString"(Handle, *const Reference, usize, *mut Text) -> Status;
        set_real = "fmi2SetReal"(Handle, *const Reference, usize, *const f64) -> Status;
        set_integer = "fmi2SetInteger"(Handle, *const Reference, usize, *const c_int) -> Status;
        set_boolean = "fmi2SetBoolean"(Handle, *const Reference, usize, *const Boolean) -> Status;
        set_string = "fmi2SetString"(Handle, *const Reference, usize, *const Text) -> Status;
    }
    optional {
        do_step = "fmi2DoStep"(Handle, f64, f64, Boolean);
        set_time = "fmi2SetTime"(Handle, f64);
        set_states = "fmi2SetContinuousStates"(Handle, *const f64, usize);
        get_states = "fmi2GetContinuousStates"(Handle, *mut f64, usize);
        get_nominals = "fmi2GetNominalsOfContinuousStates"(Handle, *mut f64, usize);
        get_derivatives = "fmi2GetDerivatives"(Handle, *mut f64, usize);
        get_indicators = "fmi2GetEventIndicators"(Handle, *mut f64, usize);
        complete_step = "fmi2CompletedIntegratorStep"(Handle, Boolean, *mut Boolean, *mut Boolean);
        enter_event_mode = "fmi2EnterEventMode"(Handle);
        new_discrete_states = "fmi2NewDiscreteStates"(Handle, *mut EventInfo);
        enter_continuous_time_mode = "fmi2EnterContinuousTimeMode"(Handle);
        get_status = "fmi2GetStatus"(Handle, c_int, *mut Status);
        get_boolean_status = "fmi2GetBooleanStatus"(Handle, c_int, *mut Boolean);
        get_real_status = "fmi2GetRealStatus"(Handle, c_int, *mut f64);
        get_state = "fmi2GetFMUstate"(Handle, *mut StateHandle);
        set_state = "fmi2SetFMUstate"(Handle, StateHandle);
        free_state = "fmi2FreeFMUstate"(Handle, *mut StateHandle);
        set_input_derivatives = "fmi2SetRealInputDerivatives"(Handle, *const Reference, usize, *const c_int, *const f64);
    }
}

impl Functions {
    /// A function that the interface cannot do without, and that is missing.
    pub fn lacks(&self, interface: Interface) -> Option<&'static str> {
        let needed: &[_] = match interface {
            Interface::CoSimulation => &[("fmi2DoStep", self.do_step.is_some())],
            Interface::ModelExchange => &[
                ("fmi2SetTime", self.set_time.is_some()),
                ("fmi2EnterEventMode", self.enter_event_mode.is_some()),
                ("fmi2NewDiscreteStates", self.new_discrete_states.is_some()),
                ("fmi2EnterContinuousTimeMode", self.enter_continuous_time_mode.is_some()),
            ],
        };
        needed.iter().find(|(_, is_there)| !is_there).map(|(symbol, _)| *symbol)
    }
}

/// The built-in binary, while any instance uses it.
static LOADED: Mutex<Weak<Library>> = Mutex::new(Weak::new());

#[derive(Clone, Serialize, Deserialize)]
pub struct Files {
    root: PathBuf,
    binary: String,
    #[serde(with = "InterfaceOnWire")]
    pub interface: Interface,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Interface")]
enum InterfaceOnWire {
    CoSimulation,
    ModelExchange,
}

/// An FMU's files in a folder of their own.
pub struct Unpacked {
    pub files: Files,
    _folder: TempDir,
}

impl Unpacked {
    pub fn new(fmu: &Fmu, interface: Interface) -> Result<Self> {
        let (mut binary, folder) =
            (Platform::HOST.binary_path(&fmu.offer(interface)?.identifier), scratch_folder()?);
        match &fmu.origin {
            Origin::Embedded(bytes) => {
                binary = format!("models{}", Platform::HOST.extension);
                let path = folder.path().join(&binary);
                std::fs::write(&path, bytes).map_err(|cause| Error::file("write", &path, cause))?;
            }
            Origin::Archive(path, _) => {
                let own_binaries = format!("binaries/{}/", Platform::HOST.folder);
                let is_needed =
                    |name: &str| name.starts_with(&own_binaries) || !name.starts_with("binaries/");
                Archive::open(path)?.unpack(folder.path(), is_needed)?;
            }
            Origin::Code(_) => unreachable!("the host makes these without a binary"),
            Origin::Description(path) => {
                return Err(Error::file(
                    "run",
                    path,
                    "it is only a description; give the .fmu file",
                ));
            }
        }
        Ok(Self {
            files: Files { root: folder.path().to_owned(), binary, interface },
            _folder: folder,
        })
    }
}

pub struct Library {
    pub functions: Functions,
    pub resource_uri: CString,
    pub is_corrupt: AtomicBool,
    // Dropped in this order, since Windows cannot delete a library that is loaded.
    _code: libloading::Library,
    unpacked: Option<Unpacked>,
}

impl Library {
    /// Loading runs the FMU's code. Each call unpacks its own copy of an archive, so that global
    /// variables are not shared; the built-in binary has none, and is loaded once.
    pub fn load(fmu: &Fmu, interface: Interface) -> Result<Arc<Self>> {
        let open = || {
            let unpacked = Unpacked::new(fmu, interface)?;
            Self::open(&unpacked.files.clone(), Some(unpacked))
                .map_err(|cause| Error::input(format!("cannot load {}: {cause}", fmu.label())))
        };
        if !matches!(fmu.origin, Origin::Embedded(_)) {
            return open().map(Arc::new);
        }
        let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(library) = loaded.upgrade() {
            return Ok(library);
        }
        let mut library = open()
            .map_err(|error| error.help("set TMPDIR to a folder from which programs may run"))?;
        // Unix keeps a loaded file alive without its name, so not even a kill leaves it behind.
        library.unpacked.take_if(|_| cfg!(unix));
        let library = Arc::new(library);
        *loaded = Arc::downgrade(&library);
        Ok(library)
    }

    pub(super) fn open(
        Files { root, binary, interface }: &Files,
        unpacked: Option<Unpacked>,
    ) -> std::result::Result<Self, String> {
        let code = load_code(&root.join(binary)).map_err(|error| {
            let cause =
                std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string);
            cause.replace(&format!("{}/", root.display()), "")
        })?;
        let functions = Functions::find(&code)
            .and_then(|functions| functions.lacks(*interface).map_or(Ok(functions), Err))
            .map_err(|symbol| format!("its binary lacks the function {symbol}"))?;
        Ok(Self {
            functions,
            resource_uri: file_uri(&root.join("resources")),
            is_corrupt: AtomicBool::new(false),
            _code: code,
            unpacked,
        })
    }
}

impl Drop for Library {
    /// Lets go of the last allocation, which a C program's leak checker would report.
    fn drop(&mut self) {
        if let Ok(mut loaded) = LOADED.try_lock()
            && loaded.strong_count() == 0
        {
            *loaded = Weak::new();
        }
    }
}

#[cfg(not(windows))]
fn load_code(path: &Path) -> std::result::Result<libloading::Library, libloading::Error> {
    use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
    // SAFETY: running an FMU means trusting its code. Binding now turns a missing symbol into an
    // error here rather than an abort during the run.
    unsafe { Library::open(Some(path), RTLD_NOW | RTLD_LOCAL) }.map(Into::into)
}

#[cfg(windows)]
fn load_code(path: &Path) -> std::result::Result<libloading::Library, libloading::Error> {
    use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
    let path: std::path::PathBuf = path.components().collect();
    // SAFETY: running an FMU means trusting its code. The flag finds the DLLs that lie beside it.
    unsafe { Library::load_with_flags(&path, LOAD_WITH_ALTERED_SEARCH_PATH) }.map(Into::into)
}

fn file_uri(path: &Path) -> CString {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b':').remove(b'-').remove(b'_').remove(b'.');
    let path = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    let uri =
        format!("file:///{}", percent_encode(path.trim_start_matches('/').as_bytes(), ESCAPED));
    CString::new(uri).expect("a zero byte would have been escaped")
}
