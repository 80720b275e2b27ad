//! The link layer (EN 13757-4): from chips to a telegram whose CRCs have passed.

mod address;
mod block;
mod decoder;
mod encoder;
mod format;
mod frame;
mod line_code;
mod mode;
mod telegram;
mod twins;

pub use address::Address;
pub use decoder::{FrameError, decode, decode_as, hard_chips, identify};
pub use encoder::{encode, frame_chips};
pub use format::Format;
pub(crate) use format::crc;
pub use frame::Frame;
pub use line_code::is_three_of_six;
pub use mode::{Channel, Mode};
pub(super) use telegram::HEADER_LEN;
pub use telegram::{Telegram, TelegramError};
pub use twins::BitErrors;
