//! The arrays of FMI 3: giving and wiring them whole, and changing their lengths.

use std::collections::BTreeMap;
use std::sync::Arc;

use fmuloop_standard::TypedValue;
use fmuloop_standard::description::Variable;
use fmuloop_standard::description::layout::Dimension;

use super::{Port, Signal, Source, System, Value};
use crate::archive::Fmu;
use crate::error::{quoted_list, require};
use crate::{Error, Result};

impl System {
    /// The shape of the array whose elements these are, if they are all of one.
    pub fn shape_of(&self, signals: &[Signal]) -> Option<&[usize]> {
        let first = signals.first()?.port;
        let layout = &self.components[first.component].fmu.description.layout;
        let extent = layout.extents.get(layout.owner(self.variable(first).reference))?;
        let elements =
            signals.iter().map(|it| (it.port.component, self.variable(it.port).reference as usize));
        let is_whole = elements.eq(extent.elements.clone().map(|it| (first.component, it)));
        (is_whole && !extent.shape.is_empty()).then_some(&extent.shape)
    }

    /// One value for each element: from rows, from one long list, or from one value for all.
    pub fn elementwise(&self, signals: &[Signal], value: &Value) -> Result<Option<Vec<Value>>> {
        let Some(shape) = self.shape_of(signals) else { return Ok(None) };
        let Some(mut items) = value.items() else {
            return Ok(Some(vec![value.clone(); signals.len()]));
        };
        let misfit = || {
            let error = Error::input(format!(
                "the array has {}, and {value} does not fit that",
                size(shape)
            ));
            match self.lengths_of(signals[0].port) {
                names if names.is_empty() => error,
                names => error.help(format!("its size is set by {}", quoted_list(names))),
            }
        };
        if items.iter().any(|item| matches!(item, Value::Array(_))) {
            items = vec![Value::Array(items)];
            for &length in shape {
                let row = |row| match row {
                    Value::Array(row) if row.len() == length => Ok(row),
                    _ => Err(misfit()),
                };
                items = items.into_iter().map(row).collect::<Result<Vec<_>>>()?.concat();
            }
        }
        if items.len() == signals.len() { Ok(Some(items)) } else { Err(misfit()) }
    }

    /// The names of the structural parameters that size the array of this element.
    fn lengths_of(&self, element: Port) -> Vec<&str> {
        let layout = &self.components[element.component].fmu.description.layout;
        let dimensions =
            layout.declaration(self.variable(element)).into_iter().flat_map(|it| &it.dimensions);
        let name = |dimension: &Dimension| {
            let mut declared = layout.declared.variables.iter().map(|it| &it.variable);
            declared.find(|it| *dimension == Dimension::Sized(it.reference)).map(|it| &*it.name)
        };
        dimensions.filter_map(name).collect()
    }

    /// No element of a declared array may be left over on a wire, as those of a block's channels may.
    pub(super) fn check_shapes(&self, name: &str, outputs: &[Signal], inputs: &[Signal]) -> Result {
        let [from, to] = [outputs, inputs].map(|it| self.shape_of(it));
        let fits = match (from, to) {
            (Some(from), Some(to)) => from == to || outputs.len() == 1 && inputs.len() == 1,
            (Some(_), None) => outputs.len() <= inputs.len(),
            (None, Some(_)) => outputs.len() >= inputs.len(),
            (None, None) => true,
        };
        let (from, to) =
            (size(from.unwrap_or(&[outputs.len()])), size(to.unwrap_or(&[inputs.len()])));
        require!(fits, "`{name}` has {from}, but the input has {to}");
        Ok(())
    }

    pub fn sizes_arrays(&self, port: Port) -> bool {
        self.components[port.component].fmu.description.layout.sizes_arrays(self.variable(port))
    }

    /// Whether this value of a structural parameter is another length than its arrays have now.
    pub(super) fn resizes(&self, port: Port, value: &TypedValue) -> bool {
        self.sizes_arrays(port) && self.constant(port) != Some(value)
    }

    /// Gives a structural parameter its value. The component's variables get new indices.
    pub fn resize(&mut self, port: Port, written: &Value) -> Result {
        let (old, name) = (Arc::clone(&self.components[port.component].fmu), self.port_name(port));
        let value = written.resolve(&old, self.variable(port))?;
        let mut parameter = port;
        if self.resizes(port, &value) {
            let size = match value {
                TypedValue::Integer(size) => u64::try_from(size).ok(),
                _ => None,
            };
            let size =
                size.ok_or_else(|| Error::input(format!("`{name}` is a length, not {written}")))?;
            let new = old.resized(port.variable, size)?;
            let indices = new_indices(&old, &new);
            let uniform = self.uniform_arrays(port.component, &new);
            self.renumber(port.component, &indices).map_err(|used| {
                let message = format!(
                    "`{name}` changes the length of `{}`, which is in use already",
                    self.port_name(used)
                );
                Error::input(message).help("give it under the component's own `parameters`")
            })?;
            self.components[port.component].fmu = Arc::new(new);
            self.variable_count = self.variable_count
                + self.components[port.component].fmu.variables().len()
                - old.variables().len();
            self.inferred = Arc::default();
            self.bind_all(uniform.into_iter().map(|(port, it)| (port, it, None)).collect());
            parameter.variable = indices[port.variable].expect("it is no array");
        }
        self.bind_all(vec![(
            parameter,
            Source::Constant { value, written: written.clone() },
            None,
        )]);
        Ok(())
    }

