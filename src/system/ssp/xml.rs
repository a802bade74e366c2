//! An XML tree whose elements know their place in the file.
//!
//! Elements are read by their local names, because real files use prefixes that they never declare.

use std::io;
use std::sync::Arc;

use quick_xml::escape::{escape, partial_escape, unescape};
use quick_xml::events::attributes::Attribute;
use quick_xml::events::{BytesDecl, BytesStart, BytesText, Event};
use quick_xml::name::QName;
use quick_xml::{Reader, Writer, XmlVersion};

use crate::error::{Document, Place, require};
use crate::{Error, Result};

const MAX_DEPTH: usize = 128;
const MAX_ELEMENTS: usize = 5_000_000;

#[derive(Default)]
pub struct Element {
    pub name: String,
    pub children: Vec<Element>,
    pub text: String,
    attributes: Vec<(String, String)>,
    place: Option<Place>,
}

impl Element {
    pub fn parse(name: String, text: String) -> Result<Self> {
        // Counted first, since the tree takes many times the memory of its text.
        let tags = text.split('<').skip(1).filter(|tag| !tag.starts_with(['/', '!', '?']));
        require!(tags.count() <= MAX_ELEMENTS, "{name} has more than {MAX_ELEMENTS} elements");
        let document = Document::new(name, text);
        let mut reader = Reader::from_str(&document.text);
        reader.config_mut().expand_empty_elements = true;
        let mut open: Vec<Self> = Vec::new();
        loop {
            let start = reader.buffer_position() as usize;
            let event = reader.read_event();
            let end = if event.is_ok() { reader.buffer_position() as usize } else { start };
            let place = Place::Span(Arc::clone(&document), start..end);
            let taken =
                event.map_err(Error::input).and_then(|event| take(event, &mut open, &place));
            if let Some(root) = taken.map_err(|error| error.at(place))? {
                return Ok(root);
            }
        }
    }

    pub fn place(&self) -> Option<Place> {
        self.place.clone()
    }

    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::input(message).at(self.place())
    }

    /// An attribute as it stands, even if it is empty.
    pub fn raw(&self, attribute: &str) -> Option<&str> {
        self.attributes.iter().find(|(name, _)| name == attribute).map(|(_, value)| value.as_str())
    }

    /// Some tools write an empty attribute where they mean none.
    pub fn get(&self, attribute: &str) -> Option<&str> {
        self.raw(attribute).filter(|value| !value.is_empty())
    }

    pub fn required(&self, attribute: &str) -> Result<&str> {
        self.get(attribute)
            .ok_or_else(|| self.error(format!("`{}` needs a `{attribute}`", self.name)))
    }

    pub fn number(&self, attribute: &str) -> Result<Option<f64>> {
        let parse = |text: &str| {
            let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
            number.ok_or_else(|| self.error(format!("{attribute}=\"{text}\" is no finite number")))
        };
        self.get(attribute).map(parse).transpose()
    }

    /// False if it is absent.
    pub fn flag(&self, attribute: &str) -> Result<bool> {
        match self.get(attribute).map(|text| text.trim().to_lowercase()).as_deref() {
            Some("true" | "1") => Ok(true),
            Some("false" | "0") | None => Ok(false),
            Some(text) => Err(self.error(format!("`{attribute}` is true or false, not `{text}`"))),
        }
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    pub fn required_child(&self, name: &str) -> Result<&Self> {
        self.child(name).ok_or_else(|| self.error(format!("`{}` needs a `{name}`", self.name)))
    }

    /// The entries of the child of this name, such as `Connectors`.
    pub fn list(&self, name: &str) -> &[Self] {
        self.child(name).map_or(&[], |list| &list.children)
    }

    pub fn descendant(&self, name: &str) -> Option<&Self> {
        self.child(name).or_else(|| self.children.iter().find_map(|child| child.descendant(name)))
    }

    pub fn annotation(&self, kind: &str) -> Option<&Self> {
        self.list("Annotations").iter().find(|annotation| annotation.get("type") == Some(kind))
    }

    /// An element to write, named with its prefix.
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    pub fn with(mut self, attribute: &str, value: impl Into<String>) -> Self {
        self.attributes.push((attribute.to_owned(), value.into()));
        self
    }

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
        let is_illegal = |c| matches!(c, '\0'..='\u{8}' | '\u{b}' | '\u{c}' | '\u{e}'..='\u{1f}' | '\u{fffe}' | '\u{ffff}');
        let texts = self.attributes.iter().map(|(_, value)| value.as_str());
        let own = texts.chain(self.text.lines()).find(|text| text.contains(is_illegal));
        own.or_else(|| self.children.iter().find_map(Self::unwritable_text))
    }

    pub fn to_document(&self) -> Vec<u8> {
        let mut writer = Writer::new_with_indent(Vec::new(), b' ', 2);
        let declaration = Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None));
        let written = writer.write_event(declaration).and_then(|()| self.write(&mut writer));
        written.expect("writing to memory does not fail");
        writer.into_inner()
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
fn take(event: Event, open: &mut Vec<Element>, place: &Place) -> Result<Option<Element>> {
    match (event, open.last_mut()) {
        (Event::Start(tag), _) => {
            require!(open.len() < MAX_DEPTH, "elements are nested more than {MAX_DEPTH} deep");
            let mut element = Element::new(tag.local_name().into_inner());
            for attribute in tag.attributes() {
                let attribute = attribute.map_err(Error::input)?;
                let value =
                    attribute.normalized_value(XmlVersion::Implicit1_0).map_err(Error::input)?;
                element = element.with(attribute.key.into_inner(), value);
            }
            open.push(Element { place: Some(place.clone()), ..element });
        }
        (Event::End(_), _) => match (open.pop(), open.last_mut()) {
            (closed, Some(parent)) => parent.children.extend(closed),
            (root, None) => return Ok(root),
        },
        (Event::Text(text), Some(element)) => element.text.push_str(&text),
        (Event::CData(text), Some(element)) => element.text.push_str(&text),
        (Event::GeneralRef(name), Some(element)) => {
            element.text.push_str(&unescape(&format!("&{};", &*name)).map_err(Error::input)?)
        }
        (Event::Eof, Some(element)) => return Err(element.error("this element is never closed")),
        (Event::Eof, None) => return Err(Error::input("the file has no XML element")),
        _ => {}
    }
    Ok(None)
}
