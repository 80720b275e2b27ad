//! Wireless M-Bus (EN 13757), one module per layer.
//!
//! [`link`] turns chips into a telegram. A [`Reader`] takes that through the extended link layer, the authentication
//! layer, the transport layer and its security modes, to the [`Record`]s of a [`Reading`].

mod afl;
mod alarms;
mod cipher;
mod cursor;
mod device_type;
mod ell;
mod headers;
mod headline;
mod keys;
pub mod link;
mod listing;
mod makers;
mod origin;
mod outcome;
mod pass;
mod reader;
mod reading;
mod records;
mod security;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod transport;

#[doc(hidden)]
pub use headline::Headline;
#[cfg(feature = "key-files")]
pub use keys::KeyFileError;
pub use keys::{KeyLineError, Keys};
#[doc(hidden)]
pub use origin::{Origin, Role};
pub use outcome::Security;
pub use reader::Reader;
pub use reading::Reading;
pub use records::{Date, Decimal, Function, Record, Time, Value};
