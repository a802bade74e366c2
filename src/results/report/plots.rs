//! Which signals share a plot.

use std::collections::HashSet;

use fmuloop_standard::description::Causality;
use indexmap::IndexMap;

use super::{Line, Panel, Trace};
use crate::results::Series;
use crate::system::{Port, Scale, Signal, Source, Wired};
use crate::{Result, System};

const MAX_LOOPS: usize = 12;
/// As many as a panel has colours, and room for in its legend.
const MAX_TRACES: usize = 10;
/// The least share of an axis that a signal's movement may take, and a constant's size.
const LEAST_SHARES: (f64, f64) = (0.08, 0.02);

/// The plots that come first.
pub struct Plots {
    groups: Vec<Group>,
    /// Whether the user chose them, so that there are no others.
    are_chosen: bool,
}

struct Group {
    signals: Vec<Signal>,
    /// Whether these are a measurement and its setpoint.
    is_loop: bool,
}

/// A recorded signal and its points, in its own unit.
pub type Curves<'a> = IndexMap<Signal, (&'a Series, Vec<(f64, f64)>)>;

impl Plots {
    pub fn of(system: &System) -> Result<Self> {
        let chosen = system.experiment.plots.iter().map(|patterns| {
            let signals = patterns
                .iter()
                .map(|pattern| system.matching(pattern))
                .collect::<Result<Vec<_>>>()?;
            Ok(Group { signals: signals.concat(), is_loop: false })
        });
        let groups = chosen.collect::<Result<Vec<_>>>()?;
        if !groups.is_empty() {
            return Ok(Self { groups, are_chosen: true });
        }
        let recorded = HashSet::from_iter(
            system.recorded(|_| true)?.into_iter().map(|it| origin(system, it.port)),
        );
        let loops =
            (0..system.components.len()).filter_map(|it| control_loop(system, it, &recorded));
        Ok(Self { groups: loops.take(MAX_LOOPS).flatten().collect(), are_chosen: false })
    }

    pub fn signals(&self) -> impl Iterator<Item = Signal> {
        self.groups.iter().flat_map(|group| group.signals.iter().copied())
    }

    pub fn panels(&self, system: &Wired, curves: &Curves) -> Vec<Panel> {
        let trace = |signal: &Signal| {
            let (series, points) = curves.get(signal)?;
            Some((&*series.display_unit, Trace::of(series, points.iter().copied())))
        };
        let mut panels = Vec::new();
        for group in &self.groups {
            let mut traces = Vec::from_iter(group.signals.iter().filter_map(trace));
            if group.is_loop
                && let [_, (_, setpoint)] = &mut traces[..]
            {
                setpoint.line = if matches!(setpoint.line, Line::Steps) {
                    Line::DashedSteps
                } else {
                    Line::Dashed
                };
            }
            panels.extend(arrange(traces, !group.is_loop && !self.are_chosen));
        }
        if !self.are_chosen {
            let shown =
                HashSet::<Port>::from_iter(self.signals().map(|it| origin(system, it.port)));
            let others = curves.keys().filter(|it| {
                system.own_variable(**it).is_some() || !shown.contains(&origin(system, it.port))
            });
            panels.extend(arrange(others.filter_map(trace).collect(), true));
        }
        panels
    }
}

/// The output whose very numbers an input has.
fn origin(system: &Wired, port: Port) -> Port {
    match system.source(port) {
        Some(&Source::Output { port, total: Scale::NONE, .. }) => port,
        _ => port,
    }
}

/// Each measurement with its setpoint, and then the outputs, if the results show any of them.
fn control_loop(system: &System, component: usize, recorded: &HashSet<Port>) -> Option<Vec<Group>> {
    let fmu = &system.components[component].fmu;
    let name = &fmu.variables()[fmu.description.annotation.as_ref()?.feedback?].name;
    let named = |name| system.ports_of(component, name).ok();
    let (measurements, setpoints) = (named(name.split('[').next()?)?, named("setpoint")?);
    let outputs = named("y").unwrap_or_else(|| {
        fmu.indices(Causality::Output)
            .take(1)
            .map(|variable| Port { component, variable })
            .collect()
    });
    let is_wired = |port: &Port| matches!(system.source(*port), Some(Source::Output { .. }));
    let pairs =
        Vec::from_iter(measurements.into_iter().zip(setpoints).filter(|pair| is_wired(&pair.0)));
    let mut ends = pairs.iter().map(|pair| origin(system, pair.0)).chain(outputs.iter().copied());
    if pairs.is_empty() || !ends.any(|port| recorded.contains(&port)) {
        return None;
    }
    let pair = |&(measurement, setpoint): &(Port, Port)| {
        let source = origin(system, measurement);
        let is_alike = system.display_of(source.into()) == system.display_of(setpoint.into());
        Group {
            signals: vec![if is_alike { source } else { measurement }.into(), setpoint.into()],
            is_loop: true,
        }
    };
    let outputs =
        Group { signals: outputs.into_iter().map(Signal::from).collect(), is_loop: false };
    Some(pairs.iter().map(pair).chain([outputs]).collect())
}

/// A panel for each unit, and more where one signal would flatten another.
fn arrange(traces: Vec<(&str, Trace)>, minds_size: bool) -> Vec<Panel> {
    let mut by_unit = IndexMap::<&str, Vec<Vec<(Trace, (f64, f64))>>>::new();
    for (unit, trace) in traces {
        let values = trace.points.iter().map(|point| point.1);
        let range = values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), it| {
            (low.min(it), high.max(it))
        });
        let panels = by_unit.entry(unit).or_default();
        let has_room = |panel: &&mut Vec<(Trace, (f64, f64))>| {
            let ranges = Vec::from_iter(panel.iter().map(|it| it.1).chain([range]));
            panel.len() < MAX_TRACES && (!minds_size || share_an_axis(&ranges))
        };
        match panels.iter_mut().find(has_room) {
            Some(panel) => panel.push((trace, range)),
            None => panels.push(vec![(trace, range)]),
        }
    }
    let panels =
        by_unit.into_iter().flat_map(|(unit, panels)| panels.into_iter().map(move |it| (unit, it)));
    panels.map(|(unit, traces)| Panel::new(unit, traces.into_iter().map(|it| it.0))).collect()
}

fn share_an_axis(ranges: &[(f64, f64)]) -> bool {
    let extreme = |pick: fn(f64, f64) -> f64| {
        ranges.iter().flat_map(|it| [it.0, it.1]).fold(ranges[0].0, pick)
    };
    let span = extreme(f64::max) - extreme(f64::min);
    ranges.iter().all(|&(low, high)| {
        let size = low.abs().max(high.abs());
        let is_constant = high - low <= 1e-5 * size;
        if is_constant {
            size == 0.0 || size >= LEAST_SHARES.1 * span
        } else {
            high - low >= LEAST_SHARES.0 * span
        }
    })
}
