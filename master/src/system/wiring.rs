//! Gives variables their values: constants, and other components' outputs.

use std::sync::Arc;

use fmuloop_standard::Type;
use fmuloop_standard::TypedValue;
use fmuloop_standard::description::{Causality, Variability};
use serde::{Deserialize, Serialize};

use super::routes::{Route, Way, Wire};
use super::value::split_quantity;
use super::{End, Port, Signal, System, Value};
use crate::error::{Place, require};
use crate::table::{Curve, Selection};
use crate::text::exact;
use crate::{Error, Result};

/// `target = factor · source + offset`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scale {
    pub factor: f64,
    pub offset: f64,
}

impl Scale {
    pub const NONE: Self = Self { factor: 1.0, offset: 0.0 };

    #[inline]
    pub fn apply(self, value: f64) -> f64 {
        self.factor * value + self.offset
    }

    pub fn then(self, next: Self) -> Self {
        Self { factor: next.factor * self.factor, offset: next.apply(self.offset) }
    }

    pub fn inverse(self) -> Self {
        Self { factor: 1.0 / self.factor, offset: (0.0 - self.offset) / self.factor }
    }
}

impl From<(f64, f64)> for Scale {
    fn from((factor, offset): (f64, f64)) -> Self {
        Self { factor, offset }
    }
}

/// Where a variable's value comes from. Each has at most one source.
#[derive(Clone, Serialize, Deserialize)]
pub enum Source {
    Constant {
        value: TypedValue,
        written: Value,
    },
    /// `total` is the conversion of units followed by `written`.
    Output {
        port: Port,
        total: Scale,
        written: Scale,
        converts_units: bool,
    },
    /// `written` follows the conversion of units. The curve is empty until the system is settled.
    Column {
        selection: Selection,
        written: Scale,
        holds: bool,
        #[serde(skip)]
        curve: Arc<Curve>,
    },
}

impl System {
    pub fn set(&mut self, name: &str, value: impl Into<Value>) -> Result<&mut Self> {
        self.assign(&self.signals_named(name)?, &value.into())?;
        Ok(self)
    }

    pub fn connect(&mut self, output: &str, input: &str) -> Result<&mut Self> {
        self.connect_scaled(output, input, 1.0, 0.0)
    }

    pub fn connect_scaled(
        &mut self,
        output: &str,
        input: &str,
        factor: f64,
        offset: f64,
    ) -> Result<&mut Self> {
        self.link(output, &self.signals_named(input)?, Scale { factor, offset }, true)?;
        Ok(self)
    }

    pub fn source(&self, port: Port) -> Option<&Source> {
        self.components[port.component].sources.get(&port.variable)
    }

    /// The constant that a variable was given, or else its start value.
    pub fn constant(&self, port: Port) -> Option<&TypedValue> {
        match self.source(port) {
            Some(Source::Constant { value, .. }) => Some(value),
            _ => self.variable(port).start.as_ref(),
        }
    }

    /// Every variable that has a source.
    pub fn sources(&self) -> impl Iterator<Item = (Port, &Source)> {
        self.components.values().enumerate().flat_map(|(component, found)| {
            found
                .sources
                .iter()
                .map(move |(&variable, source)| (Port { component, variable }, source))
        })
    }

    /// Every connection, as its output and its input.
    pub fn links(&self) -> impl Iterator<Item = (Port, Port)> {
        self.sources().filter_map(|(input, source)| match source {
            Source::Output { port, .. } => Some((*port, input)),
            _ => None,
        })
    }

    /// The size below which a variable's errors are judged in absolute terms.
    pub fn nominal(&self, port: Port) -> f64 {
        self.variable(port)
            .nominal
            .map(f64::abs)
            .filter(|nominal| nominal.is_normal())
            .unwrap_or(1.0)
    }

    /// A variable's source in a few words.
    pub fn describe(&self, target: Port, source: &Source) -> String {
        let column =
            |it: &Selection| format!("{} in {}", it.column().label(), it.table.path.display());
        if let Some(selection) = self.components[target.component].matrices.get(&target.variable) {
            return column(selection);
        }
        match source {
            Source::Constant { written: Value::Number(number), .. } => {
                format!("{} {}", exact(*number), self.unit_of(target.into()).unwrap_or_default())
                    .trim()
                    .to_owned()
            }
            Source::Constant { written, .. } => written.to_string().trim_matches('`').to_owned(),
            Source::Output { port, total: Scale::NONE, .. } => self.port_name(*port),
            Source::Output { port, total, .. } => {
                let scaled = match total.factor {
                    1.0 => self.port_name(*port),
                    factor => format!("{} · {}", exact(factor), self.port_name(*port)),
                };
                match total.offset {
                    0.0 => scaled,
                    offset if offset < 0.0 => format!("{scaled} − {}", exact(-offset)),
                    offset => format!("{scaled} + {}", exact(offset)),
                }
            }
            Source::Column { selection, .. } => column(selection),
        }
    }

