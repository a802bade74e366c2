//! What a C program's handle stands for, in safe code.

use std::ffi::CString;

use crate::error::require;
use crate::{Error, Handle, Result, Simulation, System, Value};

/// A system, and its simulation once it has been initialised.
pub struct Session {
    system: System,
    simulation: Option<Simulation>,
    handles: Vec<Handle>,
    /// Keeps the last text that was read alive.
    text: CString,
}

impl Session {
    pub fn open(target: &str) -> Result<Self> {
        Ok(Self {
            system: System::open(target)?,
            simulation: None,
            handles: Vec::new(),
            text: CString::default(),
        })
    }

    pub fn initialize(&mut self) -> Result {
        require!(self.simulation.is_none(), "the system is already initialised");
        self.simulation = Some(Simulation::new(&self.system)?);
        Ok(())
    }

    pub fn reset(&mut self) {
        self.simulation = None;
    }

    pub fn simulation(&self) -> Option<&Simulation> {
        self.simulation.as_ref()
    }

    pub fn running(&mut self) -> Result<&mut Simulation> {
        self.simulation.as_mut().ok_or_else(|| Error::input("call fmuloop_initialize first"))
    }

    pub fn before_start(&mut self) -> Result<&mut System> {
        require!(self.simulation.is_none(), "this cannot change after fmuloop_initialize");
        Ok(&mut self.system)
    }

    pub fn set(&mut self, name: &str, value: Value) -> Result {
        match &mut self.simulation {
            Some(simulation) => simulation.set(name, value),
            None => self.system.set(name, value).map(drop),
        }
    }

    pub fn text(&mut self, name: &str) -> Result<&CString> {
        let handle = Handle(self.system.signal(name)?);
        let Value::Text(text) = self.running()?.read(handle)? else {
            return Err(Error::input(format!("`{name}` is not a String")));
        };
        self.text = CString::new(text).map_err(Error::input)?;
        Ok(&self.text)
    }

    pub fn find(&mut self, name: &str) -> Result<usize> {
        let handle = Handle(self.system.signal(name)?);
        Ok(self.handles.iter().position(|known| *known == handle).unwrap_or_else(|| {
            self.handles.push(handle);
            self.handles.len() - 1
        }))
    }

    pub fn handle(&self, index: usize) -> Result<Handle> {
        self.handles
            .get(index)
            .copied()
            .ok_or_else(|| Error::input(format!("{index} is no handle from fmuloop_find")))
    }
}
