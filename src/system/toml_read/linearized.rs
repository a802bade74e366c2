//! The key `linearized`: a file from `fmuloop linearize`, as a component's parameters.

use std::path::Path;

use toml_edit::DocumentMut;

use crate::error::require;
use crate::{Error, Result, System, Value, text};

/// The `format` of such a file.
pub const LINEAR_FORMAT: i64 = 1;
const KEYS: [&str; 7] =
    ["a", "b", "c", "d", "operating_state", "operating_input", "operating_output"];
/// Each list of units, and the parameter whose elements are in them.
const UNITS: [(&str, &str); 3] = [
    ("state_units", "operating_state"),
    ("input_units", "operating_input"),
    ("output_units", "operating_output"),
];

impl System {
    /// Sets those of the file's values for which the component has a parameter.
    pub(super) fn load_linear_model(&mut self, component: &str, path: &Path) -> Result {
        let unfit = |cause: &dyn std::fmt::Display| {
            Error::file("read", path, cause).help("`fmuloop linearize -o` writes such a file")
        };
        let file: DocumentMut = text::read_within(path, text::MAX_TOML_BYTES)?
            .parse()
            .map_err(|cause| unfit(&cause))?;
        if file.get("format").and_then(|item| item.as_integer()) != Some(LINEAR_FORMAT) {
            return Err(unfit(&format_args!("it is no linear model of format {LINEAR_FORMAT}")));
        }
        let has = |system: &Self, key: &str| system.has_variable(&format!("{component}.{key}"));
        require!(has(self, "a") && has(self, "b"), "`{component}` has no matrices `a` and `b`");
        for key in KEYS {
            let found =
                file.get(key).and_then(|item| item.as_value()).filter(|value| value.is_array());
            let value = Value::from_toml(
                found.ok_or_else(|| unfit(&format_args!("it has no array `{key}`")))?,
            );
            if key == "d" && !has(self, key) && has(self, "c") {
                require!(
                    value.is_ok_and(|d| is_zero(&d)),
                    "`d` in {} is not zero, and `{component}` cannot allow for an input that acts on an output at once",
                    path.display()
                );
            } else if has(self, key) {
                value
                    .and_then(|value| self.set(&format!("{component}.{key}"), value).map(drop))
                    .map_err(|error| {
                        error.context(format_args!("`{key}` in {}", path.display()))
                    })?;
            }
        }
        for (list, key) in UNITS {
            let units = file.get(list).and_then(|it| it.as_array()).into_iter().flatten();
            let Ok(port) = self.port(&format!("{component}.{key}")) else { continue };
            for (column, unit) in units.map(|it| it.as_str().unwrap_or("")).enumerate() {
                // A unit that only its FMU knows, or that the block's `units` overrule, stays out.
                _ = self.state_unit(port, column, unit);
            }
        }
        self.inner_files.push(path.to_owned());
        Ok(())
    }
}

fn is_zero(value: &Value) -> bool {
    value.items().map_or(*value == Value::Number(0.0), |items| items.iter().all(is_zero))
}
