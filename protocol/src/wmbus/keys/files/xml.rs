//! Walking through XML, with no regard to namespaces.

use quick_xml::Reader;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};
use zeroize::{Zeroize, Zeroizing};

use super::error::Fault;

/// Key files nest some ten elements.
const MAX_DEPTH: usize = 64;
/// The parser's own messages quote the text, which may be a key.
const DAMAGED: Fault = Fault::Unusable("its XML is damaged or cut off");

pub(super) enum Step<'a> {
    Open(&'a str, &'a BytesStart<'a>),
    Text(&'a str),
    Close(&'a str),
}

/// The name of the outermost element, if `text` starts like XML.
pub(super) fn root(text: &str) -> Option<String> {
    let mut reader = Reader::from_str(Some(text.trim_start()).filter(|text| text.starts_with('<'))?);
    loop {
        match reader.read_event().ok()? {
            Event::Start(start) | Event::Empty(start) => return Some(start.local_name().as_ref().to_owned()),
            Event::Eof => return None,
            _ => {}
        }
    }
}

pub(super) fn walk(text: &str, mut take: impl FnMut(Step<'_>) -> Result<(), Fault>) -> Result<(), Fault> {
    let (mut reader, mut depth) = (Reader::from_str(text), 0);
    reader.config_mut().expand_empty_elements = true;
    loop {
        match reader.read_event().or(Err(DAMAGED))? {
            Event::Start(start) if depth < MAX_DEPTH => {
                depth += 1;
                take(Step::Open(start.local_name().as_ref(), &start))?;
            }
            Event::End(end) if depth > 0 => {
                depth -= 1;
                take(Step::Close(end.local_name().as_ref()))?;
            }
            Event::Text(text) => take(Step::Text(&text))?,
            Event::CData(text) => take(Step::Text(&text))?,
            Event::GeneralRef(name) => match name.resolve_char_ref().or(Err(DAMAGED))? {
                Some(c) => take(Step::Text(c.encode_utf8(&mut [0; 4])))?,
                None => take(Step::Text(resolve_predefined_entity(&name).ok_or(DAMAGED)?))?,
            },
            Event::Eof if depth == 0 => return Ok(()),
            Event::Start(_) | Event::End(_) | Event::Eof => return Err(DAMAGED),
            _ => {}
        }
    }
}

/// Gives the name of each element as it closes, with its trimmed text if it has no children.
pub(super) fn elements(text: &str, mut take: impl FnMut(&str, &str) -> Result<(), Fault>) -> Result<(), Fault> {
    let mut content = Zeroizing::new(String::new());
    walk(text, |step| {
        match step {
            Step::Text(text) => {
                content.push_str(text);
                return Ok(());
            }
            Step::Close(name) => take(name, content.trim())?,
            Step::Open(..) => {}
        }
        // Only what was used, since all its room may be megabytes.
        content.as_mut_str().zeroize();
        content.clear();
        Ok(())
    })
}
