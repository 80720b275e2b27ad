//! A packet layer by layer, for `decode`.

use crate::packet::Message;
use crate::packet::entry::{Entry, Meaning};
use crate::text::columns;

/// `form` says what the input was taken to be.
pub(crate) fn explain(entry: &Entry<'_>, form: &str) -> String {
    let mut rows: Vec<(String, String)> = Vec::new();
    let mut add = |label: &str, text: String| rows.extend((!text.is_empty()).then(|| (label.to_owned(), text)));
    add("Meter", format!("{} {}", entry.identity.id, entry.identity.description()));
    add("Name", entry.name().unwrap_or_default().to_owned());
    add("Read as", form.to_owned());
    add("Mode", entry.message.kind().to_owned());
    add(
        "Repaired",
        Some(entry.message.repaired()).filter(|count| *count > 0).map(|n| format!("{n} symbols")).unwrap_or_default(),
    );
    add("Bytes", hex::encode(entry.message.bytes()));
    if let (Message::Wmbus(frame), Meaning::Wmbus(reading)) = (entry.message, &entry.meaning) {
        let (sender, control) = (frame.telegram.sender(), frame.telegram.control());
        let (id, maker) = (sender.id_text(), sender.manufacturer_text());
        add("Link", format!("C {control:#04x}, from {maker} {id}, version {}", sender.version));
        reading.headers().for_each(|(label, text)| add(label, text));
        let note = reading.note.as_ref().map(|note| format!(": {note}")).unwrap_or_default();
        add("Security", format!("{}{note}", reading.security));
    }
    entry.records().iter().for_each(|record| add(&format!("  {}", record.label()), record.to_string()));
    columns::render(&Vec::from_iter(rows.into_iter().map(|(label, text)| vec![label, text])), |_| false)
}
