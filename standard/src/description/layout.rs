//! FMI 3 variables, laid out as the scalars that the rest of fmuloop works with.
//!
//! An array has one value reference and moves whole. A master wires, records and solves for single
//! numbers. So each element becomes a [`Variable`] of its own, such as `A[1,2]`, whose `reference`
//! is its position in the list. The layout leads back from there to what the FMU declares.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::Arc;

use super::{Causality, MAX_VARIABLES, ModelDescription, Unknown, Variable};
use crate::TypedValue;
use crate::fmi2::Reference;
use crate::fmi3::Storage;

/// The names, descriptions and start values of all elements together.
const MAX_TEXT_BYTES: usize = 256 << 20;
/// Pairs of elements. An array that depends on another gives one for every two.
const MAX_DEPENDENCIES: usize = 20_000_000;

/// A variable as FMI 3 declares it.
#[derive(Clone, Debug, PartialEq)]
pub struct Declared {
    /// With its own name and value reference, and without a start value.
    pub variable: Variable,
    /// The type that it has in C.
    pub storage: Storage,
    /// None for a scalar.
    pub dimensions: Vec<Dimension>,
    /// None, one for all elements, or one for each.
    pub starts: Vec<TypedValue>,
    /// Other names, each with its display unit.
    pub aliases: Vec<(String, Option<String>)>,
    /// It may be touched only while one of these is active.
    pub clocks: Vec<Reference>,
    /// The state whose derivative it is.
    pub state: Option<Reference>,
}

/// The length of an array in one direction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dimension {
    /// This many.
    Fixed(u64),
    /// The value of a structural parameter or a constant.
    Sized(Reference),
}

/// A variable of type `Clock`.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs, reason = "the fields are the standard's")]
pub struct Clock {
    pub name: String,
    pub reference: Reference,
    pub causality: Causality,
    pub interval_variability: String,
    pub interval: Option<f64>,
    pub shift: f64,
}

impl Clock {
    /// Whether the importer is to activate it at even intervals.
    pub fn is_periodic(&self) -> bool {
        self.causality == Causality::Input
            && matches!(&*self.interval_variability, "constant" | "fixed" | "tunable")
    }
}

/// An entry of `ModelStructure`, and what it depends on.
pub(super) type Entry = (Reference, Option<Vec<Reference>>);

/// All of an FMI 3 description that the sizes of its arrays do not change.
#[derive(Debug, Default, PartialEq)]
#[allow(missing_docs, reason = "the fields are the standard's")]
pub struct Declarations {
    pub variables: Vec<Declared>,
    pub clocks: Vec<Clock>,
    pub(super) outputs: Vec<Entry>,
    pub(super) derivatives: Vec<Entry>,
    pub(super) initial_unknowns: Vec<Entry>,
    pub(super) indicators: Vec<Entry>,
}

/// Where a declared variable lies among the scalars.
#[derive(Clone, Debug, PartialEq)]
pub struct Extent {
    /// Row by row.
    pub elements: Range<usize>,
    /// Empty for a scalar.
    pub shape: Vec<usize>,
    /// Whether a structural parameter has voided its start values.
    pub is_voided: bool,
}

/// Empty for other versions of FMI.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    /// What the file says.
    pub declared: Arc<Declarations>,
    /// One for each declared variable.
    pub extents: Vec<Extent>,
    /// Further names of inputs and parameters, which have only one source and so only one index.
    pub aliases: Vec<(String, usize)>,
    /// The arrays by their names, as the index of the first element and that of the declaration.
    arrays: HashMap<String, (usize, usize)>,
    sizes: BTreeMap<Reference, u64>,
}

impl Layout {
    /// The index of the declaration that a scalar's `reference` belongs to.
    pub fn owner(&self, reference: Reference) -> usize {
        self.extents.partition_point(|extent| extent.elements.end <= reference as usize)
    }

    /// The declaration of a scalar.
    pub fn declaration(&self, variable: &Variable) -> Option<&Declared> {
        self.declared.variables.get(self.owner(variable.reference))
    }

    /// The indices of an array's elements, and its shape.
    pub fn array(&self, name: &str) -> Option<(Range<usize>, &[usize])> {
        let &(first, owner) = self.arrays.get(name)?;
        let Extent { elements, shape, .. } = &self.extents[owner];
        Some((first..first + elements.len(), shape))
    }

    /// Whether this variable's value is the length of some array.
    pub fn sizes_arrays(&self, variable: &Variable) -> bool {
        variable.causality == Causality::StructuralParameter
            && self
                .declaration(variable)
                .is_some_and(|it| self.sizes.contains_key(&it.variable.reference))
    }
}

