//! Signal processing: from complex samples to soft chips.
//!
//! [`receive`] joins the stages, and is the place to start reading. In the order in which a burst meets them:
//!
//! | Stage | Job |
//! |---|---|
//! | `input`, `tape` | Hold the recent samples, and pull more when a stage asks for them |
//! | `squelch` | Says when a channel is busy. It is all that runs while the air is quiet |
//! | `tuner`, `baseband` | Cut a busy channel out of the band |
//! | `interference` | Takes other signals out of it |
//! | `discriminator` | The textbook demodulator |
//! | `coherent` | The sensitive demodulator, and subtraction for collisions |
//!
//! [`receive_keyed`] and [`receive_packets`] join the textbook stages in other ways, with `carriers` and `resample`.
//!
//! Every stage addresses samples by their index in the stream, so no result depends on how the input was cut up.

mod baseband;
mod carriers;
mod coherent;
pub mod convert;
mod discriminator;
mod input;
mod interference;
mod math;
pub mod modulator;
mod receiver;
mod resample;
mod simd;
mod source;
mod spectrum;
mod squelch;
mod tape;
#[cfg(test)]
mod testing;
mod tuner;
mod waveform;

pub use num_complex::Complex32;
pub use receiver::{
    Channel, Decoded, Decoder, Demodulator, Heard, Keyed, Notice, Rejection, receive, receive_keyed, receive_packets,
    receive_with_notices,
};
pub use source::SampleSource;
pub use waveform::{Chips, Code, Measurement, Waveform};
