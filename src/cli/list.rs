//! `fmuloop list`.

use serde_json::json;

use super::terminal;
use crate::{Result, System, builtin};

pub fn list(as_json: bool) -> Result<String> {
    let mut models = Vec::new();
    for entry in builtin::models() {
        models.push(
            [entry.group(), entry.name(), &builtin::model(entry.name())?.description.description]
                .map(String::from),
        );
    }
    let mut systems = Vec::new();
    for (name, _) in builtin::SYSTEMS {
        systems.push([name.to_string(), System::open(name)?.description]);
    }
    if as_json {
        let models = models
            .iter()
            .map(|[group, name, text]| json!({"name": name, "group": group, "description": text}));
        let systems = systems.iter().map(|[name, text]| json!({"name": name, "description": text}));
        return Ok(terminal::json(
            &json!({"models": Vec::from_iter(models), "systems": Vec::from_iter(systems), "studies": []}),
        ));
    }
    Ok(format!("Models\n{}\nSystems\n{}", terminal::table(models), terminal::table(systems)))
}
