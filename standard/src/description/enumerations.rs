//! The enumeration types of a description.

use std::collections::BTreeMap;

/// An enumeration type.
#[derive(Clone, Debug, PartialEq)]
pub struct Enumeration {
    /// The name that variables use.
    pub name: String,
    /// Name, value and description of each item.
    pub items: Vec<(String, i32, String)>,
}

/// In the order of their declaration, and quick to find by name.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Enumerations {
    types: Vec<Enumeration>,
    by_name: BTreeMap<String, usize>,
}

impl Enumerations {
    /// Adds a type, unless there is one of its name.
    pub fn insert(&mut self, enumeration: Enumeration) {
        self.by_name.entry(enumeration.name.clone()).or_insert_with(|| {
            self.types.push(enumeration);
            self.types.len() - 1
        });
    }

    /// The type of this name.
    pub fn get(&self, name: &str) -> Option<&Enumeration> {
        self.by_name.get(name).map(|&index| &self.types[index])
    }

    /// All types.
    pub fn iter(&self) -> std::slice::Iter<'_, Enumeration> {
        self.types.iter()
    }
}

impl<'a> IntoIterator for &'a Enumerations {
    type Item = &'a Enumeration;
    type IntoIter = std::slice::Iter<'a, Enumeration>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl FromIterator<Enumeration> for Enumerations {
    fn from_iter<I: IntoIterator<Item = Enumeration>>(types: I) -> Self {
        let mut all = Self::default();
        types.into_iter().for_each(|enumeration| all.insert(enumeration));
        all
    }
}
