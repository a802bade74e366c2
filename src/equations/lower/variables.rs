//! Declarations: types, attributes, and the values of constants and parameters.

use std::collections::HashSet;

use fmuloop_fmu::internal::program::{Clock, Type};
use fmuloop_standard::Unit;

use super::{Balance, Lowering, Setting, Solvable, Symbol, Typed, Variable};
use crate::equations::graph::{Id, Level};
use crate::equations::library::{self, Quantity};
use crate::equations::syntax::{
    Checked, Declaration, Expression, Form, Name, Prefix, Term, mistake, unsupported,
};

const MAX_VARIABLES: usize = 10_000;
const MAX_IMPORTS: usize = 100;
/// Of types that are defined by other types.
const MAX_TYPE_DEPTH: usize = 16;
const ATTRIBUTES: &str =
    "start fixed min max nominal unit displayUnit quantity stateSelect unbounded";

/// A declaration with its type looked up.
struct Resolved<'a> {
    declaration: &'a Declaration,
    prefix: Prefix,
    ty: Type,
    quantity: Quantity,
    /// The variable's own come before those of its type.
    attributes: Vec<&'a (Name, Expression)>,
}

impl<'a> Resolved<'a> {
    fn attribute(&self, wanted: &str) -> Option<&'a Expression> {
        self.attributes.iter().find(|(name, _)| name.text == wanted).map(|(_, value)| value)
    }

    fn text(&self, wanted: &str, usual: Option<&str>) -> Checked<Option<String>> {
        match self.attribute(wanted) {
            Some(Expression { term: Term::Text(text), .. }) => {
                Ok(Some(text.clone()).filter(|it| !it.is_empty()))
            }
            Some(other) => Err(mistake(&other.span, format!("`{wanted}` is a string"))),
            None => Ok(usual.map(str::to_owned)),
        }
    }

    fn is_fixed(&self) -> Checked<bool> {
        match self.attribute("fixed") {
            Some(Expression { term: Term::Boolean(is_fixed), .. }) => Ok(*is_fixed),
            Some(other) => Err(mistake(&other.span, "`fixed` is `true` or `false`")),
            None => Ok(self.prefix == Prefix::Parameter),
        }
    }
}

impl<'a> Lowering<'a> {
    pub(super) fn declare(&mut self) -> Checked {
        let model = self.model;
        if let Some(extra) = model.variables.get(MAX_VARIABLES) {
            return Err(mistake(
                &extra.name.span,
                format!("the model has more than {MAX_VARIABLES} variables"),
            ));
        }
        if let Some(extra) = model
            .imports
            .get(MAX_IMPORTS)
            .map(|it| &it.1)
            .or(model.types.get(MAX_IMPORTS).map(|it| &it.name))
        {
            return Err(mistake(
                &extra.span,
                format!("the model has more than {MAX_IMPORTS} imports or types"),
            ));
        }
        let mut in_when = HashSet::new();
        for equation in model.equations.iter().filter(|it| matches!(it.form, Form::When(_))) {
            equation.assigned(&mut |name| _ = in_when.insert(name));
        }

        let mut exposed = Vec::new();
        for (index, declaration) in model.variables.iter().enumerate() {
            let (resolved, name) = (self.resolve(declaration)?, &declaration.name);
            let is_constant = resolved.prefix == Prefix::Constant;
            let symbol = if is_constant {
                Symbol::Constant(index, None)
            } else {
                Symbol::Variable(exposed.len())
            };
            if self.symbols.insert(&name.text, symbol).is_some() || name.text == "time" {
                return Err(mistake(
                    &name.span,
                    format!("there is already a variable `{}`", name.text),
                ));
            }
            if !is_constant {
                let is_discrete = declaration.is_discrete
                    || resolved.ty != Type::Real
                    || in_when.contains(name.text.as_str());
                self.flat.graph.leaf(match resolved.prefix {
                    Prefix::Parameter if resolved.is_fixed()? => Level::Parameter,
                    Prefix::Parameter => Level::Discrete,
                    _ if is_discrete => Level::Discrete,
                    _ => Level::Continuous,
                });
                self.flat.variables.push(describe(&resolved)?);
                exposed.push(resolved);
            }
        }
        let [time, is_initial, is_at_event] = [Level::Continuous, Level::Discrete, Level::Discrete]
            .map(|level| self.flat.graph.leaf(level));
        self.flat.program.clock = Clock { time, is_initial, is_at_event };
        for constant in model.variables.iter().filter(|it| it.prefix == Prefix::Constant) {
            self.look_up(&constant.name.text, &constant.name.span)?;
        }
        exposed
            .iter()
            .enumerate()
            .try_for_each(|(index, resolved)| self.give_values(index, resolved))
    }

