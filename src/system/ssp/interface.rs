//! A component's variables as SSP writes them: connectors, values, and the ends of connections.
//!
//! The master knows the elements of an FMI 3 array one by one. SSP 2.0 knows the array.

use std::ops::Range;

use fmuloop_standard::description::layout::subscripts;
use fmuloop_standard::description::{Causality, Variable, Version};
use fmuloop_standard::{Type, TypedValue};

use super::xml::Element;
use crate::archive::Fmu;
use crate::error::require;
use crate::system::{ComponentSpec, Source};
use crate::text::exact;
use crate::{Error, Result};

/// A variable as its FMU declares it.
pub struct Whole<'a> {
    pub variable: &'a Variable,
    /// The indices of the scalars.
    pub elements: Range<usize>,
    shape: &'a [usize],
    ty: String,
}

pub fn variables(fmu: &Fmu) -> Vec<Whole<'_>> {
    let layout = &fmu.description.layout;
    if fmu.description.version != Version::Fmi3 {
        let scalars = fmu.variables().iter().enumerate().map(|(index, variable)| Whole {
            variable,
            elements: index..index + 1,
            shape: &[],
            ty: variable.ty.base().to_string(),
        });
        return scalars.collect();
    }
    let declared = layout
        .declared
        .variables
        .iter()
        .zip(&layout.extents)
        .filter(|it| !it.1.elements.is_empty());
    let whole = declared.map(|(own, extent)| Whole {
        variable: &own.variable,
        elements: extent.elements.clone(),
        shape: &extent.shape,
        // An enumeration's values go by number, as for FMI 2.
        ty: if own.variable.ty == Type::Enumeration { "Int64" } else { own.storage.name() }
            .to_owned(),
    });
    whole.collect()
}

impl Whole<'_> {
    /// None for a variable that is no input or output, unless it `is_wired`.
    pub fn connector(&self, is_wired: bool) -> Option<Element> {
        let kind = match self.variable.causality {
            Causality::Input | Causality::Output => self.variable.role(),
            _ if is_wired => "parameter",
            _ => return None,
        };
        let connector =
            Element::new("ssd:Connector").with("name", &self.variable.name).with("kind", kind);
        Some(
            connector
                .holding([Element::new(&format!("ssc:{}", self.ty))])
                .holding(self.dimensions()),
        )
    }

    fn dimensions(&self) -> impl Iterator<Item = Element> {
        self.shape.iter().map(|size| Element::new("ssc:Dimension").with("size", size.to_string()))
    }

    /// None unless the system gives it a constant. An array's other elements get their start values.
    pub fn parameter(&self, component: &ComponentSpec) -> Result<Option<Element>> {
        let (name, sources) =
            (&self.variable.name, || component.sources.range(self.elements.clone()));
        if !sources().any(|it| matches!(it.1, Source::Constant { .. })) {
            return Ok(None);
        }
        let has_column = sources().any(|it| matches!(it.1, Source::Column { .. }));
        require!(
            !has_column,
            "SSP gives an array whole, so `{name}` cannot mix constants and tables"
        );
        let unused = TypedValue::from_number(self.variable.ty, 0.0);
        let text = |index: usize| {
            let value = match component.sources.get(&index) {
                Some(Source::Constant { value, .. }) => Some(value),
                source => {
                    component.fmu.variables()[index].start.as_ref().or(source.map(|_| &unused))
                }
            };
            let partial = || {
                Error::input(format!(
                    "SSP gives an array whole, and `{name}` has elements without a value"
                ))
            };
            Ok(match value.ok_or_else(partial)? {
                TypedValue::Real(number) => exact(*number),
                TypedValue::Integer(number) => number.to_string(),
                TypedValue::Boolean(flag) => flag.to_string(),
                TypedValue::String(text) => text.clone(),
            })
        };
        let texts = self.elements.clone().map(text).collect::<Result<Vec<_>>>()?;
        let typed = Element::new(&format!("ssv:{}", self.ty));
        let typed = match self.variable.ty {
            Type::String if !self.shape.is_empty() => typed.holding(
                texts.into_iter().map(|text| Element::new("ssv:Value").with("value", text)),
            ),
            _ => typed.with("value", texts.join(" ")),
        };
        Ok(Some(
            Element::new("ssv:Parameter")
                .with("name", name)
                .holding([typed])
                .holding(self.dimensions()),
        ))
    }
}

/// Names a variable at the `start` or the `end` of a connection.
pub fn with_end(
    connection: Element,
    side: &str,
    element: &str,
    fmu: &Fmu,
    variable: &Variable,
) -> Element {
    let layout = &fmu.description.layout;
    let name = layout.declaration(variable).map_or(&variable.name, |own| &own.variable.name);
    let subscript = variable.name.rsplit_once('[').filter(|_| layout.array(name).is_some());
    let indices = subscript.map(|it| it.1.trim_end_matches(']').replace(',', " "));
    connection
        .with(&format!("{side}Element"), element)
        .with(&format!("{side}Connector"), name)
        .with_some(&format!("{side}Indices"), indices)
}

/// The names of an array's elements, row by row.
pub fn element_names(name: &str, shape: &[usize]) -> Vec<String> {
    subscripts(shape).map(|subscript| format!("{name}{subscript}")).collect()
}
