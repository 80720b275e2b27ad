//! `--db`: the store as an output.

use super::Output;
use crate::packet::entry::Entry;
use crate::source::{Event, Spec};
use crate::store::Writer;

impl Output for Writer {
    fn write(&mut self, entry: &Entry<'_>) -> anyhow::Result<()> {
        self.add(entry);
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
