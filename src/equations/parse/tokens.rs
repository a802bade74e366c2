//! Splits the text into words, numbers, strings and signs.

use crate::equations::syntax::{Checked, Span, mistake, unsupported};

#[derive(Clone, PartialEq)]
pub enum Token<'a> {
    /// A keyword or one part of a name.
    Word(&'a str),
    Sign(&'a str),
    Real(f64),
    Integer(f64),
    Text(String),
    End,
}

const PAIRS: [&str; 5] = ["<=", ">=", "==", "<>", ":="];
/// What users of other languages write, and Modelica's own way.
const FOREIGN: [(&str, &str); 7] = [
    ("**", "^"),
    ("&&", "and"),
    ("||", "or"),
    ("!=", "<>"),
    ("!", "not"),
    ("%", "mod(a, b)"),
    ("#", "// for a comment"),
];

pub fn split(text: &str) -> Checked<Vec<(Token<'_>, Span)>> {
    let (mut tokens, mut at) = (Vec::new(), 0);
    loop {
        at = text.len()
            - text[at..].trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}').len();
        let rest = &text[at..];
        let Some(first) = rest.chars().next() else {
            let end = text.trim_end().len();
            tokens.push((Token::End, end..end));
            return Ok(tokens);
        };
        let here = |length: usize| at..at + length;
        let (token, length) = if rest.starts_with("//") {
            (None, rest.find('\n').unwrap_or(rest.len()))
        } else if let Some(comment) = rest.strip_prefix("/*") {
            (
                None,
                comment.find("*/").ok_or_else(|| mistake(&here(2), "this comment has no end"))? + 4,
            )
        } else if first.is_ascii_alphabetic() || first == '_' {
            let length =
                rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(rest.len());
            (Some(Token::Word(&rest[..length])), length)
        } else if rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit()) {
            let (token, length) = number(rest);
            (Some(token.ok_or_else(|| mistake(&here(length), "this is no finite number"))?), length)
        } else if first == '"' {
            let (content, length) =
                string(rest).ok_or_else(|| mistake(&here(1), "this string has no end"))?;
            (Some(Token::Text(content)), length)
        } else if let Some((foreign, own)) =
            FOREIGN.iter().find(|(foreign, _)| rest.starts_with(foreign))
        {
            return Err(mistake(&here(foreign.len()), format!("Modelica has no `{foreign}`"))
                .help(format!("write `{own}`")));
        } else if first == '\'' {
            return Err(unsupported(&here(1), "quoted names"));
        } else if "+-*/^<>=(){}[],;.:".contains(first) {
            let length = if PAIRS.iter().any(|pair| rest.starts_with(pair)) { 2 } else { 1 };
            (Some(Token::Sign(&rest[..length])), length)
        } else {
            let message = format!("{first:?} may stand only in a comment or a string");
            return Err(mistake(&here(first.len_utf8()), message));
        };
        tokens.extend(token.map(|token| (token, here(length))));
        at += length;
    }
}

fn number(text: &str) -> (Option<Token<'static>>, usize) {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let whole = digits(0);
    let mut length = if text[whole..].starts_with('.') { digits(whole + 1) } else { whole };
    if text[length..].starts_with(['e', 'E']) {
        length = digits(length + 1 + usize::from(text[length + 1..].starts_with(['+', '-'])));
    }
    let value = text[..length].parse().ok().filter(|value: &f64| value.is_finite());
    let is_integer = |value: f64| length == whole && value <= f64::from(i32::MAX);
    (
        value.map(
            |value| if is_integer(value) { Token::Integer(value) } else { Token::Real(value) },
        ),
        length,
    )
}

/// Its content and its length with the quotes.
fn string(text: &str) -> Option<(String, usize)> {
    let (mut content, mut characters) = (String::new(), text.char_indices().skip(1));
    loop {
        content.push(match characters.next()? {
            (at, '"') => return Some((content, at + 1)),
            (_, '\\') => Some(characters.next()?.1).filter(|c| !c.is_alphabetic()).unwrap_or(' '),
            (_, other) => Some(other).filter(|c| !c.is_control()).unwrap_or(' '),
        });
    }
}
