//! A bare FMI importer, which can make the illegal calls that the master never would.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::ptr::{null, null_mut};

pub const OK: c_int = 0;
pub const DISCARD: c_int = 2;
pub const ERROR: c_int = 3;

pub type Pointer = *mut c_void;

#[repr(C)]
pub struct Callbacks([*const c_void; 5]);

#[repr(C)]
#[derive(Debug, Default)]
pub struct EventInfo {
    pub flags: [c_int; 4],
    pub has_next_time: c_int,
    pub next_time: f64,
}

macro_rules! functions {
    ($($name:ident($($argument:ty),*) -> $result:ty;)*) => {
        #[allow(non_snake_case)]
        pub struct Functions { $(pub $name: unsafe extern "C" fn($($argument),*) -> $result,)* }

        impl Functions {
            /// Those of the specimens, which are linked into this program.
            pub fn linked() -> &'static Self {
                unsafe extern "C" { $(fn $name($(_: $argument),*) -> $result;)* }
                &Self { $($name,)* }
            }

            pub fn load(path: &std::path::Path) -> Self {
                // SAFETY: our own binary, with the standard's signatures. It is never unloaded.
                unsafe {
                    let library = Box::leak(Box::new(libloading::Library::new(path).unwrap()));
                    Self { $($name: *library.get(stringify!($name)).unwrap(),)* }
                }
            }
        }
    };
}

functions! {
    fmi2Instantiate(*const c_char, c_int, *const c_char, *const c_char, *const Callbacks, c_int, c_int) -> Pointer;
    fmi2FreeInstance(Pointer) -> ();
    fmi2SetupExperiment(Pointer, c_int, f64, f64, c_int, f64) -> c_int;
    fmi2EnterInitializationMode(Pointer) -> c_int;
    fmi2ExitInitializationMode(Pointer) -> c_int;
    fmi2Terminate(Pointer) -> c_int;
    fmi2Reset(Pointer) -> c_int;
    fmi2GetReal(Pointer, *const u32, usize, *mut f64) -> c_int;
    fmi2GetInteger(Pointer, *const u32, usize, *mut c_int) -> c_int;
    fmi2GetBoolean(Pointer, *const u32, usize, *mut c_int) -> c_int;
    fmi2GetString(Pointer, *const u32, usize, *mut *const c_char) -> c_int;
    fmi2SetReal(Pointer, *const u32, usize, *const f64) -> c_int;
    fmi2SetInteger(Pointer, *const u32, usize, *const c_int) -> c_int;
    fmi2SetBoolean(Pointer, *const u32, usize, *const c_int) -> c_int;
    fmi2SetString(Pointer, *const u32, usize, *const *const c_char) -> c_int;
    fmi2GetFMUstate(Pointer, *mut Pointer) -> c_int;
    fmi2SetFMUstate(Pointer, Pointer) -> c_int;
    fmi2FreeFMUstate(Pointer, *mut Pointer) -> c_int;
    fmi2SerializedFMUstateSize(Pointer, Pointer, *mut usize) -> c_int;
    fmi2SerializeFMUstate(Pointer, Pointer, *mut c_char, usize) -> c_int;
    fmi2DeSerializeFMUstate(Pointer, *const c_char, usize, *mut Pointer) -> c_int;
    fmi2GetDirectionalDerivative(Pointer, *const u32, usize, *const u32, usize, *const f64, *mut f64) -> c_int;
    fmi2DoStep(Pointer, f64, f64, c_int) -> c_int;
    fmi2SetRealInputDerivatives(Pointer, *const u32, usize, *const c_int, *const f64) -> c_int;
    fmi2CancelStep(Pointer) -> c_int;
    fmi2GetRealStatus(Pointer, c_int, *mut f64) -> c_int;
    fmi2EnterEventMode(Pointer) -> c_int;
    fmi2NewDiscreteStates(Pointer, *mut EventInfo) -> c_int;
    fmi2EnterContinuousTimeMode(Pointer) -> c_int;
    fmi2CompletedIntegratorStep(Pointer, c_int, *mut c_int, *mut c_int) -> c_int;
    fmi2SetTime(Pointer, f64) -> c_int;
    fmi2SetContinuousStates(Pointer, *const f64, usize) -> c_int;
    fmi2GetContinuousStates(Pointer, *mut f64, usize) -> c_int;
    fmi2GetDerivatives(Pointer, *mut f64, usize) -> c_int;
    fmi2GetEventIndicators(Pointer, *mut f64, usize) -> c_int;
}

/// Calls a function on a `Guest`, and gives its status.
macro_rules! call {
    ($guest:expr, $function:ident $(, $argument:expr)*) => {
        // SAFETY: a live instance; each pointer is valid, or null on purpose.
        unsafe { ($guest.functions.$function)($guest.handle $(, $argument)*) }
    };
}
pub(crate) use call;

/// The same for a call that has to succeed.
macro_rules! must {
    ($guest:expr, $($call:tt)*) => {{
        let status = $crate::support::importer::call!($guest, $($call)*);
        assert_eq!(status, 0, "{}: {}", $guest.description.name, $guest.log());
    }};
}
pub(crate) use must;

use fmuloop_standard::Type;
use fmuloop_standard::TypedValue;
use fmuloop_standard::description::{ModelDescription, Variable};

