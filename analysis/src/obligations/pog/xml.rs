//! The elements of an XML file, each with its line.

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use smol_str::SmolStr;

use super::{Error, Fault};

#[derive(Default)]
pub struct Element {
    pub name: SmolStr,
    pub line: u32,
    pub children: Vec<Element>,
    pub text: String,
    attributes: Vec<(SmolStr, SmolStr)>,
}

/// Formulas are read by recursion, so a deeper file could overflow the stack.
const MAX_DEPTH: usize = 2000;

/// The root element.
pub fn parse(text: &str) -> Result<Element, Error> {
    let text = text.trim_start_matches('\u{feff}');
    let mut reader = Reader::from_str(text);
    let (mut open, mut current) = (Vec::new(), Element::default());
    let (mut line, mut counted) = (1, 0);
    loop {
        let position = (reader.buffer_position() as usize).clamp(counted, text.len());
        line +=
            text.as_bytes()[counted..position].iter().filter(|&&byte| byte == b'\n').count() as u32;
        counted = position;
        let malformed = |error: &dyn std::fmt::Display| Error {
            line,
            fault: Fault::MalformedXml(error.to_string()),
        };
        match reader.read_event().map_err(|error| malformed(&error))? {
            Event::Start(_) if open.len() >= MAX_DEPTH => {
                return Err(Error { line, fault: Fault::TooDeep { limit: MAX_DEPTH } });
            }
            Event::Start(start) => {
                let element = Element::new(&start, line).map_err(|error| malformed(&error))?;
                open.push(std::mem::replace(&mut current, element));
            }
            Event::Empty(start) => {
                current.children.push(Element::new(&start, line).map_err(|e| malformed(&e))?)
            }
            Event::End(_) => {
                let parent = open.pop().ok_or_else(|| malformed(&"an end tag closes nothing"))?;
                let element = std::mem::replace(&mut current, parent);
                current.children.push(element);
            }
            Event::Text(part) if current.name == "Tag" => {
                current.text += &String::from_utf8_lossy(&part)
            }
            Event::GeneralRef(name) if current.name == "Tag" => {
                let reference = format!("&{};", String::from_utf8_lossy(&name));
                current.text +=
                    &quick_xml::escape::unescape(&reference).map_err(|error| malformed(&error))?;
            }
            Event::Eof if !open.is_empty() => {
                return Err(malformed(&format!("`{}` is not closed", current.name)));
            }
            Event::Eof if current.children.len() == 1 => return Ok(current.children.remove(0)),
            Event::Eof => return Err(malformed(&"there must be one root element")),
            _ => {}
        }
    }
}

impl Element {
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn required(&self, name: &str) -> Result<&str, Error> {
        self.attribute(name).ok_or_else(|| {
            self.error(Fault::MissingAttribute {
                element: self.name.clone(),
                attribute: name.into(),
            })
        })
    }

    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Element> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn child(&self, name: &str) -> Result<&Element, Error> {
        let found = self.children.iter().find(|child| child.name == name);
        found.ok_or_else(|| {
            self.error(Fault::MissingChild { element: self.name.clone(), child: name.into() })
        })
    }

    pub fn exactly<const N: usize>(&self) -> Result<&[Element; N], Error> {
        let wrong = |_| {
            self.error(Fault::WrongChildCount {
                element: self.name.clone(),
                wanted: N,
                found: self.children.len(),
            })
        };
        self.children.as_slice().try_into().map_err(wrong)
    }

    pub fn error(&self, fault: Fault) -> Error {
        Error { line: self.line, fault }
    }

    pub fn ill_typed(&self) -> Error {
        self.error(Fault::IllTyped { element: self.name.clone() })
    }

    fn new(start: &BytesStart, line: u32) -> Result<Element, quick_xml::Error> {
        let mut attributes = Vec::new();
        for attribute in start.attributes() {
            let attribute = attribute?;
            // Source positions make up most of a file.
            if attribute.key.as_ref() != b"tag" {
                let key = String::from_utf8_lossy(attribute.key.as_ref());
                attributes.push((key.into(), attribute.unescape_value()?.into()));
            }
        }
        let name = String::from_utf8_lossy(start.local_name().as_ref()).into();
        Ok(Element { name, line, attributes, ..Element::default() })
    }
}
