//! An XML tree whose elements know their place in the file.
//!
//! Elements are read by their local names, because real files use prefixes that they never declare.

use std::ops::Range;
use std::sync::{Arc, OnceLock};
use std::{fmt, io};

use quick_xml::escape::{escape, partial_escape, unescape};
use quick_xml::events::attributes::Attribute;
use quick_xml::events::{BytesDecl, BytesStart, BytesText, Event};
use quick_xml::name::QName;
use quick_xml::{Reader, Writer, XmlVersion};

const MAX_DEPTH: usize = 128;
const MAX_ELEMENTS: usize = 5_000_000;

/// A file's name and text.
#[derive(Debug)]
#[allow(missing_docs)]
pub struct Document {
    pub name: String,
    pub text: String,
    line_starts: OnceLock<Vec<usize>>,
}

impl Document {
    /// Shared, since everything that is read from it points back to it.
    pub fn new(name: String, text: String) -> Arc<Self> {
        Arc::new(Self { name, text, line_starts: OnceLock::new() })
    }

    /// Where each line starts, in bytes.
    pub fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| {
            let breaks = self.text.match_indices('\n').map(|(at, _)| at + 1);
            [0].into_iter().chain(breaks.filter(|&at| at < self.text.len())).collect()
        })
    }
}

/// A document, and some of its bytes.
pub type Span = (Arc<Document>, Range<usize>);

/// What is wrong with a document, and where.
#[allow(missing_docs)]
pub struct Error {
    pub message: String,
    pub span: Option<Span>,
}

impl Error {
    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self { message: message.to_string(), span: None }
    }
}

/// Without the document's whole text.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

/// The result of reading.
pub type Result<T> = std::result::Result<T, Error>;

/// An element with all that it holds.
#[derive(Default)]
#[allow(missing_docs)]
pub struct Element {
    pub name: String,
    pub children: Vec<Element>,
    pub text: String,
    pub(crate) attributes: Vec<(String, String)>,
    /// Its start tag, if it was read.
    pub span: Option<Span>,
}

impl Element {
    /// The root of a file with this name.
    pub fn parse(name: String, text: String) -> Result<Self> {
        // Counted first, since the tree takes many times the memory of its text.
        let tags = text.split('<').skip(1).filter(|tag| !tag.starts_with(['/', '!', '?']));
        if tags.count() > MAX_ELEMENTS {
            return Err(Error::new(format!("{name} has more than {MAX_ELEMENTS} elements")));
        }
        let document = Document::new(name, text);
        let mut reader = Reader::from_str(&document.text);
        reader.config_mut().expand_empty_elements = true;
        let mut open: Vec<Self> = Vec::new();
        loop {
            let start = reader.buffer_position() as usize;
            let event = reader.read_event();
            let end = if event.is_ok() { reader.buffer_position() as usize } else { start };
            let span = (Arc::clone(&document), start..end);
            match event.map_err(Error::new).and_then(|event| take(event, &mut open, &span)) {
                Ok(Some(root)) => return Ok(root),
                Ok(None) => {}
                Err(error) => return Err(Error { span: error.span.or(Some(span)), ..error }),
            }
        }
    }

    /// An error at this element.
    pub fn fault(&self, message: impl fmt::Display) -> Error {
        Error { span: self.span.clone(), ..Error::new(message) }
    }

    /// An attribute as it stands, even if it is empty.
    pub fn raw(&self, attribute: &str) -> Option<&str> {
        self.attributes.iter().find(|(name, _)| name == attribute).map(|(_, value)| value.as_str())
    }

    /// Some tools write an empty attribute where they mean none.
    pub fn get(&self, attribute: &str) -> Option<&str> {
        self.raw(attribute).filter(|value| !value.is_empty())
    }

    /// An attribute that must be there.
    pub fn required(&self, attribute: &str) -> Result<&str> {
        self.get(attribute)
            .ok_or_else(|| self.fault(format!("`{}` needs a `{attribute}`", self.name)))
    }

    /// An attribute that must be a finite number, if it is there.
    pub fn number(&self, attribute: &str) -> Result<Option<f64>> {
        let parse = |text: &str| {
            let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
            number.ok_or_else(|| self.fault(format!("{attribute}=\"{text}\" is no finite number")))
        };
        self.get(attribute).map(parse).transpose()
    }

    /// False if it is absent.
    pub fn flag(&self, attribute: &str) -> Result<bool> {
        match self.get(attribute).map(|text| text.trim().to_lowercase()).as_deref() {
            Some("true" | "1") => Ok(true),
            Some("false" | "0") | None => Ok(false),
            Some(text) => Err(self.fault(format!("`{attribute}` is true or false, not `{text}`"))),
        }
    }

    /// The children of this name.
    pub fn named<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The first child of this name.
    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    /// A child that must be there.
    pub fn required_child(&self, name: &str) -> Result<&Self> {
        self.child(name).ok_or_else(|| self.fault(format!("`{}` needs a `{name}`", self.name)))
    }

    /// The entries of the child of this name, such as `Connectors`.
    pub fn list(&self, name: &str) -> &[Self] {
        self.child(name).map_or(&[], |list| &list.children)
    }

