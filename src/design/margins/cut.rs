//! Where a loop is broken: on the wire into an input, or on all the wires out of an output.

use fmuloop_master::plan::{Plan, strongly_connected};
use fmuloop_standard::Type;
use fmuloop_standard::description::Causality;

use crate::design::probing::real_input;
use crate::error::require;
use crate::system::{Port, Scale, Source};
use crate::{Error, Result, System};

pub struct Cut {
    pub source: Port,
    /// From the source to the cut.
    pub scale: Scale,
    /// Never empty. Each with its scale from the cut.
    pub targets: Vec<(Port, Scale)>,
}

impl Cut {
    pub fn at(system: &System, name: &str) -> Result<Self> {
        let port = system.signal(name)?.port;
        match system.variable(port).causality {
            Causality::Output => Self::after_output(system, name, port),
            _ => Self::before_input(system, name),
        }
    }

    fn before_input(system: &System, input: &str) -> Result<Self> {
        let Some(wire) = wire_into(system, real_input(system, input)?) else {
            return Err(Error::input(format!("no output drives `{input}`, so it is in no loop")));
        };
        let ends = system.ends(system.signal(input)?);
        let targets = Vec::from_iter(ends.map(|end| (end.port, Scale::NONE)));
        if !targets.iter().all(|target| wire_into(system, target.0) == Some(wire)) {
            return Err(Error::input(format!(
                "the variables behind `{input}` get different signals"
            ))
            .help("name one of them, or the input before them"));
        }
        Ok(Self { source: wire.0, scale: wire.1, targets })
    }

    /// A branch that never leads back stays as it is, so that its sample time does not count.
    fn after_output(system: &System, output: &str, source: Port) -> Result<Self> {
        let ty = system.variable(source).ty;
        require!(ty == Type::Real, "`{output}` is {ty}, and only a Real can be nudged");
        let around = loop_through(system, source, |_| true);
        let branches =
            system.links().filter(|(from, to)| *from == source && around.contains(&to.component));
        let targets =
            Vec::from_iter(branches.filter_map(|(_, to)| Some((to, wire_into(system, to)?.1))));
        require!(!targets.is_empty(), "no wire from `{output}` leads back, so it is in no loop");
        Ok(Self { source, scale: Scale::NONE, targets })
    }

    /// The source, and then the targets.
    pub fn ends(&self) -> impl Iterator<Item = Port> {
        [self.source].into_iter().chain(self.targets.iter().map(|target| target.0))
    }

    /// Whether a signal gets from the cut back to it under one solver.
    pub fn is_in_continuous_loop(&self, system: &System, plan: &Plan) -> bool {
        self.targets.iter().any(|(target, _)| {
            let group = plan.schedule.groups.iter().find(|it| it.contains(&target.component));
            group.is_some_and(|group| {
                loop_through(system, self.source, |from| group.contains(&from))
                    .contains(&target.component)
            })
        })
    }
}

fn wire_into(system: &System, input: Port) -> Option<(Port, Scale)> {
    match system.source(input) {
        Some(&Source::Output { port, total, .. }) => Some((port, total)),
        _ => None,
    }
}

/// The components in a loop with a port's, by the wires from those that `may_pass` a signal on.
fn loop_through(system: &System, port: Port, may_pass: impl Fn(usize) -> bool) -> Vec<usize> {
    let wires = system.links().map(|(output, input)| (output.component, input.component));
    let loops = strongly_connected(system.components.len(), wires.filter(|wire| may_pass(wire.0)));
    loops.into_iter().find(|found| found.contains(&port.component)).unwrap_or_default()
}