/// The subscripts of each element of an array, row by row, such as `[1,2]`.
pub fn subscripts(shape: &[usize]) -> impl Iterator<Item = String> {
    (0..shape.iter().product()).map(move |mut rest: usize| {
        let mut indices = vec![String::new(); shape.len()];
        for (index, length) in indices.iter_mut().zip(shape).rev() {
            *index = (rest % length + 1).to_string();
            rest /= length;
        }
        if shape.is_empty() { String::new() } else { format!("[{}]", indices.join(",")) }
    })
}

impl ModelDescription {
    /// The same model with another value for a structural parameter that is the length of arrays.
    pub fn resized(&self, parameter: &Variable, size: u64) -> Result<Self, String> {
        let mut resized = self.clone();
        let reference = self.layout.declaration(parameter).map(|it| it.variable.reference);
        resized.layout.sizes.extend(reference.map(|reference| (reference, size)));
        resized.lay_out().map(|()| resized)
    }

    /// Makes the variables and the model's structure from the declarations.
    pub(super) fn lay_out(&mut self) -> Result<(), String> {
        let declared = Arc::clone(&self.layout.declared);
        let owners = declared.variables.iter().map(|it| it.variable.reference).zip(0..).collect();
        self.layout.measure(&owners)?;
        let extent = |reference: &Reference| Some(&self.layout.extents[*owners.get(reference)?]);

        let mut variables = Vec::new();
        for (own, Extent { elements, shape, is_voided }) in
            declared.variables.iter().zip(&self.layout.extents)
        {
            let states = own.state.as_ref().and_then(extent).map(|it| &it.elements);
            if states.is_some_and(|states| states.len() != elements.len()) {
                return Err(format!("`{}` is not of the size of its state", own.variable.name));
            }
            let start = |position: usize| match &own.starts[..] {
                _ if *is_voided => None,
                [only] => Some(only.clone()),
                starts => starts.get(position).cloned(),
            };
            variables.extend(subscripts(shape).enumerate().map(|(position, subscript)| Variable {
                name: own.variable.name.clone() + &subscript,
                reference: (elements.start + position) as Reference,
                start: start(position),
                derivative_of: states.map(|states| states.start + position),
                ..own.variable.clone()
            }));
        }

        let mut room = MAX_DEPENDENCIES;
        let mut unknowns = |entries: &[Entry], is_needed: bool| {
            let mut unknowns = Vec::new();
            for (Extent { elements, .. }, knowns) in
                entries.iter().filter_map(|(it, knowns)| Some((extent(it)?, knowns)))
            {
                let knowns = knowns
                    .as_ref()
                    .map(|it| it.iter().filter_map(extent).map(|it| it.elements.clone()));
                let count = knowns.clone().map_or(0, |it| it.map(|it| it.len()).sum::<usize>());
                // Without a list it depends on everything, which only for an output means something else.
                let is_kept = is_needed || count * elements.len() <= room / 4;
                let pairs = elements.len() * (1 + if is_kept { count } else { 0 });
                room = room.checked_sub(pairs).ok_or_else(|| {
                    format!(
                        "the elements of its arrays have more than {MAX_DEPENDENCIES} dependencies"
                    )
                })?;
                let dependencies = knowns
                    .filter(|_| is_kept && !elements.is_empty())
                    .map(|it| it.flatten().collect());
                unknowns.extend(
                    elements
                        .clone()
                        .map(|index| Unknown { index, dependencies: dependencies.clone() }),
                );
            }
            Ok::<_, String>(unknowns)
        };
        self.outputs = unknowns(&declared.outputs, true)?;
        self.derivatives = unknowns(&declared.derivatives, false)?;
        self.initial_unknowns = unknowns(&declared.initial_unknowns, false)?;
        self.event_indicators = unknowns(&declared.indicators, false)?.len();
        self.variables = variables;
        self.add_aliases(&declared)
    }

