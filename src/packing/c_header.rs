//! The header with which a C program uses a model without its XML.

use std::collections::HashSet;

use fmuloop_standard::description::ModelDescription;

/// The name and text of the header that declares the functions.
pub const FUNCTIONS: (&str, &str) =
    ("fmuloop_fmi2.h", include_str!("../../include/fmuloop_fmi2.h"));

/// A text as a name in C.
pub fn identifier(text: &str) -> String {
    let name = text.replace([']', ')'], "").replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) { name } else { format!("fmu_{name}") }
}

/// One that carries a resource may be longer than C allows a string literal to be.
fn guid(ModelDescription { name, guid, .. }: &ModelDescription) -> String {
    if guid.len() < 500 {
        return format!("#define {name}_GUID \"{guid}\"\n");
    }
    let line = |bytes: &[u8]| String::from_iter(bytes.iter().map(|byte| format!("{byte},")));
    let lines = Vec::from_iter(guid.as_bytes().chunks(32).map(line)).join("\n    ");
    format!("static const char {name}_GUID[] = {{\n    {lines}0}};\n")
}

/// `resources` is the folder that the program has to name, if there is one.
pub fn header(description: &ModelDescription, library: &str, resources: Option<&str>) -> String {
    let (model, functions) = (&description.name, FUNCTIONS.0);
    let comment = |text: &str| {
        format!("/* {} */", text.replace("*/", "* /").replace("/*", "/ *").replace("??", "?"))
    };
    let mut text = format!(
        "{}\n/* Written by {}. Link with -l{library}. */\n\n#ifndef {model}_H\n#define {model}_H\n\n\
         #include \"{functions}\"\n\n{}",
        comment(&description.description),
        description.generation_tool,
        guid(description)
    );
    if let Some(folder) = resources {
        text += &format!(
            "\n/* fmi2Instantiate needs the path of this folder. */\n#define {model}_RESOURCES \"{folder}\"\n"
        );
    }
    let mut taken =
        HashSet::<_>::from_iter(["H", "GUID", "RESOURCES"].map(|it| format!("{model}_{it}")));
    let mut unique = |name: &str| {
        let mut name = identifier(&format!("{model}_{name}"));
        while !taken.insert(name.clone()) {
            name.push('_');
        }
        name
    };
    for variable in &description.variables {
        let name = unique(&variable.name);
        let unit = variable.unit.as_ref().map(|unit| format!(", in {unit}")).unwrap_or_default();
        let about = comment(&format!(
            "{} {}{unit}. {}",
            variable.ty.base(),
            variable.role(),
            variable.description
        ));
        text += &format!("\n{about}\n#define {name} {}u\n", variable.reference);
    }
    for enumeration in &description.enumerations {
        for (item, value, about) in &enumeration.items {
            text += &format!(
                "\n{}\n#define {} {value}\n",
                comment(about),
                unique(&format!("{}_{item}", enumeration.name))
            );
        }
    }
    text + "\n#endif\n"
}
