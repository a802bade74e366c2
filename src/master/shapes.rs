//! What a built-in model's parameters decide about its connections, which FMI 2.0 cannot say.

use fmuloop_fmu::internal::Shape;

use crate::archive::Origin;
use crate::error::Problems;
use crate::system::{Port, Source, System};
use crate::{Error, Result};

/// One per component; none for an FMU that is not built in.
pub struct Shapes(Vec<Option<Shape>>);

impl Shapes {
    /// Also checks that each component can run here and that its parameters fit together.
    pub fn new(system: &System, problems: &mut Problems) -> Self {
        let shape = |index| {
            problems
                .keep(shape(system, index).map_err(|error| error.at(system.place_of(index))))
                .flatten()
        };
        let shapes = Self((0..system.components.len()).map(shape).collect());
        for (port, source) in system.sources() {
            let unused = match source {
                // Two whole arrays may be connected, with their unused ends.
                Source::Output { port: output, .. } if !shapes.is_used(system, *output) => {
                    Some(*output).filter(|_| {
                        shapes.0[port.component].is_some() && shapes.is_used(system, port)
                    })
                }
                _ => Some(port).filter(|&port| !shapes.is_used(system, port)),
            };
            if let Some(unused) = unused {
                let message = format!(
                    "`{}` is not in use with its component's parameters",
                    system.port_name(unused)
                );
                problems.add(Error::input(message).at(system.place_of(port.component)));
            }
        }
        shapes
    }

    pub fn feeds_through(&self, component: usize) -> bool {
        self.0[component].as_ref().is_none_or(|shape| shape.feeds_through)
    }

    pub fn is_used(&self, system: &System, port: Port) -> bool {
        self.0[port.component]
            .as_ref()
            .is_none_or(|shape| !shape.unused.contains(&system.variable(port).reference))
    }
}

fn shape(system: &System, index: usize) -> Result<Option<Shape>> {
    let component = &system.components[index];
    component.fmu.capabilities()?;
    let Origin::Embedded(entry, _) = component.fmu.origin else { return Ok(None) };
    let shape = component.start_values().shape(entry);
    shape
        .map(Some)
        .map_err(|fault| Error::input(format!("`{}`: {fault}", system.component_name(index))))
}
