//! A packet layer by layer, for `decode`.

use crate::packet::Message;
use crate::packet::entry::Entry;
use crate::text::columns;
use crate::wmbus::Role;

/// `form` says what the input was taken to be.
pub(crate) fn explain(entry: &Entry<'_>, form: &str) -> String {
    let mut rows: Vec<(String, String)> = Vec::new();
    let mut add = |label: &str, text: String| rows.extend((!text.is_empty()).then(|| (label.to_owned(), text)));
    let sender = format!("{} {}", entry.identity.id, entry.identity.description());
    add(if entry.is_meter() { "Meter" } else { "Sender" }, sender);
    add("Name", entry.name().unwrap_or_default().to_owned());
    add("Read as", form.to_owned());
    add("Mode", entry.downlink_mode().unwrap_or(entry.message.kind()).to_owned());
    add(
        "Repaired",
        Some(entry.message.repaired()).filter(|count| *count > 0).map(|n| format!("{n} symbols")).unwrap_or_default(),
    );
    add("Bytes", hex::encode(entry.message.bytes()));
    if let (Message::Wmbus(frame), Some(reading)) = (entry.message, entry.reading()) {
        let (sender, control) = (frame.telegram.sender(), frame.telegram.control());
        let (id, maker) = (sender.id_text(), sender.manufacturer_text());
        add("Link", format!("C {control:#04x}, from {maker} {id}, version {}", sender.version));
        if let Role::ToMeter(meter) = reading.role {
            add("Direction", meter.map_or("to a meter".into(), |meter| format!("to the meter {}", meter.id_text())));
        }
        if reading.is_repeated {
            add("Repeated", "this is a repeater's copy".into());
        }
        reading.headers().for_each(|(label, text)| add(label, text));
        let note = reading.note.as_ref().map(|note| format!(": {note}")).unwrap_or_default();
        add("Security", format!("{}{note}", reading.security));
        add("Alarms", reading.alarms.join(", "));
        add("Earlier alarms", reading.alarms_earlier.join(", "));
        let unknown: Vec<_> = reading.unknown_flags.iter().map(|(word, bits)| format!("{bits:#x} in {word}")).collect();
        add("Unknown bits", unknown.join(", "));
    }
    add("Reading", entry.headline().map(|headline| headline.to_string()).unwrap_or_default());
    for record in entry.records() {
        let mark = if record.unprotected { "  (not encrypted, so anyone could have written it)" } else { "" };
        add(&format!("  {}", record.label()), format!("{record}{mark}"));
    }
    columns::render(&Vec::from_iter(rows.into_iter().map(|(label, text)| vec![label, text])), |_| false)
}