    /// `ports` are one variable or the elements of one array.
    pub fn assign(&mut self, ports: &[Signal], value: &Value) -> Result {
        let variable = self.shown(ports[0]);
        if let Value::Text(text) = value
            && variable.causality == Causality::Input
            && self.names_an_output(text, variable.ty)
        {
            return self.link(text, ports, Scale::NONE, true);
        }
        if let [Signal { port, .. }] = *ports
            && self.sizes_arrays(port)
            && self.ends(ports[0]).count() == 1
        {
            return self.resize(port, value);
        }
        if (ports.len() > 1 || value.items().is_some())
            && let Some(items) = self.elementwise(ports, value)?
        {
            return ports
                .iter()
                .zip(&items)
                .try_for_each(|(&port, item)| self.assign(&[port], item));
        }
        if let [port] = *ports {
            return self.set_constant(port, value).map_err(|error| match value {
                Value::Text(name) => self.hint_at_outputs(error, name),
                _ => error,
            });
        }
        // A single value for an array is its first element, as for a block with one channel in use.
        let items = value.items().unwrap_or_else(|| vec![value.clone()]);
        require!(
            items.len() <= ports.len(),
            "the array has {} elements, but {} values are given",
            ports.len(),
            items.len()
        );
        ports.iter().zip(&items).try_for_each(|(&port, item)| self.assign(&[port], item))
    }

    fn hint_at_outputs(&self, error: Error, name: &str) -> Error {
        if self.subsystems.contains(name) {
            let outputs = self.all_connectors().filter(|&it| self.role(it) == "output");
            let (names, prefix) = (outputs.map(|it| self.signal_name(it)), format!("{name}."));
            return Error::input(format!(
                "`{name}` is a subsystem, and a wire names one of its ports"
            ))
            .suggest("", names.filter(|it| it.starts_with(&prefix)));
        }
        let Some(component) = self.components.get_index_of(name) else { return error };
        Error::input(format!("`{name}` is a component, and a wire names one of its outputs"))
            .suggest("", self.output_names(component))
    }

    fn output_names(&self, component: usize) -> impl Iterator<Item = String> {
        let outputs = self.components[component].fmu.indices(Causality::Output);
        outputs.map(move |variable| self.port_name(Port { component, variable }))
    }

    fn names_an_output(&self, text: &str, ty: Type) -> bool {
        match ty {
            Type::String => (self.is_single || text.contains('.')) && self.has_variable(text),
            _ => {
                text.contains('.')
                    && !text.starts_with('[')
                    && split_quantity(text).is_none()
                    && !text.contains(',')
            }
        }
    }

    pub fn set_constant(&mut self, signal: impl Into<Signal>, written: &Value) -> Result {
        let constant = |(port, written, route): (Port, Value, Option<Route>)| {
            let (variable, fmu) = (self.variable(port), &self.components[port.component].fmu);
            require!(
                variable.takes_start_value(),
                "`{}` is calculated by its model and cannot be set",
                self.port_name(port)
            );
            let value = written.resolve(fmu, variable)?;
            require!(
                !self.resizes(port, &value),
                "`{}` is the length of arrays, so only a system file or --set can change it",
                self.port_name(port)
            );
            Ok((port, Source::Constant { value, written }, route))
        };
        let constants = self.spread_routed(signal.into(), written)?.into_iter().map(constant);
        self.bind_all(constants.collect::<Result<_>>()?);
        Ok(())
    }

    /// A constant whose number needs no conversion.
    pub fn set_typed(&mut self, signal: Signal, value: &TypedValue) {
        let constant = |(port, value): (Port, TypedValue)| {
            let written = match &value {
                &TypedValue::Real(number) => Value::Number(number),
                &TypedValue::Integer(number) => Value::whole(number),
                &TypedValue::Boolean(flag) => Value::Boolean(flag),
                TypedValue::String(text) => Value::Text(text.clone()),
            };
            (port, Source::Constant { value, written }, None)
        };
        self.bind_all(self.spread_typed(signal, value).map(constant).collect());
    }

    pub fn link(
        &mut self,
        output: &str,
        inputs: &[Signal],
        written: Scale,
        converts_units: bool,
    ) -> Result {
        let outputs = self.signals_named(output)?;
        require!(
            inputs.len() > 1 || outputs.len() == 1,
            "`{output}` is an array, so name one of its elements, as in `{output}[1]`"
        );
        self.check_shapes(output, &outputs, inputs)?;
        for (&output, &input) in outputs.iter().zip(inputs) {
            let wire = |end| self.wire(output, input, end, written, converts_units);
            self.bind_all(self.ends(input).enumerate().map(wire).collect::<Result<_>>()?);
        }
        Ok(())
    }

