//! A packet layer by layer, for `decode`.

use crate::columns;
use crate::entry::{Entry, Meaning};
use crate::packet::Message;
use crate::wmbus::Reading;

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
        layers(reading).into_iter().flatten().for_each(|(label, text)| add(label, text));
        let note = reading.note.as_ref().map(|note| format!(": {note}")).unwrap_or_default();
        add("Security", format!("{}{note}", reading.security));
    }
    entry.records().iter().for_each(|record| add(&format!("  {}", record.label()), record.to_string()));
    columns::render(&Vec::from_iter(rows.into_iter().map(|(label, text)| vec![label, text])), |_| false)
}

fn layers(reading: &Reading) -> [Option<(&'static str, String)>; 4] {
    let layers = &reading.layers;
    let ell = layers.ell.as_ref().map(|ell| {
        let cipher = if ell.cipher() == 0 { "" } else { ", AES-CTR" };
        format!("CI {:#04x}, access number {}{cipher}", ell.ci, ell.access_number)
    });
    let afl = layers.afl.as_ref().map(|afl| {
        let counter = afl.counter.map(|counter| format!(", counter {counter}")).unwrap_or_default();
        format!("fragment {}{counter}, {} a MAC", afl.fragment, if afl.mac.is_some() { "with" } else { "without" })
    });
    let transport = layers.transport.map(|header| {
        let session = header.session.map(|session| {
            let (number, status, mode) = (session.access_number, session.status, session.security_mode());
            let conditions: String = session.status_names().iter().map(|name| format!(" {name}")).collect();
            format!(", access number {number}, status {status:#04x}{conditions}, security mode {mode}")
        });
        format!("CI {:#04x}{}", header.ci, session.unwrap_or_default())
    });
    [
        ("Extended link", ell),
        ("Authentication", afl),
        ("Transport", transport),
        ("Layout", layers.layout.map(String::from)),
    ]
    .map(|(label, text)| Some((label, text?)))
}