    fn add_aliases(&mut self, declared: &Declarations) -> Result<(), String> {
        let Layout { extents, aliases, arrays, .. } = &mut self.layout;
        (*aliases, *arrays) = Default::default();
        let mut copies = HashMap::<usize, Vec<usize>>::new();
        for (owner, (own, Extent { elements, shape, .. })) in
            declared.variables.iter().zip(&*extents).enumerate()
        {
            let mut name_array = |name: &String, first| {
                arrays.extend((!shape.is_empty()).then(|| (name.clone(), (first, owner))));
            };
            name_array(&own.variable.name, elements.start);
            for (alias, display_unit) in &own.aliases {
                let names = subscripts(shape).map(|it| alias.clone() + &it).zip(elements.clone());
                if own.variable.is_given() {
                    name_array(alias, elements.start);
                    aliases.extend(names);
                    continue;
                }
                name_array(alias, self.variables.len());
                for (name, index) in names {
                    copies.entry(index).or_default().push(self.variables.len());
                    let (original, display_unit) =
                        (self.variables[index].clone(), display_unit.clone());
                    self.variables.push(Variable {
                        name,
                        display_unit,
                        derivative_of: None,
                        ..original
                    });
                }
            }
        }
        let mut room = MAX_DEPENDENCIES;
        for list in [&mut self.outputs, &mut self.initial_unknowns] {
            for position in 0..list.len() {
                for &index in copies.get(&list[position].index).into_iter().flatten() {
                    let count = 1 + list[position].dependencies.as_ref().map_or(0, Vec::len);
                    room =
                        room.checked_sub(count).ok_or("its aliases have too many dependencies")?;
                    list.push(Unknown { index, ..list[position].clone() });
                }
            }
        }
        Ok(())
    }
}

impl Layout {
    /// Works out the extents. `owners` has the index of each declaration by its value reference.
    fn measure(&mut self, owners: &HashMap<Reference, usize>) -> Result<(), String> {
        let (mut next, mut count, mut text) = (0, 0_usize, 0_usize);
        self.extents.clear();
        for own in &self.declared.variables {
            let name = &own.variable.name;
            let (mut shape, mut length, mut usual) = (Vec::new(), 1_usize, 1_usize);
            for dimension in &own.dimensions {
                let (size, start) = match *dimension {
                    Dimension::Fixed(size) => (size, size),
                    Dimension::Sized(reference) => {
                        let parameter =
                            owners.get(&reference).map(|&it| &self.declared.variables[it]);
                        let start = match parameter.map(|it| &it.starts[..]) {
                            Some(&[TypedValue::Integer(start)]) => u64::try_from(start).ok(),
                            _ => None,
                        };
                        let start = start.ok_or_else(|| {
                            format!("`{name}` takes a length from {reference}, which is no whole number with a start value")
                        })?;
                        (*self.sizes.entry(reference).or_insert(start), start)
                    }
                };
                let [size, start] =
                    [size, start].map(|it| it.min(MAX_VARIABLES as u64 + 1) as usize);
                (length, usual) = (length.saturating_mul(size), usual.saturating_mul(start));
                shape.push(size);
            }
            let copies = length.saturating_mul(1 + own.aliases.len());
            count = count.saturating_add(copies);
            if count > MAX_VARIABLES {
                return Err(format!(
                    "with `{name}` it has more than {MAX_VARIABLES} variables and elements"
                ));
            }
            text = text.saturating_add(copies.saturating_mul(own.text_bytes()));
            if text > MAX_TEXT_BYTES {
                return Err(format!("with `{name}` the texts of its elements are above 256 MiB"));
            }
            if own.starts.len() > 1 && own.starts.len() != usual {
                return Err(format!(
                    "`{name}` has {} start values for {usual} elements",
                    own.starts.len()
                ));
            }
            let is_changed = |dimension: &Dimension| matches!(dimension, Dimension::Sized(it) if self.declared.variables[owners[it]].starts != [TypedValue::Integer(self.sizes[it].into())]);
            let is_voided = own.starts.len() > 1 && own.dimensions.iter().any(is_changed);
            // An empty array has no use for its other lengths, whose product could overflow.
            shape.iter_mut().filter(|_| length == 0).for_each(|size| *size = 0);
            self.extents.push(Extent { elements: next..next + length, shape, is_voided });
            next += length;
        }
        Ok(())
    }
}

impl Declared {
    /// The most that one of its elements takes.
    fn text_bytes(&self) -> usize {
        let Variable { name, description, unit, display_unit, declared_type, .. } = &self.variable;
        let start = match &self.starts[..] {
            [TypedValue::String(text)] => text.len(),
            _ => 0,
        };
        let alias = self
            .aliases
            .iter()
            .map(|(name, unit)| name.len() + unit.as_ref().map_or(0, String::len));
        let texts =
            [unit, display_unit, declared_type].into_iter().flatten().chain([name, description]);
        texts.map(String::len).sum::<usize>()
            + start
            + alias.max().unwrap_or(0)
            + 2 * self.dimensions.len()
    }
}
