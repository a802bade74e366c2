//! Names that would break OpenModelica's import, which pastes them into Modelica source.

use syn::ext::IdentExt;
use syn::{Error, Ident, Result};

/// Modelica's keywords and predefined names, and the names in OpenModelica's wrapper.
const RESERVED: &str = "algorithm and annotation block break class connect connector constant constrainedby \
    der discrete each else elseif elsewhen encapsulated end enumeration equation expandable extends external \
    false final flow for function if import impure in initial inner input loop model not operator or outer \
    output package parameter partial protected public pure record redeclare replaceable return stream then \
    time true type when while within \
    change pre reinit size terminal fmi2me fmi_x fmi_x_new fmi_z fmi_z_positive";

/// The variable's name, if every importer can take it.
pub fn variable_name(ident: &Ident) -> Result<String> {
    let name = ident.unraw().to_string();
    let is_snake_case = name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.chars().all(|c| matches!(c, 'a'..='z' | '0'..='9' | '_'));
    // OpenModelica turns `u[1]` into `u_1_` and `der(y)` into `der_y_`.
    if !is_snake_case || name.ends_with('_') {
        let message = "a variable's name is ASCII snake case, with no underscore at either end";
        return Err(Error::new(ident.span(), message));
    }
    if RESERVED.split_whitespace().any(|word| word == name) {
        let message =
            format!("`{name}` is reserved in Modelica, so OpenModelica could not import the FMU");
        return Err(Error::new(ident.span(), message));
    }
    Ok(name)
}
