//! From instantiation to termination.

use std::ffi::c_int;

use super::component::{Component, contain, guard};
use super::log::{Log, Logger};
use super::{
    Boolean, CO_SIMULATION, Callbacks, Guest, Handle, MODEL_EXCHANGE, Request, Status, Text,
    pointers,
};
use crate::runtime::Interface;
use crate::{Fault, Result, ensure};

/// Makes a guest, and returns it with what it was made from.
pub type Make<G> = fn(Request) -> Result<(G, <G as Guest>::Recipe)>;

pub unsafe fn instantiate<G: Guest>(
    make: Make<G>,
    name: Text,
    kind: c_int,
    guid: Text,
    location: Text,
    callbacks: *const Callbacks,
    logging_on: Boolean,
) -> Handle {
    // SAFETY: the importer's pointers, under the module's contract.
    let (callbacks, name, guid, location) = unsafe {
        let location = pointers::text(location, "fmuResourceLocation");
        (
            callbacks.as_ref(),
            pointers::c_string(name, "instanceName"),
            pointers::text(guid, "fmuGUID"),
            location,
        )
    };
    let Some(&callbacks) = callbacks else { return std::ptr::null_mut() };
    let logger = Logger::Fmi2(callbacks.logger, name.clone().unwrap_or(c"?").to_owned());
    Component::create(Log { logger, environment: callbacks.environment }, "fmi2Instantiate", || {
        ensure!(!name?.is_empty(), "instanceName is empty");
        let interface = match kind {
            CO_SIMULATION => Interface::CoSimulation,
            MODEL_EXCHANGE => Interface::ModelExchange,
            _ => return Err(Fault::new(format!("{kind} is not an fmi2Type"))),
        };
        make(Request { guid: guid?, location, interface, logs_all: logging_on != 0 })
    })
}

pub unsafe fn free_instance<G: Guest>(handle: Handle) {
    if !handle.is_null() {
        // SAFETY: from `create` and not freed before, by the contract.
        let component = unsafe {
            guard::<G>(handle, "fmi2FreeInstance", |this| {
                this.instance.close();
                Ok(())
            });
            Box::from_raw(handle.cast::<Component<G>>())
        };
        // A model's destructor could panic too, and there is no one left to tell.
        let _ = contain(|| {
            drop(component);
            Ok(())
        });
    }
}

pub unsafe fn set_debug_logging<G: Guest>(
    handle: Handle,
    is_on: Boolean,
    count: usize,
    categories: *const Text,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2SetDebugLogging", |this| {
            this.instance.log_all(is_on != 0);
            pointers::slice(categories, count, "categories").map(drop)
        })
    }
}

pub unsafe fn setup_experiment<G: Guest>(
    handle: Handle,
    tolerance_defined: Boolean,
    tolerance: f64,
    start: f64,
    stop_defined: Boolean,
    stop: f64,
) -> Status {
    let (tolerance, stop) =
        ((tolerance_defined != 0).then_some(tolerance), (stop_defined != 0).then_some(stop));
    // SAFETY: the importer's handle, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2SetupExperiment", |this| {
            this.instance.setup_experiment(tolerance, start, stop)
        })
    }
}

pub unsafe fn enter_initialization_mode<G: Guest>(handle: Handle) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2EnterInitializationMode", |this| {
            this.instance.enter_initialization()
        })
    }
}

pub unsafe fn exit_initialization_mode<G: Guest>(handle: Handle) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi2ExitInitializationMode", |this| this.instance.exit_initialization())
    }
}

pub unsafe fn terminate<G: Guest>(handle: Handle) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe { guard::<G>(handle, "fmi2Terminate", |this| this.instance.terminate()) }
}

pub unsafe fn reset<G: Guest>(handle: Handle) -> Status {
    let renew = |this: &mut Component<G>| {
        this.arrays = Default::default();
        this.instance.reset(&this.recipe)
    };
    // SAFETY: the importer's handle, under the module's contract.
    unsafe { guard::<G>(handle, "fmi2Reset", renew) }
}
