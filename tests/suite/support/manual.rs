//! Follows a page of the manual as its reader would, starting in an empty folder.
//!
//! - A fenced block with a name after its language, as in `toml loop.toml`, is saved under that
//!   name. A later block of the same name is added to the file.
//! - In a `console` block, `$ fmuloop …` is run and `$ cat FILE` is read. Each line below it has to
//!   be a line of the output, but for the number of spaces. `…` stands for any text.
//! - A command has to succeed unless the page shows an `error:`, and may warn only if the page
//!   shows a `warning:`.

use std::fs;

use super::{Outcome, Sandbox, repository};

/// A fenced block.
pub struct Block {
    pub language: String,
    pub file: Option<String>,
    pub body: String,
}

/// The paths of the pages under `docs`, from the root of the repository.
pub fn pages() -> Vec<String> {
    let mut pages = Vec::new();
    for folder in ["docs", "docs/studies"] {
        for entry in fs::read_dir(repository(folder)).unwrap() {
            let name = entry.unwrap().file_name().into_string().unwrap();
            if name.ends_with(".md") {
                pages.push(format!("{folder}/{name}"));
            }
        }
    }
    pages.sort();
    pages
}

/// A page's text, with each command that a backslash continues on one line.
pub fn text(page: &str) -> String {
    fs::read_to_string(repository(page)).unwrap().replace('\r', "").replace(" \\\n", " ")
}

pub fn blocks(page: &str) -> Vec<Block> {
    let mut blocks = Vec::new();
    for block in text(page).split("```").skip(1).step_by(2) {
        let (fence, body) = block.split_once('\n').unwrap();
        let mut names = fence.split_whitespace().map(String::from);
        let language = names.next().unwrap_or_default();
        blocks.push(Block { language, file: names.next(), body: body.to_owned() });
    }
    blocks
}

/// Splits a command as a shell does, up to a comment.
pub fn words(command: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    let mut word = String::new();
    let mut quote: Option<char> = None;
    for character in command.chars() {
        match quote {
            Some(open) if character == open => quote = None,
            None if character == '"' || character == '\'' => quote = Some(character),
            None if character == '#' && word.is_empty() => break,
            None if character.is_whitespace() => words.push(std::mem::take(&mut word)),
            _ => word.push(character),
        }
    }
    words.push(word);
    words.retain(|word| !word.is_empty());
    words
}

/// Whether `shown` is the line `printed`, with `…` for any text.
pub fn is_shown_as(printed: &str, shown: &str) -> bool {
    let tidy = |line: &str| Vec::from_iter(line.split_whitespace()).join(" ").replace('\\', "/");
    let (printed, shown) = (tidy(printed), tidy(shown));
    let pieces: Vec<&str> = shown.split('…').collect();
    let [first, middle @ .., last] = pieces.as_slice() else {
        return printed == shown;
    };
    let Some(mut rest) = printed.strip_prefix(*first) else {
        return false;
    };
    for piece in middle {
        let Some((_, after)) = rest.split_once(*piece) else {
            return false;
        };
        rest = after;
    }
    rest.ends_with(*last)
}

/// Saves a page's files and runs its commands. Returns the folder as they leave it.
pub fn follow(page: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for block in blocks(page) {
        if let Some(file) = &block.file {
            // The name on a fence does not show when the page is rendered.
            let is_named = text(page).contains(&format!("`{file}`"));
            assert!(is_named, "{page} does not tell its reader to save {file}");
            let before = fs::read_to_string(sandbox.path(file)).unwrap_or_default();
            sandbox.write(file, format!("{before}{}", block.body));
        } else if block.language == "console" {
            assert!(block.body.starts_with("$ "), "{page} has output without a command");
            for session in block.body[2..].split("\n$ ") {
                replay(page, session, &sandbox);
            }
        }
    }
    sandbox
}

/// Runs the command on the first line, and looks for the other lines in its output.
fn replay(page: &str, session: &str, sandbox: &Sandbox) {
    let (command, shown) = session.split_once('\n').unwrap_or((session, ""));
    let words = words(command);
    let arguments: Vec<&str> = words.iter().skip(1).map(String::as_str).collect();
    let outcome = match words[0].as_str() {
        "fmuloop" => sandbox.run(&arguments),
        "cat" => Outcome { status: 0, stdout: sandbox.read(arguments[0]), stderr: String::new() },
        _ => panic!("{page}: `{command}` cannot be followed, so indent it in place of a fence"),
    };
    let printed = format!("{}\n{}", outcome.stdout, outcome.stderr);
    let context = format!("{page}: `{command}` ended with {} after:\n{printed}", outcome.status);
    assert_eq!(outcome.status != 0, shown.contains("error:"), "{context}");
    assert_eq!(outcome.stderr.contains("warning:"), shown.contains("warning:"), "{context}");
    for line in shown.lines() {
        let is_printed = printed.lines().any(|it| is_shown_as(it, line));
        assert!(is_printed, "`{line}` is missing. {context}");
    }
}
