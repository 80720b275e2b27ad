//! Wireless M-Bus, ERT and BLE advertising, from chips to readings.
//!
//! Nothing here knows a sample, a device or the network, and no input causes a panic. This reads a telegram as a USB
//! stick or another receiver gives it; [`wmbus::link::decode`] starts from a radio's chips instead.
//!
//! ```
//! use wmbus_protocol::wmbus::link::Telegram;
//! use wmbus_protocol::wmbus::{Keys, Reader};
//!
//! let keys: Keys = "76348799, 28F64A24988064A079AA2C807D6102AE, Kitchen".parse()?;
//! let bytes = "2A442D2C998734761B168D2091D37CAC21E1D68CDAFFCD3DC452BD802913FF7B1706CA9E355D6C2701CC24";
//! let reading = Reader::new(keys).read(&Telegram::new(hex::decode(bytes)?)?);
//! assert_eq!(reading.main_record().unwrap().to_string(), "6.408 m3");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The feature `key-files` adds `Keys::load`. Items that this documentation hides serve `wmbus-rx` alone, and may change.

#[doc(hidden)]
pub mod bits;
pub mod ble;
pub mod ert;
#[doc(hidden)]
pub mod recent;
mod repair;
pub mod wmbus;