    fn resolve(&self, declaration: &'a Declaration) -> Checked<Resolved<'a>> {
        let (mut ty, mut attributes) = (&declaration.ty, Vec::from_iter(&declaration.attributes));
        for _ in 0..MAX_TYPE_DEPTH {
            let Some(own) = self.model.types.iter().find(|it| it.name.text == ty.text) else {
                break;
            };
            attributes.extend(&own.attributes);
            ty = &own.ty;
        }
        let base = |name: &str| match name {
            "Real" => Some(Type::Real),
            "Integer" => Some(Type::Integer),
            "Boolean" => Some(Type::Boolean),
            _ => None,
        };
        let meaning = |name: &String| {
            let plain = |ty, prefix| (ty, prefix, Quantity::default());
            (base(name).map(|ty| plain(ty, declaration.prefix)))
                .or_else(|| {
                    library::signal(name).and_then(|(ty, prefix)| Some(plain(base(ty)?, prefix)))
                })
                .or_else(|| {
                    library::quantity(name)
                        .map(|quantity| (Type::Real, declaration.prefix, quantity))
                })
        };
        let names = self.full_names(&ty.text);
        let Some((ty, prefix, quantity)) = names.iter().find_map(meaning) else {
            let unknown = || mistake(&ty.span, format!("the type `{}` is not known", ty.text));
            return Err(match ty.text.as_str() {
                "String" => unsupported(&ty.span, "String variables"),
                name if library::quantity(&format!("Modelica.Units.{name}")).is_some() => {
                    unknown().help("add `import Modelica.Units.SI;`")
                }
                _ if names.iter().any(|it| it.contains("Units.") || it.contains("SIunits.")) => {
                    unknown().help("write `Real` with a `unit`")
                }
                name if name.contains('.') => {
                    unsupported(&ty.span, &format!("components and connectors such as `{name}`"))
                }
                _ => unknown()
                    .help("the types are Real, Integer, Boolean and those of Modelica.Units.SI"),
            });
        };
        if let Some((name, _)) =
            attributes.iter().find(|(name, _)| !ATTRIBUTES.split(' ').any(|it| it == name.text))
        {
            let help = "the attributes are start, fixed, min, max, nominal, unit and displayUnit";
            return Err(
                mistake(&name.span, format!("there is no attribute `{}`", name.text)).help(help)
            );
        }
        Ok(Resolved { declaration, prefix, ty, quantity, attributes })
    }

    /// A constant's value is worked out when it is first needed.
    pub(super) fn evaluate_constant(&mut self, index: usize) -> Checked<Typed> {
        let declaration = &self.model.variables[index];
        let (name, ty) = (&declaration.name, self.resolve(declaration)?.ty);
        let no_value = |span| {
            mistake(
                span,
                format!(
                    "the constant `{}` needs a value from numbers and other constants",
                    name.text
                ),
            )
        };
        let binding = declaration.binding.as_ref().ok_or_else(|| no_value(&name.span))?;
        let id = self.within(Setting::AtStart, |this| this.of_type(binding, ty))?;
        self.flat.graph.value(id).ok_or_else(|| no_value(&binding.span))?;
        self.symbols.insert(&name.text, Symbol::Constant(index, Some(Typed { id, ty })));
        Ok(Typed { id, ty })
    }

    fn of_parameters(&mut self, expression: &Expression, ty: Type) -> Checked<Id> {
        let id = self.of_type(expression, ty)?;
        if self.level(id) > Level::Parameter {
            let error = mistake(
                &expression.span,
                "this may depend only on constants and on fixed parameters",
            );
            return Err(
                error.help("write an `initial equation`, with `fixed = false` on a parameter")
            );
        }
        Ok(id)
    }

    fn give_values(&mut self, index: usize, resolved: &Resolved) -> Checked {
        let (Declaration { name, binding, is_final, .. }, id) = (resolved.declaration, index as Id);
        let source = self
            .quote(&(name.span.start..binding.as_ref().map_or(name.span.end, |it| it.span.end)));
        let mut limit = |wanted| {
            resolved.attribute(wanted).map(|it| self.of_parameters(it, Type::Real)).transpose()
        };
        let limits @ [min, max, nominal] = [limit("min")?, limit("max")?, limit("nominal")?];
        let [min_value, max_value, nominal_value] =
            limits.map(|limit| self.flat.graph.value(limit?));

        let is_given = matches!(resolved.prefix, Prefix::Parameter | Prefix::Input);
        let is_free = resolved.prefix == Prefix::Parameter && !resolved.is_fixed()?;
        let written =
            binding.as_ref().filter(|_| is_given && !is_free).or(resolved.attribute("start"));
        let start = match written {
            Some(written) => self.of_parameters(written, resolved.ty)?,
            None if resolved.prefix == Prefix::Parameter && !is_free => {
                return Err(mistake(
                    &name.span,
                    format!("the parameter `{}` has no value", name.text),
                ));
            }
            None => {
                let usual = resolved.quantity.start.unwrap_or(0.0);
                self.flat.graph.constant(
                    usual.max(min_value.unwrap_or(usual)).min(max_value.unwrap_or(f64::MAX)),
                )
            }
        };
        let value = self.flat.graph.value(start);
        let variable = &mut self.flat.variables[index];
        (variable.start, variable.has_start) = (start, written.is_some());
        (variable.min, variable.max) = (min_value.or(variable.min), max_value);
        variable.nominal = nominal_value
            .map(f64::abs)
            .filter(|it| it.is_normal())
            .or(variable.nominal.filter(|_| nominal.is_none()));
        variable.is_calculated =
            resolved.prefix == Prefix::Parameter && (is_free || *is_final || value.is_none());
        let span = written.map_or(&name.span, |it| &it.span);
        if value.is_some_and(|it| {
            variable.min.is_some_and(|min| it < min) || variable.max.is_some_and(|max| it > max)
        }) {
            return Err(mistake(
                span,
                format!("this value of `{}` is outside its `min` and `max`", name.text),
            ));
        }
        if resolved.prefix == Prefix::Input && value.is_none() {
            return Err(mistake(span, "the start value of an input has to be a constant"));
        }

        let is_checked_when_set = is_given && !variable.is_calculated;
        if variable.is_calculated && !is_free {
            self.flat.bindings.push(Balance {
                left: id,
                right: start,
                initial_right: start,
                form: Solvable::Left,
                source,
            });
        }
        for (bound, is_upper) in [(min, false), (max, true)] {
            if let Some(bound) =
                bound.filter(|&it| !is_checked_when_set || self.level(it) > Level::Constant)
            {
                self.warn_beyond(index, bound, is_upper);
            }
        }
        Ok(())
    }
}

/// All that needs no expression to be worked out.
fn describe(resolved: &Resolved) -> Checked<Variable> {
    let (declaration, quantity) = (resolved.declaration, &resolved.quantity);
    let is_real = resolved.ty == Type::Real;
    let unit = resolved.text("unit", quantity.unit)?.filter(|_| is_real);
    let converts = |shown: &String| {
        let pair = unit.as_deref().and_then(Unit::parse).zip(Unit::parse(shown));
        pair.is_some_and(|(unit, shown)| unit.measures_the_same_as(&shown))
    };
    Ok(Variable {
        name: declaration.name.text.clone(),
        span: declaration.name.span.clone(),
        description: declaration.description.clone(),
        prefix: resolved.prefix,
        ty: resolved.ty,
        display_unit: resolved.text("displayUnit", quantity.display_unit)?.filter(converts),
        unit,
        is_relative: quantity.is_relative,
        min: quantity.min,
        max: None,
        nominal: quantity.nominal,
        start: 0,
        has_start: false,
        is_fixed: resolved.is_fixed()?,
        is_calculated: false,
        rate: None,
        pre: None,
    })
}
