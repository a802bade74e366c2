//! What `#[derive(Model)]` records about a struct.

use fmuloop_standard::{Type, Unit};

use crate::slot::{Item, Memory, Slot};

/// A struct whose fields are the variables of an FMU. Implement it with
/// [`derive(Model)`](macro@crate::Model).
pub trait Model: Send + Sized + 'static {
    #[doc(hidden)]
    const DECLARATION: &'static Declaration;

    /// The model with its start values.
    fn start() -> Self;

    #[doc(hidden)]
    fn assign(&mut self, source: &Self);
    #[doc(hidden)]
    fn slot(&self, field: usize) -> &dyn Slot;
    #[doc(hidden)]
    fn slot_mut(&mut self, field: usize) -> &mut dyn Slot;
    #[doc(hidden)]
    fn memory(&self, index: usize) -> &dyn Memory;
    #[doc(hidden)]
    fn memory_mut(&mut self, index: usize) -> &mut dyn Memory;
    /// Copies the first `states.len()` states out of the fields.
    #[doc(hidden)]
    fn read_states(&self, states: &mut [f64]);
    /// Copies the first `states.len()` states into the fields.
    #[doc(hidden)]
    fn write_states(&mut self, states: &[f64]);
    #[doc(hidden)]
    fn results_are_finite(&self) -> bool;
    /// The value of a Real output or local, and NaN for any other reference.
    #[doc(hidden)]
    fn real_result(&self, reference: u32) -> f64;
    /// Returns whether the reference is that of a Real input, and the value suits it.
    #[doc(hidden)]
    fn try_set_real_input(&mut self, reference: u32, value: f64) -> bool;
}

/// Value references from here on stand for derivatives: `DERIVATIVES + r` is that of state `r`.
pub const DERIVATIVES: u32 = 1 << 20;

/// A model's variables and documentation.
#[derive(Debug)]
pub struct Declaration {
    /// The model identifier.
    pub name: &'static str,
    /// The crate that holds the model.
    pub package: &'static str,
    /// The struct's doc comment.
    pub documentation: &'static str,
    /// Stop time of the default experiment.
    pub stop: f64,
    /// Step of the default experiment.
    pub step: f64,
    /// Whether its money may be in any one currency.
    pub any_currency: bool,
    /// A line `field=relation` for each `unit_of`. One text takes less room in an FMU's binary
    /// than a member of every field.
    pub unit_relations: &'static str,
    /// The fields that are variables.
    pub fields: &'static [Field],
    /// For each value reference, the index of its field.
    pub owners: &'static [u16],
    /// The names of the fields that only a saved state shows.
    pub memories: &'static [&'static str],
}

/// Who gives a variable its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Role {
    /// The importer, before the run.
    Parameter,
    /// The importer, at any time.
    Tunable,
    /// Another component.
    Input,
    /// The model, for other components.
    Output,
    /// The model, for inspection.
    Local,
}

/// How a continuous state gets its first value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Initial {
    /// From its start value, which the importer may change.
    Exact,
    /// From the model's `initialize`.
    Calculated,
}

/// One field with its attribute. An array is one field with a value reference per element.
#[derive(Debug)]
#[allow(missing_docs, reason = "most fields repeat the attribute of the same name")]
pub struct Field {
    pub name: &'static str,
    pub description: &'static str,
    pub role: Role,
    pub ty: Type,
    /// The value reference of the first element.
    pub reference: u32,
    /// The length, if the field is an array.
    pub array: Option<usize>,
    /// The type's name and items, if it is an enumeration.
    pub enumeration: Option<(&'static str, &'static [Item])>,
    pub state: Option<Initial>,
    pub discrete: bool,
    pub initial: bool,
    pub feedback: bool,
    /// Indices of the input fields that act on this output at once.
    pub feedthrough: &'static [usize],
    pub unit: Option<&'static str>,
    pub display: Option<&'static str>,
    pub relative: bool,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub nominal: Option<f64>,
}

impl Field {
    /// The number of scalar variables in the field.
    pub const fn scalars(&self) -> usize {
        match self.array {
            Some(length) => length,
            None => 1,
        }
    }