    /// The source of one of the variables behind `input`.
    fn wire(
        &self,
        output: Signal,
        input: Signal,
        (index, end): (usize, End),
        written: Scale,
        converts_units: bool,
    ) -> Result<(Port, Source, Option<Route>)> {
        let port = output.port;
        self.check_link(port, end.port, written)?;
        if converts_units {
            self.match_items(port, end.port)?;
        }
        let from = self.own_variable(output).and(Way::of(output, 0));
        let view = self.own_variable(input).filter(|view| view.unit.is_some() || !end.converts);
        let wire = Wire { from, to: view.and(Way::of(input, index)), written, converts_units };
        let input = if view.is_some() { input } else { end.port.into() };
        let conversion = if converts_units { self.conversion(output, input)? } else { Scale::NONE };
        let (total, is_direct) = (self.along(&wire, conversion), from.or(wire.to).is_none());
        require!(
            total.factor.is_finite() && total.offset.is_finite(),
            "factor and offset must be finite"
        );
        // Between the variables themselves, what the connectors do is a plain factor and offset.
        let (written, converts_units) =
            if is_direct { (written, converts_units) } else { (total, false) };
        let route = (!is_direct).then_some(Route::Wire(wire));
        Ok((end.port, Source::Output { port, total, written, converts_units }, route))
    }

    fn check_link(&self, output: Port, input: Port, scale: Scale) -> Result {
        self.check_drivable(input)?;
        let (source, target) = (self.variable(output), self.variable(input));
        let (from, to) = (self.port_name(output), self.port_name(input));
        if source.causality != Causality::Output {
            let error =
                Error::input(format!("`{from}` is no output: its role is {}", source.role()));
            return Err(error.suggest("", self.output_names(output.component)));
        }
        let widens = target.ty == Type::Real && matches!(source.ty, Type::Boolean | Type::Integer);
        let [own, other] = [(output, source), (input, target)].map(|(port, variable)| {
            self.components[port.component].fmu.description.type_name(variable)
        });
        if source.ty.base() != target.ty.base() && !widens
            || (own == "Binary") != (other == "Binary")
        {
            let error = Error::input(format!("`{from}` is {own}, but `{to}` is {other}"));
            return Err(match (source.ty, target.ty) {
                (Type::Real, Type::Boolean) => {
                    error.help("a Compare or a Relay turns a Real into a Boolean")
                }
                _ => error,
            });
        }
        require!(
            scale == Scale::NONE || target.ty == Type::Real,
            "`{to}` is {} and cannot be scaled",
            target.ty
        );
        Ok(())
    }

    /// A variable without a unit takes and gives numbers as they are.
    pub fn conversion(&self, output: impl Into<Signal>, input: impl Into<Signal>) -> Result<Scale> {
        let (output, input) = (output.into(), input.into());
        let (source, target) = (self.shown(output), self.shown(input));
        let (Some(from), Some(to)) = (&source.unit, &target.unit) else { return Ok(Scale::NONE) };
        let meaning = |end: Signal, name| self.components[end.port.component].fmu.unit(name);
        let mismatch = format!(
            "`{}` is in {from}, but `{}` is in {to}",
            self.signal_name(output),
            self.signal_name(input)
        );
        let help = "to pass the number on as it is, write { from = \"…\", convert_units = false }";
        match (meaning(output, from), meaning(input, to)) {
            (Some(from), Some(to)) => from
                .conversion_to(&to, source.relative || target.relative)
                .map(Scale::from)
                .ok_or_else(|| Error::input(mismatch).help(help)),
            _ if from == to => Ok(Scale::NONE),
            _ => Err(Error::input(format!("{mismatch}, and one of these units is not defined"))
                .help(help)),
        }
    }

    pub fn check_drivable(&self, signal: impl Into<Signal>) -> Result {
        self.ends(signal.into()).try_for_each(|end| self.check_variable_drivable(end.port))
    }

    fn check_variable_drivable(&self, port: Port) -> Result {
        let variable = self.variable(port);
        let is_tunable = variable.causality == Causality::Parameter
            && variable.variability == Variability::Tunable;
        require!(
            variable.causality == Causality::Input || is_tunable,
            "`{}` cannot be driven during a run: its role is {}, not input or tunable",
            self.port_name(port),
            variable.role()
        );
        Ok(())
    }

    /// Takes all the sources of a connector at once, so that a refusal leaves none changed.
    pub(super) fn bind_all(&mut self, sources: Vec<(Port, Source, Option<Route>)>) {
        for (port, source, route) in sources {
            let spec = &mut self.components[port.component];
            spec.matrices.remove(&port.variable);
            spec.routes.remove(&port.variable);
            spec.routes.extend(route.map(|route| (port.variable, route)));
            spec.sources.insert(port.variable, source);
        }
    }

    /// Where the component was declared, for problems that belong to it as a whole.
    pub fn place_of(&self, component: usize) -> Option<Place> {
        self.components[component].place.clone()
    }
}
