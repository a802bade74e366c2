//! The C functions of each version of FMI, and how a [`Call`](super::call::Call) becomes one of them.

use std::ffi::{CStr, c_int};
use std::ops::Deref;
use std::time::Duration;

use fmuloop_standard::TypedValue;
use fmuloop_standard::description::{Interface, Version};
use fmuloop_standard::fmi2::{
    DO_STEP_STATUS, FATAL, Handle, PENDING, Reference, StateHandle, Status, Text, WARNING,
};

use super::call::{Answer, AnyCall};
use super::library::Files;
use super::logger::Log;
use crate::component::{START_OF_STEP, Setup};

const POLL_INTERVAL: Duration = Duration::from_micros(100);

/// Declares a table of C functions. Real FMUs leave out some that they do not support.
macro_rules! functions {
    (
        needed { $($field:ident = $symbol:literal ($($argument:ty),*) -> $result:ty;)* }
        optional { $($extra:ident = $extra_symbol:literal ($($extra_argument:ty),*) $(-> $extra_result:ty)?;)* }
    ) => {
        #[derive(Clone, Copy)]
        pub struct Functions {
            $($field: unsafe extern "C" fn($($argument),*) -> $result,)*
            $($extra: Option<unsafe extern "C" fn($($extra_argument),*) -> functions!(@result $($extra_result)?)>,)*
        }

        impl Functions {
            /// Fails with the name of a missing function.
            pub fn find(symbols: &super::Symbols) -> Result<Self, &'static str> {
                // SAFETY: the standard gives each symbol this type, and `Library` keeps the code
                // loaded for as long as the pointers.
                unsafe {
                    Ok(Self {
                        $($field: symbols.get($symbol).ok_or($symbol)?,)*
                        $($extra: symbols.get($extra_symbol),)*
                    })
                }
            }
        }
    };
    (@result) => { Status };
    (@result $result:ty) => { $result };
}

pub mod fmi1;
pub mod fmi2;
pub mod fmi3;

/// A library's symbols, which may have the model's identifier before them.
pub struct Symbols<'a> {
    library: &'a libloading::Library,
    identifier: &'a str,
}

impl Symbols<'_> {
    /// # Safety
    ///
    /// `T` is the symbol's type, and is not used after the library is unloaded.
    unsafe fn get<T: Copy>(&self, name: &str) -> Option<T> {
        // SAFETY: as the caller promises.
        let find = |name: &str| unsafe { self.library.get::<T>(name) }.ok().map(|symbol| *symbol);
        find(name).or_else(|| find(&format!("{}_{name}", self.identifier)))
    }
}

pub enum Functions {
    Fmi1(fmi1::Functions),
    Fmi2(fmi2::Functions),
    Fmi3(fmi3::Functions),
}

impl Functions {
    /// Fails with the name of a function that the interface cannot do without.
    pub fn find(library: &libloading::Library, files: &Files) -> Result<Self, &'static str> {
        let symbols = &Symbols { library, identifier: &files.identifier };
        let (functions, lacking) = match files.version {
            Version::Fmi1 => (Self::Fmi1(fmi1::Functions::find(symbols)?), None),
            Version::Fmi2 => fmi2::Functions::find(symbols)
                .map(|it| (Self::Fmi2(it), it.lacks(files.interface)))?,
            Version::Fmi3 => fmi3::Functions::find(symbols)
                .map(|it| (Self::Fmi3(it), it.lacks(files.interface)))?,
        };
        lacking.map_or(Ok(functions), Err)
    }
}

/// What an instance is made from.
pub struct Instantiation<'a> {
    pub name: &'a CStr,
    pub guid: &'a CStr,
    /// Where the FMU's files are, in the form that its version asks for.
    pub location: &'a CStr,
    pub interface: Interface,
    /// For Co-Simulation in FMI 3.
    pub uses_event_mode: bool,
    pub may_return_early: bool,
    pub log: &'a Log,
}

/// An instance, and what its calls have to remember.
pub struct Live {
    pub handle: Handle,
    /// By slot; null where nothing has been saved.
    saved: Vec<StateHandle>,
    /// As many ones as input derivatives have been set at once: their orders.
    orders: Vec<c_int>,
    /// For the versions that take it only with a later call.
    setup: Setup,
}

impl Live {
    pub fn new(handle: Handle) -> Self {
        let setup = Setup { start: 0.0, stop: 0.0, tolerance: None };
        Self { handle, saved: Vec::new(), orders: Vec::new(), setup }
    }

    /// `noSetFMUStatePriorToCurrentPoint`. A return to the start of the present step does not
    /// count against it, and some FMUs never move on without it.
    fn is_past_final(&self) -> bool {
        self.saved.len() <= START_OF_STEP + 1
    }

    fn slot(&mut self, slot: usize) -> &mut StateHandle {
        self.saved.resize(self.saved.len().max(slot + 1), std::ptr::null_mut());
        &mut self.saved[slot]
    }

    fn first_orders(&mut self, count: usize) -> *const c_int {
        self.orders.resize(count, 1);
        self.orders.as_ptr()
    }

    /// # Safety
    ///
    /// The function is that of the instance's library, and the states are not used again.
    unsafe fn free_states(
        &mut self,
        free: Option<unsafe extern "C" fn(Handle, *mut StateHandle) -> Status>,
    ) {
        for (state, free) in
            self.saved.iter_mut().filter(|it| !it.is_null()).filter_map(|it| Some((it, free?)))
        {
            // SAFETY: as the caller promises.
            unsafe { free(self.handle, state) };
        }
    }
}

/// One version's functions.
pub trait Binding: Copy + 'static {
    /// Null if the FMU refuses.
    ///
    /// # Safety
    ///
    /// The library is loaded, and the log outlives the instance.
    unsafe fn instantiate(&self, from: &Instantiation) -> Handle;

    /// A call that the version does not have is an error.
    ///
    /// # Safety
    ///
    /// The instance was made by these functions, and has not been freed.
    unsafe fn call(
        &self,
        live: &mut Live,
        call: AnyCall<
            impl Deref<Target = [Reference]>,
            impl Deref<Target = [f64]>,
            impl Deref<Target = str>,
            impl Deref<Target = [TypedValue]>,
        >,
        answer: Answer,
    ) -> Status;

    /// # Safety
    ///
    /// As for [`call`](Self::call), and the instance is not used again.
    unsafe fn free(&self, live: &mut Live);
}

/// Polls `fmiGetStatus` or `fmi2GetStatus` until a step has ended.
///
/// # Safety
///
/// The function belongs to the live handle.
unsafe fn await_step(
    ask: unsafe extern "C" fn(Handle, c_int, *mut Status) -> Status,
    handle: Handle,
) -> Status {
    let mut step = PENDING;
    // SAFETY: as the caller promises.
    while unsafe { ask(handle, DO_STEP_STATUS, &mut step) } <= WARNING && step == PENDING {
        std::thread::sleep(POLL_INTERVAL);
    }
    // An FMU that cannot say may still be at work, and must be left alone.
    if step == PENDING { FATAL } else { step }
}

/// Copies a string that the FMU has returned with this status.
///
/// # Safety
///
/// After a success, the pointer is null or leads to a terminated string.
unsafe fn copy_text(status: Status, pointer: Text, text: &mut String) {
    text.clear();
    if status <= WARNING && !pointer.is_null() {
        // SAFETY: as the caller promises.
        text.push_str(&unsafe { CStr::from_ptr(pointer) }.to_string_lossy());
    }
}
