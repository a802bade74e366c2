//! The page `documentation/index.html` inside an FMU.

use fmuloop_standard::description::ModelDescription;
use html_escape::encode_text;

use super::listing;

const STYLE: &str = "body{font:15px/1.5 system-ui,sans-serif;max-width:70em;margin:2em auto;padding:0 1em}\
    table{border-collapse:collapse}th,td{text-align:left;vertical-align:top;padding:.2em .8em .2em 0;\
    border-bottom:1px solid #ddd}";

pub fn page(description: &ModelDescription, documentation: &str) -> String {
    let name = encode_text(&description.name);
    let paragraphs: String = documentation.split("\n\n").map(paragraph).collect();
    let row = |tag: &str, cells: &[String]| {
        let cells: String =
            cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", encode_text(cell))).collect();
        format!("<tr>{cells}</tr>\n")
    };
    let header = row("th", &listing::HEADINGS.map(String::from));
    let rows: String = listing::rows(description).iter().map(|cells| row("td", cells)).collect();
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<title>{name}</title>\n\
         <style>{STYLE}</style>\n<h1>{name}</h1>\n{paragraphs}<table>\n{header}{rows}</table>\n\
         <p>Made by {}.</p>\n</html>\n",
        encode_text(&description.generation_tool)
    )
}

/// Doc comments use no Markdown beyond code spans and fenced blocks.
fn paragraph(text: &str) -> String {
    let text = encode_text(text);
    if let Some(block) = text.strip_prefix("```text\n") {
        return format!("<pre>{}</pre>\n", block.trim_end_matches("\n```"));
    }
    let mark = |(index, part): (usize, &str)| {
        if index % 2 == 1 { format!("<code>{part}</code>") } else { part.into() }
    };
    format!("<p>{}</p>\n", text.split('`').enumerate().map(mark).collect::<String>())
}
