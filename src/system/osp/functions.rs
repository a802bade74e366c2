//! libcosim's functions. A linear one becomes a scaled wire, and a sum an expression.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::Reader;
use crate::system::ssp::{Element, SspElement};
use crate::system::{Port, Scale};
use crate::{Error, Result, equations};

/// The terms of a sum, and the length of its vectors.
const MAX_COUNT: usize = 1000;

/// The ends that are connected to each signal of one function, by the signal's name.
type Signals<'e> = BTreeMap<&'e str, Vec<&'e Element>>;

impl Reader<'_> {
    pub(super) fn functions(&mut self, root: &Element) {
        let names = root.list("Functions").iter().filter_map(|it| it.get("name"));
        let mut signals =
            HashMap::<_, Signals>::from_iter(names.map(|name| (name, Signals::new())));
        for connection in root.list("Connections").iter().filter(|it| it.name.starts_with("Signal"))
        {
            let mut note = || -> Result {
                let is_group = connection.name == "SignalGroupConnection";
                let [signal, end] = if is_group {
                    ["SignalGroup", "VariableGroup"]
                } else {
                    ["Signal", "Variable"]
                };
                let (signal, end) =
                    (connection.required_child(signal)?, connection.required_child(end)?);
                let function = signal.required("function")?;
                let own = signals
                    .get_mut(function)
                    .ok_or_else(|| signal.error(format!("there is no function `{function}`")))?;
                own.entry(signal.required("name")?).or_default().push(end);
                Ok(())
            };
            self.problems.keep(note());
        }
        self.each(root.list("Functions"), |reader, it| {
            reader.function(it, &signals[it.required("name")?])
        });
    }

    fn function(&mut self, function: &Element, signals: &Signals) -> Result {
        let count = |attribute| {
            let count = function
                .required(attribute)?
                .trim()
                .parse()
                .ok()
                .filter(|it| (1..=MAX_COUNT).contains(it));
            count.ok_or_else(|| {
                Error::input(format!("`{attribute}` is a whole number from 1 to {MAX_COUNT}"))
            })
        };
        let terms = |count: usize| Vec::from_iter((0..count).map(|term| format!("in[{term}]")));
        let (inputs, length) = match &*function.name {
            "LinearTransformation" => (vec!["in".to_owned()], 1),
            "Sum" => (terms(count("inputCount")?), 1),
            "VectorSum" => (terms(count("inputCount")?), count("dimension")?),
            other => return Err(Error::input(format!("there is no function `{other}`"))),
        };
        if let Some((signal, ends)) =
            signals.iter().find(|it| *it.0 != "out" && !inputs.iter().any(|input| input == it.0))
        {
            return Err(ends[0]
                .error(format!("the function has no signal `{signal}`"))
                .suggest(signal, &inputs));
        }
        let vector = |end: &Element| {
            let ports = self.variables(end)?;
            match ports.as_ref().map(Vec::len) {
                Some(found) if found != length => Err(end
                    .error(format!("this has {found} variables, and the function takes {length}"))),
                _ => Ok(ports),
            }
        };
        let source = |signal: &String| match signals.get(&**signal).map(Vec::as_slice) {
            Some([end]) => vector(end),
            Some(_) => Err(Error::input(format!("its `{signal}` is driven twice"))),
            None => Err(Error::input(format!("its `{signal}` is not connected"))),
        };
        let sources = inputs.iter().map(source).collect::<Result<Option<Vec<_>>>>()?;
        let targets = signals
            .get("out")
            .into_iter()
            .flatten()
            .map(|end| vector(end))
            .collect::<Result<Option<Vec<_>>>>()?;
        let (Some(sources), Some(targets)) = (sources, targets) else { return Ok(()) };

        let name = function.required("name")?;
        for position in 0..length {
            let terms = Vec::from_iter(sources.iter().map(|source| source[position]));
            let (output, scale) = match &*function.name {
                "LinearTransformation" => {
                    let (factor, offset) = (function.number("factor")?, function.number("offset")?);
                    (
                        terms[0],
                        Scale { factor: factor.unwrap_or(1.0), offset: offset.unwrap_or(0.0) },
                    )
                }
                "Sum" => (self.sum(name, &terms, function)?, Scale::NONE),
                _ => {
                    (self.sum(&format!("{name}_{}", position + 1), &terms, function)?, Scale::NONE)
                }
            };
            targets.iter().try_for_each(|target| self.wire(output, target[position], scale))?;
        }
        Ok(())
    }

    /// Adds a component, and returns its output. Its stated feedthrough spares it a step's delay
    /// under `jacobi`, as a function has none in libcosim.
    fn sum(&mut self, name: &str, terms: &[Port], function: &Element) -> Result<Port> {
        let (name, component) = (self.names.give(name, &self.system), self.system.components.len());
        let inputs = Vec::from_iter((1..=terms.len()).map(|term| format!("u{term}")));
        let sum =
            equations::from_expression(&format!("expression of {name}"), &inputs.join(" + "), &[])?;
        self.system.add(&name, Arc::new(sum), function.place())?;
        for (input, &term) in inputs.iter().zip(terms) {
            self.system.components[component].add_feedthrough(input)?;
            self.wire(term, self.system.ports_of(component, input)?[0], Scale::NONE)?;
        }
        Ok(self.system.ports_of(component, "y")?[0])
    }
}
