//! Makes the components of a system.
//!
//! Unpacking and loading an FMU costs far more than an instance does, so the host does it once for
//! all components of one FMU. It decides in which process each one runs, and how much code may run
//! at all: checking a system must not run any that came from a file.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::time::Duration;

use fmuloop_standard::description::{Interface, Version};

use super::Component;
use super::fmu::{Library, Process, Terms, Unpacked, instantiate, load};
use super::hazards::{self, Hazard};
use super::own_time::OwnTime;
use super::set_once::SetOnce;
use crate::archive::{Code, Origin};
use crate::error::require;
use crate::system::System;
use crate::{Error, ErrorKind, Result};

/// Only where isolation was asked for. An FMU that is isolated unasked may take as long as ever.
const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(60);

pub struct Host<'a> {
    system: &'a System,
    purpose: Purpose,
    first_of_same_fmu: Vec<usize>,
    /// By the component that they were loaded for.
    loaded: HashMap<(usize, Interface, Placement), Process>,
    /// Our own binaries have no global variables, so FMUs that hold the same one share a load of it.
    own_code: HashMap<((u64, u32), Version), Arc<Library>>,
    hazards: HashMap<usize, Hazard>,
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Running,
    Checking,
    Showing,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Placement {
    Here,
    /// Here, from a copy of its binary that no other component shares.
    OwnCopy,
    Worker,
    /// In a worker that looks for libraries among the FMU's files, where its binary does not.
    SearchingWorker,
}

impl<'a> Host<'a> {
    /// A host that runs any FMU's code.
    pub fn for_running(system: &'a System) -> Self {
        let first_of_same_fmu = system.first_of_same_fmu();
        Self {
            system,
            purpose: Purpose::Running,
            first_of_same_fmu,
            loaded: HashMap::new(),
            own_code: HashMap::new(),
            hazards: HashMap::new(),
        }
    }

    /// A host that runs only the code that this program carries.
    pub fn for_checking(system: &'a System) -> Self {
        Self { purpose: Purpose::Checking, ..Self::for_running(system) }
    }

    /// The same, for a system that need not be able to run on this machine.
    pub fn for_showing(system: &'a System) -> Self {
        Self { purpose: Purpose::Showing, ..Self::for_running(system) }
    }

    /// Whether a component has code for this machine.
    pub fn check(&self, index: usize) -> Result {
        let (fmu, is_first) =
            (&self.system.components[index].fmu, self.first_of_same_fmu[index] == index);
        let code = fmu.check_clocks().and_then(|()| fmu.code(fmu.first_interface()));
        match code {
            Ok(Code::Binary(binary)) if is_first => fmu.warn_of_other_name(binary),
            Err(error) if self.purpose != Purpose::Showing => return Err(error),
            Err(error) if is_first => error.warn(),
            _ => {}
        }
        Ok(())
    }

    pub fn instantiate(
        &mut self,
        index: usize,
        interface: Interface,
    ) -> Result<Box<dyn Component>> {
        let name = self.system.component_name(index);
        if self.is_isolated(index) {
            return self.in_worker(index, interface);
        }
        let tell = |cause: &dyn std::fmt::Display| {
            log::info!("`{name}` runs in a process of its own, since {cause}")
        };
        let cannot_load = |error: &Error| error.kind() == ErrorKind::Input;
        let hazard = match self.load_if_safe(index, interface) {
            Ok(Some(hazard)) => hazard,
            Ok(None) => return self.place(index, interface, Placement::Here),
            Err(error) => {
                let component = self.with_its_libraries(index, interface, error)?;
                tell(&"its binary does not find the libraries beside it");
                return Ok(component);
            }
        };
        match self.in_worker(index, interface) {
            // A program that links the library may have no worker to start.
            Err(error) if cannot_load(&error) => {
                let component = self.place(index, interface, Placement::OwnCopy)?;
                error
                    .context(format_args!(
                        "`{name}` shares this process and may give wrong results, since {hazard}"
                    ))
                    .warn();
                Ok(component)
            }
            other => other.inspect(|_| tell(&hazard)),
        }
    }

    /// An instance that is only asked questions. None if this host may not run its code, or if the
    /// run will find out for itself that it cannot be loaded.
    pub fn instantiate_for_queries(&mut self, index: usize) -> Option<Box<dyn Component>> {
        let fmu = &self.system.components[index].fmu;
        match fmu.origin {
            Origin::Embedded(_) => self.place(index, fmu.first_interface(), Placement::Here).ok(),
            _ if self.purpose == Purpose::Running => {
                self.instantiate(index, fmu.first_interface()).ok()
            }
            _ => None,
        }
    }

