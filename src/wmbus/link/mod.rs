//! The link layer (EN 13757-4): from chips to a telegram whose CRCs have passed.

mod address;
mod format;
mod mode;
mod telegram;

pub use address::Address;
pub use format::Format;
pub(crate) use format::crc;
pub use mode::Mode;
pub use telegram::{Frame, Telegram, TelegramError};
