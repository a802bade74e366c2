//! Mends attributes that the schema forbids but whose meaning is clear, such as `"True"`.

use quick_xml::events::attributes::Attribute;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, Writer};

/// Attributes of free text, which stay as they are.
const TEXTS: [&str; 6] = ["name", "modelName", "modelIdentifier", "guid", "description", "unit"];

/// The mended description and the first change, in words. None if there is nothing to mend.
pub fn mend(xml: &str) -> Option<(String, String)> {
    let (mut reader, mut writer) = (Reader::from_str(xml), Writer::new(Vec::new()));
    let mut changes = Vec::new();
    loop {
        let event = match reader.read_event().ok()? {
            Event::Start(tag) => Event::Start(mend_tag(&tag, &mut changes)?),
            Event::Empty(tag) => Event::Empty(mend_tag(&tag, &mut changes)?),
            Event::Eof => break,
            other => other,
        };
        writer.write_event(event).ok()?;
    }
    let summary = match changes.as_slice() {
        [] => return None,
        [only] => only.clone(),
        [first, rest @ ..] => format!("{first}, and {} more attributes are mended", rest.len()),
    };
    Some((String::from_utf8(writer.into_inner()).ok()?, summary))
}

fn mend_tag(tag: &BytesStart, changes: &mut Vec<String>) -> Option<BytesStart<'static>> {
    let (element, known) = (tag.name().into_inner(), changes.len());
    let mut mended = BytesStart::new(element.to_owned());
    for attribute in tag.attributes() {
        let Attribute { key, value } = attribute.ok()?;
        let name = key.into_inner();
        // An empty list of dependencies means "none", and a missing one "all".
        let stays = TEXTS.contains(&name) || name == "dependencies" || element == "String";
        if !stays && value.trim().is_empty() {
            changes.push(format!("{name}=\"\" is ignored"));
            continue;
        }
        let meant = if stays { None } else { meaning(name, value.trim()) };
        changes.extend(meant.iter().map(|new| format!("{name}=\"{value}\" is read as \"{new}\"")));
        let value = meant.unwrap_or_else(|| value.replace('"', "&quot;"));
        mended.push_attribute(Attribute { key, value: value.into() });
    }
    // A tag that needs nothing keeps its lines, for the place of a later error.
    Some(if changes.len() > known { mended } else { tag.to_owned() })
}

/// The standard's spelling of a value, if it is another.
fn meaning(attribute: &str, value: &str) -> Option<String> {
    let lower = value.to_lowercase();
    let meant = match (attribute, lower.as_str()) {
        // FMI 1.0 had these words.
        ("causality", "internal" | "none") => "local",
        ("variability", "parameter") => "fixed",
        ("causality", "calculatedparameter") => "calculatedParameter",
        ("causality" | "variability" | "initial", word) | (_, word @ ("true" | "false")) => word,
        // Old Microsoft C libraries print infinity like this.
        (_, "1.#inf") => "INF",
        (_, "-1.#inf") => "-INF",
        ("valueReference", number) if number.starts_with('-') => {
            return number.parse().ok().map(|signed: i32| signed.cast_unsigned().to_string());
        }
        ("kg" | "m" | "s" | "A" | "K" | "mol" | "cd" | "rad", number) => {
            number.strip_suffix(".0")?
        }
        _ => return None,
    };
    (meant != value).then(|| meant.to_owned())
}