    /// Loads an archive into this process, or says what stands against an instance of it here.
    fn load_if_safe(&mut self, index: usize, interface: Interface) -> Result<Option<Hazard>> {
        let (fmu, owner) = (&self.system.components[index].fmu, self.first_of_same_fmu[index]);
        let (can, key) = (fmu.offer(interface)?, (owner, interface, Placement::Here));
        if self.loaded.contains_key(&key) {
            return Ok(can.once_per_process.then_some(Hazard::OncePerProcess));
        }
        let own_code = match &fmu.origin {
            Origin::Archive(_, contents) if !can.once_per_process => {
                contents.own_code.map(|code| (code, fmu.description.version))
            }
            _ => None,
        };
        if let Some(library) = own_code.and_then(|code| self.own_code.get(&code)) {
            self.loaded.insert(key, Process::sharing(Arc::clone(library), fmu)?);
        } else if fmu.path().is_some() && !self.hazards.contains_key(&owner) {
            let mut unpacked = Unpacked::new(fmu, interface)?;
            match hazards::admit(fmu, can, &mut unpacked) {
                Ok(()) => {
                    let library = load(self.system.component_name(index), fmu, unpacked)?;
                    self.own_code.extend(own_code.map(|code| (code, Arc::clone(&library))));
                    self.loaded.insert(key, Process::This(library, None));
                }
                Err(hazard) => _ = self.hazards.insert(owner, hazard),
            }
        }
        Ok(self.hazards.get(&owner).cloned())
    }

    fn is_isolated(&self, index: usize) -> bool {
        self.system.components[index].isolate || self.system.experiment.isolate
    }

    fn in_worker(&mut self, index: usize, interface: Interface) -> Result<Box<dyn Component>> {
        match self.place(index, interface, Placement::Worker) {
            Err(error) if error.kind() == ErrorKind::Input => {
                self.with_its_libraries(index, interface, error)
            }
            other => other,
        }
    }

    /// A second try for an FMU that did not load, and brings libraries that it may not have found.
    fn with_its_libraries(
        &mut self,
        index: usize,
        interface: Interface,
        first: Error,
    ) -> Result<Box<dyn Component>> {
        if self.system.components[index].fmu.companions().is_empty() {
            return Err(first);
        }
        let second = self.place(index, interface, Placement::SearchingWorker);
        second.map_err(|error| error.help(format!("before that: {first}")))
    }

    fn place(
        &mut self,
        index: usize,
        interface: Interface,
        placement: Placement,
    ) -> Result<Box<dyn Component>> {
        let (name, fmu) = (self.system.component_name(index), &self.system.components[index].fmu);
        if let Origin::Code(create) = &fmu.origin {
            return create();
        }
        let experiment = &self.system.experiment;
        require!(
            experiment.importer.is_none()
                || matches!(placement, Placement::Here | Placement::OwnCopy),
            "a packed system starts no process"
        );
        let usual_limit = if self.is_isolated(index) { DEFAULT_TIME_LIMIT } else { Duration::MAX };
        let time_limit = experiment.time_limit.as_ref().map_or(usual_limit, |limit| {
            Duration::try_from_secs_f64(limit.seconds).unwrap_or(Duration::MAX)
        });
        let owner =
            if placement == Placement::OwnCopy { index } else { self.first_of_same_fmu[index] };
        let mut process = match self.loaded.entry((owner, interface, placement)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(free) => free.insert(match placement {
                // An archive is here already.
                Placement::Here => Process::sharing(Library::embedded(fmu, interface)?, fmu)?,
                Placement::OwnCopy => {
                    Process::This(load(name, fmu, Unpacked::new(fmu, interface)?)?, None)
                }
                Placement::Worker | Placement::SearchingWorker => Process::Worker(Terms {
                    unpacked: Arc::new(Unpacked::new(fmu, interface)?),
                    time_limit,
                    searches_its_folders: placement == Placement::SearchingWorker,
                }),
            }),
        }
        .clone();
        if let Process::Worker(terms) = &mut process {
            terms.time_limit = time_limit;
        }
        match instantiate(name, fmu, interface, process, experiment.log) {
            Err(error) if fmu.offer(interface)?.needs_execution_tool => {
                let tool = &fmu.description.generation_tool;
                Err(error.help(format!("this FMU needs its tool to be installed: {tool}")))
            }
            other => other
                .map(|component| SetOnce::around(OwnTime::around(component, fmu.time_unit), fmu)),
        }
    }
}
