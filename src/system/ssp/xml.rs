//! What the SSP reader adds to an XML element: errors that show their place, and annotations.

pub use fmuloop_standard::xml::Element;

use crate::Error;
use crate::error::Place;

pub trait SspElement {
    fn place(&self) -> Option<Place>;

    fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::input(message).at(self.place())
    }

    fn annotation(&self, kind: &str) -> Option<&Self>;
}

impl SspElement for Element {
    fn place(&self) -> Option<Place> {
        self.span.clone().map(Place::from)
    }

    fn annotation(&self, kind: &str) -> Option<&Self> {
        self.list("Annotations").iter().find(|annotation| annotation.get("type") == Some(kind))
    }
}
