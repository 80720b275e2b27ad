//! What the suppliers' XML formats share.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::error::Fault;
use crate::wmbus::keys::error::Cause;
use crate::wmbus::keys::fields;
use crate::wmbus::keys::key::Key;
use crate::wmbus::keys::list::{Gathered, Meter};

/// The bytes of a `CipherValue`, whose base64 may be broken into lines.
pub(super) fn cipher_value(text: &str) -> Result<Vec<u8>, Fault> {
    let bytes =
        BASE64_STANDARD.decode(text).or_else(|_| BASE64_STANDARD.decode(String::from_iter(text.split_whitespace())));
    bytes.or(Err(Fault::Unusable("its encrypted part is damaged")))
}

/// The meter whose fields are being read.
#[derive(Default)]
pub(super) struct Device {
    number: usize,
    id: Option<Result<u32, Cause>>,
    key: Option<Result<Option<Key>, Cause>>,
}

impl Device {
    pub(super) fn set_id(&mut self, text: &str) {
        self.id = Some(fields::parse_id(text));
    }

    pub(super) fn has_id(&self) -> bool {
        self.id.is_some()
    }

    /// The first key counts. Tells whether this was it.
    pub(super) fn set_key(&mut self, key: Result<Option<Key>, Cause>) -> bool {
        let is_first = self.key.is_none();
        self.key.get_or_insert(key);
        is_first
    }

    /// Adds it, and starts on the next.
    pub(super) fn close(&mut self, gathered: &mut Gathered) -> Result<(), Fault> {
        self.number += 1;
        let (id, key) = (self.id.take().unwrap_or(Err(Cause::BadId)), self.key.take());
        if let (Ok(id), None) = (&id, &key) {
            gathered.warn(format!("meter {id:08x} comes without a key"));
        }
        let added = id.and_then(|id| gathered.add(Meter::new(id, key.unwrap_or(Ok(None))?, "")));
        Ok(added.map_err(|cause| cause.at("meter", self.number))?)
    }
}
