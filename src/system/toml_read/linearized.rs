//! The key `linearized`: a file from `fmuloop linearize`, as a component's parameters.

use std::path::Path;

use fmuloop_master::system::value::parse_unit;
use toml_edit::DocumentMut;

use crate::error::require;
use crate::{Error, Result, System, Value, text};

/// The `format` of such a file.
pub const LINEAR_FORMAT: i64 = 1;
const KEYS: [&str; 7] =
    ["a", "b", "c", "d", "operating_state", "operating_input", "operating_output"];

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
        warn_of_other_units(&file, component, path);
        self.inner_files.push(path.to_owned());
        Ok(())
    }
}

/// The blocks have no units, so they cannot convert to those of the file.
fn warn_of_other_units(file: &DocumentMut, component: &str, path: &Path) {
    let lists = ["state_units", "input_units", "output_units"]
        .map(|key| file.get(key).and_then(|it| it.as_array()));
    let is_other =
        |name: &&str| parse_unit(name).is_ok_and(|unit| (unit.factor, unit.offset) != (1.0, 0.0));
    if let Some(unit) =
        lists.into_iter().flatten().flatten().filter_map(|it| it.as_str()).find(is_other)
    {
        let message = format!(
            "{} counts in {unit}, and `{component}` does not convert to that",
            path.display()
        );
        Error::input(message)
            .help("give it plain numbers, and wire it to the signals that were linearized")
            .warn();
    }
}

fn is_zero(value: &Value) -> bool {
    value.items().map_or(*value == Value::Number(0.0), |items| items.iter().all(is_zero))
}
