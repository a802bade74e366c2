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

    /// The components whose sample times are the loop's: those at the cut. In a loop that is sampled
    /// elsewhere, they are the nearest on either side that are more than a static function.
    pub fn neighbours(&self, system: &System, plan: &Plan) -> Vec<usize> {
        let targets = Vec::from_iter(self.targets.iter().map(|target| target.0.component));
        let mut found = [&[self.source.component], &targets[..]].concat();
        if self.distant_sampler(system, plan, &found).is_none() {
            return found;
        }
        let around = loop_through(system, self.source, |_| true);
        let wires = Vec::from_iter(system.links().map(|(from, to)| [from.component, to.component]));
        for (mut pending, [near, far]) in [(vec![self.source.component], [1, 0]), (targets, [0, 1])]
        {
            while let Some(index) = pending.pop() {
                let passes =
                    |wire: &&[usize; 2]| wire[near] == index && plan.profiles[index].is_static;
                for next in wires.iter().filter(passes).map(|wire| wire[far]) {
                    if around.contains(&next) && !found.contains(&next) {
                        found.push(next);
                        pending.push(next);
                    }
                }
            }
        }
        found
    }

    /// A sampled component of the loop, if every way around passes one and none of them is `near`.
    pub fn distant_sampler(&self, system: &System, plan: &Plan, near: &[usize]) -> Option<usize> {
        let samples = |it: usize| {
            plan.profiles[it].sample_time.is_some() || system.components[it].fmu.has_clocks()
        };
        let unsampled = loop_through(system, self.source, |it| !samples(it));
        let has_bypass = self.targets.iter().any(|target| unsampled.contains(&target.0.component));
        let around = loop_through(system, self.source, |_| true);
        around
            .into_iter()
            .find(|&it| samples(it))
            .filter(|_| !has_bypass && !near.iter().any(|&it| samples(it)))
    }

    /// Whether a signal gets from the cut back to it under one solver.
    pub fn is_in_continuous_loop(&self, system: &System, plan: &Plan) -> bool {
        self.targets.iter().any(|(target, _)| {
            let group = plan.schedule.groups.iter().find(|it| it.contains(&target.component));
            group.is_some_and(|group| {
                let passes =
                    |from| group.contains(&from) && !system.components[from].fmu.has_clocks();
                loop_through(system, self.source, passes).contains(&target.component)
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
