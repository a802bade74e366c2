//! Puts a page together. Whatever comes from a file goes in as text, never as markup.

use html_escape::encode_text;

use super::figure::Figure;

const LIBRARY: &str = include_str!(concat!(env!("OUT_DIR"), "/plotly.base64"));
/// The page may load nothing, and can send nothing anywhere.
const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:";
const MAX_TEXT: usize = 200;
const MAX_TABLE_BYTES: usize = 250_000;

#[derive(Default)]
pub struct Page {
    title: String,
    body: String,
}

impl Page {
    pub fn new(title: &str, summary: &str) -> Self {
        let title = encode_text(&shortened(title)).into_owned();
        let mut page = Self { body: format!("<h1>{title}</h1>\n"), title };
        page.text(&summary.chars().take(10 * MAX_TEXT).collect::<String>());
        page
    }

    pub fn append(&mut self, rest: Self) {
        self.body += &rest.body;
    }

    pub fn heading(&mut self, text: &str) {
        self.body += &format!("<h2>{}</h2>\n", encode_text(text));
    }

    pub fn text(&mut self, text: &str) {
        self.body += &format!("<p>{}</p>\n", encode_text(text));
    }

    pub fn alert(&mut self, text: &str) {
        self.body += &format!("<p class=\"alert\">{}</p>\n", encode_text(text));
    }

    /// The caller has escaped the text within.
    pub fn svg(&mut self, svg: &str) {
        self.body += &format!("<div class=\"diagram\">{svg}</div>\n");
    }

    pub fn figure(&mut self, figure: &Figure) {
        let data = figure.to_json().to_string().replace('<', "\\u003c");
        self.body += &format!(
            "<div class=\"figure\"></div><script type=\"application/json\">{data}</script>\n"
        );
    }

    pub fn table(&mut self, headings: &[&str], rows: impl Iterator<Item = Vec<String>>) {
        let cells = |tag: &str, cells: &mut dyn Iterator<Item = &str>| {
            let cells: String = cells
                .map(|cell| format!("<{tag}>{}</{tag}>", encode_text(&shortened(cell))))
                .collect();
            format!("<tr>{cells}</tr>\n")
        };
        let mut table = cells("th", &mut headings.iter().copied());
        let mut left_out = 0;
        for row in rows {
            match table.len() {
                ..MAX_TABLE_BYTES => table += &cells("td", &mut row.iter().map(String::as_str)),
                _ => left_out += 1,
            }
        }
        self.body += &format!("<table>\n{table}</table>\n");
        if left_out > 0 {
            self.text(&format!("{left_out} more rows are left out."));
        }
    }

    pub fn finish(self) -> String {
        let Self { title, body } = self;
        let (style, script) = (include_str!("page.css"), include_str!("page.js"));
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
             <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n{body}\
             <footer>Made by fmuloop {}. Plots by plotly.js, © Plotly, Inc., MIT licence.</footer>\n\
             <script id=\"library\" type=\"application/octet-stream\">{LIBRARY}</script>\n\
             <script type=\"module\">\n{script}</script>\n</body>\n</html>\n",
            env!("CARGO_PKG_VERSION")
        )
    }
}

pub fn shortened(text: &str) -> String {
    match text.char_indices().nth(MAX_TEXT) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
