//! `fmuloop list`.

use serde_json::json;

use super::terminal;
use crate::results::aligned;
use crate::studies::STUDIES;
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
        systems.push([name.to_string(), System::open(name)?.description.clone()]);
    }
    let studies: Vec<_> =
        STUDIES.iter().map(|study| [study.name, study.source].map(String::from)).collect();
    if as_json {
        let model = |row: &[String; 3]| {
            let [group, name, text] = row;
            json!({"name": name, "group": group, "description": text})
        };
        let named = |rows: &[[String; 2]]| {
            Vec::from_iter(
                rows.iter().map(|[name, text]| json!({"name": name, "description": text})),
            )
        };
        let models = Vec::from_iter(models.iter().map(model));
        return Ok(terminal::json(
            &json!({"models": models, "systems": named(&systems), "studies": named(&studies)}),
        ));
    }
    let [models, systems, studies] = [aligned(models), aligned(systems), aligned(studies)];
    Ok(format!("Models\n{models}\nSystems\n{systems}\nStudies\n{studies}"))
}
