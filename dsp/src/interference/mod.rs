//! The stages that take other signals out of a channel.
//!
//! | Stage | Takes out | Knows it by |
//! |---|---|---|
//! | `blanker` | Sparks and other impulses | They are far shorter than any burst |
//! | `spurs` | Steady tones | They were there in the quiet before |
//! | `notcher` | Narrow signals that come and go | They fill few bins with much power |
//! | `peeler`, with `gate` | One wide signal that is stronger than the burst | Its envelope is steady |
//!
//! The first two cannot mistake a burst for interference, and always run. The others can, so each makes a layer of
//! its own, by `overlap`, which is searched only where the plain channel gives no frame. A third such
//! layer is without a neighbour's FSK, which `coherent` demodulates for that.

mod blanker;
mod gate;
mod notcher;
mod overlap;
mod peeler;
mod spurs;

pub(crate) use blanker::Blanker;
pub(crate) use notcher::Notcher;
pub(crate) use overlap::Overlap;
pub(crate) use peeler::Peeler;
pub(crate) use spurs::{SURVEY_LEN, Spurs};