    /// An array whose elements were all given one value keeps it at its new length.
    fn uniform_arrays(&self, component: usize, new: &Fmu) -> Vec<(Port, Source)> {
        let spec = &self.components[component];
        let extents = spec.fmu.description.layout.extents.iter();
        let arrays = extents.zip(&new.description.layout.extents).filter_map(|(old, new)| {
            let source = spec.sources.get(&old.elements.start)?;
            let Source::Constant { value: first, .. } = source else { return None };
            let is_same = |it| match spec.sources.get(&it) {
                Some(Source::Constant { value, .. }) => value == first,
                _ => false,
            };
            let is_uniform = old.elements.len() > 1 && old.elements.clone().all(is_same);
            let fill = move |variable| (Port { component, variable }, source.clone());
            is_uniform.then(|| new.elements.clone().map(fill))
        });
        arrays.flatten().collect()
    }

    /// Fails with a variable that has no new index, and has more than a constant to lose.
    fn renumber(
        &mut self,
        component: usize,
        indices: &[Option<usize>],
    ) -> std::result::Result<(), Port> {
        let index = |variable: usize| indices[variable].ok_or(Port { component, variable });
        let renumber = |port: &mut Port| {
            if port.component == component {
                port.variable = index(port.variable)?;
            }
            Ok(())
        };
        fn keys<T>(
            map: BTreeMap<usize, T>,
            index: impl Fn(usize) -> std::result::Result<usize, Port>,
        ) -> std::result::Result<BTreeMap<usize, T>, Port> {
            map.into_iter().map(|(key, value)| Ok((index(key)?, value))).collect()
        }
        // On copies, so that a refusal changes nothing.
        let (mut spec, mut connectors, mut experiment) =
            (self.components[component].clone(), self.connectors.clone(), self.experiment.clone());
        let layout = &self.components[component].fmu.description.layout;
        let is_void = |variable: usize, source: &Source| {
            indices[variable].is_none() && matches!(source, Source::Constant { .. })
        };
        let voided = spec.sources.iter().filter(|(variable, source)| is_void(**variable, source));
        spec.voided.extend(voided.map(|(&variable, _)| layout.owner(variable as u32)));
        spec.sources.retain(|&variable, source| !is_void(variable, source));
        (spec.sources, spec.matrices) = (keys(spec.sources, index)?, keys(spec.matrices, index)?);
        spec.routes.retain(|variable, _| indices[*variable].is_some());
        spec.routes = keys(spec.routes, index)?;
        (spec.units, spec.names) = (keys(spec.units, index)?, keys(spec.names, index)?);
        for variable in spec.by_own_name.values_mut().chain(spec.feedthrough.iter_mut().flatten()) {
            *variable = index(*variable)?;
        }
        let ends = connectors.values_mut().flat_map(|it| &mut it.ends).map(|end| &mut end.port);
        let changes = experiment.changes.iter_mut().map(|change| &mut change.port);
        ends.chain(changes)
            .chain(experiment.watched.iter_mut().map(|it| &mut it.port))
            .try_for_each(renumber)?;
        self.links().try_for_each(|(mut output, _)| renumber(&mut output))?;

        (self.components[component], self.connectors, self.experiment) =
            (spec, connectors, experiment);
        self.components.values_mut().flat_map(|it| it.sources.values_mut()).try_for_each(|source| {
            match source {
                Source::Output { port, .. } => renumber(port),
                _ => Ok(()),
            }
        })
    }

    /// For each input or parameter whose new length has left some of its elements without a value.
    pub(crate) fn doubts_of_lengths(&self) -> impl Iterator<Item = Error> {
        self.components.iter().enumerate().flat_map(move |(component, (name, spec))| {
            let layout = &spec.fmu.description.layout;
            let arrays = layout.declared.variables.iter().zip(&layout.extents).enumerate();
            let void = arrays.filter(|(owner, (own, extent))| {
                (extent.is_voided && own.variable.takes_start_value()
                    || spec.voided.contains(owner))
                    && extent.elements.clone().any(|it| !spec.sources.contains_key(&it))
            });
            void.map(move |(_, (own, extent))| {
                let (array, size) = (&own.variable.name, size(&extent.shape));
                let message = format!(
                    "`{array}` of `{name}` now has {size}, so its earlier values no longer hold"
                );
                Error::input(message).help("give it whole").at(self.place_of(component))
            })
        })
    }
}

/// For each variable, its index after the change; none if its array has another shape then.
fn new_indices(old: &Fmu, new: &Fmu) -> Vec<Option<usize>> {
    let (before, after) = (&old.description.layout, &new.description.layout);
    let index = |variable: &Variable| {
        let owner = before.owner(variable.reference);
        new.find(&variable.name)
            .filter(|_| before.extents[owner].shape == after.extents[owner].shape)
    };
    old.variables().iter().map(index).collect()
}

fn size(shape: &[usize]) -> String {
    let lengths = Vec::from_iter(shape.iter().map(usize::to_string)).join(" by ");
    format!("{lengths} element{}", if shape == [1] { "" } else { "s" })
}
