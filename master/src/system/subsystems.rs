//! Takes one system into another.
//!
//! A subsystem is flattened at once: its components, ports and timed changes become those of the
//! whole, under dotted paths such as `line.valve`. No algorithm ever meets a boundary.

use std::sync::Arc;

use fmuloop_standard::TypedValue;

use super::changes::Change;
use super::connectors::End;
use super::{Connector, Experiment, Port, Source, System, Time, Value};
use crate::Result;
use crate::error::require;

pub const MAX_DEPTH: usize = 16;
const MAX_PATH_BYTES: usize = 4000;
/// The tolerance of a solver that is given none.
pub(crate) const USUAL_TOLERANCE: f64 = 1e-8;

/// The `[experiment]` of an included file. A run has only one, and warns where it differs.
#[derive(Clone)]
pub struct InnerExperiment {
    /// The path of the first subsystem that was made from the file.
    pub subsystem: String,
    pub experiment: Arc<Experiment>,
}

impl System {
    /// The outermost subsystem that a dotted name lies in.
    pub fn subsystem_of<'a>(&self, name: &'a str) -> Option<&'a str> {
        name.split_once('.').map(|(first, _)| first).filter(|it| self.subsystems.contains(*it))
    }

    /// Checks the path of a new component, and notes the subsystems that it lies in.
    pub(super) fn claim_path(&mut self, path: &str) -> Result {
        require!(
            path.matches('.').count() <= MAX_DEPTH,
            "subsystems are nested more than {MAX_DEPTH} deep"
        );
        require!(
            !path.contains('.') || path.len() <= MAX_PATH_BYTES,
            "a name, with those of its subsystems, is longer than {MAX_PATH_BYTES} bytes"
        );
        path.split('.').try_for_each(super::check_component_name)?;
        self.check_unused(path)?;
        for (end, _) in path.match_indices('.') {
            let outer = &path[..end];
            require!(!self.components.contains_key(outer), "`{outer}` is no subsystem");
            if !self.subsystems.contains(outer) {
                self.subsystems.insert(outer.to_owned());
            }
        }
        Ok(())
    }

    fn check_unused(&self, path: &str) -> Result {
        let is_taken = self.components.contains_key(path) || self.subsystems.contains(path);
        require!(!is_taken, "there is already a component `{path}`");
        Ok(())
    }

    /// Adds a copy of `inner` under `name`. Call [`settle_subsystems`](Self::settle_subsystems)
    /// after the last, and before any timed change of the system's own.
    pub fn include(&mut self, name: &str, inner: &Self) -> Result {
        self.check_unused(name)?;
        self.check_room_for_ends(inner.end_count)?;
        self.check_room_for_changes(inner.experiment.changes.len())?;
        let (first, shift) = (self.components.len(), self.connectors.len());
        let moved = |port: Port| Port { component: first + port.component, ..port };
        for (path, component) in &inner.components {
            self.add_at(&format!("{name}.{path}"), Arc::clone(&component.fmu), None)?;
            let (_, copy) = self.components.last_mut().expect("it was just added");
            copy.clone_from(component);
            copy.isolate |= inner.experiment.isolate;
            for source in copy.sources.values_mut() {
                if let Source::Output { port, .. } = source {
                    *port = moved(*port);
                }
            }
            copy.routes.values_mut().for_each(|route| *route = route.moved(shift));
        }
        // Its plain numbers are meant in these units, whatever it is wired to here.
        for (root, unit) in inner.units_that_only_ports_tell() {
            self.components[moved(root).component].units.insert(root.variable, unit.to_owned());
        }
        for (path, Connector { ends, own }) in &inner.connectors {
            let behind = |end: End| end.behind.map(|way| way.moved(shift));
            let end = |&end: &End| End { port: moved(end.port), behind: behind(end), ..end };
            let ends = ends.iter().map(end).collect();
            self.connectors.insert(format!("{name}.{path}"), Connector { ends, own: own.clone() });
        }
        self.end_count += inner.end_count;
        let changes = inner.experiment.changes.iter();
        self.experiment.changes.extend(changes.map(|it| Change {
            port: moved(it.port),
            route: it.route.map(|route| route.moved(shift)),
            ..it.clone()
        }));
        Ok(())
    }

    /// Keeps what an included system asks of the run. Once for each file is enough.
    pub fn note_experiment_of(&mut self, name: &str, inner: &Self) {
        let own = Experiment {
            changes: Vec::new(),
            record: Vec::new(),
            plots: Vec::new(),
            ..inner.experiment.clone()
        };
        let own = InnerExperiment { subsystem: name.to_owned(), experiment: Arc::new(own) };
        let deeper = inner.inner_experiments.iter().map(|it| InnerExperiment {
            subsystem: format!("{name}.{}", it.subsystem),
            experiment: Arc::clone(&it.experiment),
        });
        self.inner_experiments.extend([own].into_iter().chain(deeper));
    }

    pub fn settle_subsystems(&mut self) {
        self.experiment.changes.sort_by(|a, b| a.time.seconds.total_cmp(&b.time.seconds));
    }

    /// Fills what the experiment leaves open from those of the subsystems, as it would from the
    /// components' defaults. A setting is taken only if it is no coarser for any other component.
    pub fn inherit_experiment(&mut self) {
        if self.inner_experiments.is_empty() {
            return;
        }
        let inner = || self.inner_experiments.iter().map(|it| &*it.experiment);
        let by_length = |a: &Time, b: &Time| a.seconds.total_cmp(&b.seconds);
        let times =
            |get: fn(&Experiment) -> &Option<Time>| inner().filter_map(move |it| get(it).clone());
        let least = |get: fn(&Experiment) -> Option<f64>| inner().filter_map(get).reduce(f64::min);

        let outer = self.components.iter().filter(|(name, _)| !name.contains('.'));
        let mut steps =
            outer.filter_map(|(_, it)| it.fmu.path().and(it.fmu.description.experiment.step));
        let step = times(|it| &it.step)
            .min_by(by_length)
            .filter(|step| steps.all(|own| own <= 0.0 || step.seconds <= own));
        let tolerance = least(|it| it.tolerance).filter(|&asked| {
            (0..self.components.len())
                .all(|index| asked <= self.tolerance_of(index).unwrap_or(USUAL_TOLERANCE))
        });
        let (stop, time_limit) =
            (times(|it| &it.stop).max_by(by_length), times(|it| &it.time_limit).max_by(by_length));
        let (max_step, coupling) =
            (times(|it| &it.max_step).min_by(by_length), least(|it| it.coupling_tolerance));

        let date = times(|it| &it.start).find(|start| start.date.is_some());

        let own = &mut self.experiment;
        own.start = own.start.take().or(date);
        own.stop = own.stop.take().or(stop);
        own.step = own.step.take().or(step);
        own.max_step = own.max_step.take().or(max_step);
        own.time_limit = own.time_limit.take().or(time_limit);
        own.tolerance = own.tolerance.or(tolerance);
        own.coupling_tolerance = own.coupling_tolerance.or(coupling);
    }

    /// About how many bytes a copy under `name` takes, so that a reader can bound its work.
    pub fn size_as_subsystem(&self, name: &str) -> usize {
        let entry = |path: &String, size: usize| name.len() + path.len() + size;
        let components = self.components.iter().map(|(path, component)| {
            let names = component.names.values().map(|name| 2 * (name.len() + size_of::<String>()));
            let feedthrough = component.feedthrough.as_deref().map_or(0, size_of_val);
            let units = component.units.values().map(|unit| unit.len() + size_of::<String>());
            let routes = component.routes.values().map(size_of_val).sum::<usize>();
            entry(
                path,
                size_of_val(component) + feedthrough + routes + names.chain(units).sum::<usize>(),
            )
        });
        let sources = self.sources().map(|(_, source)| match source {
            Source::Constant { value: TypedValue::String(text), written } => {
                text.len() + size(written)
            }
            Source::Constant { written, .. } => size_of::<Source>() + size(written),
            _ => size_of::<Source>(),
        });
        let connectors = self.connectors.iter().map(|(path, connector)| {
            let own = connector.own.as_deref().map_or(0, |view| {
                size_of_val(view)
                    + view.description.len()
                    + view.unit.as_deref().map_or(0, str::len)
            });
            entry(path, size_of_val(connector) + size_of_val(&connector.ends[..]) + own)
        });
        let changes = (self.experiment.changes.iter())
            .map(|it| size_of_val(it) + size(&it.value) + size(&it.time.written));
        let notes = self.inner_experiments.iter().map(|it| entry(&it.subsystem, size_of_val(it)));
        components.chain(sources).chain(connectors).chain(changes).chain(notes).sum()
    }
}

fn size(value: &Value) -> usize {
    size_of::<Value>()
        + match value {
            Value::Text(text) => text.len(),
            Value::Array(items) => items.iter().map(size).sum(),
            _ => 0,
        }
}
