//! Mends attributes that the schema forbids but whose meaning is clear, such as `"True"`.

use crate::Unit;
use crate::xml::Element;

/// Attributes of free text, which stay as they are.
const TEXTS: [&str; 7] =
    ["name", "instantiationToken", "modelName", "modelIdentifier", "guid", "description", "unit"];

/// Returns the first change, in words. None if there is nothing to mend.
pub fn mend(root: &mut Element) -> Option<String> {
    let mut changes = Vec::new();
    let is_fmi1 = root.raw("fmiVersion").is_some_and(|it| it.starts_with('1'));
    mend_all(root, is_fmi1, &mut changes);
    match changes.as_slice() {
        [] => None,
        [only] => Some(only.clone()),
        [first, rest @ ..] => {
            Some(format!("{first}, and {} more attributes are mended", rest.len()))
        }
    }
}

fn mend_all(element: &mut Element, is_fmi1: bool, changes: &mut Vec<String>) {
    let is_text = matches!(&*element.name, "String" | "Start");
    element.attributes.retain_mut(|(name, value)| {
        // An empty list of dependencies means "none", and a missing one "all".
        if is_text || TEXTS.contains(&name.as_str()) || name == "dependencies" {
            return true;
        }
        if value.trim().is_empty() {
            changes.push(format!("{name}=\"\" is ignored"));
            return false;
        }
        if let Some(meant) = meaning(name, value.trim(), is_fmi1) {
            changes.push(format!("{name}=\"{value}\" is read as \"{meant}\""));
            *value = meant;
        }
        true
    });
    element.children.iter_mut().for_each(|child| mend_all(child, is_fmi1, changes));
}

/// The standard's spelling of a value, if it is another.
fn meaning(attribute: &str, value: &str, is_fmi1: bool) -> Option<String> {
    let lower = value.to_lowercase();
    let meant = match (attribute, lower.as_str()) {
        // FMI 1.0 had these words.
        ("causality", "internal" | "none") if !is_fmi1 => "local",
        ("variability", "parameter") if !is_fmi1 => "fixed",
        ("causality", "calculatedparameter") => "calculatedParameter",
        ("causality", "structuralparameter") => "structuralParameter",
        ("causality" | "variability" | "initial", word) | (_, word @ ("true" | "false")) => word,
        // Old Microsoft C libraries print infinity like this.
        (_, "1.#inf") => "INF",
        (_, "-1.#inf") => "-INF",
        ("valueReference", number) if number.starts_with('-') => {
            return number.parse().ok().map(|signed: i32| signed.cast_unsigned().to_string());
        }
        (base, number) if Unit::BASES.contains(&base) => number.strip_suffix(".0")?,
        _ => return None,
    };
    (meant != value).then(|| meant.to_owned())
}
