//! `--db`: the store as an output.

use super::Output;
use crate::packet::entry::Entry;
use crate::packet::identity::Identity;
use crate::source::{Event, Spec};
use crate::store::Writer;

impl Output for Writer {
    fn write(&mut self, entry: &Entry<'_>) -> anyhow::Result<()> {
        let (id, sender) = (&entry.identity.id, Identity::of(entry.message));
        self.add(entry.reception, (entry.is_meter() && *id != sender.id).then(|| id.clone()));
        Ok(())
    }

    fn observe(&mut self, _: &Spec, event: &Event) {
        if let Event::Copy(reception) = event {
            self.add_copy(reception);
        }
    }

    fn finish(&mut self) -> anyhow::Result<()> {
        self.close()
    }
}
