//! FMI 3.0, as far as its functions differ from those of FMI 2.0.
//!
//! The guest is the same. An array is a row of its scalars, or a vector or matrix that it keeps as
//! text. Time and the event indicators, which FMI 3.0 wants as variables, are answered here.

mod arrays;
mod export;
mod values;

use std::ffi::c_void;

pub(super) use arrays::Arrays;
pub use values::*;

use super::component::{Component, guard};
use super::guest::unable;
use super::log::{Log, Logger};
use super::pointers::{target, text};
use super::{Guest, Handle, Interface, Make, Request, Status, Text};
use crate::{Fault, ensure};
pub use fmuloop_standard::fmi3::{Boolean, Logger as Callback};

/// The arguments that all three instantiations have.
pub struct Instantiation {
    pub token: Text,
    pub resources: Text,
    pub logging_on: Boolean,
    pub environment: *mut c_void,
    pub logger: Option<Callback>,
}

/// In place of an interface, `Err` names what is asked for and not offered.
pub unsafe fn instantiate<G: Guest>(
    make: Make<G>,
    interface: Result<Interface, &str>,
    Instantiation { token, resources, logging_on, environment, logger }: Instantiation,
) -> Handle {
    // SAFETY: the importer's pointers, under the module's contract.
    let (guid, location) =
        unsafe { (text(token, "instantiationToken"), text(resources, "resourcePath")) };
    Component::create(Log { logger: Logger::Fmi3(logger), environment }, "fmi3Instantiate", || {
        let interface = interface.map_err(|wish| unable(&format!("run with {wish}")))?;
        make(Request { guid: guid?, location, interface, logs_all: logging_on != 0 })
    })
}

pub unsafe fn set_debug_logging<G: Guest>(
    handle: Handle,
    is_on: Boolean,
    count: usize,
    categories: *const Text,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe { super::set_debug_logging::<G>(handle, is_on.into(), count, categories) }
}

pub unsafe fn enter_configuration_mode<G: Guest>(handle: Handle) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi3EnterConfigurationMode", |this| {
            ensure!(!this.instance.has_begun(), "not allowed after fmi3EnterInitializationMode");
            Ok(())
        })
    }
}

pub unsafe fn exit_configuration_mode<G: Guest>(handle: Handle) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe { guard::<G>(handle, "fmi3ExitConfigurationMode", |_| Ok(())) }
}

pub unsafe fn enter_initialization_mode<G: Guest>(
    handle: Handle,
    has_tolerance: Boolean,
    tolerance: f64,
    start: f64,
    has_stop: Boolean,
    stop: f64,
) -> Status {
    let (tolerance, stop) =
        ((has_tolerance != 0).then_some(tolerance), (has_stop != 0).then_some(stop));
    // SAFETY: the importer's handle, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi3EnterInitializationMode", |this| {
            this.instance.setup_experiment(tolerance, start, stop)?;
            this.instance.enter_initialization()
        })
    }
}

pub unsafe fn exit_initialization_mode<G: Guest>(handle: Handle) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi3ExitInitializationMode", |this| {
            this.arrays.expect_values(&this.instance)?;
            this.instance.exit_initialization()
        })
    }
}

#[allow(clippy::too_many_arguments, reason = "the standard's signature")]
pub unsafe fn do_step<G: Guest>(
    handle: Handle,
    time: f64,
    step: f64,
    _no_earlier_state: Boolean,
    needs_event: *mut Boolean,
    terminate: *mut Boolean,
    returns_early: *mut Boolean,
    reached: *mut f64,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi3DoStep", |this| {
            let stepped = this.instance.do_step(time, step);
            *target(needs_event, "eventHandlingNeeded")? = 0;
            *target(terminate, "terminateSimulation")? = this.instance.has_ended().into();
            *target(returns_early, "earlyReturn")? = 0;
            *target(reached, "lastSuccessfulTime")? = this.instance.time();
            stepped
        })
    }
}

pub unsafe fn update_discrete_states<G: Guest>(
    handle: Handle,
    needs_update: *mut Boolean,
    terminate: *mut Boolean,
    nominals_changed: *mut Boolean,
    states_changed: *mut Boolean,
    has_next_event: *mut Boolean,
    next_event: *mut f64,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi3UpdateDiscreteStates", |this| {
            let (have_changed, next) = this.instance.new_discrete_states()?;
            *target(needs_update, "discreteStatesNeedUpdate")? = 0;
            *target(terminate, "terminateSimulation")? = this.instance.has_ended().into();
            *target(nominals_changed, "nominalsOfContinuousStatesChanged")? = 0;
            *target(states_changed, "valuesOfContinuousStatesChanged")? = have_changed.into();
            *target(has_next_event, "nextEventTimeDefined")? = next.is_some().into();
            *target(next_event, "nextEventTime")? = next.unwrap_or(f64::MAX);
            Ok(())
        })
    }
}

pub unsafe fn completed_integrator_step<G: Guest>(
    handle: Handle,
    _no_earlier_state: Boolean,
    enter_event_mode: *mut Boolean,
    terminate: *mut Boolean,
) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi3CompletedIntegratorStep", |this| {
            *target(enter_event_mode, "enterEventMode")? =
                this.instance.completed_integrator_step()?.into();
            *target(terminate, "terminateSimulation")? = this.instance.has_ended().into();
            Ok(())
        })
    }
}

pub unsafe fn count_states<G: Guest>(handle: Handle, count: *mut usize) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi3GetNumberOfContinuousStates", |this| {
            target(count, "nContinuousStates").map(|count| *count = this.instance.sizes().0)
        })
    }
}

pub unsafe fn count_indicators<G: Guest>(handle: Handle, count: *mut usize) -> Status {
    // SAFETY: the importer's pointers, under the module's contract.
    unsafe {
        guard::<G>(handle, "fmi3GetNumberOfEventIndicators", |this| {
            target(count, "nEventIndicators").map(|count| *count = this.instance.sizes().1)
        })
    }
}

/// For a function on variables of a kind that no guest has. A call for none of them is in order.
pub unsafe fn has_none<G: Guest>(handle: Handle, function: &str, count: usize) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe {
        guard::<G>(handle, function, |_| {
            ensure!(count == 0, "this FMU has no such variable");
            Ok(())
        })
    }
}

/// For a function that the description does not offer.
pub unsafe fn refuse<G: Guest>(handle: Handle, function: &str) -> Status {
    // SAFETY: the importer's handle, under the module's contract.
    unsafe { guard::<G>(handle, function, |_| Err(Fault::new("this FMU does not offer that"))) }
}