    /// Like [`list`](Self::list), for the entries of one name.
    pub fn entries<'a>(
        &'a self,
        list: &str,
        name: &'a str,
    ) -> impl Iterator<Item = &'a Self> + use<'a> {
        self.list(list).iter().filter(move |entry| entry.name == name)
    }

    /// The first element of this name at any depth.
    pub fn descendant(&self, name: &str) -> Option<&Self> {
        self.child(name).or_else(|| self.children.iter().find_map(|child| child.descendant(name)))
    }

    /// An element to write, named with its prefix.
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    /// Adds an attribute.
    pub fn with(mut self, attribute: &str, value: impl Into<String>) -> Self {
        self.attributes.push((attribute.to_owned(), value.into()));
        self
    }

    /// Adds an attribute if there is a value for it.
    pub fn with_some(self, attribute: &str, value: Option<impl ToString>) -> Self {
        match value {
            Some(value) => self.with(attribute, value.to_string()),
            None => self,
        }
    }

    /// Adds children.
    pub fn holding(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.children.extend(children);
        self
    }

    /// The schema allows no empty lists.
    pub fn unless_empty(self) -> Option<Self> {
        (!self.children.is_empty()).then_some(self)
    }

    /// The first text in it with a character that XML 1.0 has no way to write.
    pub fn unwritable_text(&self) -> Option<&str> {
        let is_illegal = |c: char| match c {
            '\t' | '\n' | '\r' => false,
            _ => c < ' ' || matches!(c, '\u{fffe}' | '\u{ffff}'),
        };
        let texts = self.attributes.iter().map(|(_, value)| value.as_str());
        let own = texts.chain(self.text.lines()).find(|text| text.contains(is_illegal));
        own.or_else(|| self.children.iter().find_map(Self::unwritable_text))
    }

    /// The text of a file with this root.
    pub fn to_document(&self) -> String {
        let mut writer = Writer::new_with_indent(Vec::new(), b' ', 2);
        let declaration = Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None));
        let written = writer.write_event(declaration).and_then(|()| self.write(&mut writer));
        written.expect("writing to memory does not fail");
        String::from_utf8(writer.into_inner()).expect("only strings were written")
    }

    fn write(&self, writer: &mut Writer<Vec<u8>>) -> io::Result<()> {
        let mut tag = BytesStart::new(self.name.as_str());
        for (name, value) in &self.attributes {
            // A reader would turn these into spaces.
            let value = escape(value.as_str()).replace('\n', "&#10;").replace('\t', "&#9;");
            tag.push_attribute(Attribute { key: QName(name), value: value.into() });
        }
        if self.children.is_empty() && self.text.is_empty() {
            return writer.write_event(Event::Empty(tag));
        }
        writer.write_event(Event::Start(tag.borrow()))?;
        if !self.text.is_empty() {
            let text = BytesText::from_escaped(partial_escape(self.text.as_str()));
            writer.write_event(Event::Text(text))?;
        }
        self.children.iter().try_for_each(|child| child.write(writer))?;
        writer.write_event(Event::End(tag.to_end()))
    }
}

/// Adds an event to the elements that are open, and returns the root once it closes.
fn take(event: Event, open: &mut Vec<Element>, span: &Span) -> Result<Option<Element>> {
    match (event, open.last_mut()) {
        (Event::Start(tag), _) => {
            if open.len() >= MAX_DEPTH {
                return Err(Error::new(format!("elements are nested more than {MAX_DEPTH} deep")));
            }
            let mut element = Element::new(tag.local_name().into_inner());
            for attribute in tag.attributes() {
                let attribute = attribute.map_err(Error::new)?;
                let value =
                    attribute.normalized_value(XmlVersion::Implicit1_0).map_err(Error::new)?;
                element = element.with(attribute.key.into_inner(), value);
            }
            open.push(Element { span: Some(span.clone()), ..element });
        }
        (Event::End(_), _) => match (open.pop(), open.last_mut()) {
            (closed, Some(parent)) => parent.children.extend(closed),
            (root, None) => return Ok(root),
        },
        (Event::Text(text), Some(element)) => element.text.push_str(&text),
        (Event::CData(text), Some(element)) => element.text.push_str(&text),
        (Event::GeneralRef(name), Some(element)) => {
            element.text.push_str(&unescape(&format!("&{};", &*name)).map_err(Error::new)?)
        }
        (Event::Eof, Some(element)) => return Err(element.fault("this element is never closed")),
        (Event::Eof, None) => return Err(Error::new("the file has no XML element")),
        _ => {}
    }
    Ok(None)
}

/// The name of the root element, from the beginning of a document.
pub fn root_name(text: &str) -> Option<String> {
    let mut reader = Reader::from_str(text);
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag) => {
                return Some(tag.local_name().into_inner().to_owned());
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}

/// The encoding that a document declares, read from its bytes.
pub fn declared_encoding(bytes: &[u8]) -> Option<String> {
    let Ok(Event::Decl(declaration)) = Reader::from_reader(bytes).read_event() else { return None };
    Some(declaration.encoding()?.ok()?.into_owned())
}
