//! Units and linear transformations, which act alike on connections and on mapped parameters.

use std::collections::HashMap;

use fmuloop_standard::Unit;

use super::xml::{Element, SspElement};
use crate::error::quoted_list;
use crate::system::Scale;
use crate::{Error, Result};

pub const BASE_UNITS: [&str; 8] = ["kg", "m", "s", "A", "K", "mol", "cd", "rad"];

#[derive(Clone)]
pub struct NamedUnit {
    pub name: String,
    pub meaning: Option<Unit>,
}

/// The units that a file defines.
#[derive(Default)]
pub struct Units(HashMap<String, Unit>);

impl Units {
    /// Those of a description or a parameter set.
    pub fn defined_in(owner: &Element) -> Result<Self> {
        let (mut units, mut corrected) = (Self::default(), Vec::new());
        for definition in owner.list("Units") {
            let Some(base) = definition.child("BaseUnit") else { continue };
            let mut exponents = [0; 8];
            for (exponent, name) in exponents.iter_mut().zip(BASE_UNITS) {
                *exponent = base.number(name)?.unwrap_or(0.0) as i32;
            }
            let Scale { factor, offset } = linear(base)?;
            if factor == 0.0 {
                return Err(base.error("a unit's factor cannot be zero"));
            }
            let name = definition.required("name")?.to_owned();
            let defined = Unit { exponents, factor, offset };
            let known = defined.correction(&name).inspect(|_| corrected.push(name.clone()));
            units.0.insert(name, known.unwrap_or(defined));
        }
        if !corrected.is_empty() {
            let names = quoted_list(corrected.iter().take(8));
            let message = format!("units that it defines wrongly get their usual meaning: {names}");
            owner.error(message).warn();
        }
        Ok(units)
    }

    pub fn defines(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// The `unit` of an element such as `Real`.
    pub fn of(&self, typed: &Element) -> Option<NamedUnit> {
        let name = typed.get("unit")?;
        // Spreadsheets put units in brackets.
        let meaning =
            self.0.get(name).copied().or_else(|| Unit::parse(name.trim_matches(['[', ']'])));
        Some(NamedUnit { name: name.to_owned(), meaning })
    }
}

/// What a connection or a mapping does to a number: it converts the unit, and then scales.
#[derive(Clone, Copy)]
pub struct Transformation {
    pub converts_units: bool,
    pub scale: Scale,
}

impl Transformation {
    pub const NONE: Self = Self { converts_units: true, scale: Scale::NONE };

    pub fn of(owner: &Element) -> Result<Self> {
        Ok(Self {
            converts_units: !owner.flag("suppressUnitConversion")?,
            scale: owner.child("LinearTransformation").map_or(Ok(Scale::NONE), linear)?,
        })
    }

    /// Where either end has no unit, nothing is converted.
    pub fn between(
        self,
        from: Option<&NamedUnit>,
        to: Option<&NamedUnit>,
        relative: bool,
    ) -> Result<Scale> {
        let (Some(from), Some(to), true) = (from, to, self.converts_units) else {
            return Ok(self.scale);
        };
        if from.name == to.name {
            return Ok(self.scale);
        }
        let meanings = from.meaning.zip(to.meaning);
        let conversion = meanings.and_then(|(from, to)| from.conversion_to(&to, relative));
        let conversion = conversion.ok_or_else(|| {
            let cause = if meanings.is_none() { ": one of them is not defined" } else { "" };
            Error::input(format!("{} does not convert to {}{cause}", from.name, to.name))
                .help("suppressUnitConversion=\"true\" passes the number on as it is")
        })?;
        Ok(Scale::from(conversion).then(self.scale))
    }
}

fn linear(element: &Element) -> Result<Scale> {
    Ok(Scale {
        factor: element.number("factor")?.unwrap_or(1.0),
        offset: element.number("offset")?.unwrap_or(0.0),
    })
}

/// The table of a Boolean, Integer or Enumeration mapping.
pub fn value_table(owner: &Element) -> Option<&Element> {
    owner.children.iter().find(|child| child.name.ends_with("MappingTransformation"))
}
