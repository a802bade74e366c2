//! Reads Modelica's grammar by recursive descent, and refuses by name what lies beyond the subset.

mod declarations;
mod equations;
mod expressions;
mod tokens;

use super::syntax::{Checked, Expression, Mistake, Model, Name, Span, mistake, unsupported};
use tokens::Token;

/// Of brackets, calls, `if` and `when` within each other. It bounds every recursion on the text.
const MAX_DEPTH: usize = 64;

const KEYWORDS: &str = "and annotation block constant discrete each else elseif elsewhen end equation false final \
    if import in input loop model not or output parameter protected public then true type when within";

/// Keywords that begin what is not read, and what to call that.
const BEYOND: [(&str, &str); 9] = [
    (
        "extends replaceable redeclare partial constrainedby",
        "inheritance and its `extends` and `redeclare`",
    ),
    ("connect connector flow stream expandable", "connectors"),
    ("algorithm while break return", "algorithms"),
    ("function external pure impure operator", "functions of your own"),
    ("package encapsulated", "packages"),
    ("record", "records"),
    ("enumeration", "enumerations"),
    ("for", "arrays and their `for` loops"),
    ("inner outer", "`inner` and `outer` components"),
];

pub fn model(text: &str) -> Checked<Model> {
    Parser::whole(text, Parser::model)
}

pub fn expression(text: &str) -> Checked<Expression> {
    Parser::whole(text, Parser::expression)
}

struct Parser<'a> {
    /// The last is `End`, which is never passed.
    tokens: Vec<(Token<'a>, Span)>,
    next: usize,
    depth: usize,
    experiment: Vec<(String, f64)>,
}

impl<'a> Parser<'a> {
    fn whole<T>(text: &'a str, rule: fn(&mut Self) -> Checked<T>) -> Checked<T> {
        let mut parser =
            Self { tokens: tokens::split(text)?, next: 0, depth: 0, experiment: Vec::new() };
        let result = rule(&mut parser)?;
        match parser.peek() {
            Token::End => Ok(result),
            Token::Word("model" | "block" | "class") => {
                Err(unsupported(parser.span(), "several models in one file"))
            }
            _ => Err(parser.expected("the end")),
        }
    }

