//! The variable groups of a model, from its `NAME_OspModelDescription.xml`.

use crate::system::ssp::{Element, File};
use crate::{Error, Result};

pub struct Groups {
    root: Element,
    label: String,
}

impl Groups {
    /// The file lies beside the FMU or the system, and is named after the model or the FMU. An error
    /// counts only once a connection needs a group.
    pub fn beside(fmu: &File, system: &File, model: &str) -> Result<Self> {
        let path = fmu.path();
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let names = [model, &stem].map(|it| format!("{it}_OspModelDescription.xml"));
        let found =
            names.iter().find_map(|name| fmu.sibling(name).or_else(|| system.sibling(name)));
        let missing =
            || Error::input(format!("{} has no groups: {} is missing", fmu.label(), names[0]));
        let file = found.ok_or_else(missing)?;
        Ok(Self { root: file.read_any_xml("OspModelDescription")?, label: file.label() })
    }

    /// The names of the variables in a group and in those within it, in the order of the file.
    pub fn variables(&self, name: &str) -> Result<Vec<&str>> {
        let mut groups = Vec::from_iter(self.root.list("VariableGroups"));
        // Outer groups come first.
        let mut next = 0;
        while let Some(&group) = groups.get(next) {
            if group.get("name") == Some(name) {
                let mut names = Vec::new();
                return collect(group, &mut names).map(|()| names);
            }
            groups.extend(group.children.iter().filter(|it| it.name != "Variable"));
            next += 1;
        }
        let error = Error::input(format!("{} has no group `{name}`", self.label));
        Err(error.suggest(name, groups.iter().filter_map(|group| group.get("name"))))
    }
}

fn collect<'a>(group: &'a Element, names: &mut Vec<&'a str>) -> Result {
    group.children.iter().try_for_each(|child| match &*child.name {
        "Variable" => child.required("ref").map(|name| names.push(name)).map_err(Error::from),
        _ => collect(child, names),
    })
}
