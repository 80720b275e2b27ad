//! Wireless M-Bus (EN 13757), one module per layer.
//!
//! [`link`] turns chips into a telegram. A [`Reader`] takes that through the extended link layer, the authentication
//! layer, the transport layer and its security modes, to the [`Record`]s of a [`Reading`].

mod afl;
mod cursor;
mod device_type;
mod ell;
mod headers;
mod keys;
pub mod link;
mod makers;
mod outcome;
mod reader;
mod reading;
mod records;
mod security;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod transport;

#[cfg(feature = "key-files")]
pub use keys::KeyFileError;
pub use keys::{KeyLineError, Keys};
pub use outcome::Security;
pub use reader::Reader;
pub use reading::Reading;
pub use records::{Date, Decimal, Function, Record, Time, Value};