    /// The element that a reference stands for, if this field is Real and has it.
    #[inline(always)]
    pub fn real_element(&self, reference: u32) -> Option<usize> {
        let element = reference.wrapping_sub(self.reference) as usize;
        (self.ty == Type::Real && element < self.scalars()).then_some(element)
    }

    /// Whether a number is finite and within the bounds.
    #[inline(always)]
    pub fn admits(&self, value: f64) -> bool {
        value.is_finite()
            && self.min.is_none_or(|min| value >= min)
            && self.max.is_none_or(|max| value <= max)
    }

    /// The bound in place of a value that rounding or a solver's probe has put just beyond it.
    pub(crate) fn forgive(&self, value: f64) -> f64 {
        // A bound of 1e-9 is there to keep out zero, so only zero itself borrows the nominal size.
        let slack = |bound: f64| {
            1e-5 * if bound == 0.0 { 0.01 * self.nominal.unwrap_or(1.0) } else { bound.abs() }
        };
        match (self.min, self.max) {
            (Some(min), _) if value < min && value >= min - slack(min) => min,
            (_, Some(max)) if value > max && value <= max + slack(max) => max,
            _ => value,
        }
    }

    /// Whether the importer may give the start value.
    pub(crate) fn has_start(&self) -> bool {
        !matches!(self.role, Role::Output | Role::Local) || self.state == Some(Initial::Exact)
    }

    pub(crate) fn element_name(&self, element: usize) -> String {
        match self.array {
            Some(_) => format!("{}[{}]", self.name, element + 1),
            None => self.name.to_owned(),
        }
    }
}

/// One scalar variable: an element of a field.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub field: &'static Field,
    pub index: usize,
    pub element: usize,
}

impl Place {
    pub fn name(self) -> String {
        self.field.element_name(self.element)
    }

    pub fn reference(self) -> u32 {
        self.field.reference + self.element as u32
    }
}

impl Declaration {
    /// The table for [`Self::owners`]; `N` is the number of scalar variables.
    pub const fn owners_of<const N: usize>(fields: &[Field]) -> [u16; N] {
        let mut owners = [0; N];
        let (mut reference, mut index) = (0, 0);
        while reference < N {
            if reference < fields[index].reference as usize + fields[index].scalars() {
                owners[reference] = index as u16;
                reference += 1;
            } else {
                index += 1;
            }
        }
        owners
    }

    /// The number of continuous states.
    pub const fn states(&self) -> usize {
        let (mut count, mut index) = (0, 0);
        while index < self.fields.len() {
            if self.fields[index].state.is_some() {
                count += self.fields[index].scalars();
            }
            index += 1;
        }
        count
    }

    #[inline]
    pub(crate) fn place(&self, reference: u32) -> Option<Place> {
        let index = usize::from(*self.owners.get(reference as usize)?);
        let field = &self.fields[index];
        Some(Place { field, index, element: (reference - field.reference) as usize })
    }

    /// Every scalar variable, in the order of the value references.
    pub(crate) fn places(&self) -> impl Iterator<Item = Place> {
        (0..).map_while(|reference| self.place(reference))
    }

    /// The parameter `sample_time`, which also marks a continuous model that reads its inputs on a
    /// clock.
    pub(crate) fn sample_time(&self) -> Option<Place> {
        self.places().find(|place| place.field.name == "sample_time" && place.field.has_start())
    }

    pub(crate) fn state_places(&self) -> impl Iterator<Item = Place> {
        self.places().filter(|place| place.field.state.is_some())
    }

    pub(crate) fn state_name(&self, state: usize) -> String {
        self.state_places().nth(state).map(Place::name).unwrap_or_default()
    }
}

/// For the derive's check of `unit` and `display`.
pub const fn unit_is_known(text: &str) -> bool {
    Unit::parse(text).is_some()
}

/// For the derive's check that `display` measures the same thing as `unit`.
pub const fn units_agree(unit: &str, display: &str) -> bool {
    match (Unit::parse(unit), Unit::parse(display)) {
        (Some(unit), Some(display)) => unit.measures_the_same_as(&display),
        // An unknown unit has an error of its own.
        _ => true,
    }
}