    fn peek(&self) -> &Token<'a> {
        &self.tokens[self.next].0
    }

    fn span(&self) -> &Span {
        &self.tokens[self.next].1
    }

    /// From `start` to the end of the last token that has been read.
    fn since(&self, start: usize) -> Span {
        start..self.tokens[self.next.saturating_sub(1)].1.end.max(start)
    }

    fn advance(&mut self) {
        self.next += usize::from(*self.peek() != Token::End);
    }

    /// Whether the token this far ahead is this keyword or sign.
    fn sees_at(&self, ahead: usize, wanted: &str) -> bool {
        let token = self.tokens.get(self.next + ahead);
        matches!(token, Some((Token::Word(it) | Token::Sign(it), _)) if *it == wanted)
    }

    fn sees(&self, wanted: &str) -> bool {
        self.sees_at(0, wanted)
    }

    fn takes(&mut self, wanted: &str) -> bool {
        let is_there = self.sees(wanted);
        self.next += usize::from(is_there);
        is_there
    }

    fn expect(&mut self, wanted: &str) -> Checked {
        if self.takes(wanted) {
            return Ok(());
        }
        let mut error = self.expected(&format!("`{wanted}`"));
        // What is missing at the end of a line is best shown there.
        if wanted == ";" && error.help.is_none() {
            error.span = self.tokens[self.next.saturating_sub(1)].1.clone();
            error.message = "expected `;` after this".to_owned();
        }
        Err(error)
    }

    fn expected(&self, wanted: &str) -> Box<Mistake> {
        let found = match self.peek() {
            Token::Word(word) => match beyond(word) {
                Some(what) => return unsupported(self.span(), what),
                None => format!("`{word}`"),
            },
            Token::Sign("[" | "{" | ":") => return unsupported(self.span(), "arrays"),
            Token::Sign(":=") => {
                return mistake(self.span(), "`:=` is for algorithms").help("an equation has `=`");
            }
            Token::Sign(sign) => format!("`{sign}`"),
            Token::Real(_) | Token::Integer(_) => "a number".to_owned(),
            Token::Text(_) => "a string".to_owned(),
            Token::End => "the end of the text".to_owned(),
        };
        mistake(self.span(), format!("expected {wanted}, not {found}"))
    }

    fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        if self.depth == MAX_DEPTH {
            return Err(mistake(self.span(), format!("this is nested more than {MAX_DEPTH} deep")));
        }
        self.depth += 1;
        rule(self).inspect(|_| self.depth -= 1)
    }

    fn word(&mut self, wanted: &str) -> Checked<Name> {
        match *self.peek() {
            Token::Word(word)
                if !KEYWORDS.split(' ').any(|it| it == word) && beyond(word).is_none() =>
            {
                let name = Name { text: word.to_owned(), span: self.span().clone() };
                self.advance();
                Ok(name)
            }
            _ => Err(self.expected(wanted)),
        }
    }

    /// Words with dots between them.
    fn name(&mut self, wanted: &str) -> Checked<Name> {
        self.takes(".");
        let mut name = self.word(wanted)?;
        while self.sees(".") && matches!(self.tokens[self.next + 1].0, Token::Word(_)) {
            self.advance();
            name.text = name.text + "." + &self.word("a name")?.text;
        }
        Ok(Name { span: self.since(name.span.start), ..name })
    }

    /// A list with commas, up to and with its closing bracket.
    fn list<T>(
        &mut self,
        closing: &str,
        mut item: impl FnMut(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let mut items = Vec::new();
        while !self.takes(closing) {
            if !items.is_empty() && !self.takes(",") {
                return Err(self.expected(&format!("`,` or `{closing}`")));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Strings, joined by `+`.
    fn description(&mut self) -> String {
        let mut description = String::new();
        while let Token::Text(text) = self.peek() {
            description += text;
            self.advance();
            if !self.takes("+") {
                break;
            }
        }
        description
    }

    /// A description and an annotation, if they are there.
    fn comment(&mut self) -> Checked<String> {
        let description = self.description();
        self.annotation().map(|_| description)
    }

    /// Passes over one, but for the numbers of its `experiment`. Returns whether there was one.
    fn annotation(&mut self) -> Checked<bool> {
        let opening = self.span().clone();
        if !self.takes("annotation") {
            return Ok(false);
        }
        self.expect("(")?;
        let (mut depth, mut is_experiment) = (1, false);
        while depth > 0 {
            match &self.tokens[self.next..] {
                [(Token::End, _), ..] => {
                    return Err(mistake(&opening, "this annotation has no end"));
                }
                [(Token::Sign("("), _), ..] => depth += 1,
                [(Token::Sign(")"), _), ..] => depth -= 1,
                [(Token::Word(word), _), ..] if depth == 1 => is_experiment = *word == "experiment",
                [(Token::Word(key), _), (Token::Sign("="), _), ..]
                    if is_experiment && depth == 2 =>
                {
                    let is_negative = self.sees_at(2, "-");
                    let at = 2 + usize::from(is_negative);
                    if let (Token::Real(number) | Token::Integer(number), _) =
                        self.tokens[self.next + at]
                        && (self.sees_at(at + 1, ",") || self.sees_at(at + 1, ")"))
                    {
                        self.experiment
                            .push(((*key).to_owned(), if is_negative { -number } else { number }));
                    }
                }
                _ => {}
            }
            self.advance();
        }
        Ok(true)
    }
}

fn beyond(word: &str) -> Option<&'static str> {
    BEYOND.iter().find(|(words, _)| words.split(' ').any(|it| it == word)).map(|(_, what)| *what)
}
