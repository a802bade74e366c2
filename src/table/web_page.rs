//! A table in a web page, which some programs save under the name of a workbook.

/// Its rows as lines with tabs. None for a text that is no such page.
pub fn to_text(text: &str) -> Option<String> {
    let page = Some(text.trim_start()).filter(|text| text.starts_with('<'))?;
    let (mut lines, mut is_in_cell) = (String::new(), false);
    for (tag, content) in page.split('<').filter_map(|part| part.split_once('>')) {
        match &*tag.split_whitespace().next().unwrap_or("").to_ascii_lowercase() {
            "td" | "th" => is_in_cell = true,
            "/td" | "/th" => {
                is_in_cell = false;
                lines.push('\t');
            }
            "/tr" => lines.push('\n'),
            "/table" => return Some(lines),
            _ => {}
        }
        if is_in_cell {
            lines += &html_escape::decode_html_entities(content)
                .replace(|c: char| c.is_whitespace() || c == '"', " ");
        }
    }
    None
}
