//! Where an FMU's code for this machine is to come from.

use fmuloop_standard::description::Interface;

use super::{Build, Fmu, Origin};
use crate::error::quoted_list;
use crate::{Error, Result};

#[derive(Clone, Copy)]
pub enum Code<'a> {
    /// It has no archive.
    Elsewhere,
    /// By its path in the archive.
    Binary(&'a str),
    Sources(&'a Build),
}

impl Fmu {
    /// Fails with the reason why it cannot run on this machine.
    pub fn code(&self, interface: Interface) -> Result<Code<'_>> {
        let identifier = &self.offer(interface)?.identifier;
        let Origin::Archive(_, contents) = &self.origin else { return Ok(Code::Elsewhere) };
        let (here, expected) = (&contents.folder, contents.binary_path(identifier));
        let cause = match (contents.binary(identifier), contents.builds.get(&interface)) {
            (Some(binary), _) => return Ok(Code::Binary(binary)),
            (None, Some(Ok(build))) => return Ok(Code::Sources(build)),
            (None, Some(Err(error))) => {
                return Err(error
                    .clone()
                    .note(format!("it has no binary for {here}, and would be compiled")));
            }
            _ if contents.candidates().next().is_some() => {
                let others = quoted_list(contents.candidates().take(8));
                format!("has no binary: {expected} is missing, and it could be any of {others}")
            }
            _ if contents.platforms.iter().all(|platform| platform == here) => {
                format!("has no binary: {expected} is missing")
            }
            _ => format!("has no binary for {here}, only for {}", contents.platforms.join(", ")),
        };
        Err(Error::input(format!("{} {cause}", self.label)))
    }

    pub(crate) fn warn_of_other_name(&self, binary: &str) {
        if let (Origin::Archive(_, contents), Ok(can)) = (&self.origin, self.capabilities()) {
            let expected = contents.binary_path(&can.identifier);
            if binary != expected {
                self.warn(format!("{expected} is missing, so {binary} is taken for it"));
            }
        }
    }

    /// The libraries that it brings besides its binaries, by their paths in the archive.
    pub fn companions(&self) -> Vec<&str> {
        let Origin::Archive(_, contents) = &self.origin else { return Vec::new() };
        let offers = self.description.co_simulation.iter().chain(&self.description.model_exchange);
        contents.companions(&Vec::from_iter(offers.map(|can| can.identifier.as_str()))).collect()
    }
}