/// One instance.
pub struct Guest {
    pub functions: &'static Functions,
    pub handle: Pointer,
    pub description: ModelDescription,
    pub time: f64,
    log: *mut String,
}

extern "C" fn logger(
    log: *mut String,
    _: *const c_char,
    _: c_int,
    _: *const c_char,
    message: *const c_char,
) {
    // SAFETY: the `Guest`'s own string, and the FMU's terminated message.
    unsafe { *log += &format!("{}\n", CStr::from_ptr(message).to_str().unwrap()) };
}

impl Guest {
    /// `kind` is 1 for Co-Simulation and 0 for Model Exchange. The handle may be null.
    pub fn of_kind(
        functions: &'static Functions,
        description: &ModelDescription,
        kind: c_int,
    ) -> Self {
        let log = Box::into_raw(Box::<String>::default());
        let callbacks = Callbacks([logger as *const c_void, null(), null(), null(), log.cast()]);
        let guid = CString::new(description.guid.clone()).unwrap();
        // SAFETY: terminated strings, and callbacks that the FMU has to copy.
        let handle = unsafe {
            (functions.fmi2Instantiate)(
                c"guest".as_ptr(),
                kind,
                guid.as_ptr(),
                null(),
                &callbacks,
                0,
                0,
            )
        };
        Self { functions, handle, description: description.clone(), time: 0.0, log }
    }

    pub fn log(&self) -> String {
        // SAFETY: freed only on drop, and no call is running.
        unsafe { (*self.log).clone() }
    }

    pub fn variable(&self, name: &str) -> Variable {
        self.description
            .variables
            .iter()
            .find(|variable| variable.name == name)
            .expect(name)
            .clone()
    }

    pub fn enter(&mut self) {
        self.time = 0.0;
        must!(self, fmi2SetupExperiment, 0, 0.0, 0.0, 0, 0.0);
        must!(self, fmi2EnterInitializationMode);
    }

    pub fn initialize(&mut self) {
        self.enter();
        must!(self, fmi2ExitInitializationMode);
    }

    pub fn step(&mut self, step: f64) {
        must!(self, fmi2DoStep, self.time, step, 1);
        self.time += step;
    }

    pub fn try_set(&self, variable: &Variable, value: f64) -> c_int {
        match variable.ty {
            Type::Real => call!(self, fmi2SetReal, &variable.reference, 1, &value),
            Type::Boolean => call!(self, fmi2SetBoolean, &variable.reference, 1, &(value as c_int)),
            _ => call!(self, fmi2SetInteger, &variable.reference, 1, &(value as c_int)),
        }
    }

    pub fn set(&self, name: &str, value: f64) {
        assert_eq!(self.try_set(&self.variable(name), value), OK, "{}", self.log());
    }

    pub fn try_set_text(&self, name: &str, text: &str) -> c_int {
        let (reference, text) = (self.variable(name).reference, CString::new(text).unwrap());
        call!(self, fmi2SetString, &reference, 1, &text.as_ptr())
    }

    pub fn read(&self, variable: &Variable) -> TypedValue {
        let (mut real, mut whole, mut text) = (0.0, 0, null());
        match variable.ty {
            Type::Real => must!(self, fmi2GetReal, &variable.reference, 1, &mut real),
            Type::Boolean => must!(self, fmi2GetBoolean, &variable.reference, 1, &mut whole),
            Type::String => {
                must!(self, fmi2GetString, &variable.reference, 1, &mut text);
                // SAFETY: terminated, and valid until the next call.
                return TypedValue::String(
                    unsafe { CStr::from_ptr(text) }.to_str().unwrap().to_owned(),
                );
            }
            _ => must!(self, fmi2GetInteger, &variable.reference, 1, &mut whole),
        }
        TypedValue::from_number(variable.ty, real + f64::from(whole))
    }

    pub fn get(&self, name: &str) -> f64 {
        let Some(number) = self.read(&self.variable(name)).number() else {
            panic!("{name} is a String")
        };
        number
    }

    pub fn read_all(&self) -> Vec<TypedValue> {
        self.description.variables.iter().map(|variable| self.read(variable)).collect()
    }

    pub fn save(&self) -> Vec<u8> {
        let (mut state, mut size) = (null_mut(), 0);
        must!(self, fmi2GetFMUstate, &mut state);
        must!(self, fmi2SerializedFMUstateSize, state, &mut size);
        let mut bytes = vec![0_u8; size];
        must!(self, fmi2SerializeFMUstate, state, bytes.as_mut_ptr().cast(), size);
        must!(self, fmi2FreeFMUstate, &mut state);
        assert!(state.is_null());
        bytes
    }

    pub fn restore(&mut self, bytes: &[u8]) -> c_int {
        let mut state = null_mut();
        if call!(self, fmi2DeSerializeFMUstate, bytes.as_ptr().cast(), bytes.len(), &mut state)
            != OK
        {
            return ERROR;
        }
        must!(self, fmi2SetFMUstate, state);
        must!(self, fmi2FreeFMUstate, &mut state);
        let mut time = 0.0;
        must!(self, fmi2GetRealStatus, 2, &mut time);
        self.time = time;
        OK
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        call!(self, fmi2FreeInstance);
        // SAFETY: from `Box::into_raw`, and the instance that wrote to it is gone.
        drop(unsafe { Box::from_raw(self.log) });
    }
}
