//! `fmuloop info`.

mod model;
mod system;

use std::path::Path;

use fmuloop_master::plan::Plan;
use fmuloop_standard::TypedValue;
use serde_json::{Value as Json, json};

use self::model::{model_json, model_text};
use self::system::{system_json, system_text};
use super::terminal;
use crate::{Result, System};

pub fn print(target: &Path, as_json: bool) -> Result {
    let system = System::open(target)?;
    system.warn_of_flaws();
    match (system.is_single, as_json) {
        (true, false) => terminal::print(&model_text(&system.components[0].fmu)),
        (true, true) => terminal::print_json(&model_json(&system.components[0].fmu)),
        (false, false) => terminal::print(&system_text(&system, &Plan::outline(&system)?)),
        (false, true) => terminal::print_json(&system_json(&system, &Plan::outline(&system)?)),
    }
}

fn value_json(value: &TypedValue) -> Json {
    match value {
        TypedValue::Real(number) => json!(number),
        TypedValue::Integer(number) => serde_json::to_value(number).unwrap_or(Json::Null),
        TypedValue::Boolean(flag) => json!(flag),
        TypedValue::String(text) => json!(text),
    }
}
