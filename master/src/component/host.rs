//! Makes the components of a system.
//!
//! Unpacking and loading an FMU costs far more than an instance does, so the host does it once for
//! all components of one FMU. It also decides how much code may run: checking a system must not
//! run any that came from a file.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::time::Duration;

use fmuloop_standard::description::Interface;

use super::Component;
use super::fmi2::{self, Library, Process, Unpacked};
use crate::Result;
use crate::archive::{Fmu, Origin};
use crate::system::System;

const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(60);

pub struct Host<'a> {
    system: &'a System,
    runs_files: bool,
    first_of_same_fmu: Vec<usize>,
    /// By the component that they were loaded for, the interface, and whether they are for workers.
    loaded: HashMap<(usize, Interface, bool), Process>,
}

impl<'a> Host<'a> {
    /// A host that runs any FMU's code.
    pub fn for_running(system: &'a System) -> Self {
        let first_of_same_fmu = system.first_of_same_fmu();
        Self { system, runs_files: true, first_of_same_fmu, loaded: HashMap::new() }
    }

    /// A host that runs only the code that this program carries.
    pub fn for_checking(system: &'a System) -> Self {
        Self { runs_files: false, ..Self::for_running(system) }
    }

    pub fn instantiate(
        &mut self,
        index: usize,
        interface: Interface,
    ) -> Result<Box<dyn Component>> {
        let is_isolated = self.system.components[index].isolate || self.system.experiment.isolate;
        self.instantiate_in(index, interface, is_isolated)
    }

    /// An instance that is only asked questions. None if this host may not run its code, or if the
    /// run will find out for itself that it cannot be loaded.
    pub fn instantiate_for_queries(&mut self, index: usize) -> Option<Box<dyn Component>> {
        let fmu = &self.system.components[index].fmu;
        match fmu.origin {
            Origin::Embedded(_) => self.instantiate_in(index, fmu.first_interface(), false).ok(),
            _ if self.runs_files => self.instantiate(index, fmu.first_interface()).ok(),
            _ => None,
        }
    }

    fn instantiate_in(
        &mut self,
        index: usize,
        interface: Interface,
        is_isolated: bool,
    ) -> Result<Box<dyn Component>> {
        let (name, fmu) = (self.system.component_name(index), &self.system.components[index].fmu);
        if let Origin::Code(create) = &fmu.origin {
            return create();
        }
        let can = fmu.offer(interface)?;
        // A copy of its own gives a once-per-process FMU global variables of its own.
        let has_own_copy = can.once_per_process && !is_isolated;
        let owner = if has_own_copy { index } else { self.first_of_same_fmu[index] };
        let process = match self.loaded.entry((owner, interface, is_isolated)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(free) => free.insert(load(self.system, fmu, interface, is_isolated)?),
        };
        match fmi2::instantiate(name, fmu, interface, process.clone()) {
            Err(error) if can.needs_execution_tool => {
                let tool = &fmu.description.generation_tool;
                Err(error.help(format!("this FMU needs its tool to be installed: {tool}")))
            }
            other => other,
        }
    }
}

fn load(system: &System, fmu: &Fmu, interface: Interface, is_isolated: bool) -> Result<Process> {
    if !is_isolated {
        return Library::load(fmu, interface).map(Process::This);
    }
    let time_limit = system.experiment.time_limit.as_ref().map_or(DEFAULT_TIME_LIMIT, |limit| {
        Duration::try_from_secs_f64(limit.seconds).unwrap_or(Duration::MAX)
    });
    Ok(Process::Worker { files: Arc::new(Unpacked::new(fmu, interface)?), time_limit })
}
