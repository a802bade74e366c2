//! The header with which a C program uses a model without its XML.

use fmuloop_standard::description::ModelDescription;

/// The name and text of the header that declares the functions.
pub const FUNCTIONS: (&str, &str) =
    ("fmuloop_fmi2.h", include_str!("../../include/fmuloop_fmi2.h"));

pub fn header(description: &ModelDescription, library: &str) -> String {
    let (model, functions) = (&description.name, FUNCTIONS.0);
    let comment = |text: &str| {
        format!("/* {} */", text.replace("*/", "* /").replace("/*", "/ *").replace("??", "?"))
    };
    let mut text = format!(
        "{}\n/* Written by {}. Link with -l{library}. */\n\n#ifndef {model}_H\n#define {model}_H\n\n\
         #include \"{functions}\"\n\n#define {model}_GUID \"{}\"\n",
        comment(&description.description),
        description.generation_tool,
        description.guid
    );
    for variable in &description.variables {
        let name = variable.name.replace(['[', '('], "_").replace([']', ')'], "");
        let unit = variable.unit.as_ref().map(|unit| format!(", in {unit}")).unwrap_or_default();
        let about = comment(&format!(
            "{} {}{unit}. {}",
            variable.ty.base(),
            variable.role(),
            variable.description
        ));
        text += &format!("\n{about}\n#define {model}_{name} {}u\n", variable.reference);
    }
    for enumeration in &description.enumerations {
        for (item, value, about) in &enumeration.items {
            text += &format!(
                "\n{}\n#define {model}_{}_{item} {value}\n",
                comment(about),
                enumeration.name
            );
        }
    }
    text + "\n#endif\n"
}
